"""What `ibmlake run` prints to a terminal, and to a pipe."""

import sys

import pytest
from rich.cells import cell_len

import ibmlake
from ibmlake.report.words import terminal
from ibmlake.report.words.cells import Cells

CELLS = Cells(
    ["scenario", "lakes that end collapsed", "plants"],
    [False, False, True],
    [["轮藻 and more", "41 % [38, 44]", "1,200"], ["do nothing at all", "7 % [5, 9]", "3"]],
    total=2,
)
QUICK = ["--set", "replicates=5", "--set", "duration=10", "--set", "counterparts=[]"]


@pytest.fixture
def on_a_terminal(call, monkeypatch):
    def run(width, *words):
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
        return call("run", *words, "--no-report", "--workers", 1, "--out", "out")

    return run


def test_headings_are_broken_before_cells():
    assert terminal.table(CELLS, 40).splitlines() == [
        "scenario           lakes that     plants",
        "                   end collapsed",
        "-----------------  -------------  ------",
        "轮藻 and more      41 % [38, 44]   1,200",
        "do nothing at all  7 % [5, 9]          3",
    ]


@pytest.mark.parametrize("width", [80, 35, 28, 20, 9])
def test_a_table_fits_any_width_and_loses_nothing(width):
    text = terminal.table(CELLS, width)
    assert max(map(cell_len, text.splitlines())) <= width
    for part in ("轮藻", "41 %", "[38, 44]", "1,200", "nothing", "collapsed"):
        assert part in text.replace("\n", "")


def test_a_table_says_what_it_holds_and_when_it_is_not_whole():
    cut = Cells(CELLS.columns, CELLS.numeric, CELLS.rows, total=30, caption="Plants, by depth")
    assert terminal.table(cut, 80).startswith("Plants, by depth\nscenario")
    assert terminal.table(cut, 80).endswith("the first 2 of 30 rows.")


def test_a_terminal_gets_the_headline_and_a_table_of_its_width(on_a_terminal):
    status, table, said = on_a_terminal(60, *QUICK)
    question, headline, *_ = ibmlake.load_result("out").answer.split("\n\n")
    assert status == 0
    assert " ".join(f"{question} {headline}".split()) in " ".join(said.split())
    assert max(map(len, table.splitlines())) <= 60
    assert "varied" in table


def test_a_pipe_gets_the_table_that_python_prints(call, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    _, table, _ = call("run", *QUICK, "--no-report", "--workers", 1, "--out", "out")
    assert table == f"{ibmlake.load_result('out')}\n"
    assert table.split()[:3] == ["treatment", "turbidity.background", "traits.shade.initial_shape"]


def test_no_control_code_of_a_name_reaches_the_terminal(on_a_terminal, tmp_path, caplog):
    (tmp_path / "lake.toml").write_text(
        'question = "Why\\u0007?"\nmacrophytes.rule = "printed"\nscenarios = [\n'
        '{ name = "a\\u001b]0;b" }, { name = "c\\u001b]0;d", "turbidity.rate" = 30 }]'
    )
    status, table, said = on_a_terminal(80, "lake.toml", *QUICK)
    assert status == 1
    assert "Why\\x07?" in said
    assert "a\\x1b]0;b" in table
    assert "c\\x1b]0;d" in caplog.text
    assert "\x1b]" not in table + said + caplog.text
