import tomllib

import pandas as pd
import pytest

import ibmlake
from ibmlake import InputError

CONTOURS = "depth,area\n0,100\n1,60\n2,10\n4,0\n"
BASIN = "depth,area\n100,0\n101,200\n102,500\n103,800\n104,1000\n"
BELOW, CLASSES = {"area_below": "area"}, {"area_in_class": "area"}


@pytest.fixture
def load(tmp_path):
    def loaded(text, options, more=None):
        (file := tmp_path / "bed.csv").write_text(text, encoding="utf-8")
        return ibmlake.load({"bed.table": {"file": file, "depth": "depth"} | options}, more)

    return loaded


@pytest.mark.parametrize(
    ("text", "options", "depths", "shares"),
    [
        (CONTOURS, BELOW, [0.5, 1.5, 3], [0.4, 0.5, 0.1]),
        (CONTOURS + "5,0\n", BELOW | {"zones": 2}, [1, 3], [0.9, 0.1]),
        (CONTOURS, BELOW | {"zones": 4}, [0.5, 1.5, 2.5, 3.5], [0.4, 0.5, 0.05, 0.05]),
        ("depth,area\n2,10\n1,50\n0,50\n", BELOW, [1.5, 2], [0.8, 0.2]),
        ("depth,area\n98,0\n99,3\n100,4\n", BELOW | {"transform": {"scale": -1, "offset": 100}},
         [0.5, 1.5], [0.25, 0.75]),
        ("depth,area\n2,1\n1,3\n3,0\nTotal,4\n", CLASSES, [1, 2], [0.75, 0.25]),
        ("depth;area\n0-0,5;1\n0,5 - 2;3\n", CLASSES, [0.25, 1.25], [0.25, 0.75]),
        ("depth,area\n1,3\n2,1\n5,4\n", CLASSES | {"zones": 2}, [1.25, 5], [0.5, 0.5]),
        ("depth,area\n1,3\n2,9999\n3,<2\n", CLASSES | {"missing": 9999, "replace": {"<2": 1}},
         [1, 3], [0.75, 0.25]),
        ("depth,area\n850,1\n840,0\n", BELOW | {"transform": {"scale": -0.3048, "offset": 259.08}},
         [1.524], [1]),
        ("Depth [m]   Area [m2]  Volume (1000 m3)\n0.0 1000 9\n-1.0 400 2\n-2.0 0 0\n",
         {"depth": "Depth [m]", "area_below": "Area [m2]", "transform": {"scale": -1}},
         [0.5, 1.5], [0.6, 0.4]),
        ("lake,depth,area\nA,1,1\nB,2,1\n", CLASSES | {"where": {"lake": "B"}}, [2], [1]),
    ],
)  # fmt: skip
def test_the_zones(load, text, options, depths, shares):
    experiment = load(text, options)
    assert experiment["bed.depths"] == pytest.approx(depths)
    assert experiment["bed.shares"] == pytest.approx(shares)


def test_the_saved_experiment_holds_the_lists_and_the_notes_say_what_was_read(load):
    experiment = load("depth,area\n0,100\n1,60\n2,10\n", BELOW)
    bed = tomllib.loads(experiment.to_toml())["bed"]
    assert (bed["depths"], bed["shares"]) == ([0.5, 1.5, 2], [0.4, 0.5, 0.1])
    assert "table" not in bed
    assert "10 % of the area lies below the last depth" in experiment.notes[0]
    assert "3 zones from 0.5 to 2 m, and a mean depth of 1.15 m" in experiment.notes[1]


def test_a_curve_may_go_on_above_the_water(load):
    experiment = load(BASIN, BELOW | {"transform": {"scale": -1, "offset": 103.5}})
    zones = zip(experiment["bed.depths"], experiment["bed.shares"], strict=True)
    volume = 100 + 350 + 650 + 425  # of the slices below 103.5 m, where the area is 900
    assert sum(depth * share for depth, share in zones) == pytest.approx(volume / 900)


def test_lists_and_a_table_replace_each_other(load):
    assert load(CONTOURS, BELOW, {"bed.depths": [7]})["bed.depths"] == (7,)
    frame = pd.DataFrame({"z": [1, 2], "ha": [1, 1]})
    table = {"bed.table": {"file": frame, "depth": "z", "area_in_class": "ha"}}
    assert ibmlake.load(load(CONTOURS, BELOW), table)["bed.shares"] == (0.5, 0.5)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (CONTOURS, {"area": "area"}, "must say what its areas are"),
        (CONTOURS, BELOW | CLASSES, "must say what its areas are"),
        (CONTOURS, CLASSES, "line 2.*give area_below instead"),
        ("depth,area\n0.5,40\n1.5,50\n", BELOW, "line 3.*give area_in_class instead"),
        ("depth,area\n0.5,50\n1.5,40\n", BELOW, "Add a row with depth 0"),
        ("depth,area\n0-1,50\n1-2,40\n", BELOW, "is a depth class"),
        ("depth,area\n0-1,50\n>1,40\n", CLASSES, "line 3.*lacks the two limits"),
        (CONTOURS + "1,70\n", BELOW, "line 6.*is there twice"),
        ("depth,area\n0,9\n-1,3\n", BELOW, "scale = -1"),
        ("depth,area\n0,9\n1,-3\n", BELOW, "is no area"),
        ("depth,area\n0,9\n", BELOW, "the only depth"),
        ("depth,area\nft,ha\n0,9\n-5,0\n", BELOW | {"transform": {"scale": -1}}, "= -0.3048"),
        ("depth,area\n0-1,5\n0-2,8\n", CLASSES, "line 3.*overlaps another class"),
        ("depth,area,unit\n1,5,ha\n2,800,m2\n", CLASSES, "'area' mixes units"),
        (BASIN, BELOW | {"transform": {"scale": -1, "offset": 99}}, "Check the transform"),
        (BASIN, CLASSES | {"transform": {"scale": -1, "offset": 103.5}}, "leave out the dry rows"),
        (CONTOURS, BELOW | {"zones": 0}, "bed.table.zones"),
        (CONTOURS, BELOW | {"zone": 3}, "Did you mean 'zones'"),
        (CONTOURS, {"area_below": "depth"}, "the same column"),
    ],
)
def test_what_is_refused(load, text, options, words):
    with pytest.raises(InputError, match=words):
        load(text, options)


def test_each_scenario_may_have_its_own_table():
    def table(depths):
        frame = pd.DataFrame({"z": depths, "ha": 1})
        return {"bed.table": {"file": frame, "depth": "z", "area_in_class": "ha"}}

    scenarios = [{"name": "pond"} | table([1]), {"name": "lake"} | table([1, 2])]
    experiment = ibmlake.load({"scenarios": scenarios})
    for loaded in (experiment, ibmlake.load(tomllib.loads(experiment.to_toml()))):
        assert [lake.depths for lake in loaded.treatments()] == [(1,), (1, 2)]
    assert "population_zone1" in experiment.variables
    with pytest.raises(InputError, match="both describe the bed"):
        ibmlake.load({"scenarios": scenarios, "sweep": {"bed.depths": [[1], [2]]}})
