"""Reads off a bifurcation diagram which states are stable where, and what a fold does to plants."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.summary import RESOLUTION

Span = tuple[float, float]


@dataclass(frozen=True)
class Stretch:
    """A part of the range between two special points. `present` persists in some stable state."""

    low: float
    high: float
    equilibria: int
    cycles: int
    present: frozenset[str]


class Diagram:
    """That of one treatment, along `bifurcation.parameter`."""

    def __init__(self, dataset: Dataset, treatment: int) -> None:
        self._branches, points, self._cycles, regimes = (
            dataset.of(name, [treatment])
            for name in ("branches", "points", "limit_cycles", "regimes")
        )
        self._variables = dataset.experiment.treatment(treatment).variables
        self._points = points[points["attracting"].astype(bool)]
        self.stretches = list(self._stretches(regimes[regimes["second"].isna()]))

    def spans(self, holds: Callable[[Stretch], bool]) -> list[Span]:
        runs = (list(run) for held, run in groupby(self.stretches, holds) if held)
        return [(run[0].low, run[-1].high) for run in runs]

    def persistence(self, name: str) -> list[Span]:
        """Where some stable state holds this variable, if there is also a place where none does."""
        lost = any(name not in s.present for s in self.stretches if s.equilibria + s.cycles)
        return self.spans(lambda stretch: name in stretch.present) if lost else []

    def tipping_points(self) -> list[tuple[str, float]]:
        """A fold is a collapse if every state beyond it has fewer plants, a recovery if more."""
        found = []
        for fold in self._points.query("type == 'fold'").to_dict("records"):
            sides = [s for s in self.stretches if fold["value"] in (s.low, s.high)]
            beyond = min(sides, key=lambda side: side.equilibria, default=None)
            if len(sides) < 2 or beyond is None or beyond.cycles or not beyond.equilibria:
                continue
            just_past = fold["value"] + 1e-3 * (beyond.low + beyond.high - 2 * fold["value"])
            plants = self._equilibria(just_past)["population"] - fold["population"]
            if len(plants) and ((plants < 0).all() or (plants > 0).all()):
                found.append(("collapse" if plants.iloc[0] < 0 else "recovery", fold["value"]))
        return sorted(found)

    def _stretches(self, regimes: pd.DataFrame) -> Iterator[Stretch]:
        values = self._points["value"]
        sizes = self._branches.reindex(columns=self._variables).abs().max()
        for low, high, *counts in regimes[["from", "to", "equilibria", "cycles"]].to_numpy():
            cuts = sorted({low, high, *values[(values > low) & (values < high)]})
            for first, last in pairwise(cuts):
                middle = (first + last) / 2
                lasting = (self._equilibria(middle) > RESOLUTION**2 * sizes).any()
                present = {*lasting.index[lasting], *self._in_cycles(middle)}
                yield Stretch(first, last, int(counts[0]), int(counts[1]), frozenset(present))

    def _equilibria(self, value: float) -> pd.DataFrame:
        """The stable ones, interpolated along their branches."""
        rows = self._branches
        at, stable = rows["value"].to_numpy(dtype=float), rows["stable"].to_numpy(dtype=bool)
        joined = (np.diff(rows["branch"]) == 0) & (stable[:-1] | stable[1:])
        before = np.flatnonzero(joined & ((at[:-1] <= value) != (at[1:] <= value)))
        states = rows.reindex(columns=self._variables).to_numpy(dtype=float)
        weight = ((value - at[before]) / (at[before + 1] - at[before]))[:, None]
        mixed = (1 - weight) * states[before] + weight * states[before + 1]
        return pd.DataFrame(mixed, columns=self._variables)

    def _in_cycles(self, value: float) -> set[str]:
        living = self._cycles[self._cycles["max"] > 0].groupby(["branch", "variable"])["value"]
        return {name for (_, name), values in living if values.min() <= value <= values.max()}


def alternatives_in_plane(dataset: Dataset, treatment: int) -> tuple[Span, Span] | None:
    """How far several stable states reach along each of the two keys, in the computed slices."""
    rows = dataset.of("regimes", [treatment]).dropna(subset="second")
    rows = rows[rows["equilibria"] + rows["cycles"] > 1]
    if rows.empty:
        return None
    return (rows["from"].min(), rows["to"].max()), (rows["second"].min(), rows["second"].max())
