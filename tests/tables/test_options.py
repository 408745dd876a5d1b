"""Each option and each kind of table, as an experiment reads it."""

from datetime import date, datetime, time
from pathlib import Path

import pandas as pd
import pytest

import ibmlake
from tests.tables.files import saved, workbook


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def entry(table, options):
    """The table is text in which ' / ' ends a line, or a dict of sheets."""
    if isinstance(table, dict):
        workbook(**table).save("lake.xlsx")
        return {"file": "lake.xlsx", "value": "v"} | options
    saved(Path(), table.replace(" / ", "\n") + "\n")
    return {"file": "lake.csv", "value": "v"} | options


def observed(table, **options):
    """The points of an observation, and the notes as one text."""
    given = {"turbidity": entry(table, {"time": "t"} | options)}
    experiment = ibmlake.load({"observations": given})
    return experiment["observations.turbidity.points"].tolist(), "\n".join(experiment.notes)


def forced(table, duration, **options):
    given = {"turbidity.background": entry(table, {"time": "t"} | options)}
    experiment = ibmlake.load({"forcing": given, "duration": duration})
    return experiment["forcing.turbidity.background.points"].tolist(), "\n".join(experiment.notes)


def founded(table, **options):
    experiment = ibmlake.load({"traits.shade.founders": entry(table, options)})
    return experiment["traits.shade.founders.values"]


