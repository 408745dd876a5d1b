"""Water models, the action multiply, and species with models of their own, in every kind of run."""

from datetime import date

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import ibmlake
from ibmlake import InputError
from ibmlake.cli import app
from tests.answers import assert_answered, key
from tests.experiment.models.test_water import PAIR, SILT, P
from tests.lakes import GRAZED, merged, standard_errors
from tests.marks import mostly_slow

MIXED = {"species": {"a": {"model": GRAZED}, "b": {}}}
DREDGING = {"events": [{"time": 5, "multiply": {"sediment": 0.25}, "add": {"sediment": 10}}]}
SHORT = {"duration": 20, "replicates": 4, "counterparts": []}


def run(*settings, **options):
    return ibmlake.run(merged(*settings), workers=1, quiet=True, **options)


def test_the_lakes_match_a_separate_implementation():
    expected = {
        "population": (92.4555, 0.1692114),
        "turbidity": (0.8493627, 0.00062441),
        "pool": (166.078, 0.0701161),
        "sediment": (3707.687, 0.05481156),
        "shade_mean": (0.1830859, 0.002760603),
        "shade_sd": (0.1032805, 0.001152961),
    }
    settings = {
        **{"duration": 500, "record_every": 500, "replicates": 1000, "counterparts": []},
        "macrophytes": {"capacity": 100, "initial_count": 80, "tolerance": 1.5},
        "traits.shade": {"initial_mean": 0, "initial_sd": 0.2, "mutation_sd": 0.01},
    }
    final = run(P, settings, {"water.load": 2.5}).final
    gaps = {name: standard_errors(final[name], *expected[name]) for name in expected}
    assert max(gaps.values()) < 4, gaps
    biased = run(P, settings, {"water.load": 2.51}).final
    assert standard_errors(biased["sediment"], *expected["sediment"]) > 4


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_phosphorus_is_conserved_in_every_closed_lake(engine):
    closed = {"water": {"load": 0, "flushing": 0, "burial": 0}, "duration": 200}
    events = [{"rate": 0.05, "remove": 0.5}, {"time": 50, "plant": 80}]
    series = run(P, SHORT, closed, {"events": events}, engine=engine).series
    assert np.ptp(series["pool"]) > 10
    np.testing.assert_allclose(series["pool"] + series["sediment"], 3150, rtol=1e-12)


def test_an_event_multiplies_before_it_adds():
    def sediment(events):
        result = run(P, SHORT, {"counterparts": ["fixed", "stepped"]}, events)
        predicted = result.theory.query("time == 5 and variable == 'sediment'")["value"]
        return np.append(result.series.query("time == 5")["sediment"], predicted)

    before, after = sediment({}), sediment(DREDGING)
    assert len(before) == 6
    np.testing.assert_allclose(after, 0.25 * before + 10, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_the_water_meets_the_day_of_the_year(engine):
    """The state sums up the day, which is 365 on the last day of a leap year, and then 0."""
    model = ibmlake.WaterModel(
        name="calendar",
        states=[ibmlake.State("total", 0, meaning="sum of the days", closed=False)],
        rates=lambda state, lake, p: (lake.day_of_year,),
    )
    dated = {"water.model": model, "start": date(2004, 12, 31), "duration": 3}
    result = run(SHORT, dated, {"counterparts": ["fixed"]}, engine=engine)
    predicted = result.theory.query("time == 3 and variable == 'total'")["value"]
    np.testing.assert_allclose([*result.final["total"], predicted.item()], 367.5, rtol=1e-6)
    with pytest.raises(InputError, match="day_of_year"):
        ibmlake.load({"water.model": model} | study("bifurcation", "turbidity.background", [1, 2]))


@pytest.mark.parametrize("settings", mostly_slow([P | DREDGING, PAIR, MIXED | P], [0]))
def test_both_engines_give_the_same_lakes(settings):
    fast, mesa = (run(SHORT, settings, engine=engine).series for engine in ("fast", "mesa"))
    assert_frame_equal(fast, mesa, rtol=1e-9, atol=1e-12)


def test_the_secchi_depth_follows_the_turbidity():
    series = run(P, SHORT).series
    np.testing.assert_allclose(series["secchi_depth"] * series["turbidity"], 1.7, rtol=1e-14)


def test_the_time_to_recovery_is_the_median_of_the_lakes():
    small = {"replicates": 5, "macrophytes.capacity": 50, "counterparts": [], "water.load": 1.5}
    result = ibmlake.run(ibmlake.load("sediment-delay", small), workers=1, quiet=True)
    for index, days in result.transitions.groupby("treatment")["recovery_time"].median().items():
        assert key(result, "years_to_recovery", index)["value"] == pytest.approx(days / 365)
    assert "years with no dredging" in result.answer
    assert_answered(result)


def study(kind, along, span):
    seen = {"observations.population": {"points": [[4, 20], [8, 25]], "sd": 3}}
    fitted = {"calibration.draws": 100, "calibration.ranges": {along: span}, **seen}
    return {"kind": kind, "duration": 10} | {
        "ensemble": {"replicates": 4, "keep_individuals": 1, "sweep": {along: span}},
        "ode": {"forcing": {along: {"from": span[0], "to": span[1], "rate": 0.1}}},
        "bifurcation": {"bifurcation": {"parameter": along, "range": span}},
        "invasion": {"sweep": {along: span}},
        "risk": {"risk.precision": 0.3, "collapse.thresholds": [0.19, 0.5]}
        | {"events": [{"rate": 0.1, "remove": 0.6}]},
        "sensitivity": {"replicates": 3, "sensitivity.method": "morris", "sensitivity.samples": 4}
        | {"sensitivity.ranges": {along: span, "macrophytes.immigration": [0, 0.01]}},
        "calibration": fitted,
    }[kind]


LAKES = {
    "water": (P, "water.load", [1, 2]),
    "species": (MIXED, "macrophytes.grazing", [0.01, 0.05]),
}
KINDS = ["ensemble", "ode", "bifurcation", "invasion", "risk", "sensitivity", "calibration"]


@pytest.mark.slow
@pytest.mark.parametrize("name", LAKES)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_runs_answers_and_draws(kind, name):
    settings, along, span = LAKES[name]
    if (kind, name) == ("invasion", "species"):
        with pytest.raises(InputError, match="species"):
            run(settings, study(kind, along, span))
        return
    result = run(settings, study(kind, along, span))
    assert not result.failures
    assert_answered(result)
    assert any(axes.has_data() for axes in result.plot(result.figures[0]).axes)


@pytest.mark.slow
def test_a_folder_keeps_models_that_were_objects(tmp_path):
    (tmp_path / "silt.py").write_text(SILT)
    water = ibmlake.load({"water.model": tmp_path / "silt.py"}).modules[0]
    first = run(SHORT, PAIR, {"water.model": water}, out=tmp_path / "out", report=False)
    kept = {path.name for path in (tmp_path / "out").glob("*.py")}
    assert kept == {"silty_model.py", "floating.py", "submerged.py"}
    again = ibmlake.run(tmp_path / "out", workers=1, quiet=True)
    assert_frame_equal(first.series, again.series)


def test_a_copy_of_the_floating_plants_brings_both_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["new", "floating-plants"]).exit_code == 0
    models = ibmlake.load(next(tmp_path.glob("*.toml"))).plant_models
    assert [model.name for model in models] == ["floating", "submerged"]
