import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.study.computing import replicates
from tests.lakes import SMALL, assert_same_tables, individuals, merged

SWEEP = {"sweep": {"turbidity.background": [2, 4]}, "keep_individuals": 2}
# The whole-day step overshoots zero when turbidity responds this fast.
ONE_FAILS = merged(
    SMALL, {"macrophytes.rule": "printed", "sweep": {"turbidity.rate": [0.1, 30, 0.2]}}
)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(replicates, "_CHUNK_WORK", 1e4)
    monkeypatch.setattr(replicates, "_BATCH_CELLS", 300)


def test_workers_do_not_change_the_tables(small_chunks):
    experiment = merged(
        SMALL, SWEEP, {"counterparts": ["fixed", "distribution", "stepped", "lande"]}
    )
    assert_same_tables(ibmlake.run(experiment, workers=1), ibmlake.run(experiment, workers=5))


def test_chunks_merge_to_the_statistics_of_all_replicates(small_chunks):
    result = individuals({"replicates": 50, "turbidity.background": 4.5})
    long = result.series.melt(["treatment", "replicate", "time"])
    expected = long.groupby(["time", "variable"])["value"].agg(["count", "mean", "std", "median"])
    found = result.summary.set_index(["time", "variable"]).loc[expected.index]
    np.testing.assert_allclose(found[["n", "mean", "sd", "q500"]], expected, atol=1e-12)
    assert found["n"].min() < 50


def test_replicates_differ_and_more_of_them_leave_the_earlier_ones():
    few = individuals(SMALL, SWEEP)
    more = individuals(SMALL, {"replicates": 50, "sweep": {"turbidity.background": [7, 4, 2]}})
    assert few.final["turbidity"].is_unique
    for background in (2, 4):
        old, new = (r.series[r.series["turbidity.background"] == background] for r in (few, more))
        np.testing.assert_array_equal(old.iloc[:, 1:], new.iloc[: len(old), 1:])
    assert not few.final.equals(individuals(SMALL, SWEEP, {"seed": 2}).final)


def test_the_engines_give_the_same_tables():
    fast, agents = (ibmlake.run(merged(SMALL, SWEEP), engine=name) for name in ("fast", "mesa"))
    for name in ("summary", "final", "series", "individuals", "comparison", "price"):
        pd.testing.assert_frame_equal(getattr(fast, name), getattr(agents, name), rtol=0, atol=1e-9)


def test_a_failing_treatment_does_not_stop_the_others():
    result = ibmlake.run(ONE_FAILS)
    (failure,) = result.failures
    assert (failure["treatment"], failure["settings"]) == (1, {"turbidity.rate": 30})
    assert "turbidity fell to zero" in failure["cause"]
    assert result.final.groupby("treatment").size().to_dict() == {0: 20, 2: 20}
    assert result.manifest["status"] == "failed"
    assert result.plot().axes


def test_running_again_tries_only_what_failed(tmp_path, monkeypatch):
    first = ibmlake.run(ONE_FAILS, out=tmp_path, report=False)
    real, tried = replicates.engine_for, []
    monkeypatch.setattr(
        replicates, "engine_for", lambda lake, *rest: tried.append(lake.index) or real(lake, *rest)
    )
    assert ibmlake.run(ONE_FAILS, out=tmp_path, report=False).final.equals(first.final)
    assert tried == [1]


def test_a_run_in_which_everything_fails_still_has_its_folder(tmp_path):
    result = ibmlake.run(ibmlake.load(ONE_FAILS, {"turbidity.rate": 30}), out=tmp_path)
    assert result.final.empty
    assert "turbidity fell to zero" in (tmp_path / "report.html").read_text()
    assert ibmlake.load_result(tmp_path).final.empty


def test_a_failing_plankton_solver_is_never_a_number():
    result = ibmlake.run(
        merged(SMALL, {"plankton": {"model": "omnivorous-fish", "e": 1, "g": 1e300}})
    )
    assert result.final.empty
    assert result.theory.empty
    assert all("solver failed" in failure["cause"] for failure in result.failures)


def test_many_capped_deaths_give_a_note():
    assert not individuals(SMALL).notes
    assert "smaller dt" in individuals(SMALL, {"turbidity.initial": 8}).notes[0]


@pytest.mark.parametrize("engine", ["fast", "mesa"])
@pytest.mark.parametrize(("founders", "noted"), [(10, False), (11, True)])
def test_the_last_few_deaths_of_a_collapsed_lake_give_none(engine, founders, noted):
    lake = {"macrophytes.capacity": 200, "macrophytes.initial_count": founders}
    result = individuals(SMALL, lake, {"turbidity.initial": 20, "duration": 1}, engine=engine)
    assert not result.final["population"].any()
    assert bool(result.notes) == noted


def test_a_swept_plankton_model_fills_its_own_columns(tmp_path):
    models = {"sweep": {"plankton.model": ["omnivorous-fish", "benthic-pelagic"]}, "replicates": 2}
    result = ibmlake.run(merged(SMALL, models), out=tmp_path, report=False)
    assert result.series.groupby("treatment")["I_zmax"].count().tolist() == [0, 42]
    start = result.series.query("treatment == 1 and time == 0")
    assert start["I_zmax"].to_numpy() == pytest.approx(300 * np.exp(-(0.3 * 0.5 + 0.2 * 10) * 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "quick"}, "fast, mesa"),
        ({"workers": 0}, "at least 1"),
        ({"plant": int}, "subclass"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.run(SMALL, **options)


def test_a_run_too_large_for_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("ibmlake.study.running.memory._available", lambda: 8e9)
    with pytest.raises(ibmlake.InputError, match="GB of memory"):
        ibmlake.run({"macrophytes.capacity": 1e8}, engine="mesa")
