"""What the tests of the plant lake share."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from pandas.testing import assert_frame_equal

import ibmlake
from ibmlake.study.computing.predictions import axis_of
from ibmlake.study.computing.replicates import engine_for
from ibmlake.study.running.tasks import Options

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/reference/macrophytes.json").read_text())
STUDIES = json.loads((ROOT / "tests/reference/studies.json").read_text())
GRAZED, TWO_SOILS = (str(ROOT / "experiments" / name) for name in ("grazed.py", "two_soils.py"))
NAIVE, MANY_TRAITS = (str(ROOT / "tests/plants" / name) for name in ("naive.py", "many_traits.py"))
IDENTICAL = {"traits.shade.initial_range": [0, 0], "traits.shade.mutation_sd": 0}
SMALL = {"seed": 1, "replicates": 20, "duration": 20, "counterparts": ["fixed"]}
COMMAND = [sys.executable, "-m", "ibmlake"]
NEVER = np.zeros(1, dtype=bool)


def lake(*settings):
    """The one treatment of these settings, with seed 1 unless they give another."""
    return ibmlake.load(merged(*settings)).treatment(0)


def described(*settings):
    """The same as the engines and the theory are given it."""
    return lake(*settings).lake


def along(treatment, key, span):
    """The lake and the axis, for a search for equilibria along a key."""
    return treatment.lake, axis_of(treatment, [key], span)


def compiled(treatment):
    return engine_for(treatment, Options("fast"), NEVER)


def agents(treatment):
    return engine_for(treatment, Options("mesa"), NEVER)


def individuals(*settings, **options):
    """A run without counterparts."""
    return ibmlake.run(merged({"counterparts": []}, *settings), **options)


def merged(*settings):
    return {"seed": 1} | {key: value for part in settings for key, value in part.items()}


def assert_same_tables(first, second):
    assert first.tables == second.tables
    for name in first.tables:
        assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True, obj=name)


def command(*words, **options):
    words = [*COMMAND, *map(str, words)]
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


def standard_errors(values, expected, expected_se=0.0):
    """How many combined standard errors the mean of the values lies from what is expected."""
    values = np.asarray(values, dtype=float)
    values = values[~np.isnan(values)]
    gap = abs(values.mean() - expected)
    return gap / np.hypot(values.std(ddof=1) / np.sqrt(len(values)), expected_se) if gap else 0.0
