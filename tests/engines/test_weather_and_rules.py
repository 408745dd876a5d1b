"""Seasons, noise, and events that recur, come at random or wait for a condition."""

import copy

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import ibmlake
from tests.lakes import GRAZED, STUDIES, agents, compiled, individuals, lake, standard_errors
from tests.marks import mostly_slow

BACKGROUND = "turbidity.background"
NOISE = {"sd": 0.3, "correlation_time": 10}
SEASON = {"mean": 3, "amplitude": 1, "period": 20, "peak": 3}
STORM = {"rate": 0.1, "add": {"turbidity": 0.4}, "remove": 0.1}


def rule(variable, **rest):
    bounds = {side: rest.pop(side) for side in ("above", "below") if side in rest}
    return {"when": {"variable": variable, **bounds}, **rest}


@pytest.mark.parametrize("case", mostly_slow(STUDIES["weather"], quick=[0]))
def test_the_reference_values(case):
    result = individuals(
        case["settings"], {"replicates": 6000, "record_every": 400, "counterparts": ["fixed"]}
    )
    lakes = result.final.assign(ever_collapsed=result.transitions["collapses"] > 0)
    for name, mean in case["mean"].items():
        assert standard_errors(lakes[name], mean, case["se"][name]) < 4, name
    ode = result.theory.groupby("variable")["value"].last()
    for name, value in case.get("fixed", {}).items():
        assert ode[name] == pytest.approx(value, rel=1e-6)


def with_output():
    output = lake({"plankton.model": "benthic-pelagic"}).outputs[0]
    return {"plankton.model": "benthic-pelagic"}, output


LAKES = {
    "a noisy season": {"forcing": {BACKGROUND: SEASON}, "noise": {BACKGROUND: NOISE}},
    "short steps": {"dt": 0.25, "noise": {"macrophytes.capacity": NOISE}, "events": [STORM]},
    "long steps": {"dt": 2, "noise": {BACKGROUND: NOISE}, "events": [STORM | {"rate": 1}]},
    "what plants work out at birth": {
        "traits.shade.cost": 0.2,
        "noise": {"traits.shade.cost": NOISE, "traits.shade.mutation_sd": NOISE},
        "events": [rule("shade_mean", above=0.02, set={"traits.shade.effect": 2})],
    },
    "a rule and a schedule on one key": {
        "events": [
            {"time": 4, "every": 12, "set": {BACKGROUND: 9}, "plant": 3, "remove": 0.3},
            rule("turbidity", above=1.2, set={BACKGROUND: 1}, plant=700),
            rule("population", below=8, plant=2),
            STORM | {"once": True},
        ]
    },
    "species on a bed": {
        "species": {"chara": {}, "elodea": {"growth_rate": 0.2}},
        "bed.depths": [0.5, 2],
        "noise": {"species.chara.growth_rate": NOISE},
        "events": [rule("population_elodea", above=20, remove=0.5, species="elodea")],
    },
    "a plant with sums": {
        "macrophytes.model": GRAZED,
        "noise": {"macrophytes.capacity": NOISE},
        "events": [STORM],
    },
}


def assert_equal_engines(settings):
    common = {"duration": 40, "replicates": 3, "record_every": 2, "keep_individuals": 1}
    fast, mesa = (individuals(common, settings, engine=engine) for engine in ("fast", "mesa"))
    assert fast.tables == mesa.tables
    for name in {"series", "individuals", "transitions", "events", "event_counts"} & {*fast.tables}:
        assert_frame_equal(getattr(fast, name), getattr(mesa, name), rtol=1e-9, obj=name)
    assert fast.series.query("time == 40")["turbidity"].nunique() == 3
    return fast


@pytest.mark.mesa
@pytest.mark.parametrize("name", LAKES)
def test_both_engines_meet_the_same(name):
    result = assert_equal_engines(LAKES[name])
    assert "events" not in LAKES[name] or result.event_counts["share"].min() > 0


@pytest.mark.mesa
def test_the_planktons_outputs_follow_the_noise_and_can_be_watched():
    model, output = with_output()
    calm = individuals(model, {"duration": 40, "replicates": 1}).series[output]
    noisy = {key: NOISE for key in lake(model).places if key.startswith("plankton.")}
    noise = dict([entry for entry in noisy.items() if takes_noise(model, entry[0])][:12])
    events = [rule(output, above=float(calm.quantile(0.3)), remove=0.2)]
    result = assert_equal_engines(model | {"noise": noise, "events": events})
    assert result.series[output].notna().all()
    assert result.event_counts["share"].item() > 0
    idle = individuals(model, {"duration": 40, "replicates": 1, "events": [STORM | {"rate": 0}]})
    assert (idle.series[output] == calm).all()


