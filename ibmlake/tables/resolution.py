"""Notes on times that say less than the table does, or than a run needs."""

import re
from collections.abc import Collection
from datetime import datetime

from ibmlake.model.vector import Floats
from ibmlake.tables.cells import Column, key, shown
from ibmlake.tables.headings import TIME_PARTS, time_part
from ibmlake.tables.numbers import MISSING
from ibmlake.tables.options import Options
from ibmlake.tables.table import Table


def note_coarse_dates(
    table: Table, column: Column, dates: list[datetime], options: Options
) -> None:
    """Say where the dates are coarser than the table, or than a day."""
    form = options.date_format
    if options.time_unit == "years":
        form = "%Y" if all(each == datetime(each.year, 1, 1) for each in dates) else None
    if form and not re.search("%[djUWV]", form):
        has_month = re.search("%[mbB]", form)
        lacking = {"day", "daynum", "date"} | (set() if has_month else {"month"})
        if options.shift is None:
            taken = "month as its first day" if has_month else "year as 1 January"
            table.notes.append(
                column.note(f"took each {taken}. If the values were measured later, give the ")
                + f"days to add, as in shift = {14 if has_month else 195}."
            )
    elif any(each.minute for each in dates):
        lacking = set()
    else:
        lacking = {"minute"} if any(each.hour for each in dates) else {"clock", "hour"}
    _note_unused(table, options, lacking)


def note_coarse_days(table: Table, column: Column, days: Floats, options: Options) -> None:
    """Say where numbers that count days leave out a part of the time that the table has."""
    part, highest = time_part(column.name), days.max()
    if part in (None, "clock"):
        return
    lacking = set() if (days % 1).any() else {"clock", "hour"}
    lacking |= {"year"} if highest < 367 else set()
    lacking |= {"month"} if highest < 32 else set()
    lacking |= set() if part in ("day", "daynum") else {"date", "day", "daynum"}
    # In a calendar, even the one year or month that all rows share would move them.
    is_dated = options.start is not None and options.time_unit is None and options.shift is None
    _note_unused(table, options, lacking, {"year", "month"} if is_dated else set())


def _note_unused(
    table: Table, options: Options, lacking: set[str], even_if_constant: Collection[str] = ()
) -> None:
    used = {time_part(name): table.columns[name].name for name in options.time}
    unused = {
        part: column.name
        for part, column in table.companions.items()
        if part in lacking - used.keys()
        and (part in even_if_constant or len({*map(key, column.distinct())} - MISSING) > 1)
    }
    if unused:
        names = used | unused
        joined = [names[part] for part in (None, *TIME_PARTS) if part in names]
        better = f'"{unused["date"]}"' if "date" in unused else str(joined).replace("'", '"')
        table.notes.append(
            table.columns[options.time[0]].note("the time leaves out ")
            + f"{' and '.join(map(shown, unused.values()))}, so rows may be misplaced. "
            f"For the whole time, give time = {better}"
            f"{', without date_format' if options.date_format else ''}."
        )
