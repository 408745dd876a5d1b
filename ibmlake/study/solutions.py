"""The task that solves the `fixed` ODE for a batch of treatments."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis import depth
from ibmlake.analysis.alternatives import distance
from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.summary import theory_table
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.numerics.integration import Leg, Trajectory, integrate
from ibmlake.numerics.settling import Ending, settle
from ibmlake.numerics.system import Flags
from ibmlake.study import diaries, tasks
from ibmlake.theory import counterparts
from ibmlake.theory.course import Course
from ibmlake.theory.mean_field import MeanField, Moments

WINDOW_COLUMNS = ["variable", "mean", "min", "max", "cv", "extinct"]


def solve_batch(treatments: Sequence[Treatment], compare_starts: bool, stop: Stop) -> Tables:
    """A treatment that fails costs nothing but itself.

    With `compare_starts`, the table `irregular` lists the cycles whose extremes do not recur.
    """
    pieces: list[Tables] = []
    finals, windows, irregular = [], [], []
    for treatment in treatments:
        check_stop(stop)
        kept = treatment.index < treatment["keep_series"]
        times = treatment.times if kept else np.array([treatment["duration"]])
        try:
            field = MeanField(treatment := _with_rules_timed(treatment, pieces))
            with field.explained():
                path, outcome, _, extinct = _solve(field, times)
                if compare_starts and outcome == "cycle" and not _recurs(field, path, extinct):
                    irregular.append(treatment.index)
            field.check(path.states, vectors := field.vectors_at(times))
        except Exception as error:
            pieces.append(tasks.failures([treatment.index], "ODE", error))
            continue
        traits: Moments | None = None if treatment.has_plants else {}
        series = field.variables(path.states, vectors, traits, path.outputs)
        finals.append(_final(treatment, series, outcome))
        windows += _window(field, path, extinct)
        if along_bed := depth.of_solution(treatment, "fixed", times, series):
            pieces.append(tasks.of_treatment(treatment.index, along_bed))
        if kept:
            theory = theory_table("fixed", treatment.times, series, {})
            pieces.append(tasks.of_treatment(treatment.index, {"theory": theory}))
    whole = {
        "final": pd.DataFrame(finals),
        "window": pd.DataFrame(windows, columns=["treatment", *WINDOW_COLUMNS]),
        "irregular": pd.DataFrame({"treatment": irregular}),
    }
    return tasks.joined([*pieces, whole])


def _with_rules_timed(treatment: Treatment, pieces: list[Tables]) -> Treatment:
    """A first solution finds when the rules fire. They then count as timed events."""
    if not treatment.surprises.rules:
        return treatment
    counterparts.fixed(course := Course(treatment))
    diary = np.reshape([(0, step, event.number) for step, event in course.happened], (-1, 3))
    events = diaries.events_table(treatment, diary.astype(np.int64), 1)
    pieces.append(tasks.of_treatment(treatment.index, {"events": events}))
    return course.foreseen()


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
    )


def _recurs(field: MeanField, path: Trajectory, extinct: Flags) -> bool:
    """Whether one more window, after the end, has much the same extremes."""
    treatment = field.treatment
    length, size = treatment.window[1] - treatment.window[0], len(path.final)
    beyond = Leg(
        0, length, field.parameters(treatment.vectors_at(np.array([treatment["duration"]]))[0])
    )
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
    present = {number for number, species in enumerate(treatment.species) if species.initial_count}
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
