import datetime
import re

import pytest

from tests.experiment.tables.files import noted, read, refusal


def table(*cells, name="t"):
    return f"{name}\tv\n" + "".join(f"{cell}\t1\n" for cell in cells)


@pytest.mark.parametrize(
    "cells",
    [
        ("2020-03-04", "2020-04-15"),
        ("2020/3/4", "2020.04.15"),
        ("04/03/2020", "15/04/2020"),
        ("3/4/2020", "4/15/2020"),
        ("3/4/20 0:00", "4/15/20 12:00 AM"),
        ("4.3.20", "15. 4. 2020"),
        ("4-Mar-20", "15APR2020"),
        ("Wednesday, March 4th, 2020", "15 April 2020"),
        ("2020年3月4日", "2020-04-14 24:00"),
        ("2020-03-04", "15/04/2020"),
        ("20200304", "20200415"),
        ("43894", "43936"),
    ],
)
def test_spellings(tmp_path, cells):
    series = read(tmp_path, table(*reversed(cells), name="date"), x="date")
    assert (series.x.tolist(), series.start) == ([0, 42], "2020-03-04")


@pytest.mark.parametrize(
    ("cell", "starts"),
    [
        ("03/04/2020", ["2020-04-03", "2020-03-04"]),
        ("3.4.2020 1:30 PM", ["2020-04-03T13:30:00", "2020-03-04T13:30:00"]),
        ("20-03-15", ["2015-03-20", "2020-03-15"]),
    ],
)
def test_an_ambiguous_date_is_refused_with_formats_that_work(tmp_path, cell, starts):
    message = refusal(tmp_path, table(cell))
    assert f"lake.csv, line 2, column 't': '{cell}'" in message
    formats = re.findall('date_format = "(.*?)"', message)
    assert [read(tmp_path, table(cell), date_format=each).start for each in formats] == starts


def test_rows_that_are_not_used_show_the_order(tmp_path):
    series = read(tmp_path, "t,v\n03/04/2020,1\n25/04/2020,\n")
    assert series.start == "2020-04-03"
    assert noted(series, "day first")


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (("15/04/2020", "04/16/2020"), {}, "line 3, column 't': '04/16/2020' does not fit"),
        (("2020-02-01", "2020-02-30"), {}, "line 3, column 't': '2020-02-30' is not a date"),
        (("2020-02-01", "17"), {}, "'17' is not a date"),
        (("1", "2", "2020-02-01"), {}, "'2020-02-01' is not a number"),
        (("2020-02-01T10:00Z", "2020-02-02"), {}, "has no time zone"),
        (("1.2.2020",), {"date_format": "%d/%m/%Y"}, "does not fit date_format"),
        (("1.2",), {"date_format": "%d.%m"}, "has no year"),
        (("2020-02-01",), {"start": "01/02/2020"}, "not a clear date"),
    ],
)
def test_refusals(tmp_path, cells, options, words):
    assert words in refusal(tmp_path, table(*cells), **options)


@pytest.mark.parametrize("start", ["2020-03-01", "1 March 2020", datetime.date(2020, 3, 1)])
def test_start_is_time_zero(tmp_path, start):
    series = read(tmp_path, table("2020-02-28", "2020-03-02 6:00 pm"), start=start)
    assert (series.x.tolist(), series.start) == ([-2, 1.75], "2020-03-01")


def test_time_zones_are_respected(tmp_path):
    series = read(tmp_path, table("2020-03-01T12:00+06:00", "2020-03-01 12:00 UTC"))
    assert series.x.tolist() == [0, 0.25]


def test_years_are_not_taken_for_days(tmp_path):
    text = table(2019, 2020, name="Year")
    assert 'date_format = "%Y"' in refusal(tmp_path, text, x="year")
    assert read(tmp_path, text, x="year", date_format="%Y").x.tolist() == [0, 365]


def test_large_numbers_stay_days_unless_there_is_a_sign_of_dates(tmp_path):
    series = read(tmp_path, table(43894))
    assert (series.x.tolist(), series.start) == ([43894], None)
    assert noted(series, "spreadsheet dates")
    assert read(tmp_path, table(43894), start="2020-03-01").x.tolist() == [3]
