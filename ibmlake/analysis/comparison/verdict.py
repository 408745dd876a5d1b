"""Sets an ensemble beside its counterparts: the verdict, and the causes of the gap."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.summary import (
    RESOLUTION,
    add_replicates,
    by_variable,
    summarise,
    theory_table,
)
from ibmlake.analysis.estimates import t_quantile
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.schema.ensemble import COMPARISON, GAP

CAUSES = ["evolution", "step", "environment", "finite_population"]
RUNGS = ("fixed", "distribution", "stepped", "driven", "mean")
"""Each of the causes is the step from one of these to the next."""
FEWEST = 5
"""Fewer lakes than this often tie by chance, which gives a band of no width."""
FEW_RECORDS = 20
LIKELY = 0.8
"""The chance of a decision that `replicates_needed` is to give."""
_FACTORS = np.geomspace(1.1, 100, 48)  # the multiples of the replicates that are tried


def compare(
    summary: pd.DataFrame,
    theory: pd.DataFrame,
    scales: Mapping[str, float],
    tolerance: float,
    pairs: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The table `comparison`, with one row per variable and counterpart.

    The margin is the `tolerance` times the variable's scale, or without one times its largest
    prediction.

    The sampling error of the gap to `driven` is that of the `pairs`, if there are any.
    """
    means, times = by_variable(summary, "mean"), by_variable(summary, "time")["population"]
    rows = []
    for counterpart, prediction in theory.groupby("counterpart", sort=False):
        sample = pairs if counterpart == "driven" and pairs is not None else summary
        counts, errors = (by_variable(sample, column) for column in ("n", "se"))
        replicates = counts["population"][0]
        predictions = by_variable(prediction, "value")
        for variable, predicted in predictions.items():
            gap, se = means[variable] - predicted, errors[variable]
            # The mean trait of a few surviving lakes says little about the others.
            judged = (2 * counts[variable] >= replicates) & ~np.isnan(gap)
            if not counts[variable].any():
                continue
            margin = tolerance * scales.get(variable, np.fmax.reduce(np.abs(predicted)))
            word, factor = verdict(gap[judged], se[judged], counts[variable][judged], margin)
            if word == "agrees" and np.isnan(predictions["population"]).any():
                word = "undecided"  # it has failed at some times
            rmse = math.sqrt(np.mean(gap[judged] ** 2)) if judged.any() else math.nan
            last = means[variable][-1], se[-1], predicted[-1], gap[-1]
            needed, worst = np.ceil(replicates * factor), _worst(gap[judged], times[judged])
            rows.append((variable, counterpart, *last, rmse, word, needed, *worst))
    order = {variable: place for place, variable in enumerate(means)}
    return pd.DataFrame(sorted(rows, key=lambda row: order[row[0]]), columns=COMPARISON.names())


