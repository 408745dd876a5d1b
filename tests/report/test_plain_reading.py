"""A reader can choose what a figure shows, and the words claim no more than the lakes do."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.outcomes import clearly_split, outcomes
from ibmlake.report.lettering import wrap
from ibmlake.study import preparing
from ibmlake.study.kinds import kind_of
from ibmlake.study.tasks import Options
from tests.lakes import individuals
from tests.report.test_answer import T0, numbers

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


def test_the_answer_names_the_scenarios_and_keeps_the_one_without_plants(restored):
    assert "In scenario 'planted', 100 % [89, 100] of the lakes recover" in restored.answer
    assert "never have any plants at scenario = nothing." in restored.answer
    assert "3 treatments" in restored.answer.rpartition("An ODE agrees")[2]
    assert str(restored).splitlines()[1].split()[4:] == ["1", "1", "1", "no", "plants"]


def test_a_reporter_is_in_the_answer_and_the_figure():
    class Counting(ibmlake.LakeModel):
        reporters = {"days": lambda lake: 7.0}  # noqa: RUF012

    result = individuals({"duration": 2, "replicates": 2}, engine="mesa", lake=Counting, workers=1)
    assert numbers("the mean of days is #", result.answer) == [7]
    assert result.plot("time").axes[-1].get_ylabel() == "Days"


@pytest.mark.parametrize(("apart", "least", "most"), [(0, 0, 0.02), (100, 0.98, 1)])
def test_one_flat_hump_is_hardly_ever_called_two_clear_groups(apart, least, most):
    lakes = np.random.default_rng(0).integers(39, 93, (300, 60)) + apart * (np.arange(60) % 2)
    rows = pd.concat(outcomes(ends, 50, 0.1, ends < 0) for ends in lakes)
    final = pd.DataFrame({"treatment": np.arange(300).repeat(60), "population": lakes.ravel()})
    tables = {"outcomes": rows.assign(treatment=range(300)), "final": final}
    assert rows["two_groups"].mean() > 0.1
    assert least <= len(clearly_split(Dataset(ibmlake.load(), tables))) / 300 <= most


@pytest.mark.parametrize(("limit", "beyond"), [(3.9, True), (3.4, False)])
def test_a_safe_limit_beyond_the_fold_is_said_not_to_last(limit, beyond):
    search = {"parameter": T0, "range": [3, 4], "accept": 0.05}
    experiment = ibmlake.load({"kind": "risk", "risk": search})
    tables = {
        "risk": {"chance": [0.001, 0.5], "high": [0.002, 0.6]},
        "critical": {"value": [limit], "low": limit - 0.1, "high": limit + 0.1},
        "folds": {"key": T0, "value": [3.644]},
    }
    tables = {name: pd.DataFrame(columns).assign(treatment=0) for name, columns in tables.items()}
    answer = " ".join(kind_of(experiment).answer(Dataset(experiment, tables)))
    assert ("only slower than the run" in answer) == beyond


def test_code_that_is_compiled_already_is_not_said_to_be_compiling(restored, monkeypatch):
    said, waiting = [], preparing.waiting
    monkeypatch.setattr(preparing, "waiting", lambda text, _: said.append(text) or waiting(text))
    preparing.compile_core(restored.experiment, Options("fast"), 1, quiet=True)
    assert said == ["Loading the compiled engine and solvers."]


def test_a_share_that_rises_and_falls_again_is_said_to():
    """Two cuts collapse a lake only if they come close together. Day 99 lies beyond the run."""
    events = [{"time": 60, "remove": 0.63}, {"time": 1, "remove": 0.63}]
    lake = {"duration": 61, "replicates": 400, "macrophytes.initial_density": 1, T0: 1}
    result = individuals(lake, {"events": events, "sweep.events.1.time": [1, 58, 59, 99]})
    shares = result.outcomes["ever_collapsed_share"]
    assert shares[[0, 3]].max() < 0.02 and 0.1 < shares.max() < 0.5
    said = numbers(
        "collapses is # % [*] at time of the event = 1; # % [*] at 58; # % [*] at 59; # %",
        result.answer,
    )
    assert said == pytest.approx(100 * shares, abs=0.5)


def test_a_trait_is_given_at_both_ends_of_the_bed():
    result = individuals({"duration": 30, "replicates": 20, "bed.depths": [0.5, 0.8, 1], T0: 1})
    shallow, deep = (result.final[f"shade_mean_zone{zone}"].mean() for zone in (0, 2))
    assert f"trait ends as {shallow:.3g} [" in result.answer
    assert f"at 0.5 m and {deep:.3g} [" in result.answer


def test_the_harshest_cut_that_most_lakes_withstand_is_given_for_each_start():
    """A lake collapses if a cut leaves less than a tenth. The sparsest never withstands one."""
    lake = {"duration": 1, "dt": 0.1, "replicates": 20, "macrophytes.capacity": 10_000, T0: 1}
    sweep = {
        "events.0.remove": [0.3, 0.6, 0.8, 0.95],
        "macrophytes.initial_density": [0.11, 0.2, 0.4, 0.9],
    }
    answer = individuals(lake, {"events": [{"time": 0.1, "remove": 0.5}], "sweep": sweep}).answer
    said = numbers("the highest * that most lakes withstand is # at * = #; # at #; # at #.", answer)
    assert said == [0.3, 0.2, 0.6, 0.4, 0.8, 0.9]


def test_few_lakes_are_said_to_collapse_only_if_the_intervals_allow_no_more():
    lake = {"duration": 2, T0: 1, "sweep.macrophytes.initial_density": [0.7, 0.8, 0.9, 1]}
    assert "Few lakes collapse" not in individuals(lake, {"replicates": 5}).answer
    rare = {"replicates": 2000, "keep_series": 50, "events": [{"time": 1, "remove": 0.7}]}
    answer = individuals(lake, rare, {"macrophytes.capacity": 50}).answer
    assert "Few lakes collapse in any treatment." in answer
    assert "Averaged over the run in the first 50 lakes of each treatment" in answer


def test_a_text_that_loses_room_is_broken_anew():
    twice, once = (Text(text="depths = [0.3, 0.65, 1, 1.35, 1.7] m") for _ in range(2))
    for room in (110, 90, 500):
        wrap(twice, room)
    wrap(once, 90)
    assert twice.get_text() == once.get_text() and "\n" in once.get_text()


def test_a_treatment_without_the_alternative_states_is_named():
    sweep = {T0: [3, 5], "macrophytes.initial_count": [1, 50]}
    answer = ibmlake.run(
        {"kind": "ode", "duration": 5000, "record_every": 50, "sweep": sweep}
    ).answer
    assert "(alternative states) at background turbidity = 3." in answer
    assert "At background turbidity = 5, no two starts were found to end in different" in answer
