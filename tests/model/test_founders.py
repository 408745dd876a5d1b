import pytest
from scipy import stats

from ibmlake.model.founders import Beta, Measured, Normal, clipped_mean


@pytest.mark.parametrize(
    ("founders", "law"),
    [
        (Beta(-1, 3, 2, 5), stats.beta(2, 5, -1, 4)),
        (Normal(0.5, 1.5), stats.norm(0.5, 1.5)),
        (Normal(2.5, 0.3), stats.norm(2.5, 0.3)),
    ],
)
def test_moments_match_scipy(founders, law):
    assert (founders.mean, founders.sd) == pytest.approx((law.mean(), law.std()))
    expected = law.expect(lb=-0.5, ub=2) - 0.5 * law.cdf(-0.5) + 2 * law.sf(2)
    assert clipped_mean(founders, -0.5, 2) == pytest.approx(expected, rel=1e-7)


def test_equal_measurements_do_not_vary():
    assert (Measured((0.1,) * 7).mean, Measured((0.1,) * 7).sd) == (0.1, 0)
