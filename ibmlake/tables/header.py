"""Finding the row of column names below any titles."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from ibmlake.errors import InputError
from ibmlake.tables.cells import Cell, key, offer, plain, shown

HEAD_ROWS = 1000
MAX_ROWS = 5_000_000

# Wanted in place of a name, ANY_KEY stands for any heading that is a key in one of these tables.
ANY_KEY = "TABLE.KEY"
KEY_TABLES = (
    *("macrophytes", "traits", "species", "turbidity", "bed", "coupling", "plankton", "water"),
    *("forcing", "noise", "events"),
)
_KEY = re.compile(rf"dt|({'|'.join(KEY_TABLES)})\.(?!(py|csv|txt|xlsx)$)[^\s,;|]+")

Row = tuple[int, Sequence[Cell]]  # with its line number
_FIGURES = re.compile(r"[-+]?\d[\d.,:/ -]*")
_DATED = re.compile(r"(\D*|\d\d?\D\w+\D)(19|20)\d\d([-/]\d\d){0,2}")


@dataclass(frozen=True)
class Grid:
    """The header and the rows below it. `separator` is None unless it was text.

    `label` stands before the number of a row in a message. `titles` are the rows above the header.
    """

    source: str
    header: Row
    rows: Iterable[Row]
    separator: str | None
    notes: list[str]
    label: str = "line"
    titles: Sequence[Row] = ()

    def place(self, line: int) -> str:
        return f"{self.source}, {self.label} {line}" if line >= 0 else self.source

    def skip_units(self, row: Row) -> None:
        skipped = f"skipped {self.label} {row[0]} as a row of units"
        self.notes.append(f"{self.source}: {skipped}, which convert nothing but depths.")

    def note_data_above(self, places: Collection[int]) -> None:
        """A header that was sorted down, or that of a second table, has data above it."""
        for line, cells in self.titles:
            if all(p < len(cells) and _FIGURES.fullmatch(key(cells[p])) for p in places):
                self.notes.append(
                    f"{self.place(line)} looks like data, but was skipped with all rows above the "
                    f"column names on line {self.header[0]}. To use it, move the names to the top."
                )
                return


def filled(row: Row) -> int:
    return sum(bool(plain(cell)) for cell in row[1])


def is_key(heading: str) -> bool:
    return _KEY.fullmatch(key(heading)) is not None


def _heading(name: str, keys: Collection[str]) -> str:
    """The key of the column that is meant.

    Settings are flat, so depth.from is an end of a range on depth, unless a column has that name.
    """
    if name == ANY_KEY:
        return next(filter(_KEY.fullmatch, keys), name)
    return key(name) if key(name) in keys else key(re.sub(r"\.(from|to)$", "", name))


def find_header(head: Iterable[Row], wanted: Sequence[str]) -> Row | None:
    """The fullest row above the data that has all the names, since a title may have them too."""
    best = None
    for row in head:
        keys = {key(cell) for cell in row[1]}
        if all(_heading(name, keys) in keys for name in wanted):
            best = row if best is None else max(best, row, key=filled)
        elif best and any(map(_FIGURES.fullmatch, keys)):
            break
    return best


def no_rows(grid: Grid) -> InputError:
    return InputError(
        f"{grid.place(grid.header[0])}: there are no rows below the column names. "
        "Save the table again, with its data."
    )


def no_header(source: str, head: Iterable[Row], wanted: Sequence[str]) -> InputError:
    """The refusal that offers the names of the row most like a header."""

    def likeness(row: Row) -> tuple[int, float]:
        keys = {key(cell) for cell in row[1]}
        named = sum(text[:1].isalpha() or bool(_DATED.fullmatch(text)) for text in keys)
        # A row that was split at the wrong separator has pieces of the right one, or of quotes.
        torn = sum(bool(re.search('["\t;|]', str(cell))) for cell in row[1])
        return sum(_heading(name, keys) in keys for name in wanted), named / (1 + torn) ** 2

    line, cells = max(filter(filled, head), key=likeness, default=(0, ()))
    if not cells:
        return InputError(f"{source} is empty. Save the table again, with its column names.")
    present = {key(cell): plain(cell)[:60] for cell in cells if plain(cell)}
    place = f", line {line}" if line >= 0 else ""
    has_numbers = any(_FIGURES.fullmatch(t) and not _DATED.fullmatch(t) for t in present)
    has_names = any(get_close_matches(key(name), present) for name in wanted)
    if has_numbers and not has_names and line >= 0:
        return InputError(
            f"{source} seems to have no column names, since line {line} holds numbers. Add a line "
            "above the data with a name for each column."
        )
    if ANY_KEY in wanted:
        return InputError(
            f"{source}{place}: none of the columns {', '.join(map(repr, [*present.values()][:8]))} "
            "is named by a key. Head each with a whole key, such as turbidity.background."
        )
    absent = next((name for name in wanted if _heading(name, present) not in present), wanted[0])
    absent = re.sub(r"\.(from|to)$", "", absent)
    remedy = offer(absent, list(present.values()))
    if "." in absent and key(absent.rpartition(".")[0]) in present:
        remedy += " A range in where has the keys from and to."
    if len(dated := [name for text, name in present.items() if _DATED.fullmatch(text)]) > 1:
        remedy += (
            f" The table seems to be wide, with one column for each year or date ({dated[0]}, "
            f"{dated[1]}). Reshape it to a long one, with a column of times and one of values."
        )
    return InputError(f"{source}{place}: there is no column {shown(absent)}. {remedy}")


def position(grid: Grid, name: str) -> int:
    """Where the column is. Letter case counts only if it tells two columns apart."""
    line, cells = grid.header
    heading = _heading(name, {key(cell) for cell in cells})
    alike = [place for place, cell in enumerate(cells) if key(cell) == heading]
    spelled = plain(name if heading == key(name) else name.rpartition(".")[0])
    places = [place for place in alike if plain(cells[place]) == spelled] or alike
    if len(places) > 1:
        raise InputError(
            f"{grid.place(line)}: columns {places[0] + 1} and {places[1] + 1} are both "
            f"called {shown(name)}. Rename one of them."
        )
    return places[0]
