"""The measured values of a table: which rows have one, and what it is."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError
from ibmlake.experiment.tables.cells import Cell, Column, counted, key, plain, shown
from ibmlake.experiment.tables.dates import is_date
from ibmlake.experiment.tables.numbers import MISSING, is_missing, number_in, read_numbers
from ibmlake.experiment.tables.options import Options
from ibmlake.experiment.tables.selection import select
from ibmlake.experiment.tables.table import Source, Table, read_table
from ibmlake.experiment.tables.times import in_months
from ibmlake.model.vector import Floats

_UNIT = re.compile(
    r".*[/%°].*|[kdcmun]?(m|g|l|mol)(\^?-?\d)?( .*)?|\w*met(er|re)s?|\w*grams?|ft|f(ee|oo)t"
    r"|in(ch(es)?)?|pp[mbt]|[nf][tn]u|percent|deg.*|celsius|fahrenheit"
)
_CENSORED = re.compile(r"(\w+[:, ]+)?[<>≤≥].*|nd|bdl|lt|gt|no[nt].?detect.*|.*below .*limit")


def read_values(source: Source, **given: Any) -> tuple[Floats, tuple[str, ...]]:
    """The column `value`, sorted so that the order of the rows does not matter, and notes."""
    options = Options(**given)
    table = with_values(chosen_rows(source, options), options)
    return np.sort(values_of(table, options)), tuple(table.notes)


def read_rows(
    source: Source, traits: Mapping[str, Mapping[str, Any]]
) -> tuple[list[dict[str, Floats]], list[str]]:
    """Several traits from one table, in groups that chose the same rows, and notes.

    Within a group, one position is one row. Rows are sorted, so that their order does not matter.
    """
    groups: dict[object, dict[str, dict[str, float]]] = {}
    notes: list[str] = []
    for name in sorted(traits):
        options = Options(**traits[name])
        table = chosen_rows(source, options)
        choice = frozenset(table.columns[options.value].places()), frozenset(options.months)
        table = with_values(table, options)
        column, values = table.columns[options.value], values_of(table, options).tolist()
        groups.setdefault(choice, {})[name] = dict(zip(column.places(), values, strict=True))
        notes += table.notes
    if len(groups) > 1:
        apart = " and of ".join(", ".join(group) for group in groups.values())
        notes.append(f"{column.source}: the founders of {apart} use other rows, so are unrelated.")
    return [_whole_rows(column.source, group, notes) for group in groups.values()], notes


def _whole_rows(
    source: str, traits: dict[str, dict[str, float]], notes: list[str]
) -> dict[str, Floats]:
    places = dict.fromkeys(place for values in traits.values() for place in values)
    partial = [place for place in places if any(place not in each for each in traits.values())]
    names = " and ".join(traits)
    if len(partial) == len(places):
        raise InputError(
            f"{source}: a founder takes a whole row, but no row has values for all of {names}. "
            "To draw the traits independently, choose the rows of each with where."
        )
    if len(traits) > 1:
        notes.append(f"{source}: each founder takes {names} from one row.")
    if partial:
        notes.append(
            f"{source}: left out {counted(len(partial), 'row')} with values for only some of "
            f"{names}, such as {partial[0]}."
        )
    rows = sorted([each[p] for each in traits.values()] for p in places.keys() - set(partial))
    return dict(zip(traits, np.array(rows).T, strict=True))


def chosen_rows(source: Source, options: Options) -> Table:
    """The rows that meet `where`, after `replace`."""
    table = select(read_table(source, options), options)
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


def with_values(table: Table, options: Options) -> Table:
    """The rows that have all the cells that are read, and lie in the chosen months."""
    for name in reversed(options.measured):
        codes = options.missing if name == options.value else options.missing_elsewhere
        table = table.only(_present(table.columns[name], codes, options.decimal, table.notes))
    return table.only(in_months(table, options)) if options.months else table


def _present(
    column: Column, codes: Sequence[str | float], decimal: str | None, notes: list[str]
) -> NDArray[np.bool_]:
    absent = is_missing(column, codes, decimal)
    if absent.all():
        raise InputError(
            column.note("none of the chosen rows has a value. Check the column's name and where. ")
            + "If the cells hold formulas, open the file in a spreadsheet and save it."
        )
    if absent.any():
        gaps = column.only(absent)
        spellings = ", ".join(sorted({shown(cell) for cell in gaps.distinct()})[:5])
        notes.append(
            column.note(f"skipped {counted(len(gaps.cells), 'row')} without a value ")
            + f"({spellings.replace(shown(''), 'empty')}), first on {gaps.place(0)}."
        )
    return ~absent


def values_of(table: Table, options: Options) -> Floats:
    """The values of these rows, transformed and held to the range of the parameter."""
    column = table.columns[options.value]
    for role, other in table.companions.items():
        if role.startswith("sign"):
            _note_censored(other, column, table.notes)
        elif role.endswith("unit") and key(other.name) not in map(key, options.where):
            _check_unit(other, column, role == "unit", table.notes)
    return _transformed(column, read_numbers(column, options.decimal, table.notes), options)


def _check_unit(units: Column, values: Column, belongs: bool, notes: list[str]) -> None:
    stated = (cell for cell in units.distinct() if number_in(cell) is None)
    found = {key(cell).replace("μ", "u"): cell for cell in stated if key(cell) not in MISSING}
    if len(found) < 2:
        return
    first, second, *_ = found.values()
    remedy = (
        f'Choose one, as in where = {{ "{units.name}" = "{plain(first)}" }}, or convert the rows. '
        "If they may be used together, list them all in where."
    )
    if belongs and any(map(_UNIT.fullmatch, found)):
        problem = f"differs from {shown(first)} above, so {shown(values.name)} mixes units."
        raise units.refusal(second, f"{problem} {remedy}")
    problem = f"holds {shown(first)} and {shown(second)}, so {shown(values.name)} may mix units."
    notes.append(units.note(f"{problem} {remedy}"))


def _note_censored(signs: Column, values: Column, notes: list[str]) -> None:
    marked = signs.among(cell for cell in signs.distinct() if _CENSORED.fullmatch(key(cell)))
    if marked.any():
        row, others = int(marked.argmax()), signs.only(~marked).distinct() or [""]
        notes.append(
            signs.note(f"marks {counted(marked.sum(), 'value')} of {shown(values.name)} as only ")
            + f"a limit, first with {shown(signs.cells[row])} on {signs.place(row)}. Limits were "
            "used as if they had been measured. To leave them out, choose the other rows, as in "
            f'where = {{ "{signs.name}" = "{plain(others[0])}" }}.'
        )


def _transformed(column: Column, numbers: Floats, options: Options) -> Floats:
    transform, parameter = options.transform, options.parameter
    with np.errstate(all="ignore"):
        values = 1 / numbers if transform.get("reciprocal") else numbers
        values = transform.get("scale", 1) * values + transform.get("offset", 0)
    possible = np.isfinite(values)
    if parameter is not None:
        possible &= parameter.admits(values)
    if possible.all():
        return values
    row = int(np.argmin(possible))
    if parameter is None or not np.isfinite(values[row]):
        problem = "has no finite value after transform"
    else:
        becomes = f"becomes {values[row]:.6g}, which " if transform else ""
        problem = f"{becomes}is not possible: {parameter.name} must be {parameter.allowed}"
    raise column.refusal_at(
        row,
        f"{problem} ({counted(np.sum(~possible), 'such row')}). Correct the cell, convert its "
        f"unit with transform, or skip it with missing = [{numbers[row]:.15g}].",
    )
