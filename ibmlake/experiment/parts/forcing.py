"""The curves that the entries of [forcing] describe, and the entries of [noise]."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from ibmlake.errors import InputError
from ibmlake.experiment import limits
from ibmlake.experiment.keys import DAYS_IN_A_YEAR, SEASON, YEAR
from ibmlake.experiment.keys.dotted import below
from ibmlake.experiment.parts import calendar
from ibmlake.lake.curves import Curve, DayOfYear, Season
from ibmlake.lake.events import Noise
from ibmlake.model import weather
from ibmlake.model.vector import Floats


def curve_of(options: Mapping[str, Any], duration: float, start: date | None = None) -> Curve:
    """The curve of one entry of [forcing]: points, which may repeat, a season or a ramp."""
    if "mean" in options:
        period = calendar.mean_days(options.get("period", SEASON["period"].default), start)
        return _season(duration, **{**options, "period": period})
    if "repeat" in options:
        return _repeating(options["points"], options["repeat"], duration, start)
    if "points" in options:
        return Curve(options["points"][:, 0].copy(), options["points"][:, 1].copy())
    first, last, begin = options["from"], options["to"], options.get("delay", 0.0)
    if options["rate"] == 0 or first == last:
        return Curve(np.array([begin]), np.array([first]))
    end = begin + min(abs(last - first) / options["rate"], 1e300)
    return Curve(np.array([begin, end]), np.array([first, last]))


def noises_of(settings: Mapping[str, Any]) -> dict[str, Noise]:
    noises, given = {}, below(settings, "noise")
    for key in dict.fromkeys(name.rpartition(".")[0] for name in given):
        sd, time = given.get(f"{key}.sd"), given.get(f"{key}.correlation_time")
        if sd is None or time is None:
            raise InputError(
                f"noise.{key} needs sd and correlation_time, such as {{ sd = 0.25, "
                "correlation_time = 30 }. A correlation_time of 0 makes each day independent."
            )
        noises[key] = Noise(weather.noise_number(key), sd, weather.memory_of(time))
    return noises


def day_of_year(duration: float, start: date | None) -> DayOfYear:
    """With a start, leap years have 366 days."""
    limits.require(duration / DAYS_IN_A_YEAR, limits.REPEATS, "years", "Shorten the duration.")
    years = np.arange(int(duration / DAYS_IN_A_YEAR) + 3)
    new_years = calendar.years_later(start, -calendar.day_of_year(start), years)
    ends = np.column_stack([np.zeros(len(years) - 1), np.diff(new_years)])
    return DayOfYear(np.repeat(new_years, 2)[1:-1], ends.ravel())


def _repeating(points: Floats, period: float | str, duration: float, start: date | None) -> Curve:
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
    return Curve(np.maximum.accumulate(times), values)  # in order despite round-off


def _season(
    duration: float,
    mean: float,
    amplitude: float,
    period: float,
    peak: float = SEASON["peak"].default,
) -> Season:
    limits.require(duration / period, limits.REPEATS, "periods of a season", "Raise period.")
    quarters = np.arange(-4, 4 * int(duration / period) + 6)
    values = mean + amplitude * np.array([1, 0, -1, 0])[quarters % 4]
    peak %= period
    return Season(peak + quarters * (period / 4), values, mean, amplitude, period, peak)
