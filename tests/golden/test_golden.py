"""Released seeds keep their lakes, and released folders keep opening."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.model import chance, weather
from ibmlake.study.result import write_report
from tests.golden.cases import CASES, COPIED, SUBCLASSES, copies, lakes

HERE = Path(__file__).parent
FOLDERS = ["ensemble", "ode", "bifurcation", "sensitivity", "risk", "calibration", "invasion"]
COUNTS = ("population", "id", "parent", "second_parent", "replicate")


def assert_golden(name, found):
    expected = {}
    for file in HERE.glob("lakes*.npz"):
        with np.load(file) as stored:
            expected |= {key: stored[key] for key in stored if key.startswith(f"{name}/")}
    if len(expected) < 4:
        raise LookupError(f"The case {name} has not been recorded.")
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


@pytest.mark.parametrize("engine", ["fast", "mesa"])
@pytest.mark.parametrize("name", COPIED)
def test_a_seed_keeps_the_copies_of_its_lakes(name, engine):
    assert_golden(f"copies-of-{name}", copies(name, engine))


# For each number that sets one kind of draw apart, a case that makes such draws.
GUARDS = {
    **dict.fromkeys(["REPLICATES", "FOUNDERS", "STEPS", "FOUNDING"], "balanced"),
    **dict.fromkeys(["MUTATION", "OFFSPRING", "LAST_FACTOR", "_GOLDEN"], "balanced"),
    **dict.fromkeys(["SEGREGATION", "SEX", "MATE"], "sex"),
    **dict.fromkeys(["ARRIVALS", "NEWCOMERS"], "immigration"),
    **dict.fromkeys(["DISPERSAL", "ZONE"], "bed"),
    "SHARED_FOUNDERS": "shared-founders",
    "EVENTS": "events",
    "_FAR": "repeated-events",
    "NOISE": "noise",
    "RANDOM_EVENTS": "random-events",
    "ENVIRONMENT": "environment",
    "ROW": "founders-in-rows",
    "_MORE_TRAITS": "nine-traits",
    "_SPECIES": "species",
    "_COPIES": "copies-of-balanced",
}


def test_every_kind_of_draw_has_a_golden_case():
    numbers = {name for name, value in vars(chance).items() if type(value) is int}
    assert numbers - {"_WORD"} == GUARDS.keys()


@pytest.mark.parametrize(("number", "name"), GUARDS.items())
def test_renumbering_a_draw_would_show(number, name, monkeypatch):
    """It runs the agents, since compiled code would keep the other number for later tests."""
    monkeypatch.setattr(chance, number, getattr(chance, number) + 100)
    found = copies("balanced", "mesa") if number == "_COPIES" else lakes(name, "mesa")
    with pytest.raises(AssertionError):
        assert_golden(name, found)


def test_renumbering_a_noise_or_a_stream_would_show(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(CASES["stream"], "stream", 4)
        other_stream = lakes("stream", "mesa")
    monkeypatch.setattr(weather, "noise_number", len)
    for found in (other_stream, lakes("stream", "mesa")):
        with pytest.raises(AssertionError):
            assert_golden("stream", found)


@pytest.mark.parametrize("kind", FOLDERS)
def test_a_released_folder_opens_whole(kind, tmp_path):
    folder = Path(shutil.copytree(HERE / kind, tmp_path / kind))
    result = ibmlake.load_result(folder)
    index = json.loads((folder / "manifest.json").read_text())["tables"]
    assert {*result.tables} - {"key_results"} == {*index}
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


@pytest.mark.parametrize(
    ("kind", "table"), [("ode", "final"), ("bifurcation", "points"), ("invasion", "strategies")]
)
def test_a_released_experiment_gives_its_numbers_again(kind, table):
    stored = getattr(ibmlake.load_result(HERE / kind), table)
    again = getattr(ibmlake.run(HERE / kind), table)
    assert len(stored)
    pd.testing.assert_frame_equal(again[list(stored)], stored, rtol=1e-5, check_dtype=False)
