"""The cells of the bed: where a plant lands, and what it finds around it.

A flat lake is one cell at 1 m. Plants compete within their cell, and zones only group the cells
for recording. `around` is a table with a row for each cell.
"""

from dataclasses import dataclass
from typing import Any

from ibmlake.model import chance
from ibmlake.model.chance import derive, uniform
from ibmlake.numerics.jit.machine import Row, Table

DENSITY, TURBIDITY, DEPTH, LIGHT_DEPTH, SUMS = range(5)
"""Columns of `around`. The water's states follow the plants' sums."""
FEATURES = ("density", "turbidity", "depth", "light_depth")


@dataclass(frozen=True)
class Space:
    depths: tuple[float, ...] = (1.0,)  # m
    shares: tuple[float, ...] = (1.0,)  # of the area, adding up to 1
    zone_of: tuple[int, ...] = (0,)  # each cell's zone
    zones: int = 1


def landing(space: Space, key: int) -> int:
    """The cell of a founder, a newcomer or a dispersed offspring, drawn by the shares."""
    cell = 0
    if len(space.shares) > 1:
        left = uniform(derive(key, chance.ZONE)) - space.shares[0]
        while left >= 0.0 and cell + 1 < len(space.shares):
            cell += 1
            left -= space.shares[cell]
    return cell


def birthplace(space: Space, dispersal: float, key: int, parents_cell: int) -> int:
    """The cell of one offspring. `disperse` does the same for endlessly many."""
    if len(space.shares) > 1 and uniform(derive(key, chance.DISPERSAL)) < dispersal:
        return landing(space, key)
    return parents_cell


def disperse(space: Any, dispersal: float, offspring: Table, landing: Row, types: int) -> None:
    """Move amounts of `offspring`, as [cell][type], from where they were born to where they land.

    `landing` comes with the newcomers of each type, which land as dispersed offspring do.
    """
    cells = len(space.shares)
    away = dispersal if cells > 1 else 0.0
    for cell in range(cells):
        for each in range(types):
            landing[each] += away * offspring[cell][each]
    for cell in range(cells):
        share = space.shares[cell]
        for each in range(types):
            offspring[cell][each] = (1.0 - away) * offspring[cell][each] + share * landing[each]


def set_depths(space: Any, exponent: float, around: Table) -> None:
    for cell in range(len(space.depths)):
        depth = around[cell][DEPTH] = space.depths[cell]
        around[cell][LIGHT_DEPTH] = depth if depth == 1.0 or exponent == 1.0 else depth**exponent


def set_crowding(space: Any, capacity: float, sums: int, around: Table) -> None:
    """Turn each cell's count and totals into shares of its own capacity."""
    for cell in range(len(space.shares)):
        own = capacity * space.shares[cell]
        around[cell][DENSITY] /= own
        for column in range(SUMS, SUMS + sums):
            around[cell][column] /= own


def set_water(sizes: Any, turbidity: float, states: Row, around: Table) -> None:
    """The water is mixed, so it is the same in every cell."""
    for cell in range(sizes.cells):
        around[cell][TURBIDITY] = turbidity
        for state in range(sizes.states):
            around[cell][SUMS + sizes.sums + state] = states[state]
