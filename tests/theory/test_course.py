"""The counterparts under seasons, rules and weather."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.integrate import quad, solve_ivp

import ibmlake
from ibmlake.theory import counterparts
from ibmlake.theory.mean_field import MeanField
from tests.lakes import IDENTICAL, described, individuals, lake, merged

BACKGROUND = "turbidity.background"
SEASON = {"mean": 3, "amplitude": 0.9, "period": 70, "peak": 11}
WEATHER = {
    "noise": {BACKGROUND: {"sd": 0.25, "correlation_time": 20}},
    "events": [{"rate": 0.03, "add": {"turbidity": 0.3}, "remove": 0.1}],
}
CULL = {"when": {"variable": "population", "above": 40}, "remove": 0.4, "set": {BACKGROUND: 2.5}}
ALL = ["fixed", "distribution", "stepped", "lande"]


def season(time):
    return 3 + 0.9 * np.cos(2 * np.pi * (time - 11) / 70)


def test_a_step_takes_the_mean_of_the_season():
    means = lake({"forcing": {BACKGROUND: SEASON}, "dt": 3, "record_every": 3}).lake.step_means[0]
    assert means == pytest.approx([quad(season, t, t + 3)[0] / 3 for t in range(0, 99, 3)])


@pytest.mark.parametrize("name", ["fixed", "distribution", "lande"])
def test_the_odes_follow_the_season(name):
    treatment = lake(IDENTICAL, {"forcing": {BACKGROUND: SEASON}, "duration": 300})
    field = MeanField(treatment.lake)

    def rates(time, state):
        parameters = field.parameters()
        parameters[treatment.places[BACKGROUND]] = season(time)
        return field.system(state, parameters)

    expected = solve_ivp(rates, (0, 300), field.start, t_eval=treatment.times, rtol=1e-10, atol=0)
    found = counterparts.predict(treatment.lake, name).values["population"]
    assert found == pytest.approx(expected.y[0], rel=2e-5)


@pytest.mark.parametrize("name", ALL)
def test_a_rule_is_the_timed_events_that_its_own_state_calls_for(name):
    common = {"duration": 200, "dt": 0.5, "record_every": 0.5}
    shared = [{"time": 60, "every": 50, "set": {BACKGROUND: 3.1}}]
    ruled = counterparts.predict(described(common, {"events": [*shared, CULL]}), name).values
    plants = ruled["population"]
    culls = 1 + np.flatnonzero(plants[1:] < 0.7 * plants[:-1])
    assert len(culls) > 3
    assert plants.max() <= 40 < plants[culls].min() / 0.6
    timed = [{"time": step / 2, "remove": 0.4, "set": CULL["set"]} for step in culls.tolist()]
    expected = counterparts.predict(described(common, {"events": shared + timed}), name).values
    for variable, values in expected.items():
        assert ruled[variable] == pytest.approx(values, rel=1e-3, abs=1e-6), variable


def test_a_trait_that_only_a_rule_gives_an_effect_is_under_selection():
    rule = {"when": {"variable": "population", "above": 0}, "set": {"traits.shade.effect": 0.5}}
    ruled = counterparts.predict(described({"traits.shade.effect": 0, "events": [rule]}), "lande")
    plain = counterparts.predict(described({"traits.shade.effect": 0.5}), "lande")
    assert ruled.values["shade_mean"] == pytest.approx(plain.values["shade_mean"], abs=1e-5)
    assert plain.values["shade_mean"][-1] > 0.001


def test_the_ode_alone_lists_when_its_rule_fires():
    settings = merged({"events": [CULL], "duration": 200})
    alone = ibmlake.run(settings | {"kind": "ode"})
    plants = alone.theory.query("variable == 'population'").set_index("time")["value"]
    assert plants.to_numpy() == pytest.approx(
        counterparts.predict(described(settings), "fixed").values["population"], rel=1e-6
    )
    assert alone.events["time"].tolist() == plants.index[plants.pct_change() < -0.3].tolist() != []


def test_as_the_capacity_grows_driven_meets_each_lake_and_the_weather_remains():
    settings = WEATHER | {"macrophytes.initial_density": 0.6, "replicates": 40, "duration": 150}
    settings |= {"record_every": 50, "traits.shade.mutation_sd": 0.01, BACKGROUND: 3.2}
    settings |= {"counterparts": [*ALL[:3], "driven"]}
    result = individuals(settings, {"sweep": {"macrophytes.capacity": [100, 40_000]}})
    misses = []
    for index, capacity in enumerate([100, 40_000]):
        driven = counterparts.driven(result.experiment.treatment(index).lake, range(40))
        ends = np.array([found.values["population"][-1] for found in driven])
        gaps = result.final.query(f"treatment == {index}")["population"].to_numpy() - ends
        misses.append(np.sqrt(np.mean(gaps**2)) / capacity)
        about = f"treatment == {index} and variable == 'population'"
        parts, rows = result.gap.query(about).iloc[0], result.comparison.query(about)
        rows = rows.set_index("counterpart")
        assert parts["finite_population"] == pytest.approx(gaps.mean())
        assert rows["se"]["driven"] == pytest.approx(gaps.std(ddof=1) / np.sqrt(40))
        assert parts["evolution":].sum() == pytest.approx(rows["gap"]["fixed"])
    assert misses[1] < min(misses[0] / 8, ends.std() / capacity / 10)
    assert abs(parts["finite_population"]) < 0.005 * capacity < 0.2 * abs(parts["environment"])


def test_without_driven_the_gap_is_not_split_and_a_note_says_what_is_left_out():
    result = ibmlake.run(merged(WEATHER, IDENTICAL, {"replicates": 20}))
    assert result.gap[["finite_population", "environment"]].isna().all(axis=None)
    assert result.gap["step"].notna().all()
    assert result.theory["sd"].isna().all()
    assert any("leave out noise and random events" in note for note in result.notes)


def test_in_calm_weather_driven_is_stepped():
    result = individuals({"replicates": 20, "counterparts": ["stepped", "driven"]})
    stepped, driven = (rows["value"].tolist() for _, rows in result.theory.groupby("counterpart"))
    assert stepped == driven
    assert (result.gap["environment"] == 0).all()


def test_an_ensemble_of_odes_is_what_large_lakes_do_in_the_same_weather():
    settings = merged(IDENTICAL, WEATHER, {"replicates": 6, "macrophytes.initial_density": 0.6})
    settings |= {"macrophytes.capacity": 50_000, "dt": 0.25, "forcing": {BACKGROUND: SEASON}}
    odes, lakes = ibmlake.run(settings | {"kind": "ode"}), individuals(settings)
    apart = (odes.series["population"] - lakes.series["population"]).abs().max()
    assert apart < 0.03 * 50_000 < odes.series.groupby("time")["population"].std().max() / 2
    assert odes.series["population"].dtype == float
    assert_frame_equal(odes.event_counts, lakes.event_counts)
    assert set(odes.theory["counterpart"]) == {"fixed"}
    gap = odes.gap.set_index("variable").loc["population"]
    assert gap["evolution"] == gap["step"] == gap["finite_population"] == 0 != gap["environment"]


def test_odes_whose_weather_is_calm_are_the_fixed_ode():
    stock = {"when": {"variable": "A", "above": 3}, "add": {"Z": 0.2}}
    noise = {"plankton.K": {"sd": 0, "correlation_time": 1}}
    settings = {"kind": "ode", "plankton.model": "omnivorous-fish", "replicates": 2}
    result = ibmlake.run(merged(settings, {"noise": noise, "events": [stock]}))
    assert result.event_counts["mean"].item() > 1
    assert result.summary["mean"].to_numpy() == pytest.approx(result.theory["value"], rel=1e-5)
