"""The claims of Muniz Junior (2021) about b_h, the enrichment at which oscillations begin."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.claims import Outcome
from ibmlake.analysis.findings import Findings

MXP, MIXING, PREFERENCE = "plankton.mxp", "plankton.i", "plankton.pi"
_DIAGRAMS = 16  # at each level of competition
_SAME = 0.005  # half of the last published digit


def _b_h(findings: Findings, mxp: float) -> pd.DataFrame:
    """A row per mixing rate and a column per preference, or a LookupError if any is missing."""
    levels = findings.experiment.grid.levels
    found = findings["onset"].set_index([MXP, MIXING, PREFERENCE])["b_h"]
    if not found.index.is_unique or (findings["onset"]["parameter"] != "plankton.K").any():
        raise LookupError("one diagram along K for each combination")
    rows, columns = sorted(levels[MIXING]), sorted(levels[PREFERENCE])
    return pd.DataFrame([[found[mxp, i, pi] for pi in columns] for i in rows], rows, columns)


def _listed(values: pd.Series) -> str:
    return ", ".join(f"{value:g}" for value in values)


def thresholds(
    findings: Findings, mxp: float, i: float, pi: list[float], b_h: list[float]
) -> Iterator[Outcome]:
    for preference, published in zip(pi, b_h, strict=True):
        found = _b_h(findings, mxp).loc[i, preference]
        yield Outcome(f"pi = {preference:g}", f"{found:g}", abs(found - published) < _SAME)


def spread(findings: Findings, mxp: float, median: float, iqr: float) -> Iterator[Outcome]:
    """The thesis does not say how it takes quartiles, so both usual ways are given."""
    values = np.sort(_b_h(findings, mxp).to_numpy().ravel())
    if len(values) != _DIAGRAMS:
        raise LookupError("every diagram")
    half = (len(values) + 1) // 2
    for case, found, published in [
        ("median", np.median(values), median),
        ("IQR by Tukey's hinges", np.median(values[-half:]) - np.median(values[:half]), iqr),
        ("IQR by interpolated quartiles", np.ptp(np.quantile(values, [0.25, 0.75])), iqr),
    ]:
        yield Outcome(case, f"{found:.4g}", abs(found - published) < _SAME)


def mixing_destabilises(findings: Findings) -> Iterator[Outcome]:
    for mxp in findings.experiment.grid.levels[MXP]:
        for pi, b_h in _b_h(findings, mxp).items():
            falls = b_h.is_monotonic_decreasing and b_h.iloc[-1] < b_h.iloc[0]
            # On a grid of K, equal values may hide a small change in either direction.
            holds = None if b_h.nunique() == 1 else falls
            yield Outcome(f"mxp = {mxp:g}, pi = {pi:g}", _listed(b_h), holds)


def best_preference(
    findings: Findings, mxp: list[float], best: list[float], worst: float
) -> Iterator[Outcome]:
    for competition, published in zip(mxp, best, strict=True):
        b_h = _b_h(findings, competition)
        highest, lowest = b_h.idxmax(axis=1), b_h.idxmin(axis=1)
        holds = (b_h[published] == b_h.max(axis=1)) & (b_h[worst] == b_h.min(axis=1))
        computed = f"as i rises, highest at pi = {_listed(highest)}; lowest at {_listed(lowest)}"
        yield Outcome(f"mxp = {competition:g}", computed, holds.all())


def competition_destabilises(findings: Findings, low: float, high: float) -> Iterator[Outcome]:
    gaps = (_b_h(findings, low) - _b_h(findings, high)).to_numpy()
    computed = (
        f"b_h is higher in {(gaps > 0).sum()} of {gaps.size} pairs, equal on the grid of K in "
        f"{(gaps == 0).sum()}, and lower in {(gaps < 0).sum()}"
    )
    yield Outcome("all", computed, (gaps >= 0).all() and (gaps > 0).any())
