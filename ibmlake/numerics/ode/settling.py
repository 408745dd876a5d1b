"""Where a run has ended up: at an equilibrium, on a cycle, or not yet anywhere."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ibmlake.errors import SimulationError
from ibmlake.numerics.ode.coordinates import FLOOR
from ibmlake.numerics.ode.integration import Leg, Outputs, Run, Trajectory
from ibmlake.numerics.ode.scales import eigenvalues_with_rates, sizes
from ibmlake.numerics.ode.stepping import RTOL
from ibmlake.numerics.ode.system import Flags, Floats, System
from ibmlake.numerics.ode.window import MAXIMUM, MINIMUM, TURNS

Outcome = Literal["equilibrium", "cycle", "unsettled"]

EXTINCT = 1e-6
"""A population is extinct below this share of the least size at which it affects any rate."""
NEAR = 1e-3
"""The relative difference up to which two states, or two amplitudes, count as the same."""
# How far to look ahead, in lengths of the run, and how much irregular ranges may drift meanwhile
_LOOKS = ((1 / 20, 0.0), (1 / 2, 0.1), (4, 0.25))
_PHASES = 24  # moments in each period at which a driven run is compared with itself
_LONGEST_REPEAT = 4  # periods
_NOISE = 1e-7  # the relative error of a forward difference


class Ending(NamedTuple):
    """A solution, its outcome, the time that the solver reached, and what has died out."""

    trajectory: Trajectory
    outcome: Outcome
    reached: float
    extinct: Flags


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
    period: float | None = None,
) -> Ending:
    """Like `integrate`, but also judges what the run has settled on.

    The outcome is judged by the last state and parameters, whatever the times and the window.
    `until_equilibrium` stops in the last leg, if its parameters are constant, once within a
    millionth of a stable root. That state then stands for the rest of the times and the window.

    If what drives the system repeats with a `period`, the last parameters say nothing. The run has
    then settled if it repeats itself too.
    """
    *earlier, last = legs
    duration = last.end - (earlier[0] if earlier else last).start
    probes = last.end - _looking_back(period, duration) if period else np.empty(0)
    recorded = np.union1d(times, probes) if period else times
    run = Run(system, state, recorded, edges=window or (), outputs=outputs, rtol=rtol)
    for leg in earlier:
        run.enter(leg)
        run.proceed()
    run.enter(last)
    parameters = last.parameters_at(last.end)
    may_stop = until_equilibrium and not len(last.ramp) and not period
    pause_from = last.start if may_stop else math.inf
    scale = _least_sizes(system, np.array(state, dtype=float), run.state, parameters)
    while not run.proceed(pause_from, 1e-3 * EXTINCT * scale):
        if stable_root(system, run.state, parameters, scale, within=1e-6) is not None:
            reached = run.time
            run.rest()
            return Ending(run.trajectory(), "equilibrium", reached, run.state < EXTINCT * scale)
        pause_from = run.time + (run.time - last.start) / 2

    trajectory = run.trajectory()
    final, still = trajectory.final, not (period or last.waves)
    if period:
        probed, asked = (
            trajectory.states[recorded.searchsorted(probes)],
            recorded.searchsorted(times),
        )
        trajectory = replace(
            trajectory, states=trajectory.states[asked], outputs=trajectory.outputs[asked]
        )
        if ending := _repeating(probed, scale):
            return Ending(trajectory, ending[0], last.end, ending[1])
    if still and stable_root(system, final, parameters, scale) is not None:
        return Ending(trajectory, "equilibrium", last.end, final < EXTINCT * scale)
    looks = still and duration > 0
    peaks = _lasting_peaks(system, final, parameters, duration, scale) if looks else None
    if peaks is not None:
        return Ending(trajectory, "cycle", last.end, peaks < EXTINCT * scale)
    highest = np.maximum(final, trajectory.maximum[: len(final)]) if window else final
    return Ending(trajectory, "unsettled", last.end, highest < EXTINCT * scale)


def _looking_back(period: float, duration: float) -> Floats:
    """How long before the end each moment of the last whole periods lies, the latest first.

    They come a little early, so that round-off cannot put one on either side of a jump.
    """
    periods = min(int(duration / period + 1e-9), 3 * _LONGEST_REPEAT)
    return period * (np.arange(periods * _PHASES) / _PHASES + 1e-6)


def _repeating(probed: Floats, scale: Floats) -> tuple[Outcome, Flags] | None:
    """The outcome and what is extinct, if the states at the moments of `_looking_back` repeat.

    They do if two successive stretches of one or a few periods are all but equal, or if the
    differences between three shrink so fast that all those still to come add up to little.
    """
    for length in range(_PHASES, _PHASES * _LONGEST_REPEAT + 1, _PHASES):
        count = min(len(probed) // length, 3)
        if count < 2:
            return None
        stretches = probed[: count * length].reshape(count, length, -1)
        top = stretches[0].max(axis=0)
        extinct = top < EXTINCT * scale
        counted = (top > 0) & ~(extinct & (top <= stretches[1].max(axis=0)))
        gaps = np.abs(np.diff(stretches, axis=0)).max(axis=1)[:, counted] / top[counted]
        shrinking = 1 - gaps[0] / np.maximum(gaps[-1], FLOOR)
        if (gaps[0] <= np.maximum(1e-3, shrinking) * NEAR).all():
            swings = np.ptp(stretches[0], axis=0) > NEAR * top
            return "cycle" if (swings & counted).any() else "equilibrium", extinct
    return None


def stable_root(
    system: System,
    state: Floats,
    parameters: Floats,
    scale: Floats | None = None,
    *,
    within: float = NEAR,
) -> Floats | None:
    """The stable equilibrium `within` this relative distance of `state`, if there is one.

    Extinct populations count towards stability, since they may return. Absent ones, which are
    exactly zero, do not; nor does a variable whose rate is zero whatever the state, or a total that
    is conserved. `scale` has each variable's least size, if that is known already.
    """
    root = np.array(state, dtype=float)
    scale = _least_sizes(system, root, root, parameters) if scale is None else scale
    units = np.maximum(root, 1e-3 * scale)
    change = system(root, parameters)
    present = np.flatnonzero((root != 0) | (change != 0))
    for _ in range(12):
        jacobian = _jacobian(system, root, parameters, change, present, units)
        if not np.isfinite(jacobian).all():
            return None
        moving = jacobian.any(axis=1) | (change[present] != 0)
        free, jacobian = present[moving], jacobian[moving][:, moving]
        rates = np.abs(jacobian).max(axis=1, initial=0)
        if not rates.all():
            return None
        # Least squares, because a conserved total makes the Jacobian singular.
        matrix, side = jacobian / rates[:, None], change[free] / units[free] / rates
        step = np.linalg.lstsq(matrix, side, rcond=_NOISE)[0]
        root[free] = np.maximum(root[free] - step * units[free], 0)
        if not (abs(root - state) <= 0.1 * state + EXTINCT * scale).all():
            return None
        if (abs(step) * units[free] <= 1e-8 * root[free] + 1e-14 * scale[free]).all():
            break
        change = system(root, parameters)
    else:
        return None
    extinct = (root < 1e-13 * scale) & (state < EXTINCT * scale)
    close = (extinct | (abs(root - state) <= within * root)).all()
    if not close or (abs(matrix @ step - side) > 1e-13).any():
        return None
    if np.linalg.eigvals(jacobian).real.max(initial=-1) >= 0:
        eigenvalues, rates = eigenvalues_with_rates(jacobian, rates)
        if (eigenvalues.real > _NOISE * rates).any():
            return None
    return np.where(extinct, 0.0, root)


def _least_sizes(system: System, start: Floats, state: Floats, parameters: Floats) -> Floats:
    """The sizes below which the variables affect no rate. Events may have led to `state`."""
    start = np.maximum(start, state)
    taking_part = np.flatnonzero((start > 0) | ~np.asarray(system.closed)).tolist()
    return sizes(system, start, np.array([parameters], dtype=float), taking_part, least=True)


def _jacobian(
    system: System,
    state: Floats,
    parameters: Floats,
    change: Floats,
    present: Iterable[int],
    units: Floats,
) -> Floats:
    """Of the variables in these `units`, by forward differences, which never go below zero."""
    rates, chosen = system.rates.compiled, list(present)
    parameters = np.ascontiguousarray(parameters, dtype=float)
    nudged = state + np.diag(3e-8 * units)
    changes = np.zeros_like(nudged)
    for j in chosen:
        rates(nudged[j], parameters, changes[j])
    with np.errstate(invalid="ignore", over="ignore"):
        jacobian: Floats = ((changes - change) / (3e-8 * units)).T[chosen][:, chosen]
    return jacobian


def _lasting_peaks(
    system: System, state: Floats, parameters: Floats, duration: float, scale: Floats
) -> Floats | None:
    """Each variable's highest value in a lasting oscillation, or None if there is none.

    It looks beyond the run's end, and compares the ranges of four successive stretches. They are
    lengthened until they hold enough swings to decide.
    """
    for share, irregularity in _LOOKS:
        length = share * duration
        run = Run(system, state, np.empty(0), edges=[length * k / 4 for k in range(5)])
        run.enter(Leg(0, length, parameters))
        before = run.logarithms
        try:
            run.proceed()
        except SimulationError:
            return None
        high, low = run.tallies[:, MAXIMUM], run.tallies[:, MINIMUM]
        top: Floats = high.max(axis=0)
        if ((top == FLOOR) & (run.logarithms > before)).any():
            return None  # a population is on its way back from below what a float can show
        dying = (top < EXTINCT * scale) & (high[-1] < (1 - NEAR) * high[0])
        varying = (top - low.min(axis=0) > NEAR * top) & ~dying
        if not varying.any():
            return None
        turns = run.tallies[:, TURNS][:, varying].min(axis=0).max()
        if turns < 3:
            continue
        ranges = (high - low)[:, varying]
        ranges /= ranges.max(axis=0)
        if ranges.min() >= 1 - NEAR:
            return top
        trend = np.diff(ranges, axis=0)
        one_way = (trend > -NEAR / 4).all(axis=0) | (trend < NEAR / 4).all(axis=0)
        if one_way.all() and turns >= 10:
            return None
        # Irregular swings: the ranges go up and down, but must get nowhere.
        drift = abs(ranges[2:].max(axis=0) - ranges[:2].max(axis=0))
        if one_way.mean() <= 0.5 and drift.max() < irregularity:
            return top
    return None
