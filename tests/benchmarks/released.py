"""This tree against another, such as a release: python -m tests.benchmarks.released PATH

PATH is a folder that holds the package `ibmlake`. Each tree gets a process of its own, and they
take turns at the default model, through `run`. The ratio is the median over the turns, in CPU time.
To time a processor without AVX-512, set NUMBA_CPU_NAME=haswell and an empty NUMBA_CPU_FEATURES.
"""

import argparse
import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from tests.benchmarks.engines import lake

SIZES = {50: 30_000, 10_000: 200, 1_000_000: 2}  # replicates by capacity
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


def timed(worker, capacity, replicates):
    """The seconds, and the plant-steps done."""
    experiment = lake(capacity, replicates, counterparts=["fixed"])
    print(json.dumps(experiment), file=worker.stdin, flush=True)
    seconds, steps = worker.stdout.readline().split()
    return float(seconds), int(steps)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--turns", type=int, default=7)
    given = parser.parse_args()
    if not (given.path / "ibmlake" / "__init__.py").is_file():
        parser.error(f"{given.path} holds no package ibmlake.")
    with ExitStack() as stack:
        trees = Path(__file__).parents[2], given.path
        workers = [stack.enter_context(started(tree)) for tree in trees]
        for worker in workers:
            timed(worker, 50, 1)  # compiles
        print(f"{'K':>9}{'this, ns':>11}{'other, ns':>11}{'ratio':>8}{'range':>15}  plant-steps")
        for size in SIZES.items():
            turns = [[timed(worker, *size) for worker in workers] for _ in range(given.turns)]
            seconds, steps = np.transpose(turns)
            ours, theirs = seconds / steps * 1e9
            low, ratio, high = np.quantile(ours / theirs, [0, 0.5, 1])
            print(
                f"{size[0]:9,}{np.median(ours):11.1f}{np.median(theirs):11.1f}{ratio:8.2f}"
                f"{low:7.2f} to {high:.2f}  {'differ' if np.ptp(steps) else 'equal'}",
                flush=True,
            )


if __name__ == "__main__":
    main()
