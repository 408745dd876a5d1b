"""Branches and their points, against reference values and closed forms."""

import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose

from ibmlake.numerics.bifurcation.equilibria import Equilibria
from tests.marks import mostly_slow
from tests.numerics.bifurcation.problems import lake, lake_folds, plankton, toy, values_of
from tests.published import FOOD_WEB, PLANKTON, case_id, web_settings


def attracting(equilibria, kind):
    return [point for point in equilibria.points if point.kind == kind and point.attracting]


@pytest.mark.parametrize("seed", mostly_slow(range(24), quick=range(4)))
def test_random_lakes_have_the_folds_of_the_closed_form(seed):
    random = np.random.default_rng(seed)
    # Ordinary lakes, folds 1 % to a billionth apart, and lakes just or well beyond the cusp.
    near = 10 ** random.uniform(-6, -1)
    h_M = [random.uniform(0.01, 0.55), 9 / 16 - near, 9 / 16 + near, random.uniform(0.6, 3)][
        seed % 4
    ]
    z, capacity, rate = (
        random.uniform(-2, 2),
        10 ** random.uniform(1, 7),
        10 ** random.uniform(-3, 0),
    )
    low, high = random.choice([0, random.uniform(0, 2)]), random.uniform(2.5, 30)
    found = Equilibria(lake({"T0": (low, high)}, h_M=h_M, z=z, K=capacity, r=rate))
    expected = [fold for fold in lake_folds(h_M, z) if low < fold < high]
    assert [point.kind for point in found.points] == ["fold"] * len(expected)
    assert_allclose(values_of(found.points, "fold"), expected, rtol=1e-9)
    assert not found.doubts


def test_folds_a_billionth_apart_are_told_apart():
    h_M = 9 / 16 - 1e-6
    low, high = values_of(Equilibria(lake({"T0": (1, 8)}, h_M=h_M)).points, "fold")
    assert high - low == pytest.approx(np.ptp(lake_folds(h_M)), rel=1e-3, abs=0)
    assert high / low - 1 < 1e-9


def test_a_range_between_the_folds_still_shows_all_branches():
    found = Equilibria(lake({"T0": (3, 3.001)}, K=1e6))
    assert sorted(branch.stable.all() for branch in found.branches) == [False, False, True, True]
    assert all({*branch.values[[0, -1]]} == {3, 3.001} for branch in found.branches)


def test_a_fold_just_inside_the_range_is_found():
    found = Equilibria(lake({"T0": (1, 2.5768)}))
    assert_allclose(values_of(found.points, "fold"), lake_folds(0.2, 0)[:1], rtol=1e-9)


def test_plants_that_start_at_zero_are_absent_unless_they_immigrate():
    (bare,) = Equilibria(lake({"T0": (1, 8)}, start=(0, 0.5))).branches
    assert bare.stable.all() and not bare.states[:, 0].any()
    assert_allclose(bare.eigenvalues, np.full((len(bare.values), 1), -0.1), rtol=1e-7)
    (colonised,) = Equilibria(lake({"T0": (1, 8)}, start=(0, 0.5), immigration=1e-4)).branches
    assert (colonised.states > 0).all()


def test_a_variable_that_never_changes_is_held_at_its_start():
    found = Equilibria(lake({"z": (-2, 2)}, start=(10, 1.5), r_T=0))
    branch = found.branches[0]
    assert_allclose(branch.states[:, 0], 50 / (1 + 1.5**4 * np.exp(-2 * branch.values)), rtol=1e-9)
    assert branch.stable.all() and (branch.states[:, 1] == 1.5).all()


@pytest.mark.parametrize("case", PLANKTON["omnivorous-fish"]["bifurcations"], ids=case_id)
def test_attaydes_points(case):
    found = Equilibria(plankton("omnivorous-fish", {"F": (0, 45)}, case["params"]))
    assert_allclose(values_of(found.points, "transcritical"), [case["F_transcritical"]], rtol=1e-7)
    for kind in ("fold", "hopf"):
        points = [[p.value, *p.state] for p in found.points if p.kind == kind]
        assert_allclose(points, [[p["F"], *p["state"]] for p in case[kind]], rtol=1e-6)


