"""Analyses of real runs, against the runs' other tables."""

import numpy as np
import pytest
from scipy import stats

import ibmlake
from ibmlake.analysis.evolution.selection import TERMS
from tests.lakes import IDENTICAL, SMALL, individuals, merged


@pytest.fixture(scope="module")
def busy():
    settings = {
        "macrophytes": {"sexual_share": 0.5, "immigration": 0.003},
        "traits": {"shade": {"environment_sd": 0.1}, "growth": {"cost": 0.2}},
        "events": [{"time": 30, "remove": 0.5, "plant": 5}, {"time": 45, "remove": 1}],
        **{"dt": 0.5, "record_every": 3, "replicates": 4, "keep_individuals": 4},
    }
    return individuals(settings)


def test_the_price_terms_add_up_to_the_observed_change(busy):
    for (replicate, trait), price in busy.price.groupby(["replicate", "trait"]):
        means = busy.series[f"{trait}_mean"][busy.series["replicate"] == replicate]
        early = price["time"].to_numpy() < 45  # until the lake is emptied
        total = price[TERMS].sum(axis=1).to_numpy()
        np.testing.assert_allclose(total[early], np.diff(means)[early], rtol=0, atol=1e-10)
        np.testing.assert_allclose(total, price["change"].fillna(0), rtol=0, atol=1e-10)
    assert (busy.price[TERMS].abs().sum() > 0).all()


def test_each_price_term_has_its_own_cause():
    def terms(settings):
        run = {
            "replicates": 1,
            "keep_individuals": 1,
            "macrophytes.capacity": 3000,
            "macrophytes.initial_count": 900,
        }
        return individuals(run, settings).price[TERMS].sum()

    clonal = terms({"traits.shade.mutation_sd": 0})
    assert clonal["transmission"] == clonal["arrivals"] == 0
    assert clonal["fecundity"] > 0.1
    barren = terms(
        {
            "macrophytes.growth_rate": 0,
            "macrophytes.death_rate": 0,
            "events": [{"time": 1, "remove": 0.5}],
        }
    )
    assert barren[barren != 0].index.tolist() == ["survival"]


def test_lineages_and_distributions_hold_every_plant(busy):
    counted = busy.lineages.groupby(["replicate", "time"])["plants"].sum()
    assert counted.tolist() == busy.series["population"].tolist()
    shade = busy.traits.query("trait == 'shade' and time == 24")
    lakes = busy.series.query("time == 24")
    assert shade["share"].sum() == pytest.approx(1)
    assert shade["share"] @ shade["value"] == pytest.approx(
        np.average(lakes["shade_mean"], weights=lakes["population"]), abs=0.01
    )


def test_paired_differences_are_paired_t_intervals():
    result = individuals({"replicates": 200, "sweep": {"turbidity.background": [3, 3.05]}})
    first, second = (own["population"].to_numpy() for _, own in result.final.groupby("treatment"))
    row = result.differences.query("variable == 'population'").iloc[0]
    assert (row["low"], row["high"]) == pytest.approx(
        stats.ttest_rel(second, first).confidence_interval()
    )
    assert row["se"] < row["unpaired_se"] / 2
    assert result.paired(0, 1)["difference"][0] == -row["difference"]


def test_the_gap_splits_into_its_three_causes():
    result = ibmlake.run(merged({"turbidity.background": 4, "replicates": 4000}))
    parts = result.gap.set_index("variable").loc["population"]
    fixed = result.comparison.query("variable == 'population' and counterpart == 'fixed'").iloc[0]
    assert (parts["evolution"], parts["step"]) == pytest.approx((39.69, -0.533), abs=0.01)
    assert parts["finite_population"] == pytest.approx(
        20.51 - 39.48, abs=4 * np.hypot(fixed["se"], 0.14)
    )
    assert parts[1:].sum() == pytest.approx(fixed["gap"])
    assert result.outcomes["two_groups"].item()


def test_traits_are_missing_after_extinction_and_judged_only_before():
    result = ibmlake.run(merged(SMALL, {"events": [{"time": 10, "remove": 1}], "replicates": 100}))
    late = result.summary.query("time >= 10").set_index("variable")
    assert late.loc["shade_mean", "mean"].isna().all()
    assert (late.loc["shade_mean", "n"] == 0).all()
    assert late.loc["turbidity", "mean"].is_monotonic_increasing
    assert (result.final["extinction_time"] == 10).all()
    assert result.comparison.set_index("variable")["verdict"]["shade_mean"] == "agrees"


