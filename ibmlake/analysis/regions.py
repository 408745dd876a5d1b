"""Describes a set of a sweep's treatments by the values that its keys take there."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.experiment.sweep import Grid

Block = dict[str, list[int]]
"""Every combination of some values of each key, which are given by their places in its list."""


def blocks(grid: Grid, treatments: Iterable[int]) -> list[Block]:
    """Blocks that together are just these treatments, and are long along the main key."""
    if not grid.keys:
        return [{}]
    places = np.transpose(np.unravel_index(list(treatments), grid.shape)).tolist()
    found: list[tuple[tuple[int, ...], ...]] = [tuple((place,) for place in row) for row in places]
    for key in dict.fromkeys([grid.main_key, *reversed(grid.keys)]):
        axis = grid.keys.index(key)
        merged: dict[Any, list[int]] = {}
        for block in found:
            merged.setdefault((block[:axis], block[axis + 1 :]), []).extend(block[axis])
        found = [(*left, tuple(sorted(row)), *right) for (left, right), row in merged.items()]
    return [dict(zip(grid.keys, map(list, block), strict=True)) for block in found]


def hull(grid: Grid, treatments: Iterable[int]) -> Block:
    """The smallest block that holds them all."""
    places = np.unravel_index(list(treatments), grid.shape)
    return {key: np.unique(row).tolist() for key, row in zip(grid.keys, places, strict=True)}


def first_along(grid: Grid, key: str, treatments: Iterable[int]) -> pd.Series:
    """The lowest value of a key among them, in each line along it, by the treatment that has it."""
    lines = grid.slices(key)[:, np.argsort(grid.levels[key])]
    inside = np.isin(lines, list(treatments))
    first = lines[np.arange(len(lines)), inside.argmax(axis=1)][inside.any(axis=1)]
    return pd.Series(grid.column(key)[first], first, dtype=float)


def lines_of(grid: Grid, key: str, values: pd.Series, hidden: list[str]) -> pd.DataFrame:
    """The treatments' `values`, with a row for each combination of the keys but `hidden` ones.

    The columns are the places of one key's levels, in rising order if it is numeric.
    """
    places = dict(zip(grid.keys, np.unravel_index(values.index, grid.shape), strict=True))
    rows = [places[other] for other in grid.keys if other not in (key, *hidden)]
    table = values.groupby([np.zeros(len(values)), *rows, places[key]]).min().unstack()
    order = np.argsort(grid.levels[key]) if key in grid.numeric else sorted(table)
    return table.reindex(columns=order)
