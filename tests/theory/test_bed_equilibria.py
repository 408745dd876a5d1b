"""Equilibria and cycles of lakes with species and a bed, against equations written out here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import ibmlake
from ibmlake.model.vector import PLACES
from ibmlake.numerics.bifurcation.problem import Axis
from ibmlake.theory.bifurcation import equilibrium_branches
from tests.lakes import ROOT, STUDIES

DEPTHS = np.array([0.5, 1, 2])
BED = {"bed.depths": DEPTHS.tolist()}
SUN_AND_SHADE = {
    "species.sun.traits.shade.initial_mean": 0,
    "species.dim.traits.shade.initial_mean": 1.5,
    "traits.shade": {"cost": 0.3, "initial_sd": 0},
}


def along(key, span, settings):
    return ibmlake.run(
        {"kind": "bifurcation", "bifurcation": {"parameter": key, "range": span}} | settings
    )


def matrix(z, densities, turbidity):
    """How the densities of a species with this trait change, in three equal zones."""
    stress = (turbidity * DEPTHS / np.exp(0.5 * z)) ** 4
    growth = 0.1 * (1 - densities * np.exp(0.3 * z * z) * (1 + stress))
    birth = np.maximum(0.05 + growth, 0)
    return np.diag(growth - 0.1 * birth) + 0.1 * birth / 3


def invasion_rate(invader, resident, background):
    def turbidity(densities):
        return background * 0.2 / (0.2 + densities.mean())

    def change(densities):
        return matrix(resident, densities, turbidity(densities)) @ densities

    near = solve_ivp(lambda _, m: change(m), (0, 3000), np.ones(3), "LSODA").y[:, -1]
    densities = fsolve(change, near, xtol=1e-12)
    return np.linalg.eigvals(matrix(invader, densities, turbidity(densities))).real.max()


@pytest.mark.parametrize("case", STUDIES["bed_folds"])
def test_the_reference_folds(case):
    result = along("turbidity.background", [1, 8], case["settings"])
    assert result.points["type"].tolist() == ["fold", "fold"]
    assert_allclose(result.points["value"], case["folds"], rtol=1e-6)
    assert not result.notes


def test_each_species_invades_the_other_where_its_growth_passes_zero():
    result = along("turbidity.background", [1, 8], SUN_AND_SHADE | BED)
    found = result.points.query("type == 'transcritical'")
    expected = [
        brentq(lambda level: invasion_rate(1.5, 0, level), 2, 3.5),
        brentq(lambda level: invasion_rate(0, 1.5, level), 4, 6),
    ]
    assert_allclose(found["value"], expected, rtol=1e-6)
    assert (found[["population_dim", "population_sun"]].to_numpy().diagonal() == 0).all()
    branches = result.branches
    assert_allclose(branches.filter(like="population_zone").sum(axis=1), branches["population"])
    bare = branches[branches["population"] == 0]
    assert len(bare) and bare["invadable"].all() and not bare["stable"].any()
    assert_allclose(bare["leading_real"], 0.1)
    assert not result.notes


def test_the_bare_bed_is_stable_where_deaths_outweigh_births():
    grazed = {"macrophytes.model": ROOT / "experiments/grazed.py", "turbidity.background": 1}
    result = along("macrophytes.grazing", [0.01, 0.3], grazed | BED)
    assert result.points["type"].tolist() == ["transcritical"]
    assert result.points["value"].item() == pytest.approx(0.15)  # the fecundity
    bare = result.branches.query("population == 0 and abs(value - 0.15) > 1e-6")
    assert (bare["stable"] == (bare["value"] > 0.15)).all()


@pytest.mark.slow
def test_cycles_are_given_for_the_whole_lake_and_for_each_zone():
    fish = {"plankton.model": "omnivorous-fish", "turbidity.background": 1.5}
    flat, halved = (
        along("plankton.F", [0.5, 1], fish | {"plankton.K": 20} | bed).limit_cycles
        for bed in ({}, {"bed.depths": [1, 1], "bed.shares": [1, 3]})
    )

    def last(cycles, name):
        rows = cycles[cycles["variable"] == name]
        return rows.loc[rows["value"].idxmax(), ["mean", "min", "max"]].to_numpy(dtype=float)

    assert np.ptp(last(flat, "population")) > 0.1
    assert_allclose(last(halved, "population"), last(flat, "population"), rtol=1e-4)
    assert_allclose(last(halved, "population_zone0"), last(flat, "population") / 4, rtol=1e-4)


def test_the_equilibria_of_an_ensemble_are_in_its_variables():
    lake = ibmlake.load(SUN_AND_SHADE | BED).treatment(0)
    table = equilibrium_branches(lake.lake, Axis((PLACES.background,), 1, 2))
    assert set(table) - {"branch", "value", "stable"} <= set(lake.variables)
    stable = table[table["stable"]]
    assert len(stable) and (stable["population_sun"] == stable["population"]).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"species": {"a": {"growth_rate": 0.08}, "b": {"growth_rate": 0.15}}},
        {"species": {"a": {}, "b": {}}} | BED,
    ],
)
def test_equal_competitors_are_named(settings):
    (failure,) = along("turbidity.background", [1, 8], settings).failures
    assert "a and b are equal competitors" in failure["cause"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bed": {"depths": [*range(1, 9)], "dispersal": 0}}, "Give a small dispersal"),
        ({"species": {f"s{n}": {"tolerance": n} for n in range(1, 9)}}, "8 species"),
        ({"bed.depths": [*range(1, 200)]}, "Merge zones"),
    ],
)
def test_what_would_take_hours_is_refused(settings, words):
    with pytest.raises(ibmlake.InputError, match=words):
        along("turbidity.background", [1, 8], settings)
