"""What the answer says of a sweep, its schedule and its ODEs, where the truth is known."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.collapse import drivers
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.report.answer import common, happenings, onsets
from ibmlake.study.kinds import kind_of
from tests.lakes import IDENTICAL, individuals
from tests.report.test_answer import FOLDS, FULL, T0, numbers

RATE, DEATHS = "turbidity.rate", "macrophytes.death_rate"


def test_the_ode_is_said_to_collapse_beyond_its_fold_where_evolving_lakes_do_not():
    lake = {key: value for key, value in FULL.items() if key != T0}
    more = {"duration": 400, "record_every": 20, "traits.shade.mutation_sd": 0.2}
    answer = individuals(
        lake, more, {"sweep": {T0: [2, 3, 4, 4.2]}, "counterparts": ["fixed"]}
    ).answer
    assert "No lake collapses" in answer
    assert numbers("It collapses at background turbidity = # or #. ", answer) == [4, 4.2]
    assert 3 < FOLDS[1] < 4


def test_an_ode_that_holds_is_said_to_where_most_lakes_lose_their_plants():
    lake = {"duration": 300, "replicates": 60, "macrophytes.initial_count": 6, T0: 1, DEATHS: 0.45}
    answer = individuals(lake, IDENTICAL, {"counterparts": ["fixed"]}).answer
    assert numbers("# % [*] of the lakes collapse", answer.partition("pass 50 %")[2])[0] > 50
    assert "It never collapses." in answer


def test_the_share_of_the_gap_that_is_predicted_is_that_of_the_tables():
    lake = {"duration": 60, "replicates": 4000, "macrophytes.initial_density": 0.2, T0: 2}
    result = individuals(lake, IDENTICAL, {"counterparts": ["stepped", "corrected"]})
    ends = result.comparison.query("variable == 'population'").set_index("counterpart")
    predicted = ends["predicted"]["corrected"] - ends["predicted"]["stepped"]
    share, low, high = numbers("'corrected' predicts # % [#, #].", result.answer)
    assert share == pytest.approx(100 * predicted / ends["gap"]["stepped"], abs=0.5)
    assert low < share < high


def test_the_schedule_is_told_with_what_is_swept_and_whose_it_is():
    events = [{"time": 5, "set": {T0: 2}, "add": {"turbidity": 1}}, {"time": 9, "every": 7}]
    scenarios = [{"name": "calm"}, {"name": "planted", "events": [{"time": 20, "plant": 4}]}]
    settings = {"events": events, "scenarios": scenarios, "sweep.events.1.remove": [0, 0.5]}
    assert list(happenings.schedule(ibmlake.load(settings))) == [
        "On day 5, an event sets background turbidity to 2 and adds turbidity.",
        "On day 9 and then every 7 days, an event removes the swept share of the plants.",
        "In scenario 'planted', on day 20, an event puts in 4 plants.",
    ]
    rule = {"when": {"variable": "turbidity", "above": 2}, "once": True, "plant": 3}
    assert list(
        happenings.schedule(ibmlake.load({"events": [{"rate": 0.02, "remove": 0.5}, rule]}))
    ) == [
        "Again and again at random, on average after 50 days, an event removes 50 % of the plants.",
        "The first time turbidity gets above 2, an event puts in 3 plants.",
    ]
    assert not list(happenings.schedule(ibmlake.load({"events": [{"time": 999, "plant": 1}]})))


def test_an_onset_is_given_by_real_lakes_and_by_what_each_key_does():
    levels = {RATE: [3, 1, 2], DEATHS: [0.1, 0.2, 0.3], "dt": [1, 0.5]}
    experiment = ibmlake.load({"kind": "ode", "sweep": levels})
    rate, deaths = (experiment.grid.column(key) for key in (RATE, DEATHS))
    said = onsets.beginnings(experiment, T0, pd.Series(10 - rate + 4 * (deaths == 0.2)))
    assert numbers("between background turbidity = # (at * = 3, *) and # (at * = 1,", said) == [
        7,
        13,
    ]
    assert (
        "a higher response rate of turbidity brings the onset forward by up to 2, "
        "death rate moves it by up to 4 (it is latest at 0.2) and time step does not move it."
        in said
    )


def test_an_ode_names_the_key_that_matters_and_the_one_that_does_not():
    """Deaths without stress are made up for by births, so their rate cancels."""
    sweep = {DEATHS: [0.05, 0.1], T0: [1, 6]}
    result = ibmlake.run({"kind": "ode", "duration": 2000, "record_every": 100, "sweep": sweep})
    said = numbers(
        "from 1 to 6 lowers the final mean amount of plants by up to *, from # to # (",
        result.answer,
    )
    assert said == pytest.approx(result.final["population"][:2].tolist(), rel=0.005)
    assert "Changing death rate hardly moves it." in result.answer


def test_a_case_that_was_fitted_to_a_claim_does_not_count_for_it():
    rows = pd.DataFrame({"claim": "c", "case": ["printed", "fitted"], "holds": ["no", "yes"]})
    dataset = Dataset(ibmlake.load("food-web-phosphorus"), {"claims": rows})
    assert common.paragraphs(dataset, [], [])[0].startswith(
        "The published claim is not reproduced."
    )


def test_evolution_in_a_collapsed_lake_is_told_apart():
    rows = [(0, 0.1, 4, "recovery"), (0, 0.2, 45, "stable"), (1, 0.4, 38, "stable")]
    rows += [(1, 1.5, 3, "stable"), (2, 1.6, 2, "stable"), (3, 1.7, 1, "stable")]
    strategies = pd.DataFrame(rows, columns=["treatment", "value", "population", "type"])
    tables = {
        "strategies": strategies.assign(attracting=True, trait="shade"),
        "invasion": pd.DataFrame({"treatment": np.arange(4)}),
    }
    experiment = ibmlake.load("where-it-evolves", {f"sweep.{T0}": [3, 4, 5, 6]})
    answer = " ".join(kind_of(experiment).answer(Dataset(experiment, tables)))
    assert numbers("In a vegetated lake, * = # or #, with the trait at # to #. ", answer) == [
        3,
        4,
        0.2,
        0.4,
    ]
    assert numbers("In a collapsed lake, * = # to #, with the trait at # to #. ", answer) == [
        4,
        6,
        1.5,
        1.7,
    ]
    assert answer.endswith("how the lake and the trait start at background turbidity = 4.")


def test_lakes_that_recover_and_fall_back_are_said_to_end_collapsed():
    events = [{"time": 2, "remove": 0.95}, {"time": 100, "remove": 1}]
    answer = individuals(FULL, {"events": events, "duration": 101}).answer
    assert numbers("Of these, # % [*] recover", answer)[0] > 90
    assert "Some fall back, and 100 % [91, 100] of all end collapsed." in answer


def test_many_scenarios_together_show_the_evolution_that_none_shows_alone():
    draws = pd.DataFrame({T0: np.linspace(2.4, 2.6, 40)})
    lake = {"scenarios": draws, "replicates": 2, "macrophytes.initial_count": 4, "counterparts": []}
    result = individuals(lake, {"macrophytes.capacity": 41, "turbidity.initial": 1})
    last = result.final.groupby("treatment")["shade_mean"].mean().mean()
    assert numbers("The mean shade trait evolves from * to # [*] on day", result.answer)[0] > 0.1
    assert f" {last:.3g} [" in result.answer
    assert "The lakes start collapsed." in result.answer
    assert "at some time" not in result.answer
    ends = numbers("95 % of the single lakes end with # to # plants", result.answer)
    assert ends == pytest.approx(result.final["population"].quantile([0.025, 0.975]), abs=0.06)


def test_an_ode_that_starts_below_the_threshold_is_not_said_to_collapse():
    scenarios = [
        {"name": "new", "macrophytes": {"initial_count": 3}},
        {"name": "dark", "turbidity": {"background": 8}},
        {"name": "risky", "macrophytes": {"initial_count": 6, "death_rate": 0.45}},
    ]
    lake = {"duration": 300, "replicates": 60, T0: 1, "counterparts": ["fixed"]}
    answer = individuals(lake, IDENTICAL, {"scenarios": scenarios}).answer
    assert "It collapses at scenario = dark, and starts collapsed at scenario = new." in answer


def test_a_rule_is_said_not_to_repeat():
    rule = {"when": {"variable": "population", "below": 15}, "plant": 3}
    assert list(happenings.schedule(ibmlake.load({"events": [rule]}))) == [
        "Whenever the number of plants gets below 15, an event puts in 3 plants.",
        "A rule does not fire again while its condition goes on holding.",
    ]


def test_a_season_is_not_named_if_the_day_could_lie_in_any():
    season = {"forcing": {T0: {"mean": 2, "amplitude": 1, "peak": 100}}, "duration": 1000}
    treatment = ibmlake.load(season).treatment(0)
    assert drivers(treatment, Estimate(100, 90, 110))[T0].value == pytest.approx(3, abs=0.01)
    assert not drivers(treatment, Estimate(100, 90, 500))
