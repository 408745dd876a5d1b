import numpy as np
import pytest
from scipy import integrate, optimize

import ibmlake
from ibmlake.theory.counterparts import predict
from tests.lakes import IDENTICAL, REFERENCE, SMALL, STUDIES, described, lake, merged
from tests.marks import slow

ALL = ["fixed", "distribution", "stepped", "lande"]

ROWS = {"traits.shade.founders.rows": [1, -1], "traits.neutral.founders.rows": [-1, 1]}


def last(name, *settings):
    return {key: series[-1] for key, series in predict(described(*settings), name).values.items()}


@pytest.mark.parametrize(
    ("case", "name"),
    [
        slow(case, name) if case in REFERENCE["lande"] else (case, name)
        for case in REFERENCE["counterparts"] + REFERENCE["lande"] + REFERENCE["coupled"]
        for name in ALL
        if name in case
    ],
)
def test_reference_values(case, name):
    found, capacity = last(name, case["settings"]), lake(case["settings"])["macrophytes.capacity"]
    on_a_grid = {
        "population": {"abs": 0.002 * capacity},
        "turbidity": {"rel": 0.005},
        "shade_mean": {"abs": 0.002},
    }
    for variable, expected in case[name].items():
        tolerance = {"rel": 1e-5} if name in ("fixed", "lande") else on_a_grid[variable]
        assert found[variable] == pytest.approx(expected, **tolerance)


@pytest.mark.parametrize(
    ("background", "expected"),
    REFERENCE["published_equilibria"]["population_by_background"].items(),
)
def test_published_equilibria(background, expected):
    settings = {"turbidity.background": float(background), "duration": 5000, "record_every": 5000}
    starts = [
        {"macrophytes.initial_count": 50},
        {"macrophytes.initial_count": 1, "turbidity.initial": 5},
    ]
    ends = [last("fixed", settings, start)["population"] for start in starts]
    assert ends == pytest.approx([expected[0], expected[-1]], rel=3e-4, abs=0)


@pytest.mark.parametrize("name", ["distribution", "lande"])
@pytest.mark.parametrize("case", REFERENCE["coupled"])
def test_identical_plants_give_the_fixed_ode(case, name):
    found = last(name, case["settings"])
    assert {key: found[key] for key in case["fixed"]} == pytest.approx(case["fixed"], rel=1e-5)


@pytest.mark.parametrize("name", ALL)
def test_immigration_balances_the_losses(name):
    # With T held at h0, r m (1 - 2 m) + i = 0.
    held = {"turbidity.rate": 0, "turbidity.initial": 1, "macrophytes.initial_count": 0}
    found = last(name, IDENTICAL, held, {"macrophytes.immigration": 0.01, "duration": 400})
    assert found["population"] == pytest.approx(50 * (1 + np.sqrt(1 + 8 * 0.1)) / 4, rel=1e-6)


@pytest.mark.parametrize("name", ALL)
def test_events_apply_before_the_record(name):
    still = {"macrophytes.growth_rate": 0, "turbidity.rate": 0, "duration": 10}
    events = [
        {"time": 0, "plant": 10},
        {"time": 4, "remove": 0.5, "plant": 3},
        {"time": 10, "add": {"turbidity": 2}},
    ]
    values = predict(described(still, {"events": events}), name).values
    assert values["population"] == pytest.approx([20] * 4 + [13] * 7)
    assert values["turbidity"] == pytest.approx([0.5] * 10 + [2.5])


def test_forcing_matches_a_separate_solver():
    def rates(time, state):
        n, t = state
        background, capacity = np.interp(time, [10, 50, 70], [2, 5, 1]), min(50 + time, 80)
        target = background * 0.2 / (0.2 + n / capacity)
        return 0.1 * n * (1 - n / capacity * (1 + t**4)), 0.1 * t * (1 - t / target)

    forcing = {
        "turbidity.background": {"points": [[10, 2], [50, 5], [70, 1]]},
        "macrophytes.capacity": {"from": 50, "to": 80, "rate": 1},
    }
    expected = integrate.solve_ivp(rates, (0, 99), [10, 0.5], rtol=1e-11, atol=1e-12).y[:, -1]
    for name in ("fixed", "distribution", "lande"):
        found = last(name, IDENTICAL, {"forcing": forcing})
        assert [found["population"], found["turbidity"]] == pytest.approx(expected, rel=1e-5)


def test_lande_averages_growth_over_all_normal_traits():
    # At time 0, against g averaged by Gauss-Hermite quadrature.
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = np.outer(weights, weights) / weights.sum() ** 2

    def mean_growth(shade, growth):
        z, y = np.meshgrid(shade + np.hypot(0.3, 0.2) * nodes, growth + 0.25 * nodes)
        cost = np.exp(0.4 * (z - 0.5) ** 2 + 0.2 * y**2)
        return np.sum(
            weights * 0.1 * np.exp(0.5 * y) * (1 - 0.2 * cost * (1 + (1.2 / np.exp(0.5 * z)) ** 4))
        )

    settings = {
        "traits.shade": {
            "initial_mean": 0.1,
            "initial_sd": 0.3,
            "environment_sd": 0.2,
            "cost": 0.4,
            "optimum": 0.5,
        },
        "traits.growth": {"initial_mean": -0.2, "initial_sd": 0.25, "cost": 0.2},
        "turbidity": {"initial": 1.2, "rate": 0},
        **dict.fromkeys(["duration", "dt", "record_every"], 1e-3),
    }
    found = last("lande", settings)
    slopes = [
        (mean_growth(0.1 + a, -0.2 + b) - mean_growth(0.1 - a, -0.2 - b)) / 2e-5
        for a, b in np.eye(2) * 1e-5
    ]
    assert (found["population"] - 10) / 1e-3 == pytest.approx(10 * mean_growth(0.1, -0.2), rel=1e-3)
    assert (found["shade_mean"] - 0.1) / 1e-3 == pytest.approx(0.3**2 * slopes[0], rel=1e-3)
    assert (found["growth_mean"] + 0.2) / 1e-3 == pytest.approx(0.25**2 * slopes[1], rel=1e-3)


