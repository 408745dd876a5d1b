import pytest

import ibmlake
from ibmlake.tables import delimited
from ibmlake.tables.founders import read_values
from tests.tables.files import noted, points, read, refusal, saved

CLEAN = "lake,t,v\nVäxjö,0,1.5\nWI,3,9\nVäxjö,7,2.25\n"
HEADER, BODY = CLEAN.split("\n", 1)
ORDINARY = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ä", "a\u0308", 1),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "names with spaces": "lake t v Temp (deg C)\nVäxjö 0 1.5 4\nVäxjö 7 2.25 5\n",
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "letter case": CLEAN.upper(),
    "titles": 'Lakes; t, v\n"Exported, 2021"\n\n' + CLEAN,
    "units": HEADER + "\n,(days),m-1\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n") + "\x1a",
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "comments and fence": "```csv\n# by hand\n" + CLEAN + "# end\n```\n",
    "two files pasted": CLEAN.replace("WI,", HEADER + "\nWI,"),
    "remark of two lines": 'lake,t,v,n\nVäxjö,0,1.5,"calm,\ncold, dull, wet"\nVäxjö,7,2.25\n',
    "write.csv": '"","lake","t","v"\n"1","Växjö",0,1.5\n"2","Växjö",7,2.25\n',
    "write.table": '"lake" "t" "v"\n"4" "Växjö" 0 1.5\n"9" "Växjö" 7 2.25\n',
    "write.table unquoted": "lake\tt\tv\n1\tVäxjö\t0\t1.5\n2\tVäxjö\t7\t2.25\n",
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_like_the_clean_one(tmp_path, form):
    series = read(tmp_path, ORDINARY[form], where={"lake": "Växjö"})
    assert points(series) == [(0, 1.5), (7, 2.25)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "lake.csv is empty"),
        ("t,v\n", "line 1: there are no rows"),
        ("Survey\nt;vv;w\n0;1;2\n", "line 2: there is no column 'v'. Did you mean 'vv'?"),
        ("t vv w\n0 1 2\n", "there is no column 'v'. Did you mean 'vv'?"),
        ("2001 5 15 1.5\n2001 6 15 2.5\n", "seems to have no column names"),
        ("WI,2020-01-01,1.5\nWI,2020-02-01,2\n", "seems to have no column names"),
        ("t,v,v\n0,1,2\n", "columns 2 and 3 are both called 'v'"),
        ("t,v\n1,1,5\n2,2,5\n", "line 2: there are 3 cells under 2"),
        ("t,v,note\n0,1,\n1,2,5,\n", "line 3: there are 4 cells under 3"),
        ("t v w\n0 1 2\n1 3\n", "line 3: there are 2 cells under 3"),
        ('t,v,note\n0,1,"calm\n1,2,\n2,3,\n', "line 2: a quotation mark"),
        ('t,v,note\n0,1,calm\n1,2,"\n2,3,"\n', "line 3: a quotation mark"),
        ("t,v\n0,1\nv,t\n5,2\n", "line 3, column 't': 'v' begins a table with other columns"),
        ('t,v,note\n0,1,"a\nb"\n\n1,x,\n', "line 5, column 'v'"),
    ],
)
def test_a_doubtful_layout_is_refused(tmp_path, text, words):
    assert words in refusal(tmp_path, text)


def test_a_wanted_name_may_hold_spaces_among_spaces(tmp_path):
    assert points(read(tmp_path, "t  Secchi depth  w\n0 1 2\n", value="secchi depth")) == [(0, 1)]


def test_data_above_the_names_is_noted(tmp_path):
    assert noted(read(tmp_path, "t,secchi\n0,1\nt,v\n2,3\n"), "line 2 looks like data")
    assert read(tmp_path, "Latitude,43.1\nt,v\n2,3\n").notes == ()


def test_letter_case_tells_two_columns_apart(tmp_path):
    assert points(read(tmp_path, "t,V,v\n0,1,2\n")) == [(0, 2)]


@pytest.mark.parametrize(
    "text",
    [
        "shade\n0,5\nNA\n0,25\n",
        "Shade\nplant,shade\na,0.5\nb,0.25\n",
        "Measured shade\nshade\n(unitless)\n0.5\n0.25\n",
        '"shade"\n"1" 0.5\n"2" 0.25\n',
        "plant,shade\na,0.5\nb,0.25\nMean,0.375\nSD,0.18\nMeasured in May\n",
        "site,shade\nNW,0.5\nSE,0.25\n",
        "kind,shade\ntotal,0.5\ntotal,0.25\n",
    ],
)
def test_values_come_sorted_without_titles_or_summaries(tmp_path, text):
    assert read_values(saved(tmp_path, text), value="shade")[0].tolist() == [0.25, 0.5]


def test_a_skipped_summary_is_noted(tmp_path):
    series = read(tmp_path, "lake,t,v\nA,1,2\nA,2,3\nTotal,3,5\n")
    assert points(series) == [(1, 2), (2, 3)]
    assert noted(series, "skipped line 4 as a summary")


def test_where_takes_all_its_conditions_and_numbers_by_value(tmp_path):
    text = "lake,site,t,v\nWI,1.0,0,1\nwi,1,1,2\nWI,2,2,3\nME,1,3,4\n,1,4,5\n"
    series = read(tmp_path, text, where={"lake": "WI", "site": 1})
    assert points(series) == [(0, 1), (1, 2)]
    assert noted(series, "took 'WI' and 'wi' to be the same")
    assert noted(series, "left out 1 row with this cell empty, first on line 6")
    assert "Did you mean 'ME'" in refusal(tmp_path, text, where={"lake": "MEE"})


def test_too_many_lines_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_ROWS", 3)
    assert "more than 3 lines" in refusal(tmp_path, CLEAN)


def test_an_accent_that_is_stored_apart_gives_the_same_name(tmp_path):
    file = saved(tmp_path, "name,turbidity.background\nso\u0308dra,1\n")
    assert list(ibmlake.load({"scenarios": file}).scenarios) == ["södra"]


def test_the_name_of_an_event_may_be_spelled_as_a_number(tmp_path):
    file = saved(tmp_path, "events.0.name\n2021\n")
    experiment = ibmlake.load({"scenarios": file, "events": [{"time": 1, "remove": 0.5}]})
    assert experiment.example.events[0].name == "2021"
