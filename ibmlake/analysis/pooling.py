"""Pools many scenarios, such as the draws from a posterior. Each of them counts equally."""

import math

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.summary import QUANTILES
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.scenarios import SCENARIO

MOST_APART = 30
"""Up to so many scenarios are told apart in a report. More are pooled."""
_ENOUGH_LAKES = 5000  # for the quantiles of single lakes


def is_pooled(experiment: Experiment) -> bool:
    return len(experiment.scenarios) > MOST_APART


def pools(experiment: Experiment) -> list[list[int]]:
    """For each combination of the swept keys, the treatments of all its scenarios."""
    return list(experiment.grid.slices(SCENARIO).tolist())


def spread(values: pd.Series) -> Estimate:
    """The median of one value per scenario, and the ends of the middle 95 % of them."""
    low, median, high = values.quantile(list(QUANTILES.values()))
    return Estimate(median, low, high)


def band(rows: pd.DataFrame, value: str, along: str = "time") -> pd.DataFrame:
    """The `QUANTILES` of the column `value`, with a row for each value of the column `along`."""
    grouped = rows.groupby(along)[value]
    return pd.DataFrame({name: grouped.quantile(share) for name, share in QUANTILES.items()})


def courses(dataset: Dataset, pool: list[int]) -> pd.DataFrame:
    """Each scenario's `value` by `time` and `variable`: the mean of its lakes, or its ODE."""
    if "summary" in dataset:
        return dataset.of("summary", pool).rename(columns={"mean": "value"})
    return dataset.of("theory", pool)


def last_values(dataset: Dataset, pool: list[int], variable: str) -> pd.Series:
    """By treatment, the mean of its lakes on the last day."""
    return dataset.of("final", pool).groupby("treatment")[variable].mean().dropna()


def single_lakes(dataset: Dataset, pool: list[int]) -> pd.DataFrame:
    """The series of the same number of lakes from each scenario."""
    return dataset.of("series", pool, replicates=math.ceil(_ENOUGH_LAKES / len(pool)))


def mean_chance(chances: pd.DataFrame) -> Estimate:
    """The mean of the scenarios' chances, from a row of value, low and high for each.

    The interval joins two errors. The scenarios are only a sample of draws. And each chance is
    itself estimated, from the same random numbers in every scenario, so those errors are taken not
    to cancel. A missing value, where nothing happened in any lake, counts as 0.
    """
    values, lows, highs = np.nan_to_num(chances.to_numpy(dtype=float)).T
    mean = estimates.mean(values)
    sampling = np.nan_to_num(mean.high - mean.value)
    low = mean.value - math.hypot(sampling, mean.value - lows.mean())
    high = mean.value + math.hypot(sampling, highs.mean() - mean.value)
    return Estimate(mean.value, low, high).within(0, 1)


def mean_risk(dataset: Dataset, pool: list[int]) -> Estimate:
    return mean_chance(dataset.of("risk", pool)[["chance", "low", "high"]])
