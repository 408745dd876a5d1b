"""Whatever the file holds, the answer is a sound series or an InputError."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmlake.errors import InputError
from ibmlake.tables.founders import read_values
from ibmlake.tables.series import read_series
from tests.tables.files import points, read, saved

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

CELLS = st.one_of(
    st.text(max_size=6),
    st.text('0123456789.,-/: e"+TZ', max_size=12),
    st.floats().map(repr),
    st.datetimes().map(str),
    st.dates().map(lambda date: f"{date.day}/{date.month}/{date.year}"),
    st.sampled_from(["", "NA", "t", "v", "Total", "1,234", "1.234", "43894", "4 Mar 20 24:00Z"]),
)
TABLES = st.builds(
    lambda separator, rows: "\n".join(map(separator.join, [("t", "v"), *rows])),
    st.sampled_from(",;\t "),
    st.lists(st.tuples(CELLS, CELLS) | st.lists(CELLS, max_size=3), max_size=3),
)
FILES = st.one_of(
    st.binary(),
    st.text(),
    st.builds(
        bytes.__add__, st.sampled_from([b"t,v\n1,", b"\xff\xfe", b"PK\x03\x04"]), st.binary()
    ),
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "decimal": st.sampled_from(".,"),
        "missing": st.lists(CELLS | st.floats(), max_size=2),
        "transform": st.just({"reciprocal": True, "scale": 1e300}),
    },
)
TIME_OPTIONS = st.just({}) | st.fixed_dictionaries(
    {}, optional={"start": CELLS, "date_format": st.text("%Yymd/", max_size=8)}
)
FINITE = st.floats(0, 1000, allow_subnormal=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@pytest.mark.parametrize("contents", [FILES, TABLES], ids=["anything", "tables"])
@seeded
@given(data=st.data(), options=OPTIONS, time_options=TIME_OPTIONS)
def test_a_result_or_our_own_error(folder, contents, data, options, time_options):
    path = saved(folder, data.draw(contents))
    try:
        values, _ = read_values(path, value="v", **options)
        assert values.size and np.isfinite(values).all()
        series = read_series(path, x="t", value="v", **options, **time_options)
    except InputError as error:
        assert "lake.csv" in str(error)
    else:
        assert series.x.size == series.values.size > 0
        assert np.isfinite([series.x, series.values]).all()
        assert (series.x[1:] >= series.x[:-1]).all()


@seeded
@given(
    st.dictionaries(FINITE, FINITE, min_size=1, max_size=5), st.sampled_from([",.", ";,", "\t,"])
)
def test_numbers_come_back_exactly(folder, record, marks):
    text = "t v\n" + "".join(f"{time!r} {value!r}\n" for time, value in record.items())
    text = text.replace(".", marks[1]).replace(" ", marks[0])
    assert points(read(folder, text, decimal=marks[1])) == sorted(record.items())
