"""The option `replace`."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ibmlake.errors import counted
from ibmlake.tables.cells import Cell, Column, key, plain, shown
from ibmlake.tables.dates import is_date
from ibmlake.tables.numbers import MISSING, number_in
from ibmlake.tables.options import Options
from ibmlake.tables.table import Table


def replaced(table: Table, options: Options) -> Table:
    """The table with the user's replacements in the columns that are read."""
    if not options.replace:
        return table
    swapped = {name: _swapped(table, name, swap) for name, swap in _swaps(options).items()}
    return replace(table, columns=table.columns | swapped)


def _swaps(options: Options) -> dict[str, Callable[[Cell], Cell]]:
    """What `replace` makes of a cell in each column that is read.

    Text is swapped within a cell, but a number only for a whole cell.
    Otherwise "-" = 0 would turn -1.5 into 01.5, and "<0.5" = 0.25 would turn <0.55 into 0.255.
    """
    given = {plain(old) or old: new for old, new in options.replace.items()}
    whole = {o.casefold(): new for o, new in given.items() if not o or number_in(new) is not None}
    parts = {old: str(new) for old, new in given.items() if old.casefold() not in whole}
    by_number = {number_in(old): new for old, new in whole.items() if number_in(old) is not None}
    pattern = "|".join(map(_not_within_a_number, sorted(parts, key=len, reverse=True)))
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

    def in_other(cell: Cell) -> Cell:
        """Nor must it turn a missing depth into a number, or the class 1-2 into 12."""
        if number_in(cell) is not None or key(cell) in MISSING:
            return cell
        is_class = re.match(r"[\d.,]+ ?- ?\d", plain(cell))
        return whole.get(plain(cell).casefold(), cell) if is_class else in_value(cell)

    swaps = dict.fromkeys(options.time, in_time) | dict.fromkeys(options.quantities, in_other)
    return swaps | {options.value: in_value}


def _not_within_a_number(text: str) -> str:
    before = r"(?<![\d.,])" if text[0].isdigit() else ""
    after = r"(?![.,]?\d)" if text[-1].isdigit() else ""
    return before + re.escape(text) + after


def _swapped(table: Table, name: str, swap: Callable[[Cell], Cell]) -> Column:
    column, swap = table.columns[name], cache(swap)
    if changed := [row for row, cell in enumerate(column.cells) if swap(cell) != cell]:
        first = column.cells[changed[0]]
        table.notes.append(
            column.note(f"replace changed {counted(len(changed), 'cell')}, first {shown(first)} ")
            + f"to {shown(swap(first))} on {column.place(changed[0])}."
        )
    return replace(column, cells=[*map(swap, column.cells)], whole=[*map(swap, column.whole)])
