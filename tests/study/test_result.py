"""A result stays what was computed, whatever happens to its tables, its folder or the libraries."""

import errno
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ibmlake
from ibmlake.study.storing import storage
from tests.experiment.inputs.test_entries import MODEL
from tests.lakes import SMALL, assert_same_tables, individuals

T0 = "turbidity.background"
TINY = {**SMALL, "counterparts": [], "keep_individuals": 1}
MORRIS = {
    **SMALL,
    "kind": "sensitivity",
    "sensitivity": {
        "method": "morris",
        "samples": 4,
        "ranges": {T0: [2, 5], "macrophytes.initial_count": [3, 30]},
    },
}


def test_no_edit_reaches_a_result(tmp_path):
    result = individuals(TINY)
    for name in result.tables:
        table = getattr(result, name)
        table.iloc[:, 0] += 1
        table["mine"] = 1
    table = result.final
    table["population"] /= 50
    result.manifest["seed"] = 7
    result.manifest["notes"].append("mine")
    result.notes.append("mine")
    result.save(tmp_path, report=False)
    stored = ibmlake.load_result(tmp_path)
    assert_same_tables(stored, individuals(TINY))
    assert (stored.manifest["seed"], stored.notes) == (1, [])


@pytest.fixture
def first_treatment_fails(monkeypatch):
    def check(treatment, count):
        if treatment.index == 0:
            raise ibmlake.SimulationError("planted")

    monkeypatch.setattr("ibmlake.study.kinds.sensitivity.check_treatment", check)


def test_no_edit_reaches_the_failures(first_treatment_fails):
    result = ibmlake.run(MORRIS)
    result.failures[0]["settings"].clear()
    assert T0 in result.failures[0]["settings"]


@pytest.mark.parametrize("reused", [True, False])
def test_a_result_never_reads_the_next_run_in_its_folder(tmp_path, reused):
    out = tmp_path / "out"
    first, opened = individuals(TINY, out=out, report=False), ibmlake.load_result(out)
    final = first.final
    shutil.rmtree(out)
    if reused:
        individuals(TINY, {T0: 6}, out=out, report=False)
    for use in (
        lambda: first.series,
        lambda: first.individuals,
        lambda: first.save(tmp_path / "copy"),
        lambda: opened.series,
        lambda: opened.experiment,
    ):
        with pytest.raises(ibmlake.InputError, match="removed or replaced"):
            use()
    assert opened.final.equals(final)
    assert not (tmp_path / "copy").exists()


def test_a_pickle_needs_neither_the_folder_nor_the_model_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MODEL)
    experiment = ibmlake.load(TINY, {"plankton.model": "mine.py"})
    computed = ibmlake.run(experiment, out="out", report=False)
    assert len(computed.series) == 20 * 21
    assert computed.figures
    pickled = pickle.dumps([computed, ibmlake.load_result("out")])
    shutil.rmtree("out")
    (tmp_path / "mine.py").unlink()
    for result in pickle.loads(pickled):
        assert_same_tables(result, ibmlake.run(experiment))
        assert result.experiment.model_files == {"mine.py": MODEL.encode()}


def draw_other_points(monkeypatch):
    """As another version of SALib does."""
    from SALib.sample import morris

    sample = morris.sample
    monkeypatch.setattr(
        morris, "sample", lambda *args, seed, **more: sample(*args, seed=seed + 1, **more)
    )


def test_a_stored_sample_is_not_drawn_again(tmp_path, monkeypatch, first_treatment_fails):
    points = ibmlake.run(MORRIS, out=tmp_path, report=False).experiment.sweep.matrix
    draw_other_points(monkeypatch)
    assert not np.array_equal(ibmlake.load(MORRIS).sweep.matrix, points)
    opened = ibmlake.load_result(tmp_path).experiment
    for experiment in (
        opened,
        ibmlake.load(opened, {"replicates": 3}),
        pickle.loads(pickle.dumps(opened)),
    ):
        np.testing.assert_array_equal(experiment.sweep.matrix, points)
    assert len(ibmlake.replay(tmp_path, treatment=5)["series"]) == 21


@pytest.mark.parametrize("seed", [1, None])
def test_a_run_goes_on_only_with_its_own_sample(tmp_path, monkeypatch, first_treatment_fails, seed):
    for _ in range(2):
        assert ibmlake.run(
            ibmlake.load(MORRIS, {"seed": seed}), out=tmp_path, report=False
        ).failures
    draw_other_points(monkeypatch)
    with pytest.raises(ibmlake.InputError, match="other sampled points"):
        ibmlake.run(ibmlake.load(MORRIS, {"seed": seed}), out=tmp_path, report=False)


def test_flags_are_written_as_r_reads_them_and_read_in_both_spellings(tmp_path):
    table = pd.DataFrame({"stable": [True, False], "inside": pd.array([None, True], "boolean")})
    index, path = storage.write_tables(tmp_path, {"t": table}), tmp_path / "t.csv"
    assert path.read_text() == "stable,inside\nTRUE,\nFALSE,TRUE\n"
    for text in (path.read_text(), path.read_text().lower()):
        path.write_text(text)
        assert storage.read_tables(tmp_path, {"tables": index})["t"].equals(table)


@pytest.mark.parametrize(
    ("number", "remedy"), [(errno.EACCES, "Close any program"), (errno.ENOSPC, "Make room")]
)
def test_a_figure_that_cannot_be_written_gets_the_right_remedy(
    tmp_path, monkeypatch, number, remedy
):
    def refuse(*_, **__):
        raise OSError(number, "refused", "time.pdf")

    monkeypatch.setattr(Figure, "savefig", refuse)
    with pytest.raises(ibmlake.SimulationError, match=rf"time\.pdf failed.* {remedy}"):
        individuals(TINY, out=tmp_path)
