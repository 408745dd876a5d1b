"""The key results on an ensemble's collapses and recoveries, and on its number of plants."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.outcomes import clearly_split
from ibmlake.analysis.ensemble.survival import first_half, kaplan_meier
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import KeyResult, row, turns
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.parts.calendar import LEAP_CYCLE
from ibmlake.experiment.treatment import Treatment

_YEAR = 365.0
_SETTLING = 100.0  # days, within which a planting that cannot last has usually died


def means(lakes: pd.DataFrame, column: str, lowest: float = -math.inf) -> dict[int, Estimate]:
    """By treatment, the mean of the lakes that have a value. Nothing if the column is missing."""
    if column not in lakes:
        return {}
    found = lakes.groupby("treatment")[column].agg(["mean", "sem", "count"]).query("count > 0")
    return {
        index: estimates.with_error(*numbers).within(lowest)
        for index, *numbers in found.itertuples()
    }


def rows(dataset: Dataset) -> Iterator[KeyResult]:
    experiment, lakes = dataset.experiment, dataset["transitions"]
    collapses, spent = means(lakes, "collapses", 0), means(lakes, "turbid_share")
    waits = dataset["waiting"].query("event == 'collapse'").set_index("treatment")
    of_each = lakes.groupby("treatment")
    for index, n, ever, starts, recovers, ends in turns.of_lakes(dataset).itertuples():
        treatment = experiment.treatment(index)
        yield row("ever_collapsed", estimates.share(ever, n), index)
        if starts:
            yield row("starts_collapsed", estimates.share(starts, n), index)
        elif pd.notna(waits["median"][index]):
            half = Estimate(*waits.loc[index, ["median", "low", "high"]])
            yield row("collapse_time", half, index)
        days = _since_planting(treatment, of_each.get_group(index)) if ends < ever else None
        if days is not None:
            yield row("days_since_planting", days, index)
        elif starts == n and ends < n / 2:
            yield from _recovery(experiment, index, of_each.get_group(index))
        if days is None or ends > n / 2:
            yield row("ends_collapsed", estimates.share(ends, n), index)
            if ever:
                yield row("recovers", estimates.share(recovers, ever), index)
        if index in collapses:
            yield row("collapses", collapses[index], index)
            yield row("time_collapsed", spent[index].within(0, 1), index)
            if recovers > n / 2 and _is_yearly(treatment, collapses[index].value):
                yield row("yearly_die_back", 1, index)
        if ever > n / 2 and not starts and (key := _ramp(treatment)):
            yield from _tipping(treatment, key, of_each.get_group(index))
    for index in sorted({*dataset["final"]["treatment"].unique()} - {*of_each.groups}):
        yield row("without_plants", 1, index)


def _recovery(experiment: Experiment, index: int, lakes: pd.DataFrame) -> Iterator[KeyResult]:
    """The time by which half of the lakes, which all start collapsed, have recovered."""
    times = lakes["recovery_time"]
    waiting = kaplan_meier(
        times.fillna(experiment["duration"]).to_numpy(), times.notna().to_numpy()
    )
    days = [first_half(waiting, column) for column in ("survival", "low", "high")]
    if experiment.counts_in_years:
        yield row("years_to_recovery", Estimate(*(day / _YEAR for day in days)), index)
    else:
        yield row("days_to_recovery", Estimate(*days), index)


def _since_planting(treatment: Treatment, lakes: pd.DataFrame) -> float | None:
    """The days that are left after a planting, if most lakes recover by it too late to be sure."""
    duration = treatment["duration"]
    for event in treatment.events:
        is_late = duration - event.time < min(_SETTLING, duration / 2)
        if event.plant and is_late and (lakes["recovery_time"] >= event.time).mean() > 0.5:
            return float(duration - event.time)
    return None


def _is_yearly(treatment: Treatment, collapses: float) -> bool:
    """Whether a lake with yearly seasons or events collapses in nearly every year."""
    seasonal = any(abs(period - _YEAR) < 6 or period == LEAP_CYCLE for period in treatment.periods)
    years = max(treatment["duration"] // _YEAR, 1)
    return seasonal and not treatment.collapse.months and collapses > 0.75 * years


def _ramp(treatment: Treatment) -> str | None:
    """The one key that changes, if it goes one way, or there and back."""
    if len(treatment.forcing) != 1 or treatment.possible_events or treatment.has_seasons:
        return None
    ((key, curve),) = treatment.forcing.items()
    steps = np.diff(curve.outline(treatment["duration"])[1])
    directions = np.sign(steps[steps != 0])
    return key if len(directions) and np.count_nonzero(np.diff(directions)) <= 1 else None


def _tipping(treatment: Treatment, key: str, lakes: pd.DataFrame) -> Iterator[KeyResult]:
    """The value of the key on the days by which half of all lakes have collapsed and recovered.

    A lake that collapses only after the key has turned or stopped lags too far for that to tell.
    """
    curve, duration = treatment.forcing[key], treatment["duration"]
    outward = np.sign(next(step for step in np.diff(curve.values) if step))
    for event, direction in [("collapse", outward), ("recovery", -outward)]:
        times = lakes[f"{event}_time"]
        waiting = kaplan_meier(times.fillna(duration).to_numpy(), times.notna().to_numpy())
        day, first, last = (first_half(waiting, column) for column in ("survival", "low", "high"))
        if math.isnan(day) or np.sign(curve.slope(day)) != direction:
            return
        last = duration if math.isnan(last) else last
        between = curve.values[(curve.times > first) & (curve.times < last)]
        met = np.append(between, curve.at([first, last]))
        found = Estimate(curve.at(day), met.min(), met.max())
        yield row(f"{event}_at", found, treatment.index, of=key)


def plants(dataset: Dataset) -> Iterator[KeyResult]:
    """Their number in each treatment, and the largest difference between two treatments.

    A lake that is forced or has events is compared over the whole run, if its folder has that
    mean. The records alone would miss what happens between them.
    """
    final, lakes = dataset["final"], dataset["transitions"]
    measure, table, column = "final_plants", final, "population"
    for index, found in means(final, "population", 0).items():
        yield row("final_plants", found, index)
    for index in clearly_split(dataset):
        yield row("two_groups", 1, index)
    if "mean_population" in lakes and not all(t.lake.is_steady for t in dataset.experiment.cases()):
        measure, table, column = "mean_plants", lakes, "mean_population"
        for index, found in means(lakes, column, 0).items():
            yield row("mean_plants", found, index)
    values = table.pivot(index="replicate", columns="treatment", values=column)
    if (count := len(values.columns)) > 1:
        fewest, most = values.mean().idxmin(), values.mean().idxmax()
        gaps = (values[most] - values[fewest]).to_numpy(dtype=float)
        yield row("plants_range", estimates.mean(gaps, among=math.comb(count, 2)), of=measure)
