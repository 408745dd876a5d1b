"""ODE sweeps against `scipy.integrate.odeint`. Run as `python -m tests.benchmarks.ode`.

Both sides are timed in CPU seconds on one core, after compiling. `odeint` is timed with two
right-hand sides on plain floats: the model's own function, and one tuned by hand, with constants
worked out beforehand and no calls. It gets the loosest tolerance at which its error is no larger
than ours, and the looser ones are listed too. The error is the 95th percentile, over a sample of
cells, of a cell's largest relative gap to a much tighter solve.
"""

import logging
import time
import warnings
from math import exp, log
from types import SimpleNamespace

import numpy as np
from scipy.integrate import ODEintWarning, odeint

import ibmlake
from ibmlake.experiment.keys.dotted import below

TOLERANCES = (1e-6, 1e-7, 1e-8, 3e-9, 1e-9, 3e-10, 1e-10, 1e-11)
TIGHT = 1e-13
SAMPLE = 100


def own_function(lake, p):
    equations = lake.plankton.rates
    return lambda y, _: equations(y.tolist(), p)


def tuned_habitats(lake, p):
    share = p.mxp - (2 * p.mxp - 1) * exp(-p.theta * p.K)
    K_PP, K_PB, lift = p.K * share, p.K * (1 - share), p.i * p.f
    pi, r, g, h, e, m = p.pi, p.r, p.g, p.h, p.e, p.m

    def rates(y, _):
        PP, PB, Z = y.tolist()
        d, L, grazing = pi * PP / (pi * PP + (1 - pi) * PB), lift * PB, g * Z
        on_PP, on_PB = d * grazing * PP / (PP + h), (1 - d) * grazing * PB / (PB + h)
        return (
            r * PP * (1 - PP / K_PP) - on_PP,
            r * PB * (1 - PB / K_PB) - on_PB - L,
            e * (on_PP + on_PB + d * grazing * L / (L + h)) - m * Z,
        )

    return rates


def tuned_web(lake, p):
    """For the structure X4, in which nothing is absent."""
    K_bg, w = p.k_DOM * p.tDOM, p.D_surf / p.z_max
    inflow, lost_A = p.R_surf + p.a_01 * p.c_DOM * p.tDOM, p.l_A + p.v / p.z_max + w
    e_Z, e_G = min(p.e_AZ, p.c_A / p.c_Z), min(p.e_BG, p.c_B / p.c_G)
    z_max, z_pel, z_bent = p.z_max, p.z_pel, p.z_bent

    def rates(y, _):
        A, Z, Cp, Pp, B, G, Cb, Pb, D, V, R_pel, R_bent = y.tolist()
        x_A, x_B = (p.k_A * A + K_bg) * z_max, (p.k_B * B + K_bg) * z_bent
        light = p.I_0 * exp(-x_A)
        g_A = p.p_A * R_pel / (R_pel + p.M_A) * log((p.H_A + p.I_0) / (p.H_A + light)) / x_A
        g_B = p.p_B * R_bent / (R_bent + p.M_B) / x_B
        g_B *= log((p.H_B + light) / (p.H_B + light * exp(-x_B)))
        f_AZ = (met := p.a_AZ * A * A) / (1 + p.h_AZ * met)
        f_BG = (met := p.a_BG * B * B) / (1 + p.h_BG * met)
        f_ZC = (met := p.a_ZC * Z * Z) / (1 + p.h_ZC * met)
        f_DV = (met := p.a_DV * D * D) / (1 + p.h_DV * met)
        f_CpP = (met := p.a_CpP * Cp * Cp) / (1 + p.h_CpP * met)
        f_CbP = (met := p.a_CbP * Cb * Cb) / (1 + p.h_CbP * met)
        met_G, met_V = p.a_GC * G * G, p.a_VC * V * V
        S = 1 + p.h_GC * met_G + p.h_VC * met_V
        f_GC, f_VC, upward = met_G / S, met_V / S, p.D_pel * (R_bent - R_pel)
        losses = p.l_Z * Z * z_max + (p.l_Cp * Cp + p.l_Pp * Pp) * z_pel
        losses += p.l_G * G + p.l_Cb * Cb + p.l_Pb * Pb + p.l_V * V
        settling = p.v * A + (1 - p.f_B) * p.l_B * B * z_bent + (1 - p.f_r) * losses
        seeping = (p.D_bent * (p.R_sed - R_bent) - upward) / z_bent
        return (
            (g_A - lost_A) * A - f_AZ * Z,
            (e_Z * f_AZ - p.l_Z - w) * Z - f_ZC * Cp * z_pel / z_max,
            (p.e_ZC * f_ZC - p.l_Cp) * Cp - f_CpP * Pp,
            (p.e_CpP * f_CpP - p.l_Pp) * Pp,
            (g_B - p.l_B) * B - f_BG * G / z_bent,
            (e_G * f_BG - p.l_G) * G - f_GC * Cb,
            (p.e_GC * f_GC + p.e_VC * f_VC - p.l_Cb) * Cb - f_CbP * Pb,
            (p.e_CbP * f_CbP - p.l_Pb) * Pb,
            settling - f_DV * V - (p.l_D + p.b * D) * D,
            (p.e_DV * f_DV - p.l_V) * V - f_VC * Cb,
            upward / z_max + w * (inflow - R_pel) + p.c_A * (p.l_A - g_A) * A,
            seeping + p.c_B * (p.f_B * p.l_B - g_B) * B,
        )

    return rates


