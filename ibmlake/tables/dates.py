"""Dates in their usual spellings. The order of day and month must show in the column itself."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from ibmlake.errors import InputError
from ibmlake.tables.cells import Cell, Column, plain, shown, unaccented
from ibmlake.tables.numbers import number_in

# English, German, French, Spanish, Portuguese, Italian, Dutch and Scandinavian, without accents.
_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, 10)
    if name[:length] != "jui"  # juin or juillet
}
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:.*)?")
COMPACT_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
SERIALS = 10_000, 80_000
SERIAL_NOTE = "read the numbers as spreadsheet dates (43831 is 2020-01-01)."
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)? ?"
    r"(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
# One name, such as CST, serves several zones, so it gives no offset.
_ZONE_NAME = re.compile(r"(?:(?<=:\d\d)|(?<=\d [AP]M)) \(?(?!UTC|GMT|[AP]M)([A-Z]{2,5})\)?$")
_ORNAMENT = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b( of)?| de\b"
)
_WORD = re.compile(r"([A-Za-z]{3,})\.?")
_PART = r"(\d{1,4}(?!\d)|[a-z]{3,10}(?![a-z]))"
_DATE = re.compile(rf"[,. ]*{_PART}[-/., 年]*{_PART}[-/., 月]*{_PART}[.日]?")


def read_dates(column: Column, date_format: str | None, notes: list[str]) -> list[datetime]:
    """The date, with any time of day, in each cell."""
    texts = (cell for cell in column.cells if isinstance(cell, str) and not cell[-1:].isdigit())
    if zones := {match[1] for text in texts if (match := _ZONE_NAME.search(plain(text)))}:
        names = " and ".join(sorted(zones))
        notes.append(column.note(f"took the times in {names} as the lake's own, as they stand."))
    if date_format is not None:
        return _formatted(column, date_format)
    known = {cell: _iso(cell) for cell in column.cells}
    spelled = {cell: _readings(cell) for cell, date in known.items() if date is None}
    for cell in [cell for cell, readings in spelled.items() if not readings]:
        if date := _numbered(cell, column, notes):
            known[cell] = date
            del spelled[cell]
    orders = _orders(column, spelled, notes) if spelled else []
    return [known[cell] or spelled[cell][orders[0]] for cell in column.cells]


def from_serial(days: float) -> datetime:
    return datetime(1899, 12, 30) + timedelta(seconds=round(days * 86400))


def _numbered(cell: Cell, column: Column, notes: list[str]) -> datetime | None:
    """A number where a date is expected: 20200331, or a date that lost its format."""
    if COMPACT_DATE.fullmatch(plain(cell)):
        return _parsed(plain(cell), "%Y%m%d")
    if (days := number_in(cell)) is None or not SERIALS[0] <= days <= SERIALS[1]:
        return None
    if (note := column.note(SERIAL_NOTE)) not in notes:
        notes.append(note)
    return from_serial(days)


def sure_date(cell: Cell) -> datetime | None:
    """The date, if there is only one way to read it."""
    dates = {date} if (date := _iso(cell)) else set(_readings(cell).values())
    return dates.pop() if len(dates) == 1 else None


def is_date(cell: Cell) -> bool:
    return bool(_iso(cell) or _readings(cell))


def _iso(cell: Cell) -> datetime | None:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, str) and _ISO.fullmatch(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    return None


def _without_zone_name(cell: Cell) -> str:
    return _ZONE_NAME.sub("", plain(cell))


def _readings(cell: Cell) -> dict[str, datetime]:
    """The date under each order of day, month and year that makes it one."""
    text = unaccented(_without_zone_name(cell)).lower()
    clock = _CLOCK.search(text)
    match = _DATE.fullmatch(_ORNAMENT.sub("", text[: clock.start()] if clock else text))
    if not match:
        return {}
    parts = match.groups()
    readings = {}
    for order in _ORDERS:
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        # Nobody puts a short year first in 04.03.20 or 04-Mar-20.
        short_first = order == "ymd" and len(year) == 2 and ("." in match[0] or month.isalpha())
        if len(year) in (2, 4) and len(day) <= 2 and not short_first:
            with suppress(ValueError, OverflowError):
                century = 0 if len(year) == 4 else 1900 if int(year) >= 50 else 2000
                date = datetime(century + int(year), _MONTHS.get(month) or int(month), int(day))
                readings[order] = _at(date, clock) if clock else date
    if len(parts[0]) == 4 or any(part.isalpha() for part in parts):  # says nothing of other cells
        return {order: date for date in readings.values() for order in _ORDERS}
    return readings


def _at(date: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, half, zone = clock.groups()
    if int(hour) > (12 if half else 24):
        raise ValueError
    hours = int(hour) % 12 + (12 if half == "pm" else 0) if half else int(hour)
    date += timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))
    if zone is None:
        return date
    digits = "0000" if zone.isalpha() else zone[1:].replace(":", "")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return date.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))


def _orders(
    column: Column, spelled: dict[Cell, dict[str, datetime]], notes: list[str]
) -> list[str]:
    """The orders that fit every cell, which all give the same dates."""
    orders = list(_ORDERS)
    for cell, readings in spelled.items():
        if not readings:
            _refuse_unknown_month(column, cell)
            raise column.refusal(
                cell,
                "is not a date that can be read. Write it like 2020-03-31, "
                'or give its form, as in date_format = "%Y-%m".',
            )
        if not any(order in readings for order in orders):
            raise column.refusal(
                cell,
                f"does not fit the dates above it, which have the {_ORDERS[orders[0]]}. "
                "Write all dates in one way, such as 2020-03-31.",
            )
        orders = [order for order in orders if order in readings]

    def doubtful() -> list[Cell]:
        return [cell for cell, dates in spelled.items() if len({dates[o] for o in orders}) > 1]

    if doubtful():  # rows that were not asked for may settle it
        others = [dates for cell in set(column.whole) if (dates := _readings(cell))]
        orders = [order for order in orders if all(order in dates for dates in others)] or orders
    for cell in doubtful()[:1]:
        choices = (
            f'date_format = "{_format(cell, order)}" for {date.day} '
            f"{calendar.month_name[date.month]} {date.year}"
            for order, date in spelled[cell].items()
            if order in orders
        )
        raise column.refusal(cell, f"can be read in several ways. Give {' or '.join(choices)}.")
    if len(orders) < len(_ORDERS):
        _refuse_half_converted(column, spelled)
        notes.append(column.note(f"read the dates with the {_ORDERS[orders[0]]}."))
    if any(not re.search(r"\d{4}", plain(cell)) for cell in spelled):
        notes.append(column.note("took years of two digits to lie in 1950 to 2049."))
    return orders


def _refuse_unknown_month(column: Column, cell: Cell) -> None:
    match = re.fullmatch(r"\d\d?\W*([^\W\d]{3,})\W*\d{2,4}\b.*", plain(cell))
    if match and unaccented(match[1]).lower() not in _MONTHS:
        raise column.refusal(
            cell,
            f"has a month name that is not known. Give the English name of each month, as in "
            f'replace = {{ "{match[1]}" = "March" }}.',
        )


def _refuse_half_converted(column: Column, texts: Iterable[Cell]) -> None:
    """A spreadsheet that expects the other order swaps what it can and leaves the rest as text."""
    converted = [cell for cell in column.whole if isinstance(cell, datetime)]
    if converted and all(date.day <= 12 for date in converted):
        raise column.refusal(
            next(iter(texts)),
            "is text among real dates, whose day and month the spreadsheet may have swapped. "
            "Check those dates, and enter all of them in one way.",
        )


def _format(cell: Cell, order: str) -> str:
    """The date_format that reads this cell in this order."""
    text = _without_zone_name(cell)
    year = "%Y" if re.search(r"\d{4}", text.split(":")[0]) else "%y"
    codes = [{"d": "%d", "m": "%m", "y": year}[letter] for letter in order]
    codes += ["%I" if text.lower().endswith("m") else "%H", "%M", "%S", "%f"]
    form = re.sub(r"\d+", lambda _: codes.pop(0), text, count=len(codes))
    return re.sub("(?i)[ap]m$", "%p", form)


def _parsed(text: str, date_format: str) -> datetime | None:
    """As strptime, but with month names of any known language, and without two of its traps."""
    if date_format.endswith(" %H%M"):  # 130 is 01:30, and not 13:00
        text = re.sub(r"(?<= )\d{1,3}$", lambda match: match[0].zfill(4), text)
    for attempt in range(2):
        with suppress(ValueError, re.error):
            date = datetime.strptime(text, date_format)
            spilled = "%j" in date_format and "366" in text and date.strftime("%j") == "001"
            return None if spilled else date
        if attempt == 0:
            text = _WORD.sub(lambda m: str(_MONTHS.get(m[1].lower(), m[0])), unaccented(text))
            date_format = re.sub(r"%[bB]\.?", "%m", date_format)
    return None


def _formatted(column: Column, date_format: str) -> list[datetime]:
    if "%y" not in date_format.lower():
        raise InputError(
            column.note(f"date_format = {shown(date_format)} has no year. Include %Y or %y.")
        )
    dates = {}
    for cell in column.distinct():
        date = cell if isinstance(cell, datetime) else None
        date = date or _parsed(plain(cell), date_format)
        date = date or _parsed(_without_zone_name(cell), date_format.removesuffix(" %Z"))
        if not (date := date or (None if "%Y-%d" in date_format else _iso(cell))):
            raise column.refusal(
                cell,
                f"does not fit date_format = {shown(date_format)}. Correct the cell or the format "
                "(%d is the day, %m the month, %Y the year and %H:%M the time).",
            )
        dates[cell] = date
    return [dates[cell] for cell in column.cells]
