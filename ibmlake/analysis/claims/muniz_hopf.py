"""The claims of Muniz Junior (2021), with b_h read as the onset of oscillation.

Where the Hopf point would give another answer, that is set beside it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.claims import Outcome, where
from ibmlake.analysis.findings import Findings

_KEYS = ["mxp", "pi", "i"]
_MEASURES = {"value": "onset of oscillation", "hopf": "Hopf point"}


def thresholds(
    findings: Findings, mxp: float, i: float, pi: list[float], b_h: list[float], tolerance: float
) -> Iterator[Outcome]:
    onsets = where(_onsets(findings), {"mxp": mxp, "i": i}).set_index("pi")
    for preference, published in zip(pi, b_h, strict=True):
        for column, name in _MEASURES.items() if preference in onsets.index else ():
            found = onsets.loc[preference, column]
            holds = abs(found - published) <= tolerance
            yield Outcome(f"pi = {preference}, {name}", f"K = {found:.4f}", holds)


def spread(
    findings: Findings, mxp: float, median: float, iqr: float, tolerance: float
) -> Iterator[Outcome]:
    """The range is between Tukey's hinges. The thesis does not say how it took quartiles."""
    onsets = where(_onsets(findings), {"mxp": mxp})
    for column, name in _MEASURES.items() if len(onsets) == 16 else ():
        values = np.sort(onsets[column])
        middle, hinges = np.median(values), np.median(values[8:]) - np.median(values[:8])
        computed = (
            f"median {middle:.2f}; range {hinges:.2f} by hinges, "
            f"{np.ptp(np.quantile(values, [0.25, 0.75])):.2f} by interpolated quartiles"
        )
        yield Outcome(name, computed, max(abs(middle - median), abs(hinges - iqr)) <= tolerance)


def falls_with_mixing(findings: Findings) -> Iterator[Outcome]:
    for (mxp, pi), own in _onsets(findings).sort_values("i").groupby(["mxp", "pi"]):
        if len(own) > 1:
            listed = ", ".join(f"{value:.3f}" for value in own["value"])
            yield Outcome(f"mxp = {mxp:g}, pi = {pi:g}", listed, all(np.diff(own["value"]) < 0))


def best_preference(
    findings: Findings, mxp: list[float], best: list[float], worst: float
) -> Iterator[Outcome]:
    for share, expected in zip(mxp, best, strict=True):
        table = where(_onsets(findings), {"mxp": share}).pivot_table("value", "i", "pi").dropna()
        if len(table) and {*best, worst} <= {*table.columns}:
            right = table.idxmax(axis=1).eq(expected) & table.idxmin(axis=1).eq(worst)
            computed = f"so at {right.sum()} of {len(right)} mixing rates"
            yield Outcome(f"mxp = {share}", computed, bool(right.all()))


def low_competition_is_steadier(findings: Findings, low: float, high: float) -> Iterator[Outcome]:
    table = _onsets(findings).pivot_table("value", ["pi", "i"], "mxp").dropna()
    if len(higher := table[low] > table[high]):
        yield Outcome("all", f"so in {higher.sum()} of {len(higher)} pairs", bool(higher.all()))


def _onsets(findings: Findings) -> pd.DataFrame:
    """Each treatment's first onset along K, with its mxp, pi and i."""
    experiment, keys = findings.experiment, {f"plankton.{name}" for name in _KEYS}
    if experiment["bifurcation.parameter"] != "plankton.K" or {*experiment.sweep.keys} - keys:
        raise LookupError
    onsets = where(findings["onset"], {"oscillation": "begins"}).drop_duplicates("treatment")
    lakes = [experiment.treatment(index) for index in onsets["treatment"]]
    return onsets.assign(**{name: [lake[f"plankton.{name}"] for lake in lakes] for name in _KEYS})
