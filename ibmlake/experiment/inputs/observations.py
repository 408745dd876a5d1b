"""Brings observations into the settings, from lists and from users' tables."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.inputs.entries import Inputs
from ibmlake.experiment.inputs.table_options import checked
from ibmlake.experiment.keys import OBSERVATION
from ibmlake.experiment.keys.dotted import Settings, is_listed, take
from ibmlake.experiment.parts.observed import DENSITY
from ibmlake.model.parameter import NUMBERS, TEXT, Parameter
from ibmlake.model.vector import Floats

_DEPTHS = Parameter("depth", None, unit="m", form=NUMBERS, meaning="of each observation")


def read_observations(inputs: Inputs, swept: list[str]) -> None:
    """Each variable gets its `points`, and a `depth` for each point if it was observed by depth."""
    for variable in inputs.entries(re.compile(r"observations\.([^.]+)\..+")):
        table = f"observations.{variable}"
        given, found = take(inputs.settings, table), Settings()
        for name in [name for name in OBSERVATION if name in given]:
            found[name] = OBSERVATION[name].check(given.pop(name), f"{table}.{name}")
        if (along := given.pop("along", None)) is not None:
            if along not in swept:
                known = suggest(str(along), swept) if swept else "Add it to [sweep]."
                raise InputError(f"{table}.along = {along!r} is not a swept number. {known}")
            found["along"] = along
        if (depth := given.pop("depth", None)) is None:
            found["points"] = inputs.points(table, given, x="at" if along else "time")
        elif variable != DENSITY or along:
            raise InputError(
                f"Only {DENSITY} along time can be observed by depth, so remove {table}.depth. "
                "To choose the rows of one depth from a table, use where."
            )
        else:
            found["points"], found["depth"] = _by_depth(inputs, table, given, depth)
        if "file" in given:
            inputs.notes += _doubts(table, variable, found["points"][:, 1])
        inputs.data |= {f"{table}.{name}": value for name, value in found.items()}


def _doubts(table: str, variable: str, values: Floats) -> Iterator[str]:
    """An observation has an error, so no value is impossible, but some are likelier a slip."""
    if variable in ("population", "turbidity", DENSITY) and values.min() < 0:
        yield (
            f"{table} has values below 0, down to {values.min():g}. If they are codes for no "
            "value, list them in missing."
        )
    if variable == DENSITY and values.max() > 2:
        yield (
            f"{table} is a share of the capacity, but has values up to {values.max():g}. If they "
            "are percentages, give transform = { scale = 0.01 }."
        )


def _by_depth(inputs: Inputs, table: str, given: Settings, depth: Any) -> tuple[Floats, Floats]:
    """`depth` is the heading of a column, one number for all points, or a number for each."""
    key = f"{table}.depth"
    if isinstance(depth, str) and "file" in given:
        series = inputs.series(table, given, "time", depth=checked(key, depth, TEXT))
        return np.column_stack([series.x, series.values]), np.array(series.depths)
    if is_listed(depth) and "points" not in given:
        raise InputError(f"With a file, {key} is the heading of a column, or one number.")
    points = inputs.points(table, given)
    depths = _DEPTHS.check(depth if is_listed(depth) else [depth] * len(points), key)
    if len(depths) != len(points):
        raise InputError(
            f"{key} has {len(depths)} values for {len(points)} points. Give one for each point."
        )
    return points, np.array(depths, dtype=float)
