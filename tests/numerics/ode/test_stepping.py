import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from ibmlake.numerics.ode.stepping import advance, failure, restart, workspace
from tests.numerics.toy_systems import CLOSED, OPEN, logistic, terms
from tests.published import MODELS, system_of, vectors


def states_after(system, state, calls, work=None):
    """The state after each call of (parameters, duration)."""
    work = workspace(len(state)) if work is None else work
    restart(work, np.array(state, dtype=float), system.closed)
    states = np.empty((len(calls), len(state)))
    for (parameters, duration), out in zip(calls, states, strict=True):
        assert advance(system.rates.address, work, parameters, duration, out) == 0
    return states


def jumping_calls(name, count, **given):
    start, parameters = vectors(name, given)
    jitter = np.ones((count, len(parameters)))
    jitter[:, 0] = np.random.default_rng(1).uniform(0.5, 1.5, count)
    return start, [(parameters * factors, 1.0) for factors in jitter]


@pytest.mark.parametrize("name", MODELS)
def test_parameters_that_jump_between_calls_agree_with_scipy(name):
    system = system_of(name)
    state, calls = jumping_calls(name, 30, **({"F": 5} if name == "omnivorous-fish" else {}))
    for ours, (p, duration) in zip(states_after(system, state, calls), calls, strict=True):
        state = solve_ivp(
            lambda _, y, p=p: system(y, p), (0, duration), state, "LSODA", rtol=1e-11, atol=1e-14
        ).y[:, -1]
        assert_allclose(ours, state, rtol=2e-6)


def test_a_used_workspace_gives_the_same_bits():
    system, work = system_of("benthic-pelagic"), workspace(12)
    start, calls = jumping_calls("benthic-pelagic", 200)
    first = states_after(system, start, calls, work)
    assert_array_equal(states_after(system, start, calls, work), first)


@pytest.mark.parametrize("structure", ["X1", "X2", "X5", "X7"])
def test_absent_populations_stay_exactly_zero(structure):
    start, parameters = vectors("benthic-pelagic", {"structure": structure, "R_surf": 0.3})
    states = states_after(system_of("benthic-pelagic"), start, [(parameters, 300.0)] * 20)
    assert (states[:, start == 0] == 0).all()
    assert (states[:, start > 0] > 0).all()


def test_a_population_recovers_from_far_below_the_smallest_float():
    calls = [(terms(growth=-10), 1.0)] * 200 + [(terms(growth=10), 1.0)] * 200
    states = states_after(CLOSED, [1, 0], calls)
    assert 0 < states[199, 0] < 1e-200
    assert_allclose(states[-1], [1, 0], rtol=1e-7)


def test_an_open_variable_recovers_from_a_deep_dip():
    calls = [(terms(growth=-1), 200.0), (terms(growth=1, crowding=1), 200.0)]
    states = states_after(OPEN, [1, 1], calls)
    assert_allclose(states[:, 0], [np.exp(-200), logistic(np.exp(-200), 1, 200)], rtol=1e-6)


@pytest.mark.parametrize("start", [0, 1e-200])
def test_an_inflow_may_begin_suddenly_at_a_tiny_value(start):
    # The first variable is the time; it feeds the second from time 5 on.
    ticking = terms(inflow=(1, 0), feed=(0, 1), switch=5)
    assert_allclose(states_after(OPEN, [0, start], [(ticking, 8.0)]), [[8, 4.5]], rtol=1e-6)
    calls = [(terms(), 1.0), (terms(inflow=2), 1.0)]
    assert_allclose(states_after(OPEN, [start, start], calls)[-1], [2, 2], rtol=1e-7)


def test_a_very_stiff_system_is_within_reach():
    # An explicit method would need a billion steps.
    follower = terms(growth=(0.01, -1e8), crowding=(0.01, 0), feed=(0, 1e8))
    states = states_after(OPEN, [0.1, 0], [(follower, 100.0)])
    assert_allclose(states, logistic(0.1, 0.01, 100), rtol=1e-7)


@pytest.mark.parametrize(
    ("system", "parameters", "cause"),
    [
        (CLOSED, terms(crowding=-1), "without bound"),
        (CLOSED, terms(growth=100), "without bound"),
        (OPEN, terms(inflow=-1), "below zero"),
        (OPEN, terms(growth=np.nan), "not a finite number"),
    ],
)
def test_failures_have_a_cause(system, parameters, cause):
    work = workspace(2)
    restart(work, np.ones(2), system.closed)
    assert cause in failure(advance(system.rates.address, work, parameters, 10.0, np.empty(2)))
