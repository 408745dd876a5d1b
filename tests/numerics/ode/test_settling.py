import numpy as np
import pytest
from numpy.testing import assert_allclose

from ibmlake.numerics.ode.integration import Leg
from ibmlake.numerics.ode.settling import settle, stable_root
from tests.numerics.textbook import CONSERVED, MODELS, UNITS
from tests.numerics.toy_systems import CLOSED, HOPF, terms
from tests.published import FOOD_WEB, PLANKTON, case_id, system_of, vectors, web_settings

WEB = "benthic-pelagic"


def settled(name, given, duration, start=None, times=(), **options):
    default, parameters = vectors(name, given)
    legs = [Leg(0, duration, parameters)]
    return settle(system_of(name), default if start is None else start, legs, times, **options)


def cases(*names):
    return [(name, case) for name in names for case in PLANKTON[name]["cases"]]


@pytest.mark.parametrize(
    ("name", "case"), cases("habitat-coupling", "omnivorous-fish"), ids=case_id
)
def test_attractors_meet_the_reference(name, case):
    for attractor in case["attractors"]:
        trajectory, outcome, reached, _ = settled(name, case["params"], 6000, attractor["start"])
        assert (outcome, reached) == (attractor["kind"], 6000)
        if outcome == "equilibrium":
            assert_allclose(trajectory.final, attractor["state"], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "case"), cases("habitat-coupling", "omnivorous-fish", "two-nutrients"), ids=case_id
)
def test_reference_equilibria_are_roots_of_the_right_stability(name, case):
    system, (_, parameters) = system_of(name), vectors(name, case["params"])
    for equilibrium in case.get("equilibria") or case["coexistence_equilibria"]:
        state = np.array(equilibrium["state"])
        assert_allclose(system(state, parameters), 0, atol=1e-10)
        root = stable_root(system, state * 1.0005 + 1e-30, parameters)
        assert (root is not None) == equilibrium["stable"]
        if root is not None:
            assert_allclose(root, state, rtol=1e-6)
            assert stable_root(system, state * 1.002, parameters) is None


@pytest.mark.parametrize("case", PLANKTON["two-nutrients"]["cases"][1:], ids=case_id)
def test_regular_and_irregular_oscillations_are_cycles(case):
    assert settled("two-nutrients", case["params"], 2000)[1] == "cycle"


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize("case", FOOD_WEB["cases"], ids=case_id)
def test_food_web_equilibria(case, early):
    trajectory, outcome, reached, _ = settled(
        WEB, web_settings(case), 30000, until_equilibrium=early
    )
    expected = [case["equilibrium"][name] for name in FOOD_WEB["state_order"]]
    assert (outcome, reached < 30000) == ("equilibrium", early)
    assert_allclose(trajectory.final, expected, rtol=1e-4, atol=1e-6)
    root = stable_root(system_of(WEB), trajectory.final, vectors(WEB, web_settings(case))[1])
    assert_allclose(root, expected, rtol=1e-7)


