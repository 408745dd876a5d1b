"""Both engines and every counterpart judge a lake by one definition, at every step."""

import math

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import ibmlake
from tests.lakes import IDENTICAL, TWO_SOILS, agents, compiled, individuals, lake, merged

STILL = IDENTICAL | {"macrophytes.growth_rate": 0, "macrophytes.death_rate": 0, "replicates": 2}
COUNTERPARTS = ["fixed", "distribution", "stepped", "lande", "driven"]
JUDGED = ["collapse_time", "recovery_time", "collapses", "starts_collapsed", "ends_collapsed"]
REPLANT = {"when": {"variable": "population", "below": 5}, "plant": 30}
NAN = math.nan


def verdicts(*settings):
    """A row for each lake of either engine, each counterpart, and the ODE alone and in weather."""
    settings = merged(*settings)
    fast = ibmlake.run(settings | {"counterparts": COUNTERPARTS})
    calm = {"kind": "ode", "events": [*settings.get("events", []), {"rate": 0, "remove": 1}]}
    tables = [
        fast.transitions,
        fast.theory_transitions,
        individuals(settings, engine="mesa").transitions,
        ibmlake.run(settings | {"kind": "ode"}).theory_transitions,
        ibmlake.run(settings | calm).transitions,
    ]
    assert fast.theory_transitions["counterpart"].tolist() == COUNTERPARTS
    return np.concatenate([table[JUDGED].to_numpy(dtype=float) for table in tables])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        # A planting does not hide the collapse before it, and no record has to see either.
        ({"events": [{"time": 7, "remove": 1}, REPLANT]}, [7, 7, 1, False, False]),
        ({"events": [{"time": 7, "remove": 1}, {"time": 8, "plant": 30}]}, [7, 8, 1, False, False]),
        ({"events": [{"time": 0, "remove": 1}]}, [NAN, NAN, 0, True, True]),
        # 7 of 70 is not below a tenth, although 0.1 * 70 is a little more than 7.
        ({"macrophytes": {"capacity": 70}, "macrophytes.initial_count": 7}, [NAN, NAN, 0, 0, 0]),
        # The lake is bare from 11 January to 9 February, and is looked at in February or March.
        (
            {
                "events": [{"time": 10, "remove": 1}, {"time": 40, "plant": 30}],
                "collapse.months": [2],
            },
            [31, 40, 1, False, False],
        ),
        (
            {
                "events": [{"time": 10, "remove": 1}, {"time": 40, "plant": 30}],
                "collapse.months": [3],
            },
            [NAN, NAN, 0, False, False],
        ),
        (
            {
                "turbidity.rate": 0,
                "events": [{"time": 13, "add": {"turbidity": 2}}],
                "collapse": {"variable": "turbidity", "thresholds": [2, 1]},
            },
            [13, NAN, 1, False, True],
        ),
    ],
)
def test_lakes_and_counterparts_are_judged_alike(settings, expected):
    full = {"macrophytes.initial_count": 40, "duration": 90, "record_every": 30}
    found = verdicts(STILL, full, settings)
    np.testing.assert_array_equal(found, np.tile(np.array(expected, dtype=float), (len(found), 1)))


def test_a_timed_planting_does_not_hide_a_collapse_in_the_step_before_it():
    dark = {"turbidity": {"initial": 30, "background": 30}, "macrophytes.initial_count": 40}
    settings = IDENTICAL | dark | {"events": [{"time": 1, "every": 1, "plant": 40}]}
    for engine in ("fast", "mesa"):
        result = individuals(settings, {"duration": 5, "replicates": 2}, engine=engine)
        assert set(result.series["population"]) == {40}
        assert set(result.transitions["collapses"]) == {5}


