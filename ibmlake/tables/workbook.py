"""The rows of a sheet in an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ibmlake.errors import InputError, suggest
from ibmlake.tables.cells import as_cell, key, plain, shown
from ibmlake.tables.header import HEAD_ROWS, Grid, Row, find_header, no_header

MAX_UNPACKED = 1_000_000_000
MAX_CELLS = 25_000_000

_USED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")


def is_workbook(data: bytes) -> bool:
    """Whether the file is a zip archive, or in the container of .xls and locked workbooks."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(
    data: bytes, source: str, wanted: Sequence[str], sheets: Sequence[str]
) -> list[Grid]:
    """The named sheets, or else those visible sheets that have the `wanted` columns.

    Unless `sheets` is "*", there may be only one of those.
    """
    found: dict[str, Grid] = {}
    seen: list[Row] = []
    named = [sheet for sheet in sheets if sheet != "*"]
    with _readable(source):
        _check_size(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        required = [name for sheet in named for name in _sheet_names(book, source, sheet)]
        visible = _sheet_names(book, source, None) if "*" in sheets or not sheets else []
        names = list(dict.fromkeys([*required, *visible]))
        for name in names:
            rows = _rows(book, name)
            head = list(islice(rows, HEAD_ROWS))
            seen += head
            if header := find_header(head, wanted):
                below = _below(header, head, rows)
                label, titles = f"sheet {shown(name)}, line", head[: head.index(header)]
                found[name] = Grid(source, header, below, None, [], label, titles)
            elif name in required:
                raise no_header(f"{source}, sheet {shown(name)}", head, wanted)
            if len(found) > 1 and not sheets:
                raise InputError(
                    f"{source}: the sheets {' and '.join(map(shown, found))} both have these "
                    f'columns. Choose one, as in sheet = "{name}", or all, with sheet = "*".'
                )
    if not found:
        raise no_header(f"{source}, sheet {' or '.join(map(shown, names))}", seen, wanted)
    grids = list(found.values())
    if len(visible) > 1:
        sheet = "sheets" if len(found) > 1 else "sheet"
        note = f"{source}: read the {sheet} {', '.join(map(shown, found))}."
        if others := [name for name in names if name not in found]:
            note += f" The columns are not in {', '.join(map(shown, others))}."
        grids[0].notes.append(note)
    return grids


def _below(header: Row, head: list[Row], rest: Iterator[Row]) -> Iterator[Row]:
    yield from (row for row in head if row[0] > header[0])
    yield from rest


@contextmanager
def _readable(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise InputError(
            f"{source} cannot be read as an .xlsx workbook: it is damaged, has a password or is in "
            "another format, such as .xls or .ods. Open it and save it again as .xlsx or CSV."
        ) from error


def _check_size(data: bytes, source: str) -> None:
    """A sheet is loaded as one rectangle, so a single far cell can take all the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        archive.getinfo("xl/workbook.xml")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise InputError(
                f"{source} unpacks to more than {MAX_UNPACKED:,} bytes. "
                "Save the sheet that you need as CSV."
            )
        for part in archive.infolist():
            letters, height, tail = b"A", 0, b""
            with archive.open(part) as stream:
                while chunk := stream.read(1 << 20):
                    if cells := _USED_CELL.findall(tail + chunk):
                        columns = {letters, *(column.upper() for column, _ in cells)}
                        letters = max(columns, key=_column_number)
                        height = max(height, *(int(row) for _, row in cells))
                    tail = chunk[-1000:]
            if _column_number(letters) * height > MAX_CELLS:
                raise InputError(
                    f"{source} has a sheet that reaches column {letters.decode()} and line "
                    f"{height}, and the limit is {MAX_CELLS:,} cells. Delete stray cells far from "
                    "the table, or save the sheet that you need as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_names(book: CalamineWorkbook, source: str, sheet: str | None) -> list[str]:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        return [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    names = [each.name for each in sheets]
    if alike := [name for name in names if key(name) == key(sheet)]:
        return [sheet] if sheet in alike else alike
    raise InputError(f"{source} has no sheet {shown(sheet)}. {suggest(sheet, names)}")


def _rows(book: CalamineWorkbook, name: str) -> Iterator[Row]:
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False)
    # A cell merged down several rows, such as a lake's name, belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    for line, row in enumerate(rows, start=1):
        cells = [as_cell(value) for value in row]
        if any(map(plain, cells)):
            yield line, cells
