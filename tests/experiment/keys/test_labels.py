"""[labels], and the names of events."""

import pickle
import tomllib

import pytest

import ibmlake

SHAPE = "traits.shade.initial_shape"
FOUNDERS = {"name": "founders", "values": [[2, "varied"], [100, "alike"], [[2, 5], "skewed"]]}


def test_labels_and_names_survive_every_way_of_copying():
    experiment = ibmlake.load(
        {
            "start": "2020-01-01",
            "plankton.model": "omnivorous-fish",
            "labels": {
                SHAPE: FOUNDERS,
                "events.0.time": {"values": [["2020-02-01", "late"]]},
                "plankton.initial": {"values": [[{"A": 1}, "few algae"]]},
            },
            "events": [{"name": "swans", "time": 5, "remove": 0.1}],
            "scenarios": [{"events": [{"name": "mowing", "time": 9, "remove": 0.5}]}],
            "sweep": {SHAPE: [2, 100]},
        }
    )
    for copy in (
        experiment,
        ibmlake.load(tomllib.loads(experiment.to_toml())),
        ibmlake.load(experiment, {"replicates": 3}),
        pickle.loads(pickle.dumps(experiment)),
    ):
        label = copy.labels[SHAPE]
        assert label.name == "founders"
        assert label.values == {2: "varied", 100: "alike", (2, 5): "skewed"}
        assert (label.word("[2, 5]"), label.word(3)) == ("skewed", None)
        assert copy.labels["events.0.time"].values == {31: "late"}
        assert copy.labels["plankton.initial"].word({"A": 1.0}) == "few algae"
        assert [event.name for event in copy.example.events] == ["swans", "mowing"]
    assert not ibmlake.load(experiment, {"labels": None}).labels


def test_a_label_changes_no_lake():
    plain = ibmlake.load({"seed": 1})
    labelled = ibmlake.load(plain, {"labels": {"traits.growth.effect": {"name": "vigour"}}})
    assert labelled.traits == plain.traits
    assert labelled.resolved() == plain.resolved()


def test_a_label_does_not_stop_a_change_of_model():
    fish = {"plankton.model": "omnivorous-fish", "labels": {"plankton.F": {"name": "fish"}}}
    without = ibmlake.load(fish, {"plankton": None})
    assert not without.labels
    assert "label of plankton.F is not used" in without.notes[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"labels": {"turbidity.backgruond": {"name": "x"}}}, "'turbidity.background'"),
        ({"labels": {SHAPE: "founders"}}, "a name, values or both"),
        ({"labels": {SHAPE: {"name": " "}}}, "Give some text"),
        ({"labels": {SHAPE: {"values": ["varied", "alike"]}}}, "pairs of a value and a word"),
        ({"labels": {SHAPE: {"values": [["varied", 2]]}}}, "is not possible"),
        ({"labels": {SHAPE: {"values": [[2, "a"], [2.0, "b"]]}}}, "twice"),
        ({"labels": {SHAPE: {"values": [[2, "a"], [3, "a"]]}}}, "twice"),
        ({"scenarios": [{"labels": {SHAPE: FOUNDERS}}]}, "cannot differ between scenarios"),
        ({"events": [{"name": "", "time": 1, "plant": 1}]}, "some text"),
        ({"sweep": {"events.0.name": ["a", "b"]}}, "cannot differ between treatments"),
    ],
)
def test_bad_words_are_refused(settings, message):
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.load({"seed": 1}, settings)
