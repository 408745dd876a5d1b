"""The sampler, on posteriors that are known in closed form."""

import numpy as np
import pytest
from scipy import stats

from ibmlake.numerics.sampling import tempering
from ibmlake.numerics.sampling.mixture import Mixture
from ibmlake.numerics.sampling.straightening import Straightening


def sampled(log_likelihood, axes, count=2000, seed=0):
    sampler = tempering.sample(count, axes, np.random.default_rng(seed))
    request, done = next(sampler), []
    try:
        while True:
            done.append(request.done)
            request = sampler.send(log_likelihood(request.points))
    except StopIteration as end:
        assert done == sorted(done) and done[-1] < 1
        return end.value


def bell(points, centre, sd):
    return stats.norm.logpdf(points, centre, sd).sum(axis=1)


def follows(draws, law):
    """Draws that are a little dependent pass a test at the level of one in a thousand."""
    return stats.kstest(draws, law.cdf).pvalue > 0.001


def skewed(points):
    return stats.beta.logpdf(points[:, 0], 2, 300) + bell(points[:, 1:3], 0.6, 0.01)


def test_each_axis_has_its_law():
    found = sampled(skewed, 4)
    laws = [stats.beta(2, 300), stats.norm(0.6, 0.01), stats.norm(0.6, 0.01), stats.uniform()]
    assert found.converged
    assert all(map(follows, found.draws.T, laws))


def test_a_wrong_ratio_in_the_moves_would_show(monkeypatch):
    monkeypatch.setattr(Mixture, "log_density", lambda _, points: np.zeros(len(points)))
    assert not follows(sampled(skewed, 4).draws[:, 1], stats.norm(0.6, 0.01))


@pytest.mark.parametrize("share", [0.1, 0.7])
def test_a_narrow_and_a_wide_mode_keep_their_shares(share):
    def two(points):
        narrow, wide = bell(points, 0.2, 0.004), bell(points, 0.7, 0.03)
        return np.logaddexp(np.log(share) + narrow, np.log(1 - share) + wide)

    found = (sampled(two, 2).draws[:, 0] < 0.4).mean()
    assert abs(found - share) < 4 * np.sqrt(share * (1 - share) / 2000)


def test_a_curved_ridge():
    def ridge(points):
        above = points[:, 1:] - 0.2 - 4 * (points[:, :1] - 0.5) ** 2
        return bell(points[:, :1], 0.5, 0.08) + bell(above, 0, 0.003)

    found = sampled(ridge, 2)
    assert found.converged
    assert follows(found.draws[:, 0], stats.norm(0.5, 0.08))


def test_straightening_can_be_undone_and_finds_the_bend():
    points = np.random.default_rng(0).standard_normal((200, 3))
    points[:, 0] = points[:, 2] ** 2 + 0.01 * points[:, 0]
    bends = Straightening.fitted(points)
    assert bends.forth(points)[:, 0].std() < 0.02
    np.testing.assert_allclose(bends.back(bends.forth(points)), points, 0, 1e-12)


def test_an_unbiased_but_noisy_likelihood_serves():
    random = np.random.default_rng(1)

    def noisy(points):
        sd = 0.3 + points[:, 0]  # so a sampler that took the noise at face value would drift
        return bell(points, 0.5, 0.1) + sd * random.standard_normal(len(points)) - sd**2 / 2

    assert follows(sampled(noisy, 1).draws[:, 0], stats.norm(0.5, 0.1))


def test_impossible_points_are_left():
    found = sampled(lambda points: np.where(points[:, 0] < 0.05, 0.0, -np.inf), 1)
    assert follows(found.draws[:, 0], stats.uniform(0, 0.05))
    assert sampled(lambda points: np.full(len(points), -np.inf), 1) is None


def test_draws_that_stick_have_not_converged():
    random = np.random.default_rng(1)
    assert not sampled(lambda points: 20 * random.standard_normal(len(points)), 2, 200).converged


def with_a_needle(seed):
    """Nine tenths of the mass lie in a peak with an sd of 0.003, at a random place."""
    random = np.random.default_rng([seed, 1])
    angle, distance = random.uniform(0, 2 * np.pi), random.uniform(0.25, 0.45)
    place = 0.5 + distance * np.array([np.cos(angle), np.sin(angle)])

    def both(points):
        narrow, wide = bell(points, place, 0.003), bell(points, 0.5, 0.06)
        return np.logaddexp(np.log(0.9) + narrow, np.log(0.1) + wide)

    found = sampled(both, 2, 200, seed)
    return (abs(found.draws - place) < 0.02).all(axis=1).mean(), found.converged


def nothing_found(*_):
    return None
    yield


@pytest.mark.slow
def test_a_narrow_peak_with_most_of_the_mass_is_found():
    shares, converged = np.transpose([with_a_needle(seed) for seed in range(20)])
    lost = shares < 0.5
    assert converged[lost].sum() <= 2
    assert converged.sum() >= 18
    assert abs(shares[~lost].mean() - 0.9) < 4 * shares[~lost].std() / np.sqrt((~lost).sum())


def test_a_peak_that_tempering_loses_gets_its_share_from_the_search(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(tempering, "missed_peaks", nothing_found)
        seed = next(seed for seed in range(20) if with_a_needle(seed) == (0, True))
    assert with_a_needle(seed) == (pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 200)), True)


def test_a_high_peak_without_mass_leaves_the_draws_as_they_are(monkeypatch):
    def spiked(points):
        return np.logaddexp(np.log(0.001) + bell(points, 0.2, 0.001), bell(points, 0.7, 0.03))

    searched = sampled(spiked, 2, 200)
    monkeypatch.setattr(tempering, "missed_peaks", nothing_found)
    np.testing.assert_array_equal(searched.draws, sampled(spiked, 2, 200).draws)
