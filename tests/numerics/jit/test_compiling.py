"""The cache of machine code never gives other code than was asked for, and never stops a run."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import ibmlake
from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.jit.fingerprint import fingerprint
from tests.lakes import ROOT, SMALL

SIGNATURE = numba.float64(numba.float64)
SOURCE = "K = {}\ndef times(x):\n    return K * x\ndef outer(x):\n    return times(x) + {}"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return lambda: [path for path in tmp_path.rglob("*") if path.is_file() and not path.suffix]


def function(factor=2, offset=0):
    scope = {"__name__": __name__.partition(".")[0]}
    exec(SOURCE.format(factor, offset), scope)
    return scope["outer"]


def test_the_fingerprint_follows_callees_and_constants_and_nothing_else():
    assert len({fingerprint(f) for f in (function(), function(3), function(2, 1))}) == 3
    assert fingerprint(function()) == fingerprint(function("2  # the same\n"))


def test_two_new_processes_look_for_the_engine_in_the_same_file():
    script = "from ibmlake.engines.compiled import engine; print(engine.run_lakes.store.path)"
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT) for _ in range(2)
    )
    assert first == second


def test_a_truncated_file_is_compiled_again(cache):
    assert Kernel(function(), SIGNATURE)(4) == 8
    (file,) = cache()
    whole = file.stat().st_size
    os.truncate(file, whole // 2)
    assert Kernel(function(), SIGNATURE)(4) == 8
    assert file.stat().st_size > 0.9 * whole
    assert sum(Kernel(function(), SIGNATURE).compiled.stats.cache_hits.values()) == 1


def test_a_full_disk_costs_only_time(cache, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert Kernel(function(), SIGNATURE)(4) == 8
    assert cache() == []


def python(script, **options):
    variables = os.environ | options.pop("variables")
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=variables,
        capture_output=True,
        text=True,
        check=False,
        **options,
    )
    return done.stdout + done.stderr


def test_without_the_compiler_a_run_says_what_to_do():
    script = (
        f"import ibmlake; ibmlake.LakeModel({SMALL}).step(); print('agents'); ibmlake.run({SMALL})"
    )
    output = python(script, variables={"NUMBA_DISABLE_JIT": "1"})
    assert output.startswith("agents")
    assert "InputError: NUMBA_DISABLE_JIT is set" in output


@pytest.mark.slow
def test_files_that_change_after_import_do_not_poison_the_cache(tmp_path):
    shutil.copytree(ROOT / "ibmlake", tmp_path / "ibmlake")
    script = """
import numba, pathlib
from ibmlake.model import fate
from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.study.storing.provenance import source_digest
file = pathlib.Path(fate.__file__)
file.write_text(file.read_text().replace("= death * dt,", "= 2 * death * dt,"))
print(Kernel(fate.chances, (numba.float64,) * 3)(0, 0.1, 1)[0], source_digest()[:5] == "mixed")
"""
    variables = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    outputs = [python(script, cwd=tmp_path, variables=variables) for _ in range(2)]
    assert outputs == ["0.1 True\n", "0.2 False\n"]
    assert ibmlake.sources.digest() == ibmlake.sources.AT_IMPORT


def test_compiling_leaves_alone_the_types_that_other_threads_look_up():
    script = (
        "import numba, ibmlake.numerics.jit.compiling\n"
        "known = numba.extending.typeof_impl.registry; before = len(known)\n"
        "numba.njit(lambda x: x + 1)(1); print(len(known) - before)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "0"


def _exp(x):
    return math.exp(x)


def test_the_compiled_exp_is_that_of_python_to_the_last_bit():
    exp, values = Kernel(_exp, SIGNATURE), np.random.default_rng(1).normal(0, 3, 5000) ** 3
    values = [*values.clip(max=709), -745.0, -math.inf, math.inf]
    assert [exp(x) for x in values] == [math.exp(x) for x in values]
    assert exp(710.0) == math.inf
    assert math.isnan(exp(math.nan))
