import numpy as np
import pytest

import ibmlake
from ibmlake.theory.counterparts.noise import linear_noise
from tests.lakes import IDENTICAL, REFERENCE, SMALL, described, merged


@pytest.mark.parametrize("case", REFERENCE["linear_noise"])
def test_stationary_sd(case):
    sds = linear_noise(described(case["settings"], {"duration": 3000, "record_every": 3000}))
    assert sds["population"][-1] == pytest.approx(case["stationary_population_sd"], rel=1e-5)


def test_a_critical_population_spreads_as_a_branching_process():
    # Var N = 2 mu N t, and removal thins it binomially.
    settings = {"macrophytes.growth_rate": 0, "events": [{"time": 99, "remove": 0.3}]}
    variance = linear_noise(described(IDENTICAL, settings))["population"] ** 2
    assert variance[50] == pytest.approx(2 * 0.05 * 10 * 50, rel=1e-5)
    assert variance[99] == pytest.approx(0.7**2 * 99 + 10 * 0.3 * 0.7, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "variables"),
    [
        ({}, 2),
        ({"plankton.model": "habitat-coupling", "macrophytes.immigration": 0.01}, 5),
        ({"bed.depths": [0.7, 1.1], "events": [{"time": 30, "remove": 0.3, "plant": 400}]}, 4),
    ],
)
def test_the_ensemble_has_the_predicted_sd(more, variables):
    count = 2000
    run = {
        "dt": 0.1,
        "duration": 60,
        "record_every": 20,
        "replicates": count,
        "counterparts": ["fixed"],
    }
    result = ibmlake.run(merged(REFERENCE["linear_noise"][0]["settings"], run, more))
    both = result.summary.merge(result.theory, on=["time", "variable"]).query(
        "time > 0 and sd_y > 0"
    )
    assert len(both) == 3 * variables
    errors = (both["sd_x"] / both["sd_y"] - 1) * np.sqrt(2 * count)  # in standard errors
    assert errors.abs().max() < 4
    assert ((both["sd_x"] / (1.1 * both["sd_y"]) - 1) * np.sqrt(2 * count)).abs().max() > 4


def test_it_is_not_offered_for_plants_that_differ():
    assert ibmlake.run(SMALL).theory["sd"].isna().all()
