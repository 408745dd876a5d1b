"""The zones of the bed: where a plant lands, and what it finds around it.

A lake without a bed is one zone at 1 m. `around` is a table with a row for each zone.
"""

from typing import Any

from ibmlake.model import chance
from ibmlake.model.chance import derive, uniform
from ibmlake.model.vector import conditions, depth_of, share_of
from ibmlake.numerics.machine import Row, Table

DENSITY, TURBIDITY, DEPTH, LIGHT_DEPTH, SUMS = range(5)
"""Columns of `around`. The plankton's states follow the plant model's sums."""
FEATURES = ("density", "turbidity", "depth", "light_depth")


def landing(layout: Any, values: Row, key: int) -> int:
    """The zone of a founder, a newcomer or a dispersed offspring, drawn by the shares."""
    zone = 0
    if layout.zones > 1:
        left = uniform(derive(key, chance.ZONE)) - share_of(layout, values, 0)
        while left >= 0.0 and zone + 1 < layout.zones:
            zone += 1
            left -= share_of(layout, values, zone)
    return zone


def birthplace(layout: Any, values: Row, key: int, parents_zone: int) -> int:
    if layout.zones > 1 and uniform(derive(key, chance.DISPERSAL)) < conditions(values).dispersal:
        return landing(layout, values, key)
    return parents_zone


def set_depths(layout: Any, values: Row, around: Table) -> None:
    exponent = conditions(values).exponent
    for zone in range(layout.zones):
        depth = depth_of(layout, values, zone)
        around[zone][DEPTH] = depth
        around[zone][LIGHT_DEPTH] = depth if depth == 1.0 or exponent == 1.0 else depth**exponent


def set_crowding(layout: Any, values: Row, around: Table) -> None:
    """Turn each zone's count and totals into shares of its own capacity."""
    for zone in range(layout.zones):
        capacity = conditions(values).capacity * share_of(layout, values, zone)
        around[zone][DENSITY] /= capacity
        for column in range(SUMS, SUMS + layout.sums):
            around[zone][column] /= capacity


def set_water(layout: Any, around: Table, turbidity: float, plankton: Row) -> None:
    """The water is mixed, so it is the same in every zone."""
    for zone in range(layout.zones):
        around[zone][TURBIDITY] = turbidity
        for state in range(layout.states):
            around[zone][SUMS + layout.sums + state] = plankton[state]
