"""Cells and columns, which know their place in the file so that a refusal can name it."""

import datetime
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError, suggest

# Only a workbook or a DataFrame gives anything but text.
Cell = str | float | datetime.datetime

_UNSEEN = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\ufeff"))
_TYPOGRAPHY = _UNSEEN | {0x2212: "-", 0x2013: "-", 0x2019: "'"}


def as_cell(value: object) -> Cell:
    """A value of a workbook or a DataFrame."""
    if isinstance(value, datetime.datetime):
        # Dates that share a named zone subtract as on the clock, which summer time puts wrong.
        zone = None if (offset := value.utcoffset()) is None else datetime.timezone(offset)
        return datetime.datetime.combine(value.date(), value.time(), zone)
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    if isinstance(value, float) or type(value) is int:
        return float(value)
    return str(value)


def plain(cell: Cell) -> str:
    """The text of a cell without stray spaces, unseen characters or typographic forms."""
    if isinstance(cell, datetime.datetime):
        return cell.isoformat().removesuffix("T00:00:00")
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    if not (cell.isascii() and cell.isprintable()):
        # Folding superscripts too would turn ten cubed into 103.
        cell = "".join(
            letter
            if unicodedata.category(letter) == "No"
            else unicodedata.normalize("NFKC", letter)
            for letter in unicodedata.normalize("NFC", cell).translate(_TYPOGRAPHY)
        )
    return " ".join(cell.split())


def key(cell: Cell) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", plain(cell)).casefold().rstrip(".")


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


def offer(word: str, choices: Sequence[str]) -> str:
    """The nearest of the choices, or else all of them, in quotes if any holds a comma."""
    return suggest(word, choices, quoted=any("," in choice for choice in choices))


def shown(cell: Cell) -> str:
    """A cell in quotes, short enough for a message."""
    text = plain(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


@dataclass(frozen=True)
class Column:
    """Some rows of one column.

    `labels` hold what stands before each row's number in a message, such as its sheet.
    As evidence of how they are spelled, `whole` keeps all its rows, and `marks` are the decimal
    marks that the rest of the file suggests. `unit` is what a row of units says of it.
    """

    source: str
    name: str
    cells: Sequence[Cell]
    labels: NDArray[np.object_]
    lines: NDArray[np.int64]
    whole: Sequence[Cell]
    marks: set[str]
    unit: str = ""

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def only(self, keep: NDArray[np.bool_]) -> Self:
        cells = [cell for cell, kept in zip(self.cells, keep.tolist(), strict=True) if kept]
        return replace(self, cells=cells, labels=self.labels[keep], lines=self.lines[keep])

    def place(self, row: int) -> str:
        return f"{self.labels[row]} {self.lines[row]}"

    def places(self) -> list[str]:
        return [self.place(row) for row in range(len(self.cells))]

    def among(self, cells: Iterable[Cell]) -> NDArray[np.bool_]:
        chosen = set(cells)
        return np.array([cell in chosen for cell in self.cells], dtype=bool)

    def distinct(self) -> list[Cell]:
        return list(dict.fromkeys(self.cells))

    def refusal(self, cell: Cell, problem: str) -> InputError:
        """An error about the first place where `cell` stands."""
        return self.refusal_at(self.cells.index(cell), problem)

    def refusal_at(self, row: int, problem: str) -> InputError:
        return InputError(
            f"{self.source}, {self.place(row)}, column {shown(self.name)}: "
            f"{shown(self.cells[row])} {problem}"
        )

    def note(self, remark: str) -> str:
        return f"{self.source}, column {shown(self.name)}: {remark}"
