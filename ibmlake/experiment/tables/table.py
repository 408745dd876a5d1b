"""The wanted columns of a file or DataFrame, without the rows that are not data."""

import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmlake.errors import InputError, counted
from ibmlake.experiment.tables.cells import Cell, Column, as_cell, key, plain, shown
from ibmlake.experiment.tables.delimited import read_delimited
from ibmlake.experiment.tables.header import (
    HEAD_ROWS,
    Grid,
    Row,
    find_header,
    is_key,
    no_header,
    position,
)
from ibmlake.experiment.tables.headings import companions
from ibmlake.experiment.tables.numbers import marks_in
from ibmlake.experiment.tables.options import Options, listed
from ibmlake.experiment.tables.workbook import is_workbook, read_workbook
from ibmlake.experiment.text import read_bytes

MAX_BYTES = 250_000_000

Source: TypeAlias = Path | pd.DataFrame

_UNIT = re.compile(r"[(\[].*[)\]]|[^/]*/[^/]{2,}|\w+/[lm]|%|[mcμ]?[mg]|m\^?-1|unitless|units?")
_UNIT_DIGITS = re.compile(r"(?<=[^\W\d])\^?-?\d\b|\b1/(?=[^\W\d])")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|summe|gesamt|mittelwert|moyenne) ?:?"
)
# These mark a summary only beside one of the above: SE can be a site.
_SPREAD = re.compile(r"(n|count|min(imum)?|max(imum)?|s\.?[de]|std?|st\w*\.? ?(dev|err)\w*) ?:?")


@dataclass(frozen=True)
class Table:
    """Some rows of the columns that the user named, by that name, and of their `companions`."""

    columns: dict[str, Column]
    companions: dict[str, Column]
    notes: list[str]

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
    tables = [table for table, _ in sheets if table.columns[options.value].cells]
    if not tables:
        raise InputError(
            f"{grids[0].place(grids[0].header[0])}: there are no rows below the column names. "
            "Save the table again, with its data."
        )
    for grid, (table, _) in zip(grids, sheets, strict=True):
        if not table.columns[options.value].cells:
            grid.notes.append(f"{grid.place(grid.header[0])}: there are no rows below the names.")
    if len(units := {unit for _, unit in sheets if unit}) > 1:
        raise InputError(
            f"{grids[0].source}: the sheets give {shown(options.value)} in the units "
            f"{' and '.join(map(shown, sorted(units)))}. Convert them, or choose fewer with sheet."
        )
    filler = [table.columns[options.value] for table in tables]
    return Table(
        _stacked([table.columns for table in tables], filler),
        _stacked([table.companions for table in tables], filler),
        [note for grid in grids for note in grid.notes],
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


def _read_grid(grid: Grid, options: Options, asked_for: set[str]) -> tuple[Table, str]:
    """The table of one sheet, and the unit of its values if a row of units gives one."""
    places = {name: position(grid, name) for name in [*options.measured, *options.where]}
    rows, value, unit = iter(grid.rows), places[options.value], ""
    head = list(islice(rows, HEAD_ROWS))
    while head and _holds_units(head[0], [places[name] for name in options.measured]):
        line, cells = head.pop(0)
        unit = "".join(map(key, cells[value : value + 1])).strip("()[]") or unit
        grid.notes.append(f"{grid.source}: skipped {grid.label} {line} as a row of units.")
    others = companions(grid.header[1], head, value)
    rows = _without_summaries(grid, chain(head, rows), asked_for)
    columns = _columns(
        grid, rows, {*places.values(), *others.values()}, _marks(grid.separator, head)
    )
    table = Table(
        {name: columns[place] for name, place in places.items()},
        {role: columns[place] for role, place in others.items()},
        grid.notes,
    )
    return table.only(_not_headers(grid, list(table.columns.values()))), unit


def all_columns(grid: Grid) -> list[Column]:
    """Each column of one sheet, without a row of units, summaries and repeated headers."""
    rows, places = iter(grid.rows), range(len(grid.header[1]))
    head = list(islice(rows, HEAD_ROWS))
    if head and _only_units(head[0]):
        grid.notes.append(
            f"{grid.source}: skipped {grid.label} {head.pop(0)[0]} as a row of units."
        )
    rows = _without_summaries(grid, chain(head, rows), set())
    found = _columns(grid, rows, {*places}, _marks(grid.separator, head))
    columns = [found[place] for place in places]
    keep = _not_headers(grid, [column for column in columns if is_key(column.name)])
    return [column.only(keep) for column in columns]


def _only_units(row: Row) -> bool:
    """Here a word may be a name or a choice, so some cell must look like a unit."""
    texts = [key(cell) for cell in row[1]]
    has_figures = any(re.search(r"\d", _UNIT_DIGITS.sub("", text)) for text in texts)
    return not has_figures and any(_UNIT.fullmatch(text) or text in ("1/d", "-") for text in texts)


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
        )
    return stacked


def _marks(separator: str | None, head: list[Row]) -> set[str]:
    """The decimal marks of the file. Semicolons alone are a reason to doubt a point."""
    if separator == ",":
        return {"."}
    marks = marks_in(cell for _, cells in head for cell in cells)
    return marks or ({".", ","} if separator == ";" else set())


def _holds_units(row: Row, places: list[int]) -> bool:
    texts = [key(cell) for cell in row[1]]
    if any(re.search(r"\d", _UNIT_DIGITS.sub("", text)) for text in texts):
        return False
    measured = [texts[place] for place in places if place < len(texts)]
    # With no time beside it, a word may as well be a value that we must ask about.
    return any(measured) if len(places) > 1 else any(map(_UNIT.fullmatch, measured))


def _without_summaries(grid: Grid, rows: Iterator[Row], asked_for: set[str]) -> Iterator[Row]:
    """The rows but for totals and means at the foot, whose label is found in no other row."""
    foot: deque[Row] = deque()
    above: list[Row] = []
    for row in rows:
        foot.append(row)
        if len(foot) > 12:
            if len(above) < HEAD_ROWS:
                above.append(foot[0])
            yield foot.popleft()
    uses = Counter(key(cell) for _, cells in chain(above, foot) for cell in cells)
    labels: dict[int, str] = {}
    for line, cells in reversed(foot):
        label, *others = [key(cell) for cell in cells if plain(cell)] or [""]
        is_free = uses[label] == 1 and label not in asked_for
        if is_free and (_SUMMARY.fullmatch(label) or _SPREAD.fullmatch(label)):
            labels[line] = label
        elif others:  # data, where a lone cell would be a footnote
            break
    if not any(map(_SUMMARY.fullmatch, labels.values())):
        labels = {}
    for line, label in sorted(labels.items()):
        grid.notes.append(f"{grid.source}: skipped {grid.label} {line} as a summary ({label}).")
    yield from (row for row in foot if row[0] not in labels)


def _columns(
    grid: Grid, rows: Iterator[Row], places: set[int], marks: set[str]
) -> dict[int, Column]:
    picked: list[tuple[int, list[Cell]]] = [(place, []) for place in places]
    lines = array("q")
    for line, cells in rows:
        lines.append(line)
        for place, column in picked:
            column.append(cells[place] if place < len(cells) else "")
    numbers = np.array(lines, dtype=np.int64)
    labels = np.broadcast_to(np.array(grid.label, dtype=object), numbers.shape)
    names = [plain(cell) for cell in grid.header[1]]
    return {
        place: Column(grid.source, names[place], column, labels, numbers, column, marks)
        for place, column in picked
    }


def _not_headers(grid: Grid, columns: list[Column]) -> NDArray[np.bool_]:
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
