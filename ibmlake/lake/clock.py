"""The steps and the recorded times of a run. All times are in days."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ibmlake.numerics.jit.packing import Floats, Integers


@dataclass(frozen=True)
class Clock:
    dt: float
    duration: float
    record_every: float

    def step_of(self, time: float) -> int:
        return round(float(time / self.dt))

    @property
    def steps(self) -> int:
        return self.step_of(self.duration)

    @cached_property
    def times(self) -> Floats:
        """The recorded times."""
        count = math.ceil(self.duration / self.record_every * (1 - 1e-12))
        return np.append(self.tidy(np.arange(count) * self.record_every), self.duration)

    @cached_property
    def record_steps(self) -> Integers:
        return np.asarray(np.round(self.times / self.dt), dtype=np.int64)

    def tidy(self, times: ArrayLike) -> Floats:
        """Times without the round-off of a product: 0.3, and not 0.30000000000000004."""
        return np.asarray(times).round(min(11 - math.floor(math.log10(self.duration)), 300))
