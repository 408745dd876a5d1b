"""Runs that are too large are refused at once, and large experiments load in linear time."""

import re
import sys

import pytest

import ibmlake
from ibmlake.experiment import limits
from tests.lakes import ROOT

T0 = "turbidity.background"
STORMS = {"duration": 2e6, "record_every": 1e4, "events": [{"rate": 499, "remove": 1e-9}]}
AGES = {"duration": 1e12, "dt": 1e5, "record_every": 1e10}
AGES |= {"macrophytes": {"growth_rate": 1e-7, "death_rate": 1e-7}}
FEW_PLANTS = {"variable": "population", "below": 1e9}
MANY = 100_000_000


@pytest.mark.parametrize("kind", ["ensemble", "risk"])
@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        (STORMS | {"keep_series": 0}, "random events in one lake.*Lower their rate"),
        (STORMS, "random events in one lake.*Lower their rate"),
        (AGES | {"noise": {T0: {"sd": 0.2, "correlation_time": 3}}}, "shorten the duration"),
        (AGES | {"events": [{"rate": 1e-9, "remove": 0.1}]}, "shorten the duration"),
        ({"events": [{"time": 0, "every": 1, "plant": MANY}]}, "Plant fewer"),
        ({"events": [{"rate": 1, "plant": MANY}]}, "Plant fewer"),
        ({"events": [{"when": FEW_PLANTS, "every": 1, "plant": MANY}]}, "Plant fewer"),
        ({"duration": 1e5, "events": [{"time": 0, "every": 1, "plant": 1}] * 99}, "less often"),
    ],
)
def test_too_much_is_refused_with_its_remedy(kind, settings, remedy):
    with pytest.raises(ibmlake.InputError, match=remedy):
        ibmlake.load({"kind": kind, **settings})


def test_plantings_that_are_far_apart_do_not_add_up():
    yearly = {"time": 0, "every": 365, "plant": 10_000_000}
    assert len(ibmlake.load({"duration": 36_500, "events": [yearly]}).example.events) == 101


def test_the_manual_has_every_limit():
    manual = (ROOT / "docs/reference/experiments.md").read_text(encoding="utf-8")
    stated = re.findall(r"\| ([\d,]+)( MB)? \|", manual.partition("## Limits")[2])
    numbers = {int(text.replace(",", "")) * (10**6 if unit else 1) for text, unit in stated}
    assert {value for name, value in vars(limits).items() if name.isupper()} <= numbers


def calls(settings):
    """The work of loading, counted in calls of functions, which no other process can disturb."""
    count = 0

    def profile(*_):
        nonlocal count
        count += 1

    sys.setprofile(profile)
    try:
        ibmlake.load(*settings).to_toml()
    finally:
        sys.setprofile(None)
    return count


def events(count):
    return [{"time": day / 10, "remove": 0.01, "set": {T0: 2}} for day in range(count)]


@pytest.mark.parametrize(
    "experiment",
    [
        lambda n: [{"dt": 0.1, "events": events(n)}],
        lambda n: [{"dt": 0.1, "events": events(n)}, {"events": events(n)}],
        lambda n: [{"dt": 0.1, "events": events(n), "scenarios": [{"events": events(n)}]}],
        lambda n: [{"dt": 0.1, "scenarios": [{"events": [event]} for event in events(n)]}],
        lambda n: [{"events": [{"rate": 0.01, "set": {T0: 2}}] * n}],
    ],
)
def test_the_work_of_loading_is_linear_in_the_events(experiment):
    calls(experiment(1))
    assert calls(experiment(200)) < 4.4 * calls(experiment(50))
