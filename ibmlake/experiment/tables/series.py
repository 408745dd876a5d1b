"""Values along time, or along a swept key, from a user's table."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibmlake.errors import InputError, counted
from ibmlake.experiment.tables.cells import Column, shown
from ibmlake.experiment.tables.dates import is_date
from ibmlake.experiment.tables.numbers import is_missing, read_numbers
from ibmlake.experiment.tables.options import Options, listed
from ibmlake.experiment.tables.table import Source, Table
from ibmlake.experiment.tables.times import Times, read_times
from ibmlake.experiment.tables.values import chosen_rows, values_of, with_values
from ibmlake.model.vector import Floats, Integers

LONG_GAP = 5  # times the median step


@dataclass(frozen=True)
class Series:
    """Values along `x`, which is sorted and has no repeats, unless at different `depths`.

    `notes` say what was skipped, averaged or inferred. If `x` was read from dates, `start` is the
    ISO date of time 0, with its time of day unless that is midnight.
    """

    x: Floats
    values: Floats
    notes: tuple[str, ...]
    start: str | None
    depths: Floats | None = None


def read_series(
    source: Source,
    *,
    x: str | Sequence[str] = (),
    cover: tuple[float, float] | None = None,
    required: tuple[float, float] | None = None,
    **given: Any,
) -> Series:
    """The column `value` along the time in the columns `x`, or else along the column `at`.

    Values are transformed, held to the range of `parameter` and then averaged at repeated times.
    The record must span `cover`, or only as much as is `required`, and its long gaps within `cover`
    are noted. The other arguments are those of `Options`.
    """
    options = Options(time=listed(x), **given)
    chosen = chosen_rows(source, options)
    table = with_values(chosen, options)
    notes = table.notes
    if options.at is None:
        times = read_times(table, options)
    else:
        column = table.columns[options.at]
        if is_date(column.cells[0]):
            raise column.refusal_at(0, "is a date, but at names a column of numbers. Give one.")
        times = Times(column, read_numbers(column, options.decimal, notes))
    values = values_of(table, options)
    if cover is not None:
        _check_cover(times, required or cover, chosen, options)
        _note_gaps(times, cover, notes)
    depths = None if options.depth is None else _depths(table, options.depth, options)
    first, means = _averaged(times.column, times.days, depths, values, notes)
    depths = None if depths is None else depths[first]
    return Series(times.days[first], means, tuple(dict.fromkeys(notes)), times.start, depths)


def _depths(table: Table, name: str, options: Options) -> Floats:
    column = table.columns[name]
    depths = read_numbers(column, options.decimal, table.notes)
    if (depths < 0).any():
        raise column.refusal_at(int(depths.argmin()), "is no depth. Give metres below the surface.")
    return depths


def _check_cover(times: Times, cover: tuple[float, float], chosen: Table, options: Options) -> None:
    days, (begin, end) = times.days, cover
    rounding = 1e-9 * max(1, end)
    if days.min() > begin + rounding:
        row, side = int(days.argmin()), -1
        problem = f"begins the record at time {days[row]:.10g}, but the run begins at {begin:.10g}."
        remedy = "Give a later start" if times.start else "Count the days from the start of the run"
        remedy += ", or add an earlier row."
    elif days.max() < end - rounding:
        row, side = int(days.argmax()), 1
        problem = f"ends the record at time {days[row]:.10g}, but the run lasts until {end:.10g}."
        remedy = f"Shorten duration{', give an earlier start' if times.start else ''}"
        remedy += " or add a later row. For a forecast, give hold = true or repeat = 365."
    else:
        return
    causes = times.doubt, _rows_beyond(times, side, chosen, options)
    raise times.column.refusal_at(row, " ".join(filter(None, [problem, *causes, remedy])))


def _rows_beyond(times: Times, side: int, chosen: Table, options: Options) -> str:
    """Why the rows before (side -1) or after (side 1) the record are not part of it, if any are."""
    table = replace(chosen, notes=[])
    for name in options.time:
        table = table.only(~is_missing(table.columns[name], options.missing_elsewhere, None))
    with suppress(InputError):  # a row without a value need not have a readable time
        days = side * read_times(table, replace(options, start=times.start)).days
        if days.max() > (side * times.days).max():
            row, column = int(days.argmax()), table.columns[options.value]
            empty = is_missing(column, options.missing, options.decimal)[row]
            why = f"has no value in {shown(column.name)}" if empty else "is not in months"
            time = side * days[row]
            return f"The table reaches time {time:.10g} on {column.place(row)}, which {why}."
    return ""


def _note_gaps(times: Times, cover: tuple[float, float], notes: list[str]) -> None:
    days, rows = np.unique(times.days, return_index=True)
    if len(steps := np.diff(days)) < 2:
        return
    usual = np.quantile(steps, 0.5, method="lower")
    gaps = steps * ((steps > LONG_GAP * usual) & (days[1:] > cover[0]) & (days[:-1] < cover[1]))
    if gaps.any():
        worst = int(gaps.argmax())
        notes.append(
            times.column.note(f"bridged {counted(len(gaps[gaps > 0]), 'long gap')} by a straight ")
            + f"line. The longest is {gaps[worst]:.6g} days, after "
            f"{shown(times.column.cells[rows[worst]])} on {times.column.place(rows[worst])}, "
            f"where the usual step is {usual:.6g}."
        )


def _averaged(
    column: Column, days: Floats, depths: Floats | None, values: Floats, notes: list[str]
) -> tuple[Integers, Floats]:
    """For each point in order, one of its rows and their mean."""
    places = [days] if depths is None else [depths, days]
    order = np.lexsort((values, *places))  # so that not even rounding depends on the order of rows
    values, ordered = values[order], np.array(places)[:, order]
    first = np.flatnonzero(np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)))
    counts = np.diff(first, append=len(order))
    if (repeated := counts[counts > 1]).size:
        rows, points = counted(repeated.sum(), "row"), counted(repeated.size, "point")
        notes.append(column.note(f"averaged {rows} that repeat an entry here into {points}."))
    with np.errstate(over="ignore"):
        means = np.add.reduceat(values / np.repeat(counts, counts), first)
    # Rounding must not carry a mean past its values, and so perhaps out of the allowed range.
    return order[first], np.clip(means, values[first], values[first + counts - 1])