def paired(
    summary: pd.DataFrame, kept: Floats, driven: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The theory of `driven`, and the summary of each kept lake minus `driven` in its weather.

    The theory is the mean of all lakes minus the mean of those gaps. So it does not carry the
    difference in weather between the kept lakes and the others.
    """
    means, names = by_variable(summary, "mean"), list(driven)
    times = by_variable(summary, "time")["population"]
    lakes = kept[..., [list(means).index(name) for name in names]]
    gaps, moments = lakes - driven.to_numpy().reshape(lakes.shape), np.zeros((3, lakes[0].size))
    add_replicates(moments, np.ascontiguousarray(gaps.reshape(len(gaps), -1)))
    pairs = summarise(moments, gaps[:0], times, names)
    values = {name: means[name] - gap for name, gap in by_variable(pairs, "mean").items()}
    return theory_table("driven", times, values, {}), pairs


def _worst(gap: Floats, times: Floats) -> tuple[float, float]:
    """The widest gap, with its sign, and its time."""
    if len(gap) == 0:
        return math.nan, math.nan
    place = np.argmax(np.abs(gap))
    return gap[place], times[place]


def trait_span(summary: pd.DataFrame, trait: str) -> float:
    """The span that a trait covers, from its lowest mean - 2 sd to its highest mean + 2 sd.

    The sd is that within and among the lakes together. Only the times that are judged count.
    """
    counts, means, sds = (by_variable(summary, column) for column in ("n", "mean", "sd"))
    judged = 2 * counts[f"{trait}_mean"] >= counts["population"][0]
    if not judged.any():
        return 0.0
    mean, among = means[f"{trait}_mean"][judged], np.nan_to_num(sds[f"{trait}_mean"][judged])
    sd = np.hypot(means[f"{trait}_sd"][judged], among)
    span = (mean + 2 * sd).max() - (mean - 2 * sd).min()
    return float(max(span, 10 * RESOLUTION * np.abs(mean).max()))


def few_records(records: int, steps: int) -> list[str]:
    """A note, if a verdict sees only a few of the steps."""
    note = (
        f"The verdicts rest on only {records} recorded times, and miss any gap between them. "
        "Lower record_every to judge the whole course."
    )
    return [note] if records < min(FEW_RECORDS, steps + 1) else []


def verdict(gap: Floats, se: Floats, counts: Floats, margin: float) -> tuple[str, float]:
    """The verdict and, if undecided, the factor of replicates that would likely decide it.

    The band is a 95 % t interval, widened for the number of times after Bonferroni.
    """
    if len(gap) == 0 or counts.min() < FEWEST:
        return "undecided", math.nan
    half = _half_band(se, counts)
    room = margin - np.abs(gap)
    if (half <= room).all():
        return "agrees", math.nan
    if (half < -room).any():
        return "differs", math.nan
    # The widest of many measured gaps tends to be wider than the true one, so try both.
    gaps = np.abs(gap), np.maximum(np.abs(gap) - se, 0.0)
    for factor in _FACTORS:
        if all(_chance_to_decide(g, se, counts, margin, factor) >= LIKELY for g in gaps):
            return "undecided", float(factor)
    return "undecided", math.nan


def _half_band(se: Floats, counts: Floats) -> Floats:
    distinct, place = np.unique(counts, return_inverse=True)  # the quantile is slow
    return np.asarray(se * t_quantile(distinct, len(se))[place])


def _chance_to_decide(
    gap: Floats, se: Floats, counts: Floats, margin: float, factor: float
) -> float:
    """The chance that a new run with `factor` times the replicates agrees or differs.

    Its gap departs from this one by the sampling errors of both runs. One standard normal z is
    taken to move all times together, so each verdict holds for an interval of z.
    """
    half = _half_band(se / math.sqrt(factor), counts * factor)[se > 0]
    gap, sd = gap[se > 0], se[se > 0] * math.sqrt(1 + 1 / factor)

    def chance_within(limit: Floats) -> float:
        low, high = ((-limit - gap) / sd).max(), ((limit - gap) / sd).min()
        return max(float(special.ndtr(high) - special.ndtr(low)), 0.0)

    return chance_within(margin - half) + 1 - chance_within(margin + half)


def ladder(values: Mapping[str, float], treatment: Treatment) -> dict[str, float]:
    """The values of the `RUNGS` that are known, with those that must equal another."""
    known = dict(values)
    if not treatment.kind.has_individuals:  # each lake is `fixed` in its own weather
        return dict.fromkeys(RUNGS[:3], known["fixed"]) | dict.fromkeys(RUNGS[3:], known["mean"])
    calm = [known[name] for name in ("stepped", "driven") if name in known]
    if calm and not treatment.lake.has_weather:
        known["stepped"] = known["driven"] = calm[0]
    return known


def split_gap(comparison: pd.DataFrame, treatment: Treatment) -> pd.DataFrame:
    """The steps from each of the `RUNGS` to the next, at the last time."""
    values: dict[str, dict[str, float]] = {}
    for row in comparison.itertuples():
        values.setdefault(row.variable, {"mean": row.mean})[row.counterpart] = row.predicted
    rows = [
        (variable, *np.diff([ladder(known, treatment).get(rung, math.nan) for rung in RUNGS]))
        for variable, known in values.items()
    ]
    return pd.DataFrame(rows, columns=["variable", *CAUSES])[GAP.names()]


def predicted_gaps(comparison: pd.DataFrame) -> pd.Series:
    """The part `finite_population` of the gap as `corrected` predicts it, by treatment.

    `comparison` holds the rows of one variable.
    """
    ends = comparison.pivot(index="treatment", columns="counterpart", values="predicted")
    ends = ends.reindex(columns=["corrected", "stepped"])
    return ends["corrected"] - ends["stepped"]


def chance_errors(comparison: pd.DataFrame) -> pd.Series:
    """The se of the part `finite_population`, by treatment, from the rows of one variable."""
    last = comparison.sort_values("counterpart", key=lambda name: name == "driven", kind="stable")
    return last.groupby("treatment")["se"].last()


def gap_parts(dataset: Dataset) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """The parts of the gap that can be told apart, by treatment, and their standard errors."""
    gaps, compared = (dataset[t].query("variable == 'population'") for t in ("gap", "comparison"))
    parts = gaps.set_index("treatment").filter(GAP.names()[1:])
    calm = compared.query("counterpart == 'stepped'").set_index("treatment")
    if not any(treatment.lake.has_weather for treatment in dataset.experiment.cases()):
        return parts.iloc[:, :3], {"finite_population": calm["se"]}
    if parts["environment"].isna().any():
        return parts.iloc[:, :2].assign(together=calm["gap"]), {"together": calm["se"]}
    chance = chance_errors(compared)
    # Its two sources of error partly cancel, so this errs on the wide side.
    weather = np.hypot(calm["se"], chance).where(parts["environment"] != 0, 0.0)
    return parts, {"finite_population": chance, "environment": weather}
