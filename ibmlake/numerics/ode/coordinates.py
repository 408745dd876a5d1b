"""The stepper's memory, and the coordinates in which it follows the state.

A closed variable is followed as its logarithm, so it may dip to any depth and recover. Any other
is followed as it is, and as a logarithm only while it is tiny. A variable that is zero stays
linear, and so stays exactly zero for as long as its rate is zero.

A workspace is a record of single numbers, `s`, followed by a table with a column per variable, `w`.
"""

import math
from typing import Any

import numpy as np

from ibmlake.numerics.jit.compiling import inlined
from ibmlake.numerics.ode.system import Floats

FLOOR = 1e-250
"""A deeper variable is shown as this, to the rates and to the caller. Its logarithm goes on."""
LOG_FLOOR = math.log(FLOOR)
TINY = 1e-6

SCALARS = np.dtype(
    [
        ("size", np.int64),
        ("stiff", np.int64),  # whether the Rosenbrock method is in use
        ("attempts", np.int64),  # steps tried in this span
        ("unreviewed", np.int64),  # steps since the method was chosen
        ("review_time", np.float64),  # when to choose it again, at the latest
        ("rtol", np.float64),
        ("span", np.float64),  # the length of the stretch being crossed
        ("time", np.float64),  # since the start of that stretch
        ("step", np.float64),  # the next step to try
        ("ideal", np.float64),  # the step that the last accepted error called for
        ("longest", np.float64),  # the longest step allowed
        ("radius", np.float64),  # the Jacobian's spectral radius, when last seen
        ("last_time", np.float64),  # where the last step began
        ("last_step", np.float64),
    ]
)
HEAD = len(SCALARS.names or ())

# The rows of the table. The Jacobian and two spare matrices follow them, from row SQUARES on.
CLOSED, LOGGED, STATE, NOW, BEFORE, TRIAL, PROBE, SLOPE, DRIFT, PIVOTS, STAGES = range(11)
DENSE = STAGES + 16
SQUARES = DENSE + 7


def scalars(work: Floats) -> Any:
    """The record `s`, as a view of the workspace."""
    return work[:HEAD].view(SCALARS)[0]


def place(w: Floats, index: int, value: float) -> None:
    """Give one variable a new value."""
    logged = w[CLOSED, index] != 0 and value > 0
    w[STATE, index] = value
    w[LOGGED, index] = logged
    w[NOW, index] = math.log(value) if logged else value


@inlined
def value_of(coordinate: float, logged: float) -> float:
    """The variable that a coordinate stands for."""
    if logged:
        return FLOOR if coordinate < LOG_FLOOR else math.exp(coordinate)
    return 0.0 if coordinate < 0 else coordinate


@inlined
def scale_of(w: Floats, index: int) -> float:
    """What a coordinate's error is measured against, so that all errors are relative."""
    size: float = max(abs(w[NOW, index]), abs(w[TRIAL, index]))
    # A logarithm of many digits cannot be held to the same absolute error.
    return max(1.0, size * 1e-4) if w[LOGGED, index] else max(size, TINY)


@inlined
def apply_ramp(p: Floats, ramp: Floats, time: float) -> None:
    """Move the parameters that change.

    For each, `ramp` holds its index, a line's first value and slope, and a cosine's amplitude,
    frequency and phase.
    """
    for k in range(0, len(ramp), 6):
        wave = ramp[k + 3] * math.cos(ramp[k + 4] * time + ramp[k + 5]) if ramp[k + 3] else 0.0
        p[int(ramp[k])] = ramp[k + 1] + ramp[k + 2] * time + wave


@inlined
def slope_at(
    rates: Any, p: Floats, ramp: Floats, w: Floats, time: float, state: int, out: int
) -> None:
    """Put in row `out` the coordinates' rates of change at the state in row `state`."""
    apply_ramp(p, ramp, time)
    rates(w[state], p, w[out])
    for i in range(w.shape[1]):
        if w[LOGGED, i]:
            w[out, i] *= 1 / w[state, i]  # the division need not wait for the rates


def choose_coordinates(s: Any, w: Floats) -> None:
    """Follow open variables as logarithms while they are tiny, unless an inflow swamps them."""
    for i in range(w.shape[1]):
        value = w[STATE, i]
        if w[LOGGED, i]:
            if value > 10 * TINY and not w[CLOSED, i]:
                _make_linear(w, i)
        elif 0 < value < TINY and abs(w[SLOPE, i]) * s.step < 100 * value:
            w[LOGGED, i] = True
            w[NOW, i] = math.log(value)
            w[SLOPE, i] /= value


def drop_logarithms(w: Floats) -> bool:
    """Follow every open variable as it is, and say whether that changed anything.

    A logarithm cannot follow a tiny variable whose inflow suddenly begins.
    """
    changed = False
    for i in range(w.shape[1]):
        if w[LOGGED, i] and not w[CLOSED, i]:
            _make_linear(w, i)
            changed = True
    return changed


def _make_linear(w: Floats, index: int) -> None:
    w[LOGGED, index] = False
    w[NOW, index] = w[STATE, index]
    w[SLOPE, index] *= w[STATE, index]
