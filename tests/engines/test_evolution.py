"""The individuals against what theory says of them."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import ibmlake
from tests.lakes import IDENTICAL, REFERENCE, individuals, merged, standard_errors
from tests.published import system_of


@pytest.mark.parametrize(("cost", "neutral"), [(0, True), (0.02, False)])
def test_a_neutral_trait_only_drifts(cost, neutral):
    trait = {"cost": cost, "optimum": 1, "mutation_sd": 0.05}
    final = individuals({"traits.neutral": trait, "replicates": 20_000, "keep_series": 0}).final
    assert standard_errors(final["shade_mean"], 0) > 100
    assert (standard_errors(final["neutral_mean"], 0) < 4) == neutral


@pytest.mark.parametrize("sexual", [0, 1])
def test_offspring_on_parent_regression_gives_the_heritability(sexual):
    settings = {
        "macrophytes": {"capacity": 60_000, "initial_density": 0.5, "sexual_share": sexual},
        "traits.neutral": {"initial_sd": 0.3, "environment_sd": 0.2, "mutation_sd": 0},
        **{"duration": 8, "replicates": 1, "keep_individuals": 1},
    }
    plants = individuals(settings).individuals
    young, z = plants.dropna(subset="parent"), plants["neutral"].to_numpy()
    assert young["second_parent"].notna().mean() == sexual
    parents = (
        z[young["parent"].to_numpy(int)]
        + z[young["second_parent"].fillna(young["parent"]).to_numpy(int)]
    ) / 2
    fit = stats.linregress(parents, young["neutral"])
    assert abs(fit.slope - 0.3**2 / (0.3**2 + 0.2**2)) < 4 * fit.stderr
    assert abs(fit.slope - 0.3 / (0.3 + 0.2)) > 4 * fit.stderr
    # Default segregation keeps the variance under sex.
    assert young["neutral"].var() == pytest.approx(0.3**2 + 0.2**2, rel=0.05)


@pytest.mark.slow
def test_a_long_run_with_a_cost_settles_where_the_formula_says():
    settings = {
        "macrophytes": {"capacity": 2000, "initial_density": 0.8},
        "traits.shade": {"initial_sd": 0.01, "mutation_sd": 0.005, "cost": 0.5},
        **{"duration": 30_000, "record_every": 30_000, "replicates": 8},
    }
    final = individuals(settings).final

    def rest(cost):
        def balance(z):
            u = (final["turbidity"].mean() / np.exp(0.5 * z)) ** 4
            return z - 2 * 0.5 / cost * u / (1 + u)

        return optimize.brentq(balance, 0, 2)

    assert standard_errors(final["shade_mean"], rest(0.5)) < 4
    assert standard_errors(final["shade_mean"], rest(1.0)) > 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"traits.growth": {"cost": 0.3}, **IDENTICAL},
        {"traits.clearing": {"cost": 0.2, "effect": 1}, **IDENTICAL},
        {"traits.shade.founders.values": [-0.8, 0.013, 0.5], "macrophytes.immigration": 0.004},
        {"events": [{"time": 20, "remove": 0.6, "plant": 3000}], "traits.shade.mutation_sd": 0.2},
    ],
)
def test_a_large_lake_follows_the_stepped_counterpart(more):
    large = {"macrophytes.capacity": 40_000, "macrophytes.initial_density": 0.4, "duration": 50}
    run = {"replicates": 30, "counterparts": ["stepped"]}
    compared = ibmlake.run(merged(large, run, more)).comparison.query("se > 0")
    assert len(compared) == 4
    assert (compared["gap"].abs() < 4 * compared["se"]).all()


def test_a_one_day_pulse_shows_in_a_long_run():
    pulse = [
        {"time": 7000, "set": {"turbidity.background": 40}},
        {"time": 7001, "set": {"turbidity.background": 2}},
    ]
    run = {"duration": 10_000, "replicates": 5, "turbidity.background": 2, "events": pulse}
    result = ibmlake.run(
        merged(
            IDENTICAL,
            run,
            {
                "macrophytes.capacity": 500,
                "counterparts": ["fixed", "distribution", "stepped", "lande"],
            },
        )
    )
    mean = result.summary.rename(columns={"mean": "value"})
    for table in [mean, *(own for _, own in result.theory.groupby("counterpart"))]:
        turbidity = table.query("variable == 'turbidity'")["value"].to_numpy()
        assert turbidity[7001] / turbidity[7000] == pytest.approx(np.exp(0.095), rel=0.005)


def test_no_darkness_harms_plants_that_do_not_grow():
    still = {"macrophytes.growth_rate": 0, "macrophytes.death_rate": 0, "turbidity.initial": 1e100}
    assert (
        individuals(still, {"replicates": 1, "turbidity.rate": 0}).final["population"].item() == 10
    )


def test_shared_founders_are_the_same_in_every_replicate():
    for shared, different in [(True, 1), (False, 5)]:
        result = individuals({"macrophytes.shared_founders": shared, "replicates": 5})
        assert result.series.query("time == 0")["shade_mean"].nunique() == different
        assert result.final["turbidity"].nunique() == 5


def test_without_algal_shading_the_plants_ignore_the_plankton():
    coupled = {"plankton.model": "omnivorous-fish", "coupling.algal_shading": 0}
    alone, together = (individuals({"replicates": 30}, more).series for more in ({}, coupled))
    assert together[alone.columns].equals(alone)
    assert together.query("time == 99")["A"].nunique() == 30


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE["coupled"])
def test_the_coupled_ensemble_approaches_the_coupled_ode(case):
    def worst_gap(capacity, dt):
        size = {"macrophytes.capacity": capacity, "macrophytes.initial_count": capacity // 2}
        final = individuals(case["settings"], size, {"dt": dt, "replicates": 8}).final.mean()
        final["population"] *= 2000 / capacity
        return max(abs(final[name] / value - 1) for name, value in case["fixed"].items())

    assert worst_gap(100_000, 0.05) < min(0.015, worst_gap(200, 1) / 3)


@pytest.mark.parametrize("case", REFERENCE["coupled"])
def test_without_plants_the_plankton_is_the_published_model(case):
    empty = ibmlake.load(
        case["settings"], {"macrophytes.initial_count": 0, "replicates": 1, "counterparts": []}
    )
    own = empty.treatment(0)
    system, values = (
        system_of(own.plankton.name),
        own.lake.parameters[own.lake.water.parameters_at :].copy(),
    )
    expected = solve_ivp(
        lambda _, y: system(y, values),
        (0, 60),
        own.lake.water.start[1:],
        "LSODA",
        rtol=1e-11,
        atol=1e-14,
    )
    found = ibmlake.run(empty).final[own.states].iloc[0]
    assert found.to_numpy() == pytest.approx(expected.y[:, -1], rel=1e-6)