def test_an_early_stop_changes_no_number_that_matters():
    options = {"times": np.linspace(0, 30000, 31), "window": (100, 20000)}
    full, *_ = settled(WEB, {}, 30000, **options)
    short, _, reached, _ = settled(WEB, {}, 30000, until_equilibrium=True, **options)
    assert reached < 20000
    for field in ("states", "mean", "sd", "minimum", "maximum"):
        assert_allclose(getattr(short, field), getattr(full, field), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(
    ("gain", "radius", "expected"),
    [
        (0.25, 0.5, "cycle"),
        (-0.001, 0.05, "unsettled"),  # fading
        (0.001, 0.01, "unsettled"),  # growing
        (0.001, 0.0, "unsettled"),  # exactly on an unstable root
        (-0.1, 0.5, "equilibrium"),
    ],
)
def test_only_a_steady_oscillation_is_a_cycle(gain, radius, expected):
    legs = [Leg(0, 300, np.array([gain, 1.0]))]
    assert settle(HOPF, [2 + radius, 2, 1], legs, [])[1] == expected


@pytest.mark.parametrize(("growth", "expected"), [(0.05, "unsettled"), (-0.05, "cycle")])
@pytest.mark.parametrize("bystander", [1e-50, 1e-300])
def test_a_cycle_is_unsettled_while_a_tiny_population_grows(bystander, growth, expected):
    legs = [Leg(0, 300, np.array([0.25, growth]))]
    assert settle(HOPF, [2.5, 2, bystander], legs, [])[1] == expected


@pytest.mark.parametrize(
    ("invader", "duration", "outcome", "final"),
    [
        (1e-200, 1000, "unsettled", 0),
        (1e-200, 90000, "equilibrium", 1),
        (0, 1000, "equilibrium", 0),
    ],
)
def test_a_saddle_with_a_tiny_invader_is_no_equilibrium(invader, duration, outcome, final):
    legs = [Leg(0, duration, terms(growth=(1, 0.01), crowding=(1, 0.01)))]
    trajectory, found, *_ = settle(CLOSED, [0.5, invader], legs, [], until_equilibrium=True)
    assert found == outcome
    assert_allclose(trajectory.final, [1, final], atol=2e-6)


def test_a_variable_held_constant_does_not_count_against_stability():
    legs = [Leg(0, 100, terms(growth=(1, 0), crowding=(1, 0)))]
    assert settle(CLOSED, [0.5, 3], legs, [])[1] == "equilibrium"


def test_no_stop_before_the_last_change_and_the_last_parameters_judge():
    before, after = terms(growth=1, crowding=1), terms(growth=1, crowding=0.5)
    legs = [Leg(0, 500, before), Leg(500, 1000, after)]
    trajectory, outcome, reached, _ = settle(CLOSED, [1, 1], legs, [1000], until_equilibrium=True)
    assert (outcome, 500 < reached < 1000) == ("equilibrium", True)
    assert_allclose(trajectory.states, 2, rtol=1e-6)

    ramp = [Leg(0, 1e4, before, slopes=terms(growth=1e-4))]
    assert settle(CLOSED, [1, 1], ramp, [], until_equilibrium=True)[1:3] == ("equilibrium", 1e4)
    late = [legs[0], Leg(500, 500, after)]
    assert settle(CLOSED, [1, 1], late, [], until_equilibrium=True)[1:3] == ("unsettled", 500)


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize("units", UNITS, ids=str)
@pytest.mark.parametrize(
    ("name", "a", "start", "duration", "outcome", "extinct"),
    [
        ("allee", 20, (2, 0), 2000, "equilibrium", [False, True]),
        ("allee", 20, (0.1, 0), 2000, "equilibrium", [True, True]),
        ("allee", 20, (0.1, 0), 40, "unsettled", [False, True]),
        ("gray-scott", 0.06, (0, 0.01), 2000, "equilibrium", [False, True]),
        ("gray-scott", 0.06, (0.4, 0.3), 2000, "equilibrium", [False, False]),
        ("toggle", 3, (0, 1), 200, "equilibrium", [False, False]),
        ("predation", 0.5, (1, 1), 500, "equilibrium", [False, True]),
        ("predation", 0.5, (1, 1e-9), 20, "equilibrium", [False, True]),
        ("predation", 2, (1e4, 1e-30), 100, "unsettled", [False, True]),
        ("predation", 2.9, (1, 1), 500, "unsettled", [False, False]),
        ("predation", 8, (1, 1), 2000, "cycle", [False, False]),
        ("brusselator", 3, (0, 0), 1000, "cycle", [False, False]),
    ],
)
def test_outcomes_do_not_depend_on_units(name, a, start, duration, outcome, extinct, units, early):
    model = MODELS[name]
    legs = [Leg(0, duration * units[2], model.parameters(a, units))]
    ending = settle(model.system, np.multiply(start, units[:2]), legs, [], until_equilibrium=early)
    assert (ending.outcome, ending.extinct.tolist()) == (outcome, extinct)


@pytest.mark.parametrize("units", UNITS, ids=str)
@pytest.mark.parametrize("a", [0.3, 1, 7])
def test_a_conserved_total_does_not_leave_the_outcome_to_round_off(a, units):
    start, parameters = np.multiply([1, 2], units[:2]), CONSERVED.parameters(a, units)
    short, long = (
        settle(CONSERVED.system, start, [Leg(0, duration * units[2], parameters)], [])
        for duration in (0.1, 100)
    )
    assert (short.outcome, long.outcome) == ("unsettled", "equilibrium")
    assert_allclose(long.trajectory.final / units[:2], np.array([3, 3 * a]) / (1 + a), rtol=1e-6)
