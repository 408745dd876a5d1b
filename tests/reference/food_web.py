"""The benthic-pelagic food web, in days, metres, and grams of carbon or phosphorus.

It is from a thesis that extends Jaeger & Diehl (2014) and Vasconcelos et al. (2019) with detritus,
detritivores, piscivores and stage-structured carnivores. Numbers in brackets are its equations.

A, Z, Cp and Pp are the pelagic algae, grazers, carnivores and piscivores, and B, G, Cb and Pb are
the benthic ones. D is detritus, V the detritivores, and R_pel and R_bent the dissolved phosphorus.
In a staged web, Cp holds the juveniles and Cb the adults of one species.
"""

import warnings
from math import exp, expm1, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

STATE = ("A", "Z", "Cp", "Pp", "B", "G", "Cb", "Pb", "D", "V", "R_pel", "R_bent")
ALIVE = np.array([name not in ("D", "R_pel", "R_bent") for name in STATE])
EXTINCT = 1e-6  # in each variable's own unit; it is never applied during an integration


class Parameters(NamedTuple):
    """The published table."""

    R_surf: float = 0.02  # phosphorus in the inflow
    tDOM: float = 10.0  # terrestrial dissolved organic matter, which browns the water
    # Geometry and transport
    z_max: float = 2.0
    z_pel: float = 1.7
    z_bent: float = 0.01
    D_surf: float = 0.01
    D_pel: float = 0.05
    D_bent: float = 0.05
    R_sed: float = 0.01
    v: float = 0.01
    c_DOM: float = 0.00176
    a_01: float = 1.0
    # Light
    I_0: float = 300.0
    k_A: float = 0.3
    k_B: float = 0.5
    k_DOM: float = 0.2
    # Algae
    p_A: float = 1.5
    p_B: float = 1.5
    H_A: float = 100.0
    H_B: float = 60.0
    M_A: float = 0.003
    M_B: float = 0.005
    # Phosphorus : carbon quotas
    c_A: float = 0.015
    c_B: float = 0.025
    c_Z: float = 0.03
    c_G: float = 0.009
    # Feeding links: clearance a, handling time h, efficiency e
    a_AZ: float = 20.0
    h_AZ: float = 1.25
    e_AZ: float = 0.6
    a_BG: float = 0.0005
    h_BG: float = 3.8
    e_BG: float = 0.5
    a_ZC: float = 6.0
    h_ZC: float = 12.0
    e_ZC: float = 0.6
    a_GC: float = 0.8
    h_GC: float = 12.0
    e_GC: float = 0.6
    a_VC: float = 0.8
    h_VC: float = 12.0
    e_VC: float = 0.6
    a_CpP: float = 3.0
    h_CpP: float = 10.0
    e_CpP: float = 0.5
    a_CbP: float = 0.4
    h_CbP: float = 10.0
    e_CbP: float = 0.5
    a_DV: float = 5.0
    h_DV: float = 3.8
    e_DV: float = 0.5
    # Losses
    l_A: float = 0.1
    l_B: float = 0.1
    l_Z: float = 0.09
    l_G: float = 0.03
    l_Cp: float = 0.01
    l_Cb: float = 0.01
    l_Pp: float = 0.005
    l_Pb: float = 0.005
    l_V: float = 0.03
    l_D: float = 0.1
    b: float = 0.01
    f_B: float = 0.3
    f_r: float = 0.5
    # Stage structure
    F: float = 0.005
    m_j: float = 0.005
    m_a: float = 0.005
    q: float = 0.1


# `fitted` changes three values so as to approach the published results. They are not published.
PRESETS = {"printed": {}, "fitted": {"v": 0.05, "R_sed": 0.05, "l_D": 0.01}}


class Structure(NamedTuple):
    """Which populations are left out, and whether Cp and Cb are stages of one species."""

    absent: tuple
    staged: bool = False


STRUCTURES = {
    "X1": Structure(("Z", "G", "Cp", "Cb", "Pp", "Pb")),
    "X2": Structure(("Cp", "Cb", "Pp", "Pb")),
    "X3": Structure(("Pp", "Pb")),
    "X4": Structure(()),
    "X5": Structure(("Pp", "Pb"), staged=True),
    "X6": Structure((), staged=True),
    "X7": Structure(("Pp", "Pb", "V"), staged=True),
    "X8": Structure(("V",), staged=True),
}


