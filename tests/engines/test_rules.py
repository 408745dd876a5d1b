"""When a manager's rule acts, in both engines and in every counterpart."""

import pytest

import ibmlake
from tests.lakes import IDENTICAL, individuals

STILL = {"macrophytes": {"growth_rate": 0, "death_rate": 0, "capacity": 100}, "replicates": 1}
COUNTERPARTS = ["fixed", "distribution", "stepped", "lande", "driven"]
RUNNERS = ["fast", "mesa", "ode", "ode in weather"]


def below(plants, **actions):
    return {"when": {"variable": "population", "below": plants}, **actions}


def times_of_rules(runner, founders, events, **more):
    """In a lake in which nothing is born and nothing dies, so that the ODE is exact."""
    settings = {**IDENTICAL, **STILL, "macrophytes.initial_count": founders, "duration": 12, **more}
    if runner == "ode in weather":
        events = [*events, {"rate": 0, "remove": 1}]
    if runner.startswith("ode"):
        result = ibmlake.run(settings | {"kind": "ode", "events": events, "seed": 1})
    else:
        result = individuals(settings, {"events": events}, engine=runner)
    assert not result.failures
    return result.events.query("what == 'rule'")["time"].tolist()


@pytest.mark.parametrize("runner", RUNNERS)
class TestRules:
    def test_one_is_ready_again_just_after_an_action_that_makes_it_false(self, runner):
        events = [below(1, plant=50), {"time": 1, "every": 3, "remove": 1}]
        assert times_of_rules(runner, 0, events) == [0, 1, 4, 7, 10]

    def test_one_whose_condition_still_holds_waits(self, runner):
        assert times_of_rules(runner, 0, [below(10, plant=3)]) == [0]

    @pytest.mark.parametrize("dt", [1, 0.1])
    def test_every_repeats_the_action_until_the_condition_is_false(self, runner, dt):
        assert times_of_rules(runner, 0, [below(10, plant=4, every=3)], dt=dt) == [0, 3, 6]

    def test_every_does_not_delay_a_rule_whose_condition_was_false(self, runner):
        events = [below(10, plant=20, every=5), {"time": 2, "remove": 1}]
        assert times_of_rules(runner, 0, events) == [0, 2]

    def test_one_rule_can_set_off_another_at_the_next_check(self, runner):
        above = {"when": {"variable": "population", "above": 30}, "add": {"turbidity": 1}}
        assert times_of_rules(runner, 0, [below(1, plant=50), above]) == [0, 1]


@pytest.mark.parametrize("dt", [1, 0.05])
def test_a_planting_that_is_lost_within_a_step_does_not_silence_its_rule(dt):
    turbid = {"turbidity.background": 6, "macrophytes.initial_density": 1, "duration": 200}
    result = individuals(
        IDENTICAL, turbid, {"dt": dt, "replicates": 20, "events": [below(10, plant=20)]}
    )
    assert result.final["population"].min() >= 10
    assert result.event_counts["mean"].item() > 50


def test_round_off_does_not_take_a_counterpart_past_a_rules_threshold():
    settings = {"macrophytes": {"capacity": 100, "initial_count": 30}, "duration": 3, "seed": 1}
    settings |= {"replicates": 2, "counterparts": COUNTERPARTS, "events": [below(30, plant=20)]}
    start = ibmlake.run(settings).theory.query("time == 0 and variable == 'population'")
    assert dict(zip(start["counterpart"], start["value"], strict=True)) == pytest.approx(
        dict.fromkeys(COUNTERPARTS, 30)
    )


def test_every_counterpart_repeats_a_rule():
    settings = {"macrophytes.initial_count": 0, "duration": 12, "counterparts": COUNTERPARTS}
    result = ibmlake.run(STILL | settings | {"events": [below(10, plant=4, every=3)], "seed": 1})
    end = result.theory.query("time == 12 and variable == 'population'")
    assert end["value"].tolist() == pytest.approx([12] * len(COUNTERPARTS))


@pytest.mark.parametrize(
    ("more", "noted"),
    [({}, True), ({"plant": 20}, False), ({"once": True}, False), ({"every": 50}, False)],
)
def test_a_note_says_if_too_small_a_planting_has_silenced_its_rule(more, noted):
    events = [below(5, plant=2) | more]
    notes = individuals(STILL, {"macrophytes.initial_count": 0, "events": events}).notes
    assert any("In 1 of 1 lakes the rule that plants has stopped" in n for n in notes) == noted
