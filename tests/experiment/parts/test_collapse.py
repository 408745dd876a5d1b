"""[collapse]: how it is read, and in which steps a lake is judged."""

import tomllib

import numpy as np
import pytest

import ibmlake

MURKY = {"variable": "turbidity", "thresholds": [2, 1], "months": [7, 8]}


def lake(**settings):
    return ibmlake.load({"duration": 730, **settings}).example


def test_by_default_it_is_the_density_at_every_step():
    treatment = lake(thresholds=[0.2, 0.6], collapse={})
    collapse = treatment.collapse
    assert (collapse.variable, collapse.months) == ("density", ())
    assert (collapse.sign, collapse.lower, collapse.upper) == (1, 0.2, 0.6)
    assert collapse.describe() == "plant density falls below 20 % of the capacity"
    assert treatment.looked_at.tolist() == [True]


def test_equal_thresholds_of_the_density_still_mean_a_fall():
    assert lake(thresholds=[0.3, 0.3]).collapse.sign == 1


def test_the_order_of_the_thresholds_gives_the_direction():
    collapse = lake(collapse=MURKY).collapse
    assert (collapse.sign, collapse.lower, collapse.upper) == (-1, -2, -1)
    assert collapse.describe() == "turbidity rises above 2 in July or August"


def test_without_a_calendar_years_have_365_days():
    steps = np.flatnonzero(lake(collapse=MURKY).looked_at)
    assert steps.tolist() == [*range(181, 243), *range(546, 608)]


def test_with_a_calendar_the_months_are_its_own():
    treatment = lake(start="2020-01-31", duration=400, dt=0.5, collapse={"months": [2]})
    assert len(treatment.looked_at) == 801
    assert np.flatnonzero(treatment.looked_at).tolist() == [*range(2, 60), *range(734, 790)]


def test_it_is_written_only_if_it_was_given():
    assert "collapse" not in tomllib.loads(ibmlake.load({}).to_toml())
    experiment = ibmlake.load({"duration": 365, "collapse": MURKY})
    assert tomllib.loads(experiment.to_toml())["collapse"] == MURKY
    changed = ibmlake.load(experiment, {"collapse.months": None})
    assert changed.example.collapse.describe() == "turbidity rises above 2"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"collapse": {"variable": "turbidty"}}, "no variable 'turbidty'.*'turbidity'"),
        ({"collapse": {"variable": "turbidity"}}, "needs thresholds of its own"),
        ({"collapse": {"thresholds": [1, 1]}}, "1 twice"),
        ({"collapse": {"thresholds": [0, 1]}}, "never fall below 0"),
        ({"collapse": {"thresholds": 1}}, "two numbers"),
        ({"collapse": {"months": [0, 1]}}, "at least 1 and at most 12"),
        ({"collapse": {"months": [13]}}, "at least 1 and at most 12"),
        ({"collapse": {"months": [7.5]}}, "whole numbers"),
        ({"collapse": {"months": []}}, "whole numbers"),
        ({"collapse": {"months": [7]}, "duration": 99}, "falls in July"),
        ({"collapse": {"month": [7]}}, "collapse.months"),
        ({"collapse": "turbidity"}, r"Write \[collapse\]"),
        ({"sweep": {"collapse.variable": ["density"]}}, "cannot differ between treatments"),
        ({"scenarios": [{"collapse": MURKY}]}, "cannot differ between scenarios"),
    ],
)
def test_what_cannot_be_judged_is_refused(settings, message):
    with pytest.raises(ibmlake.InputError, match=message):
        lake(**settings)
