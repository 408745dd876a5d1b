"""The key results of a risk: the chance of a collapse, or the safe limit of a key."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble import pooling
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import KeyResult, row, table

_MOST_SCENARIOS = 0.95


def key_results(dataset: Dataset) -> pd.DataFrame:
    experiment = dataset.experiment
    if "risk" not in dataset:
        return table([])
    collapse = experiment.example.collapse
    rows = [row("threshold", collapse.thresholds[0], of=collapse.variable)]
    for quantity, key in (("duration", "duration"), ("accepted_risk", "risk.accept")):
        values = {treatment[key] for treatment in experiment.treatments()}
        if len(values) == 1 and None not in values:
            rows.append(row(quantity, *values))
    if pooling.is_pooled(experiment):
        rows.append(row("scenarios", len(experiment.scenarios)))
        rows += _pooled_limits(dataset) if "critical" in dataset else _pooled_risks(dataset)
    elif "critical" in dataset:
        rows += _limits(dataset)
    else:
        ranked = _ranked(dataset["risk"]).itertuples()
        rows += [row("risk", _chance(found), found.treatment) for found in ranked]
    return table([*rows, *_folds(dataset)])


def _chance(found: Any) -> Estimate:
    return Estimate(found.chance, found.low, found.high)


def _ranked(risks: pd.DataFrame) -> pd.DataFrame:
    """From the lowest risk to the highest. One with only a bound is not taken to be any lower."""
    return risks.iloc[risks["chance"].fillna(risks["high"]).argsort(kind="stable")]


def _limits(dataset: Dataset) -> list[KeyResult]:
    """A row for each treatment, from the one that bears the most to the one that bears least."""
    experiment, found = dataset.experiment, []
    for limit in dataset["critical"].itertuples():
        treatment, tried = (
            experiment.treatment(limit.treatment),
            dataset.of("risk", [limit.treatment]),
        )
        accept = treatment["risk.accept"]
        # A value may have been tried twice, and then the later estimate is the more precise.
        ends = tried.drop_duplicates("value", keep="last").iloc[[0, -1]]
        safer, riskier = map(_chance, _ranked(ends).itertuples())
        if not math.isnan(limit.value):
            rises = ends["low"].iloc[0] < ends["low"].iloc[1]
            quantity, rank = ("safe_below", -limit.value) if rises else ("safe_above", limit.value)
            estimate = Estimate(limit.value, limit.low, limit.high)
        elif (ends["high"] < accept).all():
            quantity, rank, estimate = "safe_throughout", -math.inf, riskier
        elif (ends["low"] > accept).all():
            quantity, rank, estimate = "unsafe_throughout", math.inf, safer
        else:
            quantity, rank, estimate = "undecided", math.inf, Estimate(1)
        found.append(
            (rank, row(quantity, estimate, limit.treatment, of=treatment["risk.parameter"]))
        )
    return [limit for _, limit in sorted(found, key=lambda pair: pair[0])]


def limits_of_scenarios(dataset: Dataset) -> tuple[pd.Series, bool]:
    """Each treatment's limit, and whether the risk mostly rises with the key.

    A limit beyond the range is infinite. One that was not found counts as on the unsafe side,
    since leaving such scenarios out would make the others' limit look safe for all.
    """
    limits = _limits(dataset)
    quantities = [limit.quantity for limit in limits]
    rises = quantities.count("safe_below") >= quantities.count("safe_above")
    found, far = ("safe_below", math.inf) if rises else ("safe_above", -math.inf)
    values = {}
    for limit in limits:
        beyond = far if limit.quantity == "safe_throughout" else -far
        values[limit.treatment] = limit.value if limit.quantity == found else beyond
    return pd.Series(values, dtype=float).sort_index(), rises


def _pooled_limits(dataset: Dataset) -> Iterator[KeyResult]:
    limits, rises = limits_of_scenarios(dataset)
    key, side = dataset.experiment["risk.parameter"], "below" if rises else "above"
    safe_end = math.inf if rises else -math.inf
    yield row("most_scenarios", _MOST_SCENARIOS)
    for pool in pooling.pools(dataset.experiment):
        if len(values := limits[limits.index.isin(pool)]):
            strict = 1 - _MOST_SCENARIOS if rises else _MOST_SCENARIOS
            yield row(f"half_safe_{side}", pooling.quantile(values, 0.5), pool[0], of=key)
            yield row(f"most_safe_{side}", pooling.quantile(values, strict), pool[0], of=key)
            yield row("scenarios_safe_throughout", (values == safe_end).sum(), pool[0])
            yield row("scenarios_never_safe", (values == -safe_end).sum(), pool[0])


def _pooled_risks(dataset: Dataset) -> Iterator[KeyResult]:
    for pool in pooling.pools(dataset.experiment):
        if ranked := list(_ranked(dataset.of("risk", pool)).itertuples()):
            yield row("mean_risk", pooling.mean_risk(dataset, pool), pool[0])
            yield row("median_risk", _chance(ranked[len(ranked) // 2]), pool[0])
            yield row("highest_risk", _chance(ranked[-1]), pool[0])


def _folds(dataset: Dataset) -> Iterator[KeyResult]:
    if "folds" not in dataset:
        return
    folds = dataset["folds"]
    for value in sorted({folds["value"].min(), folds["value"].max()}):
        yield row("fold", value, of=folds["key"].iloc[0])
    for limit in _limits(dataset) if "critical" in dataset else ():
        own = folds["value"][folds["treatment"] == limit.treatment]
        if (limit.quantity == "safe_below" and limit.low > own.max()) or (
            limit.quantity == "safe_above" and limit.high < own.min()
        ):
            yield row("limit_beyond_fold", 1, limit.treatment)