def refused(read, *arguments, **options):
    with pytest.raises(ibmlake.InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


# Units and signs


@pytest.mark.parametrize(
    ("table", "value"),
    [
        ("t,v,unit / 0,1.0,m / 10,5.0,ft", "v"),
        ("Units,t,site,v / m,0,A,1.0 / ft,10,A,5.0", "v"),
        ("t,v,tp,tp_unit,v_unit / 0,1.0,3,mg/l,m / 10,5.0,3,mg/l,ft", "v"),
        (
            "t,Depth/MeasureValue,Depth/MeasureUnitCode,ResultMeasureValue,"
            "ResultMeasure/MeasureUnitCode / 0,1,cm,1.0,m / 10,1,cm,5.0,ft",
            "ResultMeasureValue",
        ),
    ],
)
def test_mixed_units_are_refused(table, value):
    message = refused(observed, table, value=value)
    assert "line 3" in message and "'ft' differs from 'm'" in message


def test_units_can_be_chosen_or_declared_alike():
    table = "t,v,unit / 0,1,m / 5,2,metres / 7,,cm / 10,0.5,ft"
    assert "mixes units" in refused(founded, table)
    assert observed(table, where={"unit": ["m", "metres"]})[0] == [[0, 1], [5, 2]]


@pytest.mark.parametrize(
    "table",
    [
        "t,v,unit / 0,1,µg/L / 1,2,ug/l",
        "t,v,unit / 0,1,m / 1,2, / 2,,ft",
        "t,v,tp,tp_unit / 0,1,3,mg/l / 1,2,3,ug/l",
        "t,v,unit,tp,unit / 0,1,m,3,mg/l / 1,2,m,3,ug/l",
    ],
)
def test_units_that_do_not_bear_on_the_values_pass(table):
    points, notes = observed(table)
    assert points == [[0, 1], [1, 2]] and "mix" not in notes


@pytest.mark.parametrize(
    "table", ["t,v,unit / 0,1,North / 1,2,South", "t,v,tp,unit / 0,1,3,mg/l / 1,2,3,ug/l"]
)
def test_doubtful_units_are_noted(table):
    assert "'v' may mix units" in observed(table)[1]


@pytest.mark.parametrize(
    ("name", "sound", "limit"),
    [("sign", "=", "<"), ("q", "", ">"), ("v_cd", "A", "A:<"), ("Detection", "", "Not Detected")],
)
def test_a_limit_marked_in_another_column_is_noted(name, sound, limit):
    table = f"t,{name},v / 0,{sound},0.8 / 10,{limit},0.5"
    notes = observed(table)[1]
    assert f"marks 1 value of 'v' as only a limit, first with '{limit}' on line 3" in notes
    assert f'where = {{ "{name}" = "{sound}" }}' in notes
    points, notes = observed(table, where={name: sound})
    assert points == [[0, 0.8]] and "limit" not in notes


def test_the_sign_of_another_column_is_not_noted():
    assert observed("t,v,tp_sign,tp / 0,1,<,3")[1] == ""


@pytest.mark.parametrize(
    ("variable", "cells", "words"),
    [
        ("turbidity", (1.2, 9999), "give missing = [9999]"),
        ("turbidity", (1.2, -1), "values below 0"),
        ("density", (0, 60), "scale = 0.01"),
        ("population", (80, 99), None),
        ("density", (0, 1.1), None),
    ],
)
def test_values_that_may_be_codes_or_percentages_are_noted(variable, cells, words):
    table = entry("t,v / 0,{} / 1,{}".format(*cells), {"time": "t"})
    notes = ibmlake.load({f"observations.{variable}": table}).notes
    doubts = [note for note in notes if "If " in note]
    assert words in doubts[0] if words else not doubts


# Time


@pytest.mark.parametrize(
    ("cells", "unit", "times"),
    [
        ((2010.0, 2010.5, 2011.0), "years", [0, 182.5, 365]),
        ((2012.0, 2012.5, 2013.0), "years", [0, 183, 366]),
        ((1622505600, 1622548800, 1622592000), "seconds", [0, 0.5, 1]),
    ],
)
def test_time_unit(cells, unit, times):
    table = "t,v / " + " / ".join(f"{cell},1" for cell in cells)
    assert f'time_unit = "{unit}"' in observed(table)[1]
    assert f'time_unit = "{unit}"' in refused(forced, table, 1)
    assert [time for time, _ in observed(table, time_unit=unit)[0]] == times


@pytest.mark.parametrize(("start", "day"), [("2021-05-31", 1), ("2021-06-01T00:00+06:00", 0.25)])
def test_unix_time_is_in_utc(start, day):
    assert observed("t,v / 1622505600,1", time_unit="seconds", start=start)[0] == [[day, 1]]


def test_days_are_not_taken_for_spreadsheet_dates():
    table, options = "Time [d],v / 20000,1 / 20010,2", {"time": "Time [d]", "start": "1950-01-01"}
    assert 'time_unit = "days"' in observed(table, **options)[1]
    assert observed(table, time_unit="days", **options)[0] == [[20000, 1], [20010, 2]]


def test_a_heading_in_hours_is_noted():
    assert "suggests another unit" in observed("Time (h),v / 0,1 / 12,2", time="Time (h)")[1]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Year,Month,Day,v / 2020,12,31,1 / 2021,1,2,2", {}),
        ("Year,Day,Month,v / 2020.0,31,Dec,1 / 2021.0,2,Jan,2", {}),
        ("Tag,Monat,Jahr,v / 31,Dez,20,1 / 2,Jän,21,2", {}),
        ("a,b,c,v / 2020,12,31,1 / 2021,1,2,2", {}),
        ("year4,daynum,v / 2020,366,1 / 2021,2,2", {}),
        ("a,b,v / 2020,366,1 / 2021,2,2", {"date_format": "%Y %j"}),
    ],
)
def test_a_date_in_several_columns(table, options):
    time = table.partition(",v")[0].split(",")
    assert observed(table, time=time, start="2020-12-30", **options)[0] == [[1, 1], [3, 2]]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Date,Time,v / 2021-05-01,1:30,1 / 2021-05-01,18:00,2", {}),
        ("Date,Time,v / 1 May 2021 00:00,1:30 AM,1 / 1 May 2021 00:00,6:00 PM,2", {}),
        ("Date,Time,v / 20210501,01:30:00,1 / 20210501,18:00:00,2", {}),
        ("Date,Time,v / 1/5/21,130,1 / 1/5/21,1800,2", {"date_format": "%d/%m/%y %H%M"}),
        ("Date,h,v / 2021-05-01,1:30,1 / 2021-05-01,18:00,2", {"time": ["Date", "h"]}),
        (
            "Date,Hour,Min,v / 2021-05-01,1,30,1 / 2021-05-01,18,0,2",
            {"time": ["Date", "Hour", "Min"]},
        ),
        (
            {
                "A": [
                    ["Date", "Time", "v"],
                    [date(2021, 5, 1), time(1, 30), 1],
                    [date(2021, 5, 1), time(18), 2],
                ]
            },
            {},
        ),
    ],
)
def test_a_date_and_a_time_of_day(table, options):
    options = {"time": ["Date", "Time"], "start": date(2021, 5, 1)} | options
    assert observed(table, **options)[0] == [[0.0625, 1], [0.75, 2]]


