"""The ensembles against a separate implementation, within 4 combined standard errors."""

import numpy as np
import pytest

from tests.lakes import REFERENCE, individuals, standard_errors
from tests.marks import mostly_slow

RUN = {"replicates": 20_000, "keep_series": 0, "record_every": 100}


def worst_of_ensemble(case, bias=None):
    final = individuals(case["settings"], RUN, bias or {}).final
    errors = [
        standard_errors(final[name], mean, case["se"][name]) for name, mean in case["mean"].items()
    ]
    share = case["extinct_share"]
    pooled = (share + (final["population"] == 0).mean()) / 2
    gap = 2 * abs(pooled - share)
    return max(*errors, gap and gap / np.sqrt(pooled * (1 - pooled) * 2 / len(final)))


def worst_of_law(case, bias=None):
    plants = individuals(case["settings"], RUN, {"replicates": 100_000}, bias or {}).final[
        "population"
    ]
    return max(
        standard_errors(plants, case["mean"]),
        standard_errors((plants - case["mean"]) ** 2, case["variance"]),
        standard_errors(plants == 0, case["extinct_share"]),
    )


@pytest.mark.parametrize("case", mostly_slow(REFERENCE["ensembles"], quick=[1, 9, 17]))
def test_ensembles(case):
    assert worst_of_ensemble(case) < 4


@pytest.mark.parametrize("case", REFERENCE["exact_laws"])
def test_exact_laws(case):
    assert worst_of_law(case) < 4


@pytest.mark.parametrize("place", mostly_slow([1, 9, 17], quick=[0]))
@pytest.mark.parametrize("bias", [{"macrophytes.tolerance": 1.02}, {"traits.shade.effect": 0.53}])
def test_a_planted_bias_fails_the_ensembles(place, bias):
    assert worst_of_ensemble(REFERENCE["ensembles"][place], bias) > 4


@pytest.mark.parametrize(
    "bias", [{"macrophytes.death_rate": 0.053}, {"macrophytes.tolerance": 1.005}]
)
def test_a_planted_bias_fails_the_exact_law(bias):
    assert worst_of_law(REFERENCE["exact_laws"][0], bias) > 4
