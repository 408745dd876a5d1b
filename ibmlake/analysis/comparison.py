"""Sets an ensemble beside its counterparts: the verdict, and the causes of the gap."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from ibmlake.analysis.summary import by_variable
from ibmlake.model.vector import Floats

COLUMNS = [
    *("variable", "counterpart", "mean", "se", "predicted", "gap", "rmse", "verdict"),
    "replicates_needed",
]
CAUSES = ["evolution", "step", "finite_population"]
FEWEST = 5
"""Fewer lakes than this often tie by chance, which gives a band of no width."""


def compare(
    summary: pd.DataFrame, theory: pd.DataFrame, scales: Mapping[str, float], tolerance: float
) -> pd.DataFrame:
    """One row per variable and counterpart. Without a scale, the largest prediction is taken."""
    counts, means, errors = (by_variable(summary, column) for column in ("n", "mean", "se"))
    replicates = counts["population"][0]
    rows = []
    for counterpart, prediction in theory.groupby("counterpart", sort=False):
        for variable, predicted in by_variable(prediction, "value").items():
            gap, se = means[variable] - predicted, errors[variable]
            # The mean trait of a few surviving lakes says little about the others.
            judged = (2 * counts[variable] >= replicates) & ~np.isnan(gap)
            if not counts[variable].any():
                continue
            margin = tolerance * (scales[variable] if variable in scales else predicted.max())
            word, factor = verdict(gap[judged], se[judged], counts[variable][judged], margin)
            rmse = math.sqrt(np.mean(gap[judged] ** 2)) if judged.any() else math.nan
            last = means[variable][-1], se[-1], predicted[-1], gap[-1]
            needed = max(np.ceil(replicates * factor), replicates + 1)
            rows.append((variable, counterpart, *last, rmse, word, needed))
    order = {variable: place for place, variable in enumerate(means)}
    return pd.DataFrame(sorted(rows, key=lambda row: order[row[0]]), columns=COLUMNS)


def verdict(gap: Floats, se: Floats, counts: Floats, margin: float) -> tuple[str, float]:
    """The verdict and, if undecided, the factor of replicates that would likely decide it.

    The band is a 95 % t interval, widened for the number of times after Bonferroni.
    """
    if len(gap) == 0:
        return "undecided", math.nan
    if counts.min() < FEWEST:
        return "undecided", FEWEST / counts.min()
    half = se * special.stdtrit(counts - 1, 1 - 0.025 / len(gap))
    room = margin - np.abs(gap)
    if (half <= room).all():
        return "agrees", math.nan
    if (half < -room).any():
        return "differs", math.nan
    factors = (half / np.maximum(np.abs(room), 1e-6 * margin + 1e-100)) ** 2
    return "undecided", float(factors[room < 0].min() if (room < 0).any() else factors.max())


def split_gap(comparison: pd.DataFrame) -> pd.DataFrame:
    """The steps from `fixed` by `distribution` and `stepped` to the mean, at the last time."""
    ladders: dict[str, dict[str, float]] = {}
    for row in comparison.itertuples():
        ladders.setdefault(row.variable, {"mean": row.mean})[row.counterpart] = row.predicted
    rungs = ("fixed", "distribution", "stepped", "mean")
    rows = [
        (variable, *np.diff([ladder.get(rung, math.nan) for rung in rungs]))
        for variable, ladder in ladders.items()
    ]
    return pd.DataFrame(rows, columns=["variable", *CAUSES])
