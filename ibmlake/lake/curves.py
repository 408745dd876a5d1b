"""Parameters that change with time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibmlake.numerics.jit.packing import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Linear between its points, and level beyond them. A time that stands twice is a jump."""

    times: Floats
    values: Floats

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


@dataclass(frozen=True, eq=False)
class DayOfYear(Curve):
    """Rises by one a day, and is 0 again at each new year. A step has the day of its middle."""

    def means(self, edges: Floats) -> Floats:
        return np.asarray(self.at((edges[:-1] + edges[1:]) / 2))
