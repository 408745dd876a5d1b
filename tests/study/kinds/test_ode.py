import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import ibmlake
from ibmlake.theory.counterparts import predict
from tests.ode_runs import EXPLOSIVE, alone, run, statistic
from tests.published import FOOD_WEB, MODELS, PLANKTON, by_name, case_id, vectors, web_settings

FISH = "omnivorous-fish"


@pytest.mark.parametrize("case", PLANKTON["habitat-coupling"]["cases"], ids=case_id)
def test_window_statistics_and_outcomes_of_habitat_coupling(case):
    result = run(alone("habitat-coupling", case["params"], duration=6000, window=[5000, 6000]))
    for column in ("mean", "min", "max"):
        found = statistic(result, column, ["PP", "PB", "Z"])
        assert_allclose(found, case["days_5000_6000"][column], rtol=1e-3, atol=1e-9)
    assert result.final["outcome"].item() == case["attractors"][0]["kind"]


@pytest.mark.parametrize("case", PLANKTON["two-nutrients"]["cases"], ids=case_id)
def test_mean_and_cv_of_two_nutrients(case):
    result, expected = (
        run(alone("two-nutrients", case["params"], duration=2000)),
        case["days_1000_2000"],
    )
    found = [statistic(result, column, ["P1"]).item() for column in ("mean", "cv")]
    assert_allclose(
        found, [expected["mean"][2], expected["cv_P1"]], rtol=case["window_rtol"], atol=1e-9
    )


@pytest.mark.parametrize("case", FOOD_WEB["cases"], ids=case_id)
def test_food_web_runs_to_its_equilibrium_with_its_light(case):
    settings = {"duration": 30000, "until": "equilibrium", "record_every": 1000}
    result = run(alone("benthic-pelagic", web_settings(case), **settings))
    expected, final = case["equilibrium"] | case["equilibrium_light"], result.final.iloc[0]
    assert final["outcome"] == "equilibrium"
    assert_allclose(
        final[list(expected)].astype(float), list(expected.values()), rtol=1e-4, atol=1e-6
    )
    last = result.theory.query("time == 30000").set_index("variable")["value"]
    assert last[list(expected)].tolist() == final[list(expected)].tolist()


@pytest.mark.parametrize("name", MODELS)
def test_a_lake_without_plants_is_the_published_model(name):
    result = run(alone(name, duration=20))
    start, parameters = vectors(name, {})
    p, times = by_name(name, parameters), np.arange(21.0)
    expected = solve_ivp(
        lambda _, y: MODELS[name].rates(y, p),
        (0, 20),
        start,
        "LSODA",
        times,
        rtol=1e-11,
        atol=1e-14,
    )
    series = result.theory.pivot(index="time", columns="variable", values="value")
    states = [state.name for state in MODELS[name].states]
    assert_allclose(series[states], expected.y.T, rtol=1e-5, atol=1e-9)
    assert (series["population"] == 0).all()
    assert "shade_mean" not in series


@pytest.mark.parametrize("plankton", [{}, {"plankton.model": FISH, "plankton.F": 12}])
def test_with_plants_it_is_the_ensembles_fixed_counterpart(plankton):
    result = run(None, {"traits.shade.initial_range": [0, 1], **plankton})
    expected = predict(result.experiment.treatment(0).lake, "fixed").values
    assert result.theory["variable"].unique().tolist() == list(expected)
    for name, series in result.theory.groupby("variable"):
        assert_allclose(series["value"], expected[name], rtol=1e-12)
    assert list(result.final) == ["treatment", "replicate", *expected, "extinction_time", "outcome"]
    assert result.final["shade_mean"].item() == pytest.approx(0.5)


def test_the_window_does_not_depend_on_what_is_recorded():
    lake = alone(FISH, {"F": 5}, duration=1000)
    first, *others = (
        run(lake, settings) for settings in [{}, {"record_every": 333}, {"keep_series": 0}]
    )
    for other in others:
        pd.testing.assert_frame_equal(first.window, other.window, check_exact=True)
        pd.testing.assert_frame_equal(first.final, other.final, check_exact=True)
    assert others[1].theory.empty


def test_tables_do_not_depend_on_workers_and_survive_saving(tmp_path):
    sweep = {"plankton.F": list(range(20)), "plankton.initial.Z": [0.01, 1]}
    lake = alone(FISH, duration=2000, record_every=100, keep_series=3, sweep=sweep)
    one = run(lake)
    run(lake, workers=2).save(tmp_path / "two", report=False)
    two = ibmlake.load_result(tmp_path / "two")
    assert {"final", "window", "theory", "alternatives"} <= set(one.tables)
    for name in one.tables:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name), check_exact=True)
    assert one.theory["treatment"].unique().tolist() == [0, 1, 2]


def test_stopping_early_changes_no_table_by_more_than_a_millionth():
    lake = alone(FISH, duration=5000, record_every=50, sweep={"plankton.F": [5, 25]})
    full, early = run(lake), run(lake, until="equilibrium")
    assert early.final["outcome"].tolist() == ["cycle", "equilibrium"]
    assert_allclose(early.theory["value"], full.theory["value"], rtol=2e-6)
    assert not early.theory.equals(full.theory)


