"""Brings numbers into the settings: from users' tables, and from lists in the experiment file.

Afterwards the settings name no file, so an experiment runs the same when the file has moved.
"""

import datetime
import re
import reprlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.dotted import Settings, below, take
from ibmlake.experiment.keys import FORCING_KEY, RUN_PARAMETERS
from ibmlake.experiment.source import beside
from ibmlake.model.declarations import LAKE_PARAMETERS, TRAITS
from ibmlake.model.parameter import FLAG, NUMBER, TEXT, Form, Number, Parameter, Text
from ibmlake.model.vector import Floats

_CELL = Form("text in quotes, or a number", Text | Number)
_DATE = Form("a date such as 2001-05-31", Text | Annotated[datetime.date, Field(strict=True)])
_CODES = Form("a list such as [-9999]", tuple[Text | Number, ...] | Text | Number)
_POINTS = Form(
    "a list of [time, value] pairs", Annotated[list[tuple[Number, Number]], Field(min_length=1)]
)
_VALUES = Form("a list of numbers", Annotated[tuple[Number, ...], Field(min_length=1)])

_OPTIONS = {
    **dict.fromkeys(("file", "value", "sheet", "decimal"), TEXT),
    "missing": _CODES,
    "transform.scale": NUMBER,
    "transform.offset": NUMBER,
    "transform.reciprocal": FLAG,
}
_TIME_OPTIONS = {"time": TEXT, "start": _DATE, "date_format": TEXT}


def _checked(key: str, value: Any, form: Form) -> Any:
    return Parameter(key, None, form=form, at_least=None, meaning="").check(value)


class Inputs:
    """Takes the entries that hold data out of `settings`, and gathers them in `data`."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self.settings, self.folder = settings, folder
        self.data: Settings = {}
        self.notes: list[str] = []
        self.starts: dict[str, str] = {}
        self.duration = self._setting("duration", RUN_PARAMETERS["duration"])

    def forcing(self, changeable: Callable[[str], Parameter]) -> None:
        for target in self._entries(FORCING_KEY):
            table = f"forcing.{target}"
            parameter = changeable(target)
            if not {"points", "file"} & below(self.settings, table).keys():
                continue  # a ramp
            points = self._points(table, take(self.settings, table), parameter, cover=True)
            if np.any(np.diff(points[:, 0]) <= 0):
                raise InputError(
                    f"The times of {table}.points must rise from each point to the next. "
                    "For a sudden change, use an event."
                )
            for value in (points[:, 1].min(), points[:, 1].max()):
                parameter.check(value, f"{table}.points: {target}")
            self.data[f"{table}.points"] = points

    def observations(self, swept: list[str]) -> None:
        for variable in self._entries(re.compile(r"observations\.([^.]+)\..+")):
            table = f"observations.{variable}"
            given = take(self.settings, table)
            along = given.pop("along", None)
            if along is not None:
                if along not in swept:
                    known = suggest(str(along), swept) if swept else "Add it to [sweep]."
                    raise InputError(f"{table}.along = {along!r} is not a swept number. {known}")
                self.data[f"{table}.along"] = along
            self.data[f"{table}.points"] = self._points(table, given, x="at" if along else "time")
        if len(set(self.starts.values())) > 1:
            found = "; ".join(f"{table} begins on {day}" for table, day in self.starts.items())
            raise InputError(
                f"The tables disagree on the date of time 0: {found}. Give each the same start."
            )

    def founders(self) -> None:
        for name in TRAITS:
            table, key = f"traits.{name}.founders", f"traits.{name}.bounds"
            if not (given := take(self.settings, table)):
                continue
            low, high = self._setting(key, LAKE_PARAMETERS[key])
            within = Parameter(
                f"a founder, within {key},", None, at_least=low, at_most=high, meaning=""
            )
            if "file" in given:
                from ibmlake.experiment.tables import read_values

                path, options = self._options(table, given, {})
                found, notes = read_values(path, parameter=within, **options)
                self.notes += notes
                values = tuple(found.tolist())
            else:
                values = _checked(f"{table}.values", self._only(table, given, "values"), _VALUES)
            for value in (min(values), max(values)):
                within.check(value, f"{table}.values, within {key},")
            self.data[f"{table}.values"] = values

    def _setting(self, key: str, parameter: Parameter) -> Any:
        return parameter.check(self.settings.get(key, parameter.default), key)

    def _entries(self, pattern: re.Pattern[str]) -> Iterator[str]:
        found = (pattern.fullmatch(key) for key in self.settings)
        return iter(dict.fromkeys(match[1] for match in found if match))

    def _points(
        self,
        table: str,
        given: Settings,
        parameter: Parameter | None = None,
        x: str = "time",
        cover: bool = False,
    ) -> Floats:
        if "file" not in given:
            return np.array(
                _checked(f"{table}.points", self._only(table, given, "points"), _POINTS)
            )
        from ibmlake.experiment.tables import read_series

        path, options = self._options(table, given, _TIME_OPTIONS if x == "time" else {x: TEXT})
        shares_clock = x == "time" and not cover and self.starts and "start" not in options
        if shares_clock:
            options["start"] = next(iter(self.starts.values()))
        span = (0.0, self.duration) if cover else None
        series = read_series(path, x=options.pop(x), parameter=parameter, cover=span, **options)
        self.notes += [
            note.replace("the given start", "as in the table before") if shares_clock else note
            for note in series.notes
        ]
        if series.start and x != "time":
            raise InputError(f"{table}.at names a column of dates. Give one of numbers.")
        if series.start:
            self.starts[table] = series.start
        points = np.column_stack([series.x, series.values])
        if cover:  # keep what the run uses
            first = max(int(np.searchsorted(series.x, 0.0, side="right")) - 1, 0)
            return points[first : int(np.searchsorted(series.x, self.duration)) + 1]
        return points

    def _options(self, table: str, given: Settings, more: dict[str, Form]) -> tuple[Path, Settings]:
        """The file, and the checked arguments of its reader."""
        forms = _OPTIONS | more
        options: Settings = {}
        for name, value in given.items():
            if name in ("where", "transform"):
                example = 'lakeid = "WI"' if name == "where" else "scale = 1.7, reciprocal = true"
                raise InputError(
                    f"{table}.{name} = {reprlib.repr(value)} must be a table, "
                    f"such as {{ {example} }}."
                )
            form = _CELL if name.startswith("where.") else forms.get(name)
            if form is None:
                raise InputError(
                    f"{table} has no option '{name}'. {suggest(name, [*forms, 'where'])}"
                )
            options[name] = _checked(f"{table}.{name}", value, form)
        for name in {"value", "time", "at"} & forms.keys() - options.keys():
            raise InputError(f'{table} needs {name} = "...", the heading of a column.')
        if not isinstance(options.get("missing", ()), tuple):
            options["missing"] = (options["missing"],)
        options["where"], options["transform"] = take(options, "where"), take(options, "transform")
        return beside(self.folder, f"{table}.file", options.pop("file")), options

    @staticmethod
    def _only(table: str, given: Settings, name: str) -> Any:
        if list(given) != [name]:
            raise InputError(
                f"{table} has {', '.join(given) or 'nothing'}. Give either {name} alone, "
                "or a file and its columns."
            )
        return given[name]
