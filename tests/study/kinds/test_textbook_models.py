"""A user's own plankton file, from the experiment to its points and verdicts."""

import math

import pytest
from numpy.testing import assert_allclose

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.end_states import EndStates
from tests.ode_runs import alone, run

FILE = """
import math

from ibmlake import Parameter, PlanktonModel, State


def rates(state, p):
    x, y, a = state[0] / p.unit, state[1] / p.unit, p.a
    if p.case == 0:
        births = 0.42 * math.exp(-(((a - 20) / 8) ** 2)) * x / (x + 1)
        dx, dy = x * (births - 0.1 - 0.1 * x), 0.0
    elif p.case == 1:
        dx, dy = a * (1 - x) - x * y * y, x * y * y - (a + 0.06) * y
    elif p.case == 2:
        dx, dy = x * (1 - x + a * y), y * (1 - y + a * x)
    elif p.case == 3:
        dx, dy = a / (1 + y * y) - x, a / (1 + x * x) - y
    else:
        dx, dy = x * (1 - x / 10) - a * x * x / (1 + x * x), 0.0
    return dx * p.unit, dy * p.unit


CASES = ("allee", "gray-scott", "mutualism", "toggle", "grazing")
MODEL = PlanktonModel(
    name="textbook",
    states=[
        State("X", 0.5, meaning="algae", closed=False),
        State("Y", 0.4, meaning="others", closed=False),
    ],
    parameters=[
        Parameter("a", 0.5, meaning="the driver"),
        Parameter("unit", 1.0, meaning="multiplies the states"),
        Parameter("case", "allee", meaning="the equations", choices=CASES),
    ],
    rates=rates,
    algae=["X"],
)
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("models") / "textbook.py").write_text(FILE)
    return str(path)


def analysed(file, case, span, **more):
    bifurcation = {"parameter": "plankton.a", "range": span}
    return run(alone(file, {"case": case}, kind="bifurcation", bifurcation=bifurcation, **more))


def from_starts(file, case, a, unit, starts):
    settings = {"case": case, "a": a, "unit": unit}
    sweep = {"plankton.initial.X": [unit * start for start in starts]}
    lake = alone(file, settings, duration=2000, keep_series=0, sweep=sweep)
    return run(lake, {"turbidity.rate": 0})  # or turbidity would tell the states apart


def test_a_population_that_grows_in_a_small_region_only_is_found_from_any_start(file):
    points = analysed(file, "allee", [0, 40], sweep={"plankton.initial.X": [0.5, 5, 10]}).points
    reach = 8 * math.sqrt(math.log(1.05))
    assert points["type"].tolist() == ["fold"] * 6
    assert_allclose(points["value"], [20 - reach, 20 + reach] * 3, rtol=1e-8)


def test_a_small_isola_in_a_wide_range(file):
    result = analysed(file, "gray-scott", [0.001, 10])
    assert_allclose(result.points.query("type == 'fold'")["value"], [0.04, 0.09], rtol=1e-8)
    assert result.regimes["equilibria"].tolist() == [1, 2, 1]


def test_growth_without_bound_is_neither_a_kink_nor_an_oscillation(file):
    result = analysed(file, "mutualism", [0, 2])
    assert result.points.empty and result.onset.empty
    assert_allclose(result.regimes[["to", "equilibria"]], [[1, 1], [2, 0]], rtol=1e-6)
    assert "At plankton.a = 1, a branch of equilibria grows without bound." in result.notes
    assert result.plot("bifurcation").axes[0].get_ylim()[1] < 50


def test_a_pitchfork_has_a_type_of_its_own(file):
    result = analysed(file, "toggle", [0.5, 5])
    assert result.points[["type", "attracting"]].values.tolist() == [["pitchfork", True]]
    assert_allclose(result.points[["value", "X", "Y"]], [[2, 1, 1]], rtol=1e-7)
    assert not result.notes
    legend = result.plot("bifurcation").legends[0]
    assert "pitchfork" in {text.get_text() for text in legend.get_texts()}


@pytest.mark.parametrize("unit", [1e-12, 1e-5, 1, 1e6])
@pytest.mark.parametrize(
    ("case", "a", "starts", "verdict"),
    [
        ("grazing", 2.2, [0.1, 9], "alternative"),
        ("grazing", 1, [0.1, 9], "single"),
        ("allee", 20, [0.1, 2], "alternative"),
        ("allee", 20, [0.1, 0.4], "single"),  # both die out, and their remains differ
    ],
)
def test_verdicts_do_not_depend_on_the_unit(file, case, a, starts, verdict, unit):
    result = from_starts(file, case, a, unit, starts)
    assert result.alternatives["verdict"].tolist() == [verdict] * 2
    extinct = result.window.query("variable == 'X'")["extinct"]
    assert extinct.tolist() == [case == "allee" and start < 1 for start in starts]


def test_extinction_is_read_from_a_saved_folder_with_or_without_its_column(file, tmp_path):
    from_starts(file, "allee", 20, 1, [0.1, 2]).save(tmp_path / "saved", report=False)
    result = ibmlake.load_result(tmp_path / "saved")
    for window in (result.window, result.window.drop(columns="extinct")):
        ends = EndStates.of(Dataset(result.experiment, {"final": result.final, "window": window}))
        assert ends.extinct["X"].tolist() == [True, False]
