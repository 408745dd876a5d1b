"""Integrates a `System` through a sequence of legs, for callers in Python."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ibmlake.errors import SimulationError
from ibmlake.numerics.jit.compiling import Kernel, kernel
from ibmlake.numerics.jit.machine import VECTOR, rates_at
from ibmlake.numerics.ode.coordinates import (
    BEFORE,
    HEAD,
    LOGGED,
    NOW,
    STATE,
    apply_ramp,
    place,
    scalars,
)
from ibmlake.numerics.ode.methods import prepare_dense
from ibmlake.numerics.ode.stepping import (
    FINE,
    RTOL,
    begin_span,
    failure,
    restart,
    take_step,
    workspace,
)
from ibmlake.numerics.ode.system import Floats, SolverError, System
from ibmlake.numerics.ode.window import (
    MAXIMUM,
    MEAN,
    MINIMUM,
    POINTS,
    SCATTER,
    WEIGHT,
    empty_tallies,
    gather,
    observe,
)

_NOTHING = np.empty(0)


class Wave(NamedTuple):
    """Adds amplitude cos(frequency t + phase) to a parameter, with t from the leg's start."""

    place: int
    amplitude: float
    frequency: float
    phase: float


@dataclass(frozen=True)
class Leg:
    """A stretch of time in which the parameters are `parameters + slopes * (t - start)`.

    The `waves` are added to that. `jump` changes the state at `start`, before it is recorded.
    """

    start: float
    end: float
    parameters: Floats
    slopes: Floats | None = None
    jump: Callable[[Floats], Floats] | None = None
    waves: tuple[Wave, ...] = ()

    @cached_property
    def ramp(self) -> Floats:
        """What changes, as `apply_ramp` takes it."""
        slopes = np.zeros(len(self.parameters)) if self.slopes is None else self.slopes
        waves = {wave.place: wave[1:] for wave in self.waves}
        moving = sorted({*np.flatnonzero(slopes).tolist(), *waves})
        rows = [(i, self.parameters[i], slopes[i], *waves.get(i, (0, 0, 0))) for i in moving]
        return np.array(rows, dtype=float).ravel()

    def parameters_at(self, time: float) -> Floats:
        """A new vector of the parameters at that time."""
        values = np.array(self.parameters, dtype=float)
        apply_ramp(values, self.ramp, time - self.start)
        return values


@dataclass(frozen=True)
class Outputs:
    """`values(state, parameters, out)`, a kernel like the rates, gives `count` derived numbers."""

    values: Kernel
    count: int


@dataclass(frozen=True)
class Trajectory:
    """A solution: `states` and `outputs` have a row per time, and `final` is the last state.

    The statistics are those of the window, weighted by time, and empty without one. They have
    an entry per variable and then one per output.
    """

    states: Floats
    outputs: Floats
    final: Floats
    mean: Floats
    sd: Floats
    minimum: Floats
    maximum: Floats


def integrate(
    system: System,
    state: Floats,
    legs: Iterable[Leg],
    times: Floats,
    *,
    window: tuple[float, float] | None = None,
    outputs: Outputs | None = None,
    rtol: float = RTOL,
) -> Trajectory:
    """Solve from `state` through contiguous `legs`, and record at the ascending `times`.

    The steps stop at every leg's end, and depend neither on `times` nor on `window`.
    """
    run = Run(system, state, times, edges=window or (), outputs=outputs, rtol=rtol)
    for leg in legs:
        run.enter(leg)
        run.proceed()
    return run.trajectory()


