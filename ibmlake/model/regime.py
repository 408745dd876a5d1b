"""Watches a lake at every step for collapse, recovery and the loss of its last plant."""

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
    lowest: float = math.inf  # density N/K


HISTORY = tuple(field.name for field in fields(History))


def watch(
    history: Any, step: int, population: float, capacity: float, lower: float, upper: float
) -> None:
    """Bring the history up to this step. The thresholds are shares of the capacity."""
    history.turbid_steps += history.turbid
    history.lowest = min(history.lowest, population / capacity)
    if history.turbid:
        if population > upper * capacity:
            history.turbid = 0.0
            if math.isnan(history.recovery):
                history.recovery = step
    elif population < lower * capacity:
        history.turbid = 1.0
        if step == 0:
            history.starts_turbid = 1.0
        else:
            history.collapses += 1
            if math.isnan(history.collapse):
                history.collapse = step
    if population:
        history.emptied = math.nan
    elif math.isnan(history.emptied):
        history.emptied = step
