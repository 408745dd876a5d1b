"""The columns of time, as days."""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError
from ibmlake.model.vector import Floats
from ibmlake.tables.cells import Cell, Column, key, plain, shown
from ibmlake.tables.dates import (
    COMPACT_DATE,
    SERIAL_NOTE,
    SERIALS,
    from_serial,
    is_date,
    read_dates,
    sure_date,
)
from ibmlake.tables.headings import TIME_PARTS, time_part, words
from ibmlake.tables.numbers import number_in, read_numbers
from ibmlake.tables.options import Options
from ibmlake.tables.resolution import note_coarse_dates, note_coarse_days
from ibmlake.tables.table import Table

_DAY = timedelta(days=1)
_CODES = {"year": "%Y", "month": "%m", "day": "%d", "daynum": "%j"}
_CODES |= {"hour": "%H", "minute": "%M", "second": "%S"}
_OTHER_UNIT = re.compile(r"\b(secs?|mins?|hrs|wks?|weeks?|woche|yrs)\b|\b[shy]$")
_IF_DAYS = 'If the numbers count days since time 0, give time_unit = "days".'


@dataclass(frozen=True)
class Times:
    """The time of each row in days, and the date of time 0 if it has one.

    `doubt` says why numbers that were taken as days may be something else.
    """

    column: Column
    days: Floats
    start: str | None = None
    doubt: str = ""


def read_times(table: Table, options: Options) -> Times:
    notes = table.notes
    column, options = _joined(table, options)
    if dates := _dates(column, options, notes) or _days_of_the_year(table, column, options):
        times = _since(column, dates, options, notes)
        note_coarse_dates(table, column, dates, options)
    else:
        times = _days(column, options, notes)
        note_coarse_days(table, column, times.days, options)
    return replace(times, days=times.days + options.shift) if options.shift else times


def in_months(table: Table, options: Options) -> NDArray[np.bool_]:
    """Which rows are dated in the chosen months."""
    column, options = _joined(table, options)
    dates = _dates(column, options, table.notes) or _days_of_the_year(table, column, options)
    if not dates and (zero := _start(column, options)):
        dates = _counted_from(zero, column, 86400, options, table.notes)
    if not dates:
        raise InputError(
            column.note("holds days and not dates, so months cannot choose among them. ")
            + "Give dates, or time_unit, or choose the rows with where."
        )
    keep = np.isin([each.month for each in dates], options.months)
    if not keep.any():
        raise InputError(
            column.note(f"no row with a value lies in months = {list(options.months)}. ")
            + f"Choose from {sorted({each.month for each in dates})}."
        )
    return keep


def _joined(table: Table, options: Options) -> tuple[Column, Options]:
    """The columns of time as one, and the options with any date_format that their names imply."""
    columns = [table.columns[name] for name in options.time]
    if len(columns) == 1:
        return columns[0], options
    if options.date_format is None:
        by_part = {time_part(column.name): column for column in columns}
        parts = [part for part in TIME_PARTS if part in by_part]
        if len(parts) == len(columns):
            columns = [by_part[part] for part in parts]
            if not {"year", "date"} & set(parts) and not is_date(columns[0].cells[0]):
                raise InputError(
                    columns[0].note("the columns in time give no year. Add that of the year.")
                )
            if "year" in parts and set(parts) <= _CODES.keys():
                codes = _CODES | ({} if "month" in parts else {"day": "%j"})
                codes |= {"year": "%y"} if len(_piece(columns[0].cells[0])) == 2 else {}
                options = replace(options, date_format=" ".join(codes[part] for part in parts))
        first = columns[0]
        if time_part(first.name) == "date" or is_date(first.cells[0]):
            dates = _dates(first, options, table.notes) or read_dates(first, None, table.notes)
            columns[0] = replace(first, cells=[each.date().isoformat() for each in dates], whole=())
            if parts[1:] and set(parts[1:]) <= {"hour", "minute", "second"}:
                clock = " ".join(_CODES[part] for part in parts[1:])
                options = replace(options, date_format=f"%Y-%m-%d {clock}")
    cells = [" ".join(map(_piece, row)) for row in zip(*(c.cells for c in columns), strict=True)]
    name = " + ".join(column.name for column in columns)
    return replace(columns[0], name=name, cells=cells, whole=cells), options


