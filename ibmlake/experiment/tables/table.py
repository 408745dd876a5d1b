"""The wanted columns of a file, without the rows that are not data or were not asked for."""

import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.tables.cells import Cell, Column, counted, key, plain, shown
from ibmlake.experiment.tables.delimited import read_delimited
from ibmlake.experiment.tables.header import HEAD_ROWS, Grid, Row, position
from ibmlake.experiment.tables.numbers import equals, marks_in
from ibmlake.experiment.tables.workbook import is_workbook, read_workbook
from ibmlake.experiment.text import read_bytes

MAX_BYTES = 250_000_000

_UNIT = re.compile(r"[(\[].*[)\]]|[^/]*/[^/]{2,}|\w+/[lm]|%|[mcμ]?[mg]|m\^?-1|unitless|units?")
_UNIT_DIGITS = re.compile(r"(?<=[^\W\d])\^?-?\d\b|\b1/(?=[^\W\d])")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|summe|gesamt|mittelwert|moyenne) ?:?"
)
# These mark a summary only beside one of the above: SE can be a site.
_SPREAD = re.compile(r"(n|count|min(imum)?|max(imum)?|s\.?[de]|std?|st\w*\.? ?(dev|err)\w*) ?:?")


def read_table(
    path: Path, measured: Sequence[str], where: Mapping[str, str | float], sheet: str | None
) -> tuple[list[Column], list[str]]:
    """The `measured` columns, in the rows that match `where`, and notes."""
    data, wanted = read_bytes(path, MAX_BYTES), [*measured, *where]
    if is_workbook(data):
        grid = read_workbook(data, path.name, wanted, sheet)
    else:
        grid = read_delimited(data, path.name, wanted, [str(word) for word in where.values()])
        if sheet is not None:
            grid.notes.append(f"{grid.source} is not a workbook, so sheet has no effect.")
    places = [position(grid, name) for name in wanted]
    rows = iter(grid.rows)
    head = list(islice(rows, HEAD_ROWS))
    while head and _holds_units(head[0], places[: len(measured)]):
        grid.notes.append(f"{grid.source}: skipped line {head.pop(0)[0]} as a row of units.")
    asked_for = {key(word) for word in where.values()}
    rows = _without_summaries(grid, chain(head, rows), asked_for)
    columns = _columns(grid, rows, places, _marks(grid.separator, head))
    if not columns[0].cells:
        raise InputError(
            f"{grid.source}, line {grid.header[0]}: there are no rows below the column names. "
            "Save the table again, with its data."
        )
    keep = _not_headers(grid, columns)
    for column, word in zip(columns[len(measured) :], where.values(), strict=True):
        keep[keep] = _matches(column.only(keep), word, grid.notes)
    return [column.only(keep) for column in columns[: len(measured)]], grid.notes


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
        grid.notes.append(f"{grid.source}: skipped line {line} as a summary ({label}).")
    yield from (row for row in foot if row[0] not in labels)


def _columns(grid: Grid, rows: Iterator[Row], places: list[int], marks: set[str]) -> list[Column]:
    picked: list[tuple[int, list[Cell]]] = [(place, []) for place in places]
    lines = array("q")
    for line, cells in rows:
        lines.append(line)
        for place, column in picked:
            column.append(cells[place] if place < len(cells) else "")
    numbers = np.array(lines, dtype=np.int64)
    return [
        Column(grid.source, plain(grid.header[1][place]), column, numbers, column, marks)
        for place, column in picked
    ]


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


def _matches(column: Column, word: str | float, notes: list[str]) -> NDArray[np.bool_]:
    distinct = column.distinct()
    matching = [cell for cell in distinct if equals(cell, word)]
    if not matching:
        present = [plain(cell)[:60] for cell in distinct[:HEAD_ROWS] if plain(cell)]
        raise InputError(
            column.note(f"no row has {shown(word)}, which where asks for. ")
            + (suggest(plain(word), present) if present else "The column is empty: name another.")
        )
    if isinstance(word, str) and len(spellings := sorted({shown(c) for c in matching})) > 1:
        notes.append(column.note(f"took {' and '.join(spellings)} to be the same."))
    blank = column.among(cell for cell in distinct if not plain(cell) and cell not in matching)
    if blank.any():
        count, line = counted(blank.sum(), "row"), column.lines[blank][0]
        notes.append(column.note(f"left out {count} with this cell empty, first on line {line}."))
    return column.among(matching)
