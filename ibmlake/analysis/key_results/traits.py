"""The key results on what grows in an ensemble's lakes: traits, species and depths."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.comparison.verdict import FEWEST
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.depth import INDIVIDUALS
from ibmlake.analysis.ensemble.outcomes import two_groups
from ibmlake.analysis.ensemble.summary import RESOLUTION
from ibmlake.analysis.key_results import KeyResult, row
from ibmlake.analysis.key_results.collapse import means
from ibmlake.experiment.experiment import Experiment
from ibmlake.lake.variables import ALL

_MOST_RECORDS = 2_000_000  # of the series, so that a large result need not fit into memory


def varying(experiment: Experiment) -> list[str]:
    """The traits in which plants can differ. A subclass may change any."""
    if not experiment.has_individuals:
        return []
    lakes = list(experiment.cases())
    return [
        trait
        for trait in experiment.traits
        if any(lake.subclass or any(s.varies(trait) for s in lake.species) for lake in lakes)
    ]


def changes(dataset: Dataset) -> Iterator[KeyResult]:
    """The change of each trait's mean within the lakes, from their first plants to their last.

    The ensemble's mean would also move when whole lakes die out, or one species replaces another.
    """
    experiment, traits = dataset.experiment, varying(dataset.experiment)
    if not traits or "series" not in dataset:
        return
    most = max(_MOST_RECORDS // (len(experiment) * len(experiment.example.times)), FEWEST)
    kept = min(most, experiment["keep_series"], experiment["replicates"])
    series = dataset.of("series", range(len(experiment)), replicates=kept)
    names = {
        name: variable.quantity
        for trait in traits
        for name, variable in experiment.recorded.items()
        if (variable.quantity, variable.statistic, variable.zone) == (trait, "mean", ALL)
        if variable.species != ALL or not experiment.species
    }
    of_each = series.groupby(["treatment", "replicate"])[list(names)]
    first, last = of_each.first(), of_each.last()
    for name, trait in names.items():
        starts, ends = (means(values.reset_index(), name) for values in (first, last))
        least = RESOLUTION * last[name].abs().max()
        for index, steps in (last[name] - first[name]).dropna().groupby("treatment"):
            yield row("first_trait", starts[index], index, of=name)
            yield row("last_trait", ends[index], index, of=name)
            change = estimates.mean(steps.to_numpy(), among=len(starts) * len(names))
            if change.is_clear and abs(change.value) > least:
                yield row("trait_change", change, index, of=name)
        if (inherited := _is_inherited(experiment, trait)) is not None:
            yield row("inherited", inherited, of=name)


def _is_inherited(experiment: Experiment, trait: str) -> bool | None:
    """Whether a change of the trait is inherited, or None if only a part of it may be."""
    if experiment.example.subclass:
        return None
    kinds = [
        species
        for lake in experiment.cases()
        for species in lake.species
        if trait in species.traits
    ]
    if not any(species.highest(f"traits.{trait}.environment_sd") for species in kinds):
        return True
    for species in kinds:
        heredity = species.heredity(trait)
        crossed = species.highest("macrophytes.sexual_share") and heredity.segregation_sd
        if heredity.initial_sd or crossed or species.highest(f"traits.{trait}.mutation_sd"):
            return None
    return False


def splits(dataset: Dataset) -> Iterator[KeyResult]:
    """The two types into which the plants have split, in the treatments where they all do.

    Drift makes clusters too, but others in each lake. So the lakes must also have grown wider
    alike, and their means must differ far less than the plants of one lake.
    """
    experiment = dataset.experiment
    if "individuals" not in dataset or len(experiment.species) > 1:
        return
    start = dataset["summary"].query("time == 0").set_index(["variable", "treatment"])["mean"]
    for trait in varying(experiment):
        for index, lakes in dataset["final"].dropna(subset=f"{trait}_sd").groupby("treatment"):
            narrow = lakes[f"{trait}_sd"].quantile(0.25)
            widened = narrow > 2 * np.nan_to_num(start[f"{trait}_sd", index])
            if len(lakes) < FEWEST or not widened or 3 * lakes[f"{trait}_mean"].std() > narrow:
                continue
            plants = dataset.of("individuals", [index])
            living = plants[plants["died"].isna()].groupby("replicate")[trait]
            pairs = [pair for _, values in living if (pair := clusters(values))]
            if len(pairs) > plants["replicate"].nunique() / 2:
                lower, upper = np.mean(pairs, axis=0)
                yield row("lower_type", lower, index, of=trait)
                yield row("upper_type", upper, index, of=trait)


def clusters(values: pd.Series) -> list[float]:
    """Their two means, if `two_groups` finds two with the trait's range as the capacity."""
    low, unit = values.min(), np.ptp(values) / 100
    groups = two_groups(((values - low) / unit).round().to_numpy(), 100) if unit else None
    return [low + unit * mean for mean in groups[1:]] if groups else []


def species(dataset: Dataset) -> Iterator[KeyResult]:
    names, final = dataset.experiment.species, dataset["final"]
    if len(names) < 2:
        return
    for index, lakes in final.groupby("treatment"):
        counts = lakes[[f"population_{name}" for name in names]].to_numpy(dtype=float)
        for name, plants in zip(names, counts.T, strict=True):
            yield row("species_plants", estimates.mean(plants).within(0), index, of=name)
            lasts = estimates.share((plants >= 1).sum(), len(lakes))
            yield row("species_lasts", lasts, index, of=name)
        yield row(
            "coexistence", estimates.share((counts >= 1).all(axis=1).sum(), len(lakes)), index
        )


def depths(dataset: Dataset) -> Iterator[KeyResult]:
    """How deep the plants grow in the end, and how their traits then differ along the bed."""
    if "depth_limit" not in dataset:
        return
    experiment, limits = dataset.experiment, dataset["depth_limit"]
    last = limits[(limits["source"] == INDIVIDUALS) & (limits["time"] == experiment["duration"])]
    # With several species, the mean of a zone would tell only which of them grows there.
    traits = varying(experiment) if len(experiment.species) < 2 else []
    for limit in last.itertuples():
        zones = experiment.treatment(limit.treatment).depths
        found = estimates.with_error(limit.mean, limit.se, limit.n).within(0, zones[-1])
        yield row("depth_limit", found, limit.treatment)
        yield row("deepest_zone", zones[-1], limit.treatment)
        for trait in traits:
            lakes = dataset.of("final", [limit.treatment])
            columns = (lakes[f"{trait}_mean_zone{zone}"] for zone in range(len(zones)))
            grown = [values for values in columns if values.count() > len(lakes) / 2]
            if len(grown) > 1:
                steps = (grown[-1] - grown[0]).dropna().to_numpy()
                cline = estimates.mean(steps, among=len(last) * len(traits))
                yield row("cline", cline, limit.treatment, of=trait)
