"""The key results on how an ensemble's counterparts compare with its lakes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.comparison.cycles import clearest
from ibmlake.analysis.comparison.verdict import chance_errors, predicted_gaps
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.outcomes import Z95
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import KeyResult, row, turns
from ibmlake.analysis.ode.outcomes import main_variable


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


def verdicts(dataset: Dataset) -> Iterator[KeyResult]:
    """How often each counterpart gets each verdict, and the widest gap of those that differ."""
    name = main_variable(dataset.experiment)
    judged = verdicts_on(dataset, name)
    if "outcomes" in dataset:  # A treatment without plants agrees as a matter of course.
        judged = judged[judged["treatment"].isin(dataset["outcomes"]["treatment"])]
    counts = judged.groupby(["counterpart", "verdict"], sort=False).size()
    for (counterpart, verdict), count in counts.items():
        yield row(verdict, count, of=counterpart)
    if "cycles" in dataset and dataset.experiment.modules:
        widest = clearest(dataset["cycles"])
        if flat := (widest["of_ensemble_mean"] < 0.75 * widest["mean"]).sum():
            yield row("flattened_cycles", flat)
    differing = judged[judged["verdict"] == "differs"]
    if len(differing):
        worst = differing.loc[differing["worst_gap"].abs().idxmax()]
        index, time = worst["treatment"], worst["worst_time"]
        course = dataset.of("summary", [index])
        lakes = course[(course["variable"] == name) & (course["time"] == time)].iloc[0]
        predicted = lakes["mean"] - worst["worst_gap"]
        yield row("worst_time", time, index, of=worst["counterpart"])
        yield row("worst_predicted", predicted, index, of=worst["counterpart"])
        yield row("worst_mean", estimates.with_error(*lakes[["mean", "se", "n"]]), index, of=name)


def collapses(dataset: Dataset) -> Iterator[KeyResult]:
    """An older folder with sparse records cannot tell whether its ODEs collapsed between them."""
    experiment = dataset.experiment
    sparse = any(len(lake.times) <= lake.steps for lake in experiment.cases())
    if sparse and "theory_transitions" not in dataset:
        return
    for ode in turns.of_odes(dataset).itertuples():
        ever = ode.starts_collapsed or ode.collapses > 0
        yield row("ode_ever_collapsed", ever, ode.treatment, of=ode.counterpart)
        yield row("ode_ends_collapsed", ode.ends_collapsed, ode.treatment, of=ode.counterpart)


def gaps(dataset: Dataset) -> Iterator[KeyResult]:
    """The last day's gaps that are fitted or predicted, if the experiment does either."""
    compared = dataset["comparison"].query("variable == 'population'")
    if "convergence" not in dataset and "corrected" not in set(compared["counterpart"]):
        return
    parts = dataset["gap"].query("variable == 'population'").set_index("treatment")
    errors, predictions = chance_errors(compared), predicted_gaps(compared).dropna()
    for index, step, chance in parts[["step", "finite_population"]].dropna().itertuples():
        lakes = dataset.experiment.treatment(index)
        capacity = lakes.highest("macrophytes.capacity")
        gap = estimates.with_error(chance / capacity, errors[index] / capacity, lakes["replicates"])
        yield row("step_gap", step / capacity, index)
        yield row("chance_gap", gap, index)
        if index in predictions:
            yield row("predicted_gap", predicted := predictions[index] / capacity, index)
            if gap.is_clear:
                share = Estimate(predicted / gap.value, *sorted(predicted / np.array(gap[1:])))
                yield row("predicted_share", share, index)


def exponents(dataset: Dataset) -> Iterator[KeyResult]:
    """For each key, the best determined of the power laws in the table `convergence`."""
    if "convergence" not in dataset:
        return
    for key, fits in dataset["convergence"].groupby("key", sort=False):
        fit = fits.loc[fits["slope_se"].idxmin()]
        slope, half = fit["slope"], Z95 * fit["slope_se"]
        yield row("exponent", Estimate(slope, slope - half, slope + half), fit["treatment"], of=key)
