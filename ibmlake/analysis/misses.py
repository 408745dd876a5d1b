"""Where a counterpart is furthest from the mean number of plants, and why it is off just there."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.comparison import CAUSES, RUNGS, chance_errors, ladder, predicted_gaps
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.outcomes import Z95
from ibmlake.experiment.treatment import Treatment


class Miss(NamedTuple):
    """A counterpart's widest gap from the ensemble's mean.

    `causes` splits the gap into parts. Causes that the counterparts of this run cannot tell apart
    share one key.
    """

    treatment: int
    day: float
    predicted: float
    mean: Estimate
    causes: dict[tuple[str, ...], float]

    @property
    def main_cause(self) -> tuple[str, ...]:
        """The one that adds most to the gap."""
        sign = np.sign(self.mean.value - self.predicted)
        return max(self.causes, key=lambda cause: sign * self.causes[cause], default=())


def verdicts_on(dataset: Dataset, variable: str) -> pd.DataFrame:
    """One variable's rows of `comparison`. Format 1 may lack the worst gap, which is added."""
    compared, means, theory = (
        table[table["variable"] == variable]
        for table in (dataset["comparison"], dataset["summary"], dataset["theory"])
    )
    if "worst_gap" in compared:
        return compared
    rows = theory.merge(means[["treatment", "time", "mean"]])
    rows = rows.assign(worst_gap=rows["mean"] - rows["value"], worst_time=rows["time"])
    keys = ["treatment", "counterpart"]
    worst = rows.loc[rows["worst_gap"].abs().groupby([rows[key] for key in keys]).idxmax()]
    return compared.merge(worst[[*keys, "worst_gap", "worst_time"]], how="left")


def worst_miss(dataset: Dataset, verdicts: pd.DataFrame) -> Miss:
    """The gap that is widest as a share of the capacity, among one counterpart's `verdicts`."""
    capacity = [
        dataset.experiment.treatment(index).highest("macrophytes.capacity")
        for index in verdicts["treatment"]
    ]
    row = verdicts.loc[(verdicts["worst_gap"].abs() / capacity).idxmax()]
    index, day, name = int(row["treatment"]), row["worst_time"], row["counterpart"]
    ensemble, theory = (
        table[(table["variable"] == "population") & (table["time"] == day)]
        for table in (dataset.of("summary", [index]), dataset.of("theory", [index]))
    )
    mean = estimates.with_error(*ensemble[["mean", "se", "n"]].iloc[0]).within(0)
    values = dict(zip(theory["counterpart"], theory["value"], strict=True), mean=mean.value)
    treatment = dataset.experiment.treatment(index)
    values, possible = ladder(values, treatment), possible_causes(treatment)
    rungs = RUNGS[RUNGS.index(name) :] if name in RUNGS else ()
    places = [RUNGS.index(rung) for rung in rungs if rung in values]
    causes = {}
    for low, high in itertools.pairwise(places):
        between = tuple(cause for cause in CAUSES[low:high] if cause in possible)
        causes[between] = values[RUNGS[high]] - values[RUNGS[low]]
    return Miss(index, day, values[name], mean, causes)


def possible_causes(treatment: Treatment) -> list[str]:
    """The `CAUSES` of a gap that can act in this lake at all."""
    varies = any(s.varies(trait) for s in treatment.species for trait in treatment.traits)
    acts = {
        "evolution": varies or treatment.subclass,
        "environment": treatment.surprises.has_weather,
    }
    return [cause for cause in CAUSES if acts.get(cause, True)]


def predicted_shares(dataset: Dataset) -> dict[int, Estimate]:
    """How much of the last day's gap from chance `corrected` predicts, where that gap is clear."""
    compared = dataset["comparison"].query("variable == 'population'")
    if "gap" not in dataset or "corrected" not in set(compared["counterpart"]):
        return {}
    gaps = dataset["gap"].query("variable == 'population'").set_index("treatment")
    errors, shares = chance_errors(compared), {}
    for index, predicted in predicted_gaps(compared).dropna().items():
        found = gaps["finite_population"][index], errors[index], dataset.experiment["replicates"]
        if (gap := estimates.with_error(*found)).is_clear:
            shares[index] = Estimate(predicted / gap.value, *sorted(predicted / np.array(gap[1:])))
    return shares


def slope(fit: pd.Series) -> Estimate:
    """The exponent of the power law with its interval, from a row of the table `convergence`."""
    half = Z95 * fit["slope_se"]
    return Estimate(fit["slope"], fit["slope"] - half, fit["slope"] + half)
