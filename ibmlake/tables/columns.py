"""Every column of a table whose headings are keys of an experiment."""

from itertools import islice

from ibmlake.errors import InputError
from ibmlake.tables.cells import Column, key, plain
from ibmlake.tables.header import ANY_KEY, HEAD_ROWS, Row, is_key, no_rows
from ibmlake.tables.headings import has_figures, is_unit
from ibmlake.tables.options import Options
from ibmlake.tables.summaries import not_summaries, note_summaries
from ibmlake.tables.table import LABEL, Source, columns_of, grids_of, not_headers


def read_columns(
    source: Source, sheet: str | float | None
) -> tuple[list[Column], Column | None, list[str]]:
    """The columns that have a key or hold anything, that of the rows' names, and notes."""
    grid, *others = grids_of(source, Options(ANY_KEY, sheet=() if sheet is None else sheet), [])
    if others:
        raise InputError(f"{grid.source}: several sheets have keys as headings. Name one in sheet.")
    headings, rows = [key(cell) for cell in grid.header[1]], iter(grid.rows)
    head = list(islice(rows, HEAD_ROWS))
    named = [headings.index(each) for each in ("name", "scenario") if each in headings]
    if head and _holds_units(head[0], named):
        grid.skip_units(head.pop(0))
    found = columns_of(grid, head, rows, range(len(headings)))
    keyed = [place for place, heading in enumerate(headings) if is_key(heading)]
    keep = not_headers(grid, [found[place] for place in keyed])
    found = {place: column.only(keep) for place, column in found.items()}
    named = [place for place in named if any(map(plain, found[place].cells))]
    labels = found[named[0] if named else LABEL]
    keep = not_summaries(labels, [found[p] for p in keyed], grid.notes, are_names=bool(named))
    if not keep.any():
        raise no_rows(grid)
    note_summaries(labels.only(keep), grid.notes)
    columns = {place: found[place].only(keep) for place in range(len(headings))}
    filled = [c for place, c in columns.items() if place in keyed or any(map(plain, c.cells))]
    return filled, columns[named[0]] if named else None, grid.notes


def _holds_units(row: Row, named: list[int]) -> bool:
    """Here a word may be a choice, so some cell must look like a unit, and none be a name."""
    units = [is_unit(cell) or key(cell) in ("1/d", "-") for cell in row[1]]
    has_name = any(key(row[1][p]) and not units[p] for p in named if p < len(units))
    return any(units) and not (has_name or any(map(has_figures, row[1])))
