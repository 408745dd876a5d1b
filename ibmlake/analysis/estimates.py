"""A number with its 95 % confidence interval, which is missing where too few lakes give none."""

import math
from typing import NamedTuple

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
        """The same without its sign."""
        return self if self.value >= 0 else Estimate(-self.value, -self.high, -self.low)


def share(count: float, lakes: float) -> Estimate:
    return Estimate(count / lakes, *wilson(count, lakes))


def with_error(value: float, se: float, lakes: float, among: int = 1) -> Estimate:
    """With a t interval. For the largest `among` several, it is widened after Bonferroni."""
    half = se * special.stdtrit(lakes - 1, 1 - 0.025 / among) if lakes > 1 else math.nan
    return Estimate(float(value), float(value - half), float(value + half))


def mean(values: Floats, among: int = 1) -> Estimate:
    se = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return with_error(values.mean(), se, len(values), among)


def median(times: Floats) -> Estimate:
    """As in the table `waiting`, where every lake has had the event."""
    curve = kaplan_meier(times, np.ones(len(times), dtype=bool))
    return Estimate(*(first_half(curve, column) for column in ("survival", "low", "high")))
