"""What a calibration is to fit: its unknowns with their priors, and the observations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ibmlake.experiment.design.sweep import parse_ranges
from ibmlake.experiment.keys import is_on_the_grid
from ibmlake.experiment.keys.dotted import Settings, below
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.parts.observed import Observed, observed_series
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import WHOLE
from ibmlake.model.vector import Flags, Floats

RANGES = "calibration.ranges"
_SD_RANGE = 0.001, 3.0  # of a lognormal error; for a normal one, times the largest observation


@dataclass(frozen=True)
class Prior:
    """Even over a range or its logarithm. A count or an event's time keeps to whole `steps`."""

    low: float
    high: float
    is_log: bool = False
    step: float = 0.0

    def values(self, shares: Floats) -> Floats:
        """The values below which these shares of the prior lie."""
        first, last = self._ends
        values: Floats = first + shares * (last - first)
        values = np.exp(values) if self.is_log else values
        if not self.step:
            return values.clip(self.low, self.high)
        values = self.step * np.round(values / self.step).clip(*self.steps)
        return np.asarray(values.round(11))

    def shares(self, values: Floats) -> Floats:
        first, last = self._ends
        return np.asarray(((np.log(values) if self.is_log else values) - first) / (last - first))

    @property
    def steps(self) -> tuple[int, int]:
        """The first and the last whole number of steps within the range."""
        return math.ceil(self.low / self.step - 1e-9), math.floor(self.high / self.step + 1e-9)

    @property
    def _ends(self) -> Floats:
        ends = self.step * np.add(self.steps, (-0.5, 0.5)) if self.step else (self.low, self.high)
        return np.log(ends) if self.is_log else np.array(ends)


@dataclass(frozen=True, eq=False)
class Calibration:
    """That of one treatment. A draw is a row of values, one for each of the `priors`."""

    treatment: Treatment

    @cached_property
    def keys(self) -> dict[str, Prior]:
        """The keys of the lake that are fitted."""
        ranges = parse_ranges(below(self.treatment.given, RANGES), RANGES)
        return {
            key: Prior(low, high, scale == "log", self._step(key))
            for key, (low, high, scale) in ranges.items()
        }

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """Those of the keys, and then of each sd that is not given."""
        found = dict(self.keys)
        for series in self.fitted:
            if series.sd is None:
                size = 1.0 if series.is_lognormal else float(abs(series.values).max(initial=0))
                low, high = (end * (size or 1.0) for end in _SD_RANGE)
                found[series.sd_key] = Prior(low, high, is_log=True)
        return found

    @cached_property
    def observed(self) -> list[Observed]:
        """The observations that lie within the run."""
        end = self.treatment["duration"]
        return [s.only((s.at >= 0) & (s.at <= end)) for s in observed_series(self.treatment)]

    @cached_property
    def fitted(self) -> list[Observed]:
        """The same without those that are held back."""
        return [series.only(self.is_fitted(series.at)) for series in self.observed]

    def is_fitted(self, times: Floats) -> Flags:
        until = self.treatment["calibration.until"]
        return times <= (math.inf if until is None else until)

    def draws_at(self, shares: Floats) -> Floats:
        """From points in the unit cube, on which the prior is even. The sds may be left out."""
        columns = zip(self.priors.values(), shares.T, strict=False)
        return np.column_stack([prior.values(column) for prior, column in columns])

    def sds(self, draw: Floats) -> Floats:
        """That of each series' error."""
        estimated = iter(draw[len(self.keys) :])
        return np.array([series.sd or next(estimated) for series in self.fitted])

    def lake(self, draw: Floats, changes: Mapping[str, Any] | None = None) -> Treatment:
        """The treatment with the values of this draw."""
        values: Settings = dict(zip(self.keys, draw.tolist(), strict=False))
        values |= {key: round(values[key]) for key in self.counts}
        return replace(self.treatment, swept={**self.treatment.swept, **values, **(changes or {})})

    @cached_property
    def counts(self) -> list[str]:
        """The keys that are whole numbers."""
        return [key for key in self.keys if self.keys[key].step and not is_on_the_grid(key)]

    def _step(self, key: str) -> float:
        if is_on_the_grid(key):
            return float(self.treatment["dt"])
        return float(declaration(key, self.treatment.models).form is WHOLE)
