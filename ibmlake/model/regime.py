"""Watches a lake for collapse, recovery and the loss of its last plant.

A lake is looked at after each step, again before the rules act, and once more after them. So no
planting can hide a collapse. It is judged by a value whose sign is such that lower is worse.
"""

import math
from dataclasses import dataclass, fields
from typing import Any


@dataclass
class History:
    """Times are in steps, and NaN for what has not happened.

    A lake that starts below the lower threshold must recover before it can collapse, and any other
    must collapse before it can recover.
    """

    emptied: float = math.nan  # since when it has had no plant
    collapse: float = math.nan  # the first
    recovery: float = math.nan  # the first
    starts_turbid: float = 0.0
    turbid: float = 0.0  # whether it is now
    collapses: float = 0.0
    turbid_steps: float = 0.0
    plant_steps: float = 0.0  # the population, added up over the steps
    lowest: float = math.inf  # the value at any look
    latest: float = math.inf  # the value at the last look
    current: float = math.nan  # the value now, also in a month in which it is not looked at


HISTORY = tuple(field.name for field in fields(History))


def look(history: Any, step: float, value: float, lower: float, upper: float) -> None:
    """Judge the lake by this value. A missing one, such as the trait of no plants, is no news."""
    if math.isnan(value):
        return
    history.lowest, history.latest = min(history.lowest, value), value
    if history.turbid:
        if value > upper:
            history.turbid = 0.0
            if math.isnan(history.recovery):
                history.recovery = step
    elif value < lower:
        history.turbid = 1.0
        if step == 0:
            history.starts_turbid = 1.0
        else:
            history.collapses += 1
            if math.isnan(history.collapse):
                history.collapse = step


def note_if_empty(history: Any, step: int, population: float) -> None:
    if population:
        history.emptied = math.nan
    elif math.isnan(history.emptied):
        history.emptied = step


def add_step(history: Any, population: float) -> None:
    """Count one step that the lake takes with this population."""
    history.turbid_steps += history.turbid
    history.plant_steps += population
