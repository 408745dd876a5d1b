"""A column of depths, in metres, for a bed and for observations alike."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ibmlake.errors import InputError
from ibmlake.model.vector import Floats
from ibmlake.tables.cells import Cell, key, shown
from ibmlake.tables.headings import words
from ibmlake.tables.numbers import read_numbers
from ibmlake.tables.table import Table
from ibmlake.tables.values import transformed

_METRES = {
    "m|met(?:er|re)s?": 1.0,
    "dm": 0.1,
    "cm|centimet(?:er|re)s?": 0.01,
    "mm": 0.001,
    "ft|feet|foot": 0.3048,
    "in$|inch(?:es)?": 0.0254,  # but not the "in" of "depth in m"
    "fathoms?": 1.8288,
}
_UNIT = "|".join(_METRES)
_DEPTH = re.compile(rf"(?:([\d.,]+) ?(?:-|to) ?|(?=.*[a-z]))(-?[\d.,]+) ?({_UNIT})?")


def read_depths(
    table: Table, name: str, decimal: str | None, transform: Mapping[str, float]
) -> tuple[Floats, Floats]:
    """The upper and lower limit of each row's depth. They differ in a class, such as 1-2."""
    column = table.columns[name]
    found = [_DEPTH.fullmatch(key(cell)) for cell in column.cells]
    is_class = [bool(match and match[1]) for match in found]
    if any(is_class) and not all(is_class):
        raise column.refusal_at(
            is_class.index(False),
            "lacks the two limits that other classes have. Write it as they are, as in 4-6.",
        )
    ends: list[list[Cell]] = [
        [match[end] if match else cell for match, cell in zip(found, column.cells, strict=True)]
        for end in ((1, 2) if any(is_class) else (2,))
    ]
    units = [match[3] if match else None for match in found]
    scale = _scale(table, name, {unit for unit in units if unit}, transform.get("scale"))
    whole = [*ends[0], *ends[-1], *column.whole]
    sides = [replace(column, cells=cells, whole=whole) for cells in ends]
    numbers = [read_numbers(side, decimal, table.notes) for side in sides]
    if scale != 1 and any(units):
        for row in (row for row, unit in enumerate(units) if not unit and numbers[-1][row]):
            raise column.refusal_at(row, "lacks the unit that other depths have. Give it one.")
    limits = np.array([transformed(column, n, {**transform, "scale": scale}) for n in numbers])
    limits[abs(limits) < 1e-9] = 0  # an elevation less the water level is 0 only up to round-off
    return limits.min(axis=0), limits.max(axis=0)


def _lengths(texts: Iterable[str]) -> dict[float, str]:
    """Those of the texts that are units of length, by their length in metres."""
    return {m: text for text in texts for unit, m in _METRES.items() if re.fullmatch(unit, text)}


def _scale(table: Table, name: str, in_cells: set[str], given: float | None) -> float:
    """What turns the column into metres: the scale that is `given`, or its own unit."""
    column, beside = table.columns[name], table.unit_of(name)
    in_heading = re.findall(rf"\b(?:depth)?({_UNIT})\b", " ".join(words(column.heading)))
    stated = _lengths([*in_heading, *in_cells])
    if beside and (units := _lengths(map(key, beside.distinct()))):
        if set(words(beside.name)) & set(words(name)):
            stated |= units
        elif not stated and given in (None, -1) and set(units) != {1}:
            raise InputError(
                beside.note(f"this may be the unit of {shown(name)}. Name it after the column ")
                + f"that it describes, as in {shown(f'{name} unit')}."
            )
    if not stated and given in (None, -1):
        for unit in re.findall(r"\b(?:cm|ft|feet|inches|fathoms)\b", table.titles.lower())[:1]:
            table.notes.append(
                column.note(f"took the depths as metres, though a title speaks of {unit}. If that ")
                + f"is their unit, call the column {shown(f'{column.name} ({unit})')}."
            )
    if set(stated) <= {1} or given not in (None, -1):  # a scale of -1 only turns the sign
        return 1.0 if given is None else given
    if len(stated) > 1:
        raise InputError(
            column.note(f"the depths are said to be in {' and in '.join(stated.values())}. ")
            + "Convert them to one unit, and name only that."
        )
    ((metres, unit),) = stated.items()
    if given:
        raise InputError(
            column.note(f"the depths seem to be in {unit}, and scale = -1 does not make metres ")
            + f"of them. Give scale = {-metres}, and any offset in metres."
        )
    table.notes.append(column.note(f"converted the depths from {unit} to metres."))
    return metres
