"""What the runner asks of an engine."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import SimulationError
from ibmlake.experiment import limits
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.regime import HISTORY
from ibmlake.model.vector import Floats, Integers
from ibmlake.model.water import NOT_POSITIVE

Stop = NDArray[np.bool_]
"""One flag. Another thread sets it to end a run early."""

PARENT, SECOND_PARENT, BORN, DIED, SPECIES, ZONE, VALUES = range(7)
"""Columns of a life table, whose row is a plant's id. Times are in steps, "none" is NaN, and
the values of the treatment's traits follow from VALUES on."""

TALLY = np.dtype(
    [
        *((name, np.int64) for name in ("step", "count", "deaths", "capped")),
        *((name, np.float64) for name in HISTORY),
        ("log_weight", np.float64),  # 0, unless the treatment is tilted
    ]
)
"""Where a lake stands: its steps, plants, deaths, capped chances, and its `regime.History`."""

Keys = Sequence[int | None] | None
Lakes = TypeVar("Lakes")


COLLAPSE, RECOVERY = -1, -2
"""In a diary, where an event has its number."""
_ALWAYS_ALLOWED = 1_000_000  # plants in a lake, however small its capacity


class StoppedError(Exception):
    """The flag was set."""


def check_stop(stop: Stop) -> None:
    if stop[0]:
        raise StoppedError


class Runs(NamedTuple):
    series: Floats  # [lake, recorded time, variable]
    tallies: NDArray[np.void]  # a TALLY for each lake
    diary: Integers  # rows of lake, step and what happened, without the timed events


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


def records_outputs(treatment: Treatment) -> bool:
    """Whether the engine works out the plankton's outputs. It is quicker to fill them in later."""
    return bool(treatment.surprises) or treatment.collapse.variable in treatment.outputs


def most_plants(treatment: Treatment) -> int:
    """The population beyond which a lake is taken to grow without bound."""
    return int(min(max(100 * treatment.expected_peak, _ALWAYS_ALLOWED), limits.PLANTS))


def growth_error(treatment: Treatment) -> SimulationError:
    plants, capacity = most_plants(treatment), treatment.highest("macrophytes.capacity")
    return SimulationError(
        f"The population passed {plants:,} plants, where the capacity is {capacity:,.6g}. Do the "
        "rates have crowding? Let births fall or deaths rise with lake.density. If the lake is "
        "meant to hold so many, raise macrophytes.capacity."
    )


def turbidity_error(time: float) -> SimulationError:
    return SimulationError(f"After time {time:g}, {NOT_POSITIVE}.")


def clearing_error(time: float) -> SimulationError:
    return SimulationError(
        f"After time {time:g}, the plants' clearing adds up to less than 0. Make it 0 or more."
    )
