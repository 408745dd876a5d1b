"""What a reader would conclude from the figures."""

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.evolution.selection import TERMS, price
from ibmlake.analysis.ode.stable_states import folds
from ibmlake.report.words import labels
from tests.lakes import ROOT, individuals
from tests.ode_runs import EXPLOSIVE
from tests.report.figures.legibility import drawn_texts, faults


@pytest.fixture(scope="module")
def emptied():
    """Lakes that lose all plants on day 10 or 30, and get new ones on day 40."""
    settings = {
        "replicates": 3,
        "keep_individuals": 3,
        "duration": 60,
        "macrophytes.initial_count": 40,
        "forcing": {"turbidity.background": {"points": [[0, 1], [60, 2]]}},
        "events": [{"remove": 1}, {"time": 40, "plant": 40}],
        "sweep": {"events.0.time": [10, 30]},
    }
    return individuals(settings)


def line(axes, label):
    return next(own for own in axes.lines if own.get_label() == label)


def test_a_later_collapse_does_not_look_like_a_faster_recovery(emptied):
    assert emptied.waiting.query("event == 'recovery'")["median"].tolist() == [30, 10]
    recovery = emptied.plot("survival").axes[1]
    assert recovery.get_ylabel().replace("\n", " ") == "Share not yet recovered"
    for label in ("10", "30"):
        assert line(recovery, label).get_xydata().tolist() == [[0, 1], [40, 0]]


def test_the_price_plot_ends_where_the_trait_does(emptied):
    means = emptied.series.query("treatment == 0").groupby("time")["shade_mean"].mean()
    axes = emptied.plot("price-shade").axes[0]
    assert line(axes, "whole change").get_ydata()[-1] == pytest.approx(means[60] - means[0])
    assert abs(line(axes, "recolonisation").get_ydata()[-1]) > 0.001


def test_recolonisation_is_the_jump_across_an_empty_spell():
    plants = pd.DataFrame({"born": [0, 5], "died": [2, np.nan], "z": [0.9, 0.1]}).assign(
        parent=np.nan, second_parent=np.nan
    )
    table = price(plants, ["z"], np.arange(7.0), 1.0)
    np.testing.assert_allclose(table["recolonisation"], [0, np.nan, np.nan, np.nan, -0.8, 0])
    assert (table[[*TERMS, "change"]].sum() == 0).all()


def test_the_first_figure_of_a_driven_lake_shows_the_driver_and_the_events(emptied):
    assert emptied.figures[0] == "time-population"
    figure = emptied.plot(width=85)
    words = {text.get_text() for text in drawn_texts(figure)}
    assert {"background turbidity (1 to 2)", "plants removed", "plants put in"} <= words
    marks = [own.get_xdata() for own in figure.axes[1].lines if own.get_linestyle() == "None"]
    assert np.concatenate(marks).tolist() == [30, 40]
    assert faults(figure) == []


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("order", [1, -1])
def test_folds_are_told_apart_whichever_way_the_parameter_harms(direction, order):
    x = np.linspace(-2.5, 2.5, 51)[::order]
    branch = {"value": direction * (x**3 - 3 * x), "population": x + 3, "stable": abs(x) > 1.01}
    found = folds(pd.DataFrame(branch).assign(treatment=0, branch=0))
    assert dict(zip(found["type"], found["population"], strict=True)) == pytest.approx(
        {"collapse": 4, "recovery": 2}
    )


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("turbidity.background", "Background turbidity"),
        ("macrophytes.growth_rate", "Growth rate (1/d)"),
        ("traits.shade.mutation_sd", "Mutation SD of shade"),
        ("plankton.F", "Fish biomass (mg/L)"),
        ("plankton.initial.Z", "Initial zooplankton (mg/L)"),
        ("events.0.set.plankton.F", "Fish biomass from day 300 (mg/L)"),
        ("events.0.add.Z", "Zooplankton added (mg/L)"),
        ("forcing.plankton.K.rate", "Speed of the ramp (mg/L per day)"),
        ("species.chara.death_rate", "Chara: death rate (1/d)"),
    ],
)
def test_keys_are_put_in_words_and_units(key, label):
    event = {"time": 300, "set": {"plankton.F": 4}, "add": {"Z": 0.1}}
    lake = {"duration": 400, "plankton.model": "omnivorous-fish", "events": [event]}
    assert labels.axis(ibmlake.load(lake), key) == label


def test_users_models_get_their_words_too(tmp_path):
    (tmp_path / "mine.py").write_text(EXPLOSIVE)
    settings = {
        "plankton.model": str(tmp_path / "mine.py"),
        "macrophytes.model": str(ROOT / "experiments" / "grazed.py"),
        "species": {"chara": {}, "elodea": {}},
        "bed.depths": [0.5, 2],
    }
    experiment = ibmlake.load(settings)
    assert labels.axis(experiment, "plankton.a") == "Self-reinforcement"
    assert labels.axis(experiment, "macrophytes.crowding") == "Deaths at full density (1/d)"
    assert labels.variable(experiment, "X") == "Algae"
    assert labels.variable(experiment, "defence_mean_chara") == "Mean defence trait of chara"
    assert labels.variable(experiment, "population_zone1") == "Plants at 2 m"


def test_a_shared_event_is_marked_also_in_the_scenario_without_a_rule():
    rule = {"when": {"variable": "turbidity", "above": 2}, "set": {"turbidity.background": 1}}
    settings = {
        "replicates": 2,
        "duration": 20,
        "events": [{"time": 5, "set": {"turbidity.background": 6}}],
        "scenarios": [{"name": "left alone"}, {"name": "managed", "events": [rule]}],
    }
    for axes in individuals(settings).plot("time").axes[:2]:
        assert [list(own.get_xdata()) for own in axes.lines if own.get_marker() == "v"] == [[5]]


@pytest.mark.parametrize("kind", ["ensemble", "calibration"])
def test_an_event_is_not_dated_if_its_time_is_swept_or_fitted(kind):
    key = "events.0.set.turbidity.background"
    lake = {"kind": kind, "events": [{"time": 10, "set": {"turbidity.background": 2}}]}
    seen = {"observations.population": {"points": [[10, 20], [20, 30], [30, 35]]}}
    times = {
        "ensemble": {"sweep.events.0.time": [5, 20]},
        "calibration": {"calibration.ranges.events.0.time": [5, 20]} | seen,
    }
    experiment = ibmlake.load(lake | times[kind])
    assert labels.axis(experiment, key) == "Background turbidity after the event"
