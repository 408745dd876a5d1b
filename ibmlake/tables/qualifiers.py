"""Columns that qualify a value: its unit, and a sign that makes it a mere limit."""

import re

from ibmlake.errors import counted
from ibmlake.tables.cells import Column, key, plain, shown
from ibmlake.tables.numbers import MISSING, number_in
from ibmlake.tables.options import Options
from ibmlake.tables.summaries import note_summaries
from ibmlake.tables.table import Table

_UNIT = re.compile(
    r".*[/%°].*|[kdcmun]?(m|g|l|mol)(\^?-?\d)?( .*)?|\w*met(er|re)s?|\w*grams?|ft|f(ee|oo)t"
    r"|in(ch(es)?)?|ha|acres?|pp[mbt]|[nf][tn]u|percent|deg.*|celsius|fahrenheit"
)
_CENSORED = re.compile(r"(\w+[:, ]+)?[<>≤≥].*|nd|bdl|lt|gt|no[nt].?detect.*|.*below .*limit")


def check_qualifiers(table: Table, options: Options) -> None:
    """Refuse quantities in mixed units, and note values that are only limits or summaries."""
    for name in reversed(options.quantities):
        units, belongs = table.unit_of(name), f"unit of {name}" in table.companions
        if units is None or key(units.name) in map(key, options.where):
            continue
        if belongs or name == options.value:
            _check_unit(units, table.columns[name], belongs, table.notes)
    for role, other in table.companions.items():
        if role.startswith("sign"):
            _note_censored(other, table.columns[options.value], table.notes)
    note_summaries(table.companions["label"], table.notes)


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
