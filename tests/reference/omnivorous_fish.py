"""Algae A and zooplankton Z under a fixed stock of fish, in mg/L (Attayde et al. 2010)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tests.reference.solvers import jacobian, limit_cycle, roots_on, runge_kutta

STATE = ("A", "Z")
START = (1.0, 1.0)  # an assumption: the paper gives none

# Places s on the `branch` of equilibria, closer together towards both of its ends.
NEAR_ONE = 1 - np.geomspace(1e-9, 1, 1500)[:-1]
PLACES = np.unique(
    np.r_[np.geomspace(1e-9, 0.02, 300), np.linspace(0.02, 0.9, 900), NEAR_ONE[NEAR_ONE > 0.9]]
)


class Parameters(NamedTuple):
    """The printed values. Rates are per day."""

    F: float = 0.0  # fish
    p: float = 0.5  # their preference for zooplankton
    K: float = 15.0  # algal capacity
    r: float = 0.5  # algal growth rate
    g: float = 0.4  # maximum rate and half-saturation of zooplankton eating algae
    h: float = 0.6
    e: float = 0.6  # conversion efficiency
    m: float = 0.15  # loss rate of zooplankton
    i: float = 0.02  # exchange with ungrazed water
    g_A: float = 0.2  # maximum rate and half-saturation of fish eating algae
    h_A: float = 10.0
    g_Z: float = 0.1  # the same of fish eating zooplankton
    h_Z: float = 10.0


def rates(y, p):
    """The derivatives of A and Z."""
    A, Z = y[0], y[1]
    food = p.p * Z + (1 - p.p) * A
    theta_Z = p.p * Z / food if food != 0 else p.p  # the share of the fish's effort spent on Z
    grazing = p.g * Z * A / (p.h + A)
    fish_on_A = (1 - theta_Z) * p.g_A * p.F * A / (p.h_A + A)
    fish_on_Z = theta_Z * p.g_Z * p.F * Z / (p.h_Z + Z)
    return (
        p.r * A * (1 - A / p.K) - grazing - fish_on_A + p.i * (p.K - A),
        p.e * grazing - p.m * Z - fish_on_Z,
    )


def break_even(p):
    """The A on which zooplankton just persists without fish, and the algae's growth there."""
    A = p.h * p.m / (p.e * p.g - p.m)
    return A, p.r * A * (1 - A / p.K) + p.i * (p.K - A)


def branch(s, p):
    """F and the state of the coexistence equilibrium whose Z/A is s times that without fish.

    s runs from 1, where F = 0, through any folds to 0, the transcritical point.
    """
    A0, supply = break_even(p)
    ratio = s * supply * (p.h + A0) / (p.g * A0 * A0)
    theta_Z = p.p * ratio / (p.p * ratio + 1 - p.p)

    def fish(A):  # the F at which dZ/dt = 0
        return (p.e * p.g * A / (p.h + A) - p.m) * (p.h_Z + ratio * A) / (theta_Z * p.g_Z)

    def algal_change(A):
        return rates((A, ratio * A), p._replace(F=fish(A)))[0]

    A = brentq(algal_change, A0 * (1 - 1e-12), p.K, xtol=1e-15)
    return fish(A), np.array([A, ratio * A])


def equilibria(p):
    """All of them: those with zooplankton by falling Z/A, and then those without."""
    places = roots_on(PLACES, lambda s: branch(s, p)[0] - p.F)[::-1] if p.F else [1.0]
    ungrazed = roots_on(np.linspace(1e-9, 1.01 * p.K, 2000), lambda A: rates((A, 0.0), p)[0])
    return [branch(s, p)[1] for s in places] + [np.array([A, 0.0]) for A in ungrazed]


def transcritical_point(p):
    """The F above which zooplankton cannot invade, which is the same for every p below 1."""
    if p.p == 1:
        return (p.e * p.g * p.K / (p.h + p.K) - p.m) * p.h_Z / p.g_Z
    A0, supply = break_even(p)
    return supply * (p.h_A + A0) / (p.g_A * A0)


def folds_and_hopf_points(p):
    """Two lists of (F, state), from the determinant and the trace along the `branch`."""

    def matrix(s):
        F, y = branch(s, p)
        return jacobian(rates, y, p._replace(F=F))

    places = PLACES[PLACES > 1e-5]
    folds = roots_on(places, lambda s: np.linalg.det(matrix(s)))
    hopf = [
        s for s in roots_on(places, lambda s: matrix(s).trace()) if np.linalg.det(matrix(s)) > 0
    ]
    return [branch(s, p) for s in folds], [branch(s, p) for s in hopf]


def homoclinic_points(p):
    """For p = 1, each F at which the saddle's unstable manifold changes its destination."""

    def loses_zooplankton(F):
        there = p._replace(F=F)
        saddle = equilibria(there)[1]
        values, vectors = np.linalg.eig(jacobian(rates, saddle, there))
        away = vectors[:, values.argmax()]
        start = saddle + 1e-6 * away * np.sign(away[1])
        Z = runge_kutta(rates, start, there, days=8000, dt=0.02, opens=7999).final[1]
        return 1.0 if saddle[1] / 100 > Z else -1.0

    [(highest, _)], _ = folds_and_hopf_points(p)
    lowest = transcritical_point(p)
    return roots_on(lowest + (highest - lowest) * np.linspace(0.02, 0.9995, 50), loses_zooplankton)


def peak_of_equilibrium_algae(p):
    """For p below 1, F and the state at which the equilibrium has the most algae."""
    best = minimize_scalar(
        lambda s: -branch(s, p)[1][0], bounds=(1e-4, 0.9), options={"xatol": 1e-12}
    )
    return branch(best.x, p)


def peak_of_cycle_algae(p):
    """For p below 1, the F at which the mean of A over one cycle is highest, and that mean."""
    _, [(F_hopf, _)] = folds_and_hopf_points(p)
    best = minimize_scalar(
        lambda F: -limit_cycle(rates, START, p._replace(F=F)).mean[0],
        bounds=(0, 0.99 * F_hopf),
        options={"xatol": 1e-4},
    )
    return best.x, -best.fun
