"""The measured traits from which founders are drawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ibmlake.errors import InputError, counted
from ibmlake.model.vector import Floats
from ibmlake.tables.options import Options
from ibmlake.tables.table import Source
from ibmlake.tables.values import chosen_rows, values_of, with_values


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
