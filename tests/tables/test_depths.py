"""A column of depths gives the same metres to a bed and to observations."""

import pytest

import ibmlake
from tests.tables.files import saved


def of_the_bed(file, depth, **options):
    table = {"file": file, "depth": depth, "area_in_class": "v"} | options
    return ibmlake.load({"bed.table": table})["bed.depths"]


def of_observations(file, depth, **options):
    table = {"file": file, "time": "t", "depth": depth, "value": "v"} | options
    return ibmlake.load({"observations.density": table})["observations.density.depth"].tolist()


@pytest.fixture(params=[of_the_bed, of_observations])
def depths(request, tmp_path):
    """The depths of a table whose first column holds them, and in which ' / ' ends a line."""

    def read(text, **options):
        header, *rows = text.split(" / ")
        rest = [f"{row};1;1" if row[0].isdigit() else row for row in rows]
        file = saved(tmp_path, "\n".join([f"{header};v;t", *rest]))
        return request.param(file, header.partition(";")[0], **options)

    return read


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("Depth (ft) / 1 / 4", [0.3048, 1.2192]),
        ("depthFt / 1 / 4", [0.3048, 1.2192]),
        ("depth_in / 10 / 20", [0.254, 0.508]),
        ("depth in m / 1 / 4", [1, 4]),
        ("depth / (cm);ha;d / 50 / 150", [0.5, 1.5]),
        ("depth;depth_unit / 50;cm / 150;cm", [0.5, 1.5]),
        ("depth;unit / 1;m / 4;m", [1, 4]),
        ("depth / 1 ft / 4ft", [0.3048, 1.2192]),
        ("zone / 0-1 m / 1-2 m", [0.5, 1.5]),
        ("zone / 0 to 0,5 / 0,5 \N{EN DASH} 2", [0.25, 1.25]),
        ("zone [cm] / 0-100 / 100-200", [0.5, 1.5]),
    ],
)
def test_units_and_classes(depths, text, metres):
    assert depths(text) == pytest.approx(metres)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("depth / 30 cm / 4", "line 3.*lacks the unit"),
        ("depth / 30 cm / 4 m", "said to be in"),
        ("depth (m);depth unit / 1;ft / 4;ft", "said to be in m and in ft"),
        ("depth;depth_unit / 1;m / 4;ft", "mixes units|said to be in"),
        ("depth;unit / 1;ft / 4;ft", "may be the unit of 'depth'"),
        ("zone / 0-1 / 02-Jan", "line 3.*lacks the two limits"),
    ],
)
def test_what_is_doubtful_is_refused(depths, text, words):
    with pytest.raises(ibmlake.InputError, match=words):
        depths(text)


def test_a_unit_in_a_title_is_noted(tmp_path):
    file = saved(tmp_path, "Survey of 2020 (depths in feet)\ndepth,area\n3,1\n")
    notes = ibmlake.load(
        {"bed.table": {"file": file, "depth": "depth", "area_in_class": "area"}}
    ).notes
    assert "a title speaks of feet" in notes[0] and "'depth (feet)'" in notes[0]


def test_replace_gives_depths_to_the_names_of_zones(depths):
    assert list(depths("zone / 1st / 2nd", replace={"1st": 0.5, "2nd": 2})) == [0.5, 2]


def test_what_replace_means_for_the_values_spoils_no_depth(tmp_path):
    file = saved(tmp_path, "t,z,v\n1,0-1,-\n1,1-2,0.5-\n1,,1\n")
    assert of_observations(file, "z", replace={"-": "", "": 0}) == [0.5, 1.5]
