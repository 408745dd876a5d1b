"""Systems for the bifurcation tests, with their parameters by name."""

import math
from functools import cache

import numpy as np

from ibmlake.numerics.bifurcation.problem import Axis, Problem
from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.jit.machine import RATES
from ibmlake.numerics.ode.system import System
from tests.published import MODELS, system_of, vectors

LAKE = {"T0": 3.0, "h_M": 0.2, "z": 0.0, "K": 50.0, "r": 0.1, "r_T": 0.1, "immigration": 0.0}


def lake_rates(state, p, out):
    density, turbidity = state[0] / p[3], state[1]
    stress = (turbidity / math.exp(0.5 * p[2])) ** 4
    out[0] = p[4] * state[0] * (1 - density * (1 + stress)) + p[6] * p[3]
    out[1] = p[5] * turbidity * (1 - turbidity * (p[1] + density) / (p[0] * p[1]))


@cache
def compiled(rates, size):
    return System(Kernel(rates, RATES), np.zeros(size, dtype=bool))


def axes(names, ranges):
    return tuple(
        Axis(tuple(names.index(key) for key in keys.split()), *span)
        for keys, span in ranges.items()
    )


def lake(ranges, start=(10, 0.5), lasting=(1,), **given):
    """Plants and turbidity."""
    values = np.array(list((LAKE | given).values()), dtype=float)
    start = np.array(start, dtype=float)
    return Problem(
        compiled(lake_rates, 2), start, values, axes(list(LAKE), ranges), frozenset(lasting)
    )


def plankton(name, ranges, given=None):
    """A published model. A key of `ranges` is one name, or several that move together."""
    names = [parameter.name for parameter in MODELS[name].parameters]
    return Problem(system_of(name), *vectors(name, given or {}), axes(names, ranges))


def toy(rates, start, *span):
    """Equations of a test's own, with one parameter."""
    start = np.array(start, dtype=float)
    return Problem(compiled(rates, len(start)), start, np.zeros(1), (Axis((0,), *span),))


def values_of(points, kind):
    return [point.value for point in points if point.kind == kind]


def lake_folds(h_M, z=0.0):
    """The closed form: 4 m^2 - 3 m + h_M = 0 and T0 = h (1 + m/h_M) ((1 - m)/m)^(1/4)."""
    if h_M >= 9 / 16:
        return []
    densities = (3 + np.array([-1, 1]) * math.sqrt(9 - 16 * h_M)) / 8
    return [math.exp(z / 2) * (1 + m / h_M) * ((1 - m) / m) ** 0.25 for m in densities]
