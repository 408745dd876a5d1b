"""The values that differ between treatments, checked: a sweep, or the ranges of a sample."""

import re
from collections.abc import Callable
from typing import Any

from ibmlake.errors import InputError
from ibmlake.experiment import keys
from ibmlake.experiment.design import sweep
from ibmlake.experiment.keys.dotted import Settings, take

_DATA_KEY = re.compile(
    r"forcing\..+\.(points|file)|(observations|bed\.table)\..+|.*traits\.[^.]+\.founders\..+"
)


def checked_grid(
    levels: dict[str, list[Any]],
    check: Callable[[str, Any], Any],
    is_count: Callable[[str], bool],
    notes: list[str],
) -> sweep.Grid:
    checked = {}
    for key, values in levels.items():
        _require_sweepable(key)
        if not values:
            raise InputError(f"sweep: the list for {key} is empty. Give values, or remove the key.")
        if isinstance(values, sweep.Spread) and is_count(key):
            asked, values = len(values), list(dict.fromkeys(map(round, values)))
            if len(values) < asked:
                notes.append(
                    f"{key} is a count. Rounded, the {asked} values of its range "
                    f"are only {len(values)} different ones."
                )
        checked[key] = tuple(check(key, value) for value in values)
        if len({sweep.cell(value) for value in checked[key]}) < len(values):
            raise InputError(f"sweep: the list for {key} holds a value twice. Remove one.")
    for table in keys.STARTS:
        for start in checked.get(table, ()):
            for state, value in start.items():
                check(f"{table}.{state}", value)
    return sweep.Grid(checked)


def checked_ranges(
    given: Settings, table: str, check: Callable[[str, Any], Any], is_count: Callable[[str], bool]
) -> sweep.Ranges:
    """Takes the table out of the settings."""
    parsed, ends = sweep.parse_ranges(take(given, table), table), {}
    for key, (low, high, _) in parsed.items():
        _require_sweepable(key)
        if low == high or key == "dt":
            raise InputError(
                f"{table}.{key} must have some width, and cannot be dt. Widen or remove it."
            )
        ends[key] = check(key, low), check(key, high)
    logarithmic = frozenset(key for key, (*_, scale) in parsed.items() if scale == "log")
    return sweep.Ranges(ends, frozenset(filter(is_count, ends)), logarithmic)


def _require_sweepable(key: str) -> None:
    only_words = re.fullmatch(r"labels\..+|events\.\d+\.name", key)
    if only_words or (keys.run_parameter(key) and key != "dt"):
        raise InputError(
            f"{key} cannot differ between treatments. "
            "Vary a key of the model, dt, or a field of a ramp or an event."
        )
    if _DATA_KEY.fullmatch(key):
        raise InputError(
            f"{key} cannot be swept, because all treatments share their tables and points. "
            "To vary forcing or founders, give each version as one of the [[scenarios]]."
        )
