"""Small systems whose solutions are known."""

import numpy as np

from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.jit.machine import RATES
from ibmlake.numerics.ode.system import System


def _quadratic(y, p, out):
    for i in range(2):
        inflow, growth, crowding, feed, switch = p[5 * i : 5 * i + 5]
        out[i] = inflow + (growth - crowding * y[i]) * y[i] + feed * max(y[1 - i] - switch, 0.0)


def _hopf(y, p, out):
    """The normal form around (2, 2): the radius obeys dr/dt = r * (p[0] - r^2)."""
    a, b = y[0] - 2, y[1] - 2
    gain = p[0] - a * a - b * b
    out[0], out[1] = gain * a - b, gain * b + a
    out[2] = y[2] * (p[1] - y[2])  # a logistic bystander


_QUADRATIC = Kernel(_quadratic, RATES)
CLOSED = System(_QUADRATIC, np.array([True, True]))
OPEN = System(_QUADRATIC, np.array([False, False]))
HOPF = System(Kernel(_hopf, RATES), np.array([False, False, True]))


def terms(inflow=0, growth=0, crowding=0, feed=0, switch=0):
    """Parameters of CLOSED and OPEN. Each term is one number for both variables, or a pair."""
    pairs = [np.broadcast_to(term, 2) for term in (inflow, growth, crowding, feed, switch)]
    return np.array(pairs, dtype=float).T.ravel()


def logistic(start, rate, time):
    return 1 / (1 + (1 / start - 1) * np.exp(-rate * time))
