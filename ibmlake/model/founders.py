"""The distributions of the founders' inherited values, before clipping to the bounds."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ibmlake.model import heredity
from ibmlake.model.vector import Floats


@dataclass(frozen=True)
class Beta:
    low: float
    high: float
    a: float
    b: float

    @property
    def numbers(self) -> list[float]:
        """What `heredity.founding` draws from."""
        return [heredity.BETA, self.low, self.high, self.a, self.b]

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def mean(self) -> float:
        return self.low + (self.high - self.low) * self.a / (self.a + self.b)

    @property
    def sd(self) -> float:
        total = self.a + self.b
        return (self.high - self.low) * math.sqrt(self.a / total * self.b / total / (total + 1))

    def tails(self, z: Floats) -> tuple[Floats, Floats]:
        """The shares below and above z, each exact where it is small."""
        x = np.clip((z - self.low) / (self.high - self.low), 0, 1)
        return special.betainc(self.a, self.b, x), special.betainc(self.b, self.a, 1 - x)


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    @property
    def numbers(self) -> list[float]:
        return [heredity.NORMAL, self.mean, self.sd]

    @property
    def support(self) -> tuple[float, float]:
        return (-math.inf, math.inf) if self.sd else (self.mean, self.mean)

    def tails(self, z: Floats) -> tuple[Floats, Floats]:
        x = (z - self.mean) / self.sd
        return special.ndtr(x), special.ndtr(-x)


@dataclass(frozen=True)
class Measured:
    """Each founder takes one of these values, drawn with replacement.

    With `in_rows`, it takes the value at the same position for every trait that has rows.
    """

    values: tuple[float, ...]
    in_rows: bool = False

    @property
    def numbers(self) -> list[float]:
        return [
            heredity.ROWS if self.in_rows else heredity.MEASURED,
            len(self.values),
            *self.values,
        ]

    @property
    def support(self) -> tuple[float, float]:
        return min(self.values), max(self.values)

    @property
    def mean(self) -> float:
        return self.values[0] + float(np.mean(np.subtract(self.values, self.values[0])))

    @property
    def sd(self) -> float:
        return float(np.std(np.subtract(self.values, self.values[0])))


Founders = Beta | Normal | Measured


def clipped_mean(founders: Founders, low: float, high: float) -> float:
    """The expected value of a founder after clipping to the bounds."""
    first, last = founders.support
    if low <= first and last <= high:
        return founders.mean
    if isinstance(founders, Measured):
        return float(np.clip(founders.values, low, high).mean())
    centre = min(max(founders.mean, low), high)
    if founders.sd == 0:
        return centre
    # E[z] = centre + the integral of the upper tail above it - that of the lower tail below it.
    nodes, weights = special.roots_legendre(200)
    down = centre - max(low, min(centre, max(first, founders.mean - 40 * founders.sd)))
    up = min(high, max(centre, min(last, founders.mean + 40 * founders.sd))) - centre
    below = founders.tails(centre - down * (nodes + 1) / 2)[0]
    above = founders.tails(centre + up * (nodes + 1) / 2)[1]
    return centre + float(weights @ (up * above - down * below)) / 2