def test_lande_comes_to_rest_where_cost_and_benefit_balance():
    settings = {
        "traits.shade": {"initial_sd": 0.02, "cost": 0.3},
        "duration": 4e5,
        "record_every": 4e5,
    }
    found = last("lande", settings)

    def balance(z):
        u = (found["turbidity"] / np.exp(0.5 * z)) ** 4
        return z - 2 * 0.5 / 0.3 * u / (1 + u)

    assert found["shade_mean"] == pytest.approx(optimize.brentq(balance, 0, 2), abs=1e-3)


@pytest.mark.parametrize("sd", [0.001, 0.01, 0.05])
def test_mutation_keeps_its_variance_on_the_grid(sd):
    # Without selection the variance grows by sd^2 per birth.
    neutral = {
        "macrophytes.growth_rate": 0,
        "traits.shade.mutation_sd": sd,
        "traits.shade.initial_sd": 0,
    }
    assert last("distribution", neutral)["shade_sd"] ** 2 == pytest.approx(
        0.05 * 99 * sd**2, rel=1e-4
    )


@pytest.mark.parametrize("case", STUDIES["lande_with_sex"])
def test_under_sex_only_the_mothers_births_are_selected(case):
    found = last("lande", case["settings"])
    assert {key: found[key] for key in case["lande"]} == pytest.approx(case["lande"], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stepped", "distribution"])
def test_the_grid_resolves_small_mutations(name):
    (case,) = STUDIES["small_mutation"]
    expected = case["stepped"]["shade_mean"]
    assert last(name, case["settings"])["shade_mean"] == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_the_grid_follows_the_plants_whatever_the_bounds():
    settings = {
        "traits.shade": {"initial_sd": 0.02, "mutation_sd": 0.004},
        "turbidity": {"initial": 1.5, "rate": 0},
        "duration": 4000,
        "record_every": 500,
    }
    narrow, wide = (last("stepped", settings, {"traits.shade.bounds": [-b, b]}) for b in (4, 500))
    assert narrow["shade_mean"] > 0.4  # beyond the first grid
    assert wide == pytest.approx(narrow, rel=3e-3)


def test_a_grid_that_cannot_be_refined_says_so(monkeypatch):
    monkeypatch.setattr("ibmlake.theory.counterparts.density.MOST_CELLS", 100)
    result = ibmlake.run(merged(SMALL, {"counterparts": ["stepped"]}))
    assert result.theory.empty
    assert "more cells" in result.notes[0]


def test_lande_says_what_would_change_its_variance():
    settings = {"traits.shade": {"initial_sd": 0.1, "mutation_sd": 0.1, "segregation_sd": 0.3}}
    (note,) = predict(described(settings, {"macrophytes.sexual_share": 1}), "lande").notes
    assert "mutation_sd and traits.shade.segregation_sd" in note
    assert not predict(described(), "lande").notes


@pytest.mark.slow
def test_an_absent_population_stays_zero_and_a_rare_one_returns():
    web = {"plankton": {"model": "benthic-pelagic", "structure": "X2"}}
    rich = {"plankton": {"model": "two-nutrients", "S1": 5, "S2": 5}, "duration": 300}
    for name in ALL:
        values = predict(described(web), name).values
        assert not any(values[state].any() for state in ("Cp", "Cb", "Pp", "Pb"))
        producer = predict(described(rich, IDENTICAL), name).values["P2"]
        assert 0 < producer[:150].min() < 1e-12
        assert producer[producer[:150].argmin() :].max() > 1


@pytest.mark.parametrize(
    ("settings", "left_out", "reason"),
    [
        ({"macrophytes.sexual_share": 0.5}, ["distribution", "stepped"], "one parent"),
        ({"traits.shade.environment_sd": 0.1}, ["distribution", "stepped"], "environmental"),
        ({"traits.growth": {}}, ["distribution", "stepped"], "follows one trait"),
        (ROWS, ["lande"], "same rows"),
        ({"traits.shade.cost": 3}, ["lande"], "infinite"),
    ],
)
def test_what_cannot_be_represented_is_left_out_with_a_reason(settings, left_out, reason):
    result = ibmlake.run(merged(SMALL, {"counterparts": ALL}, settings))
    assert list(result.theory["counterpart"].unique()) == [n for n in ALL if n not in left_out]
    for name in left_out:
        assert any(f"{name} is left out" in note and reason in note for note in result.notes)
