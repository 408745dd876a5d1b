import numpy as np
import pytest
from scipy import stats

from ibmlake.model import chance

KEYS = [chance.derive(1, number) for number in range(40_000)]
LEVEL = 1e-3


def test_the_hash_is_splitmix64():
    # The generator's first outputs for the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [chance.derive(1234567, number) for number in range(3)] == expected


@pytest.mark.parametrize(
    ("draw", "law", "biased"),
    [
        (chance.uniform, stats.uniform(), stats.uniform(0, 0.98)),
        (chance.normal, stats.norm(), stats.norm(0, 1.06)),
        (chance.exponential, stats.expon(), stats.expon(0, 1.05)),
        (lambda key: chance.beta(key, 2, 2), stats.beta(2, 2), stats.beta(2.3, 2.3)),
        (lambda key: chance.beta(key, 100, 3), stats.beta(100, 3), stats.beta(103, 3)),
        (lambda key: chance.beta(key, 0.3, 1.5), stats.beta(0.3, 1.5), stats.beta(0.32, 1.5)),
    ],
)
def test_draws_follow_their_law_and_not_a_biased_one(draw, law, biased):
    values = [draw(key) for key in KEYS]
    assert stats.kstest(values, law.cdf).pvalue > LEVEL
    assert stats.kstest(values, biased.cdf).pvalue < LEVEL


def test_the_normal_tail_has_its_weight_and_shape():
    # Keys of the bottom layer, which is one of 256 of equal area and holds the whole tail.
    values = np.abs([chance.normal(key >> 8 << 8) for key in KEYS])
    edge = 3.6541528853610088
    beyond = values[values > edge]
    accepted = np.sqrt(np.pi / 2) / (256 * 4.92867323399e-3)  # the layers overhang the curve
    share = 256 * 2 * stats.norm.sf(edge) * accepted
    assert stats.binomtest(len(beyond), len(values), share).pvalue > LEVEL
    assert stats.kstest(beyond, stats.truncnorm(edge, np.inf).cdf).pvalue > LEVEL


def test_tiny_beta_shapes_give_the_two_ends():
    values = np.array([chance.beta(key, 1e-4, 3e-4) for key in KEYS[:4000]])
    assert stats.binomtest(int((values > 0.5).sum()), len(values), 0.25).pvalue > LEVEL


def test_poisson_has_equal_mean_and_variance():
    counts = np.array([chance.poisson(key, 2.5) for key in KEYS])
    assert counts.mean() == pytest.approx(2.5, abs=4 * np.sqrt(2.5 / len(KEYS)))
    assert counts.var() == pytest.approx(2.5, abs=4 * np.sqrt((2.5 + 2 * 2.5**2) / len(KEYS)))


def test_draws_are_independent_between_plants_and_steps():
    draws = np.array([[chance.draw(plant, step) for step in KEYS[200:400]] for plant in KEYS[:200]])
    for pairs in [(draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1])]:
        table = np.histogram2d(*(side.ravel() for side in pairs), bins=10)[0]
        assert stats.chi2_contingency(table).pvalue > LEVEL
