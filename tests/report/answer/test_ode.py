"""The answer of an ODE experiment, for each shape of sweep."""

import numpy as np
import pytest

import ibmlake
from ibmlake.study.result import opening
from tests import ode_runs
from tests.answers import assert_answered, headline, key
from tests.lakes import ROOT

T0, COUNT = "turbidity.background", "macrophytes.initial_count"
RECOVERY, COLLAPSE = 2.5767, 3.6444  # the folds
LONG = {"duration": 5000, "record_every": 500}
FROZEN = {"macrophytes": {"growth_rate": 0, "death_rate": 0}, "duration": 2}


def run(*settings):
    result = ode_runs.run(None, {name: value for part in settings for name, value in part.items()})
    assert_answered(result)
    return result


def ends(row):
    return row[["low", "high"]].tolist()


def test_a_line_has_alternative_states_between_the_folds_and_collapses_beyond():
    result = run(LONG, {"sweep": {T0: [5, 1, 2, 3, 3.4, 4], COUNT: [1, 50]}, "keep_series": 0})
    assert ends(key(result, "span", of="alternative states")) == [3, 3.4]
    assert ends(key(result, "span", of="a collapsed end")) == [4, 5]
    assert "collapsed from every start at background turbidity = 4 to 5" in headline(result)
    assert "alternative states at background turbidity = 3 to 3.4" in headline(result)


def test_a_map_names_the_key_that_decides():
    sweep = {T0: [5, 1, 2, 3, 3.4, 4], "turbidity.rate": [0.1, 0.2, 0.4, 0.8, 1.6], COUNT: [1, 50]}
    said = headline(run(LONG, {"sweep": sweep}))
    assert (
        "alternative states in 10 of the 30 cases, only at background turbidity = 3 or 3.4." in said
    )


def test_a_slowly_driven_lake_tips_just_beyond_its_folds():
    ramp = {"forcing": {T0: {"points": [[0, 2], [20_000, 4], [40_000, 2]]}}, COUNT: 50}
    result = run(ramp, {"duration": 40_000, "record_every": 5000})
    assert COLLAPSE < key(result, "forcing_at_collapse_time")["value"] < COLLAPSE + 0.1
    assert RECOVERY - 0.1 < key(result, "forcing_at_recovery_time")["value"] < RECOVERY
    assert headline(result).startswith("The lake first collapses on day")


def test_a_few_driven_lakes_say_when_they_collapse():
    ramp = {"forcing": {T0: {"from": 2, "to": 6}}, f"sweep.forcing.{T0}.rate": [0.01, 0.02, 0.04]}
    result = run(ramp, {COUNT: 50, "duration": 1000, "record_every": 500})
    for index in range(3):
        assert f"day {key(result, 'collapse_time', index)['value']:.0f} at" in headline(result)


def test_a_collapse_between_two_records_is_seen():
    events = [{"time": 20, "remove": 0.99}]
    result = run({T0: 1, COUNT: 50, "events": events, "duration": 1000, "record_every": 500})
    assert key(result, "collapse_time")["value"] == 20
    assert not key(result, "ends_collapsed")["value"]


def test_the_collapse_follows_its_definition():
    lake = LONG | {"sweep": {T0: [2, 4, 6, 8]}}
    turbid = {"collapse": {"variable": "turbidity", "thresholds": [5, 1]}}
    assert ends(key(run(lake, turbid), "span", of="a collapsed end")) == [6, 8]


def test_scenarios_are_ranked():
    plans = {"none": 5, "full": 1, "half": 2.5}
    scenarios = [{"name": name, T0: value} for name, value in plans.items()]
    result = run(LONG, {COUNT: 50, "scenarios": scenarios})
    assert opening(result).overview.iloc[:, 0].tolist() == ["full", "half", "none"]
    assert "ends collapsed in 1 of the 3 scenarios" in headline(result)
    assert "highest in scenario 'full'" in headline(result)


def test_pooled_scenarios_give_their_median_and_spread():
    counts = np.arange(1, 42)
    result = run(FROZEN, {"scenarios": [{COUNT: int(count)} for count in counts]})
    found = key(result, "final_median", of="population")
    assert [found["value"], *ends(found)] == pytest.approx([21, 2, 40])
    assert "ends collapsed in 4 of the 41 scenarios" in headline(result)


def test_unsettled_runs_are_owned_up_to_in_the_headline():
    assert "3 of the 3 runs had not settled" in headline(
        run({"duration": 5, "sweep": {T0: [1, 2, 3]}})
    )


def test_an_older_folder_has_an_answer():
    assert_answered(ibmlake.load_result(ROOT / "tests/golden/ode"))
