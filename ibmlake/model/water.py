"""Turbidity, and how plants and plankton reach each other through the water."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmlake.model.declarations import BALANCED
from ibmlake.model.vector import PLANKTON_START, Conditions, Floats

NOT_POSITIVE = (
    "turbidity fell to zero or below, because the whole-day step of the printed and script rules "
    'overshoots. Lower turbidity.rate or turbidity.initial, or use the rule "balanced"'
)


def turbidity_target(p: Conditions, density: float, algae: float) -> float:
    """T* = T0 h_M/(h_M + m) + shading by algae. Here m counts each plant by its `clearing`."""
    cleared = p.background * p.half_saturation / (p.half_saturation + density)
    return cleared + p.algal_shading * algae


def turbidity_change(p: Conditions, turbidity: float, target: float) -> float:
    """dT/dt = r_T T (1 - T/T*)."""
    return p.turbidity_rate * turbidity * (1.0 - turbidity / target)


def persistence(p: Conditions, dt: float) -> float:
    """exp(-r_T dt): the share of the distance from 1/T to 1/T* that is left after a step."""
    return float(np.exp(-p.turbidity_rate * dt))


def next_turbidity(rule: int, p: Conditions, turbidity: float, target: float, left: float) -> float:
    """Turbidity one step later, where `left` is the `persistence` of a step.

    The balanced rule takes the exact solution. The others take one Euler step of a day.
    """
    if rule == BALANCED and p.turbidity_rate > 0.0:
        return target * turbidity / (turbidity + (target - turbidity) * left)
    return turbidity + turbidity_change(p, turbidity, target)


class Links(NamedTuple):
    """Positions of a plankton model's algae among its states, and of its coupled parameters."""

    algae: NDArray[np.int64]
    nutrients: NDArray[np.int64]
    refuges: NDArray[np.int64]


def algae(links: Links, plankton: Floats) -> float:
    total = 0.0
    for state in links.algae:
        total += plankton[state]
    return total


def shelter(links: Links, p: Conditions, density: float, vector: Floats, out: Floats) -> None:
    """Fill `out` with the plankton's parameters where plants take nutrients and hide prey."""
    cover = density / (p.half_cover + density)
    for index in range(len(out)):
        out[index] = vector[PLANKTON_START + index]
    for index in links.nutrients:
        out[index] *= 1.0 - p.nutrient_uptake * cover
    for index in links.refuges:
        out[index] *= 1.0 - p.refuge * cover
