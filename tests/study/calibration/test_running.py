"""A calibration with the other options: what it can fit, what it says, and how it is run."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.inference.likelihood import Survey, filtered, solved
from ibmlake.study.computing import fitting
from ibmlake.study.computing.replicates import engine_for
from ibmlake.study.result import opening
from ibmlake.study.running.tasks import Options
from ibmlake.theory.bifurcation import has_alternative_states
from tests.answers import assert_answered, headline, key
from tests.declared import assert_declared
from tests.lakes import GRAZED, IDENTICAL, NEVER, along, assert_same_tables, individuals, lake
from tests.study.calibration.made_up import RATE, T0, TIMES, WATER, fitted, ranges, seen

LEVEL = WATER, seen("turbidity", TIMES, [3.1, 2.9] * 4, sd=0.1), ranges((T0, [2, 4]))
BED = {"bed": {"depths": [0.5, 1, 2], "shares": [0.5, 0.3, 0.2]}}
EVERYTHING = BED | {
    "duration": 12,
    "plankton.model": "omnivorous-fish",
    "species": {"a": {}, "b": {"growth_rate": 0.2}},
    "forcing.macrophytes.capacity": {"points": [[0, 50], [12, 80]]},
    "events": [{"when": {"variable": "population", "above": 22}, "remove": 0.3}],
}


def survey_of(treatment):
    series = Calibration(treatment).fitted
    return Survey(treatment, series, range(len(series)))


def everything_seen(names):
    given = [seen(name, [0, 5, 12], 1, sd=1e9) for name in names]
    given.append(seen("density", [5, 5, 12], 1, depth=[1, 1.5, 0.4], sd=1e9))
    return lake(EVERYTHING, *given)


def as_read(series, names):
    """The same from a table of the variables by time."""
    middle, deep = series.loc[5, ["population_zone1", "population_zone2"]] / 62.5 / [0.3, 0.2]
    by_depth = [middle, (middle + deep) / 2, series.loc[12, "population_zone0"] / 80 / 0.5]
    return [*series.loc[[0, 5, 12], names].to_numpy().T.ravel(), *by_depth]


def test_the_ode_is_read_as_its_tables_have_it():
    names = [n for n in lake(EVERYTHING).variables if "_sd" not in n]
    theory = ibmlake.run(EVERYTHING | {"kind": "ode"}).theory
    expected = as_read(theory.pivot(index="time", columns="variable", values="value"), names)
    treatment = everything_seen(names)
    np.testing.assert_allclose(solved(treatment, survey_of(treatment)), expected, 1e-3, 1e-9)


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_individuals_are_read_as_their_tables_have_it(engine):
    names = lake(EVERYTHING).variables
    series = individuals(EVERYTHING, {"replicates": 1}).series.set_index("time")
    treatment = everything_seen(names)
    given = treatment, survey_of(treatment), np.full(len(names) + 1, 1e9), range(1), 1
    found = filtered(engine_for(treatment, Options(engine), NEVER), *given).expected[0]
    np.testing.assert_allclose(found, as_read(series, names), 1e-9, 1e-9)


def test_both_engines_filter_alike_in_random_weather():
    weather = {"noise": {T0: {"sd": 0.3, "correlation_time": 5}}, "macrophytes.model": GRAZED}
    given = seen("population", [3, 6, 9], [11, 15, 14], sd=1)
    treatment = lake(weather, given, {"duration": 9, "events": [{"rate": 0.1, "remove": 0.2}]})
    arguments = treatment, survey_of(treatment), np.ones(1), range(20), 5
    fast, mesa = (
        filtered(engine_for(treatment, Options(engine), NEVER), *arguments)
        for engine in ("fast", "mesa")
    )
    assert fast.log_likelihood == pytest.approx(mesa.log_likelihood, rel=1e-12)
    np.testing.assert_array_equal(fast.expected, mesa.expected)


@pytest.fixture(scope="module")
def step(tmp_path_factory):
    """The background falls from 4 to 2 on day 4. Later it rises again, which is held back."""
    folder = tmp_path_factory.mktemp("step") / "out"
    values = [4.02, 3.98, 4, 2.03, 2, 1.97, 3, 3]
    settings = [
        WATER | {"start": "2020-01-01", T0: 4, "calibration.until": "2020-01-07T18:00"},
        {"events": [{"set": {T0: 1}}]},
        seen("turbidity", TIMES + 0.5 * (TIMES < 8), values, sd=0.05),
        ranges(("events.0.time", ["2020-01-02", "2020-01-07"]), (f"events.0.set.{T0}", [1, 3])),
    ]
    return settings, fitted(*settings, out=folder, report=False), folder


def test_the_time_and_the_size_of_an_event_are_found(step):
    _, result, _ = step
    assert set(result.posterior["events.0.time"]) == {4}
    assert result.estimates["determined"].all()
    assert result.estimates["q500"][1] == pytest.approx(2, abs=4 * 0.05 / np.sqrt(3))
    assert "time of the event = 2020-01-05" in result.answer
    assert "events.0.time" not in result.experiment.changed()
    assert_declared(result)
    assert_answered(result)


def test_what_is_held_back_is_scored_apart(step):
    _, result, _ = step
    fit = result.fit.set_index("period")
    assert fit["n"].to_dict() == {"fitted": 6, "held back": 2}
    assert fit.loc["held back", ["score", "plain_score"]].tolist() == pytest.approx(
        [1, 0], abs=0.03
    )
    assert key(result, "held_back_miss")["value"] == fit.loc["held back", "score"]
    assert "misses the held-back observations by more than it should" in headline(result)
    last = result.fitted.iloc[-1]
    assert last["high"] - last["low"] == pytest.approx(2 * 1.96 * 0.05 / np.sqrt(3), rel=0.3)
    assert last["q975"] - last["q025"] == pytest.approx(2 * 1.96 * 0.05 * np.sqrt(4 / 3), rel=0.15)


@pytest.mark.slow
def test_what_is_held_back_takes_no_part_in_the_fit(step):
    settings, result, _ = step
    values = result.observations["observed"].where(result.observations["period"] == "fitted", 99)
    changed = seen("turbidity", result.observations["at"], values, sd=0.05)
    pd.testing.assert_frame_equal(fitted(*settings, changed).posterior, result.posterior)


def test_the_posterior_serves_as_scenarios(step):
    _, result, folder = step
    changes = {"kind": "ode", "scenarios": folder / "posterior.csv"}
    forecast = ibmlake.run(ibmlake.load(folder / "experiment.toml", changes))
    final = forecast.final
    np.testing.assert_allclose(final["turbidity"], result.posterior[f"events.0.set.{T0}"], 1e-6)


def test_it_opens_again_and_draws_at_a_journals_width(step):
    _, result, folder = step
    stored = ibmlake.load_result(folder)
    assert_same_tables(result, stored)
    assert stored.answer == result.answer
    assert stored.figures == ["posterior", "fit", "residuals"]
    for name in stored.figures:
        assert all(axes.has_data() for axes in stored.plot(name, width=85).axes)


def test_any_workers_and_an_interruption_give_the_same_tables(tmp_path, monkeypatch):
    whole, perform, calls = fitted(*LEVEL, workers=1), fitting._perform, []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return perform(*arguments)

    monkeypatch.setattr(fitting, "_perform", counted)
    with pytest.raises(KeyboardInterrupt):
        fitted(*LEVEL, workers=1, out=tmp_path, report=False)
    assert_same_tables(whole, fitted(*LEVEL, workers=3, out=tmp_path, report=False))
    assert [first for _, _, first, *_ in calls].count(0) == 1
    assert "doubt" not in set(whole.key_results["quantity"])


@pytest.mark.slow
def test_each_treatment_has_its_own_fit():
    result = fitted(*LEVEL, {"sweep.macrophytes.immigration": [0, 0.05]})
    low, high = result.estimates["q500"]
    assert low < 3.1 < high  # plants that clear the water call for a higher background
    assert "In 1 of 2 treatments, the model misses the observations" in headline(result)
    assert opening(result).overview["Fit in doubt"].tolist() == ["no", "yes"]
    assert result.figures[0] == "estimates"
    assert result.plot("estimates").axes[0].has_data()
    assert_answered(result)


def test_misses_that_run_together_or_are_too_large_stand_with_the_headline():
    times = np.linspace(0.5, 8, 16)
    result = fitted(*LEVEL, seen("turbidity", times, 2.5 + times / 8, sd=0.1))
    assert result.fit[["correlated", "too_far"]].all(axis=None)
    assert headline(result).endswith("by too much, so its intervals are too narrow.")
    assert "misses are not independent" in result.answer
    assert_answered(result)


@pytest.mark.slow
def test_a_filter_that_degenerates_stands_with_the_headline():
    given = seen("population", [2, 4], [11, 14], sd=0.05)
    options = {"duration": 4, "calibration.model": "individuals", "calibration.lakes": 10}
    result = fitted(given, ranges((RATE, [0.05, 0.3])), options)
    assert "The particle filter is too noisy" in headline(result)
    assert_answered(result)


def test_observations_that_no_lake_can_give():
    result = fitted(
        WATER, seen("population", [1], 5, error="lognormal", sd=1), ranges((T0, [2, 4]))
    )
    assert "Hardly any draw" in result.failures[0]["cause"]
    assert result.answer.startswith("Part of the work failed")


@pytest.mark.parametrize(
    ("span", "expected"), [((1, 2.5), False), ((2, 2.6), True), ((3, 3.1), True), ((3.7, 9), False)]
)
def test_alternative_states_lie_between_the_folds(span, expected):
    """They are at 2.577 and 3.644."""
    assert has_alternative_states(*along(lake(IDENTICAL), T0, span)) is expected


@pytest.mark.slow
def test_the_share_of_draws_with_alternative_states():
    """The background falls from 5 to a value that the data put at 4.5, above both folds."""
    after = f"events.0.set.{T0}"
    events = [{"time": 1, "set": {T0: 4}}, {"time": 8, "plant": 5}]
    event = {T0: 5, "events": events, "calibration.tipping": T0}
    result = fitted(WATER, event, seen("turbidity", [5], 4.5, sd=0.05), ranges((after, [3, 5])))
    prior, posterior = result.tipping.itertuples()
    assert abs(prior.share - 0.644 / 2) < 4 * np.sqrt(0.322 * 0.678 / prior.draws)
    assert (posterior.share, posterior.draws) == (0, 100)
    assert key(result, "searched_from")["value"] == pytest.approx(4.5, abs=0.03)
    assert key(result, "searched_to")["value"] == 5
    assert headline(result).endswith(
        "turbidity, the fitted lake has no alternative states to tip into."
    )
    assert result.figures[0] == "tipping"
    assert_answered(result)
    assert_declared(result)
