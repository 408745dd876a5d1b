"""Small files for the tests of the table reader."""

import openpyxl
import pytest

from ibmlake.errors import InputError
from ibmlake.tables.series import read_series


def saved(folder, content):
    path = folder / "lake.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, **options):
    return read_series(saved(folder, content), **{"x": "t", "value": "v"} | options)


def refusal(folder, content, **options):
    with pytest.raises(InputError) as caught:
        read(folder, content, **options)
    return str(caught.value)


def points(series):
    return list(zip(series.x.tolist(), series.values.tolist(), strict=True))


def noted(series, words):
    return any(words in note for note in series.notes)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book
