import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import odeint

from ibmlake.errors import SimulationError
from ibmlake.numerics.ode.integration import Leg, Outputs, integrate
from tests.numerics.toy_systems import CLOSED, HOPF, OPEN, logistic, terms
from tests.published import MODELS, PLANKTON, case_id, system_of, vectors


def run(name, given, duration, times=(), **options):
    start, parameters = vectors(name, given)
    return integrate(system_of(name), start, [Leg(0, duration, parameters)], times, **options)


def assert_statistics(trajectory, expected, rtol):
    found = [trajectory.mean, trajectory.minimum, trajectory.maximum]
    assert_allclose(found, [expected[key] for key in ("mean", "min", "max")], rtol=rtol)


@pytest.mark.parametrize("case", PLANKTON["habitat-coupling"]["cases"], ids=case_id)
def test_muniz_windows(case):
    trajectory = run("habitat-coupling", case["params"], 6000, window=(5000, 6000))
    assert_statistics(trajectory, case["days_5000_6000"], 1e-3)


@pytest.mark.parametrize("case", PLANKTON["two-nutrients"]["cases"], ids=case_id)
def test_zhao_windows(case):
    trajectory = run("two-nutrients", case["params"], 2000, [20], window=(1000, 2000))
    expected, rtol = case["days_1000_2000"], case["window_rtol"]
    assert_allclose(trajectory.states[0], case["state_at_day_20"], rtol=1e-6, atol=1e-9)
    assert trajectory.mean[2] == pytest.approx(expected["mean"][2], rel=rtol)
    assert trajectory.sd[2] / trajectory.mean[2] == pytest.approx(expected["cv_P1"], rel=rtol)
    if rtol < 0.15:
        assert_statistics(trajectory, expected, rtol)
    else:
        assert 0 < trajectory.minimum[3] < 1e-60


def reference_cycles():
    for name in ("habitat-coupling", "omnivorous-fish", "two-nutrients"):
        for case in PLANKTON[name]["cases"]:
            for cycle in case.get("attractors", [case.get("limit_cycle")]):
                if cycle and "period" in cycle:
                    names = (f"initial.{variable}" for variable in PLANKTON[name]["variables"])
                    start = dict(zip(names, cycle.get("start", ()), strict=False))
                    yield pytest.param(name, case["params"] | start, cycle, id=case["id"])


