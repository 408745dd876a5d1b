"""Every column of a table whose headings are keys of an experiment."""

from ibmlake.errors import InputError
from ibmlake.experiment.tables.cells import Column, plain
from ibmlake.experiment.tables.header import ANY_KEY, is_key
from ibmlake.experiment.tables.options import Options
from ibmlake.experiment.tables.table import Source, all_columns, grids_of


def read_columns(source: Source, sheet: str | float | None) -> tuple[list[Column], list[str]]:
    """The columns that have a key or hold anything, and notes on what was skipped."""
    options = Options(ANY_KEY, sheet=() if sheet is None else sheet)
    grid, *others = grids_of(source, options, [])
    if others:
        raise InputError(f"{grid.source}: several sheets have keys as headings. Name one in sheet.")
    columns = all_columns(grid)
    if not columns[0].cells:
        raise InputError(
            f"{grid.place(grid.header[0])}: there are no rows below the column names. "
            "Save the table again, with its data."
        )
    return [c for c in columns if is_key(c.name) or any(map(plain, c.cells))], grid.notes