def _piece(cell: Cell) -> str:
    """A spreadsheet keeps a time of day on its day 0, and pandas writes the year 2021.0."""
    if isinstance(cell, datetime) and cell < datetime(1900, 1, 2, tzinfo=cell.tzinfo):
        return cell.time().isoformat()
    return re.sub(r"^(\d+)[.,]0+$|^1899-12-3[01][ T]", r"\1", plain(cell))


def _dates(column: Column, options: Options, notes: list[str]) -> list[datetime] | None:
    """The date in each cell, or None if the cells count days."""
    if options.time_unit and number_in(first := column.cells[0]) is None and is_date(first):
        raise column.refusal_at(0, "is a date, but time_unit is for numbers. Remove time_unit.")
    if options.time_unit == "days":
        return None
    if options.time_unit == "years":
        years = read_numbers(column, options.decimal, notes)
        for row in np.flatnonzero((years < 1000) | (years >= 9999))[:1].tolist():
            raise column.refusal_at(
                row, 'is no year such as 2010.5, as time_unit = "years" says. Correct one of them.'
            )
        return [_decimal_year(year) for year in years.tolist()]
    if options.time_unit == "seconds":
        start = _start(column, options)
        notes.append(column.note("read the numbers as Unix time, so the dates are in UTC."))
        zero = datetime(1970, 1, 1, tzinfo=UTC if start and start.tzinfo else None)
        return _counted_from(zero, column, 1, options, notes)
    date_format = options.date_format
    if date_format is None and all(COMPACT_DATE.fullmatch(plain(cell)) for cell in column.cells):
        date_format = "%Y%m%d"
        notes.append(column.note("read the numbers as dates of the form yyyymmdd."))
    if date_format is not None or _holds_dates(column):
        return read_dates(column, date_format, notes)
    needs_dates = options.start is not None or options.months
    if not needs_dates and not re.search(r"dat(e|um|o)|fecha", key(column.name)):
        return None
    days = read_numbers(column, options.decimal, notes)
    if not _could_be_serial(days):
        return None
    notes.append(column.note(f"{SERIAL_NOTE} {_IF_DAYS}"))
    return [from_serial(day) for day in days.tolist()]


def _days_of_the_year(table: Table, column: Column, options: Options) -> list[datetime] | None:
    """Their dates, if the column is named so and there is a calendar.

    With a `shift`, the user has already placed them.
    """
    if time_part(column.heading) != "daynum" or options.time_unit or options.shift is not None:
        return None
    start, years = _start(column, options), table.companions.get("year")
    days = read_numbers(column, options.decimal, table.notes)
    may_count_from_start = years is None and re.search("day.?n", key(column.heading))
    if start is None or may_count_from_start or days.min() < 1 or days.max() >= 367:
        return None
    if years is None and (dated := table.companions.get("date")):
        raise column.refusal_at(0, f'gives no year. Give time = "{dated.name}". {_IF_DAYS}')
    dates = []
    for row, day in enumerate(days.tolist()):
        year = (number_in(years.cells[row]) or 0) if years else start.year
        if years and not (1000 <= year < 9999 and day < 366 + calendar.isleap(int(year))):
            problem = f"is no year, such as 2020, that has a day {day:g}. Correct it. {_IF_DAYS}"
            raise years.refusal_at(row, problem)
        dates.append(datetime(int(year), 1, 1) + (day - 1) * _DAY)
    which = f"in {shown(years.name)}" if years else f"of start, {start.year}"
    table.notes.append(column.note(f"read the numbers as days of the year {which}. {_IF_DAYS}"))
    return dates


