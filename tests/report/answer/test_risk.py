"""The answer, the overview and the main figure of a risk, from made-up tables."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble import pooling
from ibmlake.report.figures.risk import of_pools
from ibmlake.study.computing.key_results import key_results
from ibmlake.study.kinds import study_of

KEY = "turbidity.background"
SEARCH = {"risk": {"parameter": KEY, "range": [1, 5], "accept": 0.01}}
MANY = {"scenarios": pd.DataFrame({"turbidity.rate": np.linspace(0.1, 0.2, 40)})}
NAMED = {"scenarios": [{"name": name, "turbidity.rate": len(name)} for name in ("a", "bb", "ccc")]}
SAFE, UNSAFE, UNKNOWN = (np.nan, 0, 1e-6), (0.5, 0.4, 0.6), (np.nan, 0, 0.02)


def made_up(settings, **tables):
    experiment = ibmlake.load({"kind": "risk", "duration": 30} | settings)
    found = key_results(Dataset(experiment, tables), [])
    return Dataset(experiment, tables | {"key_results": found})


def with_risks(settings, rows):
    table = pd.DataFrame(rows, columns=["chance", "low", "high"])
    return made_up(settings, risk=table.assign(treatment=table.index))


def with_limits(settings, cases, **tables):
    """A case is the limit, and the risks at the two ends of the range."""
    ends = [
        (at, value, *end)
        for at, case in enumerate(cases)
        for value, end in zip((1, 5), case[1:], strict=True)
    ]
    limits = [(at, case[0], case[0] - 0.01, case[0] + 0.01) for at, case in enumerate(cases)]
    risk = pd.DataFrame(ends, columns=["treatment", "value", "chance", "low", "high"])
    critical = pd.DataFrame(limits, columns=["treatment", "value", "low", "high"])
    return made_up(SEARCH | settings, risk=risk, critical=critical, **tables)


def headline(dataset):
    said = next(iter(study_of(dataset.experiment).answer(dataset)))
    assert len(said.split()) <= 50
    return said


def overview(dataset):
    return study_of(dataset.experiment).overview(dataset).to_numpy().tolist()


def test_scenarios_are_ranked_and_the_safest_is_named():
    dataset = with_risks(NAMED, [UNSAFE, SAFE, (0.1, 0.05, 0.2)])
    assert "is lowest in scenario 'bb'" in headline(dataset)
    assert overview(dataset) == [
        ["bb", "below 1e-06"],
        ["ccc", "0.1 [0.05, 0.2]"],
        ["a", "0.5 [0.4, 0.6]"],
    ]


def test_no_scenario_is_called_the_safest_if_another_has_only_a_weak_bound():
    said = headline(with_risks(NAMED, [UNSAFE, UNKNOWN, (1e-3, 5e-4, 2e-3)]))
    assert "None is clearly the safest" in said


def test_limits_are_ranked_and_a_weak_bound_does_not_turn_one_round():
    cases = [(2, UNKNOWN, (0.015, 0.012, 0.019)), (np.nan, SAFE, SAFE), (3, SAFE, UNSAFE)]
    assert overview(with_limits(NAMED, cases)) == [
        ["bb", "the whole range"],
        ["ccc", "below 3 [2.99, 3.01]"],
        ["a", "below 2 [1.99, 2.01]"],
    ]
    assert "turbidity is above 3 [2.99, 3.01]." in headline(with_limits({}, [(3, UNSAFE, SAFE)]))


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ((SAFE, SAFE), "is under 0.01 at both ends"),
        ((UNSAFE, UNSAFE), "is above 0.01 at both ends"),
        ((SAFE, UNKNOWN), "could not be shown to cross 0.01"),
    ],
)
def test_a_range_without_a_limit(ends, words):
    assert words in headline(with_limits({}, [(np.nan, *ends)]))


@pytest.mark.parametrize("limit", [3, 4])
def test_a_limit_beyond_the_fold_is_flagged_in_the_headline(limit):
    folds = pd.DataFrame({"treatment": [0], "key": KEY, "value": 3.6})
    said = headline(with_limits({}, [(limit, SAFE, UNSAFE)], folds=folds))
    assert ("beyond the ODE's tipping point" in said) == (limit == 4)


def test_scenarios_that_are_never_safe_lower_the_pooled_limit():
    """Ten of the forty are never safe, so the median is between the 10th and 11th other limit."""
    cases = [(np.nan, UNSAFE, UNSAFE)] * 10 + [(2 + n / 10, SAFE, UNSAFE) for n in range(30)]
    dataset = with_limits(MANY, cases)
    assert "in half of the 40 scenarios while background turbidity is below 2.95." in headline(
        dataset
    )
    assert "In 10 of them, no value in the range was shown to be safe." in headline(dataset)
    assert overview(dataset) == [["below 2.95", "no limit in the range", "10"]]
    assert study_of(dataset.experiment).headline(dataset)["q500"].tolist() == pytest.approx([2.95])
    line = of_pools(dataset, [list(range(40))], "").figure().axes[0].lines[0]
    assert line.get_ydata()[[0, -1]].tolist() == [0.75, 0]


def test_the_mean_risk_of_scenarios_that_surely_collapse_or_surely_do_not():
    dataset = with_risks(MANY, [(1.0, 1.0, 1.0)] * 10 + [SAFE] * 30)
    assert "within 30 days is 0.25 [0.14, 0.4]." in headline(dataset)  # Wilson's, for 10 of 40
    assert of_pools(dataset, [list(range(40))], "").figure().axes[0].lines[1].get_xdata()[0] == 0.25


def test_a_mean_that_a_few_scenarios_carry_is_not_given():
    risks = 1e-7 * np.random.default_rng(0).lognormal(0, 3, 40)
    said = headline(with_risks(MANY, np.outer(risks, [1, 0.8, 1.3])))
    assert "within 30 days is between" in said
    assert "A few scenarios carry most of it" in said


@pytest.mark.parametrize("spread", [0.5, 1.5, 3])
def test_the_interval_of_a_mean_of_skewed_risks_covers(spread):
    samples = 1e-6 * np.random.default_rng(2).lognormal(-(spread**2) / 2, spread, (400, 40))
    found = [pooling.mean_chance(pd.DataFrame(np.outer(row, [1] * 3))) for row in samples]
    assert np.mean([mean.low < 1e-6 < mean.high for mean in found]) > 0.93
    by_t = np.abs(samples.mean(axis=1) - 1e-6) < 2.02 * samples.std(axis=1, ddof=1) / 40**0.5
    assert spread < 1 or by_t.mean() < 0.9


def test_the_interval_of_a_mean_of_skewed_shares_covers():
    random, lakes = np.random.default_rng(2), pd.Series([10_000] * 40)
    chances = np.minimum(1e-4 * random.lognormal(-4.5, 3, (200, 40)), 1)
    counts = random.binomial(10_000, chances)
    found = [pooling.mean_share(pd.Series(row), lakes, independent=True) for row in counts]
    assert np.mean([share.low < 1e-4 < share.high for share in found]) > 0.93
