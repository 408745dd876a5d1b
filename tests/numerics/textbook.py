"""Textbook models with closed forms, in any units, as one compiled system.

The parameters are `a`, the model's number, and the factors by which X, Y and time are multiplied.
"""

import math
from typing import NamedTuple

import numpy as np

from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.jit.machine import RATES
from ibmlake.numerics.ode.system import System


def _equations(number, a, x, y):
    if number == 0:  # an Allee effect, with births that peak at a = 20
        return x * (0.42 * math.exp(-(((a - 20) / 8) ** 2)) * x / (x + 1) - 0.1 - 0.1 * x), 0.0
    if number == 1:  # Gray and Scott's autocatalysis
        return a * (1 - x) - x * y * y, x * y * y - (a + 0.06) * y
    if number == 2:  # Lotka-Volterra mutualism
        return x * (1 - x + a * y), y * (1 - y + a * x)
    if number == 3:  # the toggle switch
        return a / (1 + y * y) - x, a / (1 + x * x) - y
    if number == 4:  # May's grazing model
        return x * (1 - x / 10) - a * x * x / (1 + x * x), 0.0
    if number == 5:  # Rosenzweig and MacArthur's predator and prey
        return x * (1 - x / a - y / (1 + x)), y * (x / (1 + x) - 0.5)
    if number == 6:  # the Brusselator
        return 1 - (a + 1) * x + x * x * y, a * x - x * x * y
    if number == 7:  # a circle of equilibria
        return x * (1 - (x - 3) ** 2 - (a - 5) ** 2), 0.0
    if number == 8:  # two positive equilibria that exchange their stability
        return x * (x - 1) * (a - x), 0.0
    if number == 9:  # a subcritical pitchfork in log X
        u = math.log(x) if x > 0 else 0.0
        return x * u * (a + u**2 - u**4), 0.0
    if number == 10:  # a chemostat with Haldane's inhibition
        uptake = y * x / (1 + x + x * x)
        return a * (4 - x) - uptake, uptake - a * y
    return y - a * x, a * x - y  # an exchange that conserves X + Y


def _rates(state, p, out):
    dx, dy = _equations(p[1], p[0], state[0] / p[2], state[1] / p[3])
    out[0], out[1] = dx * p[2] / p[4], dy * p[3] / p[4]


_KERNEL = Kernel(_rates, RATES)


class Model(NamedTuple):
    """`points` are pairs of type and value. `stable` counts equilibria and cycles by regime."""

    number: int
    closed: tuple
    span: tuple = ()
    points: tuple = ()
    stable: tuple = ()

    @property
    def system(self):
        return System(_KERNEL, np.array(self.closed, dtype=bool))

    def parameters(self, a, units):
        return np.array([a, self.number, *units], dtype=float)


def _folds(*values):
    return [("fold", value) for value in sorted(values)]


_REACH = 8 * math.sqrt(math.log(1.05))  # the births must cover (1 + X)^2 / 10 X, least at X = 1
_MAY = [(1 - x / 10) * (x + 1 / x) for x in np.roots([0.2, -1, 0, 1]) if x > 0]
_GRAY_SCOTT_HOPF = min(np.roots([1, 0.12 - math.sqrt(0.06), 0.06**2]))
_ONE, _TWO, _CYCLE = (1, 0), (2, 0), (0, 1)

MODELS = {
    "allee": Model(0, (1, 1), (0, 40), _folds(20 - _REACH, 20 + _REACH), [_ONE, _TWO, _ONE]),
    "gray-scott": Model(
        1,
        (0, 1),
        (0.001, 10),
        [("fold", 0.04), ("hopf", _GRAY_SCOTT_HOPF), ("fold", 0.09)],
        [_ONE, _TWO, _ONE],
    ),
    "mutualism": Model(2, (1, 1), (0, 2), [], [_ONE, (0, 0)]),
    "toggle": Model(3, (0, 0), (0.5, 5), [("pitchfork", 2)], [_ONE, _TWO]),
    "grazing": Model(4, (1, 1), (0, 4), _folds(*_MAY), [_ONE, _TWO, _ONE]),
    "predation": Model(5, (1, 1), (0.2, 4), [("transcritical", 1), ("hopf", 3)], [_ONE, _CYCLE]),
    "brusselator": Model(6, (0, 0), (1, 2.5), [("hopf", 2)], [_ONE, _CYCLE]),
    "circle": Model(7, (1, 1), (0, 1000), _folds(4, 6), [_ONE, _TWO, _ONE]),
    "exchange": Model(8, (1, 1), (0.2, 3), [("transcritical", 1)], [_TWO]),
    "subcritical": Model(
        9, (1, 1), (-1, 1), [*_folds(-0.25, -0.25), ("pitchfork", 0)], [_ONE, (3, 0), _TWO]
    ),
    "chemostat": Model(
        10, (0, 1), (0.01, 1), [("transcritical", 4 / 21), ("fold", 1 / 3)], [_ONE, _TWO, _ONE]
    ),
}
CONSERVED = Model(11, (0, 0))

# The factors for X, Y and time.
UNITS = [(1, 1, 1), (1e-6, 1e6, 1), (1e6, 1e-6, 1e6), (1e-6, 1e-6, 1e-6), (1e6, 1e6, 1e6)]
