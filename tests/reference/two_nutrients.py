"""Two nutrients N, two producers P and their specialist consumers C (Zhao & Zhang)."""

import math
from typing import NamedTuple

import numpy as np

from tests.reference.solvers import leading_eigenvalue, root_near, roots_on, runge_kutta

STATE = ("N1", "N2", "P1", "P2", "C1", "C2")


class Parameters(NamedTuple):
    """The printed values, but for x_p and x_c. Rates are per day.

    Those two are assumptions: allometric constants, with consumers ten times as heavy as producers.
    """

    S1: float = 1.0  # supply concentrations
    S2: float = 1.0
    D: float = 0.25  # turnover rate
    r: float = 1.0  # maximum growth rate
    K11: float = 0.15  # Kij is the half-saturation of producer i for nutrient j
    K12: float = 0.1
    K21: float = 0.1
    K22: float = 0.2
    c11: float = 1.0  # cij is the content of nutrient j in producer i
    c12: float = 1.0
    c21: float = 0.5
    c22: float = 0.5
    x_p: float = 0.138  # metabolic rates of producers and of consumers
    x_c: float = 0.1766
    y: float = 6.0  # maximum intake over metabolic rate
    e: float = 0.45  # conversion efficiency
    K_c: float = 0.5  # half-saturation of the consumers


def rates(y, p):
    """The derivatives, in the order of STATE."""
    N1, N2, P1, P2, C1, C2 = y[0], y[1], y[2], y[3], y[4], y[5]
    mu1 = p.r * min(N1 / (p.K11 + N1), N2 / (p.K12 + N2))
    mu2 = p.r * min(N1 / (p.K21 + N1), N2 / (p.K22 + N2))
    gain1 = p.x_c * p.y * P1 / (p.K_c + P1) * C1
    gain2 = p.x_c * p.y * P2 / (p.K_c + P2) * C2
    return (
        p.D * (p.S1 - N1) - p.c11 * mu1 * P1 - p.c21 * mu2 * P2,
        p.D * (p.S2 - N2) - p.c12 * mu1 * P1 - p.c22 * mu2 * P2,
        (mu1 - p.x_p) * P1 - gain1 / p.e,
        (mu2 - p.x_p) * P2 - gain2 / p.e,
        gain1 - p.x_c * C1,
        gain2 - p.x_c * C2,
    )


def start(p):
    """The state on day 0."""
    return (p.S1, p.S2, 0.1, 0.1, 0.1, 0.1)


def paper_window(p):
    """The paper's protocol: statistics of days 1,000 to 2,000."""
    return runge_kutta(rates, start(p), p, days=2000, dt=0.01, opens=1000)


def coexistence(p):
    """The equilibria with all six variables above zero: one, or none."""
    P = p.K_c / (p.y - 1)  # where the consumers break even
    guess = np.log([p.S1, p.S2]) - 0.5
    try:
        N1, N2 = np.exp(root_near(guess, lambda x: rates((*np.exp(x), P, P, 0, 0), p)[:2]))
    except ArithmeticError:
        return []
    C = np.array(rates((N1, N2, P, P, 0, 0), p)[2:4]) * p.e / p.x_c  # they eat the net production
    return [np.array([N1, N2, P, P, *C])] if C.min() > 0 else []


def hopf_points(parameters_at, supplies):
    """Where that equilibrium gains or loses stability, along a path through the supplies."""

    def instability(supply):
        p = parameters_at(supply)
        found = coexistence(p)
        return leading_eigenvalue(rates, found[0], p).real if found else math.nan

    return roots_on(supplies, instability)
