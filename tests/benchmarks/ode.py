"""ODE sweeps against `scipy.integrate.odeint`. Run as `python -m tests.benchmarks.ode`.

Both sides are timed in CPU seconds on one core, after compiling. The baseline calls the model's
own equations on plain floats, leaves absent populations out, and keeps only what is compared. It
gets the loosest of several tolerances at which its error is no larger than ours. The error is the
95th percentile, over a sample of cells, of a cell's largest relative gap to a much tighter solve.
"""

import logging
import time
import warnings
from types import SimpleNamespace

import numpy as np
from scipy.integrate import ODEintWarning, odeint

import ibmlake
from ibmlake.experiment.dotted import below

TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11)
TIGHT = 1e-13
ENOUGH = 1e-6
"""The baseline is not asked for a smaller error than this, even where ours is."""
SAMPLE = 100


def solve(lake, times, rtol):
    start = lake.plankton_start
    numbers = lake.plankton.numbers(below(lake.settings, "plankton"))
    names = [parameter.name for parameter in lake.plankton.parameters]
    p, equations = SimpleNamespace(**dict(zip(names, numbers, strict=True))), lake.plankton.rates
    present, state = np.flatnonzero(start).tolist(), start.tolist()

    def whole(y, _):
        return equations(y.tolist(), p)

    def part(y, _):
        for index, value in zip(present, y.tolist(), strict=True):
            state[index] = value
        change = equations(state, p)
        return [change[index] for index in present]

    path = np.zeros((len(times), len(start)))
    rates = whole if start.all() else part
    try:
        path[:, present] = odeint(
            rates, start[present], times, rtol=rtol, atol=rtol / 1000, mxstep=10**6
        )
    except (ArithmeticError, ValueError, ODEintWarning):
        path[:] = np.inf
    return path


def extremes(lake, rtol):
    """A record every 0.02 days finds a peak to about a millionth; this costs `odeint` little."""
    window = solve(lake, np.append(0, np.linspace(*lake.window, 50_001)), rtol)[1:].T.copy()
    return np.concatenate([window.min(axis=1), window.max(axis=1)])


def our_extremes(result, states):
    wide = result.window.pivot(index="treatment", columns="variable")
    return np.hstack([wide["min"][states], wide["max"][states]])


def last_state(lake, rtol):
    return solve(lake, [0, lake["duration"]], rtol)[-1]


def our_last_states(result, states):
    return result.final[states].to_numpy()


def error(found, exact):
    gaps = np.nan_to_num(abs(found - exact) / (abs(exact) + 1e-3), nan=np.inf)
    return np.quantile(gaps.max(axis=1), 0.95, method="lower")


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def compare(title, experiment, baseline, ours_from, target):
    lakes = list(experiment.treatments())
    warm_up = {key: levels[0] for key, levels in experiment.grid.levels.items()}
    ibmlake.run(ibmlake.load(experiment, warm_up), workers=1, quiet=True)
    result, our_time = timed(lambda: ibmlake.run(experiment, workers=1, quiet=True))

    sample = np.random.default_rng(1).choice(len(lakes), SAMPLE, replace=False)

    def sampled(rtol):
        return np.array([baseline(lakes[index], rtol) for index in sample])

    exact = sampled(TIGHT)
    our_error = error(ours_from(result, lakes[0].states)[sample], exact)
    for rtol in TOLERANCES:
        if (their_error := error(sampled(rtol), exact)) <= max(our_error, ENOUGH):
            break
    found, their_time = timed(lambda: [baseline(lake, rtol) for lake in lakes])
    print(
        f"{title}, {len(lakes):,} runs: "
        f"{their_time / our_time:.1f} times as fast (target {target})\n"
        f"  ibmlake {our_time:6.1f} s, error {our_error:.1e}, {len(result.failures)} failed\n"
        f"  odeint  {their_time:6.1f} s, error {their_error:.1e}, "
        f"{(~np.isfinite(found).all(axis=1)).sum()} failed, at rtol {rtol:g}",
        flush=True,
    )


def main():
    logging.getLogger("ibmlake").setLevel(logging.ERROR)
    warnings.simplefilter("error", ODEintWarning)
    scan = ibmlake.load("muniz-min-max", {"claims": None})
    compare("Muniz's scan", scan, extremes, our_extremes, 10)
    settings = {
        "claims": None,
        "duration": 30000,
        "until": "duration",  # as the baseline, which cannot stop early
        "plankton.structure": "X4",
        "plankton.preset": "printed",
        "plankton.start": "pelagic",
        "sweep.plankton.R_surf": {"from": 0.001, "to": 1, "count": 30, "scale": "log"},
        "sweep.plankton.tDOM": {"from": 0.02, "to": 40, "count": 30},
    }
    compare("Food-web map", ibmlake.load("food-web-maps", settings), last_state, our_last_states, 4)


if __name__ == "__main__":
    main()