@pytest.mark.parametrize(
    ("table", "options", "better"),
    [
        (
            "Year,Month,Day,v / 2020,5,1,1 / 2020,6,9,2",
            {"time": "Year", "date_format": "%Y"},
            '["Year", "Month", "Day"], without date_format',
        ),
        ("t,Time,v / 2021-05-01,6:00,1 / 2021-05-01,18:00,2", {}, '["t", "Time"]'),
        ("year,daynum,v / 2020,100,1 / 2021,100,2", {"time": "daynum"}, '["year", "daynum"]'),
    ],
)
def test_an_unused_part_of_the_time_is_noted(table, options, better):
    assert f"give time = {better}." in observed(table, **options)[1]


def test_parts_of_the_time_that_add_nothing_are_not_noted():
    table = "year,month,daynum,t,v,min / 2020,5,122,2020-05-01,1,0 / 2021,6,152,2021-06-01,2,1"
    assert "leaves out" not in observed(table)[1]


@pytest.mark.parametrize("option", [{"date_format": "%Y"}, {"time_unit": "years"}])
def test_a_year_alone_is_noted_and_can_be_shifted(option):
    table = "t,v / 2007,40 / 2008,60"
    points, notes = observed(table, **option)
    assert points == [[0, 40], [365, 60]] and "as 1 January" in notes and "shift =" in notes
    points, notes = observed(table, shift=200, **option)
    assert points == [[200, 40], [565, 60]] and "as 1 January" not in notes


def test_days_can_be_shifted():
    assert forced("t,v / 100,1 / 110,2", 10, shift=-100)[0] == [[0, 1], [10, 2]]


@pytest.mark.parametrize(
    "cell", ["15. Mär 2021", "15 mars 2021", "15 de marzo de 2021", "15-mrt-21", "15. März 2021"]
)
def test_months_in_other_languages(cell):
    assert observed(f"t,v / {cell},1", start="2021-03-01")[0] == [[14, 1]]


def test_an_unknown_month_is_named_and_can_be_replaced():
    table = "t,v / 15 marca 2021,1"
    assert 'replace = { "marca"' in refused(observed, table)
    assert observed(table, replace={"marca": "March"}, start="2021-03-01")[0] == [[14, 1]]


# Choosing rows

SURVEY = (
    "t,transect,depth.m,v / 2020-05-30,1,1,0.1 / 2020-06-01,2,1.5,0.2 / 2020-08-31 12:00,3,2,0.3 / "
    "2020-09-01,1,2.5,0.4 / 2021-06-01,2,NA,0.5"
)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"where": {"transect": [1, 3]}}, (0.1, 0.3, 0.4)),
        ({"where": {"depth.m": {"from": 1.5, "to": 2}}}, (0.2, 0.3)),
        ({"where": {"depth.m": {"to": 2}, "transect": [1, 2]}}, (0.1, 0.2)),
        ({"where": {"depth.m": 1, "transect": [1, 2]}}, (0.1,)),
        ({"where": {"t": {"from": date(2020, 6, 1), "to": "2020-08-31"}}}, (0.2, 0.3)),
        ({"where": {"t": {"to": datetime(2020, 8, 31, 11)}}}, (0.1, 0.2)),
        ({"where": {"t": [date(2020, 8, 31), date(2021, 6, 1)]}}, (0.3, 0.5)),
        ({"months": [6, 7, 8], "time": "t"}, (0.2, 0.3, 0.5)),
    ],
)
def test_rows_are_chosen_alike_for_every_use(options, values):
    assert founded(SURVEY, **options) == values
    assert tuple(value for _, value in observed(SURVEY, **options)[0]) == values


@pytest.mark.parametrize(
    "cells", [("03/04/2020", "15/04/2020"), ("43924", "2020-04-15"), ("20200403", "20200415")]
)
@pytest.mark.parametrize("condition", [date(2020, 4, 3), {"to": date(2020, 4, 3)}])
def test_where_reads_dates_in_any_spelling(cells, condition):
    assert founded("t,v / {},0.1 / {},0.2".format(*cells), where={"t": condition}) == (0.1,)


def test_months_among_spreadsheet_dates():
    assert founded("t,v / 43924,0.1 / 43961,0.2", time="t", months=[5]) == (0.2,)


def test_months_along_a_swept_key():
    along = {"along": "turbidity.background", "at": "transect", "time": "t", "months": 6}
    experiment = ibmlake.load(
        {"sweep.turbidity.background": [1, 3], "observations.turbidity": entry(SURVEY, along)}
    )
    assert experiment["observations.turbidity.points"].tolist() == [[2, 0.2], [2, 0.5]]


