"""Finds the stable cycles: beside each Hopf point, and by running the system from many states.

The runs also check the rest of the analysis, for each must end on a state that is known.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ibmlake.errors import SimulationError
from ibmlake.numerics.bifurcation.arclength import LostCurveError
from ibmlake.numerics.bifurcation.community import NOISE, Community
from ibmlake.numerics.bifurcation.cycles import (
    SMALL,
    Seed,
    Stretch,
    beside_hopf,
    close_orbit,
    stretch_through,
)
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import EDGE, Problem
from ibmlake.numerics.bifurcation.results import Branch, Doubt, Point
from ibmlake.numerics.bifurcation.shooting import Orbit, orbit_from
from ibmlake.numerics.ode.integration import Leg, integrate
from ibmlake.numerics.ode.system import Floats

_GRID = 8
_PASSES = 3
_ATTEMPTS = 5
_HANDOVERS = ("period-doubling", "torus", "cycle-transcritical")
_RARE = 1e-5  # of a variable's typical size


class CycleSearch:
    """The `stretches` of stable cycles, and the values at which runs were `tried`.

    At some of these a run stayed `unsettled`, and at some of those it kept `swinging` in bounds.
    """

    @np.errstate(all="ignore")
    def __init__(self, equilibria: Equilibria) -> None:
        self.equilibria, self.problem, self.axis = equilibria, equilibria.problem, equilibria.axis
        self.stretches: list[Stretch] = []
        self.tried: list[float] = []
        self.unsettled: list[float] = []
        self.swinging: list[float] = []
        self.doubts: list[Doubt] = []
        self._random = np.random.default_rng(0)
        self._size = len(self.problem.present)
        if self._size < 2:
            return
        for point in equilibria.points:
            if point.kind == "hopf" and point.attracting and point not in self._ends():
                self._leave_hopf(point)
        probed = 0
        for _ in range(_PASSES):
            fresh, probed = self.stretches[probed:], len(self.stretches)
            for stretch in fresh:
                self._look_beyond(stretch)
            for value in self._values(self.tried):
                self.tried.append(value)
                here = equilibria.at(value)
                settled = [self._settles(start, value, here) for start in self._starts(here)]
                if not all(settled):
                    self.unsettled.append(value)
        self.stretches.sort(key=lambda stretch: stretch.orbits[0].value)

    def _leave_hopf(self, point: Point) -> None:
        """Follow the stable cycle that a Hopf point gives off, if it gives one off."""
        community, event = self.equilibria.events[point]
        for amplitude in (SMALL, SMALL / 3, SMALL / 9):
            with suppress(LostCurveError):
                seed = beside_hopf(community, event.node, point.period, amplitude)
                if seed is None or self._admit(seed):
                    return
        reason = "the small cycles beside a Hopf point could not be followed"
        self.doubts.append(Doubt(point.value, point.value, reason))

    def _look_beyond(self, stretch: Stretch) -> None:
        """Run on from a cycle that has just turned unstable, for its successor may be near it."""
        low, high = self.axis.low, self.axis.high
        for side, direction in ((0, -1), (-1, 1)):
            end, orbit = stretch.ends[side], stretch.orbits[side]
            value = orbit.value + direction * 5e-3 * min(high - low, abs(orbit.value))
            if isinstance(end, Point) and end.kind in _HANDOVERS and low < value < high:
                start = self._pushed(orbit.lap.final, self._random.normal(0, 0.02, self._size))
                if not self._settles(start, value, self.equilibria.at(value)):
                    self.unsettled.append(value)

    def _ends(self) -> list[Point]:
        return [end for s in self.stretches for end in s.ends if isinstance(end, Point)]

    def _values(self, visited: list[float]) -> list[float]:
        """Evenly spread values in each interval between two changes, if it has had none yet."""
        low, high = self.axis.low, self.axis.high
        changes = {p.value for p in [*self.equilibria.points, *self._ends()] if p.attracting}
        values: list[float] = []
        for a, b in pairwise(sorted({low, high, *changes})):
            if b - a > 1e-3 * min(high - low, abs(b)) and not any(a < v < b for v in visited):
                count = int(np.ceil(_GRID * (b - a) / (high - low)))
                values += (a + (b - a) * (np.arange(count) + 0.5) / count).tolist()
                if 0 < 10 * a < b and 100 * low <= high:  # drawn, and so searched, on a log scale
                    values += np.geomspace(a, b, int(2 * np.log10(b / a)) + 1)[1:-1].tolist()
        # A cycle may only just reach into the range.
        ends = [low + 1e-3 * (high - low), high - 1e-3 * (high - low)]
        clear = [v for v in ends if all(abs(v - c) > 0.02 * (high - low) for c in changes)]
        return values if visited else values + clear

    def _starts(self, here: Branch) -> Iterator[Floats]:
        """The given start, both sides of each unstable equilibrium, and far from a stable one."""
        # A start on a line of symmetry would stay there, and could rest on a saddle.
        yield self._pushed(self.problem.start, np.linspace(0, 0.01, self._size))
        for row in np.flatnonzero(~here.invadable):
            for spread in (1, 2, 4) if here.stable[row] else (0.02,):
                push = self._random.normal(0, spread, self._size)
                yield self._pushed(here.states[row], push)
                yield self._pushed(here.states[row], -push)

    def _pushed(self, state: Floats, push: Floats) -> Floats:
        """The state with a few of each extinct population, and its logarithms moved by `push`."""
        present, pushed = sorted(self.problem.present), state.copy()
        seeded = np.where(state > 0, state, 100 * _RARE * self.problem.sizes)
        pushed[present] = seeded[present] * np.exp(push)
        return pushed

    def _settles(self, state: Floats, value: float, here: Branch) -> bool:
        """Run for longer and longer, until a stable equilibrium or cycle is recognised."""
        position = np.clip(self.axis.position(value), -EDGE, EDGE)
        parameters = self.problem.parameters_at(np.array([position]))
        lap, targets = time_scale(self.problem, here), here.states[here.stable]
        size = np.where(targets > 0, targets, 100 * _RARE * self.problem.sizes)
        gap, peaks = 0.0, state
        for attempt in range(_ATTEMPTS):
            wait, watch = 10 * lap * 4**attempt, 8 * lap * 2**attempt
            half = 256 * 2**attempt
            times, leg = np.linspace(wait, wait + watch, 2 * half), Leg(0, wait + watch, parameters)
            try:
                states = integrate(self.problem.system, state, [leg], times, rtol=1e-6).states
            except SimulationError:
                return False
            earlier_gap, earlier_peaks, state, peaks = gap, peaks, states[-1], states.max(axis=0)
            gaps = np.maximum(peaks - targets, targets - states.min(axis=0)) / size
            gap = gaps.max(axis=1).min(initial=np.inf)
            if gap < 0.01 or gap < min(0.2, 0.9 * earlier_gap):
                return True
            dying = (peaks < _RARE * self.problem.sizes) & (peaks <= earlier_peaks)
            dying &= states[half:].max(axis=0) <= states[:half].max(axis=0)
            members = frozenset(i for i in self.problem.present if not dying[i])
            community = self.equilibria.community(self.problem.closure(members))
            logs = np.log(states[:, community.inside])
            for period in _returns(logs, times[1] - times[0]):
                if self._closes(community, np.append(logs[-1], position), period):
                    return True
        if _swings(logs) and (peaks <= 10 * earlier_peaks)[community.inside].all():
            self.swinging.append(value)
        return False

    def _closes(self, community: Community, x: Floats, period: float) -> bool:
        with suppress(LostCurveError):
            orbit = orbit_from(community, x, period)
            return self._known(orbit) or self._admit(close_orbit(orbit))
        return False

    def _admit(self, seed: Seed) -> bool:
        """Follow a cycle if it is stable and new. Returns whether it is stable."""
        curve, node = seed
        orbit = curve.orbit(node)
        if orbit.amplitude < SMALL / 20 or orbit.repeats(2) or orbit.repeats(3):
            return False
        if abs(curve.multiplier(node)[0]) >= 1:
            return False
        if not self._known(orbit):
            stretch = stretch_through(seed, self.equilibria)
            if not self._known(stretch.orbits[len(stretch.orbits) // 2]):
                self.stretches.append(stretch)
        return True

    def _known(self, orbit: Orbit) -> bool:
        for stretch in self.stretches:
            values = [known.value for known in stretch.orbits]
            if stretch.community is orbit.community and values[0] <= orbit.value <= values[-1]:
                marks = np.array([_marks(known) for known in stretch.orbits])
                expected = [np.interp(orbit.value, values, column) for column in marks.T]
                if np.abs(expected - _marks(orbit)).max() < 0.05:
                    return True
        return False


def time_scale(problem: Problem, here: Branch) -> float:
    """The period that goes with a middling eigenvalue of these equilibria."""
    rates = np.abs(here.eigenvalues[~here.invadable])
    rates = rates[rates > NOISE * problem.pace]
    return float(2 * np.pi / (np.median(rates) if len(rates) else problem.pace))


def _marks(orbit: Orbit) -> Floats:
    """What tells one cycle from another at the same parameter value."""
    return np.append(np.log(orbit.lap.maximum[orbit.community.inside]), np.log(orbit.period))


def _swings(logs: Floats) -> bool:
    """Whether some variable of a run goes clearly up and down, and more than once."""
    above = logs > np.median(logs, axis=0)
    passages = (above[1:] != above[:-1]).sum(axis=0)
    return bool(((passages > 3) & (np.ptp(logs, axis=0) > SMALL)).any())


def _returns(logs: Floats, interval: float) -> Iterator[float]:
    """How long ago a run passed through its last state, for the last few such times."""
    amplitude = np.ptp(logs, axis=0).max(initial=0) / 2
    if not SMALL / 2 < amplitude < np.inf:
        return
    back = logs[::-1] - logs[-1]
    chords = np.diff(back, axis=0)
    side = back @ chords[0]
    crossings = np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0))
    shares = side[crossings] / (side[crossings] - side[crossings + 1])
    misses = np.abs(back[crossings] + shares[:, None] * chords[crossings]).max(axis=1)
    close = (crossings + shares)[misses < min(0.03 * amplitude, 0.2)]
    for ago in close[:3]:
        # Chaos also comes close now and then, but seldom twice in step.
        if np.isclose(close, 2 * ago, rtol=0.01).any():
            yield float(ago * interval)
