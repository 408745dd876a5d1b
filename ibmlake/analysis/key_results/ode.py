"""The key results of an ODE experiment.

A case is a set of treatments that differ only in their start. If the sweep runs along one key, it
is a whole line of such sets, and then a feature has spans.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble import pooling
from ibmlake.analysis.ensemble.summary import QUANTILES
from ibmlake.analysis.key_results import KeyResult, features, observations, row, table, turns
from ibmlake.analysis.key_results.features import Having
from ibmlake.analysis.ode import outcomes as ode_outcomes
from ibmlake.analysis.ode.end_states import EndStates, axis_keys, start_keys
from ibmlake.experiment.design.scenarios import MOST_UNPOOLED, SCENARIO
from ibmlake.experiment.experiment import Experiment
from ibmlake.lake.variables import WATER_STATE
from ibmlake.model.vector import Flags

_FEW_RUNS = 12


class Cases:
    """The treatments as [case, start, place along the key]."""

    def __init__(self, experiment: Experiment) -> None:
        grid, is_pooled = experiment.grid, pooling.is_pooled(experiment)
        self.axes = [] if is_pooled else axis_keys(experiment)
        self.along = self.axes if len(self.axes) == 1 else []
        self.starts = [key for key in start_keys(experiment) if key not in self.axes]
        self.keys = features.varied_keys(experiment, *self.starts, *self.along)
        levels = np.array(grid.levels[self.along[0]] if self.along else [np.nan])
        found = grid.slices(*self.starts, *self.along)
        self.treatments = found.reshape(len(found), -1, len(levels))[..., np.argsort(levels)]
        self.values = np.sort(levels)
        self.firsts: list[int] = self.treatments[:, 0, 0].tolist()

    def from_some_start(self, holds: Flags | pd.Series) -> Flags:
        return np.asarray(np.asarray(holds, dtype=bool)[self.treatments].any(axis=1))

    def having(self, holds: Flags) -> Having:
        """The cases in which it holds somewhere, from a flag for each case and place."""
        found = {}
        for case in np.flatnonzero(holds.any(axis=1)):
            runs = np.flatnonzero(np.diff(holds[case], prepend=False, append=False)).reshape(-1, 2)
            spans = [(self.values[first], self.values[beyond - 1]) for first, beyond in runs]
            found[self.firsts[case]] = spans if self.along else []
        return found


def key_results(dataset: Dataset) -> pd.DataFrame:
    return table(_rows(dataset) if "final" in dataset else [])


def _rows(dataset: Dataset) -> Iterator[KeyResult]:
    experiment, ends, cases = dataset.experiment, EndStates.of(dataset), Cases(dataset.experiment)
    courses = _courses(dataset)
    yield row("cases", len(cases.firsts))
    for key in cases.along:
        whole = cases.values[0], cases.values[-1]
        yield from (features.span("range", whole, case, key) for case in cases.firsts)
    keys = [key for key in cases.keys if key != SCENARIO or not pooling.is_pooled(experiment)]
    for feature, holds in _features(dataset, ends, courses, cases):
        having = cases.having(holds)
        yield from features.found_in(feature, having)
        if having and feature in features.OF_THE_LAKE:
            yield from features.by_level(experiment, cases.firsts, keys, feature, having)
    yield row("unsettled_runs", (ends.outcome == "unsettled").sum())
    amounts = _final_amounts(dataset, ends)
    yield from _extremes(experiment, amounts)
    if not cases.axes:
        amounts = amounts.sort_values(amounts.columns[0], ascending=False, kind="stable")
    if len(experiment) <= (_FEW_RUNS if cases.axes else MOST_UNPOOLED):
        yield from _single_runs(experiment, ends.outcome, amounts, courses)
    yield from observations.rows(dataset)


def _courses(dataset: Dataset) -> pd.DataFrame:
    """The collapses of each run. An older folder tells only the end of one without a series."""
    courses = turns.of_odes(dataset).set_index("treatment")
    if "theory_transitions" in dataset or not ode_outcomes.has_plants(dataset.experiment):
        return courses
    ends = {}
    for index, plants in dataset["final"].set_index("treatment")["population"].items():
        lake = dataset.experiment.treatment(index)
        if lake.lake.has_plants:
            ends[index] = plants < lake["thresholds"][0] * lake.lake.capacities(lake.times[-1:])[0]
    ends |= courses["ends_collapsed"].to_dict()
    return courses.reindex(list(ends)).assign(ends_collapsed=list(ends.values()))


def _features(
    dataset: Dataset, ends: EndStates, courses: pd.DataFrame, cases: Cases
) -> Iterator[tuple[str, Flags]]:
    experiment, some = dataset.experiment, cases.from_some_start
    if len(courses):
        courses = courses.reindex(ends.outcome.index)
        collapsed, vegetated = (courses["ends_collapsed"].eq(flag) for flag in (True, False))
        yield features.COLLAPSED, some(collapsed) & ~some(vegetated)
        if cases.treatments.shape[1] == 1:
            yield features.PASSING, some(vegetated & courses["recovery_time"].notna())
    if "alternatives" in dataset:
        yield features.ALTERNATIVE, some(dataset["alternatives"]["verdict"] == "alternative")
    yield features.CYCLES, some(ends.outcome == "cycle")
    species = [f"population_{name}" for name in experiment.species if experiment.species[1:]]
    states = experiment.variables_from(WATER_STATE)
    for name in dict.fromkeys([*species, *states]):
        # A state that is nowhere, as in a food web without it, has not been lost.
        if name in ends.high and (ends.high[name] > 0).any():
            known = ends.high[name].notna()
            kept = some(known & ~ends.extinct[name])
            if (some(known) & ~kept).any():
                yield name, kept


def _final_amounts(dataset: Dataset, ends: EndStates) -> pd.DataFrame:
    """By treatment, the main variables on the last day, or their means over a lasting cycle."""
    experiment = dataset.experiment
    names = ode_outcomes.producers(experiment)
    if len(experiment.species) > 1:
        names += [f"population_{name}" for name in experiment.species]
    if ode_outcomes.has_plants(experiment) or not names:
        names.append("turbidity")
    names = [name for name in names if name in ends.mean]
    last = dataset["final"].set_index("treatment")[names]
    cycling = ends.outcome[last.index] == "cycle"
    return last.mask(cycling, ends.mean[names], axis=0).mask(ends.extinct[names], 0.0)


def _extremes(experiment: Experiment, amounts: pd.DataFrame) -> Iterator[KeyResult]:
    """The lowest and the highest of all runs, and the spread among pooled scenarios."""
    pools = pooling.pools(experiment) if pooling.is_pooled(experiment) else []
    for name, values in amounts.dropna(axis="columns").items():  # another model may lack one
        for pool in pools:
            if len(known := values.reindex(pool).dropna()):
                yield row("final_median", pooling.spread(known), pool[0], of=name)
        # Of runs that differ only by the solver's error, the first stands for all.
        rounded = (values / (values.abs().max() or 1)).round(6)
        for quantity, index in (("lowest", rounded.idxmin()), ("highest", rounded.idxmax())):
            yield row(quantity, values[index], index, of=name)
    if pools:
        yield row("middle_share", QUANTILES["q975"] - QUANTILES["q025"])


def _single_runs(
    experiment: Experiment, outcomes: pd.Series, amounts: pd.DataFrame, courses: pd.DataFrame
) -> Iterator[KeyResult]:
    for index, values in amounts.iterrows():
        yield row("outcome", 1, index, of=outcomes[index])
        yield from (row("final_value", v, index, of=name) for name, v in values.dropna().items())
        if index in courses.index:
            yield row("ends_collapsed", courses.loc[index, "ends_collapsed"], index)
            times = courses.loc[index, ["collapse_time", "recovery_time"]].dropna()
            for quantity, time in times.items():
                yield row(quantity, time, index)
                for key, curve in experiment.treatment(index).forcing.items():
                    yield row(f"forcing_at_{quantity}", float(curve.at(time)), index, of=key)
