"""What the runner asks of an engine."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import SimulationError
from ibmlake.model.vector import Floats
from ibmlake.model.water import NOT_POSITIVE

Stop = NDArray[np.bool_]
"""One flag. Another thread sets it to end a run early."""

PARENT, SECOND_PARENT, BORN, DIED, VALUES = range(5)
"""Columns of a life table, whose row is a plant's id. Times are in steps, "none" is NaN, and
the value of each trait follows at VALUES plus its role."""


class StoppedError(Exception):
    """The flag was set."""


class Runs(NamedTuple):
    series: Floats  # [replicate, recorded time, variable]
    emptied: Floats  # the step since which each lake has had no plant, or NaN
    deaths: int
    capped: int  # deaths whose chance had been capped at 1


class Engine(Protocol):
    """Runs the replicates of one treatment."""

    def run(self, replicates: range) -> Runs: ...

    def life_table(self, replicate: int) -> Floats: ...


def turbidity_error(time: float) -> SimulationError:
    return SimulationError(f"After time {time:g}, {NOT_POSITIVE}.")
