"""A label such as total or mean marks a summary only where the table bears that out."""

import pytest

import ibmlake
from ibmlake.tables.founders import read_values
from tests.tables.files import noted, points, read, saved

KEY = "turbidity.background"


def scenarios(folder, rows, header=f"name,{KEY}"):
    return ibmlake.load({"scenarios": saved(folder, "\n".join([header, *rows.split()]))})


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("none,0.1 partial,0.5 total,1", "none partial total"),
        ("min,1 mean,2 max,4", "min mean max"),
        ("low,1 high,3 mean,2", "low high mean"),
        ("total,1", "total"),
        ("a,1 b,3 Total,4", "a b"),
        ("a,1 b,3 Mean,2 SD,1.4", "a b"),
        ("a,1 b,3 total,5 Total,9", "a b total"),
    ],
)
def test_which_rows_are_scenarios(tmp_path, rows, names):
    experiment = scenarios(tmp_path, rows)
    assert list(experiment.scenarios) == names.split()
    is_skipped = len(names.split()) < len(rows.split())
    assert ("as a summary" in str(experiment.notes)) == is_skipped


def test_the_names_need_not_come_first(tmp_path):
    assert list(scenarios(tmp_path, "1,a 3,b 4,Total", f"{KEY},name").scenarios) == ["a", "b"]


def test_the_mean_of_a_sample_is_no_draw(tmp_path):
    assert len(scenarios(tmp_path, "0,1 1,3 Mean,2", f"draw,{KEY}").scenarios) == 2


def test_a_named_row_is_no_row_of_units(tmp_path):
    with pytest.raises(ibmlake.InputError, match=r"line 2.*'-' is not possible"):
        scenarios(tmp_path, "control,- murky,3")


def test_a_total_that_does_not_add_up_is_an_observation(tmp_path):
    series = read(tmp_path, "mowing,t,v\nnone,0,80\npartial,0.5,40\ntotal,1,3\n")
    assert points(series) == [(0, 80), (0.5, 40), (1, 3)]
    assert noted(series, "label like 'total', first on line 4")


def test_a_summary_between_the_rows_is_noted_unless_it_is_left_out(tmp_path):
    file = saved(tmp_path, "site,v\nA,0.1\nA,0.3\nA Average,0.2\nB,0.5\n")
    assert "'A Average', first on line 4" in read_values(file, value="v")[1][0]
    assert read_values(file, value="v", where={"site": ["A", "B"]})[1] == ()
