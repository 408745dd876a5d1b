"""Phytoplankton PP, periphyton PB and zooplankton Z, in mg/L (Muniz Junior 2021)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tests.reference.solvers import leading_eigenvalue, positive_equilibrium, root_near, runge_kutta

STATE = ("PP", "PB", "Z")
START = (0.1, 0.1, 0.1)  # an assumption: the thesis gives none


class Parameters(NamedTuple):
    """The printed values. Rates are per day."""

    K: float = 3.0  # total algal capacity
    pi: float = 0.9  # preference for phytoplankton
    i: float = 0.25  # mixing rate
    mxp: float = 0.6  # top pelagic share of the capacity
    r: float = 0.5  # growth rate of both algae
    g: float = 0.8  # maximum grazing rate
    h: float = 0.6  # half-saturation of grazing
    f: float = 0.1  # share of the periphyton that mixing can lift
    e: float = 0.6  # conversion efficiency
    m: float = 0.175  # loss rate of zooplankton
    theta: float = 2.0  # how fast the pelagic share approaches mxp


def rates(y, p):
    """The derivatives of PP, PB and Z."""
    PP, PB, Z = y[0], y[1], y[2]
    pelagic_share = p.mxp - (2 * p.mxp - 1) * math.exp(-p.theta * p.K)
    food = p.pi * PP + (1 - p.pi) * PB
    d_PP = p.pi * PP / food if food != 0 else p.pi  # the share of grazing in open water
    lifted = p.i * p.f * PB
    eats_PP = d_PP * p.g * PP / (PP + p.h)
    eats_PB = (1 - d_PP) * p.g * PB / (PB + p.h)
    eats_lifted = d_PP * p.g * lifted / (lifted + p.h)
    return (
        p.r * PP * (1 - PP / (p.K * pelagic_share)) - eats_PP * Z,
        p.r * PB * (1 - PB / (p.K * (1 - pelagic_share))) - eats_PB * Z - lifted,
        (p.e * (eats_PP + eats_PB + eats_lifted) - p.m) * Z,
    )


def thesis_window(p, start=START, dt=0.01):
    """The thesis's protocol: statistics of days 5,000 to 6,000."""
    return runge_kutta(rates, start, p, days=6000, dt=dt, opens=5000)


def coexistence(p):
    """The equilibria with zooplankton, of which one is sought, near the mean of a long run."""
    mean = thesis_window(p, dt=0.1).mean
    return [positive_equilibrium(rates, mean, p)] if mean[2] > 1e-9 else []


def hopf_point(p, highest=12.0):
    """The lowest K at which the coexistence equilibrium loses stability, and that equilibrium."""
    for K in np.arange(0.5, highest, 0.1):  # up to the first K at which zooplankton persists
        y = runge_kutta(rates, START, p._replace(K=K), days=3000, dt=0.25, opens=2000).mean
        if y[2] > 0.02:
            break

    def instability(K):
        there = p._replace(K=K)
        return leading_eigenvalue(rates, positive_equilibrium(rates, y, there), there).real

    while instability(K + 0.05) < 0:
        K += 0.05
        y = positive_equilibrium(rates, y, p._replace(K=K))
        if highest < K:
            raise ArithmeticError(f"no Hopf point below K = {highest}")
    K = brentq(instability, K, K + 0.05, xtol=1e-12)
    return K, positive_equilibrium(rates, y, p._replace(K=K))


def fold_of_cycles(p):
    """The lowest K with a periodic orbit, or None unless that is 0.001 below the Hopf point.

    The orbits that are born at the Hopf point are followed by shooting, with the peak of PP as
    their parameter. An orbit's unknowns are PB and Z at that peak, its period, and K.
    """
    K_hopf, y = hopf_point(p)
    period = 2 * math.pi / leading_eigenvalue(rates, y, p._replace(K=K_hopf)).imag

    def orbit(peak, guess):
        def residual(unknowns):
            PB, Z, period, K = unknowns
            start, there = np.array([peak, PB, Z]), p._replace(K=K)
            end = runge_kutta(rates, start, there, days=period, dt=period / 1500).final
            return [*(end - start), rates(start, there)[0]]

        return root_near(guess, residual, 1e-8)

    peak, unknowns = y[0], np.array([y[1], y[2], period, K_hopf])
    branch = []
    while unknowns[3] < K_hopf + 0.5:
        peak *= 1.02
        unknowns = orbit(peak, 2 * unknowns - branch[-2][1] if len(branch) > 1 else unknowns)
        branch.append((peak, unknowns))
    peak, unknowns = min(branch, key=lambda point: point[1][3])
    if unknowns[3] > K_hopf - 1e-3:
        return None
    around = (peak / 1.02, peak * 1.02)
    return minimize_scalar(
        lambda peak: orbit(peak, unknowns)[3], bounds=around, options={"xatol": 1e-7}
    ).fun


def onset_by_range(p):
    """The thesis's b_h: the last of K = 0.1, 0.2, ... before any variable's range passes 0.01."""
    for tenths in range(1, 81):
        window = thesis_window(p._replace(K=tenths * 0.1), dt=0.1)
        if (window.max - window.min).max() > 0.01:
            return (tenths - 1) / 10
    return None
