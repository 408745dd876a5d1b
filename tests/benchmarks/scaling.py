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
T0 = "turbidity.background"
RAMP = {"forcing": {T0: {"from": 1.5, "to": 2.5, "rate": 1 / 10_950}}}
WEATHER = {
    "forcing": {T0: {"mean": 2, "amplitude": 0.5}},
    "noise": {T0: {"sd": 0.1, "correlation_time": 30}},
}


def years(driver, count=30):
    plants = {"capacity": 50, "initial_density": 1}
    return {"seed": 1, "duration": 365 * count, "record_every": 5, "macrophytes": plants} | driver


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
    print(
        f"30 seasonal, noisy years: {ratio((years(RAMP), 1), (years(WEATHER), 1)):.2f} times a ramp"
    )
    study = lake(50, 1_000_000)
    print(f"Two workers: {ratio((study, 2), (study, 1)):.2f} times as fast as one")
    for name, experiment, engine in [
        ("1,000 replicates at K = 50", lake(50, 1000), "fast"),
        ("1,000,000 replicates at K = 50", study, "fast"),
        ("One lake of 10,000,000 plants", lake(10_000_000, 1), "fast"),
        ("3 years of weather", years(WEATHER, 3) | {"record_every": 365}, "fast"),
        ("30 years of weather", years(WEATHER) | {"record_every": 3650}, "fast"),
        ("200 runs on the Mesa engine", lake(50, 200), "mesa"),
        ("2,000 runs on the Mesa engine", lake(50, 2000), "mesa"),
    ]:
        print(f"{name}: {megabytes(experiment, engine):.0f} MB")


if __name__ == "__main__":
    main()
