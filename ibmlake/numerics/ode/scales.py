"""The sizes and rates that the equations themselves set, for tolerances that have no unit.

Neither 1 nor the start can stand for a variable's size: the first depends on the unit, and the
second is the user's to move. But a per-capita rate, drawn against a variable on log-log axes, is
straight wherever one term outweighs the others. It bends at a carrying capacity, a half-saturation
constant or a break-even density, and those bends give the size.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import types

from ibmlake.numerics.jit.compiling import kernel
from ibmlake.numerics.jit.machine import VECTOR, rates_at
from ibmlake.numerics.ode.system import Floats, System

_GRID = np.arange(-50, 50) + 0.37  # logarithms; the offset avoids round numbers, which may be roots
_TRACE = 1e-150  # so rare that its own bends lie off the grid
_HALF_A_BEND = 0.2
_MATRIX = types.float64[:, ::1]


def sizes(
    system: System, start: Floats, parameters: Floats, variables: Iterable[int], *, least: bool
) -> Floats:
    """A positive size for each variable, over the parameter vectors in the rows of `parameters`.

    It is the middle one of the variable's bends, or with `least` the first, below which it has no
    effect on any rate. Those that have bends while all others are rare come first, and then those
    that depend on them. Only `variables` are scanned. The others stay at their start, which is also
    the size of whatever has no bend, or 1 if that is zero.
    """
    found = np.where(start > 0, start, 1.0)
    # `least` sets thresholds, so its grid moves with the unit. A search only needs a rough size.
    shifts = np.log(found) % 1 if least else np.zeros(len(start))
    state, waiting = np.array(start, dtype=float), np.array(sorted(variables), dtype=np.int64)
    state[waiting] = _TRACE
    while len(waiting):
        grids = np.exp(_GRID + shifts[waiting, None])
        bends = np.zeros(grids.shape)
        for row in parameters:
            _add_bends(system.rates.address, state, np.array(row), waiting, grids, bends)
        passed = bends.cumsum(axis=1) / len(parameters)
        bent = passed[:, -1] > _HALF_A_BEND
        if not bent.any():
            break
        places = (passed >= (_HALF_A_BEND if least else passed[:, -1:] / 2)).argmax(axis=1)
        found[waiting[bent]] = state[waiting[bent]] = grids[bent, places[bent]]
        waiting = waiting[~bent]
    return found


def eigenvalues_with_rates(jacobians: Floats, rates: Floats) -> tuple[Any, Floats]:
    """Each matrix's eigenvalues, largest real part first, and the rate to measure each against.

    `rates` has one for each row of each matrix. An eigenvalue gets the mean of those that take
    part in its mode, so that a fast variable does not hide the sign of a slow one's eigenvalue.
    """
    values, right = np.linalg.eig(np.nan_to_num(jacobians))
    shares = np.abs(np.linalg.pinv(right).swapaxes(-1, -2) * right) + 1e-300
    means = (shares * rates[..., None]).sum(axis=-2) / shares.sum(axis=-2)
    order = np.argsort(-values, axis=-1)
    return np.take_along_axis(values, order, -1), np.take_along_axis(means, order, -1)


@kernel(types.void(types.int64, VECTOR, VECTOR, types.int64[::1], _MATRIX, _MATRIX))
def _add_bends(
    address: int, state: Floats, parameters: Floats, variables: Any, grids: Floats, bends: Floats
) -> None:
    """Move each variable along its grid, and add up how much the per-capita rates bend there."""
    rates, growth = rates_at(address), np.zeros((grids.shape[1], len(state)))
    for row in range(len(variables)):
        moved = state.copy()
        for k in range(grids.shape[1]):
            moved[variables[row]] = grids[row, k]
            rates(moved, parameters, growth[k])
            for i in range(len(state)):
                growth[k, i] /= moved[i]
        for k in range(1, grids.shape[1] - 1):
            for i in range(len(state)):
                # A power law gives a ratio of 1, and a change of sign a negative one.
                ratio = (growth[k - 1, i] / growth[k, i]) * (growth[k + 1, i] / growth[k, i])
                if math.isfinite(ratio):
                    bends[row, k] += abs(ratio - 1) / (abs(ratio) + 1)
