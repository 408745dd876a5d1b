"""Finding the row of column names below any titles."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.tables.cells import Cell, key, plain, shown

HEAD_ROWS = 1000
MAX_ROWS = 5_000_000

Row = tuple[int, Sequence[Cell]]  # with its line number
_FIGURES = re.compile(r"[-+]?\d[\d.,:/ -]*")


@dataclass(frozen=True)
class Grid:
    """The header and the rows below it. `separator` is None for a workbook."""

    source: str
    header: Row
    rows: Iterable[Row]
    separator: str | None
    notes: list[str]


def filled(row: Row) -> int:
    return sum(bool(plain(cell)) for cell in row[1])


def find_header(head: Iterable[Row], wanted: Sequence[str]) -> Row | None:
    """The fullest row above the data that has all the names, since a title may have them too."""
    names, best = {key(name) for name in wanted}, None
    for row in head:
        keys = {key(cell) for cell in row[1]}
        if names <= keys:
            best = row if best is None else max(best, row, key=filled)
        elif best and any(map(_FIGURES.fullmatch, keys)):
            break
    return best


def no_header(source: str, head: Iterable[Row], wanted: Sequence[str]) -> InputError:
    """The refusal that offers the names of the row most like a header."""
    names = {key(name) for name in wanted}

    def likeness(row: Row) -> tuple[int, int]:
        keys = {key(cell) for cell in row[1]}
        return len(names & keys), sum(text[:1].isalpha() for text in keys)

    line, cells = max(filter(filled, head), key=likeness, default=(0, ()))
    if not cells:
        return InputError(f"{source} is empty. Save the table again, with its column names.")
    present = {key(cell): plain(cell)[:60] for cell in cells if plain(cell)}
    absent = next((name for name in wanted if key(name) not in present), wanted[0])
    return InputError(
        f"{source}, line {line}: there is no column {shown(absent)}. "
        + suggest(absent, present.values())
    )


def position(grid: Grid, name: str) -> int:
    """Where the column is. Letter case counts only if it tells two columns apart."""
    line, cells = grid.header
    alike = [place for place, cell in enumerate(cells) if key(cell) == key(name)]
    places = [place for place in alike if plain(cells[place]) == plain(name)] or alike
    if len(places) > 1:
        raise InputError(
            f"{grid.source}, line {line}: columns {places[0] + 1} and {places[1] + 1} are both "
            f"called {shown(name)}. Rename one of them."
        )
    return places[0]
