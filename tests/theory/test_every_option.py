"""Each counterpart is left out with its reason, or is met by a large lake where it should hold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmlake.theory.counterparts import predict
from ibmlake.theory.faults import CannotRepresentError
from tests.lakes import MANY_TRAITS, TWO_SOILS, compiled, described, lake, merged

CAPACITY, REPLICATES = 30_000, 6
LARGE = {
    "duration": 24,
    "record_every": 24,
    "macrophytes.capacity": CAPACITY,
    "macrophytes.initial_density": 0.4,
    "turbidity.initial": 0.9,
}
GENERAL = [
    {"macrophytes.sexual_share": 0.9},
    {"macrophytes.immigration": 0.01},
    {"plankton.model": "omnivorous-fish"},
    {"forcing.turbidity.background": {"from": 2, "to": 4, "rate": 0.1}},
    {"forcing.macrophytes.capacity": {"from": CAPACITY, "to": 0.7 * CAPACITY, "rate": 500}},
    {"events": [{"time": 12, "remove": 0.4, "plant": 4000, "add": {"turbidity": 0.3}}]},
    {"bed": {"depths": [0.6, 1.2], "shares": [1, 2], "dispersal": 0.3, "exponent": 1.5}},
    {"species": {"chara": {"initial_density": 0.1}, "pondweed": {"immigration": 0.004}}},
    {"macrophytes.shared_founders": True},
]
STANDARD = [
    {"traits.shade.cost": 0.5, "traits.shade.optimum": -0.3},
    {"traits.shade.environment_sd": 0.1},
    {"traits.growth.cost": 0.2},
    {"traits.clearing.cost": 0.4, "traits.clearing.optimum": 1},
    {"traits.neutral.effect": 1},
]
SD = 0.15


def some_of(options, most):
    return st.lists(st.sampled_from(range(len(options))), max_size=most, unique=True).map(
        lambda chosen: merged(*(options[index] for index in chosen))
    )


def regime(name, options):
    """Where this counterpart should hold, but for the finite lake."""
    traits = lake(options).traits
    varying = traits if len(traits) < 10 else ["t9"]
    founders = {
        "fixed": {"initial_sd": 0, "mutation_sd": 0},
        "lande": {"initial_sd": SD, "mutation_sd": 0},
    }
    chosen = founders.get(name, {"initial_sd": SD, "mutation_sd": 0.05})
    given = {
        f"traits.{t}.{key}": value * (t in varying) for t in traits for key, value in chosen.items()
    }
    given |= {f"traits.{t}.initial_mean": 0.1 for t in traits}
    if name == "fixed":
        given["traits.shade.environment_sd"] = 0 if "shade" in traits else None
    return {k: v for k, v in (options | given).items() if v is not None} | {
        "dt": 1 if name == "stepped" else 0.125
    }


def misses(name, chosen, predicted_for=None):
    """The variables that miss by more than chance, the step and a tenth of a trait's response."""
    treatment = lake(LARGE, chosen)
    values = predict(described(LARGE, predicted_for or chosen), name).values
    final = compiled(treatment).run(range(REPLICATES)).series[:, -1]
    found = []
    for variable, series in values.items():
        if name == "lande" and "_sd" in variable:
            continue  # what it assumes, and does not predict
        lakes = final[:, treatment.variables.index(variable)]
        error = lakes.std(ddof=1) / np.sqrt(REPLICATES)
        if "_mean" in variable:
            # Founders that all replicates share are a chance that their spread does not show.
            shared = treatment["macrophytes.shared_founders"] and name != "fixed"
            error = np.hypot(error, shared * SD / np.sqrt(0.03 * CAPACITY))
            allowed = 0.1 * abs(series[-1] - series[0]) + 1e-12
        elif "_sd" in variable:
            allowed = 0.05 * series[-1] + 1e-12
        else:
            allowed = (0.002 if name == "stepped" else 0.015) * abs(series[-1])
        if not abs(lakes.mean() - series[-1]) <= 6 * error + allowed:
            found.append((variable, lakes.mean(), series[-1]))
    assert len(values) >= 2
    return found


def check(options):
    if "species" in options and "events" in options:
        options["events"] = [options["events"][0] | {"species": "chara"}]
    for name in ("fixed", "distribution", "stepped", "lande"):
        try:
            assert misses(name, regime(name, options)) == [], name
        except CannotRepresentError as reason:
            assert name != "fixed"
            causes = {
                "one parent": "sexual_share",
                "environmental": "environment_sd",
                "one trait": "cost",
            }
            assert any(word in str(reason) and key in repr(options) for word, key in causes.items())


@pytest.mark.slow
@settings(max_examples=20)
@given(some_of(GENERAL, 4), some_of(STANDARD, 2))
def test_the_standard_plant(general, standard):
    check(general | standard)


@pytest.mark.slow
@settings(max_examples=6)
@given(some_of(GENERAL, 3), st.sampled_from([TWO_SOILS, MANY_TRAITS]))
def test_users_plants(general, model):
    check(general | {"macrophytes.model": model})


@pytest.mark.parametrize("option", [*GENERAL, *STANDARD], ids=lambda option: next(iter(option)))
def test_each_option_alone(option):
    check(dict(option))


@pytest.mark.parametrize("rule", ["printed", "script"])
def test_stepped_follows_the_published_rules(rule):
    slow = {"macrophytes.rule": rule, "macrophytes.growth_rate": 1e-5}
    assert misses("stepped", regime("stepped", slow)) == []


def test_a_counterpart_that_ignored_sex_would_fail():
    chosen = regime("lande", {"macrophytes.sexual_share": 1, "turbidity.background": 2.5})
    assert misses("lande", chosen) == []
    ignoring = misses("lande", chosen, chosen | {"macrophytes.sexual_share": 0})
    assert "shade_mean" in [variable for variable, *_ in ignoring]
