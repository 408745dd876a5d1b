"""Each statistic against SciPy, NumPy or a case worked out by hand."""

import numpy as np
import pytest
from scipy import signal, stats

from ibmlake.analysis import sensitivity
from ibmlake.analysis.comparison.convergence import power_law
from ibmlake.analysis.comparison.cycles import oscillates
from ibmlake.analysis.comparison.verdict import verdict
from ibmlake.analysis.ensemble import early_warning, outcomes, summary, survival
from tests.marks import mostly_slow


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_merged_moments_and_quantiles_skip_missing_values(rng):
    rows = 1e6 + rng.normal(size=(90, 4))
    rows[rng.random(rows.shape) < 0.3] = np.nan
    rows[:40, 1] = np.nan
    total = np.zeros((3, 4))
    for part in (rows[:40], rows[40:41], rows[41:]):
        summary.add_replicates(moments := np.zeros((3, 4)), part)
        total = summary.merge(total, moments)
    table = summary.summarise(total, rows.reshape(90, 2, 2), np.arange(2.0), ["a", "b"])
    assert table["n"].tolist() == (rows == rows).sum(axis=0).tolist()
    assert table["mean"].to_numpy() == pytest.approx(np.nanmean(rows, axis=0), rel=1e-14)
    assert table["se"].to_numpy() == pytest.approx(stats.sem(rows, nan_policy="omit"), rel=1e-8)
    assert table["q025"].to_numpy() == pytest.approx(np.nanquantile(rows, 0.025, axis=0), rel=1e-14)


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([0.0, 0.7], "agrees"),
        ([0.0, -1.3], "differs"),
        ([0.0, 0.79], "undecided"),
        ([0.9, 1.1], "undecided"),
    ],
)
def test_the_verdict_uses_a_bonferroni_band(gaps, expected):
    # For two times the band is 0.224 wide, where a single interval would be 0.196.
    word, factor = verdict(np.array(gaps), np.full(2, 0.1), np.full(2, 1e4), margin=1.0)
    assert word == expected
    if word == "undecided":
        assert (
            verdict(
                np.array(gaps), np.full(2, 0.1 / np.sqrt(factor * 1.001)), np.full(2, 1e4), 1.0
            )[0]
            != word
        )


@pytest.mark.parametrize("true_gap", mostly_slow([0.6, 0.8, 0.9, 1.1, 1.2], quick=[0]))
def test_the_replicates_needed_decide_most_new_runs(rng, true_gap):
    """The gap rises and falls over 100 times, and each lake wanders about it."""
    course = true_gap * np.sin(np.linspace(0, 3, 100))

    def judge(count):
        se = np.full(100, 3 / np.sqrt(count))
        error = signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(size=300))[200:]
        return verdict(course + se * error, se, np.full(100, count), 1.0)

    factors = [factor for _, factor in (judge(400) for _ in range(600)) if factor > 0]
    assert len(factors) > 50
    assert np.mean([judge(np.ceil(400 * f))[0] != "undecided" for f in factors]) > 2 / 3


def test_no_number_of_replicates_is_offered_for_a_gap_on_the_margin():
    word, factor = verdict(np.ones(100), np.full(100, 0.1), np.full(100, 400), 1.0)
    assert word == "undecided"
    assert np.isnan(factor)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_round_off_gives_no_early_warning_in_any_unit(rng, unit):
    noise = rng.normal(size=200)
    assert early_warning.indicators(unit * (3 + 1e-15 * noise), 0.5, 0.1) is None
    assert early_warning.indicators(unit * (3 + 1e-3 * noise), 0.5, 0.1)


@pytest.mark.parametrize(("count", "se"), [(1, np.nan), (2, 0.0)])
def test_one_lake_or_two_that_tie_decide_nothing(count, se):
    assert verdict(np.array([9.0]), np.array([se]), np.array([count]), 1.0)[0] == "undecided"


