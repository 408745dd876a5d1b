"""A reader can choose what a figure shows, and it claims no more than the lakes do."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.outcomes import clearly_split, outcomes
from ibmlake.report.plotting.lettering import wrap
from ibmlake.study.running import preparing
from ibmlake.study.running.tasks import Options
from tests.answers import assert_answered, key
from tests.lakes import individuals

PLANTING = {"time": 2, "plant": 40}
SCENARIOS = [
    {"name": "nothing"},
    {"name": "planted", "events": [PLANTING]},
    {"name": "cut", "events": [PLANTING, {"time": 5, "remove": 0.99}]},
    {"name": "few", "events": [{"time": 2, "plant": 1}]},
]


@pytest.fixture(scope="module")
def restored():
    settings = {"duration": 10, "replicates": 30, "macrophytes.initial_count": 0}
    return individuals(settings, {"scenarios": SCENARIOS, "counterparts": ["fixed"]}, workers=1)


def test_a_figure_shows_the_chosen_variables_and_scenarios_in_their_order(restored):
    figure = restored.plot(variables="population", scenarios=["few", "planted"])
    assert [panel.lines[0].get_ydata()[2] for panel in figure.axes] == [1, 40]
    assert len(restored.plot("time", variables=["turbidity", "shade_sd"], treatments=1).axes) == 2


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"name": "final", "treatments": [1]}, "cannot show a choice.*These can: time"),
        ({"variables": "populaton"}, "population"),
        ({"treatments": [4]}, "Give 0 to 3"),
        ({"treatments": "cut"}, "Names go under scenarios"),
        ({"scenarios": ["plantd"]}, "planted"),
        ({"scenarios": "cut", "treatments": 1}, "not both"),
        ({"variables": []}, "is empty"),
    ],
)
def test_a_choice_that_cannot_be_shown_is_refused(restored, choice, words):
    with pytest.raises(ibmlake.InputError, match=words):
        restored.plot(**choice)


def test_an_ode_shows_chosen_treatments_too():
    starts = {"kind": "ode", "duration": 4, "sweep": {"macrophytes.initial_count": [5, 10, 20]}}
    figure = ibmlake.run(starts, workers=1).plot(variables="population", treatments=[2, 0])
    assert [panel.lines[0].get_ydata()[0] for panel in figure.axes] == pytest.approx([20, 5])


def test_the_mean_trait_of_a_minority_of_the_lakes_is_drawn_thin(restored):
    bold, thin = restored.plot(variables="shade_mean", scenarios="cut").axes[0].lines[:2]
    assert np.isfinite(bold.get_ydata()).tolist() == [2 <= day < 5 for day in range(11)]
    assert thin.get_label() == "mean of under half the lakes"


def test_the_answer_ranks_the_scenario_without_plants_last(restored):
    assert_answered(restored)
    assert key(restored, "rank", 0)["value"] == 4
    assert "There are never any plants in scenario 'nothing'." in restored.answer
    assert str(restored).splitlines()[1].split()[4:] == ["1", "1", "1", "no", "plants"]


def test_a_reporter_is_in_the_answer_and_the_figure():
    class Counting(ibmlake.LakeModel):
        reporters = {"days": lambda lake: 7.0}  # noqa: RUF012

    result = individuals({"duration": 2, "replicates": 2}, engine="mesa", lake=Counting, workers=1)
    assert "the mean of days is 7" in result.answer
    assert result.plot("time").axes[-1].get_ylabel() == "Days"


@pytest.mark.parametrize(("apart", "least", "most"), [(0, 0, 0.02), (100, 0.98, 1)])
def test_one_flat_hump_is_hardly_ever_called_two_clear_groups(apart, least, most):
    lakes = np.random.default_rng(0).integers(39, 93, (300, 60)) + apart * (np.arange(60) % 2)
    rows = pd.concat(outcomes(ends, 50, ends < 5, ends < 0) for ends in lakes)
    final = pd.DataFrame({"treatment": np.arange(300).repeat(60), "population": lakes.ravel()})
    tables = {"outcomes": rows.assign(treatment=range(300)), "final": final}
    assert rows["two_groups"].mean() > 0.1
    assert least <= len(clearly_split(Dataset(ibmlake.load(), tables))) / 300 <= most


def test_code_that_is_compiled_already_is_not_said_to_be_compiling(restored, monkeypatch):
    said, waiting = [], preparing.waiting
    monkeypatch.setattr(preparing, "waiting", lambda text, _: said.append(text) or waiting(text))
    preparing.compile_core(restored.experiment, Options("fast"), 1, quiet=True)
    assert said == ["Loading the compiled engine and solvers."]


def test_a_text_that_loses_room_is_broken_anew():
    twice, once = (Text(text="depths = [0.3, 0.65, 1, 1.35, 1.7] m") for _ in range(2))
    for room in (110, 90, 500):
        wrap(twice, room)
    wrap(once, 90)
    assert twice.get_text() == once.get_text() and "\n" in once.get_text()
