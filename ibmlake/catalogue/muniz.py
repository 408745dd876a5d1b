"""The claims of Muniz Junior (2021) about b_h, the enrichment at which oscillations begin.

A scan reads b_h off minima and maxima, as the thesis does. A bifurcation analysis gives the onset
of oscillation, and the published numbers are also set beside the Hopf point.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.catalogue.claims import NotTestableError, Outcome, require, table_of, where

_KEYS = ["plankton.mxp", "plankton.i", "plankton.pi"]
_DIAGRAMS = 16  # at each level of competition
# The columns of `onset` with the words for each, and how close counts as the same. A scan has the
# thesis's own grid, and must match to the digit. An exact value can be a step away.
_SCANNED = {"b_h": ""}, 0.005
_EXACT = {"value": ", onset of oscillation", "hopf": ", Hopf point"}, 0.1


def _readings(dataset: Dataset, mxp: float) -> Iterator[tuple[str, pd.DataFrame, float]]:
    """The words, b_h by mixing rate (rows) and preference (columns), and the margin."""
    experiment, onsets = dataset.experiment, table_of(dataset, "onset")
    require(experiment.example.settings, *_KEYS)
    if "hopf" in onsets:
        along = [experiment["bifurcation.parameter"]]
        onsets = where(onsets, {"oscillation": "begins"}).drop_duplicates("treatment")
    else:
        along = onsets["parameter"]
    treatments = [experiment.treatment(index) for index in onsets["treatment"]]
    onsets = onsets.assign(**{key: [treatment[key] for treatment in treatments] for key in _KEYS})
    if set(along) != {"plankton.K"} or onsets.duplicated(_KEYS).any():
        raise NotTestableError("one diagram along K for each combination")
    columns, margin = _EXACT if "hopf" in onsets else _SCANNED
    for column, words in columns.items():
        table = where(onsets, {_KEYS[0]: mxp}).pivot(
            index=_KEYS[1], columns=_KEYS[2], values=column
        )
        if table.isna().any(axis=None):
            raise NotTestableError("an onset in every diagram")
        yield words, table, margin


def _b_h(dataset: Dataset, mxp: float) -> pd.DataFrame:
    return next(_readings(dataset, mxp))[1]


def _listed(values: pd.Series) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


def thresholds(
    dataset: Dataset, mxp: float, i: float, pi: list[float], b_h: list[float]
) -> Iterator[Outcome]:
    for preference, published in zip(pi, b_h, strict=True):
        for words, table, margin in _readings(dataset, mxp):
            if preference in table:
                require(table.index, i)
                found = table.loc[i, preference]
                yield Outcome(
                    f"pi = {preference:g}{words}", f"{found:.5g}", abs(found - published) < margin
                )


def spread(dataset: Dataset, mxp: float, median: float, iqr: float) -> Iterator[Outcome]:
    """The thesis does not say how it takes quartiles, so both usual ways are given."""
    for words, table, margin in _readings(dataset, mxp):
        values, half = np.sort(table.to_numpy().ravel()), _DIAGRAMS // 2
        if len(values) != _DIAGRAMS:
            raise NotTestableError("every diagram")
        for case, found, published in [
            ("median", np.median(values), median),
            ("IQR by Tukey's hinges", np.median(values[half:]) - np.median(values[:half]), iqr),
            ("IQR by interpolated quartiles", np.ptp(np.quantile(values, [0.25, 0.75])), iqr),
        ]:
            yield Outcome(case + words, f"{found:.4g}", abs(found - published) < margin)


def mixing_destabilises(dataset: Dataset) -> Iterator[Outcome]:
    require(dataset.experiment.example.settings, *_KEYS)
    for mxp in sorted({treatment[_KEYS[0]] for treatment in dataset.experiment.treatments()}):
        for pi, b_h in _b_h(dataset, mxp).items():
            falls = b_h.is_monotonic_decreasing and b_h.iloc[-1] < b_h.iloc[0]
            # On a grid of K, equal values may hide a small change in either direction.
            holds = None if b_h.nunique() == 1 else falls
            if len(b_h) > 1:
                yield Outcome(f"mxp = {mxp:g}, pi = {pi:g}", _listed(b_h), holds)


def best_preference(
    dataset: Dataset, mxp: list[float], best: list[float], worst: float
) -> Iterator[Outcome]:
    for competition, published in zip(mxp, best, strict=True):
        b_h = _b_h(dataset, competition)
        require(b_h, published, worst)
        highest, lowest = b_h.idxmax(axis=1), b_h.idxmin(axis=1)
        holds = (b_h[published] == b_h.max(axis=1)) & (b_h[worst] == b_h.min(axis=1))
        computed = f"as i rises, highest at pi = {_listed(highest)}; lowest at {_listed(lowest)}"
        yield Outcome(f"mxp = {competition:g}", computed, holds.all())


def competition_destabilises(dataset: Dataset, low: float, high: float) -> Iterator[Outcome]:
    gaps = (_b_h(dataset, low) - _b_h(dataset, high)).to_numpy()
    computed = (
        f"b_h is higher in {(gaps > 0).sum()} of {gaps.size} pairs, equal in {(gaps == 0).sum()}, "
        f"and lower in {(gaps < 0).sum()}"
    )
    yield Outcome("all", computed, (gaps >= 0).all() and (gaps > 0).any())