@pytest.mark.parametrize(
    "case", mostly_slow(PLANKTON["omnivorous-fish"]["cases"], quick=[1, 4]), ids=case_id
)
def test_attaydes_equilibria_and_eigenvalues(case):
    problem = plankton("omnivorous-fish", {"F": (0, 50)}, case["params"])
    here = Equilibria(problem).at(case["params"]["F"])
    order, expected = np.argsort(here.states[:, 0]), case["equilibria"]
    expected = sorted(expected, key=lambda equilibrium: equilibrium["state"])
    assert_allclose(here.states[order], [e["state"] for e in expected], rtol=1e-6)
    assert here.stable[order].tolist() == [e["stable"] for e in expected]
    leading = [[rate.real, abs(rate.imag)] for rate in here.eigenvalues[order, 0]]
    assert_allclose(leading, [e["leading_eigenvalue"] for e in expected], rtol=0, atol=1e-6)


@pytest.mark.parametrize("seed", mostly_slow(range(12), quick=[0, 1]))
def test_random_planktivores_have_the_points_of_the_closed_form(seed):
    """At p = 1, Z and F are rational in A, so the points are the roots of polynomials."""
    random = np.random.default_rng(seed)
    defaults = {"K": 15, "r": 0.5, "g": 0.4, "h": 0.6, "m": 0.12, "i": 0.02, "h_Z": 10}
    given = {name: value * random.uniform(0.6, 1.4) for name, value in defaults.items()}
    given["K"] *= random.uniform(0.2, 1.5)
    K, r, g, h, m, i, h_Z = given.values()
    A = Polynomial([0, 1])
    supply, gain = r * A * (1 - A / K) + i * (K - A), 0.6 * g * A - m * (h + A)
    crowd = h_Z * g * A + supply * (h + A)  # (h_Z + Z) g A
    top, bottom = gain * crowd, 0.1 * g * A * (h + A)  # F = top / bottom
    turn = top.deriv() * bottom - top * bottom.deriv()
    trace = (supply.deriv() * A * (h + A) - supply * h) * crowd + gain * supply * A * (h + A)

    def fish(polynomial, condition):
        roots = [a.real for a in polynomial.roots() if not a.imag and 0 < a.real < K]
        return sorted(top(a) / bottom(a) for a in roots if gain(a) > 0 and condition(a))

    found = Equilibria(plankton("omnivorous-fish", {"F": (0, 200)}, given | {"p": 1}))
    for kind, expected in {
        "transcritical": [top(K) / bottom(K)] * int(gain(K) > 0),
        "fold": fish(turn, lambda a: True),
        "hopf": fish(trace, lambda a: turn(a) > 0),
    }.items():
        assert_allclose(values_of(found.points, kind), expected, rtol=1e-7, err_msg=kind)
    assert not found.doubts


@pytest.mark.parametrize("seed", mostly_slow(range(6), quick=[0]))
def test_random_omnivores_lose_their_zooplankton_where_the_closed_form_says(seed):
    random = np.random.default_rng(seed)
    p, K, m = random.uniform(0.1, 0.99), random.uniform(3, 20), random.uniform(0.1, 0.18)
    a = 0.6 * m / (0.24 - m)
    expected = (0.5 * a * (1 - a / K) + 0.02 * (K - a)) * (10 + a) / (0.2 * a)
    found = Equilibria(plankton("omnivorous-fish", {"F": (0, 100)}, {"p": p, "K": K, "m": m}))
    assert_allclose(values_of(found.points, "transcritical"), [expected], rtol=1e-8)


MUNIZ = PLANKTON["habitat-coupling"]


@pytest.mark.parametrize(
    "case", mostly_slow(MUNIZ["bifurcations"] + MUNIZ["paper_grid"], quick=[0, 1]), ids=case_id
)
def test_munizs_hopf_points_from_a_singular_start(case):
    found = Equilibria(plankton("habitat-coupling", {"K": (0, 5)}, case["params"]))
    hopf = attracting(found, "hopf")[0]
    assert_allclose([hopf.value, *hopf.state], [case["K_hopf"], *case["state_at_hopf"]], rtol=1e-6)
    assert not found.doubts


@pytest.mark.parametrize(("keys", "given", "number"), [("S1 S2", {}, 0), ("S2", {"S1": 5}, 1)])
def test_zhaos_hopf_points(keys, given, number):
    case = PLANKTON["two-nutrients"]["bifurcations"][number]
    found = Equilibria(plankton("two-nutrients", {keys: (0, 5)}, given))
    assert_allclose([p.value for p in attracting(found, "hopf")], case["s_hopf"], rtol=1e-6)
    assert not found.doubts