def takes_noise(model, key):
    try:
        return lake(model, {"noise": {key: NOISE}})
    except ibmlake.InputError:
        return False


def happened(result, what):
    rows = result.events[result.events["what"] == what]
    return rows.groupby("treatment")[["replicate", "time"]].apply(lambda t: t.to_numpy().tolist())


def test_a_replicate_has_its_storms_in_every_treatment_and_at_every_step():
    own = [rule("turbidity", above=1, plant=1), STORM]
    scenarios = [{"events": [STORM]}, {"events": own, "macrophytes.capacity": 90}]
    settings = {"replicates": 5, "scenarios": scenarios, "sweep": {"dt": [1, 0.25]}}
    daily, quarterly, *others = happened(individuals(settings), "random")
    assert others == [daily, quarterly]
    assert np.ceil(quarterly).tolist() == daily != quarterly


def test_scenarios_share_a_lake_until_a_rule_fires():
    events = [rule("turbidity", above=1.1, set={BACKGROUND: 2}, once=True)]
    settings = {"noise": {BACKGROUND: NOISE}, "scenarios": [{}, {"events": events}]}
    result = individuals(settings, {"replicates": 30, "events": [STORM]})
    left, managed = (
        rows.set_index(["replicate", "time"])["turbidity"]
        for _, rows in result.series.groupby("treatment")
    )
    fired = result.events.query("what == 'rule'").set_index("replicate")["time"]
    first_above = left[left > 1.1].reset_index().groupby("replicate")["time"].min()
    first_apart = left[left != managed].reset_index().groupby("replicate")["time"].min()
    assert fired.nunique() > 5
    assert fired.to_dict() == first_above.to_dict()
    assert first_apart.to_dict() == (fired[fired < 99] + 1).to_dict()


def test_a_recurring_event_draws_anew_each_time():
    idle = {"macrophytes.death_rate": 0, "macrophytes.growth_rate": 0, "duration": 3}
    events = [{"time": 0.3, "every": 0.9, "remove": 0.5}]
    settings = {"macrophytes.initial_count": 640, "events": events, "dt": 0.1, "replicates": 200}
    result = individuals(idle, settings)
    assert result.events.query("replicate == 0 and what == 'scheduled'")["time"].tolist() == [
        *(0.3, 1.2, 2.1, 3.0)
    ]
    assert standard_errors(result.final["population"], 640 / 16) < 4


def test_every_collapse_is_counted_and_listed_however_long_the_log():
    events = [
        {"time": 2, "every": 5, "remove": 1},
        {"time": 4, "every": 5, "plant": 40},
        {"rate": 30, "add": {"turbidity": 0}},
    ]
    settings = {"macrophytes.initial_count": 50, "duration": 100, "events": events}
    result = individuals(settings, {"replicates": 12, "keep_series": 9})
    assert set(result.transitions["collapses"]) == {20}
    assert set(result.transitions["turbid_share"]) == {0.4}
    listed = result.events.groupby("what").size() / 9
    assert listed.drop("random").to_dict() == {"collapse": 20, "recovery": 20, "scheduled": 40}
    counts = result.event_counts.set_index("event")
    assert counts["mean"][:2].tolist() == [20, 20]
    assert abs(counts["mean"][2] - 3000) < 4 * np.sqrt(3000 / 12)
    every = individuals(settings, {"replicates": 12}).events.query("what == 'random'")
    each = every.groupby("replicate").size()
    assert counts.loc[2, ["mean", "se"]].tolist() == pytest.approx([each.mean(), each.sem()])


@pytest.mark.mesa
def test_a_copy_goes_on_in_the_weather_of_its_original_or_in_its_own():
    treatment = lake({"duration": 30, "noise": {BACKGROUND: NOISE}, "events": [STORM]})
    ends = []
    for engine in (compiled(treatment), agents(treatment)):
        lakes = engine.start(range(1))
        engine.advance(lakes, 12)
        same, own = engine.copy(lakes, [0]), engine.copy(lakes, [0, 0], [1, 2])
        ends.append(np.concatenate([engine.advance(c).series[:, -1, 1] for c in (same, own)]))
        assert ends[-1][0] == engine.run(range(1)).series[0, -1, 1]
    assert ends[0] == pytest.approx(ends[1], rel=1e-12)
    assert len(set(ends[0])) == 3
    assert copy.deepcopy(lakes[0]).state.noises == lakes[0].state.noises
