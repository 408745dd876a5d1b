import numpy as np
import pandas as pd
import pytest

from ibmlake.analysis.comparison.cycles import cycles


@pytest.mark.parametrize(("size", "rows"), [(2e-13, 0), (0.01, 2)])
def test_the_remains_of_an_extinct_population_are_no_cycle(size, rows):
    time = np.arange(200.0)
    plants = np.where(time < 50, 40, size * (2 + np.sin(time)))
    theory = pd.DataFrame({"time": time, "value": plants, "mean": plants})
    theory = theory.assign(counterpart="fixed", variable="population")
    found = cycles(plants[None, :, None], ["population"], theory, theory, time > 100)
    assert len(found) == rows
