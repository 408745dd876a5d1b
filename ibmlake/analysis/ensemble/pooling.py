"""Pools many scenarios, such as the draws from a posterior. Each of them counts equally."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.summary import QUANTILES
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.design.scenarios import MOST_UNPOOLED, SCENARIO
from ibmlake.experiment.design.sweep import cell
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.vector import Floats

_ENOUGH_LAKES = 5000  # for the quantiles of single lakes
_MOST_DOUBT = 3  # the upper end of a mean risk that is still given, as a multiple of it


def is_pooled(experiment: Experiment) -> bool:
    return len(experiment.scenarios) > MOST_UNPOOLED


def are_independent(experiment: Experiment) -> bool:
    """Whether each scenario has random draws of its own."""
    shared = experiment.given.get("stream", 0)
    streams = {each.settings.get("stream", shared) for each in experiment.scenarios.values()}
    return len(streams) == len(experiment.scenarios)


def pools(experiment: Experiment) -> list[list[int]]:
    """For each combination of the swept keys, the treatments of all its scenarios."""
    return list(experiment.grid.slices(SCENARIO).tolist())


def spread(values: pd.Series) -> Estimate:
    """The median of one value per scenario, and the ends of the middle 95 % of them."""
    low, median, high = values.quantile(list(QUANTILES.values()))
    return Estimate(median, low, high)


def quantile(values: pd.Series, share: float) -> float:
    """An infinite value lies beyond all others. A quantile that falls on one is missing."""
    known = values.dropna().to_numpy(dtype=float)
    if not len(known):
        return math.nan
    around = [np.quantile(known, share, method=way) for way in ("lower", "higher")]
    if np.isinf(around).any():
        return math.nan
    return float(np.quantile(np.clip(known, *around), share))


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


def overview(dataset: Dataset, table: str, names: Iterable[str]) -> pd.DataFrame:
    """The quantiles of some columns of a table among the scenarios, with a row for each pool.

    Where a scenario has several lakes, it is their mean, and further rows have the single lakes.
    """
    experiment, rows, shown = dataset.experiment, [], list(names)
    for pool in pools(experiment):
        found = dataset.of(table, pool)
        columns = [name for name in shown if name in found]
        among = {"scenarios": found.groupby("treatment")[columns].mean()}
        among |= {"lakes": found} if found["treatment"].duplicated().any() else {}
        swept = {key: cell(experiment.grid.values(pool[0])[key]) for key in experiment.swept_levels}
        for name, (what, values) in itertools.product(columns, among.items()):
            quantiles = {label: quantile(values[name], share) for label, share in QUANTILES.items()}
            counted = {"variable": name, "among": what, "n": values[name].count()}
            rows.append(swept | counted | quantiles)
    return pd.DataFrame(rows)


def mean_share(counts: pd.Series, lakes: pd.Series, *, independent: bool) -> Estimate:
    """The mean of the scenarios' shares, from the count and the number of lakes of each.

    With independent draws, the shares' spread holds both the scenarios' and the lakes' chance. The
    interval is then Wilson's, for the number of independent lakes that would be as precise (Kish's
    effective size). Where only a few scenarios hold what is counted, or what is not, their spread
    says little, and that size is taken to be the number of scenarios.
    """
    if not independent:
        return mean_chance(pd.DataFrame(list(map(estimates.share, counts, lakes))))
    shares = (counts / lakes).to_numpy(dtype=float)
    mean, size = float(shares.mean()), float(len(shares))
    if estimates.is_steady(shares) and estimates.is_steady(1 - shares):
        variance = max(shares.var(ddof=1) / size, mean * (1 - mean) / sum(lakes))
        size = max(size, mean * (1 - mean) / variance)
    return estimates.share(mean * size, size)


def mean_chance(chances: pd.DataFrame, *, independent: bool = False) -> Estimate:
    """The mean of the scenarios' chances, from a row of value, low and high for each.

    The interval joins two errors. The scenarios are only a sample of draws. And each chance is
    itself estimated. If the scenarios share their random draws, those errors are taken not to
    cancel. If they are `independent`, the spread among the scenarios already holds them. A missing
    value counts as 0, and its upper bound goes into the upper end.
    """
    values, lows, highs = np.nan_to_num(chances.to_numpy(dtype=float)).T
    if independent:
        lows, highs = values, np.where(values > 0, values, highs)
    mean, low, high = _mean_of_a_sample(values)
    low = mean - math.hypot(mean - low, mean - lows.mean())
    high = mean + math.hypot(high - mean, highs.mean() - mean)
    return Estimate(mean, low, high).within(0, 1)


def _mean_of_a_sample(chances: Floats) -> Estimate:
    """No chances vary more than those that are 0 or 1, so Wilson's interval always holds."""
    widest = estimates.share(float(chances.sum()), len(chances))
    if estimates.is_steady(chances):
        return estimates.skewed_mean(chances).within(widest.low, widest.high)
    # By Markov's inequality, only 1 sample in 40 has a mean above 40 times the true one.
    return widest._replace(low=max(widest.low, widest.value / 40))


def mean_risk(dataset: Dataset, pool: list[int]) -> Estimate:
    """It has only an interval if the true mean may be several times that of these scenarios."""
    chances = dataset.of("risk", pool)[["chance", "low", "high"]]
    found = mean_chance(chances, independent=are_independent(dataset.experiment))
    return found if found.high <= _MOST_DOUBT * found.value else found._replace(value=math.nan)
