"""The task that solves the `fixed` ODE for a batch of treatments."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis import depth, observations
from ibmlake.analysis.alternatives import distance
from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.summary import theory_table
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.numerics.integration import Leg, Trajectory, integrate
from ibmlake.numerics.settling import Ending, settle
from ibmlake.numerics.system import Flags
from ibmlake.schema.ode import WINDOW
from ibmlake.study import diaries, predictions, tasks
from ibmlake.theory import counterparts
from ibmlake.theory.course import Course
from ibmlake.theory.mean_field import MeanField, Moments
from ibmlake.theory.watch import Watch, look_times


def solve_batch(treatments: Sequence[Treatment], compare_starts: bool, stop: Stop) -> Tables:
    """The tables of these treatments. One that fails is recorded, and the others go on.

    With `compare_starts`, the table `irregular` lists the cycles whose extremes do not recur.
    """
    pieces: list[Tables] = []
    finals, windows, irregular = [], [], []
    for treatment in treatments:
        check_stop(stop)
        kept = treatment.index < treatment["keep_series"]
        records = treatment.times if kept else np.array([treatment["duration"]])
        observed = observations.observation_times(treatment) if kept else np.empty(0)
        times = np.union1d(records, observed)
        try:
            field, watch, (path, outcome, _, extinct) = _followed(treatment, times, pieces)
            with field.explained():
                if compare_starts and outcome == "cycle" and not _recurs(field, path, extinct):
                    irregular.append(treatment.index)
        except Exception as error:
            pieces.append(tasks.failures([treatment.index], "ODE", error))
            continue
        treatment = field.treatment
        traits: Moments | None = None if treatment.has_plants else {}
        found = field.variables(path.states, field.vectors_at(times), traits, path.outputs)
        series = _at(records, times, found)
        own = predictions.transitions(treatment, "fixed", watch.verdict)
        if len(observed):
            model = theory_table("fixed", observed, _at(observed, times, found), {})
            own |= observations.in_time(treatment, model.rename(columns={"value": "mean"}))
        pieces.append(tasks.of_treatment(treatment.index, own))
        finals.append(_final(treatment, series, outcome))
        windows += _window(field, path, extinct)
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
    return tasks.joined([*pieces, whole])


def _followed(
    treatment: Treatment, times: Floats, pieces: list[Tables]
) -> tuple[MeanField, Watch, Ending]:
    """The equations, their collapses and recoveries, and their solution at these times.

    Rules are turned into timed events, at the times when they act. That takes a first solution,
    whose table `events` is added to the `pieces`.
    """
    field, looks = MeanField(treatment), times
    if treatment.surprises.rules:
        watch = (course := Course(treatment)).watched(field.cohorts, field.variables)
        counterparts.fixed(course)
        diary = np.reshape([(0, step, event.number) for step, event in course.happened], (-1, 3))
        events = diaries.events_table(treatment, diary.astype(np.int64), 1)
        pieces.append(tasks.of_treatment(treatment.index, {"events": events}))
        field = MeanField(course.foreseen())
    else:
        watch = Watch(
            treatment, field.cohorts, lambda t, s: field.variables(s, field.vectors_at(t))
        )
        looks = np.union1d(times, look_times(treatment)) if treatment.has_plants else times
    with field.explained():
        path = (ending := _solve(field, looks)).trajectory
    field.check(path.states, field.vectors_at(looks))
    if treatment.has_plants and not treatment.surprises.rules:
        watch.look(looks, path.states)
    rows = looks.searchsorted(times)
    path = replace(path, states=path.states[rows], outputs=path.outputs[rows])
    return field, watch, ending._replace(trajectory=path)


def _at(chosen: Floats, times: Floats, series: dict[str, Floats]) -> dict[str, Floats]:
    rows = times.searchsorted(chosen)
    return {name: values[rows] for name, values in series.items()}


def _solve(field: MeanField, times: Floats) -> Ending:
    treatment = field.treatment
    return settle(
        field.system,
        field.start,
        field.legs(),
        times,
        window=treatment.window,
        until_equilibrium=treatment["until"] == "equilibrium",
        outputs=field.outputs,
        period=_period(treatment),
    )


def _period(treatment: Treatment) -> float | None:
    """The time after which its seasons, repeating points and recurring events all repeat."""
    periods = treatment.periods
    if not periods:
        return None
    exact = [Fraction(period).limit_denominator(10**9) for period in periods]
    return math.lcm(*(p.numerator for p in exact)) / math.gcd(*(p.denominator for p in exact))


def _recurs(field: MeanField, path: Trajectory, extinct: Flags) -> bool:
    """Whether one more window, after the end, has much the same extremes.

    A lake with seasons is known only up to the end, so the last stretch of its run stands in.
    """
    treatment = field.treatment
    length, size = treatment.window[1] - treatment.window[0], len(path.final)
    end = treatment["duration"]
    if period := _period(treatment):
        window = end - max(length / 2, period), end
        later = integrate(field.system, field.start, field.legs(), np.empty(0), window=window)
    else:
        beyond = Leg(0, length, field.parameters(treatment.vectors_at(np.array([end]))[0]))
        later = integrate(field.system, path.final, [beyond], np.empty(0), window=(0, length))
    first, second = (np.array([run.minimum, run.maximum])[:, :size] for run in (path, later))
    return distance(first, second, extinct) < 0.25


def _final(treatment: Treatment, series: dict[str, Floats], outcome: str) -> dict[str, Any]:
    last = {name: values[-1] for name, values in series.items()}
    lost = _extinction_time(treatment) if last["population"] == 0 else math.nan
    return dict(last, treatment=treatment.index, replicate=0, extinction_time=lost, outcome=outcome)


def _extinction_time(treatment: Treatment) -> float:
    """The ODE has no plants only if it begins without, or an event removes them all."""
    lost = 0.0
    present = {number for number, amount in enumerate(treatment.initial_amounts) if amount}
    for event in treatment.events:
        number = treatment.species_of(event)
        if present and event.remove == 1:
            lost, present = event.time, present - {number} if number >= 0 else set()
        present |= {max(number, 0)} if event.plant else set()
    return lost


def _window(field: MeanField, path: Trajectory, extinct: Flags) -> list[tuple[Any, ...]]:
    treatment, statistics = (
        field.treatment,
        np.array([path.mean, path.minimum, path.maximum, path.sd]),
    )
    found = dict(zip(field.state_names + field.derived_names, statistics.T.tolist(), strict=True))
    lost = dict(zip(field.state_names, extinct.tolist(), strict=True))
    lost["population"] = bool(extinct[: field.cohorts].all())
    for name, groups in treatment.subsets.items():
        lost[f"population_{name}"] = bool(extinct[groups].all())
    return [
        (
            treatment.index,
            name,
            mean,
            low,
            high,
            sd / mean if mean else math.nan,
            lost.get(name, False),
        )
        for name in treatment.variables
        if name in found
        for mean, low, high, sd in [found[name]]
    ]
