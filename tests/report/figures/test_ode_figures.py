import numpy as np
import pytest
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import to_rgba
from numpy.testing import assert_allclose

from tests.ode_runs import alone, run, statistic


def legend(figure):
    return {text.get_text() for own in figure.legends for text in own.get_texts()}


def test_series_show_the_solution_and_the_observations():
    result = run(observations={"population": {"points": [[5, 12], [50, 40]]}})
    assert result.figures == ["series"]
    solution, seen = result.plot().axes[0].lines
    assert_allclose(solution.get_ydata(), result.theory.query("variable == 'population'")["value"])
    assert seen.get_xydata().tolist() == [[5, 12], [50, 40]]


def test_a_diagram_tells_the_outcomes_apart():
    sweep = {
        "plankton.F": [11.2, 5, 8.1, 8.5, 20],
        "plankton.initial": [{"A": 8, "Z": 5}, {"A": 15, "Z": 0.01}],
    }
    result = run(alone("omnivorous-fish", {"p": 1}, duration=8000, keep_series=0, sweep=sweep))
    figure = result.plot("diagram")
    assert legend(figure) >= {
        "equilibrium",
        "cycle: min and max",
        "cycle: mean",
        "absent",
        "unsettled",
        "alternative states",
    }
    cycles = next(line for line in figure.axes[0].lines if line.get_marker() == "_")
    extremes = [statistic(result, column, ["A"], treatment=2).item() for column in ("min", "max")]
    assert cycles.get_ydata()[[0, 3]].tolist() == extremes
    means = next(line for line in figure.axes[0].lines if line.get_marker() == "D")
    assert means.get_ydata()[0] == statistic(result, "mean", ["A"], treatment=2).item()


@pytest.mark.slow
def test_a_map_has_a_log_axis_its_extinct_cells_and_the_outline():
    sweep = {
        "plankton.start": ["pelagic", "benthic"],
        "plankton.R_surf": {"from": 0.01, "to": 1, "count": 5, "scale": "log"},
        "plankton.tDOM": [5, 15, 25, 35, 45],
    }
    settings = {"duration": 30000, "until": "equilibrium", "keep_series": 0, "sweep": sweep}
    result = run(alone("benthic-pelagic", {"structure": "X3"}, **settings))
    assert result.figures[0] == "map-of-outcomes"
    axes = result.plot("map").axes[0]  # pelagic algae, from the pelagic start
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")

    mesh = next(own for own in axes.collections if isinstance(own, QuadMesh))
    grey = (mesh.get_array() == to_rgba("0.86")).all(axis=2)
    extinct = result.final["A"][:25].to_numpy().reshape(5, 5).T < 1e-6
    assert "absent" in legend(axes.figure)  # which is also true of a nutrient
    assert extinct.any()
    assert (grey == extinct).all()

    outline = next(own for own in axes.collections if isinstance(own, LineCollection))
    corners = np.concatenate(outline.get_segments())
    split = result.alternatives.query("verdict == 'alternative'")
    assert corners[:, 1].min() == split["plankton.tDOM"].min() - 5
    assert corners[:, 1].max() == split["plankton.tDOM"].max() + 5


def test_a_sweep_of_words_without_series_still_has_a_figure():
    sweep = {"plankton.model": ["omnivorous-fish", "habitat-coupling"]}
    axes = run(keep_series=0, sweep=sweep).plot("diagram").axes[-1]
    assert [label.get_text() for label in axes.get_xticklabels()] == sweep["plankton.model"]
