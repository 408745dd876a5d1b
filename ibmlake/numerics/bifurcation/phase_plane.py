"""Isoclines, equilibria and trajectories of a system in which two variables take part."""

from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from ibmlake.numerics.bifurcation.census import time_scale
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.results import Branch
from ibmlake.numerics.integration import Leg, integrate
from ibmlake.numerics.system import Floats

_GRID = 300
_STARTS = ((0.1, 0.9), (0.55, 0.9), (0.9, 0.45), (0.9, 0.03), (0.4, 0.03))  # shares of the frame


@dataclass(frozen=True, eq=False)
class PhasePlane:
    """Lines of whole states. `isoclines` pairs each with the variable that stands still on it.

    The first trajectory is that from the family's start.
    """

    isoclines: list[tuple[int, Floats]]
    trajectories: list[Floats]
    equilibria: Branch


@np.errstate(all="ignore")
def phase_plane(equilibria: Equilibria, value: float) -> PhasePlane:
    """The phase plane at one value. An axis on which a population is extinct is no isocline."""
    family, here = equilibria.family, equilibria.at(value)
    pair = sorted(family.present)
    position = np.array([equilibria.axis.position(value)])
    duration = 25 * time_scale(here)
    leg, times = Leg(0, duration, family.parameters_at(position)), np.linspace(0, duration, 20_000)

    def run(start: Floats) -> Floats:
        return integrate(family.system, start, [leg], times).states

    def states(pairs: Floats) -> Floats:
        whole = np.tile(family.background, (len(pairs), 1))
        whole[:, pair] = pairs
        return whole

    first = run(family.start)
    frame = 1.15 * np.vstack([here.states, first])[:, pair].max(axis=0)
    runs = [first, *map(run, states(frame * np.array(_STARTS)))]

    # The grid is finest near the axes, along which isoclines often run.
    x, y = np.meshgrid(*(side * np.linspace(1e-3, 1, _GRID) ** 2 for side in frame))
    grid = states(np.column_stack([x.ravel(), y.ravel()]))
    change = family.rates(grid, np.tile(position, (len(grid), 1))) / grid
    isoclines = [
        (variable, states(np.asarray(line)))
        for variable in pair
        for line in contour_generator(x, y, change[:, variable].reshape(x.shape)).lines(0.0)
    ]
    return PhasePlane(isoclines, [_thinned(line, line[:, pair] / frame) for line in runs], here)


def _thinned(line: Floats, shares: Floats) -> Floats:
    """The rows of `line` that are a hundredth of the frame apart."""
    travelled = np.cumsum(np.hypot(*np.diff(shares, axis=0, prepend=shares[:1]).T))
    _, rows = np.unique(np.floor(travelled / 0.01), return_index=True)
    return np.vstack([line[rows], line[-1]])
