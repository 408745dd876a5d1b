"""Reads off a bifurcation diagram which states are stable where, and where the plants tip."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.summary import RESOLUTION
from ibmlake.model.vector import Floats

Span = tuple[float, float]
_Line = tuple[Floats, Floats]  # the key's rising values on a stable stretch, and its plants there

_LEAP = 0.5  # the least share of the plants that a collapse takes
# At the other points one cycle hands over to the next, which may not have been found.
_ENDINGS = ("fold", "hopf", "kink", "transcritical", "pitchfork", "homoclinic", "cycle-fold")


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

    def keeping(self, name: str) -> list[Span]:
        """The spans in which some stable state holds this variable."""
        return self.spans(lambda stretch: name in stretch.present)

    def loses(self, name: str) -> bool:
        """Whether the lake has this variable, and somewhere all its stable states lack it."""
        lacking = (name not in s.present for s in self.stretches if s.equilibria + s.cycles)
        return bool(name in self._branches and self._branches[name].max() > 0 and any(lacking))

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


def named_points(dataset: Dataset, treatments: Sequence[int]) -> pd.DataFrame:
    """The points at which a stable state begins or ends.

    Those at which the plants tip have the `type` "collapse" or "recovery".
    """
    points = dataset.of("points", treatments)
    points = points[points["attracting"].astype(bool)].copy()
    for treatment, own in points[points["type"].isin(_ENDINGS)].groupby("treatment"):
        branches, cycles = (dataset.of(name, [treatment]) for name in ("branches", "limit_cycles"))
        lines = [_line(branch.iloc[rows]) for branch, rows in _stable_parts(branches)]
        plants = cycles[cycles["variable"] == "population"].assign(population=cycles["mean"])
        lines += [_line(cycle) for _, cycle in plants.groupby("branch")]
        for index, point in own.iterrows():
            points.loc[index, "type"] = _tipping(point, lines) or point["type"]
    return points


def folds(branches: pd.DataFrame) -> pd.DataFrame:
    """The equilibria at which the plants tip, with the `type` "collapse" or "recovery".

    Without the cycles, that is known only where stability is lost at a fold or right beside one.
    """
    found = {}
    for _, diagram in branches.groupby("treatment"):
        parts, near = list(_stable_parts(diagram)), 1e-3 * np.ptp(diagram["value"])
        lines = [_line(branch.iloc[rows]) for branch, rows in parts]
        for branch, rows in parts:
            values = branch["value"].to_numpy()
            moving = np.flatnonzero(np.diff(values))
            turns = values[moving[1:][np.diff(np.sign(np.diff(values)[moving])) != 0]]
            for index, end in branch.iloc[rows[[0, -1]]].iterrows():
                if (np.abs(turns - end["value"]) < near).any() and (kind := _tipping(end, lines)):
                    found[index] = kind
    return branches.loc[list(found)].assign(type=list(found.values()))


def _stable_parts(branches: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """The rows of each stable part of a branch, with its two ends, which are only neutral."""
    for _, branch in branches.groupby("branch"):
        stable = branch["stable"].to_numpy(dtype=bool)
        changes = np.flatnonzero(np.diff(stable, prepend=False, append=False))
        for first, beyond in changes.reshape(-1, 2):
            yield branch, np.arange(max(first - 1, 0), min(beyond + 1, len(stable)))


def _line(rows: pd.DataFrame) -> _Line:
    values, plants = rows.sort_values("value")[["value", "population"]].to_numpy(dtype=float).T
    return values, plants


def _tipping(point: pd.Series, lines: list[_Line]) -> str:
    """What becomes of the plants when the stable state at this point ends, if they leap at all.

    The lake moves to one of the states that are stable just beyond. Of several, it is taken to
    reach one in the direction in which its plants were already changing.
    """
    if not lines:
        return ""
    value, plants = point["value"], point["population"]
    width = np.ptp(np.concatenate([values for values, _ in lines]))
    step = 1e-6 * min(abs(value) or width, width)
    sides = [
        np.array([np.interp(at, *line) for line in lines if line[0][0] <= at <= line[0][-1]])
        for at in (value - step, value + step)
    ]
    # Where the plants die out smoothly, the last few of them make no leap.
    few = 1e-3 * max(amounts.max() for _, amounts in lines)
    for before, beyond in (sides, sides[::-1]):
        leaps = np.abs(beyond - plants) > np.maximum(_LEAP * np.maximum(beyond, plants), few)
        if len(before) and len(beyond) and leaps.all():
            falling = plants < before[np.argmin(np.abs(before - plants))]
            fewer = beyond < plants
            return "collapse" if fewer.all() or (falling and fewer.any()) else "recovery"
    return ""
