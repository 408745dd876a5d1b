"""Time-weighted statistics and extremes of a solution, gathered step by step.

A tally has one row per statistic, and one column per variable and then per output.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial

from ibmlake.numerics.jit.compiling import inlined
from ibmlake.numerics.ode.coordinates import apply_ramp
from ibmlake.numerics.ode.methods import interpolate
from ibmlake.numerics.ode.system import Floats

WEIGHT, MEAN, SCATTER, MINIMUM, MAXIMUM, TURNS = range(6)

# Gauss-Lobatto quadrature on [-1, 1], and the polynomial through its nodes.
POINTS = 8
_LEGENDRE = legendre.Legendre.basis(POINTS - 1)
_NODES = np.concatenate([[-1.0], _LEGENDRE.deriv().roots().real, [1.0]])
_SHARES = 1 / (POINTS * (POINTS - 1) * _LEGENDRE(_NODES) ** 2)
_TO_SLOPE = polynomial.polyder(np.linalg.inv(polynomial.polyvander(_NODES, POINTS - 1)))


def empty_tallies(count: int, columns: int) -> Floats:
    """`count` tallies of nothing yet."""
    tallies = np.zeros((count, TURNS + 1, columns))
    tallies[:, MINIMUM] = np.inf
    tallies[:, MAXIMUM] = -np.inf
    return tallies


@inlined
def observe(
    outputs: Any, p: Floats, ramp: Floats, s: Any, w: Floats, time: float, out: Floats
) -> None:
    """The state, and after it any outputs, at a time within the step just taken."""
    size = w.shape[1]
    interpolate(s, w, time, out)
    if len(out) > size:
        apply_ramp(p, ramp, time)
        outputs(out[:size], p, out[size:])


def gather(
    outputs: Any,
    p: Floats,
    ramp: Floats,
    s: Any,
    w: Floats,
    start: float,
    end: float,
    tally: Floats,
    samples: Floats,
    slope: Floats,
) -> None:
    """Add to `tally` the part of the last step that lies between `start` and `end`.

    `samples` (POINTS + 1 rows like the tally's) and `slope` (POINTS long) are scratch space.
    """
    length = end - start
    while start < end:
        stop = min(start + length, end)
        half = (stop - start) / 2
        for k in range(POINTS):
            observe(outputs, p, ramp, s, w, start + half * (1 + _NODES[k]), samples[k])
        if half > 1e-6 * s.last_step + 1e-12 * stop and _too_steep(samples, tally):
            length = half
            continue
        for i in range(tally.shape[1]):
            if not _add_samples(samples, i, stop - start, tally):
                continue
            _fit_slope(samples, i, slope)
            for k in range(POINTS - 1):
                if (_evaluate(slope, _NODES[k]) > 0) != (_evaluate(slope, _NODES[k + 1]) > 0):
                    turn = start + half * (1 + _root(slope, _NODES[k], _NODES[k + 1]))
                    observe(outputs, p, ramp, s, w, turn, samples[POINTS])
                    _add_extreme(samples[POINTS, i], i, tally)
                    tally[TURNS, i] += 1
        start, length = stop, 3 * half


@inlined
def _range(samples: Floats, i: int) -> tuple[float, float]:
    low = high = samples[0, i]
    for k in range(1, POINTS):
        low, high = min(low, samples[k, i]), max(high, samples[k, i])
    return low, high


def _too_steep(samples: Floats, tally: Floats) -> bool:
    """Whether a variable that still counts changes by more than a polynomial can follow.

    One step of a logarithm may span hundreds of powers of ten.
    """
    for i in range(tally.shape[1]):
        low, high = _range(samples, i)
        if 0 < 20 * low < high and high > 1e-10 * tally[MAXIMUM, i]:
            return True
    return False


def _add_samples(samples: Floats, i: int, duration: float, tally: Floats) -> bool:
    """Merge one column into the tally, and say whether it varies by more than round-off."""
    first = samples[0, i]
    offset = scatter = 0.0
    for k in range(POINTS):
        offset += _SHARES[k] * (samples[k, i] - first)
    for k in range(POINTS):
        scatter += _SHARES[k] * (samples[k, i] - first - offset) ** 2
    earlier = tally[WEIGHT, i]
    share = duration / (earlier + duration)
    shift = first + offset - tally[MEAN, i]
    tally[WEIGHT, i] += duration
    tally[MEAN, i] += shift * share
    tally[SCATTER, i] += scatter * duration + earlier * share * shift * shift
    low, high = _range(samples, i)
    _add_extreme(low, i, tally)
    _add_extreme(high, i, tally)
    return high - low > 1e-11 * abs(high)


def _add_extreme(value: float, i: int, tally: Floats) -> None:
    tally[MINIMUM, i] = min(tally[MINIMUM, i], value)
    tally[MAXIMUM, i] = max(tally[MAXIMUM, i], value)


def _fit_slope(samples: Floats, i: int, slope: Floats) -> None:
    for power in range(POINTS - 1):
        total = 0.0
        for k in range(1, POINTS):
            total += _TO_SLOPE[power, k] * (samples[k, i] - samples[0, i])
        slope[power] = total


@inlined
def _evaluate(coefficients: Floats, x: float) -> float:
    total = 0.0
    for power in range(POINTS - 2, -1, -1):
        total = total * x + coefficients[power]
    return total


def _root(coefficients: Floats, left: float, right: float) -> float:
    """By bisection. A turn found to 1e-5 gives its extreme to 1e-10."""
    positive = _evaluate(coefficients, left) > 0
    while right - left > 1e-5:
        middle = (left + right) / 2
        if (_evaluate(coefficients, middle) > 0) == positive:
            left = middle
        else:
            right = middle
    return left
