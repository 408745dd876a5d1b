"""Released seeds keep their lakes, and released folders keep opening."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.study.result import write_report
from tests.golden.cases import CASES, SUBCLASSES, lakes

HERE = Path(__file__).parent
FOLDERS = ["ensemble", "ode", "bifurcation", "sensitivity"]
COUNTS = ("population", "id", "parent", "second_parent", "replicate")


def assert_golden(name, found):
    with np.load(HERE / "lakes.npz") as stored:
        expected = {key: stored[key] for key in stored if key.startswith(f"{name}/")}
    assert len(expected) > 15
    for key, values in expected.items():
        exact = key.endswith(COUNTS)
        np.testing.assert_allclose(found[key], values, 0, 0 if exact else 1e-9, err_msg=key)


@pytest.mark.parametrize("engine", ["fast", "mesa"])
@pytest.mark.parametrize("name", CASES)
def test_a_seed_keeps_its_lakes(name, engine):
    assert_golden(name, lakes(name, engine))


@pytest.mark.parametrize("name", SUBCLASSES)
def test_a_subclass_keeps_its_lakes(name):
    assert_golden(name, lakes(name, "mesa"))


def test_another_draw_would_show():
    other = {
        key.replace("large-seed", "balanced"): v for key, v in lakes("large-seed", "fast").items()
    }
    with pytest.raises(AssertionError):
        assert_golden("balanced", other)


@pytest.mark.parametrize("kind", FOLDERS)
def test_a_released_folder_opens_whole(kind, tmp_path):
    folder = Path(shutil.copytree(HERE / kind, tmp_path / kind))
    result = ibmlake.load_result(folder)
    index = json.loads((folder / "manifest.json").read_text())["tables"]
    assert result.tables == sorted(index)
    for name, entry in index.items():
        read = pd.read_csv if entry["file"].endswith(".csv") else pd.read_parquet
        table, file = getattr(result, name), read(folder / entry["file"])
        assert list(table) == list(file)
        numbers = file.select_dtypes("number").dropna(axis=1, how="all")
        np.testing.assert_allclose(table[list(numbers)].astype(float), numbers.astype(float), 1e-12)
    assert result.experiment["kind"] == kind
    assert str(result)
    assert result.answer
    write_report(result, folder)
    assert {path.stem for path in (folder / "figures").iterdir()} == set(result.figures)


@pytest.mark.parametrize("kind", ["ensemble", "sensitivity"])
def test_a_released_folder_replays(kind):
    assert len(ibmlake.replay(HERE / kind, treatment=1, replicate=1)["individuals"]) >= 10


@pytest.mark.parametrize(("kind", "table"), [("ode", "final"), ("bifurcation", "points")])
def test_a_released_experiment_gives_its_numbers_again(kind, table):
    stored = getattr(ibmlake.load_result(HERE / kind), table)
    again = getattr(ibmlake.run(HERE / kind), table)
    assert len(stored)
    pd.testing.assert_frame_equal(again[list(stored)], stored, rtol=1e-5, check_dtype=False)
