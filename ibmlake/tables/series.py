"""Values along time, or along a swept key, from a user's table."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibmlake.errors import InputError, counted
from ibmlake.model.vector import Floats, Integers
from ibmlake.tables.cells import shown
from ibmlake.tables.dates import is_date
from ibmlake.tables.depths import read_depths
from ibmlake.tables.numbers import is_missing, read_numbers
from ibmlake.tables.options import Options, listed
from ibmlake.tables.table import Source, Table
from ibmlake.tables.times import Times, read_times
from ibmlake.tables.values import chosen_rows, values_of, with_values

LONG_GAP = 5  # times the median step


@dataclass(frozen=True)
class Series:
    """Values along `x`, which is sorted.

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

    Each row gives one point, unless the record is to `cover` a run as its forcing. Then the values
    at one time are averaged, long gaps are noted, and the record must span the run, or as much of
    it as is `required`. The other arguments are those of `Options`.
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
    depths = None if options.depth is None else _depths(table, options.depth, options)
    places = np.array([times.days] if depths is None else [times.days, depths])
    order = np.lexsort((values, *places[::-1]))  # so that nothing depends on the order of the rows
    days, values = times.days[order], values[order]
    counts = np.unique(places, axis=1, return_counts=True)[1]
    if cover is not None:
        _check_cover(times, required or cover, chosen, options)
        _note_gaps(times, cover, notes)
        days, values = np.unique(days), _means(values, counts)
    if repeated := int(counts[counts > 1].sum()):
        use = "Each counts as one observation" if cover is None else "Their values were averaged"
        notes.append(
            times.column.note(f"{repeated:,} rows share their entry here with another row. {use}. ")
            + "If they are of different lakes or kinds of measurement, choose one with where."
        )
    depths = None if depths is None else depths[order]
    return Series(days, values, tuple(dict.fromkeys(notes)), times.start, depths)


def _depths(table: Table, name: str, options: Options) -> Floats:
    """A class lies halfway between its limits."""
    upper, lower = read_depths(table, name, options.decimal, {})
    if upper.min() < 0:
        raise table.columns[name].refusal_at(
            int(upper.argmin()), "is no depth. Give metres below the surface, without a sign."
        )
    return (upper + lower) / 2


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
        remedy += ' or add a later row. For a forecast, give hold = true or repeat = "year".'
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
    is_within = (days[1:] > cover[0]) & (days[:-1] < cover[1])
    gaps = np.where(is_within & (steps > LONG_GAP * usual), steps, 0.0)
    if gaps.any():
        worst = int(gaps.argmax())
        notes.append(
            times.column.note(f"bridged {counted(len(gaps[gaps > 0]), 'long gap')} by a straight ")
            + f"line. The longest is {gaps[worst]:.6g} days, after "
            f"{shown(times.column.cells[rows[worst]])} on {times.column.place(rows[worst])}, "
            f"where the usual step is {usual:.6g}."
        )


def _means(values: Floats, counts: Integers) -> Floats:
    """The mean of each run of `counts` values, which are sorted within each run."""
    first = np.cumsum(counts) - counts
    with np.errstate(over="ignore"):
        means = np.add.reduceat(values / np.repeat(counts, counts), first)
    # Rounding must not carry a mean past its values, and so perhaps out of the allowed range.
    return np.clip(means, values[first], values[first + counts - 1])
