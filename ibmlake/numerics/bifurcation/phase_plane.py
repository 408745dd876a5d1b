"""Isoclines, equilibria, cycles and trajectories of a system in which two variables take part."""

from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from ibmlake.numerics.bifurcation.cycle_search import time_scale
from ibmlake.numerics.bifurcation.diagram import Diagram
from ibmlake.numerics.bifurcation.problem import Problem
from ibmlake.numerics.bifurcation.results import Branch
from ibmlake.numerics.ode.integration import Leg, integrate
from ibmlake.numerics.ode.system import Floats

_GRID = 300
_STARTS = ((0.1, 0.9), (0.55, 0.9), (0.9, 0.45), (0.9, 0.03), (0.4, 0.03))  # shares of the frame


@dataclass(frozen=True, eq=False)
class PhasePlane:
    """Lines of whole states. `isoclines` pairs each with the variable that stands still on it.

    The first trajectory is that from the problem's start.
    """

    isoclines: list[tuple[int, Floats]]
    trajectories: list[Floats]
    cycles: list[Floats]
    equilibria: Branch


@np.errstate(all="ignore")
def phase_plane(found: Diagram, value: float) -> PhasePlane:
    """The phase plane at one value. An axis on which a population is extinct is no isocline."""
    problem, here = found.equilibria.problem, found.equilibria.at(value)
    pair, position = sorted(problem.present), float(found.equilibria.axis.position(value))

    def run(start: Floats, duration: float = 25 * time_scale(problem, here)) -> Floats:
        leg = Leg(0, duration, problem.parameters_at(np.array([position])))
        return integrate(problem.system, start, [leg], np.linspace(0, duration, 20_000)).states

    first = run(problem.start)
    cycles = []
    for stretch in found.stretches:
        if stretch.orbits[0].value <= value <= stretch.orbits[-1].value:
            near = min(stretch.orbits, key=lambda orbit: abs(orbit.value - value))
            cycles.append(run(run(near.lap.final, 20 * near.period)[-1], 1.5 * near.period))
    frame = 1.15 * np.vstack([here.states, first, *cycles])[:, pair].max(axis=0)
    # The frame takes in the isoclines' humps, and where each variable would rest on its own.
    wide = 8 * frame
    for variable, line in _isoclines(problem, position, wide, _GRID // 3):
        points = line[:, pair]
        rise = np.diff(points, axis=0, prepend=points[:1], append=points[-1:])
        humps = (rise[:-1] > 1e-9 * wide) & (rise[1:] < 0)
        alone = (points < 2e-6 * wide)[:, ::-1] & np.equal(pair, variable)
        frame = np.maximum(frame, 1.15 * np.where(humps | alone, points, 0).max(axis=0))
    runs = [first, *map(run, _states(problem, frame * np.array(_STARTS)))]
    return PhasePlane(
        _isoclines(problem, position, frame, _GRID),
        [_thinned(line, line[:, pair] / frame)[:500] for line in runs],
        [_thinned(line, line[:, pair] / frame) for line in cycles],
        here,
    )


def _isoclines(
    problem: Problem, position: float, frame: Floats, size: int
) -> list[tuple[int, Floats]]:
    # The grid is finest near the axes, along which isoclines often run.
    x, y = np.meshgrid(*(side * np.linspace(1e-3, 1, size) ** 2 for side in frame))
    grid = _states(problem, np.column_stack([x.ravel(), y.ravel()]))
    growth = problem.rates(grid, np.full((len(grid), 1), position)) / grid
    return [
        (variable, _states(problem, np.asarray(line)))
        for variable in sorted(problem.present)
        for line in contour_generator(x, y, growth[:, variable].reshape(x.shape)).lines(0.0)
    ]


def _states(problem: Problem, pairs: Floats) -> Floats:
    states = np.tile(problem.background, (len(pairs), 1))
    states[:, sorted(problem.present)] = pairs
    return states


def _thinned(line: Floats, shares: Floats) -> Floats:
    """The rows of `line` that are a hundredth of the frame apart."""
    travelled = np.cumsum(np.hypot(*np.diff(shares, axis=0, prepend=shares[:1]).T))
    _, rows = np.unique(np.floor(travelled / 0.01), return_index=True)
    return np.vstack([line[rows], line[-1]])
