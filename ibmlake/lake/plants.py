"""All that a step asks of an engine, which is all that touches single plants.

In Python each function asks the Mesa agents. The compiled engine puts its own twin in the place of
each. A status is one of those below.
"""

from ibmlake.lake.events import Event
from ibmlake.lake.plan import Lake

DONE, BAD_PLANT, NO_TURBIDITY, STOPPED, NO_ROOM, LOG_FULL = range(0, -6, -1)
"""How a phase ends. After the last two it can be begun again. Above 0 it is the water's stepper."""
COLLAPSE, RECOVERY = -1, -2
"""In a lake's log, where an event has its number."""


def count(lake: Lake) -> int:
    """The plants of all species."""
    return lake.engine.count()  # type: ignore[no-any-return]


def begin_step(lake: Lake, step_key: int) -> int:
    """Get ready for the births and arrivals of one step. Returns a status."""
    return lake.engine.begin_step(step_key)  # type: ignore[no-any-return]


def begin_events(lake: Lake, due: int) -> int:
    """Get ready for the first so many events of `work.due`, and any rule. Returns a status."""
    return DONE


def take_parameters(lake: Lake, express_anew: bool) -> int:
    """The parameters have changed. Returns a status."""
    return lake.engine.take_parameters(express_anew)  # type: ignore[no-any-return]


def total_clearing(lake: Lake) -> float:
    return lake.engine.total_clearing()  # type: ignore[no-any-return]


def total_of_sum(lake: Lake, index: int) -> float:
    """One of the lake's sums, over the plants whose model has it."""
    return lake.engine.total_of_sum(index)  # type: ignore[no-any-return]


def add_up_by_cell(lake: Lake) -> int:
    """Add the plants and their sums to their cells' rows of `work.around`. Returns a status."""
    return lake.engine.add_up_by_cell()  # type: ignore[no-any-return]


def decide_fates(lake: Lake, step_key: int) -> int:
    """Let every plant die, breed or live on. Returns a status."""
    return lake.engine.decide_fates(step_key)  # type: ignore[no-any-return]


def add_founders(lake: Lake, species: int, number: int, source: int, draws: int) -> int:
    """Their keys come from `source`, and their traits and cells from `draws`. Returns a status."""
    return lake.engine.add_founders(species, number, source, draws)  # type: ignore[no-any-return]


def remove(lake: Lake, species: int, share: float, key: int) -> None:
    """Take each plant of the species with this chance, by its draw for this key."""
    lake.engine.remove(species, share, key)


def count_of(lake: Lake, species: int) -> int:
    return lake.engine.count_of(species)  # type: ignore[no-any-return]


def take_census(lake: Lake) -> None:
    """Bring `lake.census` up to date."""
    lake.engine.take_census()


def run_reporters(lake: Lake, out: list[float]) -> None:
    """Fill in the variables of a user's own subclass."""
    lake.engine.run_reporters(out)


def log(lake: Lake, what: int) -> None:
    """Note a collapse, a recovery, or the number of an event that was not timed."""
    lake.engine.log(what)


def show_event(lake: Lake, event: Event) -> None:
    """Let a view of the lake know that an event has just happened."""
    lake.engine.show_event(event)
