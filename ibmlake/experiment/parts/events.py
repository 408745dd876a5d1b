"""Things that happen to a lake at one moment: on a schedule, at random, or under a condition."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.keys import DAYS_IN_A_YEAR, YEAR, Period
from ibmlake.experiment.keys.dotted import below
from ibmlake.experiment.parts import calendar
from ibmlake.lake import events
from ibmlake.lake.events import Driver
from ibmlake.model import tilting
from ibmlake.model.parameter import FLAG, TEXT, WHOLE, Form, Parameter
from ibmlake.model.vector import Floats

if TYPE_CHECKING:
    from ibmlake.experiment.treatment import Treatment

_NAME = Form("some text in quotes", Annotated[str, Field(strict=True, pattern=r"\S")])


class Addition(Parameter):
    """An amount that an event adds to a state, which must not become negative."""

    def check(self, value: Any, key: str | None = None) -> Any:
        if isinstance(value, int | float) and value < 0:
            raise InputError(
                f"{key} = {value:g} is not possible, because an event cannot subtract. To lower "
                "a state, use multiply, as in multiply = { turbidity = 0.5 }."
            )
        return super().check(value, key)


TRIGGERS = ("time", "rate", "when")
ACTIONS = ("set", "multiply", "add", "remove", "plant")

# fmt: off
OPTIONS = {
    "name": Parameter("name", None, form=_NAME, meaning="what answers and figures call it"),
    "time": Parameter("time", None, unit="d", meaning="when it happens"),
    "every": Period("every", None, unit="d", above=0,
                    meaning="time until it happens again; for a rule, while its condition holds"),
    "rate": Parameter("rate", None, unit="1/d", meaning="how often it happens, at random times"),
    "when.variable": Parameter("when.variable", None, form=TEXT,
                               meaning="the recorded variable that sets it off"),
    "when.above": Parameter("when.above", None, at_least=None, meaning="by coming above this"),
    "when.below": Parameter("when.below", None, at_least=None, meaning="by coming below this"),
    "once": Parameter("once", False, form=FLAG,
                      meaning="with `when` or `rate`: only the first time counts"),
    "plant": Parameter("plant", 0, form=WHOLE, meaning="new founders"),
    "remove": Parameter("remove", 0.0, at_most=1, meaning="each plant's chance of being removed"),
    "species": Parameter("species", None, form=TEXT,
                         meaning="the species to plant or remove; all are removed if not set"),
}
# fmt: on
_ON_THE_WATER = {
    "multiply": Parameter("multiply", None, meaning="factor by which a state is multiplied"),
    "add": Addition("add", None, meaning="amount added to a state"),
}
TABLES = ("set", *_ON_THE_WATER, "when")


def declaration(key: str, part: str, target: str | None, states: Sequence[str]) -> Parameter:
    """What the key `events.N.part.target` may be, unless it sets a key of the model."""
    if part in _ON_THE_WATER and target:
        known = ["turbidity", *states]
        if target not in known:
            raise InputError(f"{key}: there is no state '{target}'. {suggest(target, known)}")
        if (part, target) == ("multiply", "turbidity"):  # From 0 it could never rise again.
            return replace(_ON_THE_WATER[part], above=0)
        return _ON_THE_WATER[part]
    if part in TABLES and not target:
        example = 'variable = "turbidity", above = 4' if part == "when" else '"name" = 0.1'
        raise InputError(f"{key} must be a table, such as {part} = {{ {example} }}.")
    option = "once" if (part, target) == ("when", "once") else key.split(".", 2)[2]
    if option not in OPTIONS:
        offer = suggest(option, [*OPTIONS, "set", *_ON_THE_WATER])
        raise InputError(f"There is no key '{key}'. {offer}")
    return replace(OPTIONS[option], constant=True)


class Condition(NamedTuple):
    variable: str
    above: float = -math.inf
    below: float = math.inf


@dataclass(frozen=True)
class Event:
    """Its actions apply in the order of `ACTIONS`. One of the `TRIGGERS` says when."""

    number: int
    trigger: str
    set: Mapping[str, float]
    multiply: Mapping[str, float]
    add: Mapping[str, float]
    remove: float
    plant: int
    species: str | None  # which it removes or plants
    time: float
    every: float | None  # in days, also if it is `yearly`
    rate: float
    when: Condition
    once: bool
    name: str | None = None
    yearly: bool = False  # whether it keeps its date through leap years

    def times_within(self, days: float) -> float:
        """About how often it can happen within so many days, and at least once."""
        if self.once:
            return 1.0
        return max(days / self.every if self.every else days * self.rate, 1.0)


def events_of(settings: Mapping[str, Any]) -> list[Event]:
    """The events as the file lists them."""
    tables: dict[int, dict[str, Any]] = {}
    for key, value in below(settings, "events").items():
        number, _, name = key.partition(".")
        tables.setdefault(int(number), {})[name] = value
    return [_event(number, tables[number]) for number in sorted(tables)]


def schedule(
    events: list[Event], duration: float, tidy: Callable[[Floats], Floats], start: date | None
) -> list[Event]:
    """Each time at which one of the timed events falls within the run, in order."""

    def times(event: Event) -> Iterator[float]:
        yield event.time
        if event.every and event.number in repeats:
            counts = np.arange(1, repeats[event.number] + 1)
            if event.yearly:
                yield from tidy(calendar.years_later(start, event.time, counts)).tolist()
            else:
                yield from tidy(event.time + event.every * counts).tolist()

    timed = [event for event in events if event.trigger == "time"]
    repeats = {
        e.number: (duration - e.time) / e.every for e in timed if e.every and e.time < duration
    }
    for number, count in repeats.items():
        limits.require(
            count, limits.REPEATS, "repeats of one event", f"Raise events.{number}.every."
        )
    remedy = "Repeat them less often, or give a forcing in their place."
    limits.require(sum(repeats.values()), limits.TIMED_EVENTS, "repeats of all events", remedy)
    due = (replace(event, time=t) for event in timed for t in times(event) if t <= duration)
    return sorted(due, key=lambda event: event.time)


def _event(number: int, given: Mapping[str, Any]) -> Event:
    name, parts = f"events.{number}", {key.partition(".")[0] for key in given}
    triggers, when = [trigger for trigger in TRIGGERS if trigger in parts], below(given, "when")
    once = when.pop("once", given.get("once", False))
    if not triggers:
        raise InputError(
            f"{name} has no time. Add one, such as time = 200; or a rate per day; or a condition "
            "as when."
        )
    if len(triggers) > 1:
        raise InputError(f"{name} has {' and '.join(triggers)}. Keep one of them.")
    if parts.isdisjoint(ACTIONS):
        raise InputError(f"{name} does nothing. Give one of {', '.join(ACTIONS)}.")
    if "every" in given and "rate" in given:
        raise InputError(f"{name}.every goes with a time or a rule, not with rate. Remove it.")
    if "every" in given and once and "when" in parts:
        raise InputError(f"{name} is to act both once and again. Keep one of once and every.")
    if once and "time" in given:
        raise InputError(f"{name}.once goes with when or rate. Remove it.")
    condition = Condition(**{"variable": "", **when})
    if "when" in parts and ("variable" not in when or len(when) < 2):
        raise InputError(
            f"{name}.when needs a variable, and above or below, such as "
            'when = { variable = "turbidity", above = 4 }.'
        )
    if not condition.above < condition.below:
        raise InputError(
            f"{name}.when can never hold: nothing is above {condition.above:g} and below "
            f"{condition.below:g}. For either of the two, give two events."
        )
    yearly = given.get("every") == YEAR
    return Event(
        number=number,
        trigger=triggers[0],
        set=below(given, "set"),
        multiply=below(given, "multiply"),
        add=below(given, "add"),
        remove=given.get("remove", 0.0),
        plant=given.get("plant", 0),
        species=given.get("species"),
        time=given.get("time", math.nan),
        every=DAYS_IN_A_YEAR if yearly else given.get("every"),
        rate=given.get("rate", 0.0),
        when=condition,
        once=once,
        name=given.get("name"),
        yearly=yearly,
    )


def described_event(
    event: Event, treatment: "Treatment", variables: list[str], drivers: Sequence[Driver]
) -> events.Event:
    """The event as the lake takes it. One that lies beyond the run sets nothing."""
    water, names = ["turbidity", *treatment.states], [driver.name for driver in drivers]
    levels = {names.index(key): level for key, level in event.set.items() if key in names}
    tilted = treatment.tilted
    return events.Event(
        number=event.number,
        trigger=TRIGGERS.index(event.trigger),
        once=event.once,
        rate=event.rate,
        drawn_rate=tilting.rate(event.rate, treatment["duration"]) if tilted else event.rate,
        variable=variables.index(event.when.variable) if event.when.variable else 0,
        above=event.when.above,
        below=event.when.below,
        wait=math.ceil(event.every / treatment["dt"] * (1 - 1e-11)) if event.every else math.inf,
        drivers=tuple(levels),
        levels=tuple(levels.values()),
        factors=tuple(event.multiply.get(name, 1.0) for name in water),
        amounts=tuple(event.add.get(name, 0.0) for name in water),
        species=treatment.species_of(event),
        remove=event.remove,
        plant=event.plant,
    )