class Run:
    """An integration in progress. It keeps a tally between each two of the ascending `edges`."""

    def __init__(
        self,
        system: System,
        state: Floats,
        times: Floats,
        *,
        edges: Iterable[float] = (),
        outputs: Outputs | None = None,
        rtol: float = RTOL,
    ) -> None:
        self.system = system
        self.outputs = outputs
        self.times = np.array(times, dtype=float)
        self.edges = np.array(list(edges), dtype=float)
        if (self.times[1:] < self.times[:-1]).any() or (self.edges[1:] <= self.edges[:-1]).any():
            raise ValueError("The times must ascend, and a window must end after it begins.")
        self.size = len(system.closed)
        columns = self.size + (outputs.count if outputs else 0)
        self.records = np.empty((len(self.times), columns))
        self.tallies = empty_tallies(max(len(self.edges) - 1, 0), columns)
        self._samples = np.empty((POINTS + 1, columns))
        self._work = workspace(self.size)
        restart(self._work, self._checked(state), np.array(system.closed, dtype=bool))
        self._scalars = scalars(self._work)
        self._table = self._work[HEAD:].reshape((-1, self.size))
        self._scalars["rtol"] = rtol
        self._legs: list[Leg] = []
        self.time = math.nan

    @property
    def state(self) -> Floats:
        """A copy of the present state."""
        state: Floats = self._table[STATE].copy()
        return state

    @property
    def logarithms(self) -> Floats:
        """The state's logarithms, also where it is too small for a float; 0 if not followed so."""
        return np.where(self._table[LOGGED] != 0, self._table[NOW], 0.0)

    def enter(self, leg: Leg) -> None:
        """Begin the next leg."""
        if not leg.start <= leg.end < math.inf or (self._legs and leg.start != self.time):
            raise ValueError(f"A leg from {leg.start} to {leg.end} cannot follow time {self.time}.")
        self._legs[1:] = [leg]  # the first and the present one
        self.time = leg.start
        if leg.jump is not None:
            jumped = self._checked(leg.jump(self.state))
            # The others keep their logarithms, which may lie below what a float can show.
            for index in np.flatnonzero(jumped != self.state):
                place(self._table, int(index), jumped[index])
        self._hold(leg.start)

    def proceed(self, pause_from: float = math.inf, negligible: Floats | None = None) -> bool:
        """Go to the leg's end and return True, or pause at a near standstill and return False.

        No pause comes before the time `pause_from`, and a pause does not alter the steps. A
        variable that is falling, and below its entry in `negligible`, does not put off a pause.
        """
        leg, rates = self._legs[-1], self.system.rates.address
        first = np.searchsorted(self.times, self.time, side="right")
        last = np.searchsorted(self.times, leg.end, side="left")
        status = cross(
            rates,
            self.outputs.values.address if self.outputs else rates,
            self._work,
            leg.parameters_at(leg.start),
            leg.ramp,
            float(leg.end - leg.start),
            self.time == leg.start,
            float(pause_from - leg.start),
            np.zeros(self.size) if negligible is None else negligible,
            self.times[first:last] - leg.start,
            self.records[first:last],
            self.edges - leg.start,
            self.tallies,
            self._samples,
            np.empty(POINTS),
        )
        finished = bool(self._scalars["time"] == self._scalars["span"])
        self.time = leg.end if finished else leg.start + float(self._scalars["time"])
        if status != FINE:
            raise SolverError(f"The solver failed at time {self.time:.6g}: {failure(status)}.")
        self._hold(self.time)
        return finished

    def rest(self) -> None:
        """Let the present state stand for the remainder of the leg."""
        end = self._legs[-1].end
        values = self._hold(end)
        for tally, start, stop in zip(self.tallies, self.edges, self.edges[1:], strict=False):
            duration = min(stop, end) - max(start, self.time)
            if duration > 0:
                share, shift = duration / (tally[WEIGHT] + duration), values - tally[MEAN]
                tally[SCATTER] += tally[WEIGHT] * share * shift**2
                tally[MEAN] += share * shift
                tally[WEIGHT] += duration
                tally[MINIMUM] = np.minimum(tally[MINIMUM], values)
                tally[MAXIMUM] = np.maximum(tally[MAXIMUM], values)
        self.time = end

    def trajectory(self) -> Trajectory:
        """The records, and the statistics of the first tally."""
        if not self._legs:
            raise ValueError("An integration needs at least one leg.")
        start = self._legs[0].start
        for asked in (self.times, self.edges):
            if len(asked) and not start <= asked[0] <= asked[-1] <= self.time:
                raise ValueError(f"The times and the window must lie in [{start}, {self.time}].")
        mean = sd = low = high = _NOTHING
        if len(self.tallies):
            tally = self.tallies[0]
            low, high = tally[MINIMUM], tally[MAXIMUM]
            mean, sd = tally[MEAN], np.sqrt(tally[SCATTER] / tally[WEIGHT])
        if not (np.isfinite(self.records).all() and np.isfinite(mean).all()):
            raise SolverError("The solution, or an output of it, is not a finite number.")
        states, outputs = self.records[:, : self.size], self.records[:, self.size :]
        return Trajectory(states, outputs, self.state, mean, sd, low, high)

    def _hold(self, until: float) -> Floats:
        """Record the present state and outputs at all times from now to `until`; return them."""
        values = self.state
        if self.outputs:
            derived = np.empty(self.outputs.count)
            self.outputs.values(values, self._legs[-1].parameters_at(self.time), derived)
            values = np.concatenate([values, derived])
        first = self.times.searchsorted(self.time)
        self.records[first : self.times.searchsorted(until, side="right")] = values
        return values

    def _checked(self, state: Floats) -> Floats:
        state = np.array(state, dtype=float)
        if state.shape != (self.size,) or not ((state >= 0) & (state < math.inf)).all():
            raise SimulationError(
                f"The state must be {self.size} finite numbers, none negative, but is {state}."
            )
        return state


