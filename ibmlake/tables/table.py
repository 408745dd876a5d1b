"""The wanted columns of a file or DataFrame, without the rows that are not data."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmlake.errors import InputError, counted
from ibmlake.tables.cells import Cell, Column, as_cell, key, plain, shown
from ibmlake.tables.delimited import read_delimited
from ibmlake.tables.header import (
    HEAD_ROWS,
    Grid,
    Row,
    find_header,
    no_header,
    no_rows,
    position,
)
from ibmlake.tables.headings import companions, has_figures, is_unit
from ibmlake.tables.numbers import marks_in
from ibmlake.tables.options import Options, listed
from ibmlake.tables.summaries import not_summaries
from ibmlake.tables.text import read_bytes
from ibmlake.tables.workbook import is_workbook, read_workbook

MAX_BYTES = 250_000_000

Source: TypeAlias = Path | pd.DataFrame

LABEL = -1
"""In place of a column's position, this stands for the first filled cell of each row."""


@dataclass(frozen=True)
class Table:
    """Some rows of the columns that the user named, by that name, and of their `companions`."""

    columns: dict[str, Column]
    companions: dict[str, Column]
    notes: list[str]
    titles: str = ""  # all that stands above the names of the columns

    def unit_of(self, name: str) -> Column | None:
        """The column that holds the unit of this one, or may."""
        roles = self.companions
        return roles.get(f"unit of {name}") or roles.get(f"doubtful unit of {name}")

    def only(self, keep: NDArray[np.bool_]) -> Self:
        if keep.all():
            return self
        return replace(
            self,
            columns={name: column.only(keep) for name, column in self.columns.items()},
            companions={role: column.only(keep) for role, column in self.companions.items()},
        )


def read_table(source: Source, options: Options) -> Table:
    """The rows of data, of all the chosen sheets together."""
    words = [str(word) for words in options.where.values() for word in listed(words)]
    grids = grids_of(source, options, words)
    sheets = [_read_grid(grid, options, {key(word) for word in words}) for grid in grids]
    tables = [table for table in sheets if table.columns[options.value].cells]
    if not tables:
        raise no_rows(grids[0])
    for grid, table in zip(grids, sheets, strict=True):
        if not table.columns[options.value].cells:
            grid.notes.append(f"{grid.place(grid.header[0])}: there are no rows below the names.")
    for name in options.quantities:
        if len(units := {table.columns[name].unit for table in sheets} - {""}) > 1:
            raise InputError(
                f"{grids[0].source}: the sheets give {shown(name)} in the units "
                f"{' and '.join(map(shown, sorted(units)))}. Convert them, or choose fewer sheets."
            )
    filler = [table.columns[options.value] for table in tables]
    return Table(
        _stacked([table.columns for table in tables], filler),
        _stacked([table.companions for table in tables], filler),
        [note for grid in grids for note in grid.notes],
        " ".join(plain(cell) for grid in grids for _, cells in grid.titles for cell in cells),
    )


def grids_of(source: Source, options: Options, words: list[str]) -> list[Grid]:
    wanted = [*options.measured, *options.where]
    sheets = [sheet if isinstance(sheet, str) else plain(sheet) for sheet in listed(options.sheet)]
    if isinstance(source, pd.DataFrame):
        grid = _frame(source, wanted)
    elif is_workbook(data := read_bytes(source, MAX_BYTES)):
        return read_workbook(data, source.name, wanted, sheets)
    else:
        grid = read_delimited(data, source.name, wanted, words)
    if sheets:
        grid.notes.append(f"{grid.source} is not a workbook, so sheet has no effect.")
    return [grid]


def _frame(frame: pd.DataFrame, wanted: Sequence[str]) -> Grid:
    """Rows are numbered as by iloc. An index that has a name counts as a column."""
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    header = -1, [as_cell(name) for name in frame.columns]
    if not find_header([header], wanted):
        raise no_header("The DataFrame", [header], wanted)
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = enumerate([*map(as_cell, row)] for row in cells)
    return Grid("The DataFrame", header, rows, None, [], "row")


