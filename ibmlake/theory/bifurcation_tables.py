"""The tables of a bifurcation analysis of one lake, and the notes on what stays in doubt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.errors import SimulationError
from ibmlake.lake.description import Description
from ibmlake.numerics.bifurcation.diagram import Diagram, diagram
from ibmlake.numerics.bifurcation.phase_plane import phase_plane
from ibmlake.numerics.bifurcation.plane import plane
from ibmlake.numerics.bifurcation.problem import Axis, Problem
from ibmlake.numerics.bifurcation.results import Doubt
from ibmlake.schema.equilibria import REGIMES
from ibmlake.theory.bifurcation import (
    at_equilibria,
    check_user_models,
    problem_of,
    stability,
    vectors,
)
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.variables import amounts, columns, state_names

Answer = tuple[dict[str, pd.DataFrame], list[str]]
Columns = dict[str, Any]

_OF_CYCLES = ("cycle-fold", "period-doubling", "torus", "cycle-transcritical")


def along_range(lake: Description, axis: Axis, name: str, check_stop: Callable[[], None]) -> Answer:
    """The diagram along one axis, which the notes call by this `name`."""
    problem = replace(problem_of(lake, [axis]), check_stop=check_stop)
    found = diagram(problem)
    if found.doubts:
        check_user_models(lake, problem)
    tables = {
        "branches": _frame(_branches(lake, problem, found)),
        "points": _frame(_points(lake, problem, found)),
        "limit_cycles": _frame(_cycles(lake, problem, found)),
        "regimes": _frame(_regimes(found, np.nan)),
        "onset": _frame(_onsets(found)),
    }
    notes = list(_doubts(name, found.doubts))
    setting = problem.parameters[axis.indices[0]]
    if len(problem.present) == 2 and axis.low <= setting <= axis.high:
        try:
            tables["phase_plane"] = _frame(_phase_plane(lake, found, setting))
        except SimulationError as error:
            notes.append(f"The phase plane is left out. {error}")
    return tables, notes


def in_plane(
    lake: Description, axes: Sequence[Axis], name: str, check_stop: Callable[[], None]
) -> Answer:
    """The curves and the regimes in the plane of two axes. The `name` is that of the second."""
    found = plane(replace(problem_of(lake, axes), check_stop=check_stop))
    curves = (
        {"curve": number, "type": locus.kind, "value": locus.values, "second": locus.seconds}
        | {"attracting": locus.attracting, "finished": locus.finished}
        for number, locus in enumerate(found.loci)
    )
    regimes = (part for at, cut in found.slices.items() for part in _regimes(cut, at))
    seconds: dict[str, list[float]] = {}
    for second, cut in found.slices.items():
        for reason in dict.fromkeys(doubt.reason for doubt in cut.doubts):
            seconds.setdefault(reason, []).append(second)
    notes = [
        f"In {len(at)} of the plane's {len(found.slices)} slices ({name} = "
        f"{_span(at[0], at[-1])}), {reason}."
        for reason, at in seconds.items()
    ]
    notes += [
        f"Curve {number} of the plane ({locus.kind}) could not be followed to its end."
        for number, locus in enumerate(found.loci)
        if not locus.finished
    ]
    return {"curves": _frame(curves), "regimes": _frame(regimes)}, notes


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys([f"{low:.6g}", f"{high:.6g}"]))


def _doubts(name: str, doubts: list[Doubt]) -> Iterator[str]:
    for reason in dict.fromkeys(doubt.reason for doubt in doubts):
        spans = dict.fromkeys(_span(d.low, d.high) for d in doubts if d.reason == reason)
        yield f"At {name} = {', '.join(spans)}, {reason}."


def _frame(parts: Iterable[Columns]) -> pd.DataFrame:
    frames = [pd.DataFrame(part) for part in parts]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _branches(lake: Description, problem: Problem, found: Diagram) -> Iterator[Columns]:
    for number, branch in enumerate(found.equilibria.branches):
        named = at_equilibria(lake, problem, branch.states, vectors(problem, branch.values))
        head = {"branch": number, "value": branch.values}
        yield head | named | stability(branch) | {"finished": branch.finished}


def _points(lake: Description, problem: Problem, found: Diagram) -> Iterator[Columns]:
    for point in found.points:
        named = at_equilibria(
            lake, problem, point.state[None], vectors(problem, np.array([point.value]))
        )
        if point.kind in _OF_CYCLES:  # what follows from the mean state is not itself a mean
            derived = list(lake.water.outputs)
            if not lake.has_plants and MeanField(lake).cohorts not in problem.present:
                derived.append("turbidity")  # which was held still, and is worked out afterwards
            named |= {name: np.array([np.nan]) for name in derived}
        period = point.period if np.isfinite(point.period) else np.nan
        tail = {"period": period, "attracting": point.attracting}
        yield {"type": point.kind, "value": point.value} | named | tail


def _cycles(lake: Description, problem: Problem, found: Diagram) -> Iterator[Columns]:
    field = MeanField(lake)
    places = columns(field)
    changing = [name for name, own in amounts(field).items() if problem.present.intersection(own)]
    for number, cycles in enumerate(found.cycles):
        periods = np.where(np.isfinite(cycles.periods), cycles.periods, np.nan)
        for name in changing:
            index = places[name]
            yield {
                "branch": number,
                "value": cycles.values,
                "period": periods,
                "variable": name,
                "mean": cycles.means[:, index],
                "min": cycles.lowest[:, index],
                "max": cycles.highest[:, index],
            }


def _regimes(found: Diagram, second: float) -> Iterator[Columns]:
    parts = zip(*((r.low, r.high, r.equilibria, r.cycles) for r in found.regimes), strict=True)
    yield dict(zip(REGIMES.names(), [second, *parts], strict=True))


def _onsets(found: Diagram) -> Iterator[Columns]:
    """Where lasting oscillation becomes possible or impossible, beside the nearest Hopf point."""
    hopfs = [point.value for point in found.points if point.kind == "hopf" and point.attracting]
    ends = {c.values[side]: c.ends[side] for c in found.cycles for side in (0, -1)}
    ends = {p.value: p.kind for p in found.points if p.attracting} | ends
    for before, after in pairwise(found.regimes):
        if before.oscillates != after.oscillates:
            value = after.low
            yield {
                "oscillation": ["begins" if after.oscillates else "ends"],
                "value": value,
                "type": ends.get(value, "unclassified"),
                "hopf": min(hopfs, key=lambda hopf: abs(hopf - value), default=np.nan),
            }


def _phase_plane(lake: Description, found: Diagram, value: float) -> Iterator[Columns]:
    drawn, names = phase_plane(found, value), state_names(MeanField(lake))
    here = drawn.equilibria
    lines = [(f"{names[variable]} isocline", line) for variable, line in drawn.isoclines]
    lines += [("trajectory", line) for line in drawn.trajectories]
    lines += [("stable cycle", line) for line in drawn.cycles]
    for state, rates, stable in zip(here.states, here.eigenvalues.real, here.stable, strict=True):
        unstable = "saddle" if rates[-1] < 0 < rates[0] else "unstable equilibrium"
        lines.append(("stable equilibrium" if stable else unstable, state[None]))
    for number, (kind, states) in enumerate(lines):
        pair = {
            names[index]: states[:, index] for index in sorted(found.equilibria.problem.present)
        }
        yield {"value": value, "line": number, "type": kind} | pair
