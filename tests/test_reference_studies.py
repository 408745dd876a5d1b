"""Users' plants, species and beds against a separate implementation, and against each other."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import ibmlake
from ibmlake.theory.counterparts import predict
from tests.lakes import (
    IDENTICAL,
    NAIVE,
    ROOT,
    STUDIES,
    described,
    individuals,
    merged,
    standard_errors,
)
from tests.marks import mostly_slow, slow


def settings_of(case):
    settings = dict(case["settings"])
    if "macrophytes.model" in settings:
        settings["macrophytes.model"] = ROOT / "experiments" / settings["macrophytes.model"]
    return settings | {"record_every": settings["duration"]}


CASES = [case for study in ("own_plant", "species", "bed") for case in STUDIES[study]]


@pytest.mark.parametrize("case", mostly_slow(CASES, quick=[0]))
def test_the_ensemble_and_its_ode(case):
    settings = settings_of(case)
    final = individuals(settings, {"replicates": 4000}).final
    for name, mean in case["mean"].items():
        assert standard_errors(final[name], mean, case["se"][name]) < 4, name
    assert (
        standard_errors(
            1.03 * final["population"], case["mean"]["population"], case["se"]["population"]
        )
        > 4
    )
    found = {
        name: values[-1] for name, values in predict(described(settings), "fixed").values.items()
    }
    assert {name: found[name] for name in case["fixed"]} == pytest.approx(case["fixed"], rel=1e-5)


@pytest.mark.parametrize("cost", [slow(0), 0.3])
def test_the_standard_plant_rewritten_as_a_users_file(cost):
    common = {"replicates": 2000, "record_every": 33, "turbidity.background": 3.5}
    common["counterparts"] = ["fixed", "distribution", "stepped", "lande"]
    standard = ibmlake.run(merged(common, {"traits.shade.cost": cost}))
    naive = ibmlake.run(merged(common, {"seed": 2, "macrophytes": {"model": NAIVE, "cost": cost}}))
    assert naive.theory["counterpart"].nunique() == 4
    assert_frame_equal(naive.theory, standard.theory, rtol=1e-5, atol=1e-8)
    for name in standard.experiment.variables:
        expected = standard.final[name].dropna()
        assert standard_errors(naive.final[name], expected.mean(), expected.sem()) < 4


def test_a_users_plant_has_the_same_folds():
    settings = {
        "kind": "bifurcation",
        "bifurcation": {"parameter": "turbidity.background", "range": [1, 8]},
    }
    points = ibmlake.run(settings | {"macrophytes.model": NAIVE}).points
    assert points["value"].tolist() == pytest.approx([2.576709, 3.644380], rel=1e-6)


@pytest.mark.parametrize("more", [{"species": {"chara": {}}}, {"bed.depths": [1]}])
def test_one_species_or_one_zone_is_the_plain_lake(more):
    from tests.golden.cases import CASES, COMMON

    found = ibmlake.run(COMMON | CASES["everything"] | more).series
    with np.load(ROOT / "tests/golden/lakes.npz") as golden:
        for name in ("population", "turbidity", "shade_mean", "neutral_sd"):
            np.testing.assert_allclose(found[name], golden[f"everything/series/{name}"], 0, 1e-9)
    assert found.filter(like="population_").squeeze().equals(found["population"])


@pytest.mark.slow
def test_each_of_two_alike_species_takes_over_by_its_share_of_the_founders():
    species = {"species": {"few": {"initial_count": 5}, "many": {"initial_count": 15}}}
    run = {"duration": 4000, "record_every": 4000, "replicates": 4000}
    final = individuals(
        IDENTICAL, species, run, {"macrophytes.capacity": 25, "turbidity.background": 1}
    ).final
    assert ((final["population_few"] > 0) != (final["population_many"] > 0)).mean() > 0.99
    assert standard_errors(final["population_few"] > 0, 0.25) < 4
    assert standard_errors(final["population_few"] > 0, 0.3) > 4
