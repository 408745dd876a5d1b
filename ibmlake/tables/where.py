"""The rows that `where` asks for."""

import datetime
import re

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError, counted
from ibmlake.tables.cells import Cell, Column, key, offer, plain, shown
from ibmlake.tables.dates import read_dates, sure_date
from ibmlake.tables.header import HEAD_ROWS
from ibmlake.tables.numbers import equals, is_missing, number_in, read_numbers
from ibmlake.tables.options import Options, Word, listed
from ibmlake.tables.table import Table


def select(table: Table, options: Options) -> Table:
    """The rows that meet every condition. Ranges come last, so that they read fewer cells."""

    def is_limit(name: str) -> bool:
        return key(name) != key(table.columns[name].name)

    for name in sorted(options.where, key=is_limit):
        column, words = table.columns[name], listed(options.where[name])
        if is_limit(name):
            keep = _within(column, name.rpartition(".")[2], words, options, table.notes)
        else:
            keep = _among(column, words, options, table.notes)
        table = table.only(keep)
    return table


def _among(
    column: Column, asked: list[Word], options: Options, notes: list[str]
) -> NDArray[np.bool_]:
    distinct, matching = column.distinct(), set()
    dates = {}
    if any(isinstance(word, datetime.date) for word in asked):
        known = column.only(~is_missing(column, options.missing_elsewhere, options.decimal))
        dates = dict(zip(known.cells, _dates(known, options, notes), strict=True))

    def holds(cell: Cell, word: Word) -> bool:
        if not isinstance(word, datetime.date):
            return equals(cell, word)
        date = dates.get(cell) or sure_date(cell)
        return date is not None and _like(date, word) == word

    for word in asked:
        found = [cell for cell in distinct if holds(cell, word)]
        # One of several may lack in the rows chosen so far. If it lacks in all, it is a slip.
        if not found and not (len(asked) > 1 and any(holds(c, word) for c in set(column.whole))):
            raise _no_row(column, word)
        if isinstance(word, str) and len(spellings := sorted({shown(c) for c in found})) > 1:
            notes.append(column.note(f"took {' and '.join(spellings)} to be the same."))
        matching.update(found)
    if not matching:
        raise _no_row(column, asked[0])
    blank = column.among(cell for cell in distinct if not plain(cell) and cell not in matching)
    _note_left_out(column, blank, "this cell empty", notes)
    return column.among(matching)


def _dates(column: Column, options: Options, notes: list[str]) -> list[datetime.datetime]:
    is_time = [key(name) for name in options.time] == [key(column.name)]
    return read_dates(column, options.date_format if is_time else None, notes)


def _no_row(column: Column, word: Word) -> InputError:
    present = [plain(cell)[:60] for cell in column.distinct()[:HEAD_ROWS] if plain(cell)]
    return InputError(
        column.note(f"no row has {shown(_text(word))}, which where asks for. ")
        + (offer(_text(word), present) if present else "The column is empty: name another.")
    )


def _within(
    column: Column, end: str, words: list[Word], options: Options, notes: list[str]
) -> NDArray[np.bool_]:
    """Which rows keep one end of a range. The end itself is included."""
    limit = _limit(column, end, words)
    keep = ~is_missing(column, options.missing_elsewhere, options.decimal)
    _note_left_out(column, ~keep, "no value here", notes)
    known = column.only(keep)
    if isinstance(limit, datetime.date):
        dates = _dates(known, options, notes)
        cells = np.array([_like(date, limit) for date in dates], dtype=object)
    else:
        cells = read_numbers(known, options.decimal, notes).astype(object)
    keep[keep] = cells >= limit if end == "from" else cells <= limit
    if not keep.any():
        span = f"{_text(min(cells))} to {_text(max(cells))}" if len(cells) else "no values"
        raise InputError(
            column.note(f"no row meets {end} = {_text(limit)}, which where asks for. ")
            + f"The other conditions leave {span}. Widen the range."
        )
    return keep


def _limit(column: Column, end: str, words: list[Word]) -> float | datetime.date:
    limit: Word | None = words[0] if len(words) == 1 else None
    if isinstance(limit, str):
        date = sure_date(limit) if number_in(limit) is None else None
        limit = date.date() if date and not re.search(r"\d:\d", limit) else date
    if limit is None or isinstance(limit, bool):
        raise InputError(
            column.note(f"where has {end} = {', '.join(map(repr, words))}. ")
            + "Give one number without quotes, or one date such as 2020-03-31."
        )
    return limit


def _like(date: datetime.datetime, word: datetime.date) -> datetime.date:
    """The date in a form that compares with `word`. Without a time, that is a whole day."""
    if not isinstance(word, datetime.datetime):
        return date.date()
    return date if date.tzinfo and word.tzinfo else date.replace(tzinfo=word.tzinfo)


def _text(word: Word) -> str:
    return word.isoformat() if isinstance(word, datetime.date) else plain(word)


def _note_left_out(column: Column, rows: NDArray[np.bool_], why: str, notes: list[str]) -> None:
    if rows.any():
        count, place = counted(rows.sum(), "row"), column.place(int(rows.argmax()))
        notes.append(column.note(f"left out {count} with {why}, first on {place}."))