def test_a_column_may_be_named_like_the_end_of_a_range():
    table = "depth,depth.from,v / 1,1,0.1 / 2,2,0.2"
    assert founded(table, where={"depth.from": 1}) == (0.1,)


YEARS = {
    "Notes": [["By boat"]],
    "2020": [["t", "v"], [date(2020, 12, 31), 1]],
    "2021": [["Survey"], ["v", "t"], [2, date(2021, 1, 2)]],
    "2022": [["t", "v"]],
}


@pytest.mark.parametrize("sheet", ["*", ["2021", "2020"], [2020, 2021, 2021]])
def test_several_sheets(sheet):
    points, notes = observed(YEARS, sheet=sheet)
    assert points == [[0, 1], [2, 2]] and "share" not in notes
    assert ("sheet '2022', line 1: there are no rows" in notes) == (sheet == "*")
    assert ("not in 'Notes'" in notes) == (sheet == "*")


def test_a_refusal_names_the_sheet():
    faulty = YEARS | {"2022": [["t", "v"], [date(2022, 1, 1), "ND"]]}
    assert "sheet '2022', line 2, column 'v': 'ND'" in refused(observed, faulty, sheet="*")
    assert "sheet 'Notes'" in refused(observed, YEARS, sheet=["2020", "Notes"])


def test_sheets_in_different_units_are_refused():
    sheets = {unit: [["t", "v"], ["d", unit], [0, 1]] for unit in ("m", "ft")}
    assert "units 'ft' and 'm'" in refused(observed, sheets, sheet="*")


# Cells and layout


@pytest.mark.parametrize(
    ("cells", "replace", "values"),
    [
        (["*0.6", "ND", "nd*"], {"ND": 0.01, "*": ""}, [0.6, 0.01, 0.01]),
        (["n.d.", "<0.5", "ca. 2"], {"n.d.": 0, "<0.5": 0.25, "ca.": ""}, [0, 0.25, 2]),
        (["-", "-1.5", ""], {"-": 0, "": 7}, [0, -1.5, 7]),
        (["-9999.0", "10", "0"], {"-9999": 1, "0": 0.01}, [1, 10, 0.01]),
        (["0,5", "ND", "1,5-"], {"ND": 0.01, "-": ""}, [0.5, 0.01, 1.5]),
    ],
)
def test_replace(cells, replace, values):
    rows = (f"2020-01-0{day};POND;{cell}" for day, cell in enumerate(cells, 1))
    points, notes = observed(
        "t;site;v / " + " / ".join(rows), replace=replace, where={"site": "POND"}
    )
    assert points == [[day, value] for day, value in enumerate(values)]
    assert "replace changed" in notes


@pytest.mark.parametrize("new", [0.25, "0.25", ""])
def test_replace_never_splits_a_number(new):
    assert "'<0.55' is not a number" in refused(founded, "v / 1 / <0.55", replace={"<0.5": new})


def test_missing_goes_before_replace():
    assert founded("v / <0.5 / <0.7", replace={"<": ""}, missing=["<0.5"]) == (0.7,)


def test_usgs_rdb():
    table = (
        '# Data are "provisional / # / agency_cd\tsite_no\tt\tv / 5s\t15s\t20d\t14n / '
        "USGS\t054\t2021-05-01\t1.5 / # / USGS\t054\t2021-05-03\t2"
    )
    points, notes = observed(table)
    assert points == [[0, 1.5], [2, 2]] and "skipped line 4" in notes


