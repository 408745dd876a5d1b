"""What the names of columns tell: parts of the time, and the unit or sign of a value."""

import re
from collections.abc import Sequence

from ibmlake.tables.cells import Cell, key, plain, unaccented
from ibmlake.tables.header import Row
from ibmlake.tables.numbers import number_in

# From the coarsest to the finest.
TIME_PARTS = {
    "year": "years?|yr|yyyy|jahr|annee|anno|ano|ar|jaar",
    "month": "months?|mon?|monat|mois|mese?|maand",
    "date": "date|datum|dato|fecha",
    "day": "days?(month)?|dd|tag|jour|dia|giorno|dag",
    "daynum": "day(num|number|no|year)|doy|[yj]day|yearday|jd|(julian|ordinal)(day|date)?",
    "clock": "(time)+(day)?|hhmm|(uhr)?zeit|heure|hora|tijd",
    "hour": "hours?|hr|hh|stunde",
    "minute": "minutes?|min",
    "second": "seconds?|sec",
}
_ABOUT_TIME = (
    r"\d+|sampl(ed?|ing)|survey|activity|collect(ion|ed)|obs(erv(ed|ation))?|start|local|utc|of|the"
)
_UNIT = r"units?|uom|einheit|unites?|unidad(es)?|eenheid|enhe[dt]"
_SIGN = r"sign|flags?|qual\w*|remarks?|rmk|operator|censor\w*|detect\w*|prefix|cd|vorzeichen"
_GENERAL = rf"{_UNIT}|{_SIGN}|code|measure|value|result|param\w*|variable|condition|text|of"
_BARE_SIGN = re.compile("[<>≤≥]=?")
_A_UNIT = re.compile(r"[(\[].*[)\]]|[^/]*/[^/]{2,}|\w+/[lm]|%|[mcμ]?[mg]|m\^?-1|unitless|units?")
_UNIT_DIGITS = re.compile(r"(?<=[^\W\d])\^?-?\d\b|\b1/(?=[^\W\d])")


def is_unit(cell: Cell) -> bool:
    return _A_UNIT.fullmatch(key(cell)) is not None


def has_figures(cell: Cell) -> bool:
    """Whether it has other digits than those of a unit, such as m2 or 1/d."""
    return re.search(r"\d", _UNIT_DIGITS.sub("", key(cell))) is not None


def words(name: Cell) -> list[str]:
    """The words of SampleDate, sample_date or 'Sample date'."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unaccented(plain(name)))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def time_part(name: Cell) -> str | None:
    """The part of a date or time of day that a column of this name holds."""
    pieces = re.split(r"[(\[]", plain(name))
    core, *brackets = (re.sub(_ABOUT_TIME, "", "".join(words(piece))) for piece in pieces)
    if any(re.fullmatch(TIME_PARTS["daynum"], each) for each in brackets):  # as in Time (DOY)
        return "daynum"
    return next((part for part, names in TIME_PARTS.items() if re.fullmatch(names, core)), None)


def companions(names: Sequence[Cell], head: list[Row], value: int) -> dict[str, int]:
    """The places of the columns that bear on the column at `value`, by their role.

    The roles are the parts of the time, "sign 0", "sign 1" and so on, and "unit", which is
    "doubtful unit" where it may belong to another column.
    """
    found = {part: place for place, name in enumerate(names) if (part := time_part(name))}
    spelled = [set(words(name)) for name in names]

    def having(pattern: str) -> set[int]:
        return {p for p, its in enumerate(spelled) if any(re.fullmatch(pattern, w) for w in its)}

    units = having(_UNIT)
    signs = having(_SIGN) | {
        place
        for _, cells in head
        for place, cell in enumerate(cells[: len(names)])
        if isinstance(cell, str) and _BARE_SIGN.fullmatch(cell.strip())
    }

    def owners(place: int) -> set[int]:
        """The columns that this one is named after, as secchi_unit is after secchi."""
        stem = {word for word in spelled[place] if not re.fullmatch(_GENERAL, word)}
        return {p for p, its in enumerate(spelled) if stem and stem <= its} - units - signs

    def ours(places: set[int]) -> list[int]:
        free = [p for p in places - {value} if value in owners(p) or not owners(p)]
        return sorted(free, key=lambda p: (not owners(p), abs(p - value), p < value))

    for place in ours(units)[:1]:
        before = [cell for _, cells in head[:1] for cell in cells[max(place - 1, 0) : place]]
        follows_numbers = any(number_in(cell) is not None for cell in before)
        doubtful = follows_numbers and abs(place - value) > 1 and not owners(place)
        found["doubtful unit" if doubtful else "unit"] = place
    found |= {f"sign {number}": place for number, place in enumerate(ours(signs))}
    return {role: place for role, place in found.items() if key(names[place]) != key(names[value])}
