"""Describes a set of a sweep's treatments by the values that its keys take there."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ibmlake.experiment.design.sweep import Grid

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
