"""This tree against another, such as a release: python -m tests.benchmarks.released PATH

PATH is a folder that holds the package `ibmlake`. Each tree gets a process of its own, and they
take turns at each lake, through `run`. The ratio is the median over the turns, in CPU time. With
--first-run they take turns at the default experiment on an empty compile cache, by the clock.
To time a processor without AVX-512, set NUMBA_CPU_NAME=haswell and an empty NUMBA_CPU_FEATURES.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from tests.benchmarks.engines import lake
from tests.lakes import GRAZED

ALONE = {"counterparts": []}
GROUPS = {
    "species": {name: {"initial_density": 0.07} for name in "abc"},
    "bed.depths": np.linspace(0.5, 1.2, 20).tolist(),
}
LAKES = {
    "K = 50": lake(50, 30_000, **ALONE),
    "K = 10,000": lake(10_000, 400, **ALONE),
    "K = 1,000,000": lake(1_000_000, 2, **ALONE),
    "grazed.py, K = 50": lake(50, 8000, **ALONE, **{"macrophytes.model": GRAZED}),
    "3 species in 20 zones": lake(10_000, 200, **ALONE, **GROUPS),
}
WORKER = """
import json, sys, time, ibmlake
for line in sys.stdin:
    experiment, start = json.loads(line), time.process_time()
    summary = ibmlake.run(experiment, workers=1, quiet=True).summary
    seconds = time.process_time() - start
    means = summary.query("variable == 'population'")["mean"].to_numpy()
    print(seconds, round(means[:-1].sum() * experiment["replicates"]), flush=True)
"""


def started(tree):
    """Python looks for a package in the working folder first."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-E", "-B", "-c", WORKER], cwd=tree, **pipes)


def timed(worker, experiment):
    """The seconds, and the plant-steps done."""
    print(json.dumps(experiment), file=worker.stdin, flush=True)
    seconds, steps = worker.stdout.readline().split()
    return float(seconds), int(steps)


def first_run(tree):
    """The seconds of the whole command, of which most go into compiling."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["-E", "-m", "ibmlake", "run", "--no-report", "--out", f"{folder}/result"]
        start, empty = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        subprocess.run(
            [sys.executable, *words], cwd=tree, env=empty, capture_output=True, check=True
        )
        return time.perf_counter() - start


def show(name, ours, theirs, remark=""):
    low, ratio, high = np.quantile(ours / theirs, [0, 0.5, 1])
    medians = f"{np.median(ours):9.2f}{np.median(theirs):9.2f}"
    print(f"{name:28}{medians}{ratio:8.2f}{low:7.2f} to {high:.2f}  {remark}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--turns", type=int, default=7)
    parser.add_argument("--first-run", action="store_true")
    given = parser.parse_args()
    if not (given.path / "ibmlake" / "__init__.py").is_file():
        parser.error(f"{given.path} holds no package ibmlake.")
    trees, turns = (Path(__file__).parents[2], given.path), range(given.turns)
    print(f"{'':28}{'this':>9}{'other':>9}{'ratio':>8}{'range':>15}")
    if given.first_run:
        show("first run, s", *np.transpose([[first_run(tree) for tree in trees] for _ in turns]))
        return
    with ExitStack() as stack:
        workers = [stack.enter_context(started(tree)) for tree in trees]
        for name, experiment in LAKES.items():
            for worker in workers:
                timed(worker, experiment | {"replicates": 1, "duration": 1})  # compiles
            found = [[timed(worker, experiment) for worker in workers] for _ in turns]
            seconds, steps = np.transpose(found)
            remark = "the lakes differ" if np.ptp(steps) else "the same lakes"
            show(f"{name}, ns", *(seconds / steps * 1e9), remark)


if __name__ == "__main__":
    main()