@pytest.mark.parametrize("successes", [0, 7, 40])
def test_wilson_interval(successes):
    expected = stats.binomtest(successes, 40).proportion_ci(method="wilson")
    assert outcomes.wilson(successes, 40) == pytest.approx(tuple(expected), abs=1e-12)


def test_two_groups_are_told_from_one(rng):
    for size in (50, 1000):
        split = np.concatenate([rng.poisson(0.5, size // 2), rng.poisson(42, size // 2)])
        assert outcomes.two_groups(split, 50) == pytest.approx((0.5, 0.5, 42), rel=0.05, abs=0.4)
        single = [
            rng.poisson(45, size),
            rng.geometric(0.1, size),
            rng.integers(0, 50, size),
            rng.integers(0, 2, size),
        ]
        assert [outcomes.two_groups(values, 50) for values in single] == [None] * 4


def test_kaplan_meier(rng):
    waits, happened = rng.integers(1, 30, 80).astype(float), rng.random(80) < 0.7
    waits[0], happened[0], waits[1], happened[1] = 0.5, True, 40, False
    curve = survival.kaplan_meier(waits, happened)
    expected = stats.ecdf(stats.CensoredData.right_censored(waits, ~happened)).sf
    band = expected.confidence_interval(method="log-log")
    for column, theirs in [("survival", expected), ("low", band.low), ("high", band.high)]:
        assert curve[column] == pytest.approx(theirs.evaluate(curve["time"]))


def test_no_event_still_has_an_interval():
    curve = survival.kaplan_meier(np.full(30, 9.0), np.zeros(30, dtype=bool))
    assert curve["low"].item() == pytest.approx(stats.binomtest(30, 30).proportion_ci().low)


def test_power_law(rng):
    x = 50.0 * 2 ** np.arange(6)
    assert power_law(x, -3 * x**-1.5, None)[1] == pytest.approx(-1.5)
    se = 0.005 / np.sqrt(x)
    fits = np.array([power_law(x, rng.normal(-1 / x, se), se)[1:] for _ in range(200)])
    assert 0.92 < np.mean(np.abs(fits[:, 0] + 1) < 1.96 * fits[:, 1]) < 1
    assert power_law(x, se / 2, se) is None


def test_oscillation_is_told_from_settling():
    time = np.linspace(0, 30, 300)
    assert oscillates(2 + np.sin(time))
    assert not any(map(oscillates, [2 + np.sin(time) * np.exp(-time / 5), time, np.ones(300)]))


def test_a_falling_trend_alone_gives_no_warning_but_slowing_down_does(rng):
    def lakes(memory, trend):
        noise, series = rng.normal(size=(150, 600)), np.zeros((150, 600))
        for step in range(1, 600):
            series[:, step] = memory[step] * series[:, step - 1] + noise[:, step]
        return series - trend * np.linspace(0, 1, 600)

    def skill(memory):
        forced, control = lakes(memory, 200), lakes(np.full(600, 0.3), 0)
        forced[:, 500:] = 1e6  # what follows the end must not count
        times, ends = np.arange(600.0), np.full(150, 500.0)
        return early_warning.early_warnings(forced, control, times, ends, 0.5, 0.1)["skill"]

    steady, slowing = skill(np.full(600, 0.3)), skill(np.linspace(0.3, 0.95, 600))
    assert steady["auc"].to_numpy() == pytest.approx(0.5, abs=4 * np.sqrt(1 / 6 / 150))
    assert (slowing["auc"] > 0.9).all()
    assert (slowing["false_alarm_rate"] <= 0.05).all()


def test_the_share_of_chance(rng):
    effect, luck, noise = (
        rng.normal(size=(4000, 1)),
        rng.normal(size=400),
        rng.normal(size=(4000, 400)),
    )
    luck /= luck.std()
    single, means = sensitivity.chance_shares(effect + luck + 2 * noise)
    assert (single, means) == pytest.approx((5 / 6, 0.01 / 1.01), rel=0.1)
