"""A user's own words and names, in sentences, figures and file names."""

import logging
import unicodedata

import pytest

import ibmlake
from ibmlake.report.plotting.chart import file_names
from ibmlake.report.words import labels, wording
from tests.report.figures.legibility import drawn_texts

TINY = {"seed": 1, "replicates": 3, "duration": 10, "counterparts": []}
SHAPE, WATER = "traits.shade.initial_shape", "turbidity.background"
LABELLED = {
    **TINY,
    "sweep": {WATER: [2, 3, 8], SHAPE: [2, 100]},
    "labels": {
        SHAPE: {"name": "founders", "values": [[2, "varied"], [100, "alike"]]},
        WATER: {"name": "murk", "values": [[8, "soup"]]},
    },
}


def texts(figure):
    return {text.get_text().strip().replace("\n", " ") for text in drawn_texts(figure)}


def test_labels_word_a_treatment():
    experiment = ibmlake.load(LABELLED)
    assert wording.at(experiment, 1) == "with alike founders at murk = 2"
    assert wording.at(experiment, 4) == "with soup murk and varied founders"
    assert labels.treatment(experiment, 1, width=80) == "murk = 2, alike founders"


def test_a_value_in_words_has_no_unit():
    def axis(values):
        label = {"dt": {"name": "step", "values": values}}
        return labels.axis(ibmlake.load({"sweep": {"dt": [0.5, 1]}, "labels": label}), "dt")

    assert axis([[1, "long"]]) == "Step (d)"
    assert axis([[1, "long"], [0.5, "short"]]) == "Step"


def test_no_figure_shows_a_labelled_key_by_its_usual_name():
    result = ibmlake.run(LABELLED | {"duration": 60}, workers=1)
    assert {"varied founders", "alike founders", "Murk", "soup"} <= texts(result.plot("final"))
    for name in ("time-population", "survival", "differences"):
        shown = " ".join(texts(result.plot(name))).lower()
        assert "soup" in shown
        assert "beta" not in shown
        assert "background" not in shown


def test_an_event_goes_by_its_name():
    event = {"name": "swans", "time": 4, "remove": 0.5}
    result = ibmlake.run(TINY | {"events": [event]}, workers=1)
    shown = texts(result.plot("time"))
    assert "swans" in shown
    assert "plants removed" not in shown
    assert wording.key(result.experiment, "events.0.time") == "time of swans"
    assert wording.key(result.experiment, "events.0.remove") == "share removed by swans"


def test_a_name_that_begins_with_an_underscore_is_in_the_legend():
    scenarios = [{"name": "_control"}, {"name": "b", WATER: 9}]
    result = ibmlake.run(TINY | {WATER: 8, "duration": 60, "scenarios": scenarios}, workers=1)
    (legend,) = result.plot("survival").legends
    assert [text.get_text().strip() for text in legend.get_texts()] == ["_control", "b"]


@pytest.mark.parametrize("names", [("δ", "β"), ("S", "s"), ("é", "e\u0301"), ("S", "s", "s-2")])
def test_figures_have_files_of_their_own_on_any_file_system(names):
    charts = [f"time-{labels.slug(name)}" for name in names]
    files = file_names(charts).values()
    assert len({unicodedata.normalize("NFD", file).lower() for file in files}) == len(names)
    assert next(iter(files)) == charts[0]


def test_a_font_that_lacks_letters_gets_one_note(tmp_path, caplog):
    species = {"轮藻": {"initial_count": 10}, "黑藻": {"initial_count": 10}}
    with caplog.at_level(logging.WARNING):
        ibmlake.run(TINY | {"species": species}, out=tmp_path, workers=1)
    (note,) = [message for message in caplog.messages if "font" in message]
    assert "藻 轮 黑" in note
