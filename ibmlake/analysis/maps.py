"""Finds where on the map of two swept keys something happens, in terms that a sentence can hold."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmlake.experiment.sweep import Grid
from ibmlake.model.vector import Flags

_ROUGH = 0.6  # the least share of their union that the cells and their region have in common
_BETTER = 0.15  # how much more of it two rectangles must have in common than one
_DECIDES = 0.8  # the least share of the variance that the lower of two keys is to explain
_MOST_EDGES = 48  # that are tried along one key


Rectangle = tuple[tuple[int, int], ...]
"""The first and the last place along each key."""


class Region(NamedTuple):
    """One or two rectangles, or everything `outside` one, that stand for some cells of a map.

    The `fit` is "exact", "rough", or "bounding" if the cells are scattered and the rectangle only
    holds them all.
    """

    rectangles: list[Rectangle]
    outside: bool
    fit: str


def maps(grid: Grid, keys: list[str], starts: list[str]) -> NDArray[np.int64]:
    """The treatments as [map, first key, second key], from the first start and in rising order."""
    found = grid.slices(*starts, *keys)
    first = found.reshape(len(found), -1, *found.shape[-2:])[:, 0]
    across, up = (np.argsort(grid.levels[key]) for key in keys)
    return first[:, across][:, :, up]


def region(cells: Flags) -> Region:
    """The simplest description that fits. Some cells must be chosen, but not all."""
    gains = np.where(cells, 1, -1)
    first, hole = _best_rectangle(gains), _best_rectangle(-gains)
    second = _best_rectangle(np.where(_covered([first], cells), 0, gains))

    def overlap(rectangles: list[Rectangle], outside: bool) -> float:
        named = _covered(rectangles, cells) ^ outside
        return float((named & cells).sum() / (named | cells).sum())

    single = max([([first], False), ([hole], True)], key=lambda shape: overlap(*shape))
    double = [first, second], False
    one, two = overlap(*single), overlap(*double)
    shape, share = (single, one) if one >= _ROUGH and two < one + _BETTER else (double, two)
    if share >= _ROUGH:
        return Region(*shape, "exact" if share == 1 else "rough")
    hull = tuple((int(places.min()), int(places.max())) for places in np.nonzero(cells))
    return Region([hull], False, "bounding")


def _covered(rectangles: list[Rectangle], like: Flags) -> Flags:
    covered = np.zeros_like(like)
    for rectangle in rectangles:
        covered[tuple(slice(first, last + 1) for first, last in rectangle)] = True
    return covered


def _best_rectangle(gains: NDArray[np.int64]) -> Rectangle:
    """The one whose cells add up to the most."""
    sums = np.pad(gains.cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)])
    (left, right), (bottom, top) = (_pairs_of_edges(size) for size in gains.shape)
    strips = sums[right] - sums[left]
    totals = strips[:, top] - strips[:, bottom]
    across, up = np.unravel_index(totals.argmax(), totals.shape)
    return (int(left[across]), int(right[across]) - 1), (int(bottom[up]), int(top[up]) - 1)


def _pairs_of_edges(size: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The widest first, so that of two rectangles that fit equally well the simpler is taken."""
    edges = np.unique(np.linspace(0, size, _MOST_EDGES).round().astype(np.int64))
    first, last = (edges[places] for places in np.triu_indices(len(edges), 1))
    order = np.argsort(first - last, kind="stable")
    return first[order], last[order]


def _thirds(size: int) -> tuple[slice, slice]:
    """The places of the lowest and the highest third of a key's values."""
    count = max(round(size / 3), 1)
    return slice(0, count), slice(size - count, size)


def corners(treatments: NDArray[np.int64], values: pd.Series) -> list[float]:
    """The medians where both keys are low, only the first is high, only the second, and both.

    `treatments` is one map. Low and high are the lowest and the highest third of a key's values.
    """
    across, up = (_thirds(size) for size in treatments.shape)
    blocks = (treatments[x, y].ravel() for y in up for x in across)
    return [float(values.reindex(block).median()) for block in blocks]


def by_the_lower(
    treatments: NDArray[np.int64], values: pd.Series
) -> tuple[float, pd.Series] | None:
    """If the lower of the two keys decides the values, as under Liebig's law: the share of their
    variance that it explains, and their median at each of its places.

    `treatments` is one map, whose keys have the same levels.
    """
    across, up = np.indices(treatments.shape).reshape(2, -1)
    cells = pd.Series(values.reindex(treatments.ravel()).to_numpy())
    if not cells.var() > 0:
        return None
    lower, *single = (
        1 - (cells - cells.groupby(places).transform("mean")).var() / cells.var()
        for places in (np.minimum(across, up), across, up)
    )
    medians = cells.groupby(np.minimum(across, up)).median().dropna()
    return (float(lower), medians) if lower >= max(_DECIDES, *single) else None
