"""What the answer says of traits whose change is slight, or differs between the lakes."""

import numpy as np
import pandas as pd

import ibmlake
from ibmlake.analysis import trait_change
from ibmlake.analysis.dataset import Dataset
from tests.lakes import IDENTICAL, individuals
from tests.report.test_answer import FULL, numbers


def test_lakes_that_drift_apart_are_not_told_as_standing_still():
    trait = {"initial_mean": 0, "initial_sd": 0.01, "mutation_sd": 0.05}
    result = individuals(FULL, IDENTICAL, {"duration": 400, "traits.neutral": trait})
    ends = numbers(
        "rises in some lakes and falls in others, * between # and #.", result.answer + " "
    )
    lakes = result.final["neutral_mean"].quantile([0.025, 0.975])
    np.testing.assert_allclose(ends, lakes, rtol=0.05)
    assert ends[0] < -0.02 < 0.02 < ends[1]


def test_lakes_that_stay_within_their_founders_do_not_part():
    trait = {"initial_mean": 0, "initial_sd": 0.5, "mutation_sd": 0}
    answer = individuals(FULL, IDENTICAL, {"duration": 20, "traits.neutral": trait}).answer
    assert "no clear evolution of the neutral trait" in answer
    assert "rises in some lakes" not in answer


def is_clear(lakes):
    """For lakes[replicate, time]."""
    count, times = lakes.shape
    summary = {"treatment": 0, "variable": "shade_mean", "time": np.arange(times), "n": count}
    summary |= {"mean": lakes.mean(axis=0), "se": lakes.std(axis=0, ddof=1) / count**0.5}
    dataset = Dataset(EXPERIMENT, {"summary": pd.DataFrame(summary)})
    return trait_change.changes(dataset, "shade_mean")[0].is_clear


EXPERIMENT = ibmlake.load({"replicates": 25, "duration": 199})


def test_a_steady_change_is_seen_and_drift_is_seldom_called_one():
    drift = np.random.default_rng(1).normal(size=(200, 25, 200)).cumsum(axis=2)
    drift -= drift[:, :, :1]
    four_errors = np.linspace(0, 4 * (199 / 25) ** 0.5, 200)
    assert np.mean([is_clear(lakes) for lakes in drift]) < 0.08
    assert np.mean([is_clear(lakes + four_errors) for lakes in drift]) > 0.85
