"""The risk of collapse: by counting, by splitting, and the search for its limit."""

from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from scipy import stats

import ibmlake
from ibmlake.analysis import estimates
from ibmlake.inference import splitting
from ibmlake.study import runner
from ibmlake.study.computing import risks
from tests.answers import assert_answered, headline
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
from tests.study import chains

BACKGROUND = "turbidity.background"
SMALL = IDENTICAL | {"macrophytes": {"capacity": 20, "initial_count": 20}, "duration": 100}
ROUGH = {"risk.precision": 0.3}


def risk(*settings, workers=1, **options):
    result = ibmlake.run(
        merged({"kind": "risk", "record_every": 10}, *settings), workers=workers, **options
    )
    assert not result.failures
    assert_answered(result)
    return result


def dying(share, days=14):
    """A lake in which nothing is born, and an event removes this share of the plants every day."""
    still = {"macrophytes.growth_rate": 0, "macrophytes.death_rate": 0}
    events = [{"time": 1, "every": 1, "remove": share}]
    settings = merged(SMALL, still, {"events": events, "duration": days, "record_every": days})
    return settings, stats.binom.cdf(1, 20, (1 - share) ** days)


def split(treatment, replicates, engine=compiled, paths=0):
    levels = np.array([treatment.collapse.lower])
    return splitting.split(engine, treatment, replicates, paths, levels, 1e-15)


def repeats(settings, count, size=100):
    treatment, firsts = lake(settings), np.arange(count) * size
    return np.array([split(treatment, range(at, at + size)).chances[0] for at in firsts])


def assert_near(result, exact):
    (row,) = result.risk.itertuples()
    assert row.method == "splitting"
    assert abs(row.chance - exact) < 4 * row.se < 0.8 * row.chance


def notes(result):
    return " ".join(map(str, result.notes))


@pytest.mark.parametrize("case", mostly_slow(STUDIES["risk"], quick=[0]))
def test_the_reference_values(case):
    (row,) = risk(case["settings"], {"record_every": 365}).risk.itertuples()
    assert abs(row.chance - case["chance"]) < 4 * row.se
    assert row.se <= 0.1 * row.chance
    assert row.method == ("counting" if case["chance"] > 0.01 else "splitting")
    assert row.lakes < 500_000


def test_the_chain_gives_the_risk_of_a_separate_calculation():
    assert chains.exact(*chains.CASES["a removal in mid-run"]) == pytest.approx(1.149e-6, rel=1e-3)


@pytest.mark.parametrize(
    "case",
    [
        (30, 30, 8, {"time": 4, "remove": 0.4}),
        (100, 25, 10, {"time": 10, "remove": 0.2}),
        (50, 50, 8, {"rate": 1e-8, "remove": 1}),
        (50, 50, 5, {"rate": 1e-5, "remove": 0.6}),
    ],
)
def test_late_and_rare_blows_give_the_exact_risk(case):
    assert_near(risk(chains.settings(*case), ROUGH), chains.exact(*case))


@pytest.mark.slow
def test_the_intervals_cover_the_exact_risk():
    found = np.concatenate([chains.repeated(case, range(1, 11)) for case in chains.CASES.values()])
    chances, lows, highs = found.T
    assert np.mean((lows < 1) & (highs > 1)) >= 0.9
    assert standard_errors(chances, 1) < 4
    assert np.mean((0.6 * lows < 1) & (0.6 * highs > 1)) < 0.9


def test_splitting_is_unbiased_and_a_fault_in_the_weights_would_be_seen(monkeypatch):
    settings, exact = dying(0.15, days=4)
    found = repeats(settings, 60, size=200)
    assert standard_errors(found, exact) < 4
    assert stats.sem(found) < 0.15 * exact

    def equal_parts(weights, expected_copies, parents):
        return weights[parents] / np.sqrt(expected_copies[parents])

    monkeypatch.setattr(splitting, "new_weights", equal_parts)
    assert standard_errors(repeats(settings, 30, size=200), exact) > 4


def lognormal_studies(spread, count=300):
    """The intervals that batches of this skew give, or None for a bound. Their true mean is 1."""
    draw = partial(np.random.default_rng(5).lognormal, -(spread**2) / 2, spread)
    for _ in range(count):
        pilot, sample = draw(8), np.empty(0)
        while more := risks.more_batches(pilot, sample, 0.3, risks.MOST_BATCHES):
            sample = np.append(sample, draw(more))
        yield estimates.skewed_mean(sample) if risks.can_be_trusted(pilot, sample) else None


def misses(intervals):
    return np.mean([bool(found) and not found.low < 1 < found.high for found in intervals])