def test_an_ode_collapses_between_its_records_at_the_step_of_its_exact_solution():
    """Without plants' clearing, 1/T relaxes to 1/T0 at the rate r_T, and so passes 2 at day 23."""
    water = {"turbidity": {"initial": 0.5, "background": 3, "half_saturation": 1e9}}
    judged = {"collapse": {"variable": "turbidity", "thresholds": [2, 1]}, "record_every": 50}
    exact = math.log((1 / 0.5 - 1 / 3) / (1 / 2 - 1 / 3)) / 0.1
    found = verdicts(STILL, water, judged, {"dt": 0.5, "duration": 50})
    assert set(found[:, 0]) == {math.ceil(exact / 0.5) * 0.5}


def test_a_winter_die_back_is_no_collapse_in_summer():
    settings = {
        "macrophytes": {"capacity": 300, "initial_density": 0.9},
        "turbidity.background": 1.5,
        "events": [{"time": 300, "every": 365, "remove": 0.95}],
        "duration": 670,
        "replicates": 10,
    }
    always = individuals(settings).outcomes.iloc[0]
    summer = individuals(settings, {"collapse.months": [7, 8]}).outcomes.iloc[0]
    assert (always["ever_collapsed_share"], summer["ever_collapsed_share"]) == (1, 0)
    assert always["collapsed_share"] > 0.5
    assert summer["collapsed_share"] == 0


def an_output():
    return lake({"plankton.model": "benthic-pelagic"}).outputs[0]


@pytest.mark.parametrize(
    ("settings", "variable"),
    [
        ({}, "shade_mean"),
        ({"bed.depths": [0.5, 2], "species": {"a": {}, "b": {}}}, "population_b"),
        ({"macrophytes.model": TWO_SOILS}, "first"),
        ({"plankton.model": "benthic-pelagic"}, an_output()),
    ],
)
def test_any_variable_can_be_judged_and_leaves_the_lakes_as_they_are(settings, variable):
    settings = settings | {"replicates": 4, "duration": 30}
    series = individuals(settings).series
    limit = series[variable].median() + 1e-7
    judged = {"collapse": {"variable": variable, "thresholds": [limit, limit - 1e-3]}}
    past = series[series[variable] > limit].groupby("replicate")["time"].min()
    for engine in ("fast", "mesa"):
        result = individuals(settings, judged, engine=engine)
        assert_frame_equal(result.series, series, rtol=1e-9)
        lakes = result.transitions
        first = lakes["collapse_time"].mask(lakes["starts_collapsed"], 0.0)
        assert first.dropna().to_dict() == past.to_dict()


def test_a_counterpart_that_lacks_the_variable_says_so():
    judged = {"collapse": {"variable": "neutral_mean", "thresholds": [1, 0]}, "traits.neutral": {}}
    result = ibmlake.run({"seed": 1, "replicates": 2, "duration": 5} | judged)
    assert result.theory_transitions["counterpart"].tolist() == ["fixed"]
    assert sum("not judged for collapse" in note for note in result.notes) == 2


@pytest.mark.parametrize("engine", [compiled, agents])
def test_a_lake_stops_where_it_was_low_although_a_rule_has_replanted_it(engine):
    events = [{"time": 7, "remove": 1}, REPLANT]
    runner = engine(lake(STILL, {"macrophytes.initial_count": 40, "events": events}))
    (tally,) = runner.advance(runner.start(range(1)), below=0.1).tallies
    assert (tally["step"], tally["count"], tally["lowest"], tally["latest"]) == (7, 30, 0, 0.6)


@pytest.mark.parametrize("kind", ["ensemble", "ode"])
def test_the_mean_over_the_run_takes_every_step(kind):
    events = [{"time": 10, "remove": 1}, {"time": 15, "plant": 40}, {"rate": 0, "remove": 1}]
    settings = {"macrophytes.initial_count": 40, "duration": 20, "record_every": 20, "kind": kind}
    result = individuals(STILL, settings, {"events": events})
    assert result.transitions["mean_population"].tolist() == pytest.approx([30, 30])
    assert result.transitions["turbid_share"].tolist() == [0.25, 0.25]
