"""Things that happen to a lake at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ibmlake.errors import InputError
from ibmlake.experiment.dotted import below


@dataclass(frozen=True)
class Event:
    """Its parts apply in this order: set, add, remove, plant."""

    number: int
    time: float
    set: Mapping[str, float]
    add: Mapping[str, float]
    remove: float
    plant: int
    species: str | None = None  # which it removes or plants


def events_of(settings: Mapping[str, Any]) -> list[Event]:
    """The events in the order of their times, and at one time in the order of the file."""
    listed = below(settings, "events")
    events = []
    for number in sorted({int(key.partition(".")[0]) for key in listed}):
        given = below(listed, str(number))
        if "time" not in given:
            raise InputError(f"events.{number} has no time. Add one, such as time = 200.")
        if given.keys() <= {"time", "species"}:
            raise InputError(f"events.{number} does nothing. Give set, add, plant or remove.")
        changes, additions = below(given, "set"), below(given, "add")
        remove, plant = given.get("remove", 0.0), given.get("plant", 0)
        species = given.get("species")
        events.append(Event(number, given["time"], changes, additions, remove, plant, species))
    return sorted(events, key=lambda event: event.time)
