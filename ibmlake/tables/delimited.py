"""The rows of a text table, whatever separates its cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, dropwhile, islice, pairwise, takewhile

from ibmlake.errors import InputError
from ibmlake.tables.cells import key, plain
from ibmlake.tables.header import (
    HEAD_ROWS,
    MAX_ROWS,
    Grid,
    Row,
    filled,
    find_header,
    no_header,
)
from ibmlake.tables.text import decode

TextRow = tuple[int, list[str]]
_RDB_FORMAT = re.compile(r"\d+[sdnSDN]")
_OPEN_QUOTE = 'a quotation mark (") is left open and hides the rows below. Close it or remove it.'


def read_delimited(data: bytes, source: str, wanted: Sequence[str], words: Sequence[str]) -> Grid:
    """The table that has the `wanted` columns. `words` are other texts expected in it."""
    text, guess = decode(data, source, [*wanted, *words])
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source} has more than {MAX_ROWS:,} lines. Keep only those you need.")
    data = text.encode()
    separator, header = _layout(data, source, wanted)
    titles = list(takewhile(lambda row: row[0] < header[0], _rows(data, source, separator)))
    notes = [guess] if guess else []
    rows: Iterator[TextRow] = (
        (line, cells)
        for line, cells in dropwhile(
            lambda row: row[0] <= header[0], _rows(data, source, separator)
        )
        if any(cells)
        and not (f"{cells[0]} ".startswith(("# ", "```")) and len(cells) != len(header[1]))
        and not _is_blank(cells)
        and not _holds_formats(line, cells, source, notes)
    )
    head = list(islice(rows, HEAD_ROWS))
    if _has_row_names(data, separator, len(header[1]), head):
        header = header[0], ["", *header[1]]
        notes.append(f"{source}: the first cell of each row was taken as R's row name.")
    usual = min((len(cells) for _, cells in head), default=0)
    checked = _aligned(chain(head, rows), source, separator, len(header[1]), usual)
    return Grid(source, header, checked, separator, notes, titles=titles)


def _holds_formats(line: int, cells: list[str], source: str, notes: list[str]) -> bool:
    """The RDB files of the USGS give each column's width and type in a row such as 5s 15s 20d."""
    if len(cells) < 2 or not all(_RDB_FORMAT.fullmatch(cell.strip()) for cell in cells):
        return False
    notes.append(f"{source}: skipped line {line} as the column formats of an RDB file.")
    return True


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t\xa0\0\x1a")


def _lines(data: bytes) -> Iterator[str]:
    return map(bytes.decode, io.BytesIO(data))


def _rows(data: bytes, source: str, separator: str) -> Iterator[TextRow]:
    lines = _lines(data)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _hides_rows(cells, separator):
                raise InputError(f"{source}, line {line}: {_OPEN_QUOTE}")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{source}, line {line}: a cell is too long, or {_OPEN_QUOTE}") from None


def _hides_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of data, and not a remark."""
    for cell in cells:
        if "\n" in cell and cell.count(separator) >= max(1, len(cells) - 1):
            pieces = cell.replace("\n", separator).split(separator)
            if any(re.fullmatch(r"\s*-?\d[\d.,]*\s*", piece) for piece in pieces):
                return True
    return False


def _layout(data: bytes, source: str, wanted: Sequence[str]) -> tuple[str, Row]:
    """The separator that reveals the wanted columns, and the header."""
    found: dict[str, Row] = {}
    seen: list[TextRow] = []
    for separator in "\t;,| ":
        if separator == " " and found:
            break
        head: list[TextRow] = []
        with suppress(InputError):  # raised again later, if this is the right separator
            head.extend(islice(_rows(data, source, separator), HEAD_ROWS))
        if separator == " ":
            # Split at spaces, any title would look like a header, unless it fits the row below.
            joined = [(line, _whole_names(cells, wanted)) for line, cells in head]
            seen += [row for row, below in pairwise(joined) if len(row[1]) == len(below[1])]
            seen += joined if re.match(rb'"[^"]*" +"', data) else []
            head = joined if find_header(joined, wanted) else head
        else:
            seen += head
        if header := find_header(head, wanted):
            found[separator] = header
    if not found:
        raise no_header(source, seen, wanted)
    separator = max(found, key=lambda each: (filled(found[each]), len(found[each][1])))
    header = found[separator]
    if len(header[1]) == 1:  # a lone column has no separator, unless R put row names before it
        row_name = re.match(r'"[^"]*"([\t;, ])\S', _line(data, header[0] + 1))
        separator = row_name[1] if row_name else separator
    return separator, header


def _whole_names(words: list[str], wanted: Sequence[str]) -> list[str]:
    """Joins the words of each wanted name, and joins a unit in brackets to the name before it."""
    line = "\t".join(words)
    names = (re.escape("\t".join(key(name).split())) for name in sorted(wanted, key=len)[::-1])
    pattern = rf"\t[(\[][^)\]]*[)\]]|(?<![^\t])({'|'.join(names)})(?![^\t])"
    return re.sub(pattern, lambda m: m[0].replace("\t", " "), line, flags=re.I).split("\t")


def _line(data: bytes, number: int) -> str:
    return next(islice(_lines(data), number - 1, None), "")


def _has_row_names(data: bytes, separator: str, width: int, head: list[TextRow]) -> bool:
    """R's write.table starts each row with a name, and leaves that column out of the header."""
    if not head or any(len(cells) != width + 1 for _, cells in head):
        return False
    names = [cells[0] for _, cells in head]
    numbered = names == [str(number + 1) for number in range(len(head))]
    last_is_used = any(plain(cells[-1]) for _, cells in head)
    if _line(data, head[0][0]).startswith('"'):
        return numbered or (last_is_used and len(set(names)) == len(names))
    return numbered and last_is_used and separator != ","


def _aligned(
    rows: Iterator[TextRow], source: str, separator: str, width: int, usual: int
) -> Iterator[TextRow]:
    """The rows, refusing one whose cells may have slipped into other columns."""
    for line, cells in rows:
        if len(cells) > width:
            # A decimal comma can push an empty last cell out, which looks like a stray separator.
            split_number = len(cells) > usual and re.search(r"(^|,)-?\d+,\d+,", ",".join(cells))
            slipped = not _is_blank(cells[width:]) or (separator == "," and split_number)
        else:
            slipped = separator == " " and len(cells) < width
        if slipped:
            raise InputError(
                f"{source}, line {line}: there are {len(cells)} cells under {width} column names. "
                f"Give each column a name and a cell, and put quotes around any cell that holds "
                f'the separator {separator!r}, as in "1{separator}5".'
            )
        yield line, cells
