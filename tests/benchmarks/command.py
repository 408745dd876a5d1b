"""The whole command against a plain Mesa script of the same experiment.

Run it with: python -m tests.benchmarks.command
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks import mesa_script
from tests.lakes import COMMAND, GRAZED

SMALL = "seed = 1\nreplicates = 100\n"
FIRST = {"a cost": "traits.shade.cost = 0.1", "a user's plant": f"macrophytes.model = '{GRAZED}'"}


def main():
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}

        def seconds(*words):
            with tempfile.TemporaryDirectory(dir=folder) as empty:
                start = time.perf_counter()
                subprocess.run(words, cwd=empty, env=variables, check=True, capture_output=True)
                return time.perf_counter() - start

        times = {"the Mesa script": seconds(sys.executable, mesa_script.__file__, "final.png")}
        times["ibmlake run, empty compile cache"] = seconds(*COMMAND, "run")
        for name, flags in {"ibmlake run": [], "ibmlake run --no-report": ["--no-report"]}.items():
            times[name] = sorted(seconds(*COMMAND, "run", *flags) for _ in range(3))[1]
        for name, line in FIRST.items():
            (file := Path(folder, "small.toml")).write_text(SMALL + line)
            times[f"a first small run with {name}"] = seconds(*COMMAND, "run", file)
    for name, taken in times.items():
        print(f"{name:42}{taken:8.1f} s{times['the Mesa script'] / taken:8.1f} times as fast")


if __name__ == "__main__":
    main()
