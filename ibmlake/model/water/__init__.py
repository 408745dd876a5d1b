"""Turbidity, and how plants and plankton reach each other through the water."""

import math

from ibmlake.model.declarations import BALANCED, SCRIPT
from ibmlake.model.vector import Conditions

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
    return math.exp(-p.turbidity_rate * dt)


def next_turbidity(rule: int, p: Conditions, turbidity: float, target: float, left: float) -> float:
    """Turbidity one step later, where `left` is the `persistence` of a step.

    The balanced rule takes the exact solution. The others take one Euler step of a day.
    """
    if rule == BALANCED and p.turbidity_rate > 0.0:
        return target * turbidity / (turbidity + (target - turbidity) * left)
    return turbidity + turbidity_change(p, turbidity, target)


def felt_turbidity(rule: int, turbidity: float) -> float:
    """What the plants are given. Fowler-Morrow's script has T where her text has T^4."""
    return math.sqrt(math.sqrt(turbidity)) if rule == SCRIPT else turbidity


def cover(p: Conditions, density: float) -> float:
    """v = m/(h_C + m), by which plants take the plankton's nutrients and hide its prey."""
    return density / (p.half_cover + density)