def start(structure, dominant="pelagic"):
    """The state on day 0, with either the pelagic or the benthic carnivores dominant."""
    Cp, Cb = {"pelagic": (10.0, 0.001), "benthic": (0.001, 10.0)}[dominant]
    y = np.array([0.5, 0.1, Cp, 0.01, 50.0, 0.1, Cb, 0.01, 0.1, 0.1, 0.01, 0.01])
    y[[STATE.index(name) for name in structure.absent]] = 0.0
    return y


# The equations


def optical_depths(A, B, p):
    """Those of the water column and of the benthic layer."""
    return (p.k_A * A + p.k_DOM * p.tDOM) * p.z_max, (p.k_B * B + p.k_DOM * p.tDOM) * p.z_bent


def light(y, p):
    """The light at the foot of the water column [17] and at the sediment [18]."""
    x_A, x_B = optical_depths(y[0], y[4], p)
    I_zmax = p.I_0 * exp(-x_A)
    return I_zmax, I_zmax * exp(-x_B)


def light_limitation(I_top, H, x):
    """The mean of I / (I + H) through a layer of optical depth x."""
    if x == 0.0:
        return I_top / (I_top + H)
    return log1p(-I_top * expm1(-x) / (H + I_top * exp(-x))) / x


def maturation(mu, m, q):
    """(mu - m) / (1 - q**(1 - m/mu)) if mu > 0, in a form that is smooth through mu = m."""
    if mu <= 0.0:
        return 0.0
    x = (1.0 - m / mu) * log(q)
    if x > 700.0:
        return 0.0
    return -mu / log(q) * (x / expm1(x) if x != 0.0 else 1.0)


def intake(prey, a, h):
    """What a unit of consumer eats in a day: Holling's type III."""
    encounter = a * prey * prey
    return encounter / (1.0 + h * encounter)


def rates(y, p, staged):
    """The derivatives, in the order of STATE."""
    A, Z, Cp, Pp, B, G, Cb, Pb, D, V, R_pel, R_bent = map(float, y)

    x_A, x_B = optical_depths(A, B, p)
    I_zmax, _ = light(y, p)
    g_A = p.p_A * R_pel / (R_pel + p.M_A) * light_limitation(p.I_0, p.H_A, x_A)  # [15]
    g_B = p.p_B * R_bent / (R_bent + p.M_B) * light_limitation(I_zmax, p.H_B, x_B)  # [16]

    f_AZ = intake(A, p.a_AZ, p.h_AZ)
    f_BG = intake(B, p.a_BG, p.h_BG)
    f_ZC = intake(Z, p.a_ZC, p.h_ZC)
    f_DV = intake(D, p.a_DV, p.h_DV)
    f_CpP = intake(Cp, p.a_CpP, p.h_CpP)
    f_CbP = intake(Cb, p.a_CbP, p.h_CbP)
    shared = 1.0 + p.a_GC * p.h_GC * G * G + p.a_VC * p.h_VC * V * V  # one consumer, two prey
    f_GC = p.a_GC * G * G / shared
    f_VC = p.a_VC * V * V / shared

    gain_p = p.e_ZC * f_ZC
    gain_b = p.e_GC * f_GC + p.e_VC * f_VC
    if staged:
        mu_j, mu_a = gain_p - p.F, gain_b - p.F  # [19], [20]
        gamma = maturation(mu_j, p.m_j, p.q)  # [21]
        dCp = max(mu_a, 0.0) * Cb / p.z_pel + (mu_j - gamma - p.m_j) * Cp - f_CpP * Pp  # [6]
        dCb = gamma * Cp * p.z_pel + (min(mu_a, 0.0) - p.m_a) * Cb - f_CbP * Pb  # [8]
    else:
        dCp = (gain_p - p.l_Cp) * Cp - f_CpP * Pp  # [5]
        dCb = (gain_b - p.l_Cb) * Cb - f_CbP * Pb  # [7]

    washout = p.D_surf / p.z_max
    dA = (g_A - p.l_A - p.v / p.z_max - washout) * A - f_AZ * Z  # [1]
    eaten_Z = f_ZC * Cp * p.z_pel / p.z_max
    dZ = (min(p.e_AZ, p.c_A / p.c_Z) * f_AZ - p.l_Z - washout) * Z - eaten_Z  # [2]
    dB = (g_B - p.l_B) * B - f_BG * G / p.z_bent  # [3]
    dG = (min(p.e_BG, p.c_B / p.c_G) * f_BG - p.l_G) * G - f_GC * Cb  # [4]
    dPp = (p.e_CpP * f_CpP - p.l_Pp) * Pp  # [9]
    dPb = (p.e_CbP * f_CbP - p.l_Pb) * Pb  # [10]
    dV = (p.e_DV * f_DV - p.l_V) * V - f_VC * Cb  # [14]

    consumer_losses = (
        p.l_Z * Z * p.z_max
        + (p.l_Cp * Cp + p.l_Pp * Pp) * p.z_pel
        + p.l_G * G
        + p.l_Cb * Cb
        + p.l_Pb * Pb
        + p.l_V * V
    )
    dD = (  # [13]
        p.v * A
        + (1.0 - p.f_B) * p.l_B * B * p.z_bent
        + (1.0 - p.f_r) * consumer_losses
        - f_DV * V
        - p.l_D * D
        - p.b * D * D
    )

    upward = p.D_pel * (R_bent - R_pel)
    inflow = p.R_surf + p.a_01 * p.c_DOM * p.tDOM
    dR_pel = upward / p.z_max + washout * (inflow - R_pel) + p.c_A * (p.l_A - g_A) * A  # [11]
    exchange = (p.D_bent * (p.R_sed - R_bent) - upward) / p.z_bent
    dR_bent = exchange + p.c_B * (p.f_B * p.l_B - g_B) * B  # [12]

    return np.array([dA, dZ, dCp, dPp, dB, dG, dCb, dPb, dD, dV, dR_pel, dR_bent])


