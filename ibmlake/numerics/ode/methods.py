"""One trial step by either method, and the polynomial that fills it in.

A trial starts from rows NOW and SLOPE, leaves its result in row TRIAL, and returns its estimated
error as a multiple of the tolerance.
"""

import math
from typing import Any

from ibmlake.numerics.jit.compiling import inlined
from ibmlake.numerics.ode.coordinates import (
    BEFORE,
    DENSE,
    DRIFT,
    LOGGED,
    NOW,
    PIVOTS,
    PROBE,
    SLOPE,
    SQUARES,
    STAGES,
    STATE,
    TINY,
    TRIAL,
    scale_of,
    slope_at,
    value_of,
)
from ibmlake.numerics.ode.matrices import factorise, solve
from ibmlake.numerics.ode.system import Floats
from ibmlake.numerics.ode.tableaux import (
    EXPLICIT_A,
    EXPLICIT_DENSE,
    EXPLICIT_ERRORS,
    EXPLICIT_TIMES,
    STIFF_A,
    STIFF_C,
    STIFF_DENSE,
    STIFF_DRIFT,
    STIFF_GAMMA,
    STIFF_TIMES,
)

NUDGE = 3e-8  # the relative change in a finite difference


def explicit_trial(rates: Any, p: Floats, ramp: Floats, s: Any, w: Floats, h: float) -> float:
    """A step of DOP853."""
    size = w.shape[1]
    for i in range(size):
        w[STAGES, i] = w[SLOPE, i]
    for stage in range(1, 12):
        _stage_state(w, NOW, EXPLICIT_A[stage], stage, h)
        slope_at(rates, p, ramp, w, s.time + EXPLICIT_TIMES[stage] * h, PROBE, STAGES + stage)
    fifth = third = 0.0
    for i in range(size):
        w[TRIAL, i] = w[NOW, i] + h * _blend(w, i, EXPLICIT_A[12], 12)
        scale = scale_of(w, i)
        fifth += (_blend(w, i, EXPLICIT_ERRORS[0], 12) / scale) ** 2
        third += (_blend(w, i, EXPLICIT_ERRORS[1], 12) / scale) ** 2
    if fifth == 0:
        return 0.0
    error: float = h * fifth / math.sqrt((fifth + 0.01 * third) * size) / s.rtol
    return error


def stiff_trial(rates: Any, p: Floats, ramp: Floats, s: Any, w: Floats, h: float) -> float:
    """A step of Rodas5P, after `differentiate`."""
    size = w.shape[1]
    jacobian, factors = w[SQUARES:], w[SQUARES + size : SQUARES + 2 * size]
    for i in range(size):
        for j in range(size):
            factors[i, j] = -jacobian[i, j]
        factors[i, i] += 1 / (STIFF_GAMMA * h)
        w[STAGES, i] = w[SLOPE, i]
    factorise(factors, w[PIVOTS])
    for stage in range(8):
        row = STAGES + stage
        if stage:
            _stage_state(w, NOW, STIFF_A[stage], stage, 1.0)
            slope_at(rates, p, ramp, w, s.time + STIFF_TIMES[stage] * h, PROBE, row)
        for i in range(size):
            earlier = _blend(w, i, STIFF_C[stage], stage)
            w[row, i] += earlier / h + h * STIFF_DRIFT[stage] * w[DRIFT, i]
        solve(factors, w[PIVOTS], w[row])
    total = 0.0
    for i in range(size):
        w[TRIAL, i] = w[NOW, i] + _blend(w, i, STIFF_A[8], 8)
        total += (w[STAGES + 7, i] / scale_of(w, i)) ** 2
    # The estimate is that of the embedded method of lower order. A tenth of it makes this
    # method about as accurate as the explicit one.
    error: float = 0.1 * math.sqrt(total / size) / s.rtol
    return error


def differentiate(rates: Any, p: Floats, ramp: Floats, s: Any, w: Floats) -> None:
    """Find the Jacobian, and in row DRIFT the slope's change with time."""
    size = w.shape[1]
    jacobian = w[SQUARES:]
    for i in range(size):
        w[PROBE, i] = w[STATE, i]
        w[DRIFT, i] = 0.0
    for j in range(size):
        value = w[STATE, j]
        if value == 0 and w[SLOPE, j] == 0:
            # An empty column keeps an absent variable out of the pivoting, whose round-off
            # would seed it.
            for i in range(size):
                jacobian[i, j] = 0.0
            continue
        w[PROBE, j] += NUDGE * (value if w[LOGGED, j] else max(value, TINY))
        per_change = (value if w[LOGGED, j] else 1.0) / (w[PROBE, j] - value)
        slope_at(rates, p, ramp, w, s.time, PROBE, TRIAL)
        for i in range(size):
            jacobian[i, j] = (w[TRIAL, i] - w[SLOPE, i]) * per_change
        w[PROBE, j] = value
    if len(ramp):
        later = s.time + NUDGE * s.span
        slope_at(rates, p, ramp, w, later, PROBE, TRIAL)
        for i in range(size):
            w[DRIFT, i] = (w[TRIAL, i] - w[SLOPE, i]) / (later - s.time)


def prepare_dense(rates: Any, p: Floats, ramp: Floats, s: Any, w: Floats) -> None:
    """Fit the polynomial of the step just taken. Later steps are not affected."""
    h = s.last_step
    if not s.stiff:
        for stage in range(12, 16):
            _stage_state(w, BEFORE, EXPLICIT_A[stage], stage, h)
            time = s.last_time + EXPLICIT_TIMES[stage] * h
            slope_at(rates, p, ramp, w, time, PROBE, STAGES + stage)
    for i in range(w.shape[1]):
        change = w[NOW, i] - w[BEFORE, i]
        w[DENSE, i] = change
        if s.stiff:
            for k in range(6):
                w[DENSE + 1 + k, i] = _blend(w, i, STIFF_DENSE[k], 8) if k < 3 else 0.0
        else:
            w[DENSE + 1, i] = h * w[STAGES, i] - change
            w[DENSE + 2, i] = 2 * change - h * (w[STAGES, i] + w[STAGES + 12, i])
            for k in range(4):
                w[DENSE + 3 + k, i] = h * _blend(w, i, EXPLICIT_DENSE[k], 16)


@inlined
def interpolate(s: Any, w: Floats, time: float, out: Floats) -> None:
    """The state at a time within the step just taken, after `prepare_dense`."""
    x = (time - s.last_time) / s.last_step
    for i in range(w.shape[1]):
        change = 0.0
        for k in range(6, -1, -1):
            change = (change + w[DENSE + k, i]) * (1 - x if k % 2 else x)
        out[i] = value_of(w[BEFORE, i] + change, w[LOGGED, i])


@inlined
def _blend(w: Floats, index: int, weights: Floats, stages: int) -> float:
    total = 0.0
    for stage in range(stages):
        total += weights[stage] * w[STAGES + stage, index]
    return total


@inlined
def _stage_state(w: Floats, start: int, weights: Floats, stages: int, h: float) -> None:
    for i in range(w.shape[1]):
        w[PROBE, i] = value_of(w[start, i] + h * _blend(w, i, weights, stages), w[LOGGED, i])
