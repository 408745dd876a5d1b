"""Steps a `System` with error control, in compiled code that allocates nothing.

It uses an explicit method (DOP853) while accuracy limits the step, and a Rosenbrock method
(Rodas5P) while stiffness would. The same calls always give the same bits.
"""

import math
from typing import Any

import numpy as np
from numba import types

from ibmlake.numerics.jit.compiling import kernel
from ibmlake.numerics.jit.machine import VECTOR, rates_at
from ibmlake.numerics.ode.coordinates import (
    BEFORE,
    CLOSED,
    HEAD,
    LOGGED,
    NOW,
    PROBE,
    SLOPE,
    SQUARES,
    STATE,
    TINY,
    TRIAL,
    choose_coordinates,
    drop_logarithms,
    place,
    scalars,
    slope_at,
    value_of,
)
from ibmlake.numerics.ode.matrices import spectral_radius, unstable_rate
from ibmlake.numerics.ode.methods import differentiate, explicit_trial, stiff_trial
from ibmlake.numerics.ode.system import Flags, Floats

RTOL = 1e-8
STEP_LIMIT = 2_000_000
FINE, NOT_FINITE, STALLED, NEGATIVE, TOO_MANY_STEPS, RAISED = range(6)

_CAUSES = {
    NOT_FINITE: "a rate of change is not a finite number",
    STALLED: "the step size fell to nothing: a variable grows without bound, "
    "or a rate jumps or is not defined",
    NEGATIVE: "the rates drive a variable below zero",
    TOO_MANY_STEPS: f"{STEP_LIMIT:,} steps were not enough: the changes are too fast for so long "
    "a run, or a rate keeps jumping",
    RAISED: "the rates raised an error, as they do for an index that is out of bounds",
}


def failure(status: int) -> str:
    """The cause of a status other than 0, in words."""
    return _CAUSES[status]


def workspace(size: int) -> Floats:
    """The stepper's memory for a system of `size` variables. `restart` it before use."""
    work = np.zeros(HEAD + (SQUARES + 3 * size) * size)
    scalars(work)["size"] = size
    return work


@kernel(types.void(VECTOR, VECTOR, types.boolean[::1]), _nrt=False)
def restart(work: Floats, state: Floats, closed: Flags) -> None:
    """Begin at `state`, and forget everything earlier."""
    for i in range(1, len(work)):  # all but the size
        work[i] = 0.0
    s = scalars(work)
    w = work[HEAD:].reshape((-1, s["size"]))
    s.rtol = RTOL
    s.step = 0.01
    s.longest = math.inf
    for i in range(len(state)):
        w[CLOSED, i] = closed[i]
        place(w, i, state[i])


@kernel(types.int64(types.int64, VECTOR, VECTOR, types.float64, VECTOR), _nrt=False)
def advance(
    address: int, work: Floats, parameters: Floats, duration: float, state_out: Floats
) -> int:
    """Go on for `duration` with the rates at `address`. Returns 0, or a status for `failure`."""
    rates, s = rates_at(address), scalars(work)
    w = work[HEAD:].reshape((-1, s["size"]))
    begin_span(s, duration)
    status = FINE
    while status == FINE and s.time < s.span:
        status = take_step(rates, parameters, work[:0], s, w)
    for i in range(len(state_out)):
        state_out[i] = w[STATE, i]
    return status


def begin_span(s: Any, duration: float) -> None:
    """Start a stretch of time that the steps may not overshoot."""
    s.span = duration
    s.time = 0.0
    s.attempts = 0
    s.ideal = 0.0
    _schedule_review(s)


def take_step(rates: Any, p: Floats, ramp: Floats, s: Any, w: Floats) -> int:
    """Take one step that meets the tolerance, and return the status."""
    slope_at(rates, p, ramp, w, s.time, STATE, SLOPE)
    for i in range(w.shape[1]):
        if not math.isfinite(w[SLOPE, i]):
            return NOT_FINITE
        if w[STATE, i] == 0 and w[SLOPE, i] * s.span < -s.rtol * TINY:
            return NEGATIVE
    choose_coordinates(s, w)
    review = s.unreviewed >= 16 or (s.stiff and s.time >= s.review_time)
    stale = True  # the Jacobian
    growth = 8.0
    while s.attempts < STEP_LIMIT:
        s.attempts += 1
        if stale and (review or s.stiff):
            differentiate(rates, p, ramp, s, w)
            stale = False
        if review:
            _choose_method(s, w)
            review = False

        remaining = s.span - s.time
        pieces = np.ceil(remaining / min(s.step, s.longest))  # equal ones leave no sliver
        h = remaining / pieces
        if s.stiff:
            error = stiff_trial(rates, p, ramp, s, w, h)
        else:
            error = explicit_trial(rates, p, ramp, s, w, h)
        status = _check_trial(s, w)
        if status != FINE or math.isnan(error):
            error = math.inf
        _choose_step(s, h, error, growth)
        if error <= 1:
            _accept(s, w, h, s.span if pieces == 1 else s.time + h)
            return FINE

        growth = 1.0
        if h < 1e-10 * s.span and drop_logarithms(w):
            stale = True
        elif h < 1e-15 * s.time or h < 1e-100:
            return STALLED if status == FINE else status
    return TOO_MANY_STEPS


def _check_trial(s: Any, w: Floats) -> int:
    for i in range(w.shape[1]):
        if not w[TRIAL, i] < (690 if w[LOGGED, i] else 1e300):
            return STALLED
        if w[TRIAL, i] < -s.rtol * TINY and not w[LOGGED, i]:
            return NEGATIVE
    return FINE


def _choose_step(s: Any, h: float, error: float, growth: float) -> None:
    """The next step, from this one's error.

    To spare rejections, a shrinking trend is extrapolated (after Gustafsson), and the explicit
    method's erratic estimate is not trusted with a sudden rise.
    """
    ideal = h * 0.85 * (error ** (-1 / 5) if s.stiff else error ** (-1 / 8))
    step = ideal
    if error <= 1:
        if ideal < s.ideal:
            step *= max(ideal / s.ideal, 0.7)
        elif s.ideal > 0 and not s.stiff:
            step = min(ideal, 1.1 * s.ideal)
        s.ideal = ideal
    s.step = min(max(step, 0.2 * h), growth * h)


def _accept(s: Any, w: Floats, h: float, time: float) -> None:
    s.last_time, s.last_step, s.time = s.time, h, time
    s.unreviewed += 1
    for i in range(w.shape[1]):
        w[BEFORE, i] = w[NOW, i]
        w[STATE, i] = value_of(w[TRIAL, i], w[LOGGED, i])
        w[NOW, i] = w[TRIAL, i] if w[LOGGED, i] else w[STATE, i]


def _choose_method(s: Any, w: Floats) -> None:
    """Use the Rosenbrock method where the step is long beside the fastest time scale."""
    size = w.shape[1]
    jacobian, spares = w[SQUARES : SQUARES + size], w[SQUARES + size :]
    s.radius = spectral_radius(jacobian, w[PROBE], w[TRIAL])
    s.stiff = 3 < min(s.step, s.span) * s.radius < math.inf
    s.longest = math.inf
    if s.stiff:
        # Long implicit steps damp even a growing mode. The run would then rest on an unstable
        # equilibrium, for instance after a slow passage through a Hopf point.
        rate = unstable_rate(jacobian, s.radius, s.span, spares[:size], spares[size:])
        if rate > 0:
            s.longest = 1 / rate
    s.unreviewed = 0
    _schedule_review(s)


def _schedule_review(s: Any) -> None:
    s.review_time = s.time + max(s.span / 32, 100 / s.radius)
