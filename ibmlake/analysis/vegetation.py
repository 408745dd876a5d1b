"""Which species has the most plants at the end, and how deep the plants then grow."""

from typing import NamedTuple

import numpy as np

from ibmlake.analysis import depth, estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate


class Winner(NamedTuple):
    """`species` leads in more lakes than any other. It is None if none does.

    `together` is the share of the lakes that end with at least one plant of every species.
    """

    species: str | None
    leads: Estimate
    plants: dict[str, Estimate]
    together: Estimate


class Depth(NamedTuple):
    """The deepest vegetated zone of the median lake, and the share of lakes that reach it.

    If that lake has none, the depth is 0, and the share is that of the lakes without one.
    """

    metres: float
    lakes: Estimate
    is_the_deepest: bool


def winners(dataset: Dataset) -> dict[int, Winner]:
    """The leading species of each treatment. A lead of less than half a plant does not count."""
    names, found = dataset.experiment.species, {}
    for index, lakes in dataset["final"].groupby("treatment"):
        counts = lakes[[f"population_{name}" for name in names]].to_numpy(dtype=float)
        runner_up = np.sort(counts, axis=1)[:, -2:-1]
        leads = (counts >= runner_up + 0.5).sum(axis=0)
        best = names[leads.argmax()] if (leads == leads.max()).sum() == 1 else None
        plants = {name: estimates.mean(counts[:, i]).within(0) for i, name in enumerate(names)}
        together = estimates.share((counts >= 1).all(axis=1).sum(), len(lakes))
        found[int(index)] = Winner(best, estimates.share(leads.max(), len(lakes)), plants, together)
    return found


def depths(dataset: Dataset) -> dict[int, Depth]:
    """How deep the vegetation reaches in the end, for each treatment that has plants and a bed."""
    found = {}
    for index, lakes in dataset["final"].groupby("treatment"):
        treatment = dataset.experiment.treatment(index)
        if treatment["bed.depths"] and treatment.has_plants:
            deepest = np.sort(depth.final_limits(treatment, lakes))
            metres = float(deepest[len(deepest) // 2])
            count = (deepest >= metres if metres else deepest == 0).sum()
            reached = estimates.share(count, len(deepest))
            found[int(index)] = Depth(metres, reached, metres == treatment.depths[-1])
    return found


def clines(dataset: Dataset, trait: str) -> dict[int, tuple[Estimate, Estimate, float, float]]:
    """The final mean of a trait in the shallowest and the deepest zone, and those two depths.

    Only zones count that end with plants in most lakes.
    """
    found = {}
    for index, final in dataset["final"].groupby("treatment"):
        treatment = dataset.experiment.treatment(index)
        means = [
            (values.to_numpy(), metres)
            for zone, metres in enumerate(treatment.depths if treatment["bed.depths"] else ())
            if len(values := final[f"{trait}_mean_zone{zone}"].dropna()) > len(final) / 2
        ]
        if len(means) > 1 and treatment.varies(trait):
            (shallow, top), (deep, bottom) = means[0], means[-1]
            found[index] = estimates.mean(shallow), estimates.mean(deep), top, bottom
    return found
