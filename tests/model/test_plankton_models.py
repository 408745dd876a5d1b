import math

import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from ibmlake.model.plankton.benthic_pelagic import light_limitation, maturation
from tests.published import (
    FOOD_WEB,
    MODELS,
    PLANKTON,
    by_name,
    case_id,
    system_of,
    vectors,
    web_settings,
)

WEB = MODELS["benthic-pelagic"]
SMALL = ("habitat-coupling", "omnivorous-fish", "two-nutrients")


@pytest.mark.parametrize(
    ("name", "case"), [(n, case) for n in SMALL for case in PLANKTON[n]["cases"]], ids=case_id
)
def test_rates_meet_the_reference_in_python_and_compiled(name, case):
    _, parameters = vectors(name, case["params"])
    for probe in case["rhs"]:
        plain = MODELS[name].rates(probe["state"], by_name(name, parameters))
        for rates in (plain, system_of(name)(probe["state"], parameters)):
            assert_allclose(rates, probe["derivative"], rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("case", FOOD_WEB["cases"], ids=case_id)
def test_food_web_rates_and_light_meet_the_reference(case):
    _, parameters = vectors(WEB.name, web_settings(case))
    p = by_name(WEB.name, parameters)
    state = [case["probe_state"][s.name] for s in WEB.states]
    expected = [case["probe_rhs"][s.name] for s in WEB.states]
    for rates in (WEB.rates(state, p), system_of(WEB.name)(state, parameters)):
        assert_allclose(rates, expected, rtol=1e-8, atol=1e-14)
    light = {output.name: output.value(state, p) for output in WEB.outputs}
    assert light == pytest.approx(case["probe_light"], rel=1e-8)


@pytest.mark.parametrize(
    ("name", "swept"),
    [
        ("habitat-coupling", {}),
        ("omnivorous-fish", {"p": 0.5}),
        ("two-nutrients", {"S1": 1, "S2": 1}),
    ],
)
def test_defaults_are_the_published_values(name, swept):
    model = MODELS[name]
    defaults = {parameter.name: parameter.default for parameter in model.parameters}
    assert defaults == PLANKTON[name]["cases"][0]["params"] | swept
    assert [state.name for state in model.states] == PLANKTON[name]["variables"]


@pytest.mark.parametrize("preset", ["printed", "fitted"])
def test_food_web_presets(preset):
    expected = FOOD_WEB["parameters_printed"] | FOOD_WEB["preset_overrides"][preset]
    settings = WEB.settings({"preset": preset})
    assert {key: settings[key] for key in expected} == expected
    assert WEB.settings({"preset": preset, "v": 0.2})["v"] == 0.2


@pytest.mark.parametrize("start", ["pelagic", "benthic"])
@pytest.mark.parametrize("structure", FOOD_WEB["structures"])
def test_food_web_starts_leave_out_the_absent(structure, start):
    absent = dict.fromkeys(FOOD_WEB["structures"][structure]["absent"], 0)
    expected = FOOD_WEB["initial_states"][start] | absent
    state, _ = vectors(WEB.name, {"structure": structure, "start": start})
    assert list(state) == [expected[name] for name in FOOD_WEB["state_order"]]


def test_nutrients_start_at_their_supply_unless_set():
    state, _ = vectors("two-nutrients", {"S1": 2, "S2": 3, "initial.N2": 0.5})
    assert list(state[:2]) == [2, 0.5]


@pytest.mark.parametrize("name", MODELS)
def test_a_closed_population_cannot_rise_from_zero_and_no_state_can_fall_below(name):
    start, parameters = vectors(name, {})
    for index, declared in enumerate(MODELS[name].states):
        state = start.copy()
        state[index] = 0
        rate = system_of(name)(state, parameters)[index]
        assert rate == 0 if declared.closed else rate >= 0


@pytest.mark.parametrize("name", MODELS)
def test_declarations_are_consistent(name):
    model = MODELS[name]
    for parameter in model.parameters:
        assert parameter.check(parameter.default) == parameter.default
        assert all(parameter.admits(end) for end in parameter.span or ())
    assert set(model.algae) <= {state.name for state in model.states}
    assert {*model.nutrients, *model.refuges} <= {p.name for p in model.parameters}


@pytest.mark.parametrize("x", [0, 1e-12, 0.3, 40])
def test_light_limitation_is_the_mean_over_depth(x):
    mean, _ = quad(lambda z: 1 / (1 + 100 / 300 * math.exp(x * z)), 0, 1, epsabs=1e-13)
    assert light_limitation(300, 100, x) == pytest.approx(mean, rel=1e-10)


def test_maturation_at_its_singular_points():
    assert maturation(0.005, 0.005, 0.1) == pytest.approx(-0.005 / math.log(0.1), rel=1e-12)
    assert maturation(0.02, 0.005, 0.1) == pytest.approx(0.015 / (1 - 0.1**0.75), rel=1e-12)
    assert maturation(1e-9, 0.005, 0.1) == maturation(0, 0.005, 0.1) == 0
