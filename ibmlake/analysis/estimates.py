"""A number with its 95 % confidence interval, which is missing where too few lakes give none."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ibmlake.analysis.outcomes import wilson
from ibmlake.analysis.survival import first_half, kaplan_meier
from ibmlake.model.vector import Floats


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


def median(times: Floats) -> Estimate:
    """The median of times that are not censored, with the same interval as the table `waiting`."""
    curve = kaplan_meier(times, np.ones(len(times), dtype=bool))
    return Estimate(*(first_half(curve, column) for column in ("survival", "low", "high")))
