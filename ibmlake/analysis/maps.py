"""Finds where on the map of two swept keys something happens, in terms that a sentence can hold."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmlake.experiment.sweep import Grid
from ibmlake.model.vector import Flags

_ROUGH = 0.6  # the least share of their union that a region and its rectangle must have in common
_MOST_EDGES = 48  # that are tried along one key


class Region(NamedTuple):
    """A rectangle of the map, or everything `outside` it, that stands for some of the cells.

    `spans` has the first and the last place along each key. The `fit` is "exact", "rough", or
    "bounding" if the cells are scattered and the rectangle only holds them all.
    """

    spans: tuple[tuple[int, int], ...]
    outside: bool
    fit: str


def maps(grid: Grid, keys: list[str], starts: list[str]) -> NDArray[np.int64]:
    """The treatments as [map, first key, second key], from the first start and in rising order."""
    found = grid.slices(*starts, *keys)
    first = found.reshape(len(found), -1, *found.shape[-2:])[:, 0]
    across, up = (np.argsort(grid.levels[key]) for key in keys)
    return first[:, across][:, :, up]


def region(cells: Flags) -> Region:
    """For a map of which some cells, but not all, are chosen."""
    (inner, wrong_inner), (outer, wrong_outer) = _best_rectangle(cells), _best_rectangle(~cells)
    spans, outside = (outer, True) if wrong_outer < wrong_inner else (inner, False)
    named = np.zeros_like(cells)
    named[tuple(slice(first, last + 1) for first, last in spans)] = True
    named ^= outside
    if (named == cells).all():
        return Region(spans, outside, "exact")
    if (named & cells).sum() >= _ROUGH * (named | cells).sum():
        return Region(spans, outside, "rough")
    hull = tuple((int(places.min()), int(places.max())) for places in np.nonzero(cells))
    return Region(hull, False, "bounding")


def _best_rectangle(cells: Flags) -> tuple[tuple[tuple[int, int], ...], int]:
    """The one that leaves the fewest cells on the wrong side, and their number."""
    gains = np.pad(np.where(cells, 1, -1).cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)])
    (left, right), (bottom, top) = (_pairs_of_edges(size) for size in cells.shape)
    strips = gains[right] - gains[left]
    totals = strips[:, top] - strips[:, bottom]
    across, up = np.unravel_index(totals.argmax(), totals.shape)
    spans = (int(left[across]), int(right[across]) - 1), (int(bottom[up]), int(top[up]) - 1)
    return spans, int(cells.sum() - totals.max())


def _pairs_of_edges(size: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The widest first, so that of two rectangles that fit equally well the simpler is taken."""
    edges = np.unique(np.linspace(0, size, _MOST_EDGES).round().astype(np.int64))
    first, last = (edges[places] for places in np.triu_indices(len(edges), 1))
    order = np.argsort(first - last, kind="stable")
    return first[order], last[order]


def thirds(size: int) -> tuple[slice, slice]:
    """The places of the lowest and the highest third of a key's values."""
    count = max(round(size / 3), 1)
    return slice(0, count), slice(size - count, size)


def corners(treatments: NDArray[np.int64], values: pd.Series) -> list[float]:
    """The medians where both keys are low, only the first is high, only the second, and both.

    They are taken over all the maps. Low and high are a key's `thirds`.
    """
    across, up = (thirds(size) for size in treatments.shape[1:])
    blocks = (treatments[:, x, y].ravel() for y in up for x in across)
    return [float(values.reindex(block).median()) for block in blocks]
