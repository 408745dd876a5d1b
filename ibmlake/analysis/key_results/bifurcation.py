"""The key results of a bifurcation analysis. Each treatment is a case."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import KeyResult, features, row, table
from ibmlake.analysis.key_results.features import Having, span
from ibmlake.analysis.ode.stable_states import Diagram, named_points
from ibmlake.lake.variables import WATER_STATE

# Each takes one stretch of a diagram, or the table `regimes` of a plane.
_REGIMES: dict[str, Callable[[Any], Any]] = {
    features.ALTERNATIVE: lambda regime: regime.equilibria + regime.cycles > 1,
    features.CYCLES: lambda regime: regime.cycles > 0,
    features.NOTHING_STABLE: lambda regime: regime.equilibria + regime.cycles == 0,
}


def key_results(dataset: Dataset) -> pd.DataFrame:
    return table(_rows(dataset) if "regimes" in dataset else [])


def _rows(dataset: Dataset) -> Iterator[KeyResult]:
    experiment, regimes = dataset.experiment, dataset["regimes"]
    slices = regimes.dropna(subset="second")
    cases = (regimes if slices.empty else slices)["treatment"].unique().tolist()
    yield row("cases", len(cases))
    for case in cases:
        treatment = experiment.treatment(case)
        key = treatment.keys_named_by("bifurcation.parameter")[0]
        yield span("range", treatment["bifurcation.range"], case, key)
        if len(slices):
            second = treatment.keys_named_by("bifurcation.second")[0]
            yield span("second_range", treatment["bifurcation.second_range"], case, second)
    found = dict(_in_diagrams(dataset, cases) if slices.empty else _extents(slices, "from", "to"))
    for feature, having in found.items():
        yield from features.found_in(feature, having)
        if having and feature in features.OF_THE_LAKE:
            keys = features.varied_keys(experiment)
            yield from features.by_level(experiment, cases, keys, feature, having)
    for feature, having in _extents(slices, "second", "second"):
        yield from (span("second_span", ends, case, feature) for case, (ends,) in having.items())


def _in_diagrams(dataset: Dataset, cases: list[int]) -> Iterator[tuple[str, Having]]:
    experiment, points = dataset.experiment, named_points(dataset, cases)
    for feature, kind in ((features.COLLAPSE, "collapse"), (features.RECOVERY, "recovery")):
        values = points[points["type"] == kind].groupby("treatment")["value"]
        yield feature, {case: [(value, value) for value in own] for case, own in values}
    diagrams = {case: Diagram(dataset, case) for case in cases}
    for feature, holds in _REGIMES.items():
        yield feature, {case: spans for case in cases if (spans := diagrams[case].spans(holds))}
    species = [f"population_{name}" for name in experiment.species if experiment.species[1:]]
    states = experiment.variables_from(WATER_STATE)
    for name in dict.fromkeys([*(species or ["population"]), *states]):
        if any(diagram.loses(name) for diagram in diagrams.values()):
            yield name, {case: spans for case in cases if (spans := diagrams[case].keeping(name))}


def _extents(slices: pd.DataFrame, low: str, high: str) -> Iterator[tuple[str, Having]]:
    """How far each regime reaches in a plane, between the extremes of these two columns."""
    for feature, holds in _REGIMES.items():
        planes = slices[holds(slices)].groupby("treatment")
        yield feature, {case: [(own[low].min(), own[high].max())] for case, own in planes}
