"""Turns [bed.table], a user's depth-area table, into the lists bed.depths and bed.shares."""

from collections.abc import Callable
from typing import Any

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.keys.dotted import Settings, take
from ibmlake.model.parameter import TEXT, WHOLE, Form, Parameter

TABLE = "bed.table"
_AREAS = ("area_below", "area_in_class")
_READING = ("file", "sheet", "where", "decimal", "missing", "replace", "transform")
_ZONES = Parameter("zones", None, form=WHOLE, at_least=1, at_most=limits.GROUPS, meaning="")
_EXAMPLE = f'[{TABLE}] needs file = "...", depth = "..." and the column of the areas.'

Reading = Callable[[str, Settings, dict[str, Form]], tuple[Any, Settings]]
"""Gives the source of a table, and the checked options of its reader."""


def read_bed(settings: Settings, swept: list[str], reading: Reading) -> list[str]:
    """Put the lists in the table's place among the `settings`, and return notes."""
    given = take(settings, TABLE)
    if not given:
        for key in {TABLE, "bed.file", "bed.depths.file"} & settings.keys():
            raise InputError(f"{key}: a depth-area table has a table of its own. {_EXAMPLE}")
        return []
    for key in sorted({"bed.depths", "bed.shares"} & {*settings, *swept}):
        raise InputError(f"{key} and [{TABLE}] both describe the bed. Keep one of the two.")
    known = ("depth", *_AREAS, "zones", *_READING)
    areas = [name for name in _AREAS if name in given]
    for name in given:
        if name.partition(".")[0] not in known and (name != "area" or areas):
            raise InputError(f"{TABLE} has no option '{name}'. {suggest(name, known)}")
    if len(areas) != 1:
        raise InputError(
            f"[{TABLE}] must say what its areas are, by naming their column in one of two ways. "
            'Give area_below = "..." for a hypsographic table, which has the area of all the bed '
            'deeper than each depth, or area_in_class = "..." for the area of each depth class.'
        )
    if not {"file", "depth"} <= given.keys():
        raise InputError(_EXAMPLE)
    zones = _ZONES.check(given.pop("zones"), f"{TABLE}.zones") if "zones" in given else None
    for name, option in (("depth", "value"), (areas[0], "at")):
        heading = Parameter(name, None, form=TEXT, meaning="")
        given[option] = heading.check(given.pop(name), f"{TABLE}.{name}")
    if given["value"] == given["at"]:
        raise InputError(f"{TABLE}.depth and {areas[0]} name the same column. Give two.")
    from ibmlake.tables.depth_area import read_zones

    source, options = reading(TABLE, given, {"at": TEXT})
    depths, shares, notes = read_zones(
        source, cumulative=areas[0] == "area_below", zones=zones, **options
    )
    for key, values in (("bed.depths", depths), ("bed.shares", shares)):
        settings[key] = [float(f"{value:.12g}") for value in values]  # without the round-off
    return notes
