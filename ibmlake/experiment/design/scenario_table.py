"""Scenarios from a user's table: one to a row, with keys as the names of the columns."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from ibmlake.errors import InputError, counted
from ibmlake.experiment.design.scenarios import MOST_UNPOOLED, SCENARIO, Scenario
from ibmlake.experiment.keys import OF_A_SCENARIO, RUN_PARAMETERS, model_parameters
from ibmlake.experiment.keys.dotted import parse_value
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts.calendar import is_moment
from ibmlake.tables.cells import Cell, Column, key, plain, shown
from ibmlake.tables.columns import read_columns
from ibmlake.tables.dates import SERIALS, read_dates
from ibmlake.tables.header import KEY_TABLES
from ibmlake.tables.numbers import number_in, read_numbers
from ibmlake.tables.options import Options
from ibmlake.tables.table import Source

_EMPTY = {"", "na", "n/a", "nan", "<na>"}
_FLAGS = {"true": True, "false": False}
_LIKENESS = 0.85  # from which a heading is taken for a misspelt key


def read_scenarios(
    source: Source,
    notes: list[str],
    end: float,
    *,
    one_stream: bool = False,
    sheet: str | float | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    date_format: str | None = None,
) -> tuple[list[Scenario], list[Column]]:
    """The unchecked scenarios, and the columns that are neither keys nor their names.

    A column of times that all lie past `end` may hold dates that have lost their format.

    Rows that have no names and are too many to be told apart are a sample. Each takes the stream
    with its own number, unless the table has streams or the experiment gives `one_stream` for all.
    """
    columns, names, remarks = read_columns(source, sheet)
    notes += remarks
    keyed: dict[str, Column] = {}
    others = []
    for column in columns:
        if (name := _key_of(column.name)) is None:
            others.append(column)
        elif keyed.setdefault(name, column) is not column:
            raise InputError(f"{column.source}: two columns are called '{name}'. Remove one.")
    if names:
        _check_names(names)
    first = columns[0]
    options = Options("", decimal=decimal, missing=missing, date_format=date_format)
    values = {name: _values(name, column, options, end, notes) for name, column in keyed.items()}
    if not (names or one_stream) and len(first.cells) > MOST_UNPOOLED:
        values.setdefault("stream", list(range(len(first.cells))))
    scenarios = [
        Scenario(
            plain(names.cells[row]) if names else str(row),
            {name: cells[row] for name, cells in values.items() if cells[row] is not None},
            line=f"{first.source}, {first.place(row)}",
        )
        for row in range(len(first.cells))
    ]
    return scenarios, [column for column in others if column is not names]


def note_skipped(columns: list[Column], declared: Collection[str]) -> str:
    """The note on the columns that are no keys. One that seems meant as a key is refused."""
    known = {name.lower(): name for name in [*declared, *RUN_PARAMETERS]}
    last_parts = {name.rpartition(".")[2].lower(): name for name in reversed([*declared])}
    for column in columns:
        bare = re.sub(r"\s*[(\[].*", "", key(column.name)).replace(" ", "_")  # without a unit
        if bare == SCENARIO:  # beside `name`
            continue
        if bare in RUN_PARAMETERS and bare not in OF_A_SCENARIO:
            raise InputError(
                column.note(f"{bare} cannot differ between scenarios. ")
                + "Give it in the experiment, and remove or rename the column."
            )
        for choices in (known, last_parts):
            for near in get_close_matches(bare, choices, 1, _LIKENESS):
                raise InputError(
                    column.note(f"this is no key. Did you mean '{choices[near]}'? ")
                    + "If the column is not meant as a key, remove it or give it another name."
                )
    listed = ", ".join(
        shown(column.name) if column.name else "one without a name" for column in columns
    )
    return f"{columns[0].source}: skipped the columns that are no keys: {listed}."


def _key_of(heading: str) -> str | None:
    """The key that a heading is meant as. Whether the lake has such a key is checked later."""
    heading = heading.replace('"', "")
    table, dot, rest = heading.partition(".")
    of_an_event = re.fullmatch(r"events\.\d+\.\w+", heading, re.IGNORECASE)
    if of_an_event or heading.lower() in (*OF_A_SCENARIO, *model_parameters(Models())):
        return heading.lower()
    return f"{table.lower()}.{rest}" if dot and table.lower() in KEY_TABLES else None


def _check_names(names: Column) -> None:
    seen: dict[str, int] = {}
    for row, name in enumerate(map(plain, names.cells)):
        if not name:
            raise names.refusal_at(row, "is no name. Name every row, or remove the column.")
        if seen.setdefault(name, row) != row:
            raise names.refusal_at(
                row, f"is also the name on {names.place(seen[name])}. Rename one."
            )


def _values(name: str, column: Column, options: Options, end: float, notes: list[str]) -> list[Any]:
    """What each cell holds, or None where the shared value is to stay."""
    if re.fullmatch(r"events\.\d+\.name", name):  # a word, even if it is spelled 2021
        return [plain(cell) or None for cell in column.cells]
    decimal, missing = options.decimal, options.missing
    words, codes = _EMPTY | set(map(key, missing)), set(map(number_in, missing)) - {None}
    numbers = {cell: number_in(cell, decimal or ".") for cell in column.distinct()}
    empty = column.among(c for c, number in numbers.items() if number in codes or key(c) in words)
    numeric = column.among(cell for cell, number in numbers.items() if number is not None) & ~empty
    values = np.full(len(empty), None, dtype=object)
    days = [number for number in map(numbers.get, column.only(numeric).cells) if number is not None]
    serial = days and max(end, SERIALS[0]) < min(days) and max(days) <= SERIALS[1]
    if is_moment(name) and (options.date_format or serial or (~(empty | numeric)).any()):
        dated, numeric = ~empty, np.zeros_like(empty)  # a number among dates has lost its format
        values[dated] = read_dates(column.only(dated), options.date_format, notes)
    else:
        for row in np.flatnonzero(~(empty | numeric)).tolist():
            values[row] = _other(column.cells[row])
    if numeric.any():
        values[numeric] = read_numbers(column.only(numeric), decimal, notes)
    if empty.any():
        notes.append(
            column.note(f"kept the shared setting in {counted(empty.sum(), 'row')} without a ")
            + f"value, first on {column.place(int(empty.argmax()))}."
        )
    return list(values)


def _other(cell: Cell) -> Any:
    """A flag, a list such as [0, 1], or a word."""
    return _FLAGS.get(key(cell), parse_value(plain(cell))) if isinstance(cell, str) else cell
