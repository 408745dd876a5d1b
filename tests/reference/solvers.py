"""The numerical methods that the three small plankton models share.

A model is a plain function `rates(y, p)`, of the state and of a named tuple of parameters.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve


class Window(NamedTuple):
    """Statistics of each variable over a span of days. `cv` is the sd divided by the mean."""

    mean: np.ndarray
    min: np.ndarray
    max: np.ndarray
    cv: np.ndarray
    final: np.ndarray


class Cycle(NamedTuple):
    """A stable limit cycle, measured over exactly one period."""

    period: float
    mean: np.ndarray
    min: np.ndarray
    max: np.ndarray


def runge_kutta(rates, start, p, *, days, dt, opens=0.0):
    """The classical fourth-order method. The statistics use every step after the day `opens`."""
    p = type(p)(*map(float, p))
    steps, skipped = round(days / dt), round(opens / dt)
    return Window(*compiled_steps(rates)(np.array(start, float), p, float(dt), steps, skipped))


@cache
def compiled_steps(plain_rates):
    """The loop of `runge_kutta` for one model. Numba is used for its speed alone."""
    rates = njit(plain_rates)

    @njit
    def take_steps(start, p, dt, steps, skipped):
        n = start.size
        y, trial = start.copy(), start.copy()
        mean, squares = np.zeros(n), np.zeros(n)
        low, high = np.full(n, np.inf), np.full(n, -np.inf)
        for step in range(1, steps + 1):
            k1 = rates(y, p)
            for j in range(n):
                trial[j] = y[j] + dt / 2 * k1[j]
            k2 = rates(trial, p)
            for j in range(n):
                trial[j] = y[j] + dt / 2 * k2[j]
            k3 = rates(trial, p)
            for j in range(n):
                trial[j] = y[j] + dt * k3[j]
            k4 = rates(trial, p)
            for j in range(n):
                y[j] += dt / 6 * (k1[j] + 2 * k2[j] + 2 * k3[j] + k4[j])
                if step > skipped:  # Welford's running mean and variance
                    gap = y[j] - mean[j]
                    mean[j] += gap / (step - skipped)
                    squares[j] += gap * (y[j] - mean[j])
                    low[j], high[j] = min(low[j], y[j]), max(high[j], y[j])
        cv = np.sqrt(squares / (steps - skipped)) / np.maximum(mean, 1e-300)
        return mean, low, high, cv, y

    return take_steps


def integrate(rates, start, p, days, **options):
    """SciPy's adaptive solver, with an error control that is in effect purely relative."""
    tight = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-80}
    start = np.array(start, float)
    return solve_ivp(lambda _, y: rates(y.tolist(), p), (0, days), start, **tight, **options)


def jacobian(rates, y, p, step=1e-6):
    """By central differences."""
    y = np.asarray(y, float)
    columns = [np.subtract(rates(y + d, p), rates(y - d, p)) for d in step * np.eye(y.size)]
    return np.transpose(columns) / (2 * step)


def leading_eigenvalue(rates, y, p):
    """The eigenvalue with the largest real part; of a complex pair, the upper one."""
    value = max(np.linalg.eigvals(jacobian(rates, y, p)), key=lambda value: value.real)
    return complex(value.real, abs(value.imag))


def root_near(guess, residual, tolerance=1e-10):
    """A root of a system of equations, which is accepted only if its residual is small."""
    root, details, *_ = fsolve(residual, guess, xtol=1e-13, full_output=True)
    if not np.abs(details["fvec"]).max() < tolerance:
        raise ArithmeticError(f"no root found near {guess}")
    return root


def positive_equilibrium(rates, guess, p):
    """The equilibrium near `guess`, sought in logarithms so that no variable is zero."""
    return np.exp(root_near(np.log(guess), lambda x: np.array(rates(np.exp(x), p)) / np.exp(x)))


def roots_on(grid, function):
    """Every root that two neighbouring points of the grid enclose."""
    values = np.array([function(x) for x in grid])
    brackets = np.flatnonzero(values[:-1] * values[1:] < 0)
    return [brentq(function, grid[k], grid[k + 1], xtol=1e-14) for k in brackets]


def settled(rates, start, p):
    """The last 1,000 of 20,000 days."""
    return runge_kutta(rates, start, p, days=20_000, dt=0.02, opens=19_000)


def limit_cycle(rates, start, p):
    """The cycle that is reached from `start`; None at rest, or if no orbit closes in 600 days."""
    window = settled(rates, start, p)
    if (window.max - window.min).max() < 1e-6:
        return None

    def above_middle(_, y):
        return y[0] - (window.min[0] + window.max[0]) / 2

    above_middle.direction = 1
    run = integrate(rates, window.final, p, 600, events=above_middle, dense_output=True)
    days, states = run.t_events[0], run.y_events[0]
    for day, state in zip(days[1:], states[1:], strict=True):
        if np.allclose(state, states[0], rtol=1e-6, atol=0):
            y = run.sol(np.linspace(days[0], day, 200_000, endpoint=False))
            return Cycle(day - days[0], y.mean(axis=1), y.min(axis=1), y.max(axis=1))
    return None
