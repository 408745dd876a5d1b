"""What an observation is compared with: a start between whole plants, replicates, and events."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibmlake
from ibmlake.analysis.calibration import fit
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.inference.likelihood import Survey, filtered, solved
from ibmlake.study.computing.replicates import engine_for
from ibmlake.study.running.tasks import Options
from tests.lakes import IDENTICAL, NEVER, individuals, merged
from tests.study.calibration.made_up import RATE, T0, WATER, fitted, ranges, seen, settings_of
from tests.study.calibration.test_posteriors import LEVELS, off_by

COUNT, DENSITY = "macrophytes.initial_count", "macrophytes.initial_density"
STILL = {"duration": 12, RATE: 0, "macrophytes.death_rate": 0}
MODELS = "fixed", "individuals"
NOISE = {"noise": {T0: {"sd": 0.1, "correlation_time": 5}}, "replicates": 2}


def calibration_of(*settings):
    return Calibration(ibmlake.load(settings_of(ranges((T0, [1, 2])), *settings)).treatment(0))


def compared_with(*settings):
    """The values of one lake at the observations."""
    calibration = calibration_of(*settings)
    lake, survey = calibration.treatment, Survey(calibration.treatment, calibration.fitted, [0])
    if not lake.kind.has_individuals:
        return solved(lake, survey)
    engine = engine_for(lake, Options(), NEVER)
    return filtered(engine, lake, survey, np.ones(1), range(1), 1).expected[0]


@pytest.mark.parametrize("start", [0.004, 0.012])
def test_the_fitted_ode_starts_at_its_density(start):
    """These are 0.2 and 0.6 plants. Without shading, the cover is logistic."""
    times, lake = np.array([0, 20, 50]), {DENSITY: start, "macrophytes.tolerance": 1000}
    logistic = 1 / (1 + (1 / start - 1) * np.exp(-0.1 * times))
    np.testing.assert_allclose(compared_with(lake, seen("density", times, 1)), logistic, 1e-3)


@pytest.mark.parametrize("weather", [{}, NOISE], ids=["calm", "noise"])
def test_an_ode_on_its_own_starts_at_its_density(weather):
    species = {"species": {"a": {"initial_density": 0.004}, "b": {"initial_count": 3}}}
    result = ibmlake.run(merged(STILL, species, weather, {"kind": "ode"}), quiet=True)
    np.testing.assert_allclose(result.final[["population_a", "population_b"]].mean(), [0.2, 3])


def test_a_counterpart_starts_as_its_lakes_do():
    given = {DENSITY: 0.012, "replicates": 2, "counterparts": ["fixed"]}
    result = individuals(IDENTICAL, STILL, given, quiet=True)
    assert set(result.series["population"]) == {1}
    np.testing.assert_allclose(result.theory.query("variable == 'population'")["value"], 1)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "trigger",
    [{"time": 10}, {"when": {"variable": "turbidity", "below": 1}}],
    ids=["timed", "rule"],
)
def test_no_observation_is_compared_across_an_event(model, trigger):
    """Turbidity falls logistically from 3 to a half, and passes 1 on day ln(5/3) / 0.054."""
    water = {T0: 0.5, "turbidity": {"initial": 3, "rate": 0.054, "half_saturation": 1e6}}
    lake = {COUNT: 40, "calibration.model": model, "events": [trigger | {"plant": 20}]}
    given = (
        seen("population", [9, 9.4, 9.6, 10, 10.4], 50),
        ranges(("macrophytes.tolerance", [1, 2])),
    )
    found = compared_with(STILL, water, lake, {"calibration.ranges": None}, *given)
    np.testing.assert_allclose(found, [40, 40, 40, 60, 60])


def test_round_off_puts_no_observation_before_its_event():
    lake = {"dt": 0.1, "calibration.model": "individuals", "events": [{"time": 0.3, "plant": 5}]}
    assert compared_with(STILL, lake, seen("population", [0.29, 0.3], 1)).tolist() == [10, 15]


@pytest.mark.parametrize("model", ["fixed", pytest.param("individuals", marks=pytest.mark.slow)])
def test_each_of_the_counts_of_one_day_narrows_the_interval(model, tmp_path):
    """Sixteen counts with an error of 12 give their mean to within 3."""
    pd.DataFrame({"day": 10, "n": [88, 112] * 8}).to_csv(file := tmp_path / "counts.csv")
    table = {"observations.population": {"file": file, "time": "day", "value": "n", "sd": 12}}
    options = {"calibration.model": model, "calibration.draws": 200}
    options |= {"calibration.lakes": 10} if model == "individuals" else {}
    result = fitted(STILL, table, ranges((COUNT, [50, 150])), options)
    assert off_by(result.posterior[COUNT], stats.norm(100, 3).ppf(LEVELS)) < 4
    assert result.fit["n"].item() == len(result.observations) == 16
    for name in ("fit", "residuals"):
        (dots,) = (line for line in result.plot(name).axes[0].lines if line.get_marker() == "o")
        assert len(dots.get_xdata()) == 16


def test_replicates_with_a_lognormal_error_give_their_geometric_mean(tmp_path):
    logs = np.log(3) + 0.6 * np.random.default_rng(0).standard_normal(100)
    rows = pd.DataFrame({"day": np.repeat([2, 4, 6, 8], 25), "turb": np.exp(logs)})
    rows.to_csv(file := tmp_path / "stations.csv")
    table = {"file": file, "time": "day", "value": "turb", "error": "lognormal"}
    result = fitted(WATER, {"observations.turbidity": table}, ranges((T0, [1, 6])))
    exact = stats.t(99, logs.mean(), stats.sem(logs))
    assert off_by(np.log(result.posterior[T0]), exact.ppf(LEVELS)) < 4


def alarms(model, shared):
    """The share of series that each test flags. A share of each visit's variance is common."""
    random, times, found = np.random.default_rng(0), np.repeat(np.arange(1.0, 9), 6), []
    for _ in range(100):
        own, common = random.standard_normal((8, 6)), random.standard_normal((8, 1))
        misses = np.sort(np.sqrt(1 - shared) * own + np.sqrt(shared) * common).ravel()
        rows = pd.DataFrame({"zone": 0.0, "at": times, "residual": misses})
        found.append(fit._patterns(rows, has_individuals=model == "individuals"))
    return pd.DataFrame(found)[["correlated", "too_far"]].mean()


def test_replicates_raise_an_alarm_only_if_the_model_cannot_make_them_alike():
    """They are sorted by value, as the rows of a table are."""
    assert alarms("fixed", 0).max() <= 0.12
    assert alarms("fixed", 0.6)["correlated"] > 0.7
    assert alarms("individuals", 0.6).max() <= 0.12