def _read_grid(grid: Grid, options: Options, asked_for: set[str]) -> Table:
    """The table of one sheet."""
    places = {name: position(grid, name) for name in [*options.measured, *options.where]}
    measured, rows = [places[name] for name in options.measured], iter(grid.rows)
    grid.note_data_above(measured)
    head, units = list(islice(rows, HEAD_ROWS)), dict[int, str]()
    while head and _holds_units(head[0], measured):
        units |= {p: unit for p, cell in enumerate(head[0][1]) if (unit := key(cell).strip("()[]"))}
        grid.skip_units(head.pop(0))
    others = {"label": LABEL} | {
        f"{role} of {name}" if role.endswith("unit") else role: place
        for name in options.quantities
        for role, place in companions(grid.header[1], head, places[name]).items()
        if name == options.value or role.endswith("unit")
    }
    found = columns_of(grid, head, rows, {*places.values(), *others.values()})
    table = Table(
        {name: replace(found[place], unit=units.get(place, "")) for name, place in places.items()},
        {role: found[place] for role, place in others.items()},
        grid.notes,
    )
    table = table.only(not_headers(grid, list(table.columns.values())))
    labels, read = table.companions["label"], [table.columns[name] for name in options.measured]
    return table.only(not_summaries(labels, read, grid.notes, asked_for=asked_for))


def _stacked(sheets: list[dict[str, Column]], filler: list[Column]) -> dict[str, Column]:
    """The sheets' columns end to end. One that a sheet lacks is empty in the rows of its filler."""
    if len(sheets) == 1:
        return sheets[0]
    stacked = {}
    for name, column in {name: c for sheet in sheets for name, c in sheet.items()}.items():
        cells = [
            cell
            for sheet, rows in zip(sheets, filler, strict=True)
            for cell in (sheet[name].cells if name in sheet else [""] * len(rows.cells))
        ]
        stacked[name] = replace(
            column,
            cells=cells,
            whole=cells,
            labels=np.concatenate([rows.labels for rows in filler]),
            lines=np.concatenate([rows.lines for rows in filler]),
            marks={mark for rows in filler for mark in rows.marks},
            unit=max(sheet[name].unit for sheet in sheets if name in sheet),
        )
    return stacked


def _marks(separator: str | None, head: list[Row]) -> set[str]:
    """The decimal marks of the file. Semicolons alone are a reason to doubt a point."""
    if separator == ",":
        return {"."}
    marks = marks_in(cell for _, cells in head for cell in cells)
    return marks or ({".", ","} if separator == ";" else set())


def _holds_units(row: Row, places: list[int]) -> bool:
    measured = [key(row[1][place]) for place in places if place < len(row[1])]
    # With no time beside it, a word may as well be a value that we must ask about.
    has_units = any(measured) if len(places) > 1 else any(map(is_unit, measured))
    return has_units and not any(map(has_figures, row[1]))


def columns_of(
    grid: Grid, head: list[Row], rest: Iterator[Row], places: Iterable[int]
) -> dict[int, Column]:
    """The columns at these places, and that of the `LABEL`."""
    picked: dict[int, list[Cell]] = {place: [] for place in places if place != LABEL}
    lines, firsts = array("q"), list[Cell]()
    for line, cells in chain(head, rest):
        lines.append(line)
        firsts.append(next(filter(None, cells), ""))
        for place, column in picked.items():
            column.append(cells[place] if place < len(cells) else "")
    numbers, marks = np.array(lines, dtype=np.int64), _marks(grid.separator, head)
    labels = np.broadcast_to(np.array(grid.label, dtype=object), numbers.shape)
    names = dict(enumerate(map(plain, grid.header[1])))
    return {
        place: Column(grid.source, names.get(place, ""), column, labels, numbers, column, marks)
        for place, column in (picked | {LABEL: firsts}).items()
    }


def not_headers(grid: Grid, columns: list[Column]) -> NDArray[np.bool_]:
    """Files pasted one below another repeat their column names, perhaps in another order."""
    names = {key(cell) for cell in grid.header[1] if plain(cell)[:1].isalpha()}
    first = columns[0]
    words = (cell for cell in first.cells if isinstance(cell, str) and not cell[:1].isdigit())
    repeats = first.among(word for word in set(words) if key(word) in names)
    for row in np.flatnonzero(repeats).tolist():
        for column in columns:
            if key(column.cells[row]) != key(column.name):
                raise column.refusal_at(
                    row, "begins a table with other columns. Keep one table to a file or sheet."
                )
    if repeats.any():
        grid.notes.append(f"{grid.source}: skipped {counted(repeats.sum(), 'repeated header')}.")
    return ~repeats
