"""Text and tables for a terminal, whatever its width."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from rich.cells import cell_len, chop_cells

if TYPE_CHECKING:
    from ibmlake.report.words.cells import Cells

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_BREAK = re.compile(r"\s+(?!%|[^\[]*\])")  # neither before a per cent sign nor within an interval
_GAP = "  "


def printable(text: str) -> str:
    """The text with its control codes spelled out, since a terminal would obey them."""
    return _CONTROL.sub(lambda code: f"\\x{ord(code[0]):02x}", text)


def make_printable(record: logging.LogRecord) -> bool:
    """A filter for the log, whose notes and failures may quote a user's names."""
    record.msg, record.args = printable(record.getMessage()), None
    return True


def paragraph(text: str, width: int) -> str:
    return "\n".join(_lines(printable(text), width))


def table(cells: "Cells", width: int) -> str:
    """The table in columns, or row by row if even its longest words do not fit side by side."""
    widths = _widths(cells, width)
    lines = _lines(cells.caption, width)
    lines += _in_columns(cells, widths) if widths else _row_by_row(cells, width)
    if cells.total > len(cells.rows):
        lines += _lines(f"These are the first {len(cells.rows)} of {cells.total:,} rows.", width)
    return "\n".join(lines).rstrip()


def _lines(text: str, width: int) -> list[str]:
    """Lengths are counted in the terminal's cells, of which a Chinese character takes two."""
    lines: list[str] = []
    for word in _BREAK.split(text.strip()):
        if lines and cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines += chop_cells(word, width)
    return lines


def _longest_word(texts: Sequence[str]) -> int:
    return max(cell_len(word) for text in texts for word in _BREAK.split(text))


def _widths(cells: "Cells", width: int) -> list[int] | None:
    """The headings are broken into lines first, and the cells only if that is not enough."""
    columns = list(zip(cells.columns, *cells.rows, strict=True))
    room = width - len(_GAP) * (len(columns) - 1)
    widths = [max(1, *map(cell_len, column)) for column in columns]
    narrowest = [max(1, _longest_word(column)) for column in columns]
    unbroken = [max([n, *map(cell_len, c[1:])]) for n, c in zip(narrowest, columns, strict=True)]
    for least in (unbroken, narrowest):
        while sum(widths) > room and widths != least:
            spare = [now - limit for now, limit in zip(widths, least, strict=True)]
            widths[spare.index(max(spare))] -= 1
    return widths if sum(widths) <= room else None


def _in_columns(cells: "Cells", widths: list[int]) -> Iterator[str]:
    for row in [cells.columns, ["-" * width for width in widths], *cells.rows]:
        for parts in zip_longest(*map(_lines, row, widths), fillvalue=""):
            yield _GAP.join(map(_padded, parts, widths, cells.numeric)).rstrip()


def _padded(text: str, width: int, to_the_right: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if to_the_right else text + space


def _row_by_row(cells: "Cells", width: int) -> Iterator[str]:
    for row in cells.rows:
        for name, cell in zip(cells.columns, row, strict=True):
            if cell:
                yield from _lines(f"{name}: {cell}", width)
        yield ""
