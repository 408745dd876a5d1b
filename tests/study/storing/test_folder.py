import errno
import json
import shutil

import numba
import pandas as pd
import pytest

import ibmlake
from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.study.storing import folder as folders
from ibmlake.study.storing import storage
from tests.lakes import ROOT, SMALL, assert_same_tables, merged

RICH = merged(
    SMALL,
    {
        "keep_individuals": 2,
        "counterparts": ["fixed", "distribution", "stepped"],
        "observations.population.points": [[5, 12]],
        "sweep": {
            "traits.shade.initial_shape": [2, [1, 3]],
            "macrophytes.shared_founders": [False, True],
        },
    },
)
FIXTURE = ROOT / "tests/fixtures/format-1"


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    return ibmlake.run(RICH, out=folder, report=False), folder


def test_the_folder_gives_back_every_table(stored, tmp_path):
    result, folder = stored
    assert_same_tables(result, ibmlake.load_result(folder))
    assert_same_tables(result, ibmlake.run(folder / "experiment.toml"))
    ibmlake.run(RICH).save(tmp_path / "saved", report=False)
    assert_same_tables(result, ibmlake.load_result(tmp_path / "saved"))
    assert not list(folder.glob(".*"))


def test_the_columns_are_the_promised_ones(stored):
    variables = "population turbidity shade_mean shade_sd"
    promised = {
        "summary": "time variable n mean sd se q025 q500 q975",
        "final": f"replicate {variables} extinction_time",
        "theory": "counterpart time variable value sd",
        "comparison": "variable counterpart mean se predicted gap rmse verdict replicates_needed "
        "worst_gap worst_time",
        "gap": "variable evolution step finite_population environment",
        "series": f"replicate time {variables}",
        "individuals": "replicate id parent second_parent born died shade",
    }
    for name, columns in promised.items():
        assert list(getattr(stored[0], name)) == ["treatment", *RICH["sweep"], *columns.split()]


def test_a_folder_of_format_1_opens_and_replays(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "old")
    old = ibmlake.load_result(folder)
    assert old.manifest["format"] == 1
    assert {path.stem for path in folder.glob("*.csv")} < set(old.tables)
    assert (
        old.final["population"].tolist() == pd.read_csv(folder / "final.csv")["population"].tolist()
    )
    assert len(ibmlake.replay(old, treatment=1, replicate=0)["individuals"])
    assert all(old.plot(name).axes for name in old.figures[:2])
    new = ibmlake.run(folder / "experiment.toml")
    for name in old.tables:  # no column is ever lost
        assert set(getattr(old, name)) <= set(getattr(new, name))
    pd.testing.assert_frame_equal(new.final[list(old.final)], old.final, rtol=0, atol=1e-9)


def test_a_folder_with_anything_else_is_left_alone(stored, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "my web app"}')
    for folder, experiment, options, message in [
        (tmp_path, RICH, {}, "something else"),
        (tmp_path / "manifest.json", RICH, {}, "something else"),
        (stored[1], {**RICH, "seed": 2}, {}, "another experiment"),
        (stored[1], {**RICH, "replicates": 21}, {}, "another experiment"),
        (stored[1], RICH, {"engine": "mesa"}, "fast engine"),
    ]:
        before = files(tmp_path) | files(stored[1])
        with pytest.raises(ibmlake.InputError, match=message):
            ibmlake.run(experiment, out=folder, **options)
        assert files(tmp_path) | files(stored[1]) == before
    with pytest.raises(ibmlake.InputError, match="something else"):
        stored[0].save(tmp_path)


def test_changed_settings_take_a_numbered_sibling(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = []
    for seed in (1, 2, 1, None, None):
        experiment = ibmlake.load(SMALL, {"seed": seed})
        names.append(folders.default_folder(experiment, "fast"))
        ibmlake.run(experiment, out=names[-1], report=False)
    assert [name.name[10:] for name in names] == ["", "-2", "", "-3", "-4"]


def test_damage_and_newer_formats_are_explained(stored, tmp_path):
    folder = shutil.copytree(stored[1], tmp_path / "copy")
    lines = (folder / "final.csv").read_text().splitlines(keepends=True)
    (folder / "final.csv").write_text("".join(lines[:-1]))
    with pytest.raises(ibmlake.InputError, match=r"final\.csv is missing or was changed"):
        ibmlake.load_result(folder)
    (folder / "manifest.json").write_text(json.dumps({**stored[0].manifest, "format": 99}))
    with pytest.raises(ibmlake.InputError, match="Upgrade"):
        ibmlake.load_result(folder)


def test_text_is_never_a_formula_and_comes_back_unchanged(tmp_path):
    table = pd.DataFrame({"name": ["=1+1", "-x.py", "@a", "'=b", "NA", "a\nb"], "number": -1.5})
    index = storage.write_tables(tmp_path, {"t": table})
    cells = pd.read_csv(tmp_path / "t.csv", keep_default_na=False)
    assert not cells["name"].str.match("[=+@-]").any()
    assert storage.read_tables(tmp_path, {"tables": index})["t"].equals(table)


def test_replay_checks_what_was_stored(stored, tmp_path):
    result, folder = stored
    plants = ibmlake.replay(folder, treatment=2, replicate=7)["individuals"]
    last = result.final.query("treatment == 2 and replicate == 7")
    assert plants["died"].isna().sum() == last["population"].item()
    with pytest.raises(ibmlake.InputError, match="no replicate 20"):
        ibmlake.replay(result, replicate=20)
    edited = shutil.copytree(folder, tmp_path / "edited") / "experiment.toml"
    edited.write_text(edited.read_text().replace("seed = 1", "seed = 2"))
    with pytest.raises(ibmlake.SimulationError, match="differs from the stored run"):
        ibmlake.replay(edited.parent)


@pytest.fixture(params=["ENOLCK", "ENOTSUP"])
def no_locks(request, monkeypatch):
    """As on some network file systems."""

    def flock(*_):
        raise OSError(getattr(errno, request.param), "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)


def test_a_folder_is_written_where_there_are_no_locks(no_locks, tmp_path, caplog):
    result = ibmlake.run(SMALL, out=tmp_path, report=False, workers=1)
    assert_same_tables(result, ibmlake.load_result(tmp_path))
    assert caplog.text.count("has no locks") == 1
    assert not list(tmp_path.glob(".*"))
    with pytest.raises(ibmlake.InputError, match="another experiment"):
        ibmlake.run(SMALL | {"seed": 2}, out=tmp_path)


def test_the_compile_cache_is_written_where_there_are_no_locks(no_locks, tmp_path, monkeypatch):
    def double(x):
        return 2 * x

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    first, second = (Kernel(double, numba.float64(numba.float64)) for _ in range(2))
    assert first.store.is_writable
    assert not first.store.is_being_written
    assert first(4) == second(4) == 8
    assert sum(second.compiled.stats.cache_hits.values()) == 1
