"""The lake in cross-section, from the shore on the left to its deepest zone on the right."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ibmlake.model.vector import Floats, Integers

WATER, SEDIMENT = "#dff1f9", "#d9cbb3"


def basin(
    axes: Axes, depths: Sequence[float], shares: Floats, deepest: float, water: Any = WATER
) -> None:
    """Draw the lake's bed, with each zone as a step that is as wide as its share of the area."""
    edges, bottom = 100 * np.append(0, np.cumsum(shares)), 1.12 * deepest
    axes.stairs(depths, edges, baseline=0, fill=True, color=water, zorder=0)
    axes.stairs(depths, edges, baseline=bottom, fill=True, color=SEDIMENT, zorder=0)
    axes.set(xlim=(0, 100), ylim=(bottom, 0), xlabel="Share of the area (%)")


def stems(
    axes: Axes,
    depths: Sequence[float],
    shares: Floats,
    zones: Integers,
    across: Floats,
    heights: Floats,
    **style: Any,
) -> LineCollection:
    """Plants that stand `across` (0 to 1) their zones. None reaches the surface."""
    x = 100 * (np.cumsum(shares)[zones] - (1 - across) * shares[zones])
    foot = np.asarray(depths)[zones]
    top = foot - heights * np.minimum(0.16 * axes.get_ylim()[0], 0.8 * foot)
    lines = LineCollection(list(np.array([[x, foot], [x, top]]).transpose(2, 0, 1)), **style)
    axes.add_collection(lines, autolim=False)
    return lines
