"""A column of time, as days."""

import re
from datetime import date, datetime, timedelta

import numpy as np

from ibmlake.errors import InputError
from ibmlake.experiment.tables.cells import Column, key, plain, shown
from ibmlake.experiment.tables.dates import is_date, read_dates, sure_date
from ibmlake.experiment.tables.numbers import number_in, read_numbers
from ibmlake.model.vector import Floats

_DAY = timedelta(days=1)
_SERIAL_ZERO = datetime(1899, 12, 30)
_COMPACT_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d")


def read_days(
    column: Column,
    start: str | date | None,
    date_format: str | None,
    decimal: str | None,
    notes: list[str],
) -> tuple[Floats, str | None]:
    """The time of each row in days, and the date of time 0 if the column holds dates."""
    if date_format is None and all(_COMPACT_DATE.fullmatch(plain(cell)) for cell in column.cells):
        date_format = "%Y%m%d"
        notes.append(column.note("read the numbers as dates of the form yyyymmdd."))
    if date_format is not None or _holds_dates(column):
        return _since(column, read_dates(column, date_format, notes), start, notes)
    days = read_numbers(column, decimal, notes)
    name, low, high = key(column.name), days.min(), days.max()
    if re.match(r"year|yr|jahr|ann[éeo]|año|år", name) and low >= 1800 and high <= 2200:
        raise column.refusal_at(
            0, 'looks like a year, but numbers count as days. Give date_format = "%Y", or dates.'
        )
    if low >= 10_000 and high <= 80_000:
        if start is not None or re.search(r"dat(e|um|o)|fecha", name):
            notes.append(
                column.note("read the numbers as spreadsheet dates (43831 is 2020-01-01).")
            )
            dates = [_SERIAL_ZERO + timedelta(seconds=round(day * 86400)) for day in days.tolist()]
            return _since(column, dates, start, notes)
        notes.append(column.note("used as they are. If these are spreadsheet dates, give start."))
    elif start is not None:
        notes.append(column.note("holds days and not dates, so start has no effect."))
    return days, None


def _holds_dates(column: Column) -> bool:
    """Most cells decide, so that a refusal names the odd one."""
    sample = column.cells[:101]
    numbers = sum(number_in(cell) is not None for cell in sample)
    return numbers == 0 or sum(map(is_date, sample)) >= numbers


def _since(
    column: Column, dates: list[datetime], start: str | date | None, notes: list[str]
) -> tuple[Floats, str]:
    zoned = [each.tzinfo is not None for each in dates]
    if any(zoned) and not all(zoned):
        raise column.refusal_at(
            zoned.index(False),
            "has no time zone, but other cells do. Give all of them one, or none.",
        )
    zero = earliest = min(dates)
    if start is not None:
        given = sure_date(start.isoformat() if isinstance(start, date) else start)
        if given is None:
            raise InputError(
                column.note(f"start = {shown(str(start))} is not a clear date. ")
                + "Write it like 2020-03-31."
            )
        zero = given if given.tzinfo and earliest.tzinfo else given.replace(tzinfo=earliest.tzinfo)
    which = "the earliest date with a value" if start is None else "the given start"
    notes.append(column.note(f"time is in days since {plain(zero)}, {which}."))
    return np.array([(each - zero) / _DAY for each in dates]), plain(zero)
