"""The key results of a calibration: the fitted values, the doubts, the misses and the tipping."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.calibration.fit import FITTED, HELD_BACK
from ibmlake.analysis.calibration.posterior import NOISY_FILTER, TIPPING_DRAWS
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import KeyResult, row, table
from ibmlake.experiment.parts.calibration import Calibration

_RARE = 0.1  # the share of the draws that may speak against a verdict on alternative states


def key_results(dataset: Dataset) -> pd.DataFrame:
    if "sampling" not in dataset:
        return table([])
    rows: list[KeyResult] = []
    for index in dataset["sampling"]["treatment"]:
        calibration = Calibration(dataset.experiment.treatment(index))
        for part in (_values, _doubts, _misses, _tipping):
            rows += part(dataset, calibration, index)
    doubts = Counter(found.of for found in rows if found.quantity == "doubt")
    return table([*rows, *(row("doubted_treatments", n, of=name) for name, n in doubts.items())])


def _values(dataset: Dataset, calibration: Calibration, index: int) -> Iterator[KeyResult]:
    keys = dataset.of("estimates", [index]).set_index("key").loc[list(calibration.keys)]
    for key in keys.itertuples():
        quantity = "determined" if key.determined else "undetermined"
        yield row(quantity, Estimate(key.q500, key.q025, key.q975), index, of=key.Index)
    yield row("fitted_keys", len(keys), index)
    yield row("determined_keys", keys["determined"].sum(), index)


def _doubts(dataset: Dataset, calibration: Calibration, index: int) -> Iterator[KeyResult]:
    (sampling,), fit = dataset.of("sampling", [index]).itertuples(), dataset.of("fit", [index])
    fitted, held_back = (fit[fit["period"] == period] for period in (FITTED, HELD_BACK))
    doubts = {
        "noisy filter": sampling.filter_sd > NOISY_FILTER,
        "not converged": not sampling.converged,
        "too far": fitted["too_far"].any(),
        "correlated": fitted["correlated"].any(),
        "held back": held_back["too_far"].any(),
    }
    yield from (row("doubt", 1, index, of=name) for name, holds in doubts.items() if holds)
    if doubts["noisy filter"]:  # its variance falls in proportion to the lakes
        lakes = calibration.treatment["calibration.lakes"] * min(sampling.filter_sd**2, 10)
        yield row("lakes_needed", 100 * math.ceil(lakes / 100), index)


def _misses(dataset: Dataset, calibration: Calibration, index: int) -> Iterator[KeyResult]:
    for series in dataset.of("fit", [index]).dropna(subset="score").itertuples():
        period = "fitted" if series.period == FITTED else "held_back"
        yield row(f"{period}_miss", series.score, index, of=series.variable)
        yield row(f"{period}_plain_miss", series.plain_score, index, of=series.variable)


def _tipping(dataset: Dataset, calibration: Calibration, index: int) -> Iterator[KeyResult]:
    if not (key := calibration.treatment["calibration.tipping"]):
        return
    draws = dataset.of("posterior", [index])[list(calibration.keys)].to_numpy(dtype=float)
    spans = np.array([calibration.lake(draw).extremes(key) for draw in draws[:TIPPING_DRAWS]])
    for quantity, ends in zip(("searched_from", "searched_to"), spans.T, strict=True):
        yield row(quantity, Estimate(*np.quantile(ends, [0.5, 0.025, 0.975])), index, of=key)

    prior, posterior = dataset.of("tipping", [index]).itertuples()
    for judged in (prior, posterior):
        if judged.draws:
            share = Estimate(judged.share, judged.low, judged.high)
            yield row(f"{judged.source}_with_alternatives", share, index)
    # A draw that was left undecided counts against either verdict.
    total = posterior.draws + posterior.undecided
    for verdict in (0, 1):
        agreeing = round(posterior.draws * np.nan_to_num(1 - abs(verdict - posterior.share)))
        if estimates.share(agreeing, total).low > 1 - _RARE:
            yield row("has_alternatives", verdict, index)
            yield row("foregone", abs(verdict - prior.share) < _RARE, index)
