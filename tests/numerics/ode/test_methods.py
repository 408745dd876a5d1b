"""The order of both methods, measured with fixed steps in plain Python."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from ibmlake.numerics.ode import coordinates as rows
from ibmlake.numerics.ode import matrices, methods
from ibmlake.numerics.ode.stepping import workspace

START = np.array([1.0, 0.5])
RAMP = np.array([0, 1.0, 0.3, 0, 0, 0])  # the one parameter is 1 + 0.3 t


def predation(y, p, out):
    out[:] = p[0] - y[0] * y[1], y[1] * (y[0] - 1)


def exact(time):
    def rates(t, y):
        return 1 + 0.3 * t - y[0] * y[1], y[1] * (y[0] - 1)

    return solve_ivp(rates, (0, time), START, "DOP853", rtol=3e-14, atol=1e-16).y[:, -1]


def step_through(stiff, h, count):
    """The state after `count` steps, that within the last step, and its error estimate."""
    w = workspace(2)[rows.HEAD :].reshape(-1, 2)
    w[rows.CLOSED] = False, True
    for index, value in enumerate(START):
        rows.place(w, index, value)
    s = SimpleNamespace(time=0.0, span=1.0, rtol=1.0, stiff=stiff, last_step=h)
    problem = (predation, np.zeros(1), RAMP)
    for _ in range(count):
        rows.slope_at(*problem, w, s.time, rows.STATE, rows.SLOPE)
        methods.differentiate(*problem, s, w)
        estimate = (methods.stiff_trial if stiff else methods.explicit_trial)(*problem, s, w, h)
        w[rows.BEFORE], w[rows.NOW] = w[rows.NOW], w[rows.TRIAL]
        w[rows.STATE] = w[rows.NOW, 0], np.exp(w[rows.NOW, 1])
        s.last_time, s.time = s.time, s.time + h
    within = np.empty(2)
    methods.prepare_dense(*problem, s, w)
    methods.interpolate(s, w, s.last_time + 0.3 * h, within)
    return w[rows.STATE], within, estimate


def order(error, h):
    return np.log2(np.abs(error(h)).max() / np.abs(error(h / 2)).max())


@pytest.mark.parametrize(("stiff", "h", "expected"), [(False, 0.25, 8), (True, 0.125, 5)])
def test_order_of_convergence(stiff, h, expected):
    measured = order(lambda h: step_through(stiff, h, round(3 / h))[0] - exact(3), h)
    assert measured == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(("stiff", "h", "expected"), [(False, 0.2, 8), (True, 0.1, 5)])
def test_local_order_of_the_dense_output_and_the_error_estimate(stiff, h, expected):
    dense = order(lambda h: step_through(stiff, h, 1)[1] - exact(0.3 * h), h)
    estimate = order(lambda h: step_through(stiff, h, 1)[2], h)
    assert (dense, estimate) == pytest.approx((expected, expected), abs=0.6)


def test_linear_solver_pivots():
    rng = np.random.default_rng(1)
    matrix, vector, pivots = rng.normal(size=(7, 7)), rng.normal(size=7), np.empty(7)
    np.fill_diagonal(matrix, 0)
    expected = np.linalg.solve(matrix, vector)
    matrices.factorise(matrix, pivots)
    matrices.solve(matrix, pivots, vector)
    assert_allclose(vector, expected, rtol=1e-10)


@pytest.mark.parametrize(("growth", "expected"), [(0.02, 0.3), (-0.02, 0)])
def test_fastest_and_unstable_modes_are_told_apart(growth, expected):
    matrix = np.array([[growth, -0.3, 1], [0.3, growth, 0], [0, 0, -200]])
    radius = matrices.spectral_radius(matrix, *np.empty((2, 3)))
    assert radius == pytest.approx(200, rel=0.01)
    rate = matrices.unstable_rate(matrix, radius, 1e4, *np.empty((2, 3, 3)))
    assert rate == pytest.approx(expected, rel=0.2)