_ADDRESS, _NUMBER, _TABLE = types.int64, types.float64, types.float64[:, ::1]


@kernel(
    types.int64(
        *(_ADDRESS, _ADDRESS, VECTOR, VECTOR, VECTOR, _NUMBER, types.boolean, _NUMBER),
        *(VECTOR, VECTOR, _TABLE, VECTOR, types.float64[:, :, ::1], _TABLE, VECTOR),
    ),
    _nrt=False,
)
def cross(
    rates_address: int,
    outputs_address: int,
    work: Floats,
    p: Floats,
    ramp: Floats,
    duration: float,
    fresh: bool,
    pause_from: float,
    negligible: Floats,
    times: Floats,
    records: Floats,
    edges: Floats,
    tallies: Floats,
    samples: Floats,
    slope: Floats,
) -> int:
    """Step through a leg, recording and tallying. All times count from the leg's start."""
    rates, outputs, s = rates_at(rates_address), rates_at(outputs_address), scalars(work)
    w = work[HEAD:].reshape((-1, s["size"]))
    if fresh:
        begin_span(s, duration)
    done = 0
    while s.time < s.span:
        status = take_step(rates, p, ramp, s, w)
        if status != FINE:
            return status
        due = done < len(times) and times[done] <= s.time
        if due or (len(edges) and edges[0] < s.time and s.last_time < edges[-1]):
            prepare_dense(rates, p, ramp, s, w)
        while done < len(times) and times[done] <= s.time:
            observe(outputs, p, ramp, s, w, times[done], records[done])
            done += 1
        for k in range(len(tallies)):
            start, end = max(edges[k], s.last_time), min(edges[k + 1], s.time)
            gather(outputs, p, ramp, s, w, start, end, tallies[k], samples, slope)
        if s.time >= pause_from and _nearly_still(s, w, negligible):
            break
    return FINE


def _nearly_still(s: Any, w: Floats, negligible: Floats) -> bool:
    """Whether, at the last step's pace, as long again would change nothing but the dying."""
    for i in range(w.shape[1]):
        change = w[NOW, i] - w[BEFORE, i]
        dying = change <= 0 and w[STATE, i] < negligible[i]
        allowed = 1e-5 * s.last_step / s.time * (1.0 if w[LOGGED, i] else w[STATE, i])
        if abs(change) > allowed and not dying:
            return False
    return True
