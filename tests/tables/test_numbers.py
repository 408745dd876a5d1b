import pytest

from tests.tables.files import noted, points, read, refusal


def table(cells, separator="\t"):
    return f"t{separator}v\n" + "".join(f'{t}{separator}"{c}"\n' for t, c in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ([".5", "+2.", "1E-3", "\u22121", "\uff11.\uff15"], [0.5, 2, 0.001, -1, 1.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1\xa0234,5", "1'000"], [1234.5, 1000]),
        (["1.125", "2"], [1.125, 2]),
    ],
)
def test_spellings(tmp_path, cells, numbers):
    assert read(tmp_path, table(cells)).values.tolist() == numbers


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["2", "1,234"], "\t"),
        (["0.5", "1,234"], ","),
        (["2", "1.234"], ";"),
        (["0,5", "1.234"], ";"),
    ],
)
def test_a_mark_before_three_digits_needs_evidence(tmp_path, cells, separator):
    message = refusal(tmp_path, table(cells, separator))
    assert "line 3, column 'v'" in message and "may mean 1.234 or 1234. Give decimal" in message


@pytest.mark.parametrize(("decimal", "number"), [(",", 1.234), (".", 1234)])
def test_decimal_settles_it(tmp_path, decimal, number):
    assert points(read(tmp_path, table(["1,234"]), decimal=decimal)) == [(0, number)]


def test_other_rows_and_columns_are_evidence(tmp_path):
    text = "lake\tt\tv\nA\t0\t12,000\nB\t0\t1,234.5\n"
    assert points(read(tmp_path, text, where={"lake": "A"})) == [(0, 12000)]
    assert points(read(tmp_path, "t;v\n0,5;1,234\n")) == [(0.5, 1.234)]


@pytest.mark.parametrize(
    "cell", ["<0.5", "about 1", "inf", "1e999", "1_0", "10³", "1-2", "1 2", "1,5", "-9999"]
)
def test_what_is_no_plain_number_is_refused(tmp_path, cell):
    assert f"lake.csv, line 3, column 'v': '{cell}'" in refusal(tmp_path, table(["0.5", cell]))


def test_missing_values_are_skipped_and_counted(tmp_path):
    cells = ["9.999", "", "NA", "n/a", "#DIV/0!", "-9999.0", "9999", "<0.5", "0", "2.5"]
    series = read(tmp_path, table(cells), missing=[-9999, 9999, "<0.5", 0])
    assert points(series) == [(0, 9.999), (9, 2.5)]  # neither 9.999 nor day 0 is a code
    assert noted(series, "skipped 8 rows") and noted(series, "first on line 3")


def test_a_column_without_values_is_refused(tmp_path):
    assert "none of the chosen rows has a value" in refusal(tmp_path, table(["", "NA"]))
