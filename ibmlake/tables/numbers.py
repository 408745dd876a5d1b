"""Numbers as people write them: decimal commas, grouped thousands and codes for no value."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError
from ibmlake.model.vector import Floats
from ibmlake.tables.cells import Cell, Column, key, plain, shown

MISSING = {"", "na", "n/a", "n.a", "<na>", "nan", "null", "none", "missing", "-", "--", "—", "?"}
SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv"}

_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d?\d?[.,]\d\d\d([eE][-+]?\d+)?", re.ASCII)
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d?\d?([{other} '])\d\d\d(\2\d\d\d)*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}


def reading(cell: Cell, mark: str) -> float | None:
    """The number in a cell if `mark` is the decimal mark, or None if it then holds none."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float) else None
    text = plain(cell)
    if not (match := _SPELLINGS[mark].fullmatch(text)):
        return None
    return float((text.replace(match[2], "") if match[2] else text).replace(mark, "."))


def number_in(cell: Cell, mark: str = ".") -> float | None:
    """The number in a cell, with `mark` as the decimal mark unless only the other one fits."""
    number = reading(cell, mark)
    return reading(cell, _OTHER[mark]) if number is None else number


def equals(cell: Cell, word: str | float) -> bool:
    """Whether a cell holds this text, in any letter case, or this number, in any spelling."""
    return key(cell) == key(word) if isinstance(word, str | bool) else word == number_in(cell)


def is_missing(
    column: Column, codes: Sequence[str | float], decimal: str | None
) -> NDArray[np.bool_]:
    """Which cells are empty, or hold a usual sign of no value or one of the user's `codes`."""
    words = MISSING | SPREADSHEET_ERRORS | {key(code) for code in codes}
    numbers = {number_in(code) for code in codes} - {None}
    mark = (decimal or _proven_mark(column) or max(column.marks, default=".")) if numbers else "."
    return column.among(
        cell
        for cell in column.distinct()
        if key(cell) in words or (numbers and number_in(cell, mark) in numbers)
    )


def marks_in(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    return {mark for cell in cells if (mark := _needed_mark(cell))}


def _needed_mark(cell: Cell) -> str | None:
    point, comma = reading(cell, "."), reading(cell, ",")
    return None if (point is None) == (comma is None) else "." if comma is None else ","


def _proven_mark(column: Column) -> str | None:
    """The mark of the first cell that can be read in only one way, chosen rows first."""
    return next(filter(None, map(_needed_mark, _marked(chain(column.cells, column.whole)))), None)


def _marked(cells: Iterable[Cell]) -> Iterator[str]:
    return (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))


def read_numbers(column: Column, decimal: str | None, notes: list[str]) -> Floats:
    """The column as finite numbers."""
    mark = decimal or _decimal_mark(column, notes)
    numbers = [reading(cell, mark) for cell in column.cells]
    if None in numbers:
        row = numbers.index(None)
        cell = column.cells[row]
        if reading(cell, _OTHER[mark]) is not None:
            raise column.refusal_at(
                row,
                f"is not written with a decimal {_WORDS[mark]}, as "
                f"{'decimal says' if decimal else 'other cells are'}. Use one decimal mark.",
            )
        raise column.refusal_at(
            row,
            f"is not a number. Correct it, or skip such cells with missing = [{shown(cell)}]. "
            "For a measured value, the option replace can give the number to use.",
        )
    result = np.array(numbers, dtype=np.float64) + 0.0  # adding zero turns -0 into 0
    for row in np.flatnonzero(~np.isfinite(result))[:1].tolist():
        raise column.refusal_at(row, "is too large a number. Correct it, or list it in missing.")
    for row in np.flatnonzero(np.isin(result, (-999, -999.9, -9999, -99999)))[:1].tolist():
        raise column.refusal_at(
            row, f"looks like a code for no value. Skip it with missing = [{result[row]:g}]."
        )
    return result


def _decimal_mark(column: Column, notes: list[str]) -> str:
    """The decimal mark. A cell such as 1,234 is read only if other cells show how."""
    if not any(_marked(column.cells)):
        return "."
    doubtful = [cell for cell in _marked(column.cells) if _DOUBTFUL.fullmatch(plain(cell))]
    mark = _proven_mark(column)
    if mark is None and doubtful:
        written = "," if "," in plain(doubtful[0]) else "."
        mark = written if (column.marks or {"."}) == {written} else None
        if mark and not column.marks:
            notes.append(column.note(f"took the point in {shown(doubtful[0])} as a decimal mark."))
    if grouped := [cell for cell in doubtful if mark is None or _OTHER[mark] in plain(cell)]:
        # One 1.125 among decimal commas is more likely a slip than a thousand.
        proofs = (cell for cell in _marked(column.whole) if mark and _OTHER[mark] in cell)
        if mark is None or mark not in map(_needed_mark, proofs):
            raise _ambiguous(column, grouped[0])
        notes.append(column.note(f"read {_WORDS[_OTHER[mark]]}s as separating thousands."))
    if mark == ",":
        notes.append(column.note("read with a decimal comma."))
    return mark or "."


def _ambiguous(column: Column, cell: str) -> InputError:
    mark = "," if "," in plain(cell) else "."
    return column.refusal(
        cell,
        f"may mean {reading(cell, mark):g} or {reading(cell, _OTHER[mark]):g}. Give "
        f'decimal = "{mark}" for the first or decimal = "{_OTHER[mark]}" for the second.',
    )
