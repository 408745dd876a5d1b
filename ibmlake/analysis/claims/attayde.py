"""The claims of Attayde et al. (2010) about plankton under a rising stock of fish."""

from collections.abc import Iterator

import pandas as pd
from scipy.signal import find_peaks

from ibmlake.analysis.claims import Outcome, where
from ibmlake.analysis.claims.sweeps import cells, near, span
from ibmlake.analysis.findings import Findings


def _lakes(findings: Findings, p: float) -> pd.DataFrame:
    """Every start, in the order of F."""
    lakes = where(cells(findings, "p", "F", "initial"), {"p": p}).sort_values("F", kind="stable")
    if lakes["F"].nunique() < 10:
        raise LookupError("a sweep of F")
    return lakes


def _split(findings: Findings, p: float) -> list[str]:
    """The spans of F with alternative states."""
    split = _lakes(findings, p).groupby("F")["verdict"].first() == "alternative"
    stretches = (split != split.shift()).cumsum()
    return [span(own.index) for _, own in split[split].groupby(stretches)]


def bistable(findings: Findings, p: float) -> Iterator[Outcome]:
    spans = _split(findings, p)
    computed = f"alternative states at F = {', and '.join(spans)}" if spans else "none found"
    yield Outcome(f"p = {p:g}", computed, bool(spans))


def no_collapse(findings: Findings, p: float) -> Iterator[Outcome]:
    lakes, spans = _lakes(findings, p), _split(findings, p)
    cycles = where(lakes, {"outcome": "cycle"})
    last = cycles.iloc[-1]
    rest = where(lakes[lakes["F"] > last["F"]], {"outcome": "equilibrium"}).iloc[0]
    computed = (
        f"the range of A shrinks from {cycles['A_range'].max():.3g} to {last['A_range']:.3g} at "
        f"F = {last['F']:g}; at {rest['F']:g} the lake rests with Z = {rest['Z']:.3g}; "
        f"alternative states: {', '.join(spans) or 'none'}"
    )
    shrinks = last["A_range"] < cycles["A_range"].max() / 2
    yield Outcome(f"p = {p:g}", computed, shrinks and not rest["Z_lost"] and not spans)


def fish_sustained(findings: Findings, p: list[float], ratio: float) -> Iterator[Outcome]:
    """Compares the lowest F at which zooplankton is lost from every start."""
    limits = []
    for preference in p:
        lost = _lakes(findings, preference).groupby("F")["Z_lost"].all()
        limits.append(lost.index[lost][0])
    found = limits[1] / limits[0]
    computed = f"{found:.2g} times: Z is lost by F = {limits[1]:g}, against {limits[0]:g}"
    yield Outcome(f"p = {p[1]:g} against {p[0]:g}", computed, near(found, ratio))


def _algae(findings: Findings, p: float) -> dict[str, pd.Series]:
    lakes = _lakes(findings, p)
    resting = where(lakes, {"outcome": "equilibrium"})
    parts = {"stable equilibrium": resting, "time mean": lakes}
    return {f"p = {p:g}, {name}": own.groupby("F")["A"].mean() for name, own in parts.items()}


def one_peak(findings: Findings, p: float) -> Iterator[Outcome]:
    for case, algae in _algae(findings, p).items():
        # A window holds a broken number of cycles, which ripples the mean by less than this.
        peaks = algae.iloc[find_peaks(algae, prominence=0.01 * algae.max())[0]]
        computed = "; ".join(f"A = {A:.3g} at F = {F:g}" for F, A in peaks.items())
        yield Outcome(case, computed or "no peak", len(peaks) == 1)


def threshold(findings: Findings, p: float, wet: float, wet_per_dry: float) -> Iterator[Outcome]:
    for case, algae in _algae(findings, p).items():
        found = wet_per_dry * algae.idxmax()
        yield Outcome(
            case, f"highest at {found:.0f} g/m3 (F = {algae.idxmax():g})", near(found, wet)
        )