def _could_be_serial(days: Floats) -> bool:
    return bool(days.min() >= SERIALS[0] and days.max() <= SERIALS[1])


def _decimal_year(year: float) -> datetime:
    length = 86400 * (365 + calendar.isleap(int(year)))
    return datetime(int(year), 1, 1) + timedelta(seconds=round(year % 1 * length))


def _counted_from(
    zero: datetime, column: Column, seconds: float, options: Options, notes: list[str]
) -> list[datetime]:
    numbers = read_numbers(column, options.decimal, notes)
    try:
        return [zero + timedelta(seconds=seconds * number) for number in numbers.tolist()]
    except OverflowError:
        raise column.refusal_at(
            int(np.abs(numbers).argmax()),
            "lies outside the years 1 to 9999. Check time_unit. Milliseconds cannot be read.",
        ) from None


def _holds_dates(column: Column) -> bool:
    """Most cells decide, so that a refusal names the odd one."""
    sample = column.cells[:101]
    numbers = sum(number_in(cell) is not None for cell in sample)
    return numbers == 0 or sum(map(is_date, sample)) >= numbers


def _days(column: Column, options: Options, notes: list[str]) -> Times:
    days = read_numbers(column, options.decimal, notes)
    if options.time_unit:
        start = _start(column, options)
        return Times(column, days, plain(start) if start else None)
    name, low, high = key(column.name), days.min(), days.max()
    part, heading = time_part(column.heading), words(column.heading)
    longer_or_shorter = {"year", "month", "hour", "minute", "second"} & {*map(time_part, heading)}
    doubt = ""
    if low >= 1800 and high <= 2200:
        if part == "year" or re.match(r"year|yr|jahr|ann[éeo]|año|år", name):
            raise column.refusal_at(
                0,
                'looks like a year, but numbers count as days. Give time_unit = "years" or '
                'date_format = "%Y", or list the columns of year, month and day in time.',
            )
        doubt = 'If these are years, give time_unit = "years".'
    elif low >= 1e8:
        doubt = 'If these are Unix times, give time_unit = "seconds".'
    elif part == "daynum":
        if options.shift is None:
            doubt = "To read them as days of the year, from 1, give start and a column of years."
    elif longer_or_shorter or _OTHER_UNIT.search(" ".join(heading)):
        doubt = "The column's name suggests another unit: convert it to days, or see time_unit."
    elif _could_be_serial(days):
        doubt = "If these are spreadsheet dates, give start."
    elif part == "date":
        doubt = 'If these are dates, give their form, as in date_format = "%y%m%d".'
    if doubt:
        notes.append(column.note(f'took the numbers as days, as time_unit = "days" would. {doubt}'))
    elif options.start is not None and not options.start_from:
        notes.append(column.note("holds days and not dates, so start has no effect."))
    return Times(column, days, doubt=doubt)


def _start(column: Column, options: Options) -> datetime | None:
    if (start := options.start) is None:
        return None
    if given := sure_date(start.isoformat() if isinstance(start, date) else start):
        return given
    raise InputError(
        column.note(f"start = {shown(str(start))} is not a clear date. Write it like 2020-03-31.")
    )


def _since(column: Column, dates: list[datetime], options: Options, notes: list[str]) -> Times:
    zoned = [each.tzinfo is not None for each in dates]
    if any(zoned) and not all(zoned):
        raise column.refusal_at(
            zoned.index(False),
            "has no time zone, but other cells do. Give all of them one, or none.",
        )
    zero = earliest = min(dates)
    if given := _start(column, options):
        zero = given if given.tzinfo and earliest.tzinfo else given.replace(tzinfo=earliest.tzinfo)
    which = (options.start_from or "the given start") if given else "the earliest date with a value"
    added = f" Then shift added {options.shift:g} days." if options.shift else ""
    notes.append(column.note(f"time is in days since {plain(zero)}, {which}.{added}"))
    return Times(column, np.array([(each - zero) / _DAY for each in dates]), plain(zero))
