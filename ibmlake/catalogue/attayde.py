"""The claims of Attayde et al. (2010) about plankton under a rising stock of fish."""

from collections.abc import Iterator

import pandas as pd
from scipy.signal import find_peaks

from ibmlake.analysis.dataset import Dataset
from ibmlake.catalogue.claims import NotTestableError, Outcome, require, where
from ibmlake.catalogue.sweeps import cells, near, span


def _treatments(dataset: Dataset, p: float) -> pd.DataFrame:
    """Every start, in the order of F."""
    treatments = where(cells(dataset, "p", "F", "initial"), {"p": p}).sort_values(
        "F", kind="stable"
    )
    if treatments["F"].nunique() < 10:
        raise NotTestableError("a sweep of F")
    return treatments


def _split(dataset: Dataset, p: float) -> list[str]:
    """The spans of F with alternative states."""
    require(dataset, "alternatives")
    split = _treatments(dataset, p).groupby("F")["verdict"].first() == "alternative"
    stretches = (split != split.shift()).cumsum()
    return [span(stretch.index) for _, stretch in split[split].groupby(stretches)]


def bistable(dataset: Dataset, p: float) -> Iterator[Outcome]:
    spans = _split(dataset, p)
    computed = f"alternative states at F = {', and '.join(spans)}" if spans else "none found"
    yield Outcome(f"p = {p:g}", computed, bool(spans))


def no_collapse(dataset: Dataset, p: float) -> Iterator[Outcome]:
    treatments, spans = _treatments(dataset, p), _split(dataset, p)
    cycles = where(treatments, {"outcome": "cycle"})
    last = cycles.iloc[-1]
    rest = where(treatments[treatments["F"] > last["F"]], {"outcome": "equilibrium"}).iloc[0]
    computed = (
        f"the range of A shrinks from {cycles['A_range'].max():.3g} to {last['A_range']:.3g} at "
        f"F = {last['F']:g}; at {rest['F']:g} the lake rests with Z = {rest['Z']:.3g}; "
        f"alternative states: {', '.join(spans) or 'none'}"
    )
    shrinks = last["A_range"] < cycles["A_range"].max() / 2
    yield Outcome(f"p = {p:g}", computed, shrinks and not rest["Z_lost"] and not spans)


def fish_sustained(dataset: Dataset, p: list[float], ratio: float) -> Iterator[Outcome]:
    """Compares the lowest F at which zooplankton is lost from every start."""
    limits = []
    for preference in p:
        lost = _treatments(dataset, preference).groupby("F")["Z_lost"].all()
        if not lost.any():
            raise NotTestableError("a stock of fish at which zooplankton is lost")
        limits.append(lost.index[lost][0])
    found = limits[1] / limits[0]
    computed = f"{found:.2g} times: Z is lost by F = {limits[1]:g}, against {limits[0]:g}"
    yield Outcome(f"p = {p[1]:g} against {p[0]:g}", computed, near(found, ratio))


def _algae(dataset: Dataset, p: float) -> dict[str, pd.Series]:
    treatments = _treatments(dataset, p)
    resting = where(treatments, {"outcome": "equilibrium"})
    parts = {"stable equilibrium": resting, "time mean": treatments}
    return {f"p = {p:g}, {name}": rows.groupby("F")["A"].mean() for name, rows in parts.items()}


def one_peak(dataset: Dataset, p: float) -> Iterator[Outcome]:
    for case, algae in _algae(dataset, p).items():
        # A window holds a broken number of cycles, which ripples the mean by less than this.
        peaks = algae.iloc[find_peaks(algae, prominence=0.01 * algae.max())[0]]
        computed = "; ".join(f"A = {A:.3g} at F = {F:g}" for F, A in peaks.items())
        yield Outcome(case, computed or "no peak", len(peaks) == 1)


def threshold(dataset: Dataset, p: float, wet: float, wet_per_dry: float) -> Iterator[Outcome]:
    for case, algae in _algae(dataset, p).items():
        found = wet_per_dry * algae.idxmax()
        yield Outcome(
            case, f"highest at {found:.0f} g/m3 (F = {algae.idxmax():g})", near(found, wet)
        )
