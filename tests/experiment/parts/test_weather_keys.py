"""Seasons, noise and the ways of timing an event, as the user writes them."""

import tomllib

import pytest

import ibmlake
from tests.lakes import assert_same_tables, merged

BACKGROUND = "turbidity.background"
NOISE = {"sd": 0.2, "correlation_time": 5}
WHEN = {"variable": "turbidity", "above": 1}
EVERYTHING = {
    "forcing": {BACKGROUND: {"mean": 3, "amplitude": 1}},
    "noise": {BACKGROUND: NOISE},
    "events": [{"time": 5, "every": 9, "plant": 2}, {"rate": 0.1, "remove": 0.2}],
    "scenarios": [
        {"name": "left alone", "noise": {BACKGROUND: NOISE | {"sd": 0.4}}},
        {"name": "managed", "events": [{"when": WHEN, "once": True, "plant": 9}]},
    ],
    "sweep": {"events.1.rate": [0, 0.1], f"forcing.{BACKGROUND}.amplitude": [0.5]},
}


def event(**parts):
    return {"events": [{"plant": 1, **parts}]}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"forcing": {BACKGROUND: {"mean": 1, "amplitude": 2}}}, "mean ± amplitude = -1.0"),
        ({"forcing": {BACKGROUND: {"mean": 1}}}, "or mean and amplitude"),
        ({"forcing": {BACKGROUND: {"mean": 3, "amplitude": 1, "period": 1e-9}}}, "Raise period"),
        ({"noise": {BACKGROUND: {"sd": 0.2}}}, "needs sd and correlation_time"),
        ({"noise": {BACKGROUND: 0.2}}, "needs a dotted model key and a table"),
        ({"noise": {BACKGROUND: NOISE | {"sd": 25}}}, "at most 3"),
        ({"noise": {BACKGROUND: NOISE | {"colour": 1}}}, "There is no key"),
        ({"noise": {"macrophytes.sexual_share": NOISE}}, "which noise would not keep to"),
        ({"noise": {"turbidity.initial": NOISE}}, "cannot change during a run"),
        (event(), "has no time"),
        (event(time=1, rate=1), "has time and rate"),
        (event(rate=1, every=3), "goes with a time"),
        (event(time=1, once=True), "goes with when or rate"),
        (event(time=1, every=0.3), "every = 0.3 is not a whole number of steps"),
        (event(time=1, every=1e-7), "Raise events.0.every"),
        (event(rate=1000), "Lower their rate"),
        (event(when="turbidity > 4"), "must be a table"),
        (event(when={"variable": "turbidity"}), "needs a variable, and above or below"),
        (event(when=WHEN | {"below": 0.5}), "can never hold"),
        (event(when=WHEN | {"variable": "turbidty"}), "Did you mean 'turbidity'"),
        (event(when=WHEN, set={"macrophytes.death_rate": 3}), "dt = 1 is too long"),
        (
            {"forcing": EVERYTHING["forcing"]} | event(when=WHEN, set={BACKGROUND: 1}),
            "both forced and set",
        ),
        (
            {"kind": "bifurcation", "noise": {BACKGROUND: NOISE}},
            "of a steady lake",
        ),
        ({"kind": "ode", "duration": 9.5} | event(when=WHEN), "not a whole number of steps"),
    ],
)
def test_what_cannot_be_is_refused_with_its_remedy(settings, words):
    with pytest.raises(ibmlake.InputError, match=words):
        ibmlake.load(settings)


@pytest.mark.parametrize("kind", ["ensemble", "ode"])
def test_it_is_all_saved_and_gives_the_same_lakes_again(kind, tmp_path):
    small = {"kind": kind, "replicates": 6, "duration": 30, "counterparts": ["fixed", "driven"]}
    first = ibmlake.run(merged(EVERYTHING, small), out=tmp_path / "run", report=False)
    assert_same_tables(first, ibmlake.load_result(tmp_path / "run"))
    again = ibmlake.run(tomllib.loads(first.experiment.to_toml()))
    assert_same_tables(first, again)
    assert set(first.events["what"]) >= {"scheduled", "random", "rule"}
    assert "a rule acts" in first.answer


def test_a_setting_replaces_or_removes_a_whole_noise():
    noisy = ibmlake.load({"noise": {BACKGROUND: NOISE}, "kind": "ode"})
    assert noisy.is_random
    assert not ibmlake.load(noisy, {"noise": None}).is_random
    assert ibmlake.load(noisy, {BACKGROUND: 2}).example.lake.has_weather
    assert not ibmlake.load(noisy, {f"noise.{BACKGROUND}.sd": 0}).example.lake.has_weather
