"""Judges a solution on some nodes by how far it lies from one on fewer."""

from dataclasses import dataclass, field

import numpy as np

from ibmlake.experiment.treatment import Treatment
from ibmlake.model.declarations import BALANCED
from ibmlake.model.regime import History
from ibmlake.model.vector import Floats

GOOD, USELESS = 0.01, 0.25
"""Gaps, as shares of a variable's scale. The finer solution errs by about a third of its gap."""


class CannotRepresentError(Exception):
    """Why a counterpart is left out."""


@dataclass(frozen=True)
class Prediction:
    """A series for each variable that the counterpart speaks of, at the recorded times."""

    values: dict[str, Floats]
    notes: list[str] = field(default_factory=list)
    trait: str | None = None  # the one that lies on a grid
    nodes: Floats | None = None
    shares: dict[int, Floats] = field(default_factory=dict)  # of the nodes, by record
    sds: dict[str, Floats] = field(default_factory=dict)  # among the lakes
    history: History | None = None  # in days; none if it does not follow what decides a collapse


def gap(treatment: Treatment, coarse: dict[str, Floats], fine: dict[str, Floats]) -> float:
    """The largest, in the population against K and in a trait against the span that it covers."""
    capacity = max(treatment.highest("macrophytes.capacity"), fine["population"].max())
    apart = fine["population"] - coarse["population"]
    if treatment.rule != BALANCED:  # their map can be chaotic, so that only its mean converges
        apart = apart.cumsum() / len(apart)
    gaps = [np.abs(apart).max() / capacity]
    populated = np.minimum(fine["population"], coarse["population"]) > 1e-4 * capacity
    for name in treatment.traits:
        if f"{name}_mean" in fine and populated.any():
            means, sds = fine[f"{name}_mean"][populated], fine[f"{name}_sd"][populated]
            if span := np.ptp(means) + sds.max():
                gaps.append(np.abs(means - coarse[f"{name}_mean"][populated]).max() / span)
                gaps.append(np.abs(sds - coarse[f"{name}_sd"][populated]).max() / span)
    return float(np.max(gaps))


def doubts(name: str, last_gap: float, cause: str) -> list[str]:
    """The note on a solution that cannot be refined further, unless it is of no use at all."""
    if not last_gap < USELESS:
        raise CannotRepresentError(cause)
    error = f"{100 * last_gap:.0f} % of a variable's scale"
    note = f"The counterpart {name} may be off by up to {error}: {cause}."
    return [note] * (last_gap > GOOD)
