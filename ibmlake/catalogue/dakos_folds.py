"""The published equilibria of the plant lake, against the branches."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from ibmlake.analysis.dataset import Dataset
from ibmlake.catalogue.claims import Outcome, table_of, where


def stable_populations(
    dataset: Dataset, backgrounds: list[float], populations: list[list[float]], tolerance: float
) -> Iterator[Outcome]:
    if dataset.experiment["bifurcation.parameter"] != "turbidity.background":
        return
    branches = where(table_of(dataset, "branches"), {"shade_mean": 0})
    for treatment, diagram in branches.groupby("treatment"):
        ending = f", treatment {treatment}" if branches["treatment"].nunique() > 1 else ""
        for background, published in zip(backgrounds, populations, strict=True):
            each = (_crossings(branch, background) for _, branch in diagram.groupby("branch"))
            if found := sorted(population for crossings in each for population in crossings):
                alike = len(found) == len(published) and np.allclose(found, published, tolerance, 0)
                computed = " or ".join(f"{population:.5g}" for population in found)
                yield Outcome(f"T0 = {background}{ending}", computed, alike)


def _crossings(branch: pd.DataFrame, background: float) -> list[float]:
    """The stable populations of one branch, interpolated along it so that folds do no harm."""
    logs = np.log(branch[["value", "population"]].to_numpy() + 1e-300)
    way = np.append(0, np.cumsum(np.hypot(*np.diff(logs, axis=0).T)))
    value, population = (CubicSpline(way, column, extrapolate=False) for column in logs.T)
    places = value.solve(np.log(background))
    stable = np.interp(places, way, branch["stable"].astype(float)) > 0
    return list(np.exp(population(places[stable])))
