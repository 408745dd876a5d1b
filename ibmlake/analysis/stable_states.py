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
    """The bifurcation diagram of one treatment, along `bifurcation.parameter`."""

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
        """The spans in which some stable state holds this variable. Empty if it is never lost."""
        lost = any(name not in s.present for s in self.stretches if s.equilibria + s.cycles)
        return self.spans(lambda stretch: name in stretch.present) if lost else []

    def tipping_points(self) -> list[tuple[str, float]]:
        found = folds(self._branches)
        return sorted(zip(found["type"], found["value"], strict=True))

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


def folds(branches: pd.DataFrame) -> pd.DataFrame:
    """The equilibria with plants at which a branch turns back and loses its stability.

    At the `type` "collapse" the stable side has more plants than the unstable one, and at
    "recovery" it has fewer.
    """
    found = {}
    for _, branch in branches.groupby(["treatment", "branch"]):
        value, plants = branch["value"].to_numpy(), branch["population"].to_numpy()
        stable, steps = branch["stable"].to_numpy(dtype=bool), np.sign(np.diff(value))
        moving = np.flatnonzero(steps)
        for turn in moving[1:][np.diff(steps[moving]) != 0]:
            before, after = max(turn - 2, 0), min(turn + 2, len(value) - 1)
            if stable[before] != stable[after] and plants[turn] > 0:
                denser = before if plants[before] > plants[after] else after
                found[branch.index[turn]] = "collapse" if stable[denser] else "recovery"
    return branches.loc[list(found)].assign(type=list(found.values()))


def alternatives_in_plane(dataset: Dataset, treatment: int) -> tuple[Span, Span] | None:
    """How far several stable states reach along each of the two keys, in the computed slices."""
    rows = dataset.of("regimes", [treatment]).dropna(subset="second")
    rows = rows[rows["equilibria"] + rows["cycles"] > 1]
    if rows.empty:
        return None
    return (rows["from"].min(), rows["to"].max()), (rows["second"].min(), rows["second"].max())
