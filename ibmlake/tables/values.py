"""The measured values of a table: which rows have one, and what it is."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError, counted
from ibmlake.model.parameter import Parameter
from ibmlake.model.vector import Floats
from ibmlake.tables.cells import Column, shown
from ibmlake.tables.numbers import is_missing, read_numbers
from ibmlake.tables.options import Options
from ibmlake.tables.qualifiers import check_qualifiers
from ibmlake.tables.replacement import replaced
from ibmlake.tables.table import Source, Table, read_table
from ibmlake.tables.times import in_months
from ibmlake.tables.where import select

_CODES = 99, 99.9, 99.99, 999, 999.9, 9999, 99999, 999999


def chosen_rows(source: Source, options: Options) -> Table:
    """The rows that meet `where`, after `replace`."""
    return replaced(select(read_table(source, options), options), options)


def with_values(table: Table, options: Options) -> Table:
    """The rows that have all the cells that are read, and lie in the chosen months."""
    for name in reversed(options.measured):
        codes = options.missing if name == options.value else options.missing_elsewhere
        table = table.only(_present(table.columns[name], codes, options.decimal, table.notes))
    return table.only(in_months(table, options)) if options.months else table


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
            + f"({spellings.replace(shown(''), 'empty')}), first on {gaps.place(0)}."
        )
    return ~absent


def values_of(table: Table, options: Options) -> Floats:
    """The values of these rows, transformed and held to the range of the parameter."""
    column = table.columns[options.value]
    check_qualifiers(table, options)
    numbers = read_numbers(column, options.decimal, table.notes)
    note_codes(column, numbers, table.notes)
    return transformed(column, numbers, options.transform, options.parameter)


def note_codes(column: Column, numbers: Floats, notes: list[str]) -> None:
    """Numbers such as 999 or -99 can be measurements, but hardly if no other comes near."""
    is_code = np.isin(abs(numbers), _CODES)
    if not is_code.all():
        is_code &= abs(numbers) > 3 * abs(numbers[~is_code]).max()
        for row in np.flatnonzero(is_code)[:1].tolist():
            notes.append(
                column.note(f"used {shown(column.cells[row])} on {column.place(row)} as a value. ")
                + f"If it is a code for none, give missing = [{numbers[row]:g}]."
            )


def transformed(
    column: Column,
    numbers: Floats,
    transform: Mapping[str, float],
    parameter: Parameter | None = None,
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
