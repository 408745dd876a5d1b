"""What a reader compares in a figure is comparable, and can be told apart."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import Polygon

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.report.figures import evolution, plane, risk
from tests.lakes import ROOT, individuals
from tests.ode_runs import alone, run
from tests.report.figures.legibility import drawn_texts, faults

SMALL = {"replicates": 3, "duration": 20}


def words(figure):
    return {text.get_text().replace("\n", " ") for text in drawn_texts(figure)}


def invented(settings, **tables):
    return Dataset(ibmlake.load(settings), {name: pd.DataFrame(t) for name, t in tables.items()})


@pytest.mark.parametrize(
    ("kept", "entries"), [(1, {"chara in 1 lake", "all plants in 3 lakes"}), (3, {"all plants"})]
)
def test_species_say_so_if_they_come_from_fewer_lakes_than_their_total(kept, entries):
    bed = {"species": {"chara": {}, "elodea": {}}, "bed.depths": [0.5, 2], "keep_individuals": kept}
    assert entries <= words(individuals(SMALL, bed).plot("cross-section"))


def test_diagrams_and_phase_planes_have_equal_axes():
    result = run("attayde-diagrams", {"claims": None, "sweep": {"plankton.p": [1, 0.5]}})
    assert {axes.get_xlim() for axes in result.plot("bifurcation").axes} == {(0, 45)}
    assert len({axes.axis() for axes in result.plot("phase-plane").axes}) == 1


def test_planes_stop_short_alike(monkeypatch):
    monkeypatch.setattr(plane, "named_points", lambda *_: pd.DataFrame(columns=["type", "value"]))
    both = {"treatment": [0, 1, 2], "second": 5.0}
    dataset = invented(
        "attayde-planes",
        curves=both | {"curve": 0, "type": "hopf", "value": [4, 10, 8], "attracting": True},
        regimes=both | {"from": 0.0, "to": 1.0, "equilibria": 1, "cycles": 0},
    )
    (chart,) = plane.charts(dataset)
    assert {axes.get_xlim() for axes in chart.figure().axes} == {(0, 11.5)}


@pytest.mark.parametrize(("rows", "notes"), [(6, []), (7, ["Shown are 6 of the 7 combinations."])])
def test_the_survival_figure_omits_no_row_in_silence(rows, notes):
    sweep = {
        "macrophytes.capacity": list(range(50, 50 + rows)),
        "turbidity.background": list(range(20, 28)),
    }
    figure = individuals(SMALL, {"duration": 60, "sweep": sweep}).plot("survival")
    assert len({axes.get_position().y0 for axes in figure.axes}) == 6
    assert [text for text in words(figure) if text.startswith("Shown")] == notes


def test_types_of_strategy_look_different_on_one_scale():
    sweep = {"keep_individuals": 1, "sweep": {"traits.shade.initial_mean": [0, 1]}}
    result = individuals(SMALL, sweep, {"traits.shade.initial_sd": 0.1})
    types = {"treatment": [0, 1], "trait": "shade", "value": 0.5, "type": ["stable", "branching"]}
    tables = {"traits": result.traits, "lineages": result.lineages}
    dataset = Dataset(result.experiment, tables | {"strategies": pd.DataFrame(types)})
    first, second = next(evolution.charts(dataset)).figure().axes[:2]
    assert first.lines[0].get_linestyle() != second.lines[0].get_linestyle()
    assert first.get_ylim() == second.get_ylim()


@pytest.mark.parametrize(("rate", "faint"), [(0.01, True), (1, False)])
def test_an_ode_that_swings_fast_does_not_bury_the_lakes(rate, faint):
    season = {"turbidity.background": {"mean": 2, "amplitude": 1.9, "period": 5}}
    chance = {"events": [{"rate": 0.5, "set": {"turbidity.rate": rate}}]}  # the ODE has none
    settings = {"duration": 400, "turbidity.rate": 1, "counterparts": ["fixed"], "forcing": season}
    axes = individuals(SMALL, settings, chance).plot("time", variables="turbidity").axes[0]
    (ode,) = (line for line in axes.lines if line.get_label() == "classical ODE (fixed traits)")
    assert (ode.get_linewidth() < 0.5 and ode.get_linestyle() == "-") == faint


def test_a_driver_that_falls_to_a_third_is_drawn_a_third_as_high():
    fall = {"turbidity.background": 3, "events": [{"time": 10, "set": {"turbidity.background": 1}}]}
    axes = individuals(SMALL, fall).plot("time").axes[0]
    (strip,) = (patch for patch in axes.patches if isinstance(patch, Polygon))
    foot, low, high = np.unique(strip.get_xy()[:, 1])
    assert (low - foot) / (high - foot) == pytest.approx(1 / 3, abs=0.02)


def test_long_titles_name_their_keys_once():
    sweep = {"plankton.p": [1, 0.5], "events.0.set.plankton.F": [4, 8]}
    result = run(alone("omnivorous-fish", duration=20, events=[{"time": 10}], sweep=sweep))
    figure = result.plot("series", width=130)
    assert figure.axes[1].get_title() == "1\n8 mg/L"
    keys = "fish preference for zooplankton, then fish biomass from day 10"
    assert f"Above each panel: {keys}" in words(figure)
    assert faults(figure) == []


def test_each_figure_of_a_swept_calibration_names_its_treatment():
    settings = {
        "kind": "calibration",
        "duration": 20,
        "calibration": {"draws": 100, "ranges": {"turbidity.background": [1, 5]}},
        "observations": {"population": {"points": [[10, 21], [20, 27]], "sd": 5}},
        "sweep": {"macrophytes.capacity": [40, 50]},
    }
    result = ibmlake.run(settings | {"seed": 1}, workers=1)
    for name, capacity in [("fit", 40), ("posterior-2", 50), ("residuals-2", 50)]:
        assert f"capacity = {capacity} plants" in words(result.plot(name))


def test_the_band_of_a_safe_limit_is_explained():
    limit = {"treatment": [0], "value": 3.0, "low": 2.9, "high": 3.1}
    chance = limit | {"chance": 0.1, "low": 0.05, "high": 0.2}
    (chart,) = risk.charts(invented("safe-limit", risk=chance, critical=limit))
    assert "safe limit (band)" in words(chart.figure())


def test_the_share_of_chance_does_not_read_as_a_share_of_lakes():
    figure = ibmlake.load_result(ROOT / "tests/golden/sensitivity").plot("sensitivity")
    assert any("variance due to chance" in text for text in words(figure))
