"""Posteriors against exact ones, and the coverage of their intervals."""

import numpy as np
import pytest
from scipy import stats

import ibmlake
from ibmlake.analysis.calibration.posterior import NOISY_FILTER, tables
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.inference.likelihood import Survey, filtered
from ibmlake.study.computing import fitting
from ibmlake.study.computing.replicates import engine_for
from ibmlake.study.running.tasks import Options, perform
from tests.answers import assert_answered, headline
from tests.lakes import IDENTICAL, NEVER, STUDIES, individuals, merged, standard_errors
from tests.study.calibration.made_up import (
    RATE,
    T0,
    TIMES,
    WATER,
    fitted,
    logarithmic,
    ranges,
    seen,
    settings_of,
)

COUNT, NORMAL = "macrophytes.initial_count", stats.norm.ppf(np.arange(0.5, 200) / 200)
LEVELS = np.array([0.025, 0.5, 0.975])


def off_by(draws, quantiles):
    """In standard errors, the worst gap in the shares of the draws below the exact quantiles."""
    below = (np.asarray(draws)[:, None] < quantiles).mean(axis=0)
    return (abs(below - LEVELS) / np.sqrt(LEVELS * (1 - LEVELS) / len(draws))).max()


@pytest.mark.slow
@pytest.mark.parametrize("case", STUDIES["posteriors"], ids=["fixed", "individuals"])
def test_the_exact_posteriors_are_met(case):
    result = ibmlake.run(merged(case["settings"]), quiet=True)
    assert result.sampling["converged"].item()
    assert not result.sampling["filter_sd"].item() > NOISY_FILTER
    assert result.estimates["determined"].all()
    for key, quantiles in case["quantiles"].items():
        draws = result.posterior[key]
        assert off_by(draws, quantiles) < 4
        assert off_by(draws + 0.3 * draws.std(), quantiles) > 4


def test_an_unknown_mean_and_sd_follow_student():
    values = 3 + 0.2 * np.random.default_rng(0).standard_normal(8)
    given = seen("turbidity", TIMES, values)
    draws = fitted(WATER, given, ranges((T0, [1, 6])), {"calibration.draws": 200}).posterior
    mean = stats.t(7, values.mean(), stats.sem(values))
    variance = stats.invgamma(3.5, scale=3.5 * values.var(ddof=1))
    assert off_by(draws[T0], mean.ppf(LEVELS)) < 4
    assert off_by(draws["observations.turbidity.sd"] ** 2, variance.ppf(LEVELS)) < 4


@pytest.mark.slow
def test_the_filter_is_unbiased():
    """Plants that only die thin binomially, so the likelihood is a sum over the counts."""
    counts, chance, points = np.arange(13), 0.1, [(3, 9.4), (6, 4.2), (9, 4.8)]
    thinning = stats.binom.pmf(counts, counts[:, None], (1 - chance) ** 3)
    exact = np.eye(13)[12]
    for _, value in points:
        exact = exact @ thinning * np.exp(-0.5 * (value - counts) ** 2)
    model = ibmlake.PlantModel(
        name="dying",
        traits=["z"],
        parameters=[ibmlake.Parameter("death", chance, meaning="deaths per day")],
        rates=lambda z, lake, p: (0.0, p.death),
    )
    lake = ibmlake.load(
        {"seed": 1, "duration": 9, "macrophytes": {"model": model, "initial_count": 12}}
        | seen("population", *zip(*points, strict=True), sd=1)
    ).treatment(0)
    survey = Survey(lake, Calibration(lake).fitted, [0])
    engine = engine_for(lake, Options(), NEVER)
    runs = [
        filtered(engine, lake, survey, np.ones(1), range(first, first + 10)).log_likelihood
        for first in range(0, 10_000, 10)
    ]
    assert standard_errors(np.exp(runs), exact.sum()) < 4
    assert standard_errors(runs, np.log(exact.sum())) > 4  # its logarithm is not


def posterior_of(settings):
    """The sampling alone, without the tables that follow it."""
    work = fitting.Fitting(ibmlake.load(settings).treatment(0), Options())
    rounds, answers = work.sample(), None
    try:
        while True:
            answers = [perform(task, NEVER) for task in rounds.send(answers)]
    except StopIteration as end:
        return end.value.draws


