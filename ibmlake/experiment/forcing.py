"""Parameters that change with time."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from ibmlake.experiment import calendar, limits
from ibmlake.experiment.keys import SEASON, YEAR
from ibmlake.model.vector import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Linear between its points, and level beyond them. A time that stands twice is a jump."""

    times: Floats
    values: Floats

    @classmethod
    def of(cls, options: Mapping[str, Any], duration: float, start: date | None = None) -> "Curve":
        """The curve of one entry of [forcing]: points, which may repeat, a season or a ramp."""
        if "mean" in options:
            period = calendar.mean_days(options.get("period", SEASON["period"].default), start)
            return Season.within(duration, **{**options, "period": period})
        if "repeat" in options:
            return cls.of_repeats(options["points"], options["repeat"], duration, start)
        if "points" in options:
            return cls(options["points"][:, 0].copy(), options["points"][:, 1].copy())
        first, last, begin = options["from"], options["to"], options.get("delay", 0.0)
        if options["rate"] == 0 or first == last:
            return cls(np.array([begin]), np.array([first]))
        end = begin + min(abs(last - first) / options["rate"], 1e300)
        return cls(np.array([begin, end]), np.array([first, last]))

    @classmethod
    def of_repeats(
        cls, points: Floats, period: float | str, duration: float, start: date | None
    ) -> "Curve":
        """Points within one period repeat at all times. Of more, the last period goes on."""
        first, last = points[[0, -1], 0]
        length = calendar.days_up_to(last, period, start)
        is_longer = last - first > length
        once, cycle = np.split(points, [np.sum(points[:, 0] <= last - length) if is_longer else 0])
        mean = calendar.mean_days(period, start)
        spare = 1 if period == YEAR and start else 0  # because years differ from their mean
        begin = 0 if is_longer else -first // mean - spare
        counts = np.arange(begin, max(begin, (duration - last) // mean) + 3 + spare)[:, None]
        if period == YEAR:
            repeated = calendar.years_later(start, cycle[:, 0], counts)
        else:
            repeated = mean * counts + cycle[:, 0]
        times = np.r_[once[:, 0], repeated.ravel()]
        values = np.r_[once[:, 1], np.tile(cycle[:, 1], len(counts))]
        return cls(np.maximum.accumulate(times), values)  # in order despite round-off

    @classmethod
    def of_jumps(cls, first: float, jumps: Mapping[float, float]) -> "Curve":
        """A value that is set anew at certain times."""
        times = sorted(jumps)
        levels = [first, *(jumps[time] for time in times)]
        return cls(np.repeat(times, 2), np.repeat(levels, 2)[1:-1])

    def at(self, times: Any) -> Any:
        """The value at these times. At a jump it is the new one."""
        return np.interp(times, self.times, self.values)

    def slope(self, time: float) -> float:
        """The change per day just after `time`."""
        after = int(np.searchsorted(self.times, time, side="right"))
        if after in (0, len(self.times)):
            return 0.0
        rise = self.values[after] - self.values[after - 1]
        return float(rise / (self.times[after] - self.times[after - 1]))

    def means(self, edges: Floats) -> Floats:
        """The exact mean between each edge and the next."""
        inside = self.times[(self.times > edges[0]) & (self.times < edges[-1])]
        cuts = np.union1d(edges, inside)
        step = np.searchsorted(edges, cuts[:-1], side="right") - 1
        weights = np.diff(cuts) / np.diff(edges)[step]
        return np.bincount(step, weights * self.at((cuts[:-1] + cuts[1:]) / 2)).astype(float)

    def outline(self, duration: float) -> tuple[Floats, Floats]:
        """The points between which straight lines draw its course in a run."""
        inside = (self.times > 0) & (self.times < duration)
        values = np.r_[self.at(0), self.values[inside], self.at(duration)]
        return np.r_[0, self.times[inside], duration], values

    def extremes(self, duration: float) -> tuple[float, float]:
        """The lowest and highest value that a run meets."""
        inside = self.values[(self.times >= 0) & (self.times <= duration)]
        met = np.concatenate([inside, self.at([0.0, duration])])
        return float(met.min()), float(met.max())


@dataclass(frozen=True, eq=False)
class Season(Curve):
    """mean + amplitude cos(2 pi (t - peak)/period). Its points are its turns and midpoints."""

    mean: float
    amplitude: float
    period: float
    peak: float

    @classmethod
    def within(
        cls,
        duration: float,
        mean: float,
        amplitude: float,
        period: float,
        peak: float = SEASON["peak"].default,
    ) -> "Season":
        limits.require(duration / period, limits.REPEATS, "periods of a season", "Raise period.")
        quarters = np.arange(-4, 4 * int(duration / period) + 6)
        values = mean + amplitude * np.array([1, 0, -1, 0])[quarters % 4]
        peak %= period
        return cls(peak + quarters * (period / 4), values, mean, amplitude, period, peak)

    @property
    def frequency(self) -> float:
        return 2 * np.pi / self.period

    def phase(self, times: Any) -> Any:
        return self.frequency * (np.asarray(times) - self.peak)

    def at(self, times: Any) -> Any:
        return self.mean + self.amplitude * np.cos(self.phase(times))

    def means(self, edges: Floats) -> Floats:
        middles, left = (edges[:-1] + edges[1:]) / 2, np.sinc(np.diff(edges) / self.period)
        return np.asarray(self.mean + self.amplitude * left * np.cos(self.phase(middles)))

    def outline(self, duration: float) -> tuple[Floats, Floats]:
        times = np.linspace(0, duration, min(8 * len(self.times), 20_000))
        return times, self.at(times)