def test_a_switch_of_the_limiting_nutrient_is_not_taken_for_a_fold_or_a_hopf_point():
    found = Equilibria(plankton("two-nutrients", {"S2": (0, 1)}, {"S1": 0.2}))
    # Producer 2 alone switches where N2 = 2 N1, and N2 - N1 = S2 - S1 with N1 near 0.1.
    assert pytest.approx(0.3, rel=2e-6) in values_of(found.points, "kink")
    # Both producers without consumers coexist at one S2 only: an upright branch, without folds.
    assert not values_of(found.points, "fold")
    assert not found.doubts


@pytest.mark.parametrize(
    "case",
    mostly_slow([c for c in FOOD_WEB["cases"] if c["id"] in (1, 4, 7, 20)], quick=[0]),
    ids=case_id,
)
def test_the_food_webs_equilibria(case):
    problem = plankton("benthic-pelagic", {"tDOM": (0.02, 40)}, web_settings(case))
    found = Equilibria(problem)
    assert not found.doubts
    absent = FOOD_WEB["structures"][case["structure"]]["absent"]
    assert problem.present == {k for k, n in enumerate(FOOD_WEB["state_order"]) if n not in absent}
    here = found.at(case["tDOM"])
    (row,) = np.flatnonzero(
        np.isclose(here.states, [*case["equilibrium"].values()], 1e-6, 0).all(1)
    )
    assert here.stable[row]
    assert here.eigenvalues[row, 0].real == pytest.approx(case["leading_eigenvalue"], rel=1e-3)
    # Hofbauer's theorem: the indices of the equilibria that nothing can invade add up to one.
    for value in np.linspace(0.5, 39.5, 14):
        here = found.at(value)
        assert ((-1) ** (here.eigenvalues[~here.invadable].real > 0).sum(axis=1)).sum() == 1


def ring(state, p, out):
    out[0] = state[0] * (1 - (state[0] - 3) ** 2 - (p[0] - 5) ** 2)


def test_a_closed_branch_that_touches_no_other_is_found():
    found = Equilibria(toy(ring, [0.01], 0, 20))
    assert_allclose(values_of(found.points, "fold"), [4, 6], rtol=1e-9)
    assert len(found.branches) == 2 and all(branch.finished for branch in found.branches)


def wedge(state, p, out):
    out[0] = 3 - p[0] - 10 * abs(state[0] - 2)


def test_a_branch_is_followed_round_a_sharp_corner():
    found = Equilibria(toy(wedge, [1], 0, 5))
    assert [(p.kind, p.attracting) for p in found.points] == [("fold", True)]
    assert found.points[0].value == pytest.approx(3, rel=1e-5)
    assert not found.doubts


def brief_spiral(state, p, out):
    x, y, growth = state[0] - 2, state[1] - 2, 1e-6 - (p[0] - 4) ** 2
    out[0], out[1] = growth * x - y, x + growth * y


def test_two_hopf_points_within_one_step_are_both_found():
    found = Equilibria(toy(brief_spiral, [1, 1], 3.2, 4.9))
    assert_allclose(values_of(found.points, "hopf"), [3.999, 4.001], rtol=1e-7)
    assert found.points[0].period == pytest.approx(2 * math.pi)


def broken(state, p, out):
    out[0] = p[0] - state[0] if p[0] < 2 else math.nan


def test_a_branch_that_cannot_be_finished_says_so():
    found = Equilibria(toy(broken, [1], 1, 3))
    assert [branch.finished for branch in found.branches] == [False]
    (doubt,) = found.doubts
    assert doubt.low == pytest.approx(2, rel=1e-5) and "could not be followed" in doubt.reason


def harvested(state, p, out):
    out[0] = 2 - p[0] - state[0]


def test_zero_is_no_equilibrium_where_the_equations_go_on_below_it():
    found = Equilibria(toy(harvested, [1], 1, 3))
    assert not found.points and not len(found.at(2.5).values)
    (doubt,) = found.doubts
    assert doubt.low == pytest.approx(2, rel=1e-4) and "below zero" in doubt.reason
