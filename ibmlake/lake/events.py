"""Events: which are due, and the jump that each makes. Both engines and the theory use these.

At the end of a step come first the timed events, then the random ones, and then the rules.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from ibmlake.lake.curves import Curve
from ibmlake.lake.variables import ALL
from ibmlake.model import weather
from ibmlake.numerics.jit.packing import Floats, Integers

TIMED, RANDOM, RULE = range(3)


@dataclass(frozen=True)
class Event:
    """Its actions apply in this order: levels, factors, amounts, remove, plant."""

    number: int  # in the order of the experiment, which sets its draws apart
    trigger: int
    once: bool = False
    rate: float = 0.0  # of a random event, per day
    drawn_rate: float = 0.0  # the same, unless a risk is estimated by `model.tilting`
    variable: int = 0  # the column that a rule watches, and when its condition holds
    above: float = -math.inf
    below: float = math.inf
    wait: float = math.inf  # the steps after which a rule acts again, while that holds
    drivers: tuple[int, ...] = ()  # to which it gives the `levels`
    levels: tuple[float, ...] = ()
    factors: tuple[float, ...] = ()  # for the turbidity and each state of the water
    amounts: tuple[float, ...] = ()
    species: int = ALL  # which it removes or plants
    remove: float = 0.0
    plant: int = 0


@dataclass(frozen=True)
class Noise:
    """In the terms of `model.weather`."""

    number: int
    sd: float
    memory: float


@dataclass(frozen=True, eq=False)
class Driver:
    """A parameter that changes in the run, by forcing, by events or by noise."""

    name: str  # for messages, and to know it again under another description
    places: tuple[int, ...]  # in the vector of parameters; a shared one has one for each species
    forcing: Curve | None = None
    noise: Noise | None = None


@dataclass(frozen=True, eq=False)
class Schedule:
    """`times` are those at which timed events fall, in order, with their `steps` and `numbers`."""

    events: tuple[Event, ...]
    times: Floats
    steps: Integers
    numbers: Integers
    random: tuple[int, ...]  # the numbers of the random events
    rules: tuple[int, ...]
    dt: float


@dataclass
class Past:
    """What one event has done to one lake."""

    times: int = 0
    last: int = 0  # the step at which it last happened
    held: bool = False  # whether a rule's condition held at the last check


@dataclass
class Progress:
    """How far one lake has come through its schedule."""

    next_timed: int = 0
    past: list[Past] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)  # of each driver, or NaN for its forcing


# What is due. The first two write the events' numbers into `due`, and return how many they are.


def list_timed_and_random(
    schedule: Schedule, progress: Progress, key: int, step: int, due: Any
) -> int:
    """Those of the lake with this key. Asking twice gives the same."""
    count = 0
    while progress.next_timed < len(schedule.steps) and schedule.steps[progress.next_timed] < step:
        progress.next_timed += 1
    for place in range(progress.next_timed, len(schedule.steps)):
        if schedule.steps[place] != step:
            break
        due[count] = schedule.numbers[place]
        count += 1
    for place in range(len(schedule.random)):
        for _ in range(min(random_count(schedule, place, key, step), len(due) - count)):
            due[count] = schedule.random[place]
            count += 1
    return count


def list_rules(schedule: Schedule, progress: Progress, step: int, seen: Any, due: Any) -> int:
    """Check each rule against the variables that are `seen` after the other events."""
    count = 0
    for place in range(len(schedule.rules)):
        rule = schedule.events[schedule.rules[place]]
        past, is_met = progress.past[rule.number], holds(rule, seen[rule.variable])
        if acts(rule, is_met, past.held, step - past.last):
            due[count] = rule.number
            count += 1
        past.held = is_met
    return count


def make_rules_ready(schedule: Schedule, progress: Progress, seen: Any) -> None:
    """Check again after an action: a rule whose condition is now false is ready to act anew."""
    for place in range(len(schedule.rules)):
        rule = schedule.events[schedule.rules[place]]
        if not holds(rule, seen[rule.variable]):
            progress.past[rule.number].held = False


def random_count(schedule: Schedule, place: int, key: int, step: int) -> int:
    """How often the random event at this place falls into the step that has led to `step`."""
    rate = schedule.events[schedule.random[place]].drawn_rate
    return weather.event_count(weather.event_key(key, place), rate, step, schedule.dt)


def holds(rule: Event, value: Any) -> Any:
    """Never for a value that is missing. This and `acts` also take arrays."""
    return (rule.above < value) & (value < rule.below)


def acts(rule: Event, is_met: Any, held: Any, waited: Any) -> Any:
    """A rule acts when its condition becomes true, and again once it has waited long enough."""
    return is_met & ((held == 0) | (waited >= rule.wait))


def is_spent(event: Event, progress: Progress) -> bool:
    return event.once != 0 and progress.past[event.number].times > 0


# The jump


def happen(event: Event, progress: Progress, step: int) -> None:
    """Note that the event happens, and give the drivers the levels that it sets."""
    past = progress.past[event.number]
    past.times, past.last = past.times + 1, step
    for place in range(len(event.drivers)):
        progress.levels[event.drivers[place]] = event.levels[place]


def changed_water(event: Event, index: int, value: Any) -> Any:
    """The turbidity (index 0), or the state of the water after it, once the event has acted."""
    return value * event.factors[index] + event.amounts[index]


def removed(event: Event, species: int) -> float:
    """The chance that a plant of this species is removed."""
    return event.remove if event.species == ALL or event.species == species else 0.0


def planted(event: Event, species: int) -> int:
    return event.plant if species == max(event.species, 0) else 0
