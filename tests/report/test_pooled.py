"""Many scenarios are pooled in the answer and in the figures."""

import re

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.ensemble import pooling
from ibmlake.experiment.design.scenarios import MOST_UNPOOLED
from ibmlake.model.chance import replicate_keys
from tests.answers import assert_answered, headline, key
from tests.lakes import individuals

T0 = "turbidity.background"

# Without births or deaths, each scenario keeps its founders: 1, 2, ..., 201 of a capacity of 500.
FROZEN = {
    "macrophytes": {"growth_rate": 0, "death_rate": 0, "capacity": 500},
    "duration": 4,
    "replicates": 30,
    "scenarios": pd.DataFrame({"macrophytes.initial_count": np.arange(1, 202, 5)}),
}


@pytest.mark.parametrize("kind", ["ensemble", "ode"])
def test_the_answer_and_the_band_give_the_median_and_the_range_of_the_scenarios(kind):
    result = individuals(FROZEN, {"kind": kind})
    assert_answered(result)
    assert re.search(r"\b101 .*\b6 .*\b196\b", headline(result))
    assert result.figures == ["time", "final"]
    figure = result.plot()
    plants = figure.axes[0]
    assert {*plants.lines[0].get_ydata().round(9)} == {101}
    assert {*plants.collections[0].get_paths()[0].vertices[:, 1].round(9)} == {6, 196}
    assert len(figure.legends[0].get_texts()) <= 3
    if kind == "ensemble":  # those with fewer than 50 plants
        share = key(result, "ends_collapsed")
        assert share["low"] < share["value"] == pytest.approx(10 / 41)


@pytest.mark.slow
def test_each_swept_value_has_its_own_pool():
    events = {"events": [{"time": 2}], "sweep.events.0.plant": [0, 100]}
    result = individuals(FROZEN, events, {"replicates": 2})
    assert_answered(result)
    pools = result.key_results.query("quantity == 'median_scenario'")
    assert pools[["events.0.plant", "value", "low", "high"]].values.tolist() == [
        [0, 101, 6, 196],
        [100, 201, 106, 296],
    ]
    medians = [{*panel.lines[0].get_ydata().round(9)} for panel in result.plot().axes[:2]]
    assert medians == [{101}, {101, 201}]


def test_a_few_scenarios_stay_apart():
    few = individuals(FROZEN | {"scenarios": FROZEN["scenarios"][:MOST_UNPOOLED], "replicates": 2})
    assert key(few, "subject")["of"] == "scenarios"


def test_errors_that_all_scenarios_share_do_not_average_out():
    same = pd.DataFrame([(0.1, 0.08, 0.13)] * 1000)
    assert pooling.mean_chance(same) == pytest.approx((0.1, 0.08, 0.13))


ALIKE = pd.DataFrame({T0: [2.0] * (MOST_UNPOOLED + 1)})
FORECAST = {"replicates": 1, "duration": 20, "record_every": 20, "scenarios": ALIKE}


def test_the_rows_of_a_sample_have_their_own_draws_wherever_they_are_run(tmp_path):
    individuals(FORECAST, workers=1).save(tmp_path, report=False)
    result = ibmlake.load_result(tmp_path)
    ends = result.final["shade_mean"]
    assert ends.nunique() == len(ALIKE)
    assert "share their random draws" not in result.answer
    assert len(str(result).splitlines()) == 3
    assert ibmlake.replay(result, scenario="7")["series"]["shade_mean"].iloc[-1] == pytest.approx(
        ends[7]
    )
    alone = ibmlake.run(ibmlake.load(tmp_path, {"scenario": "7"}), workers=1)
    assert alone.final["shade_mean"].tolist() == [ends[7]]
    plain = ibmlake.run(ibmlake.load(tmp_path, {"scenarios": None, T0: 2.0}), workers=1)
    assert plain.final["shade_mean"].tolist() == [ends[0]]


@pytest.mark.parametrize(
    "paired",
    [{"stream": 0}, {"scenarios": ALIKE.assign(name=ALIKE.index)}, {"scenarios": ALIKE[1:]}],
)
def test_named_or_few_scenarios_stay_paired_and_a_pool_of_them_says_so(paired):
    experiment = ibmlake.load({"seed": 1} | FORECAST | paired)
    assert {treatment["seed"] for treatment in experiment.treatments()} == {1}
    said = headline(ibmlake.run(ibmlake.load(experiment, {"counterparts": []}), workers=1))
    assert ("share their random draws" in said) == pooling.is_pooled(experiment)


@pytest.mark.parametrize(("lakes", "shape"), [(1, (2, 2)), (20, (0.5, 4)), (20, (50, 50))])
def test_the_interval_of_independent_scenarios_holds_the_true_share_95_times_in_100(lakes, shape):
    random, truth, sizes = np.random.default_rng(0), shape[0] / sum(shape), pd.Series([lakes] * 100)
    counts = random.binomial(lakes, random.beta(*shape, (600, 100)))
    found = [pooling.mean_share(pd.Series(row), sizes, independent=True) for row in counts]
    assert np.mean([each.low < truth < each.high for each in found]) == pytest.approx(
        0.95, abs=0.03
    )


def test_a_stream_has_its_own_weather_and_is_the_same_lake_as_agents():
    windy = {"noise": {T0: {"sd": 0.3, "correlation_time": 5}}, "macrophytes.initial_count": 0}
    result = individuals(FORECAST, windy, workers=1)
    assert result.final["turbidity"].nunique() == len(ALIKE)
    for rng in (None, 1):
        lake = ibmlake.LakeModel(result.experiment, treatment=7, rng=rng)
        assert lake.key == replicate_keys(result.experiment.treatment(7)["seed"], 0, False)[0]
