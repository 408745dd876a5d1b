"""Checks the options with which an entry of the settings names a user's table."""

import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.keys.dotted import Settings, take
from ibmlake.experiment.source import beside
from ibmlake.model.parameter import DATE, FLAG, NUMBER, TEXT, Date, Form, Number, Parameter, Text

_Word = Text | Annotated[bool, Field(strict=True)] | Number | Date
_Month = Annotated[Number, Field(ge=1, le=12, multiple_of=1), AfterValidator(int)]
_SOME = Field(min_length=1)

_CONDITION = Form(
    "text in quotes, a number, a date, a list of these, or a range such as { from = 1, to = 2 }",
    _Word | Annotated[tuple[_Word, ...], _SOME],
)
_CELL = Form("text in quotes, or a number", Text | Number)
_CODES = Form("a list such as [-9999]", tuple[Text | Number, ...] | Text | Number)
_OPTIONS = {
    **dict.fromkeys(("value", "date_format"), TEXT),
    "file": Form("the name of a file in quotes, or a DataFrame", Text),
    "sheet": Form(
        'the name of a sheet, a list of names, or "*"',
        Text | Number | Annotated[tuple[Text | Number, ...], _SOME],
    ),
    "time": Form(
        "the heading of a column, or a list of headings", Text | Annotated[tuple[Text, ...], _SOME]
    ),
    "time_unit": Form('"days", "years" or "seconds"', Literal["days", "years", "seconds"]),
    "months": Form(
        "a list of months from 1 to 12, such as [6, 7, 8]",
        _Month | Annotated[tuple[_Month, ...], _SOME],
    ),
    "decimal": Form('"." or ","', Literal[".", ","]),
    "missing": _CODES,
    "transform.scale": NUMBER,
    "transform.offset": NUMBER,
    "transform.reciprocal": FLAG,
}
CLOCK_OPTIONS = {"start": Form(DATE.words, Text | Date), "shift": NUMBER}
_TABLES = {
    "where": 'lakeid = "WI"',
    "replace": 'ND = 0.01, "*" = ""',
    "transform": "scale = 1.7, reciprocal = true",
}


def table_option(table: str, name: str, value: Any) -> Any:
    """The checked value of an option that every table has."""
    found = checked(f"{table}.{name}", value, _OPTIONS[name])
    return (found,) if name == "missing" and not isinstance(found, tuple) else found


def checked(key: str, value: Any, form: Form) -> Any:
    value = value.tolist() if isinstance(value, pd.Series | pd.Index) else value
    return Parameter(key, None, form=form, at_least=None, meaning="").check(value)


def _check_together(table: str, options: Settings, in_time: bool, along: bool) -> None:
    timed = in_time or "months" in options
    for name, is_needed in {"value": True, "time": timed, "at": along}.items():
        if is_needed and name not in options:
            raise InputError(f'{table} needs {name} = "...", the heading of a column.')
    for name in ("time", "time_unit", "date_format"):
        if name in options and not timed:
            raise InputError(
                f"{table} is not a series in time, so {name} serves only to choose months. "
                "Give months, or remove it."
            )
    if "time_unit" in options and ("date_format" in options or len(options["time"]) > 1):
        raise InputError(
            f"{table}.time_unit is for one column of numbers. Remove it, or else give one column "
            "as time and no date_format."
        )


def reader_options(
    folder: Path, table: str, given: Settings, more: dict[str, Form]
) -> tuple[Path | pd.DataFrame, Settings]:
    """The file or DataFrame, and the checked arguments of its reader."""
    forms = _OPTIONS | more
    options: Settings = {}
    for name, value in given.items():
        if (name == "file" and isinstance(value, pd.DataFrame)) or (
            name in _TABLES and isinstance(value, Mapping)  # an empty table
        ):
            continue
        if name in _TABLES:
            raise InputError(
                f"{table}.{name} = {reprlib.repr(value)} must be a table, "
                f"such as {{ {_TABLES[name]} }}."
            )
        # Whatever follows where. or replace. is one name, even if it holds dots.
        form = {"where": _CONDITION, "replace": _CELL}.get(name.partition(".")[0])
        if (form := form or forms.get(name)) is None:
            if name in ("hold", "repeat"):
                raise InputError(f"Only forcing goes on past its end, so remove {table}.{name}.")
            if name in CLOCK_OPTIONS:
                raise InputError(f"{table} is not a series in time, so remove its {name}.")
            raise InputError(f"{table} has no option '{name}'. {suggest(name, [*forms, *_TABLES])}")
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        options[name] = checked(f"{table}.{name}", value, form)
    for name in {"time", "months", "missing"} & options.keys():
        options[name] = options[name] if isinstance(options[name], tuple) else (options[name],)
    _check_together(table, options, in_time="start" in forms, along="at" in forms)
    options |= {name: take(options, name) for name in _TABLES}
    if "file" not in options:
        return given["file"], options
    return beside(folder, f"{table}.file", options.pop("file")), options


def only(table: str, given: Settings, name: str) -> Any:
    if list(given) != [name]:
        raise InputError(
            f"{table} has {', '.join(given) or 'nothing'}. Give either {name} alone, "
            "or a file and its columns."
        )
    return given[name]


def from_frame(table: str, given: Settings, x: str) -> Settings:
    """The entry that is meant by a DataFrame or Series as `points`. A lone column has its index."""
    frame = pd.DataFrame(given["points"])
    if frame.shape[1] == 1 and not (x == "time" and x in frame):
        frame = frame.reset_index()
    if frame.shape[1] != 2:
        raise InputError(
            f"{table}.points has the columns {reprlib.repr(list(frame))}. Give two, as in "
            f'[{x}, value], or give the DataFrame as file, with {x} = "..." and value = "...".'
        )
    second = frame.columns[1]
    if second == x or pd.api.types.is_datetime64_any_dtype(frame[second]):
        frame = frame.iloc[:, ::-1]
    if all(dtype.kind in "iuf" for dtype in frame.dtypes) and frame.notna().all(axis=None):
        return given | {"points": frame.to_numpy(dtype=float)}
    others = {name: value for name, value in given.items() if name != "points"}
    return others | {"file": frame.set_axis([x, "value"], axis=1), x: x, "value": "value"}
