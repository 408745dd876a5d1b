"""The option `replace`."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ibmlake.errors import counted
from ibmlake.experiment.tables.cells import Cell, Column, key, plain, shown
from ibmlake.experiment.tables.dates import is_date
from ibmlake.experiment.tables.numbers import number_in
from ibmlake.experiment.tables.options import Options
from ibmlake.experiment.tables.table import Table


def replaced(table: Table, options: Options) -> Table:
    """The table with the user's replacements in the columns that are read."""
    if not options.replace:
        return table
    in_value, in_time = _swaps(options)
    swapped = {name: _swapped(table, name, in_time) for name in options.measured[:-1]}
    swapped[options.value] = _swapped(table, options.value, in_value)
    return replace(table, columns=table.columns | swapped)


def _swaps(options: Options) -> tuple[Callable[[Cell], Cell], Callable[[Cell], Cell]]:
    """What `replace` makes of a value, and of a time.

    Text is swapped within a cell, but a number only for a whole cell.
    Otherwise "-" = 0 would turn -1.5 into 01.5, and "<0.5" = 0.25 would turn <0.55 into 0.255.
    """
    given = {plain(old) or old: new for old, new in options.replace.items()}
    whole = {o.casefold(): new for o, new in given.items() if not o or number_in(new) is not None}
    parts = {old: str(new) for old, new in given.items() if old.casefold() not in whole}
    by_number = {number_in(old): new for old, new in whole.items() if number_in(old) is not None}
    pattern = "|".join(
        r"(?<![\d.,])" * old[0].isdigit() + re.escape(old) + r"(?![.,]?\d)" * old[-1].isdigit()
        for old in sorted(parts, key=len, reverse=True)
    )
    codes = {key(code) for code in options.missing}

    def in_text(cell: Cell) -> Cell:
        if not (parts and isinstance(cell, str)):
            return cell
        text, count = re.subn(pattern, lambda match: parts[match[0]], plain(cell))
        return text if count else cell

    def in_value(cell: Cell) -> Cell:
        if key(cell) in codes:
            return cell
        cell = cell if plain(cell).casefold() in whole else in_text(cell)
        return whole.get(plain(cell).casefold(), by_number.get(number_in(cell), cell))

    def in_time(cell: Cell) -> Cell:
        """What is meant for the values, such as "-" = "", must not spoil a sound time."""
        sound = number_in(cell) is not None or is_date(cell) or re.fullmatch(r"[\d:]+", plain(cell))
        return cell if sound else in_text(cell)

    return in_value, in_time


def _swapped(table: Table, name: str, swap: Callable[[Cell], Cell]) -> Column:
    column, swap = table.columns[name], cache(swap)
    if changed := [row for row, cell in enumerate(column.cells) if swap(cell) != cell]:
        first = column.cells[changed[0]]
        table.notes.append(
            column.note(f"replace changed {counted(len(changed), 'cell')}, first {shown(first)} ")
            + f"to {shown(swap(first))} on {column.place(changed[0])}."
        )
    return replace(column, cells=[*map(swap, column.cells)], whole=[*map(swap, column.whole)])
