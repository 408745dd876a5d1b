"""Stable cycles, their ends, and the count of stable states."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from ibmlake.numerics.bifurcation.diagram import diagram
from tests.marks import mostly_slow
from tests.numerics.bifurcation.problems import lake, plankton, toy, values_of
from tests.published import MODELS, PLANKTON, by_name, vectors

MUNIZ = PLANKTON["habitat-coupling"]


def counts(found):
    return [(regime.equilibria, regime.cycles) for regime in found.regimes]


def test_the_lake_has_two_states_between_its_folds_and_no_cycle():
    found = diagram(lake({"T0": (0, 8)}))
    assert counts(found) == [(1, 0), (2, 0), (1, 0)]
    assert_allclose([r.high for r in found.regimes], [2.576709, 3.644380, 8], rtol=1e-6)
    assert not found.cycles and not found.doubts


@pytest.mark.slow
def test_planktivores_end_both_cycles_at_homoclinic_points():
    case = PLANKTON["omnivorous-fish"]["bifurcations"][0]
    found = diagram(plankton("omnivorous-fish", {"F": (0, 45)}, case["params"]))
    assert_allclose(values_of(found.points, "homoclinic"), case["F_homoclinic"], rtol=1e-4)
    assert [c.ends for c in found.cycles] == [("range", "homoclinic"), ("homoclinic", "hopf")]
    assert counts(found) == [(0, 1), (1, 1), (1, 0), (1, 1), (2, 0), (1, 0)]
    assert not found.doubts


@pytest.mark.parametrize(
    "case",
    mostly_slow(
        [c for c in MUNIZ["paper_grid"] if c["K_cycle_fold"]] + MUNIZ["bifurcations"][:1], quick=[0]
    ),
)
def test_oscillation_sets_in_at_munizs_fold_of_cycles_or_else_at_the_hopf_point(case):
    found = diagram(plankton("habitat-coupling", {"K": (0, 5)}, case["params"]))
    first = found.cycles[0]
    assert first.ends[0] == ("cycle-fold" if case["K_cycle_fold"] else "hopf")
    assert first.values[0] == pytest.approx(case["K_cycle_fold"] or case["K_hopf"], rel=1e-6)
    assert not found.doubts


def test_a_cycle_has_the_reference_extremes_mean_and_period():
    case = MUNIZ["cases"][1]
    (expected,) = case["attractors"]
    (cycles,) = diagram(plankton("habitat-coupling", {"K": (4.9, 5)}, case["params"])).cycles
    assert cycles.values[-1] == case["params"]["K"]
    found = [cycles.periods[-1], *cycles.lowest[-1], *cycles.highest[-1], *cycles.means[-1]]
    wanted = [expected["period"], *expected["min"], *expected["max"], *expected["mean"]]
    assert_allclose(found, wanted, rtol=1e-5)


@pytest.mark.slow
def test_munizs_hopf_point_gives_off_a_small_stable_cycle_that_scipy_also_finds():
    found = diagram(plankton("habitat-coupling", {"K": (4.5, 4.8)}))
    assert counts(found) == [(1, 1), (0, 2)]
    (small,) = [cycles for cycles in found.cycles if cycles.ends[0] == "hopf"]
    p = by_name("habitat-coupling", vectors("habitat-coupling", {"K": 4.8})[1])
    rates, times = MODELS["habitat-coupling"].rates, np.linspace(5900, 6000, 2000)
    run = solve_ivp(
        lambda _, y: rates(y, p), (0, 6000), [0.08, 0.77, 0.87], "LSODA", times, rtol=1e-7, atol=0
    )
    assert_allclose(small.highest[-1], run.y.max(axis=1), rtol=1e-3)


def two_clocks(state, p, out):
    """One oscillator always runs. Another, whose period never fits it, starts at p = 1."""
    for first, growth, speed in ((0, 1.0, 1.0), (2, p[0] - 1, math.sqrt(2))):
        x, y = state[first] - 3, state[first + 1] - 3
        outward = growth - x * x - y * y
        out[first], out[first + 1] = outward * x - speed * y, outward * y + speed * x


def test_motion_that_never_repeats_is_left_in_doubt_and_not_given_points():
    found = diagram(toy(two_clocks, [3.5, 3, 3.5, 3], 0.5, 1.1))
    (torus,) = [point for point in found.points if point.attracting]
    assert (torus.kind, torus.value) == ("torus", pytest.approx(1, rel=1e-4))
    assert counts(found) == [(0, 1), (0, 0)]
    assert all(regime.oscillates for regime in found.regimes)
    (doubt,) = found.doubts
    assert (doubt.low, doubt.high) == (torus.value, 1.1) and "quasi-periodic" in doubt.reason


def twisted(state, p, out):
    """A cycle of period 2 pi on a Moebius band, across which deviations grow at the rate p - 1."""
    x, y, z = state[0] - 3, state[1] - 3, state[2] - 3
    radius = math.hypot(x, y)
    cos, sin, r = x / radius, y / radius, radius - 1
    across, damping = (p[0] - 1 + 0.5) / 2, (p[0] - 1 - 0.5) / 2 - r * r - z * z
    outward = damping * r + across * (cos * r + sin * z) - z / 2
    out[0], out[1] = outward * cos - y, outward * sin + x
    out[2] = damping * z + across * (sin * r - cos * z) + r / 2


def test_a_cycle_hands_over_to_one_of_twice_the_period():
    found = diagram(toy(twisted, [4.1, 3, 3], 0.9, 1.1))
    single, double = found.cycles
    assert single.ends[1] == double.ends[0] == "period-doubling"
    assert_allclose(values_of(found.points, "period-doubling"), [1], rtol=1e-4)
    assert_allclose([single.periods[0], double.periods[-1]], [2 * math.pi, 4 * math.pi], rtol=1e-6)


def circle(state, p, out):
    """A cycle of radius 1, on which two equilibria are born at p = 1."""
    x, y = state[0] - 3, state[1] - 3
    outward, turn = 1 - x * x - y * y, 1 - p[0] * x
    out[0], out[1] = outward * x - turn * y, outward * y + turn * x


def test_a_cycle_can_end_on_a_fold():
    found = diagram(toy(circle, [3.5, 3], 0.2, 1.5))
    (cycles,) = found.cycles
    assert cycles.ends == ("range", "homoclinic")
    assert cycles.values[-1] == pytest.approx(1, rel=1e-8)
    assert_allclose(
        cycles.periods[:-1], 2 * np.pi / np.sqrt(1 - cycles.values[:-1] ** 2), rtol=1e-5
    )


def rider(state, p, out):
    """A third variable on a cycle whose x has mean 3, so that it persists from p = 3 on."""
    x, y = state[0] - 3, state[1] - 3
    outward = 1 - x * x - y * y
    out[0], out[1] = outward * x - y, outward * y + x
    out[2] = 0.1 * state[2] * (p[0] - state[0] - state[2])


def test_an_invader_takes_over_a_cycle():
    found = diagram(toy(rider, [3.5, 3, 1], 1, 5))
    without, present = found.cycles
    assert without.ends[1] == present.ends[0] == "cycle-transcritical"
    assert_allclose(values_of(found.points, "cycle-transcritical"), [3], rtol=1e-4)
    assert not without.highest[:, 2].any()
    assert_allclose(present.means[1:, 2], present.values[1:] - 3, rtol=0, atol=1e-5)
    assert_allclose(present.periods, 2 * math.pi, rtol=1e-6)
    assert counts(found) == [(0, 1)] and not found.doubts