def test_a_long_gap_in_forcing_is_noted_if_the_run_meets_it():
    table = "t,v / 0,1 / 1,1 / 2,1 / 639,2 / 640,2"
    assert "637 days, after '2' on line 4" in forced(table, 100)[1]
    assert forced(table, 2)[1] == observed(table)[1] == ""


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        ("1,2,", {}, "time 31 on line 4, which has no value in 'v'"),
        (",2,3", {"start": "2020-05-01"}, "time 0 on line 2, which has no value in 'v'"),
        ("1,2,3", {"months": [5]}, "time 31 on line 4, which is not in months"),
    ],
)
def test_a_short_record_is_refused_with_its_cause(cells, options, cause):
    table = "t,v / 2020-05-01,{} / 2020-05-11,{} / 2020-06-01,{}".format(*cells.split(","))
    assert cause in refused(forced, table, 31, **options)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("t,2019,2020 / 1,NA,NA", {}, "one column for each year or date (2019, 2020)"),
        ("site,X2019,X2020 / A,1,2", {}, "Reshape it"),
        (
            '"t","Secchi depth, mean, in m","Lake, north" / 0,1,"A"',
            {},
            "Choose from: 't', 'Secchi depth, mean, in m', 'Lake, north'.",
        ),
        ('t;"Secchi, mean, of, two, m" / 0;1', {}, "from: 't', 'Secchi, mean, of, two, m'."),
        (SURVEY, {"where": {"transect": [1, 7]}}, "no row has '7'"),
        (SURVEY, {"where": {"transect": []}}, "is not possible"),
        (SURVEY, {"where": {"depth.m": {"from": 3}}}, "leave 1 to 2.5"),
        (SURVEY, {"where": {"depth.m": {"from": "deep"}}}, "Give one number"),
        (SURVEY, {"where": {"depth.m": {"min": 1}}}, "from and to"),
        (SURVEY, {"where": {"dept.m": {"to": 1}}}, "no column 'dept.m'. Did you mean 'depth.m'"),
        (SURVEY, {"months": [1]}, "Choose from [5, 6, 8, 9]"),
        (SURVEY, {"months": [13]}, "months from 1 to 12"),
        (SURVEY, {"time_unit": "hours"}, '"days", "years" or "seconds"'),
        (SURVEY, {"time_unit": "days", "date_format": "%Y"}, "one column of numbers"),
        (SURVEY, {"time_unit": "days"}, "is a date"),
        (SURVEY, {"decimal": ";"}, '"." or ","'),
        ("t,v / 5,1", {"months": [1]}, "holds days and not dates"),
        ("t,v / 5,1", {"time_unit": "years"}, "is no year"),
        ("t,v / 1622505600000,1", {"time_unit": "seconds"}, "Milliseconds"),
        ("year,doy,v / 2021,366,1", {"time": ["year", "doy"]}, "'2021 366'"),
        ("year,month,day,v / 2021,2,30,1", {"time": ["year", "month", "day"]}, "'2021 2 30'"),
        ("month,day,v / 2,3,1", {"time": ["month", "day"]}, "year"),
    ],
)
def test_the_cause_is_named(table, options, words):
    assert words in refused(observed, table, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shift": 1}, "remove its shift"),
        ({"months": [6]}, "needs time"),
        ({"time": "t"}, "months"),
    ],
)
def test_founders_refuse_what_has_no_meaning_for_them(options, words):
    assert words in refused(founded, SURVEY, **options)


# DataFrames and paths

DATES = pd.to_datetime(["2020-03-28", "2020-03-29", "2020-03-30"])
FRAME = pd.DataFrame({"t": DATES, "v": [1, None, 3], "ok": [True, True, True]})
POINTS = pd.DataFrame({"day": [0, 2], "secchi": [1.0, 3.0]})


@pytest.mark.parametrize(
    "given",
    [
        {"file": FRAME, "time": "t", "value": "v", "where": {"ok": True}},
        {"file": FRAME.set_index("t").convert_dtypes(), "time": "t", "value": "v"},
        {"points": POINTS},
        {"points": POINTS.set_axis(["time", "v"], axis=1)[["v", "time"]]},
        {"points": POINTS.set_index("day")["secchi"]},
        {"points": FRAME[["v", "t"]]},
        {"points": FRAME.set_index("t")["v"], "start": "2020-03-28"},
        POINTS,
    ],
)
def test_a_dataframe_serves_as_table_or_points(given):
    settings = {"forcing.turbidity.background": given, "observations.turbidity": given}
    for experiment in (
        ibmlake.load(settings | {"duration": 2}),
        ibmlake.load({"duration": 2}, settings),
    ):
        assert [experiment[f"{key}.points"].tolist() for key in settings] == [[[0, 1], [2, 3]]] * 2


def test_a_dataframe_keeps_summer_time():
    frame = FRAME.assign(t=DATES.tz_localize("Europe/Berlin"))
    assert observed("", file=frame)[0] == [[0, 1], [47 / 24, 3]]


def test_a_faulty_dataframe_is_explained():
    assert "The DataFrame, row 1, column 'v': 'x'" in refused(
        founded, "", file=FRAME.assign(v=[1, "x", 2])
    )
    assert "The DataFrame: there is no column 'w'" in refused(founded, "", file=FRAME, value="w")
    assert "Give two" in refused(ibmlake.load, {"observations.turbidity.points": FRAME})


def test_a_path_serves_as_file(folder):
    assert founded("v / 0.5", file=folder / "lake.csv") == (0.5,)