# The stable state that a run reaches


def jacobian(y, p, staged):
    """By central differences, with a step in proportion to each variable."""
    steps = 1e-6 * np.maximum(np.abs(y), 1e-4)
    columns = [rates(y + d, p, staged) - rates(y - d, p, staged) for d in np.diag(steps)]
    return np.column_stack(columns) / (2.0 * steps)


def root_near(y, p, staged):
    """Newton's method, with the extinct populations held at zero. None if it fails."""
    free = (y >= EXTINCT) | ~ALIVE
    root = np.where(free, y, 0.0)
    for _ in range(20):
        matrix = jacobian(root, p, staged)[np.ix_(free, free)]
        try:
            step = np.linalg.solve(matrix, rates(root, p, staged)[free])
        except np.linalg.LinAlgError:
            return None
        root[free] -= step
        if np.any(root < 0.0):
            return None
        if np.all(np.abs(step) <= 1e-11 * root[free] + 1e-20):
            return root
    return None


def advance(derivatives, x, days):
    """Integrates with LSODA, and with BDF in the rare case that LSODA stalls."""
    tolerances = {"rtol": 1e-8, "atol": 1e-8}
    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            return odeint(derivatives, x, [0, days], tfirst=True, mxstep=50_000, **tolerances)[-1]
        except ODEintWarning:
            pass
    solution = solve_ivp(derivatives, (0, days), x, method="BDF", **tolerances)
    if not solution.success:
        raise ArithmeticError(solution.message)
    return solution.y[:, -1]


def equilibrium(start, p, staged):
    """The stable root that a run comes within 0.1 % of, and its eigenvalues' largest real part.

    The run is in logarithms, so that a population can pass through a deep trough and recover, and
    can never turn negative. Populations that start at zero are left out of the system, since a
    stiff solver's rounding would otherwise seed them.
    """
    present = (start > 0.0) | ~ALIVE

    def state(logarithms):
        y = np.zeros(len(STATE))
        y[present] = np.exp(np.minimum(np.maximum(logarithms, -600.0), 30.0))
        return y

    def relative_rates(_, logarithms):
        y = state(logarithms)
        return rates(y, p, staged)[present] / y[present]

    logarithms = np.log(start[present])
    for _ in range(15):
        logarithms = advance(relative_rates, logarithms, days=4000.0)
        y = state(logarithms)
        root = root_near(y, p, staged)
        if root is not None and np.allclose(y, root, rtol=1e-3, atol=EXTINCT):
            matrix = jacobian(root, p, staged)[np.ix_(present, present)]
            leading = np.linalg.eigvals(matrix).real.max()
            if leading < 0.0:
                return root, leading
    raise ArithmeticError("no stable equilibrium was reached in 60,000 days")
