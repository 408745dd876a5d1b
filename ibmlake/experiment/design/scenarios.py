"""Scenarios: named sets of changes to the shared settings. Their names are one axis of the grid."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ibmlake.errors import InputError
from ibmlake.experiment.keys import EVENT_KEY, MODEL_KEY, conflicting_keys
from ibmlake.experiment.keys.dotted import Settings, flatten, prefixes
from ibmlake.experiment.parts.founders import carried_over

SCENARIO = "scenario"  # the name of the axis, and so of the column in every table
MOST_UNPOOLED = 30
"""Up to so many scenarios are told apart in a report. More are pooled."""

_ENTRY = re.compile(rf"(forcing|noise)\.({MODEL_KEY})\.(.+)")
_FOUNDERS = re.compile(r"(.*traits\.[^.]+\.founders)\..+")


@dataclass(frozen=True, eq=False)
class Scenario:
    """What one scenario changes, by dotted key.

    `whole` has the entries of [forcing] and [noise] that it gives in full. Its own events have the
    numbers from `first_event` on. `line` says where it stands in a table, if it came from one.
    """

    name: str
    settings: Mapping[str, Any]
    whole: frozenset[str] = frozenset()
    first_event: int | None = None
    line: str = field(default="", repr=False)

    @classmethod
    def of(cls, name: str, written: Mapping[str, Any], shared_events: int) -> "Scenario":
        """From the unchecked table of one scenario, without its name."""
        changes = dict(written)
        events = changes.pop("events") if isinstance(changes.get("events"), list | tuple) else ()
        settings = flatten({key: value for key, value in changes.items() if not _is_empty(value)})
        whole = {
            f"{found[1]}.{found[2]}"
            for key, value in changes.items()
            if isinstance(value, Mapping)
            for found in map(_ENTRY.fullmatch, flatten({key: value}))
            if found and len(str(key)) <= found.end(2)
        }
        first = max(shared_events, count_events(settings))
        settings |= flatten(dict(enumerate(events, first)), "events.")
        for key in settings:
            if key.partition(".")[0] == "events" and not EVENT_KEY.fullmatch(key):
                raise InputError(
                    "its events must be a list of tables that say what happens, such as "
                    "events = [{ time = 50, remove = 0.8 }]."
                )
        return cls(name, settings, frozenset(whole), first if events else None)

    def written(self) -> Settings:
        """The table that gives this scenario again, also below other shared events."""
        table: Settings = {"name": self.name}
        events: dict[str, Settings] = {}
        for key, given in self.settings.items():
            value = given.tolist() if isinstance(given, np.ndarray) else given
            entry, event = _ENTRY.fullmatch(key), EVENT_KEY.fullmatch(key)
            if entry and f"{entry[1]}.{entry[2]}" in self.whole:
                table.setdefault(entry[1], {}).setdefault(entry[2], {})[entry[3]] = value
            elif event and self.first_event is not None and int(event[1]) >= self.first_event:
                parts = events.setdefault(event[1], {})
                (parts.setdefault(event[2], {}) if event[3] else parts)[event[3] or event[2]] = (
                    value
                )
            else:
                table[key] = value
        listed = [events[number] for number in sorted(events, key=int)]
        return table | ({"events": listed} if listed else {})

    @property
    def shape(self) -> tuple[tuple[str, ...], frozenset[str]]:
        """What it changes, without the values. The rows of a table mostly share one shape."""
        return tuple(self.settings), self.whole

    def keeps(self, shared: Mapping[str, Any]) -> Settings:
        """The shared settings, without those that it replaces or says in another way."""
        gone = {*self.whole, *self.settings}
        for key in self.settings:
            gone |= {f"forcing.{key}", *conflicting_keys(key, shared)}
            if founders := _FOUNDERS.fullmatch(key):
                gone.add(founders[1])
            elif (entry := _ENTRY.fullmatch(key)) and entry[1] == "forcing":
                gone.add(entry[2])
                gone |= {f"forcing.{entry[2]}"} if entry[3] == "points" else set()
        kept = {key: value for key, value in shared.items() if gone.isdisjoint(prefixes(key))}
        return kept | carried_over(shared, self.settings)

    @contextmanager
    def blamed(self, key: str = "") -> Iterator[None]:
        """Begins a refusal with the scenario's name, or with its line and the column of `key`."""
        try:
            yield
        except InputError as error:
            column = f", column '{key}'" if key and self.line else ""
            raise InputError(f"{self.line or f'Scenario {self.name!r}'}{column}: {error}") from None


def count_events(keys: Iterable[str]) -> int:
    """How many events these keys speak of, also in a sweep."""
    found = (re.match(r"(?:sweep\.)?events\.(\d{1,6})(\.|$)", key) for key in keys)
    return max((int(match[1]) + 1 for match in found if match), default=0)


def _is_empty(value: Any) -> bool:
    return isinstance(value, Mapping) and not value
