"""Time per plant and step on one core, side by side: python -m tests.benchmarks.engines

To time a processor without AVX-512, set NUMBA_CPU_NAME=haswell and an empty NUMBA_CPU_FEATURES.
The contenders take turns. Beside the median and the range of the turns' ratios stands the ratio of
each side's fastest turn. ibmlake goes through `run`, with its counterparts and all its tables.
"""

import logging
import time
from functools import partial

import numpy as np

import ibmlake
from tests.benchmarks import baselines
from tests.lakes import GRAZED


def lake(capacity, replicates, **settings):
    plants = {"capacity": capacity, "initial_density": 0.2}
    size = {"replicates": replicates, "macrophytes": plants}
    return {"seed": 1, "turbidity.background": baselines.T0, **size, **settings}


def ours(capacity, replicates, engine="fast", **settings):
    """The plant-steps done, and the final mean population."""
    result = ibmlake.run(
        lake(capacity, replicates, **settings), engine=engine, workers=1, quiet=True
    )
    means = result.summary.query("variable == 'population'")["mean"].to_numpy()
    return means[:-1].sum() * replicates, means[-1]


def theirs(baseline, capacity, replicates):
    plants = baseline(capacity, replicates)[:, :, 0]
    return plants[:, :-1].sum(), plants[:, -1].mean()


def compare(capacity, contenders, turns=5):
    costs, finals = {name: [] for name in contenders}, {}
    for run, _ in contenders.values():
        run(50, 1)  # compiles
    for _ in range(turns):
        for name, (run, size) in contenders.items():
            start = time.perf_counter()
            steps, final = run(*size)
            costs[name].append((time.perf_counter() - start) / steps * 1e9)
            finals[name] = final / size[0]
    title = f"K = {capacity:,}, {turns} turns"
    print(f"\n{title:28}{'ns':>10}{'/ ibmlake':>11}{'range':>20}{'fastest':>9}{'final N/K':>11}")
    for name, cost in costs.items():
        low, ratio, high = np.quantile(np.divide(cost, costs["ibmlake"]), [0, 0.5, 1])
        spread, fastest = f"{low:.1f} to {high:.1f}", min(cost) / min(costs["ibmlake"])
        print(
            f"{name:28}{np.median(cost):10.2f}{ratio:11.1f}{spread:>20}{fastest:9.1f}"
            f"{finals[name]:11.3f}",
            flush=True,
        )


def main():
    logging.getLogger("ibmlake").setLevel(logging.ERROR)
    grazed = partial(ours, **{"macrophytes.model": GRAZED})
    species = {name: {"initial_density": 0.07} for name in "abc"}
    groups = partial(ours, species=species, **{"bed.depths": np.linspace(0.5, 1.2, 20)})
    more_groups = partial(groups, **{"bed.depths": np.linspace(0.5, 1.2, 200)})
    mesa, numpy, numba = (
        partial(theirs, baseline)
        for baseline in (baselines.plain_mesa, baselines.vectorised_numpy, baselines.numba_loop)
    )
    compare(
        50,
        {
            "ibmlake, Mesa engine": (partial(ours, engine="mesa"), (50, 200)),
            "plain Mesa": (mesa, (50, 400)),
            "ibmlake": (ours, (50, 200_000)),
        },
        turns=21,
    )
    compare(
        50,
        {
            "NumPy": (numpy, (50, 300)),
            "Numba loop": (numba, (50, 20_000)),
            "ibmlake, with a cost": (partial(ours, **{"traits.shade.cost": 0.01}), (50, 100_000)),
            "grazed.py, Mesa engine": (partial(grazed, engine="mesa"), (50, 100)),
            "grazed.py": (grazed, (50, 20_000)),
            "ibmlake": (ours, (50, 200_000)),
        },
    )
    compare(
        10_000,
        {
            "3 species in 20 zones": (partial(groups, counterparts=["fixed"]), (10_000, 200)),
            "3 species in 200 zones": (partial(more_groups, counterparts=["fixed"]), (10_000, 100)),
            "ibmlake": (partial(ours, counterparts=["fixed"]), (10_000, 400)),
        },
        turns=21,
    )
    compare(
        1_000_000,
        {
            "plain Mesa (at K = 20,000)": (mesa, (20_000, 1)),
            "NumPy": (numpy, (1_000_000, 2)),
            "Numba loop": (numba, (1_000_000, 2)),
            "ibmlake": (ours, (1_000_000, 16)),
        },
    )


if __name__ == "__main__":
    main()
