"""A series, or a set of values, from a user's table."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError
from ibmlake.experiment.tables.cells import Column, counted, shown
from ibmlake.experiment.tables.numbers import is_missing, number_in, read_numbers
from ibmlake.experiment.tables.table import read_table
from ibmlake.experiment.tables.times import read_days
from ibmlake.model.parameter import Parameter
from ibmlake.model.vector import Floats


@dataclass(frozen=True)
class Series:
    """Values along `x`, which is sorted and has no repeats.

    `notes` say what was skipped, averaged or inferred. If `x` was read from dates, `start` is the
    ISO date of time 0, with its time of day unless that is midnight.
    """

    x: Floats
    values: Floats
    notes: tuple[str, ...]
    start: str | None


def read_series(
    path: Path,
    *,
    x: str,
    value: str,
    where: Mapping[str, str | float] = {},
    sheet: str | None = None,
    start: str | datetime.date | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    transform: Mapping[str, float] = {},
    parameter: Parameter | None = None,
    cover: tuple[float, float] | None = None,
) -> Series:
    """The column `value` along the column `x`, in the rows that match `where`.

    Values are transformed, held to the range of `parameter` and then averaged at repeated times.
    The record must span `cover`.
    """
    (places, measured), notes = read_table(path, [x, value], where, sheet)
    present = _present(measured, missing, decimal, notes)
    places, measured = places.only(present), measured.only(present)
    # A code such as 0 or 999 for no value is also a perfectly good day.
    codes = [code for code in missing if not _could_be_a_day(code)]
    present = _present(places, codes, decimal, notes)
    places, measured = places.only(present), measured.only(present)
    days, zero = read_days(places, start, date_format, decimal, notes)
    numbers = read_numbers(measured, decimal, notes)
    values = _transformed(measured, numbers, transform, parameter)
    if cover is not None:
        _check_cover(places, days, cover, dated=zero is not None)
    return Series(*_averaged(places, days, values, notes), tuple(notes), zero)


def read_values(
    path: Path,
    *,
    value: str,
    where: Mapping[str, str | float] = {},
    sheet: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    transform: Mapping[str, float] = {},
    parameter: Parameter | None = None,
) -> tuple[Floats, tuple[str, ...]]:
    """The column `value`, sorted so that the order of the rows does not matter, and notes."""
    (column,), notes = read_table(path, [value], where, sheet)
    column = column.only(_present(column, missing, decimal, notes))
    numbers = read_numbers(column, decimal, notes)
    return np.sort(_transformed(column, numbers, transform, parameter)), tuple(notes)


def _could_be_a_day(code: str | float) -> bool:
    number = number_in(code)
    return number is not None and number >= 0


def _present(
    column: Column, codes: Sequence[str | float], decimal: str | None, notes: list[str]
) -> NDArray[np.bool_]:
    absent = is_missing(column, codes, decimal)
    if absent.all():
        raise InputError(
            column.note("none of the chosen rows has a value. Check the column's name and where. ")
            + "If the cells hold formulas, open the file in a spreadsheet and save it."
        )
    if absent.any():
        gaps = column.only(absent)
        spellings = ", ".join(sorted({shown(cell) for cell in gaps.distinct()})[:5])
        notes.append(
            column.note(f"skipped {counted(len(gaps.cells), 'row')} without a value ")
            + f"({spellings.replace(shown(''), 'empty')}), first on line {gaps.lines[0]}."
        )
    return ~absent


def _transformed(
    column: Column, numbers: Floats, transform: Mapping[str, float], parameter: Parameter | None
) -> Floats:
    with np.errstate(all="ignore"):
        values = 1 / numbers if transform.get("reciprocal") else numbers
        values = transform.get("scale", 1) * values + transform.get("offset", 0)
    possible = np.isfinite(values)
    if parameter is not None:
        possible &= parameter.admits(values)
    if possible.all():
        return values
    row = int(np.argmin(possible))
    if parameter is None or not np.isfinite(values[row]):
        problem = "has no finite value after transform"
    else:
        becomes = f"becomes {values[row]:.6g}, which " if transform else ""
        problem = f"{becomes}is not possible: {parameter.name} must be {parameter.allowed}"
    raise column.refusal_at(
        row,
        f"{problem} ({counted(np.sum(~possible), 'such row')}). Correct the cell, convert its "
        f"unit with transform, or skip it with missing = [{numbers[row]:.15g}].",
    )


def _check_cover(column: Column, days: Floats, cover: tuple[float, float], dated: bool) -> None:
    first, last = int(days.argmin()), int(days.argmax())
    rounding = 1e-9 * max(1, abs(cover[1]))
    if days[first] > cover[0] + rounding:
        remedy = "Give a later start" if dated else "Count the days from the start of the run"
        raise column.refusal_at(
            first,
            f"begins the record at time {days[first]:.10g}, but the run begins at {cover[0]:.10g}. "
            f"{remedy}, or add an earlier row.",
        )
    if days[last] < cover[1] - rounding:
        raise column.refusal_at(
            last,
            f"ends the record at time {days[last]:.10g}, but the run lasts until {cover[1]:.10g}. "
            f"Shorten duration{', give an earlier start' if dated else ''} or add a later row.",
        )


def _averaged(
    column: Column, days: Floats, values: Floats, notes: list[str]
) -> tuple[Floats, Floats]:
    order = np.lexsort((values, days))  # so that not even rounding depends on the order of rows
    values = values[order]
    days, first, counts = np.unique(days[order], return_index=True, return_counts=True)
    if (repeated := counts[counts > 1]).size:
        rows, points = counted(repeated.sum(), "row"), counted(repeated.size, "point")
        notes.append(column.note(f"averaged {rows} that repeat an entry here into {points}."))
    with np.errstate(over="ignore"):
        means = np.add.reduceat(values / np.repeat(counts, counts), first)
    # Rounding must not carry a mean past its values, and so perhaps out of the allowed range.
    return days, np.clip(means, values[first], values[first + counts - 1])
