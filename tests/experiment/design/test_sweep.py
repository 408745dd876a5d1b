import pickle
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.experiment.keys.dotted import flatten, overlay

T0, COUNT, SD = "turbidity.background", "macrophytes.initial_count", "traits.shade.mutation_sd"
POINTS = f"forcing.{T0}.points"
LOG = {"from": 1e-4, "to": 1, "scale": "log"}


def sampled(ranges, **options):
    return ibmlake.load(
        {"kind": "sensitivity", "seed": 1, "sensitivity": {"ranges": ranges, **options}}
    )


def test_a_row_of_a_data_frame_serves_as_settings():
    row = pd.DataFrame({T0: [2.5, 4.5], "replicates": [7, 8]}).iloc[1]
    for experiment in (
        ibmlake.load(row),
        ibmlake.load("hysteresis", row),
        ibmlake.load(ibmlake.load({}), row),
    ):
        assert (experiment[T0], experiment["replicates"]) == (4.5, 8)


@pytest.mark.parametrize("kind", [pd.Series, pd.Index, np.array])
def test_a_column_serves_as_a_sweep_and_replaces_a_range(kind):
    ranged = {"sweep": {T0: {"from": 1, "to": 2, "count": 3}, COUNT: [1, 2]}}
    changed = ibmlake.load(ranged, {f"sweep.{T0}": kind([5, 6.5])})
    assert list(changed.sweep.levels.items()) == [(T0, (5, 6.5)), (COUNT, (1, 2))]
    assert ibmlake.load({"thresholds": kind([0.2, 0.4])})["thresholds"] == (0.2, 0.4)


def test_a_data_frame_is_one_value_and_replaces_a_ramp():
    frame = pd.DataFrame({"time": [0, 9], "value": [2, 3]})
    settings = flatten({"forcing": {T0: {"from": 1, "to": 2, "rate": 1}}, "table": frame})
    overlay(settings, {POINTS: frame})
    assert list(settings) == ["table", POINTS]
    assert all(value is frame for value in settings.values())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (pd.DataFrame({T0: [1, 2]}), "or one row of a DataFrame"),
        (pd.Series([1, 2], index=[T0, T0]), "is given twice"),
        ({f"sweep.{T0}": pd.DataFrame({"a": [1]})}, "Give one of its columns"),
        ({"seed": 2**127 + 1}, "below 2**63"),
        ({f"sweep.{POINTS}": [[[0, 1]], [[0, 2]]]}, "all treatments share their tables and points"),
        ({"sweep.traits.shade.founders.values": [[0], [1]]}, "cannot be swept"),
        ({f"sweep.{COUNT}": [1, 3.162]}, "a whole number"),
        ({f"sensitivity.ranges.{SD}": LOG | {"from": 0}}, "above 0"),
        ({f"sensitivity.ranges.{SD}": LOG | {"from": 2}}, "[low, high]"),
        ({f"sensitivity.ranges.{SD}": LOG | {"count": 2}}, "no option 'count'"),
    ],
)
def test_a_refusal_names_the_rule(settings, message):
    with pytest.raises(ibmlake.InputError, match=re.escape(message)):
        ibmlake.load({}, settings)


def test_a_range_of_counts_is_rounded():
    wide = ibmlake.load({"sweep": {COUNT: {"from": 1, "to": 100, "count": 5, "scale": "log"}}})
    assert (wide.sweep.levels[COUNT], wide.notes) == ((1, 3, 10, 32, 100), ())
    narrow = ibmlake.load({"sweep": {COUNT: {"from": 1, "to": 3, "count": 7}}})
    assert narrow.sweep.levels[COUNT] == (1, 2, 3)
    assert "only 3 different" in narrow.notes[0]


def test_a_log_range_gives_each_decade_the_same_weight():
    experiment = sampled({SD: LOG, T0: [2, 5]}, samples=64)
    decades = np.histogram(experiment.sweep.column(SD), [1e-4, 1e-3, 1e-2, 0.1, 1])[0]
    assert decades.tolist() == [64] * 4
    for again in (tomllib.loads(experiment.to_toml()), ibmlake.load(experiment, {"dt": 0.5})):
        assert np.array_equal(ibmlake.load(again).sweep.matrix, experiment.sweep.matrix)
    even = ibmlake.load(experiment, {f"sensitivity.ranges.{SD}": [1e-4, 1]})
    assert np.array_equal(
        even.sweep.matrix, sampled({SD: [1e-4, 1], T0: [2, 5]}, samples=64).sweep.matrix
    )


def test_morris_levels_on_a_log_range():
    column = sampled(
        {SD: LOG | {"from": 1e-3}, T0: [2, 5]}, method="morris", samples=20
    ).sweep.column(SD)
    np.testing.assert_allclose(np.unique(column), [1e-3, 1e-2, 0.1, 1], rtol=1e-12)


@pytest.mark.parametrize("copy", [lambda it: it, lambda it: pickle.loads(pickle.dumps(it))])
def test_no_edit_reaches_an_experiment(copy):
    starts = {"plankton.model": "omnivorous-fish", "sweep.plankton.initial": [{"A": 1}, {"A": 2}]}
    experiment = copy(ibmlake.load({POINTS: [[0, 2], [50, 4]], **starts}))
    before = experiment.to_toml()
    experiment[POINTS][:, 1] *= 2
    for table in (
        experiment.given,
        experiment.sweep.levels,
        experiment.user_models,
        experiment.treatment(0).swept["plankton.initial"],
    ):
        with pytest.raises(TypeError, match="cannot be changed"):
            table["A"] = 5
    for array in (experiment.given[POINTS], copy(sampled({SD: LOG, T0: [2, 5]})).sweep.matrix):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert experiment.to_toml() == before
