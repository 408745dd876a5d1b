"""Brings measured founders into the settings, from lists and from users' tables."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
from pydantic import Field

from ibmlake.errors import InputError
from ibmlake.experiment.inputs.table_options import checked, only, reader_options
from ibmlake.experiment.keys import (
    shared_key,
)
from ibmlake.experiment.keys.dotted import Settings, take
from ibmlake.model.declarations import TRAIT
from ibmlake.model.parameter import Form, Number, Parameter

if TYPE_CHECKING:
    from ibmlake.experiment.inputs.entries import Inputs

_VALUES = Form("a list of numbers", Annotated[tuple[Number, ...], Field(min_length=1)])

_BOUNDS = next(parameter for parameter in TRAIT if parameter.name == "bounds")


def read_founders(inputs: "Inputs", prefix: str) -> None:
    """Traits that are read from the same rows of a table get `rows`, and others `values`.

    The `prefix` is that of a species' own keys.
    """
    groups: list[dict[str, tuple[float, ...]]] = [{}]  # the first has the inline rows
    tables: list[tuple[Path | pd.DataFrame, dict[str, Settings]]] = []
    for name in inputs.entries(re.compile(rf"{re.escape(prefix)}traits\.([^.]+)\.founders\..+")):
        table, key = f"{prefix}traits.{name}.founders", f"{prefix}traits.{name}.bounds"
        given = take(inputs.settings, table)
        key = key if key in inputs.known else shared_key(key)
        low, high = inputs.setting(key, _BOUNDS)
        within = Parameter(
            f"a founder, within {key},", None, at_least=low, at_most=high, meaning=""
        )
        if "file" in given:
            source, options = reader_options(inputs.folder, table, given, {})
            if not any(_same(source, other) for other, _ in tables):
                tables.append((source, {}))
            traits = next(traits for other, traits in tables if _same(source, other))
            traits[name] = options | {"parameter": within}
            continue
        if given.keys() == {"rows", "values"}:  # as when settings are laid over a stored run
            del given[earlier := next(iter(given))]
            inputs.notes.append(f"{table} has both rows and values. Its {earlier} are not used.")
        form = "rows" if "rows" in given else "values"
        values = checked(f"{table}.{form}", only(table, given, form), _VALUES)
        for value in (min(values), max(values)):
            within.check(value, f"{table}.{form}, within {key},")
        if form == "rows":
            groups[0][name] = values
        else:
            inputs.data[f"{table}.values"] = values
    for source, traits in tables:
        for group in _measured(inputs, source, traits):
            if len(group) > 1:
                groups.append(group)
            else:
                inputs.data |= {f"{prefix}traits.{n}.founders.values": v for n, v in group.items()}
    _rows(inputs, [group for group in groups if group], prefix)


def _measured(
    inputs: "Inputs", source: Path | pd.DataFrame, traits: dict[str, Settings]
) -> list[dict[str, tuple[float, ...]]]:
    from ibmlake.tables.founders import read_rows, read_values

    if len(traits) > 1:
        groups, notes = read_rows(source, traits)
    else:
        ((name, options),) = traits.items()
        values, remarks = read_values(source, **options)
        groups, notes = [{name: values}], list(remarks)
    inputs.notes += notes
    return [{name: tuple(each.tolist()) for name, each in group.items()} for group in groups]


def _rows(inputs: "Inputs", groups: list[dict[str, tuple[float, ...]]], prefix: str) -> None:
    """A founder draws one position for all the traits that have `rows`."""
    if len(groups) > 1:
        first, second = (" and ".join(group) for group in groups[:2])
        raise InputError(
            f"The founders take {first} from one set of rows, and {second} from another, but "
            "a founder can take only one row. Put these traits in one table with the same "
            "where, or give some of them as values."
        )
    for group in groups:
        if len({len(rows) for rows in group.values()}) > 1:
            found = ", ".join(
                f"traits.{name}.founders.rows has {len(rows)}" for name, rows in group.items()
            )
            raise InputError(
                f"A founder takes the same position in each trait's rows, but their lengths "
                f"differ: {found}. Give lists of one length, or values for independent traits."
            )
        inputs.data |= {
            f"{prefix}traits.{name}.founders.rows": rows for name, rows in group.items()
        }


def _same(first: Path | pd.DataFrame, second: Path | pd.DataFrame) -> bool:
    if isinstance(first, pd.DataFrame):
        return isinstance(second, pd.DataFrame) and first.equals(second)
    with suppress(OSError, ValueError):  # the reader says what is wrong with the file
        return isinstance(second, Path) and first.samefile(second)
    return first is second
