"""Notes on settings that would do nothing, or something else, in silence."""

import re

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.experiment.source import built_in

T0 = "turbidity.background"
RAMP = {"from": 3, "to": 8, "rate": 0.05}
NOISE = {"sd": 0.2, "correlation_time": 3}
AT_ONCE = {"events": [{"time": 0, "set": {T0: 2}}]}
SEX = {"macrophytes.sexual_share": 1}
ALIKE = {"traits.shade.initial_sd": 0}
ROWS = {"traits.shade.founders.rows": [0, 0.1, 0.2, 0.3]}
FITTED = {"kind": "calibration", "observations.population.points": [[10, 20], [20, 30]]}


def rates(z, lake, p):
    return 0.3, 0.2 + 0.1 * lake.density + p.selection * (z.x - p.optimum) ** 2


LOGISTIC = ibmlake.PlantModel(
    name="logistic",
    traits=["x"],
    rates=rates,
    parameters=[
        ibmlake.Parameter("selection", 0.0, meaning="strength of selection"),
        ibmlake.Parameter("optimum", 0.0, meaning="best value", at_least=None),
    ],
)
SMALL_LAKE = {"macrophytes": {"model": LOGISTIC, "capacity": 20, "initial_count": 20}}


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"forcing": {T0: RAMP}, "scenarios": [{T0: 2}, {T0: 3}]}, f"forcing of {T0} has no"),
        ({"noise": {T0: NOISE}, "scenarios": [{"noise": {T0: NOISE}}]}, f"noise of {T0} has no"),
        (AT_ONCE | {"sweep": {T0: [1, 6]}}, f"{T0} has no effect.*event at time 0"),
        (AT_ONCE | {"scenarios": [{T0: 1}, {T0: 6}]}, "event at time 0"),
        (AT_ONCE | {T0: 6}, "event at time 0"),
        (AT_ONCE | FITTED | {"calibration.ranges": {T0: [1, 6]}}, "event at time 0"),
        (
            AT_ONCE | {"kind": "risk", "risk": {"parameter": T0, "range": [1, 6], "accept": 0.1}},
            "event at time 0",
        ),
        ({"events": [{"time": 5, "set": {T0: 2}}] * 2}, f"events.0.set.{T0} has no effect"),
        ({"forcing": {T0: RAMP | {"delay": 99}}}, "never begins"),
        ({"noise": {"macrophytes.immigration": NOISE}}, "multiplies a value of 0"),
        ({"traits.shade.segregation_sd": 0.1}, "without sexual_share"),
        ({"coupling.refuge": 0.1}, "without a plankton model"),
        ({"thresholds": [0.2, 0.6], "collapse.thresholds": [0.3, 0.4]}, "beside collapse"),
        ({"kind": "ode", "forcing": {"traits.shade.mutation_sd": RAMP}}, "mutation_sd has no"),
        ({"kind": "ode", "species.chara.traits.shade.mutation_sd": 0.1}, "mutation_sd has no"),
        (SEX | ALIKE, "Sex blends away.*segregation_sd"),
        (SEX | ROWS | {"traits.growth.founders.rows": [0, 0.2, 0.1, 0.3]}, "correlation of 0.80"),
        (SMALL_LAKE, "dt = 1 is long"),
        (SMALL_LAKE | {"kind": "risk"}, "dt = 1 is long"),
        (
            {
                "duration": 365,
                "forcing.macrophytes.growth_rate": {"mean": 0.3, "amplitude": 0.3, "peak": 180},
            },
            "dt = 1 is long",
        ),
    ],
)
def test_it_gets_one_note(settings, note):
    (found,) = ibmlake.load(settings).notes
    assert re.search(note, found)


@pytest.mark.parametrize(
    "settings",
    [
        {"forcing": {T0: RAMP}, "scenarios": [{T0: 2}, {"name": "rising"}]},
        {"forcing": {T0: RAMP}, "scenarios": [{f"forcing.{T0}.from": 2}]},
        {T0: 6, "scenarios": [AT_ONCE, {"name": "control"}]},
        {"events": [{"time": 1, "set": {T0: 2}}], "sweep": {T0: [1, 6]}},
        {
            "macrophytes": {"capacity": 80, "initial_density": 1},
            "events": [{"time": 0, "set": {"macrophytes.capacity": 20}}],
        },
        {"traits.shade.segregation_sd": 0.1, "sweep.macrophytes.sexual_share": [0, 1]},
        SEX,
        SEX | ALIKE | {"traits.shade.segregation_sd": 0.1},
        SEX | ALIKE | {"traits.shade.mutation_sd": 0},
        SEX | ROWS | {"traits.growth.founders.rows": [0, 0.2, 0.2, 0]},
        ROWS | {"traits.growth.founders.rows": [0, 0.2, 0.1, 0.3]},
        SMALL_LAKE | {"dt": 0.5},
        SMALL_LAKE | {"kind": "ode"},
        {"turbidity.initial": 5},
        {"kind": "ode", "scenarios": pd.DataFrame({T0: np.linspace(2, 3, 40)})},
    ],
)
def test_without_cause_there_is_none(settings):
    assert not ibmlake.load(settings).remarks


def test_no_built_in_experiment_gets_one():
    assert not {name: found for name in built_in() if (found := ibmlake.load(name).remarks)}


def test_a_note_goes_with_its_cause():
    ode = ibmlake.load({"kind": "ode", "replicates": 5})
    assert ode.notes
    assert not ibmlake.load(ode, {"kind": "ensemble"}).notes


def days_to_extinction(dt, most=150):
    """From 20 plants of the model above, by the exact Markov chain of its steps."""
    steps = np.zeros((most + 1, most + 1))
    for count in range(1, most + 1):
        dies, breeds = (0.2 + 0.1 * count / 20) * dt, 0.3 * dt
        dies = min(dies, 1 - breeds)
        left = np.ones(1)
        for _ in range(count):
            left = np.convolve(left, [dies, 1 - dies - breeds, breeds])
        np.add.at(steps[count], np.minimum(np.arange(len(left)), most), left)
    return dt * np.linalg.solve(np.eye(most) - steps[1:, 1:], np.ones(most))[19]


def test_the_note_on_the_step_begins_where_the_error_nears_a_tenth():
    limit = days_to_extinction(0.001)
    assert (round(days_to_extinction(1)), round(limit)) == (430, 497)
    for dt, is_noted in [(0.625, False), (0.8, True)]:
        settings = SMALL_LAKE | {"dt": dt, "duration": 100, "record_every": 100}
        assert bool(ibmlake.load(settings).notes) == is_noted
        assert (days_to_extinction(dt) < 0.9 * limit) == is_noted


@pytest.mark.parametrize("keep_series", [0, 5])
@pytest.mark.parametrize(("bounds", "is_noted"), [([-2, 2], True), ([-9, 9], False)])
def test_a_bound_that_stops_evolution_is_noted(bounds, is_noted, keep_series):
    result = ibmlake.run(
        {
            **{"duration": 1000, "dt": 0.5, "record_every": 50, "replicates": 5, "seed": 1},
            **{"counterparts": [], "keep_series": keep_series, **SEX},
            "macrophytes": {"model": LOGISTIC, "capacity": 500, "initial_density": 1},
            "macrophytes.selection": 0.05,
            "traits.x": {"initial_sd": 0.2, "mutation_sd": 0, "bounds": bounds},
            "forcing.macrophytes.optimum": {"from": 0, "to": 2.7, "rate": 0.004},
        },
        workers=1,
    )
    assert ("pile up at the bound 2 of x" in str(result.notes)) == is_noted
