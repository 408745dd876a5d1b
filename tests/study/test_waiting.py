"""The table comes before the figures, long waits are explained, and all cores share the work."""

import os
import time

import matplotlib as mpl
import pytest

import ibmlake
from ibmlake import waiting
from ibmlake.report.plotting.chart import Chart
from ibmlake.study.running import drawing
from ibmlake.study.running.drawing import Drawing
from tests.lakes import SMALL


def test_only_a_long_wait_is_explained(capsys, monkeypatch):
    monkeypatch.setattr(waiting, "PATIENCE", 0.01)
    for text, quiet in [("Long.", False), ("Quiet.", True)]:
        with waiting.waiting(text, quiet):
            time.sleep(0.3)
    monkeypatch.setattr(waiting, "PATIENCE", 60)
    with waiting.waiting("Short."):
        pass
    assert capsys.readouterr() == ("", "Long.\n")


def test_the_table_is_printed_before_any_figure_is_drawn(call, monkeypatch):
    def fail(*_):
        raise ibmlake.SimulationError("no figure")

    monkeypatch.setattr(Chart, "save", fail)
    status, output, errors = call(
        "run", "--set", "replicates=5", "--set", "turbidity.background=2", "--workers", 1
    )
    assert status == 1 and "no figure" in errors
    assert "population" in output


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    return folder, ibmlake.run(SMALL | {"keep_individuals": 1}, out=folder, report=False)._charts


@pytest.mark.slow
def test_another_process_draws_the_same_figures(stored, monkeypatch):
    folder, charts = stored
    with Drawing(1) as alone:
        alone.save(charts, folder)
    expected = {path.name: path.read_bytes() for path in (folder / "figures").iterdir()}
    for name in expected:
        os.remove(folder / "figures" / name)  # noqa: PTH107
    here, save = [], Chart.save

    def slowly(chart, figures, name):
        """This process waits until the other has done all the rest."""
        here.append(chart.name)
        deadline = time.monotonic() + 120
        while len(list(figures.iterdir())) < len(expected) - 2 and time.monotonic() < deadline:
            time.sleep(0.1)
        return save(chart, figures, name)

    monkeypatch.setattr(Chart, "save", slowly)
    with Drawing(2) as together:
        together.save(charts, folder)
    assert len(here) == 1 < len(charts)
    assert {path.name: path.read_bytes() for path in (folder / "figures").iterdir()} == expected


def test_if_that_process_dies_or_the_style_is_changed_all_is_drawn_here(stored, monkeypatch):
    (folder, charts), here = stored, []
    monkeypatch.setattr(Chart, "save", lambda chart, *_: here.append(chart.name) or set())
    with Drawing(2) as together:
        together.prepare()
        together._processes[0].kill()
        together.save(charts, folder)
    assert here == list(charts)
    assert drawing._has_the_usual_style()
    with mpl.rc_context({"font.size": 5}):
        assert not drawing._has_the_usual_style()
