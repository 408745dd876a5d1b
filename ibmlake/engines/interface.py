"""What the runner asks of an engine."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import SimulationError
from ibmlake.lake import water_step
from ibmlake.lake.description import Description
from ibmlake.lake.kernels.water import Module
from ibmlake.lake.plants import BAD_PLANT
from ibmlake.lake.snapshot import Snapshot
from ibmlake.lake.state import Tally
from ibmlake.model.vector import PLACES
from ibmlake.numerics.jit import packing
from ibmlake.numerics.jit.packing import Floats, Integers

Stop = NDArray[np.bool_]
"""One flag. Another thread sets it to end a run early."""

PARENT, SECOND_PARENT, BORN, DIED, SPECIES, ZONE, VALUES = range(7)
"""Columns of a life table, whose row is a plant's id. Times are in steps, "none" is NaN, and
the values of the lake's traits follow from VALUES on."""

TALLY = packing.dtype(Tally)

Keys = Sequence[int | None] | None
Lakes = TypeVar("Lakes")


_ALWAYS_ALLOWED = 1_000_000  # plants in a lake, however small its capacity
_NEVER_ALLOWED = 800_000_000


class StoppedError(Exception):
    """The flag was set."""


def check_stop(stop: Stop) -> None:
    if stop[0]:
        raise StoppedError


class Runs(NamedTuple):
    series: Floats  # [lake, recorded time, variable]
    tallies: NDArray[np.void]  # a TALLY for each lake
    event_log: Integers  # rows of lake, step and what happened, without the timed events


class Engine(Protocol[Lakes]):
    """Runs the replicates of one treatment. `Lakes` is the engine's own state of some lakes."""

    def run(self, replicates: range) -> Runs:
        """From start to end, without keeping the states."""

    def life_table(self, replicate: int) -> Floats: ...

    def start(self, replicates: range) -> Lakes:
        """The lakes at time 0, before they have been recorded."""

    def advance(self, lakes: Lakes, until: int | None = None, below: float = -math.inf) -> Runs:
        """Take each lake to the step `until`, by default the last, or until it has been `below`.

        That is when the `lowest` of its history lies below this. The series hold what was recorded
        on the way, and are missing elsewhere.
        """

    def look(self, lakes: Lakes, step: int) -> Floats:
        """Take the lakes to any later step, and give their variables there as [lake, variable].

        After that they no longer keep to the recorded times.
        """

    def show(self, lakes: Lakes) -> Floats:
        """The variables of advanced lakes as they stand, and then the factors of their noises."""

    def copy(self, lakes: Lakes, chosen: Sequence[int], keys: Keys = None) -> Lakes:
        """Copies of the chosen lakes. One without a key goes on as its original would.

        Each of the others has a future of its own, which follows from its original and its key, a
        whole number below 2^47.
        """

    def replace(
        self, lakes: Lakes, places: Integers, chosen: Integers, keys: Sequence[int]
    ) -> None:
        """Put such copies in the places of other lakes, which is cheaper than copying them all."""

    def hand_out(self, lakes: Lakes) -> list[Snapshot]:
        """Each lake as it stands, after the events of its time."""

    def take_in(self, snapshots: Sequence[Snapshot]) -> Lakes:
        """Lakes that any engine has handed out, to go on under this engine's description."""


def most_plants(lake: Description) -> int:
    """The population beyond which a lake is taken to grow without bound."""
    return int(min(max(100 * lake.expected_peak, _ALWAYS_ALLOWED), _NEVER_ALLOWED))


def growth_error(lake: Description) -> SimulationError:
    return SimulationError(
        f"The population passed {most_plants(lake):,} plants, where the capacity is "
        f"{lake.highest[PLACES.capacity]:,.6g}. Do the rates have crowding? Let births fall or "
        "deaths rise with lake.density. If the lake is meant to hold so many, raise the capacity."
    )


def step_error(
    lake: Description,
    module: Module,
    status: int,
    step: int,
    water: list[float],
    given: list[float],
) -> SimulationError:
    """What to say of a step that ended in this status, if no single plant is at fault."""
    time = step * lake.clock.dt
    if status == BAD_PLANT:
        return SimulationError(
            f"After time {time:g}, the plants' clearing adds up to less than 0. Make it 0 or more."
        )
    return water_step.fault(module, water, given, lake.clock.dt, time, status)
