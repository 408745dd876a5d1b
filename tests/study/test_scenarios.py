"""Scenarios as they are run, compared, stored and replayed."""

import numpy as np
import pytest
from matplotlib.text import Text
from pandas.testing import assert_frame_equal

import ibmlake
from ibmlake.app.choice import single
from tests.lakes import assert_same_tables

T0 = "turbidity.background"
PLANTING, HARVEST = {"time": 4, "plant": 5}, {"time": 10, "remove": 0.8}
THERE_AND_BACK = {"points": [[0, 2], [12, 2], [16, 6], [20, 2]]}
SHARED = {"seed": 1, "replicates": 6, "duration": 20, "counterparts": ["fixed"], T0: 2}
SHARED |= {"events": [PLANTING], "sweep": {"macrophytes.capacity": [30, 60]}}
SCENARIOS = [
    {"name": "control"},
    {"name": "harvest", "events": [HARVEST]},
    {"name": "flood", "forcing": {T0: THERE_AND_BACK}},
    {"name": "few, fast", "macrophytes.initial_density": 0.1, "dt": 0.5},
]
ALONE = {
    "control": {},
    "harvest": {"events": [PLANTING, HARVEST]},
    "flood": {"forcing": {T0: THERE_AND_BACK}, T0: None},
    "few, fast": {"macrophytes.initial_density": 0.1, "dt": 0.5},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    ibmlake.run(SHARED | {"scenarios": SCENARIOS}, out=folder, report=False)
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return ibmlake.load_result(folder)


def rows(table, scenario):
    found = table[table["scenario"] == scenario]
    return found.drop(columns=["treatment", "scenario"]).reset_index(drop=True)


@pytest.mark.parametrize("name", ALONE)
def test_a_scenario_gives_the_lakes_of_its_settings_run_alone(result, name):
    alone = ibmlake.run(ibmlake.load(SHARED, ALONE[name]))
    for table in ("series", "final", "theory"):
        expected = getattr(alone, table).drop(columns="treatment")
        assert_frame_equal(rows(getattr(result, table), name), expected, check_exact=True)


@pytest.mark.parametrize(("name", "last_alike"), [("harvest", 9), ("flood", 12)])
def test_a_replicate_is_the_same_until_the_settings_differ(result, name, last_alike):
    control, other = rows(result.series, "control"), rows(result.series, name)
    differs = (control.fillna(0) != other.fillna(0)).any(axis=1)
    assert control["time"][differs].min() == last_alike + 1


def test_every_table_names_the_scenario(result):
    for name in result.tables:
        table = getattr(result, name).dropna(subset="treatment")  # A key result may be about all.
        assert list(table)[:2] == ["treatment", "scenario"], name
        assert list(table["scenario"]) == [list(ALONE)[t // 2] for t in table["treatment"]]
    assert "few, fast" in str(result)


def test_each_scenario_is_paired_with_the_first(result):
    found = result.differences.query("key == 'scenario' and variable == 'population'")
    assert list(found["baseline"]) == [0, 1] * 3
    ends = result.final.pivot(index="replicate", columns="treatment", values="population")
    expected = [np.mean(ends[t] - ends[t % 2]) for t in range(2, 8)]
    assert list(found["difference"]) == pytest.approx(expected)


def test_the_saved_experiment_gives_the_same_tables_on_the_other_engine(result, folder):
    again = ibmlake.run(folder, engine="mesa")
    assert list(again.final["population"]) == list(result.final["population"])
    assert_same_tables(ibmlake.run(folder), result)


def test_replay_takes_a_scenario(folder, call):
    series = ibmlake.replay(folder, scenario="harvest", treatment=3, replicate=2)["series"]
    assert set(series["scenario"]) == {"harvest"}
    with pytest.raises(ibmlake.InputError, match="has the treatments 2 to 3"):
        ibmlake.replay(folder, scenario="harvest")
    ibmlake.run(ibmlake.load(folder, {"macrophytes.capacity": 30}), out="one", report=False)
    status, printed, _ = call("replay", "one", "--scenario", "flood")
    assert (status, "replay-2-0" in printed) == (0, True)
    assert "Did you mean 'flood'" in call("replay", "one", "--scenario", "flod")[2]


def test_the_view_watches_the_lake_of_a_scenario():
    ramp = {"name": "ramp", "forcing": {T0: {"from": 2, "to": 5}}, "events": [HARVEST]}
    other = {"forcing": {T0: {"from": 1, "to": 2}}}
    sweep = {f"forcing.{T0}.rate": [0.1, 0.2]}
    experiment = ibmlake.load(SHARED | {"scenarios": [other, ramp], "sweep": sweep})
    lake = single(experiment, 3).treatment(0)
    assert (lake.forcing[T0].at(10), [event.time for event in lake.events]) == (4, [4, 10])


@pytest.mark.parametrize(
    "kind",
    [
        {"kind": "ode", "duration": 20},
        {"kind": "bifurcation", "bifurcation": {"parameter": T0, "range": [1, 8]}},
    ],
    ids=lambda kind: kind["kind"],
)
def test_the_other_kinds_take_scenarios(kind):
    fast = {"macrophytes.growth_rate": 0.2}
    result = ibmlake.run(kind | {"scenarios": [{"name": "slow"}, {"name": "fast", **fast}]})
    name = "final" if "final" in result.tables else "points"
    alone = getattr(ibmlake.run(kind | fast), name).drop(columns="treatment")
    assert_frame_equal(rows(getattr(result, name), "fast"), alone)
    assert "slow" in str(result)


def test_equilibria_are_drawn_for_the_steady_scenarios_only():
    settings = {"events": None, "sweep": {T0: [2, 3]}, "scenarios": SCENARIOS[1::-1]}
    assert set(ibmlake.run(ibmlake.load(SHARED, settings)).branches["scenario"]) == {"control"}


@pytest.mark.slow
def test_the_report_names_the_scenarios_and_their_settings(tmp_path):
    settings = {"sweep": None, "scenarios": SCENARIOS[2::-1]}  # only the first goes there and back
    result = ibmlake.run(ibmlake.load(SHARED, settings), out=tmp_path)
    for name in ("time", "final", "differences"):
        (figure := result.plot(name)).draw_without_rendering()
        texts = " ".join(text.get_text() for text in figure.findobj(Text))
        assert all(scenario in texts for scenario in ("flood", "harvest", "control")), name
    assert result.key_results.query("quantity == 'rank'")["scenario"].nunique() == 3
    assert "events.1.remove = 0.8" in (tmp_path / "report.html").read_text(encoding="utf-8")