@pytest.mark.parametrize("spread", [0.5, 1, 1.5, 2, 3])
def test_skewed_batches_give_an_interval_that_covers_or_no_estimate(spread):
    studies = list(lognormal_studies(spread))
    assert misses(studies) < 0.1
    assert spread > 1 or np.mean([found is None for found in studies]) < 0.05


def test_stopping_as_soon_as_a_sample_looks_precise_would_be_seen(monkeypatch):
    def hasty(pilot, sample, precision, most):
        precise = len(sample) and estimates.is_steady(sample, precision)
        return 0 if precise else 5

    monkeypatch.setattr(risks, "more_batches", hasty)
    monkeypatch.setattr(risks, "can_be_trusted", lambda pilot, sample: True)
    assert misses(lognormal_studies(1.5)) > 0.1


def all_or_nothing(founders):
    """In the one step each plant either dies or breeds, which no splitting can look into."""
    plants = {"capacity": 100, "initial_count": founders, "growth_rate": 0, "death_rate": 0.5}
    result = risk(IDENTICAL, {"macrophytes": plants, "duration": 1}, ROUGH)
    return result, stats.binom.cdf(4, founders, 0.5)


def test_a_blow_that_splitting_cannot_find_gives_a_bound_and_the_reason():
    result, exact = all_or_nothing(40)
    (row,) = result.risk.itertuples()
    assert row.method == "bound"
    assert row.high > exact
    assert "It could not be estimated." in headline(result)
    assert "has only an upper bound" in notes(result)


def test_lakes_are_counted_after_all_if_splitting_is_erratic_and_the_risk_allows(monkeypatch):
    monkeypatch.setattr(risks, "can_be_trusted", lambda pilot, sample: False)
    result, exact = all_or_nothing(22)
    (row,) = result.risk.itertuples()
    assert row.method == "counting"
    assert abs(row.chance - exact) < 4 * row.se < 1.3 * row.chance


def test_a_planting_does_not_hide_a_collapse():
    rule = {"when": {"variable": "population", "below": 5}, "plant": 30}
    result = risk(chains.settings(50, 50, 20, {"time": 10, "remove": 1}, rule))
    assert result.risk["chance"].tolist() == [1]


def test_a_collapse_may_be_a_rise_and_count_only_in_some_months():
    """Time 0 is the 25th of January, so February begins on day 7."""
    case, collapse = (20, 20, 9), {"variable": "population", "thresholds": [28.5, 10]}
    exact = chains.exact(*case, collapsed=lambda plants, day: (plants > 28.5) & (day >= 7))
    settings = {"start": "2020-01-25", "record_every": 1, "collapse": collapse | {"months": [2]}}
    result = risk(chains.settings(*case), settings, ROUGH)
    assert_near(result, exact)
    assert "when its population rises above 28.5 in February." in result.answer
    assert result.approach.query("variable == 'population'")["q100"].iloc[0] > 28.5


def test_a_lake_may_be_bare_outside_the_months_in_which_it_is_judged():
    settings = chains.settings(50, 0, 40, {"time": 20, "plant": 6})
    (row,) = risk(settings, {"collapse.months": [2]}).risk.itertuples()
    exact = chains.exact(50, 6, 20, collapsed=lambda plants, day: (plants < 5) & (day >= 11))
    assert abs(row.chance - exact) < 4 * row.se


def test_turbid_water_in_rare_weather_has_its_exact_risk():
    """Without plants, and with a turbidity that follows at once, each day is a lognormal draw."""
    water = {
        "turbidity": {"background": 1, "initial": 1, "rate": 50},
        "macrophytes.initial_count": 0,
    }
    noise = {"noise": {BACKGROUND: {"sd": 0.2, "correlation_time": 0}}, "duration": 3}
    collapse = {"collapse": {"variable": "turbidity", "thresholds": [1.5, 1]}}
    (row,) = risk(water, noise, collapse).risk.itertuples()
    exact = 1 - stats.norm.cdf(np.log(1.5), -0.02, 0.2) ** 3
    assert abs(row.chance - exact) < 4 * row.se


def test_lakes_that_start_collapsed_by_a_trait_are_noted():
    collapse = {"variable": "shade_mean", "thresholds": [0.5, 1]}
    result = risk(SMALL, {"collapse": collapse, "duration": 10})
    assert result.risk["chance"].tolist() == [1]
    assert "collapsed from the start" in notes(result)


