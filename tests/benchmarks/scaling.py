"""How time and memory grow with a study: python -m tests.benchmarks.scaling

Memory is the peak resident size of a new process, on Linux.
"""

import subprocess
import sys
import time

import ibmlake
from tests.benchmarks.engines import lake

MEMORY = """
import tempfile, ibmlake
with tempfile.TemporaryDirectory() as out:
    ibmlake.run({0}, engine={1!r}, out=out, report=False, quiet=True)
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def ratio(first, second):
    """The time of the second run over that of the first, each the best of three."""
    best = [float("inf")] * 2
    for _ in range(3):
        for place, (experiment, workers) in enumerate([first, second]):
            start = time.perf_counter()
            ibmlake.run(experiment, workers=workers, quiet=True)
            best[place] = min(best[place], time.perf_counter() - start)
    return best[1] / best[0]


def megabytes(experiment, engine="fast"):
    script = MEMORY.format(experiment, engine)
    return int(subprocess.check_output([sys.executable, "-c", script])) / 1024


def main():
    ibmlake.run(lake(50, 1), quiet=True)  # compiles
    full = {"macrophytes": {"capacity": 50, "initial_density": 1}}
    for name, small, large in [
        ("replicates", lake(50, 50_000), lake(50, 500_000)),
        ("plants, from 100,000", lake(100_000, 20), lake(1_000_000, 20)),
        ("plants, from 1,000,000", lake(1_000_000, 2), lake(10_000_000, 2)),
        (
            "duration",
            lake(50, 5000, duration=1000, **full),
            lake(50, 5000, duration=10_000, **full),
        ),
    ]:
        print(f"Ten times the {name}: {ratio((small, 1), (large, 1)):.1f} times the time")
    study = lake(50, 1_000_000)
    print(f"Two workers: {ratio((study, 2), (study, 1)):.2f} times as fast as one")
    for name, experiment, engine in [
        ("1,000 replicates at K = 50", lake(50, 1000), "fast"),
        ("1,000,000 replicates at K = 50", study, "fast"),
        ("One lake of 10,000,000 plants", lake(10_000_000, 1), "fast"),
        ("200 runs on the Mesa engine", lake(50, 200), "mesa"),
        ("2,000 runs on the Mesa engine", lake(50, 2000), "mesa"),
    ]:
        print(f"{name}: {megabytes(experiment, engine):.0f} MB")


if __name__ == "__main__":
    main()
