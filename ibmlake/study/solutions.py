"""The task that solves the `fixed` ODE for a batch of treatments."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.alternatives import distance
from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.summary import theory_table
from ibmlake.engines.interface import Stop, StoppedError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.numerics.integration import Leg, Trajectory, integrate
from ibmlake.numerics.settling import Ending, settle
from ibmlake.numerics.system import Flags
from ibmlake.study import tasks
from ibmlake.theory import lake_ode
from ibmlake.theory.variables import over_time, unchanged

WINDOW_COLUMNS = ["variable", "mean", "min", "max", "cv", "extinct"]


def solve_batch(treatments: Sequence[Treatment], compare_starts: bool, stop: Stop) -> Tables:
    """A treatment that fails costs nothing but itself.

    With `compare_starts`, the table `irregular` lists the cycles whose extremes do not recur.
    """
    pieces, finals, windows, irregular = [], [], [], []
    for treatment in treatments:
        if stop[0]:
            raise StoppedError
        kept = treatment.index < treatment["keep_series"]
        times = treatment.times if kept else np.array([treatment["duration"]])
        try:
            path, outcome, _, extinct = _solve(treatment, times)
            if compare_starts and outcome == "cycle" and not _recurs(treatment, path, extinct):
                irregular.append(treatment.index)
        except Exception as error:
            pieces.append(tasks.failures([treatment.index], "ODE", error))
            continue
        series = over_time(
            treatment,
            path.states,
            times,
            unchanged(treatment, treatment.traits if treatment.has_plants else ()),
        )
        finals.append(_final(treatment, series, outcome))
        windows += _window(treatment, path, extinct)
        if kept:
            theory = theory_table("fixed", treatment.times, series, {})
            pieces.append(tasks.of_treatment(treatment.index, {"theory": theory}))
    whole = {
        "final": pd.DataFrame(finals),
        "window": pd.DataFrame(windows, columns=["treatment", *WINDOW_COLUMNS]),
        "irregular": pd.DataFrame({"treatment": irregular}),
    }
    return tasks.joined([*pieces, whole])


def _solve(treatment: Treatment, times: Floats) -> Ending:
    return settle(
        *lake_ode.fixed_problem(treatment),
        times,
        window=treatment.window,
        until_equilibrium=treatment["until"] == "equilibrium",
        outputs=lake_ode.outputs(treatment),
    )


def _recurs(treatment: Treatment, path: Trajectory, extinct: Flags) -> bool:
    """Whether one more window, after the end, has much the same extremes."""
    length, size = treatment.window[1] - treatment.window[0], len(path.final)
    beyond = Leg(0, length, treatment.vectors_at(np.array([treatment["duration"]]))[0])
    system = lake_ode.fixed_system(treatment)
    later = integrate(system, path.final, [beyond], np.empty(0), window=(0, length))
    first, second = (np.array([run.minimum, run.maximum])[:, :size] for run in (path, later))
    return distance(first, second, extinct) < 0.25


def _final(treatment: Treatment, series: dict[str, Floats], outcome: str) -> dict[str, Any]:
    last = {name: values[-1] for name, values in series.items()}
    lost = _extinction_time(treatment) if last["population"] == 0 else math.nan
    return dict(last, treatment=treatment.index, replicate=0, extinction_time=lost, outcome=outcome)


def _extinction_time(treatment: Treatment) -> float:
    """The ODE has no plants only if it begins without, or an event removes them all."""
    lost, present = 0.0, treatment.initial_count > 0
    for event in treatment.events:
        if present and event.remove == 1:
            lost, present = event.time, False
        present |= event.plant > 0
    return lost


def _window(treatment: Treatment, path: Trajectory, extinct: Flags) -> list[tuple[Any, ...]]:
    names = lake_ode.state_names(treatment) + treatment.outputs
    statistics = np.array([path.mean, path.minimum, path.maximum, path.sd]).T.tolist()
    lost = extinct.tolist() + [False] * len(treatment.outputs)
    return [
        (treatment.index, name, mean, low, high, sd / mean if mean else math.nan, gone)
        for name, (mean, low, high, sd), gone in zip(names, statistics, lost, strict=True)
    ]
