"""A water model and the action `multiply`, in every counterpart and in the kinds of ODE."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ibmlake
from ibmlake import Output, Parameter, State, WaterModel
from ibmlake.theory import counterparts
from ibmlake.theory.counterparts import predict
from ibmlake.theory.counterparts.noise import linear_noise
from tests.lakes import IDENTICAL, compiled, described, lake, merged

SOLVED = ["fixed", "distribution", "stepped", "lande", "corrected"]
PHOSPHORUS = {"water.model": "phosphorus", "macrophytes.tolerance": 1.5}
DREDGED = {"events": [{"time": 20, "multiply": {"sediment": 0.2, "pool": 0.5, "turbidity": 2}}]}


def silt_rates(state, lake, p):
    stirred = p.wind * (1 + lake.day_of_year / 100) / (1 + lake.clearing)
    return (stirred - 0.1 * state[0] * lake.density + 0.01 * lake.turbidity,)


SILT = WaterModel(
    name="silt",
    states=[State("silt", 1.0, meaning="silt", closed=False)],
    parameters=[Parameter("wind", 0.1, meaning="stirring")],
    rates=silt_rates,
    turbidity=lambda state, lake, p: 0.2 + state[0] / (1 + lake.density),
    outputs=[
        Output("trapped", lambda state, lake, p: state[0] * lake.density, meaning="in the plants")
    ],
)
SILTY = IDENTICAL | {
    "water.model": SILT,
    "turbidity.initial": 1,
    "macrophytes.capacity": 100,
    "macrophytes.initial_count": 20,
    "duration": 30,
}
SCHEFFER = WaterModel(
    name="Scheffer",
    parameters=[Parameter("murk", 3.0, meaning="background")],
    turbidity=lambda state, lake, p: p.murk * 0.2 / (0.2 + lake.clearing),
)


def silt_lake(day, plants, turbidity, silt):
    """The equations of `SILTY`, with the plants as a density: the three changes, and T*."""
    target = 0.2 + silt / (1 + plants)
    return (
        0.1 * plants * (1 - plants * (1 + turbidity**4)),
        0.1 * turbidity * (1 - turbidity / target),
        0.1 * (1 + day / 100) / (1 + plants) - 0.1 * silt * plants + 0.01 * turbidity,
    )


def last(values, *names):
    return [values[name][-1] for name in names]


def test_phosphorus_meets_the_reference():
    settings = {"duration": 500, "record_every": 500, "macrophytes.initial_count": 80}
    settings |= {"turbidity.initial": 0.5, "water.load": 2.5, "macrophytes.capacity": 100}
    expected = {"population": 90.44891, "turbidity": 0.8552921, "pool": 164.6378}
    expected["sediment"] = 3708.071
    values = predict(described(PHOSPHORUS, settings), "fixed").values
    final = ibmlake.run(merged(PHOSPHORUS, settings, {"kind": "ode"}), workers=1).final
    for name, value in expected.items():
        assert [values[name][-1], final[name].item()] == pytest.approx([value] * 2, rel=1e-6)


@pytest.mark.slow
def test_a_hopf_point_lies_just_before_each_fold_of_phosphorus():
    along = {"kind": "bifurcation", "bifurcation": {"parameter": "water.load", "range": [0.5, 12]}}
    points = ibmlake.run(merged(PHOSPHORUS, along), workers=1).points.sort_values("value")
    folds, hopfs = (points.loc[points["type"] == kind, "value"] for kind in ("fold", "hopf"))
    assert folds.tolist() == pytest.approx([2.669249, 3.152503], rel=1e-6)
    assert hopfs.tolist() == pytest.approx([2.707, 3.134], abs=5e-4)


@pytest.mark.parametrize("name", ["fixed", "distribution", "lande"])
@pytest.mark.parametrize("founders", [20, 0])
def test_in_continuous_time_all_is_simultaneous(name, founders):
    found = predict(described(SILTY, {"macrophytes.initial_count": founders}), name).values
    start = [founders / 100, 1, 1]
    exact = solve_ivp(lambda t, y: silt_lake(t, *y), (0, 30), start, rtol=1e-11, atol=1e-13)
    plants, turbidity, silt = exact.y[:, -1]
    assert last(found, "population", "turbidity", "silt", "trapped") == pytest.approx(
        [100 * plants, turbidity, silt, silt * plants], rel=1e-5
    )


def test_a_step_holds_the_lake_and_gives_the_turbidity_the_new_state():
    plants, turbidity, silt = 0.2, 1.0, 1.0
    for day in np.arange(30) + 0.5:
        level = silt_lake(day, plants, turbidity, 0)[2] / (0.1 * plants)
        silt = level + (silt - level) * math.exp(-0.1 * plants)
        target = 0.2 + silt / (1 + plants)
        turbidity = 1 / (1 / target + (1 / turbidity - 1 / target) * math.exp(-0.1))
        plants += silt_lake(day, plants, turbidity, silt)[0]
    found = predict(described(SILTY), "stepped").values
    assert last(found, "population", "turbidity", "silt") == pytest.approx(
        [100 * plants, turbidity, silt], rel=1e-7
    )


@pytest.mark.parametrize("name", SOLVED)
def test_a_model_without_states_can_be_the_usual_turbidity(name):
    usual = {"turbidity.background": 3, "turbidity.half_saturation": 0.2}
    common = {"duration": 10, "traits.shade.effect": 0, "traits.clearing": {"cost": 0.1}}
    common |= IDENTICAL
    own = predict(described(common, {"water.model": SCHEFFER}), name).values
    for variable, values in predict(described(common, usual), name).values.items():
        assert own[variable] == pytest.approx(values, rel=1e-6, abs=1e-9), variable


def test_an_invasion_analysis_sees_the_water_model():
    common = {"kind": "invasion", "traits.shade.cost": 0.5, "invasion.range": [0, 1]}
    usual = {"turbidity.background": 3, "turbidity.half_saturation": 0.2}
    own, expected = (
        ibmlake.run(merged(common, water), workers=1).strategies
        for water in ({"water.model": SCHEFFER}, usual)
    )
    assert own["type"].tolist() == expected["type"].tolist()
    assert "stable" in own["type"].tolist()
    assert own["value"].tolist() == pytest.approx(expected["value"].tolist(), rel=1e-5)


@pytest.mark.parametrize("name", SOLVED)
def test_a_closed_lake_keeps_its_phosphorus_until_it_is_dredged(name):
    closed = {f"water.{key}": 0 for key in ("load", "flushing", "burial")}
    halved = {"events": [{"time": 6, "multiply": {"pool": 0.5, "sediment": 0.5}}], "duration": 10}
    values = predict(described(PHOSPHORUS, IDENTICAL, closed, halved), name).values
    assert values["pool"] + values["sediment"] == pytest.approx([3150] * 6 + [1575] * 5, rel=1e-7)


def test_large_lakes_meet_stepped_and_in_their_weather_driven():
    large = {"macrophytes.capacity": 20_000, "macrophytes.initial_count": 8000, "duration": 40}
    storms = {"events": [*DREDGED["events"], {"rate": 0.1, "multiply": {"pool": 1.5}}]}
    treatment = lake(PHOSPHORUS, large, storms, {"traits.shade.initial_sd": 0.2})
    final = compiled(treatment).run(range(8)).series[:, -1]
    driven = [each.values for each in counterparts.driven(treatment.lake, range(8))]
    assert np.ptp([values["pool"][-1] for values in driven]) > 50
    for column, name in enumerate(treatment.variables):
        gaps = final[:, column] - [values[name][-1] for values in driven]
        assert abs(gaps.mean()) < 4 * gaps.std(ddof=1) / math.sqrt(8), name


def test_multiplying_the_water_multiplies_its_spread():
    settings = {"macrophytes.capacity": 300, "macrophytes.initial_count": 150, "duration": 21}
    treatment = lake(PHOSPHORUS, IDENTICAL, DREDGED, settings, {"dt": 0.25})
    lakes = compiled(treatment).run(range(1000)).series
    for sds in linear_noise(treatment.lake), predict(treatment.lake, "corrected").sds:
        for name in ("population", "turbidity", "pool", "sediment"):
            measured = lakes[:, 19:, treatment.variables.index(name)].std(axis=0)
            # The sd of 1,000 lakes is uncertain by 2.2 %, and the step adds a little.
            assert sds[name][19:] == pytest.approx(measured, rel=0.1), name


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "bifurcation", "bifurcation": {"parameter": "water.wind", "range": [0.1, 1]}},
        {"kind": "invasion"},
    ],
)
def test_a_model_that_follows_the_calendar_has_no_equilibria(settings):
    with pytest.raises(ibmlake.InputError, match=r"reads lake\.day_of_year"):
        ibmlake.load(merged({"water.model": SILT}, settings))


def rising(state, lake, p):
    return (math.sqrt(p.rates_until - state[0]) * 0 + 0.1 * (10 - state[0]),)


def falling(state, lake, p):
    return min(p.turbidity_until - state[0], 1.0)


def gauged(state, lake, p):
    return math.sqrt(p.output_until - state[0])


FAULTY = WaterModel(
    name="faulty",
    states=[State("level", 1.0, meaning="level", closed=False)],
    parameters=[
        Parameter(f"{part}_until", 100.0, meaning="the level at which it fails")
        for part in ("rates", "turbidity", "output")
    ],
    rates=rising,
    turbidity=falling,
    outputs=[Output("gauge", gauged, meaning="a reading")],
)
FAULTS = {"rates": rising, "turbidity": falling, "output": gauged}


def assert_names_the_fault(message, part):
    line = FAULTS[part].__code__.co_firstlineno
    assert any(f"test_water_models.py, line {at}:" in message for at in (line, line + 1)), message
    assert len(message) < 160


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("part", FAULTS)
def test_a_counterpart_names_the_line_of_a_fault(name, part):
    faulty = described(IDENTICAL, {"water.model": FAULTY, f"water.{part}_until": 5, "duration": 20})
    with pytest.raises(ibmlake.SimulationError) as error:
        predict(faulty, name)
    assert_names_the_fault(str(error.value), part)


KINDS = {
    "ode": {"kind": "ode"},
    "weather": {"kind": "ode", "events": [{"rate": 0.1, "remove": 0.1}], "replicates": 2},
    "bifurcation": {
        "kind": "bifurcation",
        "bifurcation": {"parameter": "macrophytes.tolerance", "range": [1, 2]},
    },
    "invasion": {"kind": "invasion"},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("part", FAULTS)
def test_a_kind_names_the_line_of_a_fault(kind, part):
    faulty = merged({"water.model": FAULTY, f"water.{part}_until": 5}, KINDS[kind])
    result = ibmlake.run(faulty, workers=1)
    if (kind, part) == ("invasion", "output"):  # It has no use for the outputs.
        assert not result.failures
    else:
        assert result.failures
        for failure in result.failures:
            assert_names_the_fault(failure["cause"], part)


@pytest.mark.parametrize(
    "trigger", [{"rate": 0.2}, {"when": {"variable": "level", "above": 5}}], ids=["random", "rule"]
)
def test_a_fault_that_only_an_unforeseen_event_leads_to_is_named(trigger):
    flood = {"events": [trigger | {"multiply": {"level": 3}}], "water.rates_until": 11}
    result = ibmlake.run(merged({"kind": "ode", "water.model": FAULTY}, flood), workers=1)
    assert result.failures
    for failure in result.failures:
        assert_names_the_fault(failure["cause"], "rates")