def solve(lake, build, times, rtol):
    names = [parameter.name for parameter in lake.plankton.parameters]
    numbers = lake.plankton.numbers(below(lake.settings, "plankton"))
    rates = build(lake, SimpleNamespace(**dict(zip(names, numbers, strict=True))))
    try:
        return odeint(
            rates, lake.lake.water.start[1:], times, rtol=rtol, atol=rtol / 1000, mxstep=10**6
        )
    except (ArithmeticError, ValueError, ODEintWarning):
        return np.full((len(times), len(lake.states)), np.nan)


def extremes(lake, build, rtol):
    """Each extreme of the records is refined by a parabola, so that few records are needed."""
    times = np.append(0, np.linspace(*lake.window, 200_001 if rtol == TIGHT else 20_001))
    window, found = solve(lake, build, times, rtol)[1:].T.copy(), []
    for pick in (np.argmin, np.argmax):
        for series in window:
            value = series[at := pick(series)]
            if 0 < at < len(series) - 1 and (bend := series[at - 1] - 2 * value + series[at + 1]):
                value -= (series[at + 1] - series[at - 1]) ** 2 / (8 * bend)
            found.append(value)
    return found


def our_extremes(result, states):
    wide = result.window.pivot(index="treatment", columns="variable")
    return np.hstack([wide["min"][states], wide["max"][states]])


def last_state(lake, build, rtol):
    return solve(lake, build, [0, lake["duration"]], rtol)[-1]


def our_last_states(result, states):
    return result.final[states].to_numpy()


def error(found, exact):
    gaps = np.nan_to_num(abs(found - exact) / (abs(exact) + 1e-3), nan=np.inf)
    return np.quantile(gaps.max(axis=1), 0.95, method="lower")


def timed(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def compare(title, experiment, theirs, ours, tuned, target):
    def run(experiment):
        return ibmlake.run(experiment, workers=1, quiet=True)

    def baseline(lakes, build, rtol):
        return np.array([theirs(lake, build, rtol) for lake in lakes])

    lakes = list(experiment.treatments())
    run(ibmlake.load(experiment, lakes[0].swept))
    result, our_time = timed(run, experiment)
    chosen = np.random.default_rng(1).choice(len(lakes), SAMPLE, replace=False)
    sample = [lakes[index] for index in chosen]
    exact = baseline(sample, tuned, TIGHT)
    our_error = error(ours(result, lakes[0].states)[chosen], exact)
    print(f"{title}, {len(lakes):,} runs (target: {target} times as fast)")
    print(f"  ibmlake: error {our_error:.1e}, {our_time:.1f} s, {len(result.failures)} failed")

    for rtol in TOLERANCES:
        found, seconds = timed(baseline, sample, tuned, rtol)
        ratio = seconds * len(lakes) / SAMPLE / our_time
        print(f"  odeint, rtol {rtol:g}: error {error(found, exact):.1e}; sample: {ratio:.1f} x")
        if error(found, exact) <= our_error:
            break
    for name, build in [("the model's own function", own_function), ("tuned by hand", tuned)]:
        found, seconds = timed(baseline, lakes, build, rtol)
        print(
            f"  odeint, {name}: error {error(found[chosen], exact):.1e}, {seconds:.1f} s, "
            f"{np.isnan(found).any(axis=1).sum()} failed. "
            f"ibmlake is {seconds / our_time:.1f} times as fast.",
            flush=True,
        )


def main():
    logging.getLogger("ibmlake").setLevel(logging.ERROR)
    warnings.simplefilter("error", ODEintWarning)
    scan = ibmlake.load("muniz-min-max", {"claims": None})
    compare("Muniz's scan", scan, extremes, our_extremes, tuned_habitats, 10)
    settings = {
        "claims": None,
        "duration": 30000,
        "until": "duration",  # like the baseline, which cannot stop early
        "plankton.structure": "X4",
        "plankton.preset": "printed",
        "plankton.start": "pelagic",
        "sweep.plankton.R_surf": {"from": 0.001, "to": 1, "count": 30, "scale": "log"},
        "sweep.plankton.tDOM": {"from": 0.02, "to": 40, "count": 30},
    }
    web = ibmlake.load("food-web-maps", settings)
    compare("Food-web map", web, last_state, our_last_states, tuned_web, 4)


if __name__ == "__main__":
    main()
