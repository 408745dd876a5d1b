"""The answer of an invasion analysis."""

import math

import pytest

import ibmlake
from tests.answers import assert_answered, headline, key
from tests.lakes import GRAZED, IDENTICAL

T0 = "turbidity.background"


def run(settings):
    result = ibmlake.run({"kind": "invasion"} | settings, workers=1, quiet=True)
    assert_answered(result)
    return result


def test_one_lake_is_given_with_its_closed_form():
    grazed = {"macrophytes.model": GRAZED, "macrophytes.grazing": 0.06, T0: 2}
    result = run(IDENTICAL | grazed | {"invasion.trait": "defence"})
    assert key(result, "end", of="stable")["value"] == pytest.approx(math.log(2) / 0.8, rel=1e-5)
    assert "comes to rest at 0.8664" in headline(result)


def test_a_commons_is_said_to_tip_the_lake():
    commons = {"traits.clearing": {"cost": 0.05, "optimum": -2}, "invasion.trait": "clearing"}
    assert "tips the lake into a collapse" in headline(run(IDENTICAL | commons | {T0: 3}))


def test_only_a_trait_without_effect_is_under_no_selection():
    assert "no selection" in headline(run({"traits.shade.effect": 0}))
    result = run({T0: 1, "invasion.range": [0, 2], "sweep": {"traits.shade.effect": [0, 3]}})
    assert "reaches the trait's bound in 1 of the 2 treatments" in headline(result)
    assert "no selection on the trait in 1 of the 2 treatments, only at effect of shade = 0" in (
        result.answer
    )