@pytest.mark.slow
@pytest.mark.parametrize("model", ["fixed", "individuals"])
def test_intervals_hold_the_true_value_as_often_as_they_say(model):
    """The true values come from the prior, so their ranks among the draws must be even."""
    random, times, ranks, narrow = np.random.default_rng(0), [8, 16], [], []
    lake = {"duration": 16, "record_every": 8, "macrophytes.capacity": 30, "turbidity.rate": 0}
    for seed in range(100):
        truth = random.uniform(0.02, 0.3)
        made = individuals(
            IDENTICAL,
            lake,
            {RATE: truth, "replicates": 1, "seed": 1000 + seed, "counterparts": ["fixed"]},
            quiet=True,
        )
        ode = made.theory.query("variable == 'population'")["value"]
        plants = (ode if model == "fixed" else made.series["population"]).to_numpy()[1:]
        given = seen("population", times, plants + 2 * random.standard_normal(2), sd=2)
        options = {"seed": seed, "calibration.model": model, "calibration.lakes": 30}
        draws = posterior_of(settings_of(lake, given, ranges((RATE, [0.02, 0.3])), options))[:, 0]
        ranks.append((draws < truth).mean())
        narrow.append(((draws + np.median(draws)) / 2 < truth).mean())

    def covers(found):
        inside = int((abs(np.array(found) - 0.5) <= 0.45).sum())
        print(f"{model}: {inside} of {len(found)}")
        return stats.binomtest(inside, len(found), 0.9).pvalue > 0.01

    assert covers(ranks)
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
    assert not covers(narrow)  # intervals of half the width


@pytest.mark.slow
def test_two_modes_keep_their_shares():
    """One look at a season cannot tell whether it is rising or falling."""
    key, time = f"forcing.{T0}.peak", 50.0
    lake = WATER | {"duration": time, f"forcing.{T0}": {"mean": 3, "amplitude": 1, "period": 100}}
    prior = ranges((key, logarithmic(10, 90)))
    result = fitted(lake, seen("turbidity", [time], 3, sd=0.05), prior, {"calibration.draws": 600})
    early = (result.posterior[key] < time).mean()
    assert abs(early - 0.75) < 4 * np.sqrt(0.75 * 0.25 / 600)  # the prior is 1/25 against 1/75
    assert result.estimates["reason"].item() == "split"
    assert headline(result).startswith("The data do not determine")


def test_a_key_without_effect_is_not_determined():
    given = seen("turbidity", TIMES, 3, sd=0.2)
    free = fitted(WATER, given, ranges((T0, [1, 6]), (RATE, [0.05, 0.2])))
    assert free.estimates["determined"].tolist() == [True, False]
    assert headline(free).startswith("The data determine background turbidity = ")
    assert "but not growth rate." in headline(free)
    assert_answered(free)


@pytest.mark.parametrize(
    ("key", "span", "draws", "reason"),
    [
        (T0, [1, 3], 3 - abs(NORMAL) / 10, "high end"),
        (T0, [1, 3], 1 + abs(NORMAL) / 10, "low end"),
        (T0, [1, 3], 1.05 + NORMAL / 100, "none"),
        (T0, [1, 3], 2 + np.sign(NORMAL) / 5 + NORMAL / 100, "split"),
        (COUNT, [10, 20], 20 + 0 * NORMAL, "high end"),
        (COUNT, [10, 20], 19 + 0 * NORMAL, "none"),
        (COUNT, [10, 20], 14 + (NORMAL > 0), "none"),
        (COUNT, [10, 20], 14 + 2 * (NORMAL > 0), "split"),
    ],
)
def test_why_a_key_is_not_determined(key, span, draws, reason):
    lake = ibmlake.load(settings_of(seen("turbidity", [1], 3, sd=1), ranges((key, span)))).example
    assert tables(Calibration(lake), draws[:, None])["estimates"]["reason"].item() == reason


@pytest.mark.slow
def test_two_keys_that_act_as_a_product_are_not_determined():
    """r and exp(c z) multiply. The range of r is so wide that its posterior fills little of it."""
    plant = {"traits.growth": {"initial_range": [1, 1], "mutation_sd": 0}}
    lake = {"duration": 40, "turbidity.rate": 0, "turbidity.initial": 0.01}
    times = np.arange(5.0, 41, 5)
    given = seen("population", times, 50 / (1 + 4 * np.exp(-0.1 * times)), sd=1)
    prior = ranges((RATE, logarithmic(0.001, 10)), ("traits.growth.effect", [-0.5, 0.5]))
    result = fitted(lake, plant, given, prior, {"calibration.draws": 200})
    assert result.estimates["reason"].tolist() == ["tied", "fills"]
    assert result.estimates["prior_share"][0] < 0.2
    assert result.tradeoffs["correlation"].item() < -0.95
    assert headline(result).startswith("The data do not determine growth rate or ")
    assert result.plot("tradeoffs").axes[0].has_data()
