"""The conditions for a periodic orbit, solved by shooting, and its Floquet multipliers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ibmlake.errors import SimulationError
from ibmlake.numerics.bifurcation.arclength import LostCurveError, Node, length, step_within
from ibmlake.numerics.bifurcation.community import Community
from ibmlake.numerics.ode.coordinates import scalars
from ibmlake.numerics.ode.integration import Leg, Trajectory, integrate
from ibmlake.numerics.ode.stepping import FINE, advance, restart, workspace
from ibmlake.numerics.ode.system import Floats

_RTOL = 1e-10
_DIFFERENCE = 1e-6
_TRACE = 1e-150
_SAMPLES = 256


@dataclass(frozen=True, eq=False)
class Orbit:
    """One lap. `x` samples it as points of its community, at equal intervals."""

    community: Community
    x: Floats
    period: float
    lap: Trajectory

    @property
    def value(self) -> float:
        return float(self.community.problem.axes[0].value(self.x[0, -1]))

    @property
    def amplitude(self) -> float:
        """Half the widest range of a logarithm."""
        return float(np.ptp(self.x, axis=0).max() / 2)

    def repeats(self, times: int) -> bool:
        """Whether this is nearly a shorter cycle gone round several times."""
        shifted = np.roll(self.x, round(_SAMPLES / times), axis=0)
        return bool(np.abs(shifted - self.x).max() < 0.05 * self.amplitude)

    def sharpest_turn(self) -> tuple[int, int, float]:
        """The sample and the member at the sharpest peak or trough, and that sharpness."""
        rise = np.roll(self.x, -1, axis=0) - self.x
        earlier = np.roll(rise, 1, axis=0)
        bend = np.where(rise * earlier <= 0, np.abs(rise - earlier), 0)
        sample, member = np.unravel_index(np.argmax(bend), bend.shape)
        return int(sample), int(member), float(bend.max() * (_SAMPLES / (2 * np.pi)) ** 2)


def orbit_from(community: Community, x: Floats, period: float) -> Orbit:
    """The lap that begins at the point `x` of a community."""
    problem = community.problem
    leg = Leg(0, period, problem.parameters_at(x[-1:]))
    times = np.linspace(0, period, _SAMPLES, endpoint=False)
    try:
        lap = integrate(problem.system, community.states(x), [leg], times, window=(0, period))
    except SimulationError:
        raise LostCurveError from None
    logs = np.log(lap.states[:, community.inside])
    return Orbit(community, np.column_stack([logs, np.full(_SAMPLES, x[-1])]), period, lap)


class Shooting:
    """The curve of orbits that return to their start, where member `anchor` peaks or bottoms out.

    A point `x` holds the members' logarithms at the start, the period's, and the position.
    """

    tolerance = 1e-6

    def __init__(self, community: Community, anchor: int) -> None:
        self.community, self.anchor = community, anchor
        self._work = workspace(len(community.problem.start))
        self._scalars = scalars(self._work)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        community, size = self.community, self.community.size
        start, period = np.delete(x, size), np.exp(x[size])
        # Towards the ends of the range, the position has less and less effect.
        nudges = _DIFFERENCE * np.append(np.ones(size), np.cosh(min(abs(x[-1]), 9)))
        nudged = start + nudges * np.eye(size + 2, size + 1, k=-1)
        growth, bend = community.linearise(start)
        end, delay = self._level(nudged[:1], period, start[:size], growth)
        flow = community.growth(np.append(end, x[-1])[None])[0]
        ends, delays = self._level(nudged[1:], period + delay[0], end[0], flow)
        slopes = (ends - end - delays[:, None] * flow).T / nudges - np.eye(size, size + 1)
        jacobian = np.vstack([slopes, bend[self.anchor]])
        jacobian = np.insert(jacobian, size, np.append(period * flow, 0), axis=1)
        return np.append(end[0] - delay * flow - start[:size], growth[self.anchor]), jacobian

    def longest_step(self, node: Node) -> float:
        # A shrinking cycle must not step through its Hopf point.
        return min(step_within(node, 1, share=0.025), self.sharpness(node) / 2)

    def sharpness(self, node: Node) -> float:
        """The amplitude of the sine wave that turns as sharply as the anchor does."""
        size = self.community.size
        turn = node.jacobian[-1, :size] @ node.jacobian[:-1, size]
        return float(abs(turn) * np.exp(node.x[size]) / (2 * np.pi) ** 2)

    def orbit(self, node: Node) -> Orbit:
        return orbit_from(self.community, np.delete(node.x, -2), float(np.exp(node.x[-2])))

    def multiplier(self, node: Node) -> tuple[complex, bool]:
        """The largest Floquet multiplier but the trivial one, and whether it is an invader's."""
        community, size = self.community, self.community.size
        across = np.linalg.svd(node.jacobian[None, :-1, size])[2][1:]  # at right angles to the flow
        member = _largest(across @ (node.jacobian[:-1, :size] + np.eye(size)) @ across.T)
        count = len(community.extinct)
        states = np.tile(community.states(node.x), (count, 1))
        states[np.arange(count), community.extinct] = _TRACE
        ends = self._laps(states, np.full(count, node.x[-1]), np.full(count, np.exp(node.x[size])))
        invader = _largest(ends[:, community.extinct] / _TRACE) if count else 0
        return (invader, True) if abs(invader) > abs(member) else (member, False)

    def _level(
        self, starts: Floats, period: float, goal: Floats, flow: Floats
    ) -> tuple[Floats, Floats]:
        """Where laps end if they go on until level with `goal`, and how much longer that takes.

        After passing a saddle a lap is far ahead or behind. A difference at equal times would
        then measure the orbit's curvature, while this delay enters the equations linearly. `flow`
        is the members' growth at `goal`.
        """
        community = self.community
        ends, delays = np.empty((len(starts), len(goal))), np.zeros(len(starts))
        late, behind = np.full(len(starts), True), np.zeros(len(starts))
        for _ in range(4):
            delays[late] += behind[late]
            laps = self._laps(
                community.states(starts[late]), starts[late, -1], period + delays[late]
            )
            ends[late] = np.log(laps[:, community.inside])
            behind = (goal - ends) @ flow / (flow @ flow)
            matters = np.abs(behind) * length(flow) > 30 * _DIFFERENCE
            late = matters & (np.abs(behind) < period / 10)
            if not late.any():
                break
        return ends, delays

    def _laps(self, states: Floats, positions: Floats, periods: Floats) -> Floats:
        """Where each row of `states` is after its period."""
        problem = self.community.problem
        ends = np.empty_like(states)
        for state, position, period, end in zip(
            states, positions[:, None], periods, ends, strict=True
        ):
            restart(self._work, state, problem.system.closed)
            self._scalars["rtol"] = _RTOL
            self._scalars["step"] = period / 1000
            parameters = problem.parameters_at(position)
            if advance(problem.system.rates.address, self._work, parameters, period, end) != FINE:
                raise LostCurveError
        return ends


def _largest(matrix: Floats) -> Any:
    eigenvalues = np.linalg.eigvals(matrix)
    return eigenvalues[np.argmax(np.abs(eigenvalues))]