@pytest.mark.slow
def test_the_gaps_close_as_one_over_k_and_as_dt():
    slopes = ibmlake.run(ibmlake.load("convergence", {"dt": 1})).convergence
    assert slopes["slope"].to_numpy() == pytest.approx(-1, abs=0.2)
    steps = ibmlake.run(ibmlake.load("convergence", {"macrophytes.capacity": 50, "replicates": 2}))
    assert steps.convergence["slope"].to_numpy() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_cycling_lakes_keep_the_amplitude_that_their_mean_loses():
    settings = {
        "plankton": {"model": "omnivorous-fish", "p": 1, "F": 4},
        "turbidity.background": 0.5,
        "coupling.algal_shading": 0.02,
    }
    run = {
        "duration": 15_000,
        "window": [14_500, 15_000],
        "record_every": 2,
        "macrophytes.capacity": 40,
        "macrophytes.immigration": 0.002,
        "macrophytes.death_rate": 0.2,
    }
    result = ibmlake.run(
        merged(SMALL, IDENTICAL, settings, run, {"replicates": 40, "counterparts": ["lande"]})
    )
    row = result.cycles.query("variable == 'A' and statistic == 'amplitude'").iloc[0]
    lakes = result.series.query("time >= 14_500").groupby("replicate")["A"]
    assert row["mean"] == pytest.approx((lakes.max() - lakes.min()).mean())
    assert row["of_ensemble_mean"] < row["predicted"] / 2 < row["predicted"] <= row["mean"]


def test_sobol_indices_of_a_known_sum():
    # Without plants turbidity ends at T0 + shading * K, and the algae at K.
    ranges = {
        "turbidity.background": [1, 2],
        "plankton.K": [10, 30],
        "macrophytes.death_rate": [0, 0.1],
    }
    settings = {
        "plankton": {"model": "omnivorous-fish", "initial": {"Z": 0}},
        "sensitivity": {
            "samples": 128,
            "outputs": ["turbidity", "extinct_share"],
            "ranges": ranges,
        },
        **{"kind": "sensitivity", "replicates": 2, "macrophytes.initial_count": 0, "duration": 200},
    }
    result = ibmlake.run(merged(settings))
    for _, rows in result.sensitivity.groupby("index"):
        assert (
            (rows["low"] - 1e-9 <= [0.2, 0.8, 0]) & (rows["high"] + 1e-9 >= [0.2, 0.8, 0])
        ).all()
        assert (rows["high"] - rows["low"]).max() < 0.5
    assert result.chance["of_means"].item() == 0
    assert "extinct_share has no indices" in result.notes[0]


@pytest.mark.parametrize("bound", [2, 10, 1000])
def test_the_verdict_on_a_trait_does_not_follow_its_bounds(bound):
    result = ibmlake.run(
        merged({"traits.shade.bounds": [-bound, bound], "counterparts": ["fixed"]})
    )
    row = result.comparison.set_index("variable").loc["shade_mean"]
    assert (row["gap"], row["verdict"]) == (pytest.approx(0.33, abs=0.03), "differs")


@pytest.mark.parametrize("value", [0, 0.3])
def test_a_trait_that_cannot_change_agrees(value):
    alike = IDENTICAL | {"traits.shade.initial_range": [value, value]}
    result = ibmlake.run(merged(SMALL, alike, {"counterparts": ["fixed", "distribution"]}))
    verdicts = result.comparison.query("variable.str.startswith('shade')")["verdict"]
    assert verdicts.tolist() == ["agrees"] * 4


def test_a_verdict_on_few_records_says_so():
    (note,) = ibmlake.run(merged(SMALL, {"duration": 99, "record_every": 10})).notes
    assert "only 11 recorded times" in note
    assert not ibmlake.run(merged(SMALL, {"duration": 10})).notes  # these are all of its steps


def test_round_off_and_the_remains_of_extinct_plankton_have_no_indices():
    # So many fish eat all zooplankton. Without plants, the turbidity then ends at T0.
    ranges = {"plankton.F": [60, 80], "turbidity.initial": [1, 5]}
    settings = {
        "plankton": {"model": "omnivorous-fish", "p": 1},
        "coupling.algal_shading": 0,
        "sensitivity": {"samples": 8, "outputs": ["turbidity", "Z"], "ranges": ranges},
        **{"kind": "sensitivity", "replicates": 1, "macrophytes.initial_count": 0},
        "duration": 300,
    }
    result = ibmlake.run(merged(settings))
    assert 0 < np.ptp(result.final["Z"]) < 1e-20
    assert 0 < np.ptp(result.final["turbidity"]) < 1e-10
    assert [note.partition(" in every")[0] for note in result.notes] == [
        "turbidity has no indices: it is 3",
        "Z has no indices: it is 0",
    ]


def test_small_numbers_that_differ_still_have_indices():
    ranges = {"turbidity.background": [1e-12, 2e-12], "macrophytes.death_rate": [0, 0.1]}
    settings = {
        "sensitivity": {
            "method": "morris",
            "samples": 4,
            "outputs": ["turbidity"],
            "ranges": ranges,
        },
        **{"kind": "sensitivity", "replicates": 1, "macrophytes.initial_count": 0},
        **{"turbidity.initial": 1e-12, "duration": 300},
    }
    effects = ibmlake.run(merged(settings)).sensitivity.query("index == 'mu_star'")["value"]
    assert effects.tolist() == pytest.approx([1e-12, 0], abs=1e-18)
