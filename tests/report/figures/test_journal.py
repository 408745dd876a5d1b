"""Figures at a journal's width, in the user's fonts and in the user's own figure."""

import pickle

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

import ibmlake
from tests.lakes import ROOT
from tests.report.figures.legibility import drawn_texts, faults


def stored(kind):
    return ibmlake.load_result(ROOT / "tests" / "golden" / kind)


@pytest.mark.parametrize("kind", ["ensemble", "ode", "bifurcation", "sensitivity"])
def test_every_figure_is_legible_in_one_column(kind):
    result = stored(kind)
    for name in result.figures:
        figure = result.plot(name, width=85)
        assert figure.get_figwidth() * 25.4 == pytest.approx(85)
        assert figure.get_figheight() * 25.4 < 240
        assert faults(figure) == [], name


def test_the_check_finds_planted_faults():
    figure = Figure()
    figure.text(0.5, 0.5, "one")
    figure.text(0.51, 0.5, "two", size=5)
    figure.text(0.99, 0.1, "three")
    assert faults(figure) == ["small: two", "clipped: three", "overlap: one | two"]


def test_the_users_fonts_hold():
    with mpl.rc_context({"font.family": "serif", "font.size": 12, "legend.fontsize": 9}):
        figure = stored("ensemble").plot("final")
    fonts = {(text.get_fontname(), text.get_fontsize()) for text in drawn_texts(figure)}
    assert fonts == {("DejaVu Serif", 12), ("DejaVu Serif", 9)}
    assert faults(figure) == []


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_a_subfigure_holds_all_of_it(layout):
    figure = Figure(figsize=(9, 5), layout=layout)
    left, right = figure.subfigures(1, 2)
    left.subplots().set_ylabel("mine")
    assert stored("ensemble").plot("final", figure=right) is figure
    assert faults(figure) == []
    inside = {t.get_text() for t, box in drawn_texts(figure).items() if box.x0 >= right.bbox.x0}
    assert {"(a)", "(b)", "Plants", "single lakes"} <= inside
    assert "mine" not in inside
    assert figure.get_size_inches().tolist() == [9, 5]


def test_one_panel_goes_into_the_users_axes():
    figure = Figure(layout="constrained")
    other, axes = figure.subplots(2)
    assert ibmlake.run({"kind": "ode", "macrophytes.initial_count": 0}).plot(ax=axes) is figure
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (d)", "Turbidity")
    assert axes.has_data()
    assert not (other.has_data() or figure.texts or figure.legends)


def test_the_layout_follows_the_users_changes():
    figure = pickle.loads(pickle.dumps(stored("ensemble").plot()))
    figure.set_size_inches(6, 4)
    figure.suptitle("A title")
    figure.axes[0].set_ylabel("A label\nof two lines")
    assert faults(figure) == []


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (lambda: {"ax": Figure().subplots()}, "panels, and ax= holds one"),
        (lambda: {"ax": Figure().subplots(2)}, "one Matplotlib Axes"),
        (lambda: {"figure": "final"}, "must be a Matplotlib figure"),
        (lambda: {"figure": Figure().subplots().figure}, "already has axes"),
        (lambda: {"figure": Figure(figsize=(3, 0.8))}, "no room"),
        (lambda: {"figure": Figure(), "width": 85}, "only one of figure and width"),
        (lambda: {"width": 3.3}, "millimetres"),
        (lambda: {"width": "85 mm"}, "millimetres"),
    ],
)
def test_a_place_that_cannot_serve_is_refused(place, words):
    with pytest.raises(ibmlake.InputError, match=words):
        stored("ensemble").plot(**place())
