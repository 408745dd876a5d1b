"""Dates or years on an axis whose values are days since the start."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, MaxNLocator

from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import DAYS_IN_A_YEAR
from ibmlake.experiment.parts.calendar import dates
from ibmlake.model.vector import Floats
from ibmlake.report.words import labels

# NumPy's units of time, each with about its length in days and the multiples that ticks may take.
_STEPS = {
    "m": (1 / 1440, (1, 5, 15, 30)),
    "h": (1 / 24, (1, 3, 6, 12)),
    "D": (1.0, (1, 2, 4, 7, 14)),
    "M": (30.4, (1, 2, 3, 6)),
    "Y": (365.25, (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)),
}


def time_label(experiment: Experiment, panels: Iterable[Axes]) -> str:
    """The label for panels that run along time. With a calendar, their ticks become dates."""
    if experiment.counts_in_years:
        for axes in panels:
            axes.xaxis.set_major_locator(_Years(4, steps=[1, 2, 5, 10]))
            axes.xaxis.set_major_formatter(lambda days, _: f"{days / DAYS_IN_A_YEAR:g}")
        return "Time (years)"
    if experiment["start"] is None:
        return labels.TIME
    for axes in panels:
        show_dates(axes.xaxis, experiment["start"])
    return "Date"


def show_dates(axis: Axis, start: date) -> None:
    axis.set_major_locator(_Ticks(start))
    axis.set_major_formatter(_Dates(start))


class _Years(MaxNLocator):
    """Places ticks at round numbers of years."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        years = super().tick_values(vmin / DAYS_IN_A_YEAR, vmax / DAYS_IN_A_YEAR)
        return np.asarray(years) * DAYS_IN_A_YEAR


class _Ticks(MaxNLocator):
    """Places ticks at whole years, months, days or hours. It is thinned as any MaxNLocator is."""

    def __init__(self, start: date) -> None:
        self.start, self.most = start, 4
        super().__init__(self.most)

    def set_params(self, **options: Any) -> None:
        self.most = options.get("nbins", self.most)
        super().set_params(**options)

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """The closest ticks that are few enough, but never fewer than two."""
        low, high = sorted((vmin, vmax))
        closer = np.array([low, high])
        for unit, (length, multiples) in _STEPS.items():
            for step in [step for step in multiples if (high - low) / (step * length) < 30]:
                ticks = self._every(step, unit, low, high)
                if len(ticks) <= self.most + 1:
                    return ticks if len(ticks) > 1 else closer
                closer = ticks
        return closer

    def _every(self, step: int, unit: str, low: float, high: float) -> Floats:
        first, last = dates(self.start, [low, high]).astype(f"datetime64[{unit}]").astype(np.int64)
        zero = -1970 if unit == "Y" else 0  # NumPy counts years from 1970
        counts = np.arange(first - (first - zero) % step, last + 1, step)
        moments = counts.astype(f"datetime64[{unit}]").astype("datetime64[us]")
        days: Floats = (moments - np.datetime64(self.start, "us")) / np.timedelta64(1, "D")
        return days[(days >= low) & (days <= high)]


class _Dates(Formatter):
    """Labels ticks as 2001, 2001-05 or 2001-05-31, whichever is the shortest that is exact."""

    def __init__(self, start: date) -> None:
        self.start = start

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        moments = dates(self.start, values)
        forms = (moments.astype(f"datetime64[{unit}]") for unit in "YMD")
        short = next((f for f in forms if (f == moments).all()), moments.astype("datetime64[m]"))
        return [str(moment).replace("T", "\n") for moment in short]
