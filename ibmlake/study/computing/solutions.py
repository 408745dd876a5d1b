"""The task that solves the `fixed` ODE for a batch of treatments."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.comparison import observations
from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.ensemble import depth
from ibmlake.analysis.ensemble.summary import theory_table
from ibmlake.analysis.ode.alternatives import distance
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake import events
from ibmlake.lake.description import Description
from ibmlake.model.vector import Floats
from ibmlake.numerics.ode.integration import Leg, Trajectory, integrate
from ibmlake.numerics.ode.settling import Ending, settle
from ibmlake.numerics.ode.system import Flags
from ibmlake.schema.events import THEORY_TRANSITIONS
from ibmlake.schema.ode import WINDOW
from ibmlake.study.computing import event_logs, predictions
from ibmlake.study.running import tasks
from ibmlake.theory import counterparts, faults, variables
from ibmlake.theory.course import Course
from ibmlake.theory.legs import Legs
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.watch import Watch, look_times


def solve_batch(treatments: Sequence[Treatment], compare_starts: bool, stop: Stop) -> Tables:
    """The tables of these treatments. One that fails is recorded, and the others go on.

    With `compare_starts`, the table `irregular` lists the cycles whose extremes do not recur.
    """
    pieces: list[Tables] = []
    finals, windows, irregular, judged = [], [], [], []
    for treatment in treatments:
        check_stop(stop)
        kept = treatment.index < treatment["keep_series"]
        records = treatment.times if kept else np.array([treatment["duration"]])
        observed = observations.observation_times(treatment) if kept else np.empty(0)
        times = np.union1d(records, observed)
        try:
            field, watch, (path, outcome, _, extinct) = _followed(treatment, times, pieces)
            with faults.explained(field):
                if (
                    compare_starts
                    and outcome == "cycle"
                    and not _recurs(treatment, field, path, extinct)
                ):
                    irregular.append(treatment.index)
        except Exception as error:
            pieces.append(tasks.failures([treatment.index], "ODE", error))
            continue
        traits: variables.Moments | None = None if field.lake.has_plants else {}
        found = variables.variables(
            field, path.states, field.vectors_at(times), traits, path.outputs
        )
        series = _at(records, times, found)
        own: Tables = {}
        if not watch.verdict:
            own = predictions.transitions(treatment, "fixed", None)
        elif field.lake.has_plants:  # One table for the batch is far quicker than one for each.
            row = predictions.transitions_row(treatment, "fixed", watch.verdict)
            judged.append((treatment.index, *row))
        if len(observed):
            model = theory_table("fixed", observed, _at(observed, times, found), {})
            own |= observations.in_time(treatment, model.rename(columns={"value": "mean"}))
        pieces.append(tasks.of_treatment(treatment.index, own))
        finals.append(_final(treatment, field.lake, series, outcome))
        windows += _window(treatment, field, path, extinct)
        if along_bed := depth.of_solution(treatment, "fixed", records, series):
            pieces.append(tasks.of_treatment(treatment.index, along_bed))
        if kept:
            theory = theory_table("fixed", treatment.times, series, {})
            pieces.append(tasks.of_treatment(treatment.index, {"theory": theory}))
    whole = {
        "final": pd.DataFrame(finals),
        "window": pd.DataFrame(windows, columns=["treatment", *WINDOW.names()]),
        "irregular": pd.DataFrame({"treatment": irregular}),
    }
    if judged:
        columns = ["treatment", *THEORY_TRANSITIONS.names()]
        whole["theory_transitions"] = pd.DataFrame(judged, columns=columns)
    return tasks.joined([*pieces, whole])


def _followed(
    treatment: Treatment, times: Floats, pieces: list[Tables]
) -> tuple[MeanField, Watch, Ending]:
    """The equations, their collapses and recoveries, and their solution at these times.

    Rules are turned into timed events, at the times when they act. That takes a first solution,
    whose table `events` is added to the `pieces`.
    """
    lake, looks = treatment.lake, times
    field = MeanField(lake)
    observe = partial(variables.variables, field)
    if lake.schedule.rules:
        watch = (course := Course(lake)).watched(field.cohorts, observe)
        counterparts.fixed(course)
        log = np.array([(0, *each) for each in course.happened], dtype=np.int64).reshape(-1, 3)
        table = event_logs.events_table(treatment, log, 1)
        pieces.append(tasks.of_treatment(treatment.index, {"events": table}))
        field = MeanField(lake.with_rules_timed(course.happened))
    else:
        watch = Watch(lake, field.cohorts, lambda t, states: observe(states, field.vectors_at(t)))
        looks = np.union1d(times, look_times(lake)) if lake.has_plants else times
    with faults.explained(field):
        path = (ending := _solve(treatment, field, looks)).trajectory
    faults.check(field, path.states, field.vectors_at(looks))
    if lake.has_plants and not lake.schedule.rules:
        watch.look(looks, path.states)
    rows = looks.searchsorted(times)
    path = replace(path, states=path.states[rows], outputs=path.outputs[rows])
    return field, watch, ending._replace(trajectory=path)


def _at(chosen: Floats, times: Floats, series: dict[str, Floats]) -> dict[str, Floats]:
    rows = times.searchsorted(chosen)
    return {name: values[rows] for name, values in series.items()}


def _solve(treatment: Treatment, field: MeanField, times: Floats) -> Ending:
    return settle(
        field.system,
        field.start,
        Legs(field).of_run(),
        times,
        window=treatment.window,
        until_equilibrium=treatment["until"] == "equilibrium",
        outputs=variables.outputs(field),
        period=_period(treatment),
    )


def _period(treatment: Treatment) -> float | None:
    """The time after which its seasons, repeating points and recurring events all repeat."""
    periods = treatment.periods
    if not periods:
        return None
    exact = [Fraction(period).limit_denominator(10**9) for period in periods]
    return math.lcm(*(p.numerator for p in exact)) / math.gcd(*(p.denominator for p in exact))


def _recurs(treatment: Treatment, field: MeanField, path: Trajectory, extinct: Flags) -> bool:
    """Whether one more window, after the end, has much the same extremes.

    A lake with seasons is known only up to the end, so the last stretch of its run stands in.
    """
    length, size = treatment.window[1] - treatment.window[0], len(path.final)
    end = treatment["duration"]
    if period := _period(treatment):
        window = end - max(length / 2, period), end
        later = integrate(
            field.system, field.start, Legs(field).of_run(), np.empty(0), window=window
        )
    else:
        beyond = Leg(0, length, field.parameters(field.vectors_at(np.array([end]))[0]))
        later = integrate(field.system, path.final, [beyond], np.empty(0), window=(0, length))
    first, second = (np.array([run.minimum, run.maximum])[:, :size] for run in (path, later))
    return distance(first, second, extinct) < 0.25


def _final(
    treatment: Treatment, lake: Description, series: dict[str, Floats], outcome: str
) -> dict[str, Any]:
    last = {name: values[-1] for name, values in series.items()}
    lost = _extinction_time(lake) if last["population"] == 0 else math.nan
    return dict(last, treatment=treatment.index, replicate=0, extinction_time=lost, outcome=outcome)


def _extinction_time(lake: Description) -> float:
    """The ODE has no plants only if it begins without, or an event removes them all."""
    lost, schedule, species = 0.0, lake.schedule, range(len(lake.populations))
    present = {number for number in species if lake.populations[number].founders}
    for time, number in zip(schedule.times.tolist(), schedule.numbers.tolist(), strict=True):
        event = schedule.events[number]
        if present and event.remove == 1:
            lost, present = time, {each for each in present if not events.removed(event, each)}
        present |= {each for each in species if events.planted(event, each)}
    return lost


def _window(
    treatment: Treatment, field: MeanField, path: Trajectory, extinct: Flags
) -> list[tuple[Any, ...]]:
    statistics = np.array([path.mean, path.minimum, path.maximum, path.sd]).T.tolist()
    amounts, is_extinct, rows = variables.amounts(field), extinct.tolist(), []
    for name, column in variables.columns(field).items():
        mean, low, high, sd = statistics[column]
        lost = name in amounts and all(is_extinct[place] for place in amounts[name])
        rows.append((treatment.index, name, mean, low, high, sd / mean if mean else math.nan, lost))
    return rows
