"""A system whose parameters move along one or two axes, and the communities that it can hold.

A community is the set of variables that are above zero. The solvers work in one community at a
time, on logarithms, so that neither a variable's unit nor its size matters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numba import types
from scipy.special import expit, logit

from ibmlake.numerics.compiling import kernel
from ibmlake.numerics.system import RATES, VECTOR, Floats, System

Members = frozenset[int]

EDGE = 13.8
"""The position, a millionth of the range from its end, at which a curve has left the range."""
END = 750.0
"""A position whose value is exactly the end of the range."""

_PROBES = 512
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


@dataclass(frozen=True, eq=False)
class Family:
    """The systems along `axes`. What is zero in `start`, and cannot rise from there, is absent.

    States in which one of the `lasting` variables has vanished are not looked for.
    `pulse` is called all the time, and may raise an exception to end the analysis.
    """

    system: System
    start: Floats
    parameters: Floats
    axes: tuple[Axis, ...]
    lasting: Members = frozenset()
    pulse: Callable[[], None] = lambda: None

    def parameters_at(self, positions: Floats) -> Floats:
        """The parameter vector at one position on each axis."""
        parameters = np.array(self.parameters, dtype=float)
        for axis, position in zip(self.axes, positions, strict=True):
            parameters[list(axis.indices)] = axis.value(position)
        return parameters

    def rates(self, states: Floats, positions: Floats) -> Floats:
        """dy/dt for each row of `states`, at that row's positions."""
        self.pulse()
        change = np.empty(states.shape)
        values = np.empty(positions.shape)
        for column, axis in enumerate(self.axes):
            values[:, column] = axis.value(positions[:, column])
        parameters = np.array(self.parameters, dtype=float)
        _rates_by_row(self.system.rates.compiled, states, parameters, self._moved, values, change)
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
    def typical(self) -> Floats:
        """The logarithm of a plausible size for each variable."""
        return np.log(np.where(self.start > 0, self.start, 1.0))

    def closure(self, members: Members) -> Members:
        """`members` and all that they give rise to, as adults do to juveniles."""
        fed = self._trends(members)[0] - members
        return self.closure(members | fed) if fed else members

    def communities(self) -> list[Members]:
        """The communities in which every member can grow, smallest first."""
        found = [self.closure(self.lasting & self.present)]
        seen = set(found)
        for members in found:
            larger = {self.closure(members | {i}) for i in self.present - members} - seen
            seen |= larger
            found += larger
        viable = [members for members in found if members <= self._trends(members)[1]]
        return sorted(viable, key=lambda members: (len(members), sorted(members)))

    def _trends(self, members: Members) -> list[Members]:
        """The variables that change somewhere in a community, and those that increase."""
        if members not in self._known_trends:
            states, positions = self._probes
            inside = [i in members for i in range(len(self.start))]
            change = self.rates(np.where(inside, states, self.background), positions)
            self._known_trends[members] = [
                frozenset(np.flatnonzero((rates > 0).any(axis=0)).tolist())
                for rates in (np.abs(change), change)
            ]
        return self._known_trends[members]

    @cached_property
    def _known_trends(self) -> dict[Members, list[Members]]:
        return {}

    @cached_property
    def _held(self) -> Members:
        """The variables that never change."""
        moving = (np.abs(self.rates(*self._probes)) > 0).any(axis=0)
        return frozenset(np.flatnonzero(~moving).tolist())

    @cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        """States and positions, scattered over many orders of magnitude."""
        random = np.random.default_rng(0)
        scatter = random.normal(size=(_PROBES, len(self.start))) * random.uniform(
            1, 9, (_PROBES, 1)
        )
        return np.exp(self.typical + scatter), random.normal(0, 4, (_PROBES, len(self.axes)))

    @cached_property
    def _moved(self) -> Any:
        """Pairs of a parameter and the axis that it is on."""
        pairs = [(i, column) for column, axis in enumerate(self.axes) for i in axis.indices]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)


@kernel(
    types.void(types.FunctionType(RATES), _MATRIX, VECTOR, types.int64[:, ::1], _MATRIX, _MATRIX)
)
def _rates_by_row(
    rates: Any, states: Floats, parameters: Floats, moved: Any, values: Floats, out: Floats
) -> None:
    for row in range(len(states)):
        for pair in range(len(moved)):
            parameters[moved[pair, 0]] = values[row, moved[pair, 1]]
        rates(states[row], parameters, out[row])
