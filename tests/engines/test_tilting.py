"""Tilted events, whose weights must give back the real chances."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.lakes import agents, compiled, lake, standard_errors

STILL = {"macrophytes": {"growth_rate": 0, "death_rate": 0, "initial_count": 60}, "duration": 5}


def tilted(*settings):
    return replace(lake(*settings), tilted=True)


@pytest.mark.parametrize(
    ("event", "most_left", "exact"),
    [
        ({"time": 0, "remove": 0.5}, 5, stats.binom.cdf(5, 60, 0.5)),
        ({"time": 3, "remove": 0.001}, 56, stats.binom.cdf(56, 60, 0.999)),
        ({"time": 1, "every": 3, "remove": 0.4}, 5, stats.binom.cdf(5, 60, 0.6**2)),
        ({"rate": 1e-8, "remove": 1}, 0, 5e-8),
        ({"rate": 1e-3, "remove": 0.5, "once": True}, 15, 5e-3 * stats.binom.cdf(15, 60, 0.5)),
    ],
)
def test_the_weights_give_the_real_chance_of_a_rare_blow(event, most_left, exact):
    tallies = compiled(tilted(STILL, {"events": [event]})).run(range(100_000)).tallies
    weights, struck = np.exp(tallies["log_weight"]), tallies["count"] <= most_left
    assert standard_errors(weights, 1) < 4
    assert standard_errors(weights * struck, exact) < 4
    assert standard_errors(1.5 * weights * struck, exact) > 4


@pytest.mark.mesa
def test_both_engines_tilt_replace_and_show_alike():

    events = [{"time": 0, "every": 3, "remove": 0.2, "species": "a"}, {"rate": 1e-4, "remove": 0.3}]
    settings = {"species": {"a": {"initial_count": 9}, "b": {"initial_count": 6}}, "duration": 10}
    settings |= {"noise": {"turbidity.background": {"sd": 0.2, "correlation_time": 5}}}
    treatment, found = tilted(settings, {"events": events, "record_every": 10}), []
    for engine in (compiled(treatment), agents(treatment)):
        lakes = engine.start(range(12))
        engine.advance(lakes, 4)
        engine.replace(lakes, np.array([1, 2, 8]), np.array([0, 0, 5]), [7, 8, 9])
        weights = engine.advance(lakes, 7).tallies["log_weight"]
        found.append(np.column_stack([weights, engine.show(lakes)]))
    assert found[0].shape[1] == 1 + len(treatment.variables) + 1
    assert found[0][:, 0].min() < -3
    np.testing.assert_allclose(*found, rtol=1e-9, atol=1e-12)
