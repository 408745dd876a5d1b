"""An ensemble's answer, against runs whose outcome is known beforehand."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import scenarios, traits
from ibmlake.study.result import opening
from tests.answers import assert_answered, headline, key
from tests.lakes import IDENTICAL, merged

T0 = "turbidity.background"
FULL = {"replicates": 20, "macrophytes.capacity": 200, "macrophytes.initial_density": 1, T0: 1}
FROZEN = {**FULL, "macrophytes.growth_rate": 0, "macrophytes.death_rate": 0, "duration": 100}
FOLDS = 2.577, 3.644  # of identical plants, along the background turbidity


def answered(*settings, **options):
    """A run whose answer keeps to the limits. A setting of None is left out."""
    given = merged({"counterparts": []}, *settings)
    experiment = {name: value for name, value in given.items() if value is not None}
    result = ibmlake.run(experiment, workers=1, **options)
    assert_answered(result)
    return result


def quantities(result):
    return set(result.key_results["quantity"])


# Collapse and recovery


def test_a_sweep_collapses_beyond_the_fold_as_its_ode_does():
    sweep = {T0: None, "sweep": {T0: [6, 1, 3, 5]}, "duration": 400, "counterparts": ["fixed"]}
    result = answered(FULL, IDENTICAL, sweep)
    assert headline(result) == (
        "Most lakes collapse where background turbidity is 5 or more. "
        "The classical ODE collapses where most lakes do."
    )
    assert opening(result).overview["Classical ODE"].tolist() == [
        *("collapses", "holds", "holds", "collapses")
    ]


def test_the_default_run_names_the_rescue_that_the_classical_ode_misses():
    settings = {"replicates": 800, "keep_series": 0, f"sweep.{T0}": [3, 4, 5, 6]}
    said = headline(ibmlake.run(ibmlake.load("turbidity-sweep", settings), workers=1))
    assert "4 or more with alike founders, and 5 or more with varied founders." in said
    assert "classical ODE also collapses where background turbidity is 4 with varied" in said


def test_a_boundary_that_rests_on_few_lakes_is_said_to():
    """A removal leaves one plant of ten with a chance of 0.52, and otherwise none."""
    sweep = {"events": [{"time": 5}], "sweep.events.0.remove": [0, 0.93, 1]}
    said = headline(answered(FROZEN, sweep, {"macrophytes.capacity": 10}))
    assert said == (
        "Most lakes collapse where share removed is 1. "
        "It is too close to call where share removed is 0.93."
    )


def test_collapses_that_pass_are_set_beside_those_that_last():
    """Two plants of twenty are left on average. Some lakes keep none, and some of one regrow."""
    small = {"macrophytes.capacity": 20, "replicates": 200, "duration": 300}
    result = answered(FULL, IDENTICAL, small, {"events": [{"time": 5, "remove": 0.9}]})
    assert list(opening(result).overview)[:2] == ["Lakes that collapse", "Collapsed at the end"]


def test_an_ode_that_meets_no_storm_is_not_shown_to_hold():
    storms = {"events": [{"remove": 1, "rate": 0.1}], "counterparts": ["fixed"]}
    assert "Classical ODE" not in opening(answered(FULL, IDENTICAL, storms)).overview


def test_a_sweep_of_sex_is_about_the_trait():
    result = answered(FULL, {T0: 3, "sweep.macrophytes.sexual_share": [0, 1]})
    assert headline(result).startswith("The mean shade trait evolves")


DIE_BACK = {**FULL, "duration": 1095, "record_every": 73, T0: 1.5}
DIE_BACK["events"] = [{"time": 300, "every": 365, "remove": 0.95}]
DATED = {"start": "2001-01-01", "events": [{"time": "2001-10-28", "every": "year", "remove": 0.95}]}


@pytest.mark.parametrize("calendar", [{}, DATED])
def test_a_yearly_die_back_is_not_told_as_the_loss_of_the_lakes(calendar):
    result = answered(DIE_BACK, calendar)
    assert headline(result).startswith("The lakes die back and recover every year")
    assert "collapse.months" in headline(result)
    assert key(result, "time_collapsed")["high"] < 0.15


def test_a_die_back_outside_the_chosen_months_is_no_collapse():
    assert headline(answered(DIE_BACK, {"collapse.months": [7, 8]})).startswith(
        "No lake collapses."
    )


def test_lakes_that_collapse_late_are_not_left_out_of_the_day():
    """The wait for the removal is exponential, and a third of the second lakes outlast the run."""
    storms = {"events": [{"remove": 1}], "sweep.events.0.rate": [0.05, 0.011], "replicates": 400}
    result = answered(FROZEN, storms, {"macrophytes.capacity": 10, "record_every": 50})
    for index, rate in enumerate([0.05, 0.011]):
        half = key(result, "collapse_time", index)
        assert half["low"] - 1 < np.log(2) / rate < half["high"]
    assert f"{100 * key(result, 'ever_collapsed', 1)['value']:.0f} % at 0.011" in headline(result)


# In water this turbid the equilibrium is 6 plants, so every planting fails.
DOOMED = {"replicates": 20, "macrophytes.capacity": 100, "macrophytes.initial_count": 0}
DOOMED |= {**IDENTICAL, "turbidity": {"initial": 2, "rate": 0}, "dt": 0.1, "duration": 120}


def test_a_doomed_planting_is_no_recovery():
    result = answered(DOOMED, {"events": [{"time": 10, "plant": 100}]})
    assert "the share that ends so is 100 %" in headline(result)
    assert "most recoveries do not last" in headline(result)


def test_a_planting_just_before_the_end_is_not_judged():
    result = answered(DOOMED, {"events": [{"time": 119, "plant": 100}]})
    assert not result.transitions["ends_collapsed"].any()
    assert headline(result).endswith("is too recent to judge.")
    assert "recover" not in result.answer
    assert opening(result).overview.iloc[0, 0] == "too soon to tell"


def test_a_slow_ramp_there_and_back_tips_beyond_the_folds():
    ramp = {T0: None, "forcing": {T0: {"points": [[0, 1], [3000, 5], [6000, 1]]}}}
    more = {"duration": 6000, "record_every": 100, "macrophytes.immigration": 0.0005}
    result = answered(FULL, IDENTICAL, ramp, more)
    assert key(result, "subject")["of"] == "loop"
    assert FOLDS[1] < key(result, "collapse_at")["value"] < FOLDS[1] + 0.4
    assert FOLDS[0] - 0.4 < key(result, "recovery_at")["value"] < FOLDS[0] + 0.1


def test_a_flood_that_outruns_the_lakes_gives_no_tipping_point_but_who_ends_collapsed():
    flood = {T0: None, "forcing": {T0: {"points": [[50, 2.5], [70, 9], [130, 2.5]]}}}
    founders = {"traits.shade.initial_mean": 0, "sweep.traits.shade.initial_sd": [0, 0.5]}
    result = answered(FULL, flood, founders, {"duration": 200, "macrophytes.capacity": 100})
    assert result.transitions["collapse_time"].median() > 70
    assert "collapse_at" not in quantities(result)
    assert headline(result).startswith("The share of the lakes that end collapsed is 100 %")


def test_a_mean_over_the_run_takes_every_step():
    """Half the plants are missing for half the run, which no record shows."""
    events = {"events": [{"time": 25}, {"time": 75, "remove": 1, "plant": 200}]}
    result = answered(FROZEN, events, {"sweep.events.0.remove": [0, 0.5], "record_every": 100})
    assert set(result.series["population"]) == {200}
    gap = key(result, "plants_range", of="mean_plants")
    assert gap["low"] < 50 < gap["high"] < gap["low"] + 4
    assert f"a difference of {gap['value']:.3g} [" in headline(result)


def test_a_key_without_effect_has_no_clear_one():
    """A neutral trait changes no birth and no death."""
    result = answered(FULL, IDENTICAL, {"sweep.traits.neutral.mutation_sd": [0.01, 0.02]})
    assert "with no clear difference" in result.answer


# The ODEs


@pytest.mark.parametrize("time", [0, 110])
def test_an_ode_is_judged_between_the_records_too(time):
    cut = {"events": [{"time": time, "remove": 0.95}], "duration": 400, "record_every": 100}
    result = answered(FULL, IDENTICAL, cut, {"counterparts": ["fixed"]})
    assert key(result, "ode_ever_collapsed")["value"] == 1
    assert key(result, "ode_ends_collapsed")["value"] == 0
    assert "does not collapse" not in result.answer


def test_the_counterpart_that_is_furthest_off_is_named_though_the_first_is_undecided():
    lake = {"replicates": 10, "duration": 300, "macrophytes.capacity": 200, T0: 4.5}
    lake |= {"macrophytes.initial_count": 6, "counterparts": ["fixed", "lande"]}
    result = answered(lake, {"traits.shade": {"initial_sd": 0.3, "mutation_sd": 0}})
    assert not result.final["population"].any()
    lande = result.theory.query("counterpart == 'lande' and variable == 'population'")["value"]
    assert "the classical ODE is undecided; the Lande ODE differs." in result.answer
    assert f"the Lande ODE has {lande.max():.0f} plants where the lakes have 0," in result.answer


def test_the_ode_in_random_weather_is_set_against_the_calm_one():
    weather = {"kind": "ode", "noise": {T0: {"sd": 0.6, "correlation_time": 100}}, T0: 3.3}
    said = headline(answered(FULL, weather, {"duration": 400, "counterparts": ["fixed"]}))
    assert said.endswith("The ODE without weather does not collapse.")


# Scenarios


def plan(name, day):
    return {"name": name, "events": [{"time": day, "plant": 200}]}


def test_the_best_plan_is_named_and_all_are_ranked():
    plans = [plan(f"day {day}", day) for day in (40, 30, 10, 45, 20)]
    result = answered(FROZEN, {"macrophytes.initial_density": 0, "scenarios": plans})
    assert headline(result).startswith("Scenario 'day 10' does best")
    assert "for 'day 20', the next" in headline(result)
    assert key(result, "time_collapsed", 2)["value"] == pytest.approx(0.1, abs=0.011)
    overview = opening(result).overview
    assert overview["Scenario"].tolist() == [f"day {day}" for day in (10, 20, 30, 40, 45)]


def test_plans_that_are_alike_cannot_be_told_apart():
    plans = [plan("late", 40), plan("one", 10), plan("other", 10)]
    result = answered(FROZEN, {"macrophytes.initial_density": 0, "scenarios": plans})
    assert "'one' and 'other' do best and cannot be told apart" in headline(result)


def test_without_a_collapse_the_plan_with_the_most_plants_is_best():
    plans = [{"name": "mow", "events": [{"time": 50, "remove": 0.5}]}, {"name": "leave"}]
    said = headline(answered(FROZEN, {"scenarios": plans}))
    assert said.startswith("Scenario 'leave' does best, with the most plants over the run: 200")


def test_the_best_of_plans_that_all_fail_is_said_to():
    plans = [{"name": str(day), "events": [{"time": day, "remove": 1}]} for day in (10, 50)]
    said = headline(answered(FROZEN, {"scenarios": plans}))
    assert said.endswith("Even in the best, most lakes end collapsed.")


def test_chance_seldom_leaves_a_plan_behind():
    """Eight plans that are truly alike."""
    experiment = ibmlake.load({"scenarios": [{"name": name} for name in "abcdefgh"]})
    lakes = pd.DataFrame({"treatment": np.arange(8).repeat(20), "replicate": [*range(20)] * 8})
    random, parted = np.random.default_rng(1), []
    for _ in range(200):
        final = lakes.assign(population=random.normal(size=len(lakes)))
        rows = scenarios.ranks(Dataset(experiment, {"final": final, "transitions": lakes}))
        parted.append(sum(row.quantity == "best" for row in rows) < 8)
    assert np.mean(parted) < 0.08


# Traits, species and depth

WATCHED = {**FULL, "keep_individuals": 1, "duration": 200, "record_every": 20, T0: 3}


def test_a_trait_evolves_to_its_optimum():
    trait = {"initial_sd": 0.3, "mutation_sd": 0.1, "cost": 2, "optimum": 0.5}
    result = answered(WATCHED, IDENTICAL, {"traits.neutral": trait, "duration": 400, T0: 1})
    assert headline(result).startswith("The mean neutral trait evolves from about 0 to 0.")
    assert key(result, "last_trait")["value"] == pytest.approx(0.5, abs=0.05)


def test_nothing_evolves_that_is_not_inherited():
    trait = {"initial_sd": 0, "mutation_sd": 0, "environment_sd": 1}
    result = answered(WATCHED, {"traits.shade": trait})
    assert key(result, "trait_change")["value"] > 0.1  # The tolerant plants do live longer.
    assert "cannot evolve" in headline(result)
    assert "evolves" not in result.answer


def test_the_loss_of_whole_lakes_is_no_evolution():
    """Each lake is one clone, and those of the tolerant founders survive."""
    clones = {"macrophytes.initial_density": None, "macrophytes.initial_count": 1, T0: 1.5}
    trait = {"initial_range": [-2, 2], "initial_shape": 1, "mutation_sd": 0}
    more = {"replicates": 200, "macrophytes.capacity": 20, "traits.shade": trait}
    result = answered(WATCHED, clones, more)
    assert result.final["shade_mean"].mean() > 0.4
    assert "trait_change" not in quantities(result)
    assert "evolves" not in result.answer


def test_a_trait_that_a_subclass_changes_is_not_said_to_evolve():
    class Acclimating(ibmlake.Macrophyte):
        def step(self):
            self.traits["shade"] += 0.1
            super().step()

    small = {"replicates": 5, "duration": 5, "macrophytes.capacity": 10, "record_every": 1}
    result = answered(FROZEN, small, engine="mesa", plant=Acclimating)
    assert key(result, "trait_change")["value"] == pytest.approx(0.5)
    assert "need not be inherited" in result.answer
    assert "evolves" not in result.answer


def test_the_clusters_of_drift_are_no_split():
    trait = {"effect": 0, "initial_sd": 0.02, "mutation_sd": 0.02}
    drift = {"duration": 1500, "record_every": 500, "keep_individuals": 1, "traits.shade": trait}
    clustered = 0
    for seed in range(1, 7):
        result = answered(FULL, drift, {"seed": seed, "replicates": 10})
        assert "split" not in result.answer
        clustered += bool(traits.clusters(result.individuals.query("died.isna()")["shade"]))
    assert clustered


@pytest.mark.slow
def test_branching_is_a_split_only_where_the_soils_differ_enough():
    result = ibmlake.run(ibmlake.load("branching", {"replicates": 10, "counterparts": []}))
    assert key(result, "lower_type")["macrophytes.contrast"] == 1.4
    assert headline(result).startswith("The plants split into two types where soil contrast is 1.4")


def test_the_tolerant_species_is_kept():
    two = {"species": {"chara": {"tolerance": 0.3}, "elodea": {"tolerance": 2}}, T0: 2}
    more = {"macrophytes.initial_density": 0.4, "duration": 600, "record_every": 30}
    assert headline(answered(FULL, IDENTICAL, two, more)) == "Most lakes keep only elodea."


def test_the_deep_zone_stays_bare():
    """Under a turbidity of 1, a depth d holds 1 / (1 + d^4) of its room: 0.94, 0.5 and 0.012."""
    bed = {"bed.depths": [0.5, 1, 3], "turbidity": {"initial": 1, "rate": 0}}
    assert headline(answered(FULL, IDENTICAL, bed)).endswith("which plants grow is 1 m.")


def test_observations_are_set_beside_the_model():
    points = {"observations.population.points": [[10, 200], [20, 197], [30, 196], [40, 200]]}
    said = headline(answered(FROZEN, points))
    assert "4 observations of plants by 2.5 (root mean square), which is no better than" in said
    assert "miss of 1.79; 2 of them lie within" in said


def test_a_sensitivity_analysis_names_what_matters_and_not_what_does_not():
    ranges = {"traits.neutral.mutation_sd": [0.01, 0.1], T0: [2, 6]}
    analysis = {"method": "morris", "samples": 8, "ranges": ranges, "outputs": ["population"]}
    result = answered({"kind": "sensitivity", "sensitivity": analysis, "replicates": 5})
    assert "plants depends most on background turbidity." in headline(result)
    assert opening(result).overview["Parameter"][0] == "Background turbidity"
