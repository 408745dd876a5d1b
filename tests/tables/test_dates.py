import datetime
import re

import pytest

from tests.tables.files import noted, read, refusal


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


@pytest.mark.parametrize(
    ("cell", "date_format"),
    [
        ("2021-01-13 12:00:00 CST", None),
        ("1/13/2021 12:00 PM (CST)", None),
        ("13.1.21 12:00 CST", "%d.%m.%y %H:%M %Z"),
        ("13.1.21 12:00 CST", "%d.%m.%y %H:%M CST"),
    ],
)
def test_the_name_of_a_zone_leaves_the_time_as_it_stands(tmp_path, cell, date_format):
    series = read(tmp_path, table(cell), start="2021-01-01", date_format=date_format)
    assert series.x.tolist() == [12.5] and noted(series, "times in CST")


MAY = {"start": "2020-05-01"}


@pytest.mark.parametrize("name", ["doy", "yday", "daynum", "julian", "Julian date", "Time (DOY)"])
def test_days_of_the_year_take_the_year_beside_them(tmp_path, name):
    text = f"year4,{name},v\n2020,130,1\n2020,160.5,1\n2021,130,1\n"
    assert read(tmp_path, text, x=name, **MAY).x.tolist() == [8, 38.5, 374]
    assert read(tmp_path, text, x=name, months=[6], **MAY).x.tolist() == [38.5]


@pytest.mark.parametrize(
    ("name", "options", "time", "note"),
    [
        ("doy", MAY, 8, "days of the year of start, 2020"),
        ("doy", {}, 130, "To read them as days of the year"),
        ("Day no.", MAY, 130, "To read them as days of the year"),
        ("doy", MAY | {"time_unit": "days"}, 130, None),
        ("doy", MAY | {"shift": -122}, 8, "start has no effect"),
    ],
)
def test_days_of_the_year_without_a_year(tmp_path, name, options, time, note):
    series = read(tmp_path, table(130, name=name), x=name, **options)
    assert series.x.tolist() == [time]
    assert noted(series, note) if note else not series.notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,doy,v\n2021,366,1\n", "'2021' is no year, such as 2020, that has a day 366"),
        ("year,doy,v\n2020,5,1\n,6,1\n", "line 3, column 'year'"),
        ("date,doy,v\n2019-05-10,130,1\n", 'Give time = "date"'),
    ],
)
def test_a_day_of_a_doubtful_year_is_refused(tmp_path, text, words):
    assert words in refusal(tmp_path, text, x="doy", **MAY)


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("year,month,day,v\n2020,6,3,1\n2020,6,9,2\n", "day", '["year", "month", "day"]'),
        ("t,v\nh,m\n0,1\n12,2\n", "t", "suggests another unit"),
        ("Monat,v\n1,1\n", "Monat", "suggests another unit"),
        ("elapsedHours,v\n1,1\n", "elapsedHours", "suggests another unit"),
        ("date,v\n200304,1\n", "date", "If these are dates"),
    ],
)
def test_numbers_that_may_not_count_days_are_noted(tmp_path, text, name, words):
    assert noted(read(tmp_path, text, x=name, **MAY), words)


def test_years_are_not_taken_for_days(tmp_path):
    text = table(2019, 2020, name="Year")
    assert 'date_format = "%Y"' in refusal(tmp_path, text, x="year")
    assert read(tmp_path, text, x="year", date_format="%Y").x.tolist() == [0, 365]


def test_large_numbers_stay_days_unless_there_is_a_sign_of_dates(tmp_path):
    series = read(tmp_path, table(43894))
    assert (series.x.tolist(), series.start) == ([43894], None)
    assert noted(series, "spreadsheet dates")
    assert read(tmp_path, table(43894), start="2020-03-01").x.tolist() == [3]
