"""A continuation problem: a system, one or two axes of parameters, and its possible communities.

A community is the set of variables that are above zero. The solvers work in one community at a
time, on logarithms, so that neither a variable's unit nor its size matters. Where they need a
typical size or rate, it comes from the equations and not from the start.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numba import types
from scipy.special import expit, logit

from ibmlake.numerics.jit.compiling import kernel
from ibmlake.numerics.jit.machine import VECTOR, call_at
from ibmlake.numerics.ode.integration import Outputs
from ibmlake.numerics.ode.scales import sizes
from ibmlake.numerics.ode.system import Floats, System

Members = frozenset[int]

EDGE = 13.8
"""The position, a millionth of the range from its end, at which a curve has left the range."""
END = 750.0
"""A position whose value is exactly the end of the range."""

_PROBES = 512
_SCANS = 6  # values of the parameter at which the sizes are measured
_MATRIX = types.float64[:, ::1]


@dataclass(frozen=True)
class Axis:
    """Parameters that share one value, which runs from `low` to `high`.

    The solvers use a value's position, the logit of its share of the range. So they never step
    outside the range, and slow down towards its ends, where the equations may be singular.
    """

    indices: tuple[int, ...]
    low: float
    high: float

    def value(self, position: Any) -> Any:
        return self.low * expit(-position) + self.high * expit(position)

    def position(self, value: Any) -> Any:
        return np.clip(logit((value - self.low) / (self.high - self.low)), -END, END)


def spread_positions(count: int, random: np.random.Generator) -> Floats:
    """Positions that leave no wide gap on a linear or a logarithmic scale, in random order.

    A quarter are at the ends of the range, which most branches cross, some only just.
    """
    quarter = count // 4
    linear, logarithmic = (
        (np.arange(part) + random.uniform(size=part)) / part
        for part in (count - 2 * quarter, quarter)
    )
    ends = np.resize([-EDGE, EDGE], quarter)
    positions = np.concatenate([logit(linear), EDGE * (2 * logarithmic - 1), ends])
    return random.permutation(positions.clip(1 - EDGE, EDGE - 1))


@dataclass(frozen=True, eq=False)
class Problem:
    """The systems along `axes`. What is zero in `start`, and cannot rise from there, is absent.

    States in which one of the `lasting` variables has vanished are not looked for. The tables of
    cycles give the `outputs` after the variables.
    `check_stop` is called all the time, and may raise an exception to end the analysis.
    """

    system: System
    start: Floats
    parameters: Floats
    axes: tuple[Axis, ...]
    lasting: Members = frozenset()
    outputs: Outputs | None = None
    check_stop: Callable[[], None] = lambda: None

    def parameters_at(self, positions: Floats) -> Floats:
        """The parameter vector at one position on each axis."""
        parameters = np.array(self.parameters, dtype=float)
        for axis, position in zip(self.axes, positions, strict=True):
            parameters[list(axis.indices)] = axis.value(position)
        return parameters

    def rates(self, states: Floats, positions: Floats) -> Floats:
        """dy/dt for each row of `states`, at that row's positions."""
        self.check_stop()
        change = np.empty(states.shape)
        values = np.empty(positions.shape)
        for column, axis in enumerate(self.axes):
            values[:, column] = axis.value(positions[:, column])
        parameters = np.array(self.parameters, dtype=float)
        _rates_by_row(self.system.rates.address, states, parameters, self._moved, values, change)
        return change

    @cached_property
    def present(self) -> Members:
        """The variables that take part: neither absent nor held at their start."""
        return self.closure(frozenset(np.flatnonzero(self.start > 0).tolist())) - self._held

    @cached_property
    def background(self) -> Floats:
        """The state in which all that is present has vanished."""
        return np.where([i in self._held for i in range(len(self.start))], self.start, 0.0)

    @cached_property
    def sizes(self) -> Floats:
        """A typical size for each variable."""
        positions = logit((np.arange(_SCANS) + 0.5) / _SCANS)
        parameters = np.array([self.parameters_at(np.full(len(self.axes), p)) for p in positions])
        return sizes(self.system, self.start, parameters, self.present, least=False)

    @cached_property
    def turnover(self) -> Floats:
        """A typical per-capita rate for each variable, on the low side. 0 if it takes no part."""
        random = np.random.default_rng(0)
        states = self._only(self.present, self._scattered(self.sizes, 1, random))
        growth = self._growth(states, random.logistic(size=(_PROBES, len(self.axes))))
        known = (column[(column > 0) & (column < np.inf)] for column in np.abs(growth).T)
        return np.array([np.quantile(column, 0.25) if len(column) else 0.0 for column in known])

    @cached_property
    def pace(self) -> float:
        """A typical rate of the whole system."""
        return float(np.median(self.turnover[self.turnover > 0])) if self.turnover.any() else 1.0

    def closure(self, members: Members) -> Members:
        """`members` and all that they give rise to, as adults do to juveniles."""
        if members not in self._closures:
            states, positions = self._wide_probes
            fed = _anywhere(np.abs(self.rates(self._only(members, states), positions)) > 0)
            self._closures[members] = members if fed <= members else self.closure(members | fed)
        return self._closures[members]

    def communities(self) -> list[Members]:
        """The communities that may have an equilibrium, smallest first."""
        found = [self.closure(self.lasting & self.present)]
        seen = set(found)
        for members in found:
            larger = {self.closure(members | {i}) for i in self.present - members} - seen
            seen |= larger
            found += larger
        viable = filter(self._viable, found)
        return sorted(viable, key=lambda members: (len(members), sorted(members)))

    def seen_to_grow(self, members: Members) -> bool:
        """Whether each member of a community grows at some probe."""
        states, positions = self._probes
        return members <= _anywhere(self.rates(self._only(members, states), positions) > 0)

    def _viable(self, members: Members) -> bool:
        """False if a member declines when all are rare and nothing helps it, as without food.

        That no probe sees it grow is not enough, for it may grow in a small region only.
        """
        states, positions = self._probes
        growth, when_rare = (
            self._growth(self._only(members, share * states), positions) for share in (1, 1e-30)
        )
        helped = growth > when_rare + 1e-9 * np.abs(when_rare)
        return members <= _anywhere((growth > 0) | (when_rare > 0) | helped)

    def _growth(self, states: Floats, positions: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.rates(states, positions) / states

    def _only(self, members: Members, states: Floats) -> Floats:
        return np.where([i in members for i in range(len(self.start))], states, self.background)

    @cached_property
    def _closures(self) -> dict[Members, Members]:
        return {}

    @cached_property
    def _held(self) -> Members:
        """The variables that never change."""
        moving = _anywhere(np.abs(self.rates(*self._wide_probes)) > 0)
        return frozenset(range(len(self.start))) - moving

    @cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        """States around the typical sizes, and positions."""
        random = np.random.default_rng(0)
        return self._scattered(self.sizes, 6, random), self._positions(random)

    @cached_property
    def _wide_probes(self) -> tuple[Floats, Floats]:
        """States of any size, which tell what takes part before the sizes are known."""
        random = np.random.default_rng(0)
        centres = np.where(self.start > 0, self.start, 1.0)
        return self._scattered(centres, 30, random), self._positions(random)

    def _positions(self, random: np.random.Generator) -> Floats:
        return np.column_stack([spread_positions(_PROBES, random) for _ in self.axes])

    @staticmethod
    def _scattered(centres: Floats, widest: float, random: np.random.Generator) -> Floats:
        """States whose logarithms have standard deviations from 1 to `widest`."""
        spreads = np.geomspace(1, widest, _PROBES)[:, None]
        return np.asarray(centres * np.exp(spreads * random.normal(size=(_PROBES, len(centres)))))

    @cached_property
    def _moved(self) -> Any:
        """Pairs of a parameter and the axis that it is on."""
        pairs = [(i, column) for column, axis in enumerate(self.axes) for i in axis.indices]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _anywhere(holds: Any) -> Members:
    """The columns that are true in some row."""
    return frozenset(np.flatnonzero(holds.any(axis=0)).tolist())


@kernel(types.void(types.int64, _MATRIX, VECTOR, types.int64[:, ::1], _MATRIX, _MATRIX))
def _rates_by_row(
    rates: int, states: Floats, parameters: Floats, moved: Any, values: Floats, out: Floats
) -> None:
    for row in range(len(states)):
        for pair in range(len(moved)):
            parameters[moved[pair, 0]] = values[row, moved[pair, 1]]
        if call_at(rates, (states[row], parameters, out[row])):
            out[row, 0] = np.nan
