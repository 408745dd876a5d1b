import itertools

import pytest

import ibmlake
from ibmlake.model.parameter import Parameter
from tests.tables.files import noted, points, read, refusal, saved

SHARE = Parameter("share", 0.5, meaning="a share", at_most=1)


def test_a_forcing_is_transformed_and_then_averaged(tmp_path):
    transform = {"reciprocal": True, "scale": 2, "offset": 1}
    series = read(tmp_path, "t,v\n5,4\n0,1\n0,0.5\n", transform=transform, cover=(0, 5))
    assert points(series) == [(0, 4), (5, 1.5)]
    assert noted(series, "2 rows share") and noted(series, "averaged")


@pytest.mark.parametrize(
    "axis", [{"time": "t"}, {"along": "turbidity.background", "at": "t"}], ids=["time", "key"]
)
def test_each_row_is_one_observation_also_in_the_stored_experiment(tmp_path, axis):
    table = {"file": saved(tmp_path, "t,v\n5,4\n1,3\n1,1\n1,3\n"), "value": "v"} | axis
    loaded = ibmlake.load({"observations.turbidity": table, "sweep.turbidity.background": [1, 5]})
    assert "3 rows share" in loaded.notes[0] and "counts as one observation" in loaded.notes[0]
    (stored := tmp_path / "again.toml").write_text(loaded.to_toml())
    for experiment in (loaded, ibmlake.load(stored)):
        found = experiment["observations.turbidity.points"].tolist()
        assert found == [[1, 1], [1, 3], [1, 3], [5, 4]]


def test_the_order_of_rows_changes_nothing(tmp_path):
    rows = ["2020-01-01,", "2020-01-03,0.1", "2020-01-03,1e8", "2020-01-03,0.7", ",5"]
    results = [read(tmp_path, "t,v\n" + "\n".join(each)) for each in itertools.permutations(rows)]
    assert len({tuple(points(series)) for series in results}) == 1
    assert {series.start for series in results} == {"2020-01-03"}


def test_a_mean_stays_within_the_range(tmp_path):
    assert points(read(tmp_path, "t,v\n" + "0,1\n" * 9, parameter=SHARE, cover=(0, 0))) == [(0, 1)]


def test_the_range_is_checked_after_the_transform_and_before_averaging(tmp_path):
    text = "t,v\n0,10\n0,150\n"
    message = refusal(tmp_path, text, parameter=SHARE, transform={"scale": 0.01})
    assert "line 3, column 'v': '150' becomes 1.5" in message and "at most 1" in message


def test_zero_has_no_reciprocal(tmp_path):
    message = refusal(tmp_path, "t,v\n0,1\n1,0\n", transform={"reciprocal": True})
    assert "line 3, column 'v'" in message and "missing = [0]" in message


def test_the_record_must_cover_the_run(tmp_path):
    text = "t,v\n10,1\n0,1\n20,\n"
    assert read(tmp_path, text, cover=(0, 10)).x.tolist() == [0, 10]
    assert "line 2, column 't': '10' ends the record" in refusal(tmp_path, text, cover=(0, 11))
    assert "line 3, column 't': '0' begins the record" in refusal(tmp_path, text, cover=(-1, 10))
