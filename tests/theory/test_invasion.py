"""Invasion analysis against closed forms, and against the individuals."""

import math

import numpy as np
import pytest

import ibmlake
from tests.lakes import GRAZED, IDENTICAL, STUDIES, TWO_SOILS, individuals, merged
from tests.marks import mostly_slow

SOILS = {"macrophytes.model": TWO_SOILS, "traits.root.bounds": [-3, 3]}


def invasion(*settings):
    result = ibmlake.run(merged({"kind": "invasion"}, *settings))
    assert not result.failures
    return result


@pytest.mark.parametrize("case", mostly_slow(STUDIES["strategies"], quick=[0]))
def test_the_reference_values(case):
    found = invasion(case["settings"]).strategies.query("type == 'stable'").sort_values("value")
    assert len(found) == len(case["strategies"])
    for row, expected in zip(found.itertuples(), case["strategies"], strict=True):
        numbers = [expected[name] for name in ("shade", "density", "turbidity")]
        assert [row.value, row.population / 50, row.turbidity] == pytest.approx(numbers, rel=1e-5)
        assert row.attracting


def test_defence_comes_to_rest_at_its_closed_form():
    settings = {"macrophytes.model": GRAZED, "invasion.trait": "defence", "turbidity.background": 2}
    result = invasion(IDENTICAL, settings, {"sweep": {"macrophytes.grazing": [0.02, 0.06]}})
    expected = [math.log(grazing / (0.2 * 0.15)) / 0.8 for grazing in (0.02, 0.06)]
    stable = result.strategies.query("type == 'stable'")
    assert stable["value"].tolist() == pytest.approx(expected, rel=1e-5)


def test_branching_begins_at_a_contrast_of_one():
    result = invasion(SOILS, {"sweep": {"macrophytes.contrast": [0.99, 1.01]}})
    assert result.strategies["type"].tolist() == ["stable", "branching"]
    assert result.strategies["value"].abs().max() < 1e-6


@pytest.mark.slow
def test_a_bed_of_equal_zones_is_a_flat_lake_and_a_resident_has_no_fitness():
    settings = STUDIES["strategies"][0]["settings"]
    flat, bed = (
        invasion(settings, more) for more in ({}, {"bed.depths": [1, 1], "bed.shares": [1, 3]})
    )
    assert bed.strategies["value"].tolist() == pytest.approx(flat.strategies["value"].tolist())
    sloping = invasion(settings, {"bed.depths": [0.5, 1.5]})
    line = sloping.invasion.groupby(["branch", "resident"]).get_group(
        tuple(sloping.invasion[["branch", "resident"]].iloc[len(sloping.invasion) // 2])
    )
    crossing = np.interp(line["resident"].iloc[0], line["mutant"], line["fitness"])
    assert abs(crossing) < 1e-3 * line["fitness"].abs().max()


def test_a_commons_evolves_to_a_fold_and_a_free_good_to_its_bound():
    commons = {"traits.clearing": {"cost": 0.05, "optimum": -2}, "invasion.trait": "clearing"}
    tipped = invasion(IDENTICAL, commons, {"turbidity.background": 3})
    assert "collapse" in set(tipped.strategies["type"])
    assert invasion({"turbidity.background": 3}).strategies["type"].tolist() == [
        "recovery",
        "bound",
    ]


def test_the_seam_of_a_closed_branch_is_no_end():
    lake = {"macrophytes": {"growth_rate": 0.05, "tolerance": 2}, "turbidity.background": 7.8}
    found = invasion(lake, {"traits.shade": {"effect": 0.1, "cost": 0.02, "bounds": [-2, 12]}})
    assert found.strategies["type"].tolist() == ["stable", "stable"]
    assert sorted(found.strategies["value"]) == pytest.approx([1.659, 7.326], abs=1e-3)
    assert found.invasion["branch"].nunique() == 2


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("effect", "end"), [(3, "bound"), (8, "neutral")])
def test_selection_that_weakens_still_leads_somewhere(way, effect, end):
    """Without a cost more tolerance always gains, if by less and less."""
    lake = {"turbidity.background": 1, "invasion.range": sorted([0, 2 * way])}
    result = invasion(lake, {"traits.shade.effect": way * effect})
    (found,) = result.strategies.itertuples()
    assert (found.type, found.attracting) == (end, True)
    assert 0.5 < way * found.value <= 2


def test_a_strategy_on_the_edge_of_the_range_is_found():
    found = invasion(SOILS, {"macrophytes.contrast": 0.5, "invasion.range": [-1, 0]}).strategies
    assert found[["value", "attracting"]].to_numpy().tolist() == [[0, True]]


def test_a_strategy_at_zero_is_not_drawn_in_units_of_round_off():
    result = invasion(SOILS, {"sweep": {"macrophytes.contrast": [0.5, 0.7]}})
    assert result.strategies["value"].tolist() == [0, 0]
    assert np.ptp(result.plot("strategies").axes[0].get_ylim()) > 0.1


@pytest.mark.slow
def test_a_long_ensemble_goes_where_the_analysis_says():
    settings = {"turbidity.background": 4, "traits.shade.cost": 0.5, "duration": 9000, "dt": 0.5}
    settings |= {"macrophytes": {"capacity": 400, "initial_density": 0.8}, "record_every": 900}
    settings |= {"traits.shade": {"initial_mean": 0.6, "initial_sd": 0.05, "mutation_sd": 0.01}}
    result = individuals(
        settings, {"replicates": 20, "keep_individuals": 1, "counterparts": ["distribution"]}
    )
    assert result.strategies["value"].item() == pytest.approx(0.3741534, rel=1e-5)
    assert result.final["shade_mean"].mean() == pytest.approx(0.374, abs=0.03)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"macrophytes.sexual_share": 0.1}, "Set macrophytes.sexual_share = 0"),
        ({"macrophytes.immigration": 0.1}, "Set macrophytes.immigration = 0"),
        ({"species": {"a": {}, "b": {}}}, "of one species"),
        ({"events": [{"rate": 1, "plant": 1}]}, "of a steady lake"),
        ({"macrophytes.initial_count": 0}, "needs a resident"),
        ({"invasion.trait": "shad"}, "Did you mean 'shade'"),
        ({"invasion.range": [0, 90]}, "lie within"),
    ],
)
def test_what_is_refused(settings, words):
    with pytest.raises(ibmlake.InputError, match=words):
        ibmlake.load({"kind": "invasion"} | settings)
