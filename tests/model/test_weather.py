"""Red noise and random events, against their definitions."""

import numpy as np
import pytest
from scipy import stats

from ibmlake.model import chance, weather
from ibmlake.theory.course import Course
from tests.lakes import lake

BACKGROUND = "turbidity.background"


def factors(replicate, sd=0.4, time=10, **settings):
    noise = {BACKGROUND: {"sd": sd, "correlation_time": time}}
    treatment = lake({"duration": 2000, "noise": noise, BACKGROUND: 1}, settings)
    return Course(treatment.lake, replicate).means(0, treatment.steps)[:, -1]


@pytest.fixture(scope="module")
def lakes():
    return np.array([factors(replicate) for replicate in range(300)])


def within(values, expected):
    return abs(np.mean(values) - expected) < 4 * stats.sem(values)


def test_noise_has_its_mean_sd_and_autocorrelation(lakes):
    x = np.log(lakes) + 0.4**2 / 2
    assert within(lakes.mean(axis=1), 1)
    assert not within(np.exp(x).mean(axis=1), 1)
    for lag in (0, 1, 10, 30):
        products = (x[:, lag:] * x[:, : x.shape[1] - lag]).mean(axis=1)
        assert within(products, 0.4**2 * np.exp(-lag / 10)), lag
    assert within(x[:, 0] ** 2, 0.4**2)
    assert within((x[1:] * x[:-1]).mean(axis=1)[::2], 0)


def test_without_a_correlation_time_the_days_are_independent():
    x = np.log(factors(0, time=0, duration=20_000)) + 0.4**2 / 2
    assert within(x[1:] * x[:-1], 0)
    assert stats.kstest(x, "norm", args=(0, 0.4)).pvalue > 0.001


@pytest.mark.parametrize("dt", [0.25, 0.1])
def test_short_steps_have_their_days_weather(lakes, dt):
    assert (factors(3, dt=dt) == lakes[3].repeat(round(1 / dt))).all()


@pytest.mark.parametrize("dt", [2, 2.5, 0.4])
def test_other_steps_take_the_mean(lakes, dt):
    tenths = lakes[3].repeat(10).reshape(-1, round(10 * dt))
    assert factors(3, dt=dt, record_every=10) == pytest.approx(tenths.mean(axis=1), rel=1e-9)


def test_each_key_has_a_noise_of_its_own_whatever_else_is_noisy(lakes):
    alike = {"sd": 0.4, "correlation_time": 10}
    noise = {"turbidity.rate": alike, BACKGROUND: alike}
    treatment = lake({"duration": 2000, "noise": noise, BACKGROUND: 1})
    rate, background = Course(treatment.lake, 3).means(0, 2000).T
    assert (background == lakes[3]).all()
    assert abs(np.corrcoef(rate, background)[0, 1]) < 0.3


def storms(rate, dt, days=4000):
    key = weather.event_key(chance.replicate_keys(1, 0, False)[0], 0)
    return np.array(
        [weather.event_count(key, rate, step, dt) for step in range(round(days / dt) + 1)]
    )


def test_storms_are_a_poisson_process_that_does_not_depend_on_the_step():
    daily, quarters = storms(0.8, 1), storms(0.8, 0.25)
    assert daily[0] == quarters[0] == 0
    assert (quarters[1:].reshape(-1, 4).sum(axis=1) == daily[1:]).all()
    assert (quarters[1:].reshape(-1, 10).sum(axis=1) == storms(0.8, 2.5)[1:]).all()
    assert within(daily[1:], 0.8)
    assert within((daily[1:] - 0.8) ** 2, 0.8)
    assert all(within(quarters[first::4], 0.2) for first in range(1, 5))
    assert within((quarters[2:] - 0.2) * (quarters[1:-1] - 0.2), 0)


def test_a_higher_rate_keeps_the_storms_of_a_lower():
    rare, common = storms(0.1, 0.25, 500), storms(0.3, 0.25, 500)
    assert (common >= rare).all()
    assert common.sum() > rare.sum() > 0
