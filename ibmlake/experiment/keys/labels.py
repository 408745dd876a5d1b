"""[labels]: the user's own words for keys and their values, in answers and figures."""

import re
import reprlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath
from typing import Any

from ibmlake.errors import InputError
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.design.sweep import cell
from ibmlake.experiment.keys.dotted import Settings, is_listed
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.models import Models, is_model_key
from ibmlake.experiment.parts import calendar

_ENTRY = re.compile(r"(.+)\.(name|values)")
_EXAMPLE = '"turbidity.background" = { name = "water", values = [[2, "clear"], [5, "murky"]] }'


@dataclass(frozen=True)
class Label:
    name: str | None = None
    pairs: tuple[tuple[Any, str], ...] = ()  # each value with its word

    @property
    def values(self) -> dict[Any, str]:
        """The word for each value. A table of starting states is listed under its text."""
        return {_hashable(value): word for value, word in self.pairs}

    def word(self, value: Any) -> str | None:
        """The word for a value, which may also be given as it stands in a result's table."""
        return next((word for own, word in self.pairs if cell(own) == cell(value)), None)

    def written(self) -> Settings:
        parts = {"name": self.name, "values": [list(pair) for pair in self.pairs]}
        return {part: value for part, value in parts.items() if value}


def checked_labels(
    table: Settings,
    in_use: list[Models],
    start: date | None,
    inherited: Collection[str],
    notes: list[str],
) -> dict[str, Label]:
    """The labels of a flattened [labels], by key.

    The `inherited` entries were written before the settings were changed, perhaps to other models.
    One that no longer fits is left out, since mere words should not stop that run.
    """
    parts: dict[str, Settings] = {}
    for entry, value in table.items():
        if not (found := _ENTRY.fullmatch(entry)):
            raise InputError(
                f"labels.{entry} is no label. Give each key a name, values or both, as in "
                f"{_EXAMPLE}."
            )
        parts.setdefault(found[1], {})[found[2]] = value
    labels = {}
    for key, given in parts.items():
        try:
            labels[key] = _label(key, given, in_use, start)
        except InputError as error:
            if any(f"{key}.{part}" not in inherited for part in given):
                raise InputError(f"[labels]: {error}") from None
            notes.append(f"The label of {key} is not used. {error}")
    return {key: label for key, label in labels.items() if label.written()}


def _label(key: str, given: Settings, in_use: list[Models], start: date | None) -> Label:
    models = next((each for each in in_use if _declares(each, key)), in_use[0])
    parameter = declaration(key, models)
    name = _word(f"The name of {key}", given["name"]) if "name" in given else None
    listed = given.get("values", [])
    if not is_listed(listed) or not all(is_listed(pair) and len(pair) == 2 for pair in listed):
        raise InputError(f"The values of {key} must be pairs of a value and a word: {_EXAMPLE}.")
    words = []
    for value, word in listed:
        if is_model_key(key) and isinstance(value, str):
            value = PurePath(value).name  # A model of the user's goes by its file's bare name.
        elif key == SCENARIO:
            value = str(value)
        value = parameter.check(calendar.in_days(key, value, start), key)
        words.append((value, _word(f"The word for {key} = {cell(value)}", word)))
    label = Label(name, tuple(words))
    if len(set(label.values.values())) < len(words):
        raise InputError(f"The values of {key} hold a value or a word twice. Give each once.")
    return label


def _declares(models: Models, key: str) -> bool:
    try:
        declaration(key, models)
    except InputError:
        return False
    return True


def _word(what: str, given: Any) -> str:
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"{what} is {reprlib.repr(given)}. Give some text in quotes.")
    return given


def _hashable(value: Any) -> Any:
    return cell(value) if isinstance(value, Mapping) else value
