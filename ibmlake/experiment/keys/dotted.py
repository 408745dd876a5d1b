"""Nested tables as one flat mapping from dotted keys, and the changes that users lay over it."""

import re
import reprlib
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import accumulate
from typing import Any

from ibmlake.errors import InputError
from ibmlake.experiment.keys import STARTS, conflicting_keys
from ibmlake.experiment.kinds import is_range

Settings = dict[str, Any]
_DEEPEST = 12
_WITH_ENTRIES = "sweep.", "forcing.", "noise.", "observations."  # which are replaced as a whole


def is_listed(value: Any) -> bool:
    """Whether it holds several values in order, as a list, an array, a Series or a DataFrame do."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def is_keyed(value: Any) -> bool:
    """Whether it can serve as settings: a mapping, or a Series such as a row of a DataFrame."""
    return isinstance(value, Mapping) or (
        hasattr(value, "items") and getattr(value, "ndim", 0) == 1
    )


def as_settings(given: Any) -> Settings:
    """What a user passed as settings, as a dict. None is no settings."""
    if given is None:
        return {}
    if not is_keyed(given):
        raise InputError(
            f"The settings are a {type(given).__name__}, {reprlib.repr(given)}. Give a dict of "
            'dotted keys, such as {"turbidity.background": 4}, or one row of a DataFrame.'
        )
    settings: Settings = {}
    for key, value in given.items():
        if key in settings:
            raise InputError(f"'{key}' is given twice. Remove one of the two.")
        settings[key] = value
    return settings


def flatten(tables: Mapping[Any, Any], prefix: str = "") -> Settings:
    """Events are numbered from 0. An empty table stays as a key, since it can mean "use this"."""
    if prefix.count(".") > _DEEPEST:
        raise InputError(f"There is no key '{prefix}...'. Check the tables around it.")
    flat: Settings = {}
    for name, value in tables.items():
        key = f"{prefix}{name}"
        if key == "events" and isinstance(value, list | tuple):
            value = dict(enumerate(value))
        nested = isinstance(value, Mapping) and value
        for dotted, part in (flatten(value, f"{key}.") if nested else {key: value}).items():
            if dotted in flat:
                raise InputError(f"'{dotted}' is given twice. Remove one of the two.")
            flat[dotted] = part
    return flat


def prefixes(key: str) -> Iterator[str]:
    """The tables around a key from the outermost, and then the key itself."""
    return accumulate(key.split("."), "{}.{}".format)


def below(settings: Mapping[str, Any], table: str) -> Settings:
    """The settings inside a table, without its name."""
    prefix = f"{table}."
    return {key[len(prefix) :]: value for key, value in settings.items() if key.startswith(prefix)}


def take(settings: Settings, table: str) -> Settings:
    """Remove a table from the settings and return it."""
    taken = below(settings, table)
    for name in taken:
        del settings[f"{table}.{name}"]
    return taken


def overlay(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Apply changes. A plain value fixes a swept, forced or fitted key, and None unsets it.

    Returns the settings that gave way because a change says the same thing in another way.
    """
    earlier, replaced = dict(settings), Settings()
    within: dict[str, list[str]] = {}  # the earlier keys of each table, at any depth
    for key in earlier:
        for table in prefixes(key):
            within.setdefault(table, []).append(key)

    def drop(table: str) -> None:
        for key in within.get(table, ()):
            settings.pop(key, None)

    for name, value in changes.items():
        name = str(name)
        whole = isinstance(value, Mapping) or is_listed(value)
        one_range = is_range(name) and (is_listed(value) or (whole and "from" in value))
        if value is None or name in ("sweep", "forcing", "noise", "events", "scenarios"):
            drop(name)
        elif one_range or (whole and name.startswith(_WITH_ENTRIES)):
            order = list(settings)
            if name.startswith(("forcing.", "noise.")):
                drop(f"sweep.{name.removesuffix('.points')}")
            drop(name.removesuffix(".points") if name.startswith("forcing.") else name)
            _keep_place(settings, order, name, flatten({name: value}))
        if value is None:
            continue
        for key, part in flatten({name: value}).items():
            if not isinstance(part, Mapping):  # an empty table fixes nothing
                drop(f"sweep.{key}")
                drop(f"calibration.ranges.{key}")
                if "." in key:
                    drop(f"forcing.{key}")
                    drop(f"sweep.forcing.{key}")
            if (table := key.rpartition(".")[0]) in STARTS:
                drop(f"sweep.{table}")
            for conflicting in conflicting_keys(
                key.removeprefix("sweep."), earlier
            ):  # but never a sweep of one
                replaced[conflicting] = earlier[conflicting]
                drop(conflicting)
            settings[key] = part
    unset = {key for name in changes if changes[name] is None for key in within.get(name, ())}
    return {key: value for key, value in replaced.items() if key not in unset}


def _keep_place(settings: Settings, order: list[str], name: str, new: Settings) -> None:
    """Put `new` where `name` stood, because the order of swept keys numbers the treatments."""
    placed: Settings = {}
    for key in order:
        if key in settings:
            placed[key] = settings[key]
        elif key == name or key.startswith(f"{name}."):
            placed |= new
    settings.clear()
    settings.update(placed)


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE, where the value is TOML or else a bare word."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text} needs the form KEY=VALUE, such as --set replicates=200.")
    return key.strip().replace('"', ""), parse_value(value.strip())


def parse_value(text: str) -> Any:
    """Also takes what a shell or R leads one to write: .5, and [fixed, lande] without quotes."""
    with suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    if listed := re.fullmatch(r"\[([^][]*)\]", text):
        return [parse_value(part.strip()) for part in listed[1].split(",")]
    return text
