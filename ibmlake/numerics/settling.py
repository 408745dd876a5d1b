"""Where a run has ended up: at an equilibrium, on a cycle, or not yet anywhere."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from ibmlake.errors import SimulationError
from ibmlake.numerics.coordinates import FLOOR
from ibmlake.numerics.integration import Leg, Outputs, Run, Trajectory
from ibmlake.numerics.stepping import RTOL
from ibmlake.numerics.system import Floats, System
from ibmlake.numerics.window import MAXIMUM, MINIMUM, TURNS

Outcome = Literal["equilibrium", "cycle", "unsettled"]

EXTINCT = 1e-6
"""Below this, a population counts as having reached a root at which it is zero."""
NEAR = 1e-3
"""The relative difference up to which two states, or two amplitudes, count as the same."""
# How far to look ahead, in lengths of the run, and how much irregular ranges may drift meanwhile
_LOOKS = ((1 / 20, 0.0), (1 / 2, 0.1), (4, 0.25))


def settle(
    system: System,
    state: Floats,
    legs: Iterable[Leg],
    times: Floats,
    *,
    window: tuple[float, float] | None = None,
    until_equilibrium: bool = False,
    outputs: Outputs | None = None,
    rtol: float = RTOL,
) -> tuple[Trajectory, Outcome, float]:
    """Like `integrate`, but also returns the outcome and the time that the solver reached.

    The outcome is judged by the last state and parameters, whatever the times and the window.
    `until_equilibrium` stops in the last leg, if its parameters are constant, once within a
    millionth of a stable root. That state then stands for the rest of the times and the window.
    """
    *earlier, last = legs
    run = Run(system, state, times, edges=window or (), outputs=outputs, rtol=rtol)
    for leg in earlier:
        run.enter(leg)
        run.proceed()
    run.enter(last)
    parameters = last.parameters_at(last.end)
    may_stop = until_equilibrium and (last.slopes is None or not last.slopes.any())
    pause_from = last.start if may_stop else math.inf
    while not run.proceed(pause_from):
        if stable_root(system, run.state, parameters, within=1e-6) is not None:
            reached = run.time
            run.rest()
            return run.trajectory(), "equilibrium", reached
        pause_from = run.time + (run.time - last.start) / 2

    trajectory = run.trajectory()
    duration = last.end - (earlier[0] if earlier else last).start
    if stable_root(system, trajectory.final, parameters) is not None:
        return trajectory, "equilibrium", last.end
    if duration > 0 and _keeps_oscillating(system, trajectory.final, parameters, duration):
        return trajectory, "cycle", last.end
    return trajectory, "unsettled", last.end


def stable_root(
    system: System, state: Floats, parameters: Floats, *, within: float = NEAR
) -> Floats | None:
    """The stable equilibrium `within` this relative distance of `state`, if there is one.

    Extinct populations count towards stability, since they may return. Absent ones, which are
    exactly zero, do not; nor does a variable whose rate is zero whatever the state.
    """
    root = np.array(state, dtype=float)
    change = system(root, parameters)
    present = np.flatnonzero((root != 0) | (change != 0))
    for _ in range(12):
        jacobian = _jacobian(system, root, parameters, change, present)
        if not np.isfinite(jacobian).all():
            return None
        moving = jacobian.any(axis=1) | (change[present] != 0)
        free, jacobian = present[moving], jacobian[moving][:, moving]
        try:
            correction = np.linalg.solve(jacobian, change[free])
        except np.linalg.LinAlgError:
            return None
        root[free] = np.maximum(root[free] - correction, 0)
        if not (abs(root - state) <= 0.1 * state + EXTINCT).all():
            return None
        if (abs(correction) <= 1e-8 * root[free] + 1e-14).all():
            break
        change = system(root, parameters)
    else:
        return None
    extinct = (root < 1e-13) & (state < EXTINCT)
    close = (extinct | (abs(root - state) <= within * root)).all()
    if close and (np.linalg.eigvals(jacobian).real < 0).all():
        return np.where(extinct, 0.0, root)
    return None


def _jacobian(
    system: System, state: Floats, parameters: Floats, change: Floats, present: Iterable[int]
) -> Floats:
    """By forward differences, which never leave the states that are possible."""
    rates, chosen = system.rates.compiled, list(present)
    parameters = np.ascontiguousarray(parameters, dtype=float)
    nudges = 3e-8 * np.maximum(state, 1e-3)
    nudged = state + np.diag(nudges)
    changes = np.zeros_like(nudged)
    for j in chosen:
        rates(nudged[j], parameters, changes[j])
    with np.errstate(invalid="ignore", over="ignore"):
        jacobian: Floats = ((changes - change).T / nudges)[chosen][:, chosen]
    return jacobian


def _keeps_oscillating(system: System, state: Floats, parameters: Floats, duration: float) -> bool:
    """Look beyond the run's end, and compare the ranges of four successive stretches.

    The stretches are lengthened until they hold enough swings to decide.
    """
    for share, irregularity in _LOOKS:
        length = share * duration
        run = Run(system, state, np.empty(0), edges=[length * k / 4 for k in range(5)])
        run.enter(Leg(0, length, parameters))
        before = run.logarithms
        try:
            run.proceed()
        except SimulationError:
            return False
        high, low = run.tallies[:, MAXIMUM], run.tallies[:, MINIMUM]
        top = high.max(axis=0)
        if ((top == FLOOR) & (run.logarithms > before)).any():
            return False  # a population is on its way back from below what a float can show
        dying = (top < EXTINCT) & (high[-1] < (1 - NEAR) * high[0])
        varying = (top - low.min(axis=0) > NEAR * top) & ~dying
        if not varying.any():
            return False
        turns = run.tallies[:, TURNS][:, varying].min(axis=0).max()
        if turns < 3:
            continue
        ranges = (high - low)[:, varying]
        ranges /= ranges.max(axis=0)
        if ranges.min() >= 1 - NEAR:
            return True
        trend = np.diff(ranges, axis=0)
        one_way = (trend > -NEAR / 4).all(axis=0) | (trend < NEAR / 4).all(axis=0)
        if one_way.all() and turns >= 10:
            return False
        # Irregular swings: the ranges go up and down, but must get nowhere.
        drift = abs(ranges[2:].max(axis=0) - ranges[:2].max(axis=0))
        if one_way.mean() <= 0.5 and drift.max() < irregularity:
            return True
    return False