@pytest.mark.slow
def test_splitting_meets_counting_in_an_evolving_noisy_lake():
    settings = {"macrophytes": {"capacity": 20, "initial_count": 20}, "duration": 60}
    settings |= {BACKGROUND: 2.8, "traits.shade.mutation_sd": 0.05, "record_every": 60}
    settings |= {"noise": {BACKGROUND: {"sd": 0.2, "correlation_time": 10}}}
    settings |= {"events": [{"rate": 0.02, "remove": 0.2}]}
    counted = compiled(lake(settings, {"seed": 2})).run(range(600_000)).tallies["collapses"] > 0
    found = repeats(settings, 250, size=200)
    assert standard_errors(found, counted.mean(), stats.sem(counted)) < 4
    assert standard_errors(1.25 * found, counted.mean(), stats.sem(counted)) > 4


def test_without_a_collapse_there_is_a_bound():
    result = risk(dying(0, days=3)[0])
    (row,) = result.risk.itertuples()
    assert np.isnan(row.chance)
    assert (row.method, row.low) == ("bound", 0)
    assert 0.003 < row.high < 0.004
    assert "is below 0.0038. It could not be estimated." in headline(result)
    assert "No lake collapsed" in notes(result)


SEARCH = {"risk": {"parameter": "events.0.remove", "range": [0.05, 0.2], "accept": 1e-3}}


@pytest.mark.slow
def test_the_search_finds_the_exact_limit():
    span = {"from": 0.05, "to": 0.2, "scale": "log"}
    result = risk(dying(0.05)[0], {"risk": SEARCH["risk"] | {"range": span}})
    (row,) = result.critical.itertuples()
    exact = 1 - stats.beta.isf(1e-3, 2, 19) ** (1 / 14)
    assert abs(row.value - exact) < row.high - row.low < 0.05 * exact
    assert "within 14 days stays under 0.001 while share removed is below" in headline(result)


def test_the_limit_of_a_growing_lake_and_the_progress_towards_it(monkeypatch):
    shown = []
    recorder = nullcontext(lambda amount, label: shown.append((amount, label)))
    monkeypatch.setattr(runner, "progress", lambda total, quiet: recorder)
    search = {"risk": SEARCH["risk"] | {"range": [0.1, 0.95], "precision": 0.3}}
    result = risk(chains.settings(100, 40, 4, {"time": 4, "remove": 0.5}), search)
    (row,) = result.critical.itertuples()
    ends = [row.value - (row.high - row.low), row.value + (row.high - row.low)]
    safe, unsafe = (chains.exact(100, 40, 4, {"time": 4, "remove": end}) for end in ends)
    assert 2e-4 < safe < 1e-3 < unsafe < 5e-3
    amounts = [amount for amount, label in shown if label]
    assert shown[0][1] == "Trying events.0.remove = 0.1, lakes 1 to 1,000"
    assert min(amounts) > 0
    assert 0.5 < sum(amounts) < sum(amount for amount, _ in shown) == pytest.approx(1)


def test_a_range_that_misses_the_limit_says_on_which_side():
    result = risk(dying(0.05)[0], {"risk": SEARCH["risk"] | {"range": [0.15, 0.2]}})
    assert result.critical["value"].isna().all()
    assert "above 0.001 at both ends" in headline(result)


def test_the_path_to_a_collapse_and_the_fold_beside_the_risk():
    result = risk(
        SMALL, {"sweep": {BACKGROUND: [2.9, 4.5]}, "record_every": 1, "duration": 60}, ROUGH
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
    fast, mesa = (split(treatment, range(20), engine, 3) for engine in (compiled, agents))
    assert fast.chances == pytest.approx(mesa.chances, rel=1e-9)
    assert 0 < fast.chances[0] < 0.3
    np.testing.assert_allclose(fast.paths, mesa.paths, atol=1e-9)


@pytest.mark.slow
def test_a_search_depends_neither_on_the_workers_nor_on_an_interruption(tmp_path, monkeypatch):
    settings, calls, trial = (
        merged(dying(0.05, days=7)[0], SEARCH, ROUGH),
        [],
        risks._batch,
    )
    whole = risk(settings, workers=1)

    def interrupted(*given):
        if len(calls) == 30:
            raise KeyboardInterrupt
        calls.append(given[3])
        return trial(*given)

    monkeypatch.setattr(risks, "_batch", interrupted)
    with pytest.raises(KeyboardInterrupt):
        risk(settings, workers=1, out=tmp_path / "run")
    monkeypatch.setattr(risks, "_batch", lambda *given: calls.append(given[3]) or trial(*given))
    assert_same_tables(whole, risk(settings, workers=3, out=tmp_path / "run", report=False))
    assert calls.count(calls[0]) == calls.count(calls[15]) == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"macrophytes.initial_count": 2}, "With 2 founders the lake starts collapsed"),
        (
            {"collapse": {"variable": "turbidity", "thresholds": [2, 1]}, "turbidity.initial": 3},
            "With turbidity at 3 the lake starts collapsed",
        ),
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
