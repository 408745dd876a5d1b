"""The risk of collapse: by counting, by splitting, and the search for its limit."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibmlake
from ibmlake.study import risks, runner, splitting
from tests.lakes import (
    IDENTICAL,
    STUDIES,
    agents,
    assert_same_tables,
    compiled,
    lake,
    merged,
    standard_errors,
)
from tests.marks import mostly_slow

BACKGROUND = "turbidity.background"
SMALL = IDENTICAL | {"macrophytes": {"capacity": 20, "initial_count": 20}, "duration": 100}


def risk(*settings, **options):
    result = ibmlake.run(merged({"kind": "risk", "record_every": 10}, *settings), **options)
    assert not result.failures
    return result


def dying(share, days=14):
    """A lake in which nothing is born, and an event removes this share of the plants every day."""
    still = {"macrophytes.growth_rate": 0, "macrophytes.death_rate": 0}
    events = [{"time": 1, "every": 1, "remove": share}]
    settings = merged(SMALL, still, {"events": events, "duration": days, "record_every": days})
    return settings, stats.binom.cdf(1, 20, (1 - share) ** days)


def repeats(settings, count, size=100):
    treatment = lake(settings)
    engine, batches = compiled(treatment), np.arange(count) * size
    return np.array(
        [splitting.split(engine, treatment, range(at, at + size), 0).chance for at in batches]
    )


@pytest.mark.parametrize("case", mostly_slow(STUDIES["risk"], quick=[0]))
def test_the_reference_values(case):
    (row,) = risk(case["settings"], {"record_every": 365}).risk.itertuples()
    assert abs(row.chance - case["chance"]) < 4 * row.se
    assert row.se <= 0.1 * row.chance
    assert row.method == ("counting" if case["chance"] > 0.01 else "splitting")
    assert row.lakes < 500_000


@pytest.mark.slow
def test_splitting_is_unbiased_and_its_intervals_cover_the_truth():
    settings, exact = dying(0.07)
    found = repeats(settings, 1200)
    assert standard_errors(found, exact) < 4
    assert stats.sem(found) < 0.05 * exact
    studies = (pd.DataFrame({"chance": twenty}) for twenty in found.reshape(-1, 20))
    intervals = (risks._of_repeats(trials, None, 100) for trials in studies)
    assert np.mean([interval.low < exact < interval.high for interval in intervals]) >= 0.9


@pytest.mark.slow
def test_a_fault_in_the_handling_of_ties_would_be_seen(monkeypatch):
    monkeypatch.setattr(splitting, "share_left", lambda survives: 0.5)
    settings, exact = dying(0.07)
    assert standard_errors(repeats(settings, 100), exact) > 4


@pytest.mark.slow
def test_splitting_meets_counting_in_an_evolving_noisy_lake():
    settings = {"macrophytes": {"capacity": 20, "initial_count": 20}, "duration": 60}
    settings |= {BACKGROUND: 2.8, "traits.shade.mutation_sd": 0.05, "record_every": 60}
    settings |= {"noise": {BACKGROUND: {"sd": 0.2, "correlation_time": 10}}}
    settings |= {"events": [{"rate": 0.02, "remove": 0.2}]}
    counted = compiled(lake(settings, {"seed": 2})).run(range(100_000)).tallies["collapses"] > 0
    found = repeats(settings, 300)
    assert standard_errors(found, counted.mean(), stats.sem(counted)) < 4
    assert standard_errors(1.25 * found, counted.mean(), stats.sem(counted)) > 4


def test_without_a_collapse_there_is_a_bound():
    result = risk(dying(0)[0])
    (row,) = result.risk.itertuples()
    assert np.isnan(row.chance)
    assert (row.method, row.low) == ("bound", 0)
    assert 0.003 < row.high < 0.004
    assert "below 0.0038 (no lake collapsed)" in result.answer


SEARCH = {"risk": {"parameter": "events.0.remove", "range": [0.05, 0.2], "accept": 1e-3}}


def test_the_search_finds_the_exact_limit():
    span = {"from": 0.05, "to": 0.2, "scale": "log"}
    result = risk(dying(0.05)[0], {"risk": SEARCH["risk"] | {"range": span}})
    (row,) = result.critical.itertuples()
    exact = 1 - stats.beta.isf(1e-3, 2, 19) ** (1 / 14)
    assert abs(row.value - exact) < row.high - row.low < 0.05 * exact
    assert "The risk stays under 0.001 while share removed is below" in result.answer


def test_a_search_shows_how_far_it_has_come_and_what_it_tries(monkeypatch):
    shown = []
    recorder = nullcontext(lambda amount, label: shown.append((amount, label)))
    monkeypatch.setattr(runner, "progress", lambda total, quiet: recorder)
    risk(dying(0.05)[0], SEARCH, {"risk.precision": 0.3})
    amounts = [amount for amount, label in shown if label]
    assert shown[0][1] == "Trying events.0.remove = 0.05, lakes 1 to 1,000"
    assert min(amounts) > 0
    assert 0.5 < sum(amounts) < sum(amount for amount, _ in shown) == pytest.approx(1)


def test_a_range_that_misses_the_limit_says_on_which_side():
    result = risk(dying(0.05)[0], {"risk": SEARCH["risk"] | {"range": [0.15, 0.2]}})
    assert result.critical["value"].isna().all()
    assert "above 0.001 at both ends" in result.answer


def test_the_path_to_a_collapse_and_the_fold_beside_the_risk():
    result = risk(
        SMALL, {"sweep": {BACKGROUND: [2.5, 3.7]}, "record_every": 1, "risk.precision": 0.3}
    )
    assert result.folds["value"].tolist() == pytest.approx([3.644380], rel=1e-6)
    assert result.risk["method"].tolist() == ["splitting", "counting"]
    for _, rows in result.approach.query("variable == 'population'").groupby("treatment"):
        assert rows["q900"].iloc[0] < 2 <= rows["q100"].iloc[1]
        assert rows["q500"].iloc[-1] > 10


@pytest.mark.mesa
def test_both_engines_split_alike():

    treatment = lake(
        SMALL,
        {BACKGROUND: 3.3, "duration": 30, "macrophytes": {"capacity": 20, "initial_count": 12}},
    )
    fast, mesa = (
        splitting.split(engine(treatment), treatment, range(20), 0) for engine in (compiled, agents)
    )
    assert fast[:3] == mesa[:3]
    assert 0 < fast.chance <= fast.reached < 0.3


@pytest.mark.slow
def test_a_search_depends_neither_on_the_workers_nor_on_an_interruption(tmp_path, monkeypatch):
    settings, calls, trial = (
        merged(dying(0.05)[0], SEARCH, {"risk.precision": 0.3}),
        [],
        risks._trial,
    )
    whole = risk(settings, workers=1)

    def interrupted(*given):
        if len(calls) == 30:
            raise KeyboardInterrupt
        calls.append(given[3])
        return trial(*given)

    monkeypatch.setattr(risks, "_trial", interrupted)
    with pytest.raises(KeyboardInterrupt):
        risk(settings, workers=1, out=tmp_path / "run")
    monkeypatch.setattr(risks, "_trial", lambda *given: calls.append(given[3]) or trial(*given))
    assert_same_tables(whole, risk(settings, workers=3, out=tmp_path / "run", report=False))
    assert calls.count(calls[0]) == calls.count(calls[15]) == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"macrophytes.initial_count": 2}, "starts collapsed"),
        ({"risk.parameter": BACKGROUND}, "needs parameter, a range of some width and accept"),
        ({"risk": SEARCH["risk"]}, "has no events.0.remove"),
        ({"risk": SEARCH["risk"] | {"parameter": "dt"}}, "cannot take every value"),
        ({"risk": SEARCH["risk"] | {"parameter": BACKGROUND, "range": [-1, 2]}}, "not possible"),
        (
            {"risk": SEARCH["risk"] | {"parameter": BACKGROUND}, "sweep": {BACKGROUND: [1]}},
            "varies a second time",
        ),
    ],
)
def test_what_is_refused(settings, words):
    with pytest.raises(ibmlake.InputError, match=words):
        ibmlake.load({"kind": "risk"} | settings)
