"""The task that solves the `fixed` ODE for a batch of treatments."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.alternatives import distance
from ibmlake.analysis.findings import Tables
from ibmlake.analysis.summary import theory_table
from ibmlake.engines.interface import Stop, StoppedError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.numerics.integration import Leg, Trajectory, integrate
from ibmlake.numerics.settling import settle
from ibmlake.study import tasks
from ibmlake.theory import lake_ode
from ibmlake.theory.variables import over_time, unchanged

WINDOW_COLUMNS = ["variable", "mean", "min", "max", "cv"]


def solve_batch(lakes: Sequence[Treatment], compare_starts: bool, stop: Stop) -> Tables:
    """A lake that fails costs nothing but itself.

    With `compare_starts`, the table `irregular` lists the cycles whose extremes do not recur.
    """
    pieces, finals, windows, irregular = [], [], [], []
    for lake in lakes:
        if stop[0]:
            raise StoppedError
        kept = lake.index < lake["keep_series"]
        times = lake.times if kept else np.array([lake["duration"]])
        try:
            path, outcome = _solve(lake, times)
            if compare_starts and outcome == "cycle" and not _recurs(lake, path):
                irregular.append(lake.index)
        except Exception as error:
            pieces.append(tasks.failures([lake.index], "ODE", error))
            continue
        series = over_time(
            lake, path.states, times, unchanged(lake, lake.traits if lake.has_plants else ())
        )
        finals.append(_final(lake, series, outcome))
        windows += _window(lake, path)
        if kept:
            theory = theory_table("fixed", lake.times, series, {})
            pieces.append(tasks.of_treatment(lake.index, {"theory": theory}))
    whole = {
        "final": pd.DataFrame(finals),
        "window": pd.DataFrame(windows, columns=["treatment", *WINDOW_COLUMNS]),
        "irregular": pd.DataFrame({"treatment": irregular}),
    }
    return tasks.joined([*pieces, whole])


def _solve(lake: Treatment, times: Floats) -> tuple[Trajectory, str]:
    path, outcome, _ = settle(
        *lake_ode.fixed_problem(lake),
        times,
        window=lake.window,
        until_equilibrium=lake["until"] == "equilibrium",
        outputs=lake_ode.outputs(lake),
    )
    return path, outcome


def _recurs(lake: Treatment, path: Trajectory) -> bool:
    """Whether one more window, after the end, has much the same extremes."""
    length, size = lake.window[1] - lake.window[0], len(path.final)
    beyond = Leg(0, length, lake.vectors_at(np.array([lake["duration"]]))[0])
    system = lake_ode.fixed_system(lake)
    later = integrate(system, path.final, [beyond], np.empty(0), window=(0, length))
    first, second = (np.array([own.minimum, own.maximum])[:, :size] for own in (path, later))
    return distance(first, second) < 0.25


def _final(lake: Treatment, series: dict[str, Floats], outcome: str) -> dict[str, Any]:
    last = {name: values[-1] for name, values in series.items()}
    lost = _extinction_time(lake) if last["population"] == 0 else math.nan
    return dict(last, treatment=lake.index, replicate=0, extinction_time=lost, outcome=outcome)


def _extinction_time(lake: Treatment) -> float:
    """The ODE has no plants only if it begins without, or an event removes them all."""
    lost, present = 0.0, lake.initial_count > 0
    for event in lake.events:
        if present and event.remove == 1:
            lost, present = event.time, False
        present |= event.plant > 0
    return lost


def _window(lake: Treatment, path: Trajectory) -> list[tuple[Any, ...]]:
    names = lake_ode.state_names(lake) + lake.outputs
    statistics = np.array([path.mean, path.minimum, path.maximum, path.sd]).T.tolist()
    return [
        (lake.index, name, mean, low, high, sd / mean if mean else math.nan)
        for name, (mean, low, high, sd) in zip(names, statistics, strict=True)
    ]
