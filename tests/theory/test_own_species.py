"""Species whose models have different traits and sums, in the counterparts and the equilibria."""

import math

import numpy as np
import pytest

import ibmlake
from ibmlake import PlantModel
from ibmlake.theory import covariance
from ibmlake.theory.counterparts import predict
from ibmlake.theory.counterparts.noise import linear_noise
from ibmlake.theory.faults import CannotRepresentError
from ibmlake.theory.mean_field import MeanField
from tests.lakes import IDENTICAL, ROOT, compiled, described, lake, merged

FLOATING = {
    "species.duckweed.model": str(ROOT / "experiments/floating.py"),
    "species.elodea.model": str(ROOT / "experiments/submerged.py"),
}


def reed_rates(z, lake, p):
    return 0.1 * math.exp(0.5 * z.height), 0.05 + 0.1 * lake.canopy


REED = PlantModel(
    name="reed",
    traits=["height"],
    rates=reed_rates,
    sums={"canopy": lambda z, p: math.exp(0.3 * z.height)},
)
FERN = PlantModel(
    name="fern",
    traits=["frond"],
    rates=lambda z, lake, p: (0.2 * math.exp(0.3 * z.frond), 0.1 * lake.fronds + lake.canopy / 4),
    sums={"fronds": lambda z, p: 2.0},
    clearing=lambda z, p: 0.5,
)
LARGE = {"macrophytes.capacity": 20_000, "macrophytes.initial_count": 3000, "duration": 20}
MIXED = {
    "species.pondweed.tolerance": 2,
    "species.fern.model": FERN,
    "species.reed.model": REED,
    "bed.depths": [0.5, 1.5],
    "species.reed.immigration": 0.001,
    "events": [
        {"time": 5, "remove": 0.3, "species": "fern"},
        {"time": 9, "plant": 500, "species": "reed"},
    ],
}


def varied(*traits, mutation=0):
    return {
        f"traits.{name}": {"initial_sd": 0.4, "mutation_sd": mutation}
        if name in traits
        else {"initial_sd": 0, "mutation_sd": 0}
        for name in ("shade", "frond", "height")
    }


def test_large_lakes_meet_stepped():
    treatment = lake(LARGE, MIXED, varied("height", mutation=0.05))
    values = predict(treatment.lake, "stepped").values
    final = compiled(treatment).run(range(12)).series[:, -1]
    assert list(values) == treatment.variables
    assert values["height_mean"][-1] > 0.1
    for name, lakes in zip(treatment.variables, final.T, strict=True):
        assert abs(lakes.mean() - values[name][-1]) <= 4 * lakes.std(ddof=1) / math.sqrt(12), name


def test_a_trait_is_that_of_the_species_which_have_it():
    settings = merged(MIXED, varied("height"), {"duration": 10, "traits.frond.initial_mean": 1})
    for name in ("fixed", "distribution", "lande"):
        values = predict(described(settings), name).values
        assert values["frond_mean"] == pytest.approx(1)
        assert values["height_mean"] == pytest.approx(values["height_mean_reed"])
        assert "height_mean_fern" not in values


def test_without_variation_the_odes_are_one():
    alike = described(LARGE, MIXED, varied())
    expected = predict(alike, "fixed").values
    for name in ("distribution", "lande"):
        for variable, values in predict(alike, name).values.items():
            assert values == pytest.approx(expected[variable], rel=1e-5), variable


def test_lande_follows_each_species_own_trait_and_a_grid_says_that_it_cannot():
    settings = merged(LARGE, MIXED, varied("frond", "height"), {"dt": 0.2, "duration": 10})
    treatment = lake(settings)
    values = predict(treatment.lake, "lande").values
    final = compiled(treatment).run(range(6)).series[:, -1].mean(axis=0)
    for name in ("frond_mean", "height_mean", "canopy", "population_fern", "population_reed"):
        assert values[name][-1] == pytest.approx(final[treatment.variables.index(name)], rel=0.1)
    with pytest.raises(CannotRepresentError, match="frond and height vary"):
        predict(treatment.lake, "distribution")


@pytest.mark.parametrize("traits", [(), ("height",)])
def test_the_spread_of_the_lakes_is_predicted(traits):
    settings = {"macrophytes.capacity": 1000, "macrophytes.initial_count": 150, "duration": 10}
    treatment = lake(MIXED, varied(*traits), settings, {"dt": 0.5, "record_every": 10})
    measured = compiled(treatment).run(range(1000)).series[:, -1].std(axis=0)
    predictions = [predict(treatment.lake, "corrected").sds]
    predictions += [] if traits else [linear_noise(treatment.lake)]
    for sds in predictions:
        for name, sd in sds.items():
            # The sd of 1,000 lakes is uncertain by 2.2 %, and the step adds a little.
            expected = measured[treatment.variables.index(name)]
            assert sd[-1] == pytest.approx(expected, rel=0.12, abs=1e-9), name


def test_the_flows_have_the_covariance_of_single_plants():
    """In a step of a day, each plant of two zones dies, breeds here or there, or does nothing."""
    settings = {"bed.depths": [1, 2], "bed.shares": [1, 3], "bed.dispersal": 0.4}
    field = MeanField(described(IDENTICAL, settings, {"macrophytes.immigration": 0.02}))
    state, births, deaths = np.array([10.0, 30.0, 1.0]), [0.2, 0.1], [0.3, 0.05]
    expected = np.diag([0.25, 0.75])  # of the one newcomer that is expected at a capacity of 50
    for zone, lands in enumerate([[0.7, 0.3], [0.1, 0.9]]):
        changes = np.array([-np.eye(2)[zone], [1, 0], [0, 1], [0, 0]])
        chances = [deaths[zone], *(births[zone] * np.array(lands)), 1 - births[zone] - deaths[zone]]
        expected += state[zone] * np.cov(changes.T, aweights=chances, bias=True)
    found = covariance.of_flows(field, state, field.parameters(), np.array([births, deaths]), 1.0)
    assert found == pytest.approx(np.pad(expected, (0, 1)))


def test_the_three_points_of_the_floating_plants():
    along = {"parameter": "macrophytes.nitrogen", "range": [0.2, 5]}
    result = ibmlake.run(merged(FLOATING, {"kind": "bifurcation", "bifurcation": along}), workers=1)
    for expected in (0.794444, 1.522222, 3.473756):
        assert (result.points["value"] - expected).abs().min() < 1e-6
    two = result.regimes[result.regimes["equilibria"] == 2]
    assert [two["from"].min(), two["to"].max()] == pytest.approx([0.794444, 3.473756], abs=1e-6)


def test_the_ode_of_floating_plants_ends_where_their_births_match_their_deaths():
    settings = {"kind": "ode", "duration": 2000, "macrophytes.nitrogen": 4}
    result = ibmlake.run(merged(FLOATING, settings), workers=1)
    final = result.final.iloc[0]
    nitrogen = 4 / (1 + 0.005 * final["floating"])
    assert final["submerged"] < 1e-6
    assert 0.5 * nitrogen / (nitrogen + 0.2) / (1 + 0.01 * final["floating"]) == pytest.approx(0.05)


def test_an_invasion_analysis_says_that_it_is_of_one_species():
    with pytest.raises(ibmlake.InputError, match="one species"):
        ibmlake.load(merged(FLOATING, {"kind": "invasion"}))