@pytest.mark.parametrize("until", ["duration", "equilibrium"])
@pytest.mark.parametrize(
    "pulse",
    [
        {"forcing.plankton.F.points": [[7000, 25], [7000.5, 200], [7001, 25]]},
        {
            "events": [
                {"time": 7000, "set": {"plankton.F": 112.5}},
                {"time": 7001, "set": {"plankton.F": 25}},
            ]
        },
    ],
)
def test_a_pulse_of_one_day_shows_in_a_long_run(pulse, until):
    result = run(alone(FISH, {"F": 25}, duration=10000, record_every=2500, until=until), pulse)
    assert statistic(result, "min", ["A"]) < 0.8 * result.final["A"].item()
    assert result.final["outcome"].item() == "equilibrium"


def test_plants_are_extinct_from_the_event_that_removes_them():
    events = [{"time": 10, "remove": 1}, {"time": 20, "plant": 5}, {"time": 30, "remove": 1}]
    result = run(events=events, sweep={"events.2.time": [30, 200]})
    assert_allclose(result.final["extinction_time"], [30, np.nan])
    assert result.final["shade_mean"].isna().tolist() == [True, False]


def test_a_short_run_is_unsettled_and_says_so():
    result = run(duration=5)
    assert result.final["outcome"].item() == "unsettled"
    assert any("1 of 1 runs ended unsettled" in note for note in result.notes)


def test_a_failing_cell_of_a_users_model_costs_only_itself(tmp_path):
    (file := tmp_path / "explosive.py").write_text(EXPLOSIVE)
    rates = [0.5, *(np.arange(39) / 1000).tolist()]
    result = run(alone(str(file), duration=10, sweep={"plankton.a": rates}))
    (failure,) = result.failures
    assert failure["settings"] == {"plankton.a": 0.5}
    assert "failed at time 2" in failure["cause"]
    assert_allclose(result.final["X"], 1 / (1 - 10 * np.array(rates[1:])), rtol=1e-6)
    assert result.plot() is not None

    nothing = run(alone(str(file), {"a": 1}, duration=10))
    assert nothing.final.empty
    assert "failures" in str(nothing)
    assert nothing.figures == []


def test_models_can_be_swept():
    sweep = {"plankton.model": [FISH, "habitat-coupling"], "macrophytes.initial_count": [5, 40]}
    result = run(duration=3000, record_every=100, sweep=sweep)
    assert result.final["A"].notna().tolist() == [True, True, False, False]
    assert result.final["PP"].notna().tolist() == [False, False, True, True]
    single = run(None, {"plankton.model": FISH, "macrophytes.initial_count": 5}, duration=3000)
    assert result.final["Z"][0] == single.final["Z"].item()
    assert len(result.alternatives) == 4


def test_observations_are_set_beside_the_solution():
    result = run(observations={"population": {"points": [[0, 12], [500, 1]]}})
    assert result.observations[["observed", "mean"]].to_numpy().tolist() == [[12, 10]]
    assert result.fit["bias"].item() == -2


T0 = "turbidity.background"
SEASON = {"forcing": {T0: {"mean": 2, "amplitude": 0.5, "period": 50}}}


@pytest.mark.parametrize(
    "driver",
    [
        SEASON,
        {"forcing": {T0: {"points": [[0, 1], [25, 2], [50, 1]], "repeat": 50}}},
        {"events": [{"time": 0.1, "every": 33.3, "remove": 0.2}]},
        SEASON | {"events": [{"time": 0, "every": 75, "remove": 0.2}]},
    ],
)
def test_a_lake_that_repeats_itself_with_its_driver_is_on_a_cycle(driver):
    lake = {"macrophytes.initial_count": 40, "until": "equilibrium"}
    short, long = (run(None, lake | driver, duration=days) for days in (100, 1500))
    assert (short.final["outcome"].item(), long.final["outcome"].item()) == ("unsettled", "cycle")
    assert "in a lasting cycle" in long.answer
    assert len(long.theory.query("variable == 'population'")) == 1501


def test_a_seasonal_lake_under_a_slow_ramp_is_unsettled():
    ramp = {"forcing.macrophytes.capacity": {"from": 50, "to": 100, "rate": 0.001}}
    assert run(None, SEASON | ramp, duration=3000).final["outcome"].item() == "unsettled"


def test_a_season_that_moves_nothing_leaves_an_equilibrium():
    season = {"forcing": {"macrophytes.growth_rate": {"mean": 0.1, "amplitude": 0.05}}}
    result = run(None, season, duration=2000, macrophytes={"initial_count": 0})
    assert result.final["outcome"].item() == "equilibrium"


@pytest.mark.slow
def test_a_seasonal_lake_has_alternative_states_between_its_folds():
    season = {"forcing": {T0: {"amplitude": 0.1, "period": 50}}}
    sweep = {f"forcing.{T0}.mean": [1.5, 3.2], "macrophytes.initial_count": [1, 50]}
    result = run(None, season, duration=6000, record_every=100, sweep=sweep)
    assert result.alternatives["verdict"].tolist() == ["single"] * 2 + ["alternative"] * 2
