"""A lake that either engine hands out goes on in the other, also under other events."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import ibmlake
from ibmlake.engines.compiled.engine import FastEngine
from ibmlake.model.space import Space
from tests.lakes import NEVER, TWO_SOILS, agents, compiled, lake

HALFWAY = 20
NOISE = {"turbidity.background": {"sd": 0.3, "correlation_time": 8}}
EVENTS = [
    {"time": 5, "every": 15, "remove": 0.2, "set": {"macrophytes.growth_rate": 0.2}},
    {"rate": 0.1, "once": True, "set": {"turbidity.half_saturation": 0.4}},
    {"rate": 0.2, "remove": 0.1, "add": {"turbidity": 0.2}},
    {"when": {"variable": "population", "below": 30}, "every": 7, "remove": 0.05},
]
LAKES = {
    "plain": {},
    "weather and rules": {"noise": NOISE, "events": EVENTS, "plankton.model": "omnivorous-fish"},
    "species with sex on a bed": {
        "species": {"chara": {"sexual_share": 0.5}, "elodea": {"immigration": 0.01}},
        "traits": {"shade.environment_sd": 0.2, "clearing.cost": 0.1},
        "bed.depths": [0.5, 1, 1.2],
    },
    "sums": {"macrophytes.model": TWO_SOILS, "macrophytes.capacity": 300},
}
PAIRS = pytest.mark.parametrize(
    ("giver", "taker"), [*itertools.product([compiled, agents], repeat=2)]
)


def treatment(*settings):
    return lake({"duration": 40, "record_every": 3}, *settings)


def continued(giver, taker, step=HALFWAY):
    lakes = giver.start(range(3))
    if step:
        giver.advance(lakes, step)
    return taker.advance(taker.take_in(giver.hand_out(lakes)))


def assert_goes_on_as(found, whole, times, step=HALFWAY):
    assert np.isnan(found.series[:, times <= step]).all()
    np.testing.assert_allclose(
        found.series[:, times > step], whole.series[:, times > step], 0, 1e-9
    )
    for name in found.tallies.dtype.names:
        np.testing.assert_array_equal(found.tallies[name], whole.tallies[name], err_msg=name)
    assert found.event_log.tolist() == whole.event_log[whole.event_log[:, 1] > step].tolist()


@PAIRS
@pytest.mark.parametrize("step", [0, HALFWAY])
@pytest.mark.parametrize("name", LAKES)
def test_it_goes_on_as_the_unbroken_lake(name, giver, taker, step):
    same = treatment(LAKES[name])
    whole = compiled(same).run(range(3))
    assert_goes_on_as(continued(giver(same), taker(same), step), whole, same.times, step)


@PAIRS
def test_under_further_events_it_is_the_lake_that_always_had_them(giver, taker):
    later = [
        {"time": 25, "set": {"traits.shade.effect": 0.1}, "plant": 500},
        {"time": 30, "remove": 0.9},
    ]
    before = treatment({"noise": NOISE, "events": EVENTS})
    after = treatment({"noise": NOISE, "events": [*EVENTS, *later]})
    whole = compiled(after).run(range(3))
    assert_goes_on_as(continued(giver(before), taker(after)), whole, after.times)


@PAIRS
def test_what_an_event_has_set_stays_and_no_past_event_happens_again(giver, taker):
    cut = {"time": HALFWAY, "remove": 0.5, "set": {"turbidity.background": 6}}
    before, unforced = treatment({"events": [cut]}), treatment()
    whole = compiled(before).run(range(3))
    first = giver(before)
    first.advance(lakes := first.start(range(3)), HALFWAY)
    second, third = taker(unforced), giver(treatment({"events": [{"time": 3, "plant": 99}]}))
    found = third.advance(third.take_in(second.hand_out(second.take_in(first.hand_out(lakes)))))
    np.testing.assert_allclose(found.series[:, -1], whole.series[:, -1], 0, 1e-9)


def test_a_lake_cannot_go_on_as_another_kind_of_lake():
    other = treatment({"dt": 0.5, "traits.neutral": {}})
    with pytest.raises(ibmlake.InputError, match="another dt and traits"):
        continued(compiled(treatment()), compiled(other))


def test_zones_only_group_the_cells_for_recording():
    fine, coarse = (treatment({"bed.depths": depths}) for depths in ([0.5, 1, 1.2], [0.5, 1]))
    space = Space(fine.lake.space.depths, fine.lake.space.shares, zone_of=(0, 1, 1), zones=2)
    grouped = FastEngine(replace(coarse.lake, space=space), NEVER).run(range(3)).series[:, -1]
    by_cell = dict(zip(fine.variables, compiled(fine).run(range(3)).series[:, -1].T, strict=True))
    by_zone = dict(zip(coarse.variables, grouped.T, strict=True))
    deep = [by_cell[f"population_zone{cell}"] for cell in (1, 2)]
    means = [by_cell[f"shade_mean_zone{cell}"] for cell in (1, 2)]
    assert by_zone["population_zone1"].tolist() == sum(deep).tolist()
    assert by_zone["shade_mean_zone1"] == pytest.approx(np.average(means, 0, deep))
    assert by_zone["turbidity"].tolist() == by_cell["turbidity"].tolist()
