"""The search for a safe limit, on made-up risks whose limit is known."""

import math

import numpy as np
import pytest
from scipy import special

from ibmlake.study.computing.risks import Risk
from ibmlake.study.computing.safe_limit import Search
from tests.lakes import lake

KEY = "turbidity.background"


def bound(high):
    return Risk(math.nan, math.nan, 0.0, high, "bound", 0.0)


class MadeUp:
    """A sampler with lognormal errors, which has only a weak bound for a risk below `seen`."""

    def __init__(self, truth, seed=0, seen=1e-5, bias=1.0):
        self.truth, self.seen, self.bias = truth, seen, bias
        self.random = np.random.default_rng(seed)

    def risk(self, treatment, precision, *_):
        yield from ()
        chance, sd = self.truth(treatment[KEY]), min(precision, 0.2)
        if chance < self.seen:
            return bound(0.0038)
        chance = min(self.bias * chance * self.random.lognormal(0, sd), 1)
        ends = chance * np.exp(-1.96 * sd), min(chance * np.exp(1.96 * sd), 1)
        return Risk(chance, sd * chance, *ends, "splitting", chance)

    def counted(self, treatment, lakes):
        yield from ()
        return bound(3.8 / lakes)


def searched(sampler, accept=1e-3):
    treatment = lake(
        {"kind": "risk", "risk": {"parameter": KEY, "range": [1, 5], "accept": accept}}
    )
    search = Search(treatment, sampler, (1, 5), log=False)
    with pytest.raises(StopIteration) as end:
        next(search.critical())
    return end.value.value, search.note


@pytest.mark.parametrize("way", [1, -1])
def test_weak_bounds_do_not_mislead_the_search_and_its_intervals_cover(way):
    def coverage(bias):
        def truth(value):
            return special.expit(special.logit(1e-3) + 20 * way * (value - 3.7))

        found = [searched(MadeUp(truth, seed, bias=bias))[0] for seed in range(60)]
        assert max(limit.high - limit.low for limit in found) < 0.05
        return np.mean([limit.low < 3.7 < limit.high for limit in found])

    assert coverage(bias=1) >= 0.9 > coverage(bias=0.8)


@pytest.mark.parametrize("way", [1, -1])
def test_where_the_risk_jumps_the_limit_is_a_value_that_was_shown_to_be_safe(way):
    limit, note = searched(MadeUp(lambda value: 0.5 * (way * (value - 3.7) > 0)))
    assert limit.low < 3.7 < limit.high < limit.low + 0.001
    assert limit.value == (limit.low if way > 0 else limit.high)
    assert "the last value that was shown to be safe" in note


def test_there_is_no_limit_if_no_value_can_be_shown_to_be_safe():
    assert searched(MadeUp(lambda value: 0.5 * (value > 3.7)), accept=1e-9)[0] is None