@pytest.mark.parametrize(("name", "given", "cycle"), list(reference_cycles()))
def test_one_period_of_each_reference_cycle(name, given, cycle):
    window = (10000, 10000 + cycle["period"])
    trajectory = run(name, given, window[1], window, window=window)
    assert_statistics(trajectory, cycle, 1e-4)
    assert_allclose(trajectory.states[1], trajectory.states[0], rtol=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_scipy_on_random_parameters(name):
    rng, system, times = np.random.default_rng(1), system_of(name), np.linspace(0, 150, 31)
    for _ in range(12):
        given = {}
        for p in MODELS[name].parameters:
            if p.choices:
                given[p.name] = str(rng.choice(p.choices))
            else:
                value = rng.uniform(*p.span) if p.span else p.default * rng.uniform(0.7, 1.3)
                given[p.name] = value
        start, parameters = vectors(name, given)
        present = start > 0

        def per_capita(logs, _, present=present, parameters=parameters):
            state = np.zeros(len(present))
            state[present] = np.exp(logs)
            return system(state, parameters)[present] / state[present]

        logs = odeint(
            per_capita, np.log(start[present]), times, rtol=1e-12, atol=1e-12, mxstep=9999
        )
        # The irregular swings of two-nutrients magnify any error up to 20,000 times by the end.
        for rtol in (1e-8, 1e-10):
            states = run(name, given, 150, times, rtol=rtol).states
            assert_allclose(states[:, present], np.exp(logs), rtol=1e5 * rtol)
            assert_allclose(states[:4, present], np.exp(logs[:4]), rtol=300 * rtol)
            assert (states[:, ~present] == 0).all()


@pytest.mark.parametrize("name", ["two-nutrients", "benthic-pelagic"])
def test_results_do_not_depend_on_the_recorded_times_or_the_window(name):
    sparse = run(name, {}, 500, [500], window=(200, 400))
    dense = run(name, {}, 500, np.linspace(0, 500, 1777), window=(200, 400))
    for field in ("final", "mean", "sd", "minimum", "maximum"):
        assert_array_equal(getattr(sparse, field), getattr(dense, field))
    assert_array_equal(run(name, {}, 500).final, dense.states[-1])
    assert_array_equal(dense.states[0], vectors(name, {})[0])


def test_statistics_of_states_and_outputs_match_a_sine_wave():
    # On the unit circle the rates are sine waves too, so they serve as outputs.
    legs, window = [Leg(0, 20, np.array([1.0, 1.0]))], (1, 1 + 4 * np.pi)
    times = np.linspace(0, 20, 7)
    found = integrate(HOPF, [3, 2, 0], legs, times, window=window, outputs=Outputs(HOPF.rates, 3))
    mean, amplitude = np.array([2, 2, 0, 0, 0, 0]), np.array([1, 1, 0, 1, 1, 0])
    assert_allclose(found.mean, mean, atol=1e-6)
    assert_allclose(found.sd, amplitude / np.sqrt(2), atol=1e-6)
    assert_allclose([found.minimum, found.maximum], [mean - amplitude, mean + amplitude], atol=1e-6)
    assert_allclose(found.outputs[:, 0], -np.sin(times), atol=1e-6)


def test_the_mean_of_a_decay_that_one_step_crosses():
    found = integrate(CLOSED, [1, 1], [Leg(0, 900, terms(growth=(-1, 0)))], [], window=(100, 900))
    assert_allclose(found.mean, [np.exp(-100) / 800, 1], rtol=1e-7)


@pytest.mark.parametrize("speed", [1, 1e6])
def test_sloping_parameters_are_followed(speed):
    # dy/dt = speed * (t - 10 - y), which is stiff at the higher speed
    leg = Leg(10, 30, terms(growth=-speed), slopes=terms(inflow=speed))
    elapsed = np.linspace(0, 20, 9)
    found = integrate(OPEN, [0, 0], [leg], 10 + elapsed)
    assert_allclose(found.states[:, 0], elapsed + np.expm1(-speed * elapsed) / speed, rtol=1e-6)
    assert_array_equal(leg.parameters, terms(growth=-speed))


def test_a_one_day_pulse_is_not_stepped_over():
    legs = [Leg(0, 5000, terms()), Leg(5000, 5001, terms(growth=1)), Leg(5001, 10000, terms())]
    assert_allclose(integrate(CLOSED, [1, 2], legs, []).final, [np.e, 2 * np.e], rtol=1e-8)


def test_jumps_come_before_the_record_and_may_add_an_absent_population():
    p = terms(growth=1, crowding=1)
    legs = [
        Leg(0, 2, p, jump=lambda y: y / 2),
        Leg(2, 5, p, jump=lambda y: y + np.array([0, 0.1])),
        Leg(5, 5, p, jump=lambda y: y * [0, 1]),
    ]
    states = integrate(CLOSED, [1, 0], legs, [0, 2, 5]).states
    expected = [[0.5, 0], [logistic(0.5, 1, 2), 0.1], [0, logistic(0.1, 1, 3)]]
    assert_allclose(states, expected, rtol=1e-7)


def test_a_jump_leaves_the_depth_of_other_populations_alone():
    legs = [
        Leg(0, 2000, terms(growth=(-1, 0))),
        Leg(2000, 4000, terms(growth=(1, 0)), jump=lambda y: y + np.array([0, 1])),
    ]
    assert_allclose(integrate(CLOSED, [1, 1], legs, []).final, [1, 2], rtol=1e-7)


def test_a_slow_passage_through_a_hopf_point_ends_on_the_cycle():
    case = PLANKTON["habitat-coupling"]["cases"][3]
    start, first = vectors("habitat-coupling", case["params"] | {"K": 1})
    _, last = vectors("habitat-coupling", case["params"])
    leg = Leg(0, 1e5, first, slopes=(last - first) / 1e5)
    found = integrate(system_of("habitat-coupling"), start, [leg], [], window=(1e5 - 40, 1e5))
    assert_allclose(found.maximum, case["attractors"][0]["max"], rtol=0.01)


def test_failure_names_the_time_and_the_cause():
    legs = [Leg(0, 5, terms()), Leg(5, 9, terms(crowding=-1))]
    with pytest.raises(SimulationError, match=r"at time 5\.5: .*without bound"):
        integrate(CLOSED, [2, 1], legs, [9])


def test_an_endless_run_meets_the_step_limit():
    with pytest.raises(SimulationError, match="steps were not enough"):
        integrate(HOPF, [3, 2, 0], [Leg(0, 1e12, np.ones(2))], [])


@pytest.mark.parametrize("state", [[1, -1], [1, np.nan], [1]])
def test_an_impossible_state_is_refused(state):
    with pytest.raises(SimulationError, match="2 finite numbers"):
        integrate(CLOSED, [1, 1], [Leg(0, 1, terms(), jump=lambda _: state)], [])


@pytest.mark.parametrize(
    ("spans", "times", "window", "message"),
    [
        ([(0, 1), (2, 3)], [], None, "cannot follow"),
        ([(0, 1)], [2], None, "must lie in"),
        ([(0, 1)], [], (0.5, 2), "must lie in"),
        ([(0, 1)], [1, 0], None, "must ascend"),
        ([], [], None, "at least one leg"),
    ],
)
def test_times_that_do_not_fit_are_refused(spans, times, window, message):
    with pytest.raises(ValueError, match=message):
        integrate(CLOSED, [1, 1], [Leg(*span, terms()) for span in spans], times, window=window)
