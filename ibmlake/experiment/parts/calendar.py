"""Dates. The settings hold every time in days, and `start` says which date is time 0."""

import re
import reprlib
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ibmlake.errors import InputError
from ibmlake.experiment.keys import DAYS_IN_A_YEAR, YEAR
from ibmlake.experiment.keys.dotted import Settings, is_listed

START, DATE = "start", "date"  # the key, and the column beside `time`

# The keys that name a moment of the run, and not a length of time. Also when swept or sampled.
_MOMENT = re.compile(
    r"(sweep\.|\w+\.ranges\.)?"
    r"(duration|window|calibration\.until|events\.\d+\.time|forcing\..+\.(?:delay|peak))"
    r"(\.from|\.to)?"
)
_POINTS = re.compile(r"(forcing|observations)\..+\.points")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ].+)?")
_DAY = timedelta(days=1)
LEAP_CYCLE = 1461.0  # days in four years, after which the dates repeat
_COMMON_YEAR = date(2001, 1, 1)

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


@cache
def is_moment(key: str) -> bool:
    return _MOMENT.fullmatch(key) is not None


def take_dates(settings: Settings) -> None:
    """Check `start`, and turn every date among the settings into days since then."""
    if START in settings:
        if (start := _as_date(START, settings[START])) is None:
            raise InputError(
                f"start = {reprlib.repr(settings[START])} is not a date. "
                "Give the year, month and day, as in start = 2001-05-31."
            )
        settings[START] = _shortest(start)
    for key, value in settings.items():
        settings[key] = in_days(key, value, settings.get(START))


def in_days(key: str, value: Any, start: date | None) -> Any:
    """The value of a key, with days in place of any dates that stand for times."""
    if is_moment(key):
        if is_listed(value) and not hasattr(value, "columns"):
            return [_days(key, part, start) for part in value]
        return _days(key, value, start)
    of_objects = isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(
        object
    )
    if of_objects and not isinstance(value, pd.Series) and _POINTS.fullmatch(key):
        return [
            [_days(key, point[0], start, early=True), *point[1:]]
            if isinstance(point, list | tuple | np.ndarray) and len(point)
            else point
            for point in value
        ]
    return value


def dates(start: date, days: ArrayLike) -> NDArray[np.datetime64]:
    """The date at each of these times, to the second."""
    seconds = np.round(np.asarray(days, dtype=float) * 86_400).astype("timedelta64[s]")
    found: NDArray[np.datetime64] = np.datetime64(start, "us") + seconds
    return found


def months(start: date | None, days: ArrayLike) -> NDArray[np.int64]:
    """The month at each time, from 1. Without a start, years of 365 days begin at time 0."""
    if start is None:
        start, days = _COMMON_YEAR, np.asarray(days) % DAYS_IN_A_YEAR
    return dates(start, days).astype("datetime64[M]").astype(np.int64) % 12 + 1


def day_of_year(start: date | None) -> float:
    """That of time 0, counted from 0 at the start of 1 January."""
    return (_with_time(start) - datetime(start.year, 1, 1)) / _DAY if start else 0.0


def years_later(start: date | None, days: ArrayLike, years: ArrayLike) -> NDArray[np.float64]:
    """The times of the same dates in other years. In a common year, 29 February is 1 March."""
    days, years = np.asarray(days, dtype=float), np.asarray(years, dtype=np.int64)
    if start is None:
        return np.asarray(days + DAYS_IN_A_YEAR * years)
    month = dates(start, days).astype("datetime64[M]")
    later = month + (12 * years).astype("timedelta64[M]")
    return np.asarray(days + (later.astype("datetime64[D]") - month).astype(np.int64))


def mean_days(period: float | str, start: date | None) -> float:
    """The mean length of a period, which is a number of days or a year."""
    if period != YEAR:
        return float(period)
    return LEAP_CYCLE / 4 if start else DAYS_IN_A_YEAR


def days_up_to(end: float, period: float | str, start: date | None) -> float:
    """The length of the period that ends at this time."""
    if period != YEAR:
        return float(period)
    return float(round(end - float(years_later(start, end, -1))))


def spelled(start: date, days: float) -> str:
    """Such as 2001-05-31, with the time of day unless that is midnight."""
    return (
        str(dates(start, days).astype("datetime64[s]")).replace("T", " ").removesuffix(" 00:00:00")
    )


def require_room(start: date, duration: float) -> None:
    if duration > (date.max - date(start.year, start.month, start.day)).days - 1:
        raise InputError(
            f"From start = {start}, a run of {duration:,.12g} days passes the year 9999, where "
            "the calendar ends. Shorten duration, or remove start."
        )


def _days(key: str, value: Any, start: date | None, *, early: bool = False) -> Any:
    """Anything but a date stays as it is. Only an `early` one may lie before the start."""
    if (moment := _as_date(key, value)) is None:
        return value
    if start is None:
        raise InputError(
            f"{key} has the date {_shortest(moment)}, but the experiment has no calendar. Give the "
            "date of time 0 above the first [table], as in start = 2001-01-01."
        )
    days = (moment - _with_time(start)) / _DAY
    if days < 0 and not early:
        raise InputError(
            f"{key} has the date {_shortest(moment)}, which lies before start = {start}. "
            "Change one of the two."
        )
    return days


def _as_date(key: str, value: Any) -> datetime | None:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    elif isinstance(value, str) and _ISO.fullmatch(value):
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
        if isinstance(value, str):
            raise InputError(f"{key} = {value!r} is not a possible date. Write it like 2001-05-31.")
    if not isinstance(value, date) or value is pd.NaT:
        return None
    if isinstance(value, datetime) and value.tzinfo:
        raise InputError(f"{key} = {value} has a time zone. Give the lake's own time, without one.")
    return _with_time(value)


def _with_time(day: date) -> datetime:
    return datetime.combine(day, day.time() if isinstance(day, datetime) else time())


def _shortest(moment: datetime) -> date:
    return moment.date() if moment.time() == time() else moment
