"""The claims of Attayde et al. (2010), against diagrams and planes along the stock of fish."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from ibmlake.analysis.dataset import Dataset
from ibmlake.catalogue.claims import NotTestableError, Outcome, require, table_of, where


def bistable(dataset: Dataset, p: float) -> Iterator[Outcome]:
    ends = [_points(dataset, p, kind)[0] for kind in ("transcritical", "homoclinic")]
    spans = _alternatives(_at(dataset, "regimes", p).query("second.isna()"))
    listed = ", and ".join(f"{low:.5g} to {high:.5g}" for low, high in spans) or "none"
    yield Outcome(f"p = {p}", f"two states for F = {listed}", ends in spans)


def gradual(dataset: Dataset, p: float) -> Iterator[Outcome]:
    last = _at(dataset, "onset", p).iloc[-1]
    jumps = _alternatives(_at(dataset, "regimes", p).query("second.isna()"))
    computed = (
        f"cycles end at F = {last['value']:.5g} ({last['type']}); "
        f"{'some' if jumps else 'no'} alternative states"
    )
    yield Outcome(f"p = {p}", computed, last["type"] == "hopf" and not jumps)


def more_fish(dataset: Dataset, ratio: float, tolerance: float) -> Iterator[Outcome]:
    """As fish increase, zooplankton is lost at the first homoclinic point if p = 1."""
    without = _points(dataset, 1, "homoclinic")[0]
    for p in _omnivores(dataset):
        lost = _points(dataset, p, "transcritical")[0]
        computed = f"lost at F = {lost:.4g} against {without:.4g}: {lost / without:.2g} times"
        yield Outcome(f"p = {p}", computed, abs(lost / without / ratio - 1) <= tolerance)


def one_peak(dataset: Dataset) -> Iterator[Outcome]:
    for case, peaks in _algal_peaks(dataset):
        listed = " and ".join(f"{fish:.3g}" for fish in peaks)
        yield Outcome(case, f"peaks at F = {listed}" if peaks else "no peak", len(peaks) == 1)


def peak_near(dataset: Dataset, fish: float, tolerance: float) -> Iterator[Outcome]:
    for case, peaks in _algal_peaks(dataset):
        highest = max(peaks, key=peaks.__getitem__, default=None)
        if highest is not None:
            computed = f"most algae at F = {highest:.3g}"
            yield Outcome(case, computed, abs(highest / fish - 1) <= tolerance)


def alternative_states(dataset: Dataset, p: float, expected: bool) -> Iterator[Outcome]:
    regimes = _at(dataset, "regimes", p).dropna(subset="second")
    if len(regimes) and dataset.experiment["bifurcation.second"] == "plankton.K":
        slices = regimes["second"]
        with_two = slices[regimes["equilibria"] + regimes["cycles"] > 1]
        computed = (
            f"found for K = {with_two.min():.3g} to {with_two.max():.3g}"
            if len(with_two)
            else f"none at {slices.nunique()} values of K up to {slices.max():.3g}"
        )
        yield Outcome(f"p = {p}", computed, (len(with_two) > 0) == expected)


def _preferences(dataset: Dataset) -> dict[float, int]:
    """The treatment of each p, in an experiment along F that varies nothing else."""
    experiment = dataset.experiment
    if experiment["bifurcation.parameter"] != "plankton.F" or {*experiment.sweep.keys} - {
        "plankton.p"
    }:
        raise NotTestableError
    return {treatment["plankton.p"]: treatment.index for treatment in experiment.treatments()}


def _omnivores(dataset: Dataset) -> list[float]:
    return [p for p in _preferences(dataset) if p < 1]


def _at(dataset: Dataset, table: str, p: float) -> pd.DataFrame:
    treatments = _preferences(dataset)
    require(treatments, p)
    return where(table_of(dataset, table), {"treatment": treatments[p]})


def _points(dataset: Dataset, p: float, kind: str) -> list[float]:
    return list(where(_at(dataset, "points", p), {"type": kind})["value"])


def _alternatives(regimes: pd.DataFrame) -> list[list[float]]:
    spans: list[list[float]] = []
    for low, high in regimes.query("equilibria + cycles > 1")[["from", "to"]].to_numpy():
        spans.append([spans.pop()[0] if spans and spans[-1][1] == low else low, high])
    return spans


def _algal_peaks(dataset: Dataset) -> Iterator[tuple[str, dict[float, float]]]:
    """By case, the algae at each of their peaks along F."""
    for p in _omnivores(dataset):
        steady = _at(dataset, "branches", p).query("not invadable")
        cycling = where(_at(dataset, "limit_cycles", p), {"variable": "A"})
        mean = pd.concat([cycling.rename(columns={"mean": "A"}), steady.query("stable")])
        for name, table in (("equilibrium", steady), ("mean over time", mean)):
            fish, algae = table.groupby("value")["A"].max().reset_index().to_numpy().T
            peaks, curve = {}, CubicSpline(fish, algae)
            for k in find_peaks(algae, prominence=1e-6)[0]:
                near = np.linspace(fish[k - 1], fish[k + 1], 1000)
                peaks[float(near[np.argmax(curve(near))])] = float(curve(near).max())
            yield f"p = {p}, {name}", peaks
