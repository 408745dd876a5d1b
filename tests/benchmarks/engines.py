"""Time per plant and step on one core, side by side: python -m tests.benchmarks.engines

To time a processor without AVX-512, set NUMBA_CPU_NAME=haswell and an empty NUMBA_CPU_FEATURES.
The contenders take turns, and the better of two rounds counts. ibmlake goes through `run`, with
its counterparts and all its tables.
"""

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


def compare(capacity, contenders, rounds=2):
    best, finals = dict.fromkeys(contenders, float("inf")), {}
    for run, _ in contenders.values():
        run(50, 1)  # compiles
    for _ in range(rounds):
        for name, (run, size) in contenders.items():
            start = time.perf_counter()
            steps, final = run(*size)
            best[name] = min(best[name], (time.perf_counter() - start) / steps * 1e9)
            finals[name] = final / size[0]
    print(
        f"\nK = {capacity:,}{'ns':>{38 - len(f'{capacity:,}')}}{'/ ibmlake':>12}{'final N/K':>12}"
    )
    for name, cost in best.items():
        print(f"{name:32}{cost:10.2f}{cost / best['ibmlake']:12.1f}{finals[name]:12.3f}")


def main():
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
            "plain Mesa": (mesa, (50, 200)),
            "ibmlake, Mesa engine": (partial(ours, engine="mesa"), (50, 200)),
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
