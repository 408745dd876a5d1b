"""The words for regions on the map of two swept keys."""

import re

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.report.answer.maps import MapWords
from tests.lakes import individuals
from tests.ode_runs import run
from tests.report.test_answer import FOLDS, T0, numbers

RATE = "turbidity.rate"
X, Y = 1 + np.indices((10, 10)).reshape(2, -1)  # in each treatment, the two keys' values
LEVELS = {T0: list(range(1, 11)), RATE: list(range(1, 11))}
NAMES = "background turbidity", "response rate of turbidity"


def words(more=None):
    return MapWords(ibmlake.load({"sweep": (more or {}) | LEVELS}))


def short(text):
    return text.replace(NAMES[0], "x").replace(NAMES[1], "y")


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        (X >= 0, "everywhere"),
        (X >= 4, "where x is at least 4"),
        ((X == 2) & (Y > 2) & (Y < 7), "where x is 2 and y is 3 to 6"),
        ((X > 2) | (Y > 4), "everywhere except where x is at most 2 and y is at most 4"),
        ((X > 5) & (X + Y != 12), "roughly where x is at least 6"),
        (((X > 2) & (X < 5)) | (Y > 8), "where y is at least 9, or where x is 3 to 4"),
        (
            ((X > 7) & (Y < 9)) | ((X > 4) & (Y < 4)),
            "where x is at least 8 and y is at most 8, or where x is at least 5 and y is at most 3",
        ),
        ((X == Y) & (X < 8), "in 7 % of the map, all where x is at most 7 and y is at most 7"),
    ],
)
def test_a_region_is_named_no_more_exactly_than_it_is(chosen, expected):
    assert short(words().where(np.flatnonzero(chosen))) == expected


def test_the_maps_that_have_a_region_are_named():
    treatments = [*np.flatnonzero(X > 7), *(200 + np.flatnonzero(Y < 3))]
    assert short(words({"dt": [1, 0.5, 0.25]}).where(treatments)) == (
        "on 2 of the 3 maps: at time step = 1 where x is at least 8; "
        "at time step = 0.25 where y is at most 2"
    )


def test_the_corners_show_that_a_quantity_needs_both_keys():
    said = short(" ".join(words().corners({"z": pd.Series(1 * (X > 7) * (Y > 3))})))
    assert (
        "0 where both are low, 0 where only x is high, 0 where only y is high and 1 where" in said
    )


def test_a_quantity_that_follows_the_scarcer_key_is_said_to():
    said = short(" ".join(words().corners({"z": pd.Series(2.0 * np.minimum(X, Y))})))
    assert "z follows the lower of x and y, which alone explains 100 %" in said
    assert "its median is 2 at 1, 6 at 3, 10 at 5, 16 at 8 and 20 at 10." in said
    for other in (X, X + Y, np.maximum(X, Y)):
        assert "the lower of" not in " ".join(words().corners({"z": pd.Series(other)}))


def test_maps_are_not_pooled_across_a_key_with_two_values():
    treatments = [*np.flatnonzero(X > 7), *(100 + np.flatnonzero(Y < 3))]
    found = words({"dt": [1, 0.5]}).usually_where(treatments, range(200))
    assert {group: short(region) for group, region in found.items()} == {
        "at time step = 1": "where x is at least 8",
        "at time step = 0.5": "where y is at most 2",
    }


def test_an_ode_has_alternative_states_between_its_folds_at_any_rate_of_turbidity():
    sweep = {T0: [5, 1, 2, 3, 3.4, 4], RATE: [0.1, 0.2, 0.4, 0.8, 1.6]}
    sweep["macrophytes.initial_count"] = [1, 50]
    answer = short(run(duration=5000, record_every=500, sweep=sweep).answer)
    low, high = numbers("(alternative states) where x is # to #.", answer)
    assert FOLDS[0] < low == 3 < high == 3.4 < FOLDS[1]
    assert "The map spans x from 1 to 5, and y from 0.1 to 1.6" in answer


@pytest.mark.slow
def test_an_ensemble_names_a_region_that_is_too_ragged_to_list():
    """Without births or deaths, the founders left by the event are 1000 (1 - x) of K."""
    frozen = {"growth_rate": 0, "death_rate": 0, "initial_count": 1000}
    capacities = [1000 * k + 500 for k in range(1, 9)]
    sweep = {"events.0.remove": [k / 10 for k in range(1, 10)], "macrophytes.capacity": capacities}
    lake = {"macrophytes": frozen, "duration": 2, "replicates": 2, "events": [{"time": 1}]}
    answer = individuals(lake, {"sweep": sweep}).answer
    assert re.search(r"Most lakes collapse [a-z ]*roughly where share removed is at ", answer)
