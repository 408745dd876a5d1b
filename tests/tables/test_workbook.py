import io
import zipfile
from datetime import date, datetime

import pytest

from ibmlake.tables import workbook as reader
from tests.tables.files import noted, points, read, refusal, workbook

ROWS = [["t", "v"], [date(2020, 3, 4), 1.125], [datetime(2020, 4, 15, 12), "2,5"]]
POINTS = [(0, 1.125), (42.5, 2.5)]


def packed(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_the_sheet_with_the_columns_is_found(tmp_path):
    book = workbook(Notes=[["By boat"]], Empty=[], Old=ROWS[:2], Data=ROWS)
    book["Old"].sheet_state = "hidden"
    series = read(tmp_path, packed(book))
    assert points(series) == POINTS
    assert noted(series, "read the sheet 'Data'")


def test_two_fitting_sheets_need_a_choice(tmp_path):
    data = packed(workbook(North=ROWS[:2], South=ROWS))
    assert "'North' and 'South' both" in refusal(tmp_path, data)
    assert points(read(tmp_path, data, sheet="south ")) == POINTS
    assert "Did you mean 'South'" in refusal(tmp_path, data, sheet="Souht")


@pytest.mark.parametrize("cell", ["<0.5", True, date(2020, 5, 1)])
def test_a_refusal_names_the_row_that_excel_shows(tmp_path, cell):
    rows = [[], [None, "Title"], [], [None, "t", "v"], [None, 0, 1], [None, 1, cell]]
    assert "sheet 'A', line 6, column 'v'" in refusal(tmp_path, packed(workbook(A=rows)))


def test_a_merged_cell_belongs_to_all_its_rows(tmp_path):
    book = workbook(A=[["lake", "t", "v"], ["WI", 0, 1], [None, 1, 2], ["ME", 2, 3]])
    book["A"].merge_cells("A2:A3")
    assert points(read(tmp_path, packed(book), where={"lake": "WI"})) == [(0, 1), (1, 2)]


def test_errors_and_unworked_formulas_are_counted_as_missing(tmp_path):
    series = read(tmp_path, packed(workbook(A=[["t", "v"], [0, 1], [1, "#DIV/0!"], [2, "=1+1"]])))
    assert points(series) == [(0, 1)]
    assert noted(series, "skipped 2 rows")


def test_dates_that_excel_half_converted_are_refused(tmp_path):
    rows = [["t", "v"], [date(2020, 4, 3), 1], ["15/04/2020", 2]]
    assert "may have swapped" in refusal(tmp_path, packed(workbook(A=rows)))


def test_size_is_refused_before_loading(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "CalamineWorkbook", None)
    book = workbook(A=ROWS)
    book["A"]["XFD1048576"] = 1
    assert "column XFD and line 1048576" in refusal(tmp_path, packed(book))
    monkeypatch.setattr(reader, "MAX_UNPACKED", 1000)
    assert "unpacks to more than 1,000 bytes" in refusal(tmp_path, packed(workbook(A=ROWS)))


def test_far_formatting_is_harmless(tmp_path):
    book = workbook(A=ROWS)
    book["A"]["XFD1048576"].number_format = "0.0"
    assert points(read(tmp_path, packed(book))) == POINTS


def test_other_containers_are_refused(tmp_path):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("lake.csv", "t,v\n0,1\n")
    for data in (archive.getvalue(), b"\xd0\xcf\x11\xe0old", packed(workbook(A=ROWS))[:-50]):
        assert "save it again as .xlsx or CSV" in refusal(tmp_path, data)
