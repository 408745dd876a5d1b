"""A number with its 95 % confidence interval, which is missing where too few lakes give none."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ibmlake.analysis.ensemble.outcomes import wilson
from ibmlake.analysis.ensemble.survival import first_half, kaplan_meier
from ibmlake.model.vector import Floats

STEADY_ERROR = 0.2  # the largest standard error, as a share of the mean, of a steady mean
_MOST_VARIATION = 5.0  # the largest sd, as a multiple of the mean, of the values behind it


class Estimate(NamedTuple):
    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def is_clear(self) -> bool:
        """Whether the interval leaves out 0."""
        return self.low > 0 or self.high < 0

    @property
    def size(self) -> "Estimate":
        """This estimate without its sign."""
        return self if self.value >= 0 else Estimate(-self.value, -self.high, -self.low)

    def within(self, lowest: float, highest: float = math.inf) -> "Estimate":
        """Without the part of its interval that is impossible, as below 0 for a count."""
        return Estimate(self.value, *np.clip([self.low, self.high], lowest, highest).tolist())


def share(count: float, lakes: float) -> Estimate:
    return Estimate(count / lakes, *wilson(count, lakes))


def t_quantile(lakes: Any, among: int = 1) -> Any:
    """Half a 95 % interval in standard errors, for one `among` so many (Bonferroni)."""
    return special.stdtrit(lakes - 1, 1 - 0.025 / among)


def with_error(value: float, se: float, lakes: float, among: int = 1) -> Estimate:
    """An estimate with the t interval that follows from its standard error.

    If it was picked as the largest `among` several, the interval is widened after Bonferroni.
    """
    half = se * t_quantile(lakes, among) if lakes > 1 else math.nan
    return Estimate(float(value), float(value - half), float(value + half))


def mean(values: Floats, among: int = 1) -> Estimate:
    se = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return with_error(values.mean(), se, len(values), among)


def variation(values: Floats) -> float:
    """The sd over the mean, of values that cannot be negative. It is infinite if all are 0."""
    return (
        float(values.std(ddof=1) / values.mean()) if len(values) > 1 and values.any() else math.inf
    )


def is_steady(values: Floats, error: float = STEADY_ERROR) -> bool:
    """Whether many of these values carry their mean.

    If only a few do, larger ones are probably still to come, and no interval can allow for them.
    """
    return variation(values) <= min(error * math.sqrt(len(values)), _MOST_VARIATION)


def skewed_mean(values: Floats) -> Estimate:
    """The mean of values with a long upper tail, such as small chances. They must be `is_steady`.

    It has a t interval on a log scale. A sample that lacks the rare large values has too small a
    mean and too small an sd, so the upper end allows for two more values like the largest.
    """
    value, _, high = mean(values)
    factor = math.exp(high / value - 1)
    missed = 2 * float(values.max() - value) / len(values)
    return Estimate(value, value / factor, (value + missed) * factor)


def median(times: Floats) -> Estimate:
    """The median of times that are not censored, with the same interval as the table `waiting`."""
    curve = kaplan_meier(times, np.ones(len(times), dtype=bool))
    return Estimate(*(first_half(curve, column) for column in ("survival", "low", "high")))
