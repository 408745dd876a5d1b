"""Brings numbers into the settings: from users' tables, and from lists in the experiment file.

Afterwards the settings name no file, so an experiment runs the same when the file has moved.
"""

import datetime
import os
import re
import reprlib
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.bed_table import read_bed
from ibmlake.experiment.calendar import START, spelled
from ibmlake.experiment.dotted import Settings, below, take
from ibmlake.experiment.keys import (
    FORCING_KEY,
    MODEL_KEY,
    RAMP,
    RUN_PARAMETERS,
    changeable,
    shared_key,
)
from ibmlake.experiment.models import Models
from ibmlake.experiment.source import beside
from ibmlake.model.declarations import TRAIT
from ibmlake.model.parameter import DATE, FLAG, NUMBER, TEXT, Date, Form, Number, Parameter, Text
from ibmlake.model.vector import Floats

if TYPE_CHECKING:
    from ibmlake.experiment.tables import Series

_Word = Text | Annotated[bool, Field(strict=True)] | Number | Date
_Month = Annotated[Number, Field(ge=1, le=12, multiple_of=1), AfterValidator(int)]
_SOME = Field(min_length=1)

_CONDITION = Form(
    "text in quotes, a number, a date, a list of these, or a range such as { from = 1, to = 2 }",
    _Word | Annotated[tuple[_Word, ...], _SOME],
)
_CELL = Form("text in quotes, or a number", Text | Number)
_CODES = Form("a list such as [-9999]", tuple[Text | Number, ...] | Text | Number)
_POINTS = Form(
    "a list of [time, value] pairs", Annotated[list[tuple[Number, Number]], Field(min_length=1)]
)
_VALUES = Form("a list of numbers", Annotated[tuple[Number, ...], Field(min_length=1)])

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
_CLOCK_OPTIONS = {"start": Form(DATE.words, Text | Date), "shift": NUMBER}
_TABLES = {
    "where": 'lakeid = "WI"',
    "replace": 'ND = 0.01, "*" = ""',
    "transform": "scale = 1.7, reciprocal = true",
}
_BOUNDS = next(parameter for parameter in TRAIT if parameter.name == "bounds")
_FRAMES = pd.DataFrame, pd.Series
_DATA = re.compile(
    rf"forcing\.{MODEL_KEY}(\.points|\.file)?|(.*traits\.[^.]+\.founders|bed\.table)\..+"
)


def holds_data(key: str) -> bool:
    """Whether a key of the model may bring points, founders or a table."""
    return _DATA.fullmatch(key) is not None


def table_option(table: str, name: str, value: Any) -> Any:
    """The checked value of an option that every table has."""
    checked = _checked(f"{table}.{name}", value, _OPTIONS[name])
    return (checked,) if name == "missing" and not isinstance(checked, tuple) else checked


def _checked(key: str, value: Any, form: Form) -> Any:
    value = value.tolist() if isinstance(value, pd.Series | pd.Index) else value
    return Parameter(key, None, form=form, at_least=None, meaning="").check(value)


def _check_together(table: str, options: Settings, in_time: bool, along: bool) -> None:
    timed = in_time or "months" in options
    for name in ["value", *["time"] * timed, *["at"] * along]:
        if name not in options:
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


def _same(first: Path | pd.DataFrame, second: Path | pd.DataFrame) -> bool:
    if isinstance(first, pd.DataFrame):
        return isinstance(second, pd.DataFrame) and first.equals(second)
    with suppress(OSError, ValueError):  # the reader says what is wrong with the file
        return isinstance(second, Path) and first.samefile(second)
    return first is second


def _from_frame(table: str, given: Settings, x: str) -> Settings:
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


class Inputs:
    """Takes the entries that hold data out of `settings`, and gathers them in `data`."""

    def __init__(
        self,
        settings: Settings,
        folder: Path,
        species: tuple[str, ...],
        shared: "Inputs | None" = None,
    ) -> None:
        self.settings, self.folder, self.species = settings, folder, species
        self.known: Mapping[str, Any] = ChainMap(settings, shared.settings) if shared else settings
        self.data: Settings = {}
        self.notes: list[str] = []
        self.swept: list[str] = []
        self.starts: dict[str, str] = {}
        self.duration = self._setting("duration", RUN_PARAMETERS["duration"])
        self.start: datetime.date | None = self.known.get(START)
        for key, value in list(settings.items()):  # a DataFrame that stands for a whole entry
            entry = re.fullmatch(rf"forcing\.{MODEL_KEY}|observations\.[^.]+", key)
            if entry and isinstance(value, _FRAMES):
                take(settings, key)
                settings[f"{key}.points"] = settings.pop(key)

    def of_the_lake(self, pairs: list[Models], swept: Iterable[str] = ()) -> None:
        """The forcing, the bed and the founders, for lakes with each of these pairs of models."""
        self.forcing(pairs)
        self.swept = list(swept)
        self.notes += read_bed(self.settings, self.swept, self._options)
        for prefix in ("", *(f"species.{name}." for name in self.species)):
            self.founders(prefix)

    def of_scenario(self, name: str, settings: Settings, pairs: list[Models]) -> Settings:
        """Takes a scenario's own data out of its settings. Its tables share our clock."""
        own = Inputs(settings, self.folder, self.species, self)
        own.of_the_lake(pairs, self.swept)
        self.notes += own.notes
        self.starts |= {f"{table} of scenario '{name}'": day for table, day in own.starts.items()}
        return own.data

    def forcing(self, pairs: list[Models]) -> None:
        for target in self._entries(FORCING_KEY):
            table = f"forcing.{target}"
            parameter = [changeable(target, pair) for pair in pairs].pop()
            if not {"points", "file"} & below(self.settings, table).keys():
                continue  # a ramp
            points = self._course(table, take(self.settings, table), parameter)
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
        tables: dict[str, str] = {}
        for table, day in self.starts.items():
            tables.setdefault(day, table)
        if len(tables) > 1:
            found = "; ".join(f"{table} begins on {day}" for day, table in tables.items())
            raise InputError(
                f"The tables disagree on the date of time 0: {found}. Give each the same start."
            )

    def founders(self, prefix: str = "") -> None:
        """Traits that are read from the same rows of a table get `rows`, and others `values`.

        The `prefix` is that of a species' own keys.
        """
        groups: list[dict[str, tuple[float, ...]]] = [{}]  # the first has the inline rows
        tables: list[tuple[Path | pd.DataFrame, dict[str, Settings]]] = []
        for name in self._entries(re.compile(rf"{re.escape(prefix)}traits\.([^.]+)\.founders\..+")):
            table, key = f"{prefix}traits.{name}.founders", f"{prefix}traits.{name}.bounds"
            given = take(self.settings, table)
            key = key if key in self.known else shared_key(key)
            low, high = self._setting(key, _BOUNDS)
            within = Parameter(
                f"a founder, within {key},", None, at_least=low, at_most=high, meaning=""
            )
            if "file" in given:
                source, options = self._options(table, given, {})
                if not any(_same(source, other) for other, _ in tables):
                    tables.append((source, {}))
                traits = next(traits for other, traits in tables if _same(source, other))
                traits[name] = options | {"parameter": within}
                continue
            if given.keys() == {"rows", "values"}:  # as when settings are laid over a stored run
                del given[earlier := next(iter(given))]
                self.notes.append(f"{table} has both rows and values. Its {earlier} are not used.")
            form = "rows" if "rows" in given else "values"
            values = _checked(f"{table}.{form}", self._only(table, given, form), _VALUES)
            for value in (min(values), max(values)):
                within.check(value, f"{table}.{form}, within {key},")
            if form == "rows":
                groups[0][name] = values
            else:
                self.data[f"{table}.values"] = values
        for source, traits in tables:
            for group in self._measured(source, traits):
                if len(group) > 1:
                    groups.append(group)
                else:
                    self.data |= {
                        f"{prefix}traits.{n}.founders.values": v for n, v in group.items()
                    }
        self._rows([group for group in groups if group], prefix)

    def _measured(
        self, source: Path | pd.DataFrame, traits: dict[str, Settings]
    ) -> list[dict[str, tuple[float, ...]]]:
        from ibmlake.experiment.tables import read_rows, read_values

        if len(traits) > 1:
            groups, notes = read_rows(source, traits)
        else:
            ((name, options),) = traits.items()
            values, remarks = read_values(source, **options)
            groups, notes = [{name: values}], list(remarks)
        self.notes += notes
        return [{name: tuple(each.tolist()) for name, each in group.items()} for group in groups]

    def _rows(self, groups: list[dict[str, tuple[float, ...]]], prefix: str) -> None:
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
            self.data |= {
                f"{prefix}traits.{name}.founders.rows": rows for name, rows in group.items()
            }

    def _setting(self, key: str, parameter: Parameter) -> Any:
        return parameter.check(self.known.get(key, parameter.default), key)

    def _entries(self, pattern: re.Pattern[str]) -> Iterator[str]:
        found = (pattern.fullmatch(key) for key in self.settings)
        return iter(dict.fromkeys(match[1] for match in found if match))

    def _points(self, table: str, given: Settings, x: str = "time", **asked: Any) -> Floats:
        """Those that are listed, or those of a table, which is read as `asked`."""
        if isinstance(given.get("points"), _FRAMES) and "file" not in given:
            given = _from_frame(table, given, x)
        if "file" not in given:
            return np.array(
                _checked(f"{table}.points", self._only(table, given, "points"), _POINTS)
            )
        series = self._series(table, given, x, **asked)
        return np.column_stack([series.x, series.values])

    def _course(self, table: str, given: Settings, parameter: Parameter) -> Floats:
        """The points of a forcing. A table must cover the run, unless it is held or repeated."""
        if isinstance(given.get("points"), _FRAMES) and "file" not in given:
            given = _from_frame(table, given, "time")
        held, run = _checked(f"{table}.hold", given.pop("hold", False), FLAG), (0.0, self.duration)
        if "repeat" in given:
            if held:
                raise InputError(f"{table} is both held and repeated past its end. Keep one.")
            return self._repeated(table, given, parameter)
        required = (0.0, -np.inf) if held else run
        points = self._points(table, given, parameter=parameter, cover=run, required=required)
        if "file" not in given:  # listed points are held in any case
            return points
        if held and points[-1, 0] < self.duration:
            self.notes.append(
                f"{table}: the record ends {self._when(points[-1, 0])}, and its last value, "
                f"{points[-1, 1]:.6g}, is held from then on."
            )
        first = max(int(np.searchsorted(points[:, 0], 0.0, side="right")) - 1, 0)
        return points[first : int(np.searchsorted(points[:, 0], self.duration)) + 1]  # those in use

    def _repeated(self, table: str, given: Settings, parameter: Parameter) -> Floats:
        key = f"{table}.repeat"
        period = self.data[key] = RAMP["repeat"].check(given.pop("repeat"), key)
        anywhere, run = (np.inf, -np.inf), (0.0, self.duration)
        points = self._points(table, given, parameter=parameter, cover=run, required=anywhere)
        first, last = points[[0, -1], 0]
        corners = np.sum(points[:, 0] >= last - period) * (self.duration - min(last, 0)) / period
        limits.require(corners, limits.STEPS, "repeated points", f"Raise {key}.")
        if last - first > period and first > 0:
            raise InputError(
                f"{table} begins only {self._when(first)}, and spans more than repeat = "
                f"{period:g} days. Add a point at or before time 0, or raise repeat."
            )
        if last - first > period and last < self.duration:
            self.notes.append(
                f"{table} ends {self._when(last)}. From then on, its last {period:g} days repeat."
            )
        elif last - first < period and "file" in given:
            self.notes.append(
                f"{table} repeats every {period:g} days. A straight line bridges the "
                f"{period - last + first:g} days from its last row to its first."
            )
        return points

    def _series(self, table: str, given: Settings, x: str, **asked: Any) -> "Series":
        """A table's time 0 is the experiment's start. Without one, observations follow forcing."""
        from ibmlake.experiment.tables import read_series

        source, options = self._options(table, given, _CLOCK_OPTIONS if x == "time" else {x: TEXT})
        whose = ""
        if x == "time" and START not in options:
            if self.start:
                options[START], whose = self.start, "the experiment's start"
            elif self.starts and "cover" not in asked:
                options[START], whose = next(iter(self.starts.values())), "as in the table before"
        series = read_series(source, x=options.pop("time", ()), **asked, **options)
        self.notes += [
            note.replace("the given start", whose) if whose else note
            for note in series.notes
            if not (whose and self.start and note.endswith("so start has no effect."))
        ]
        if series.start and not self.start:
            self.starts[table] = series.start
        elif series.start and pd.Timestamp(series.start).tz_localize(None) != pd.Timestamp(
            self.start
        ):
            raise InputError(
                f"{table}.start = {series.start}, but the experiment has start = {self.start}. "
                "Remove the table's start. To move its rows in time, give shift, in days."
            )
        return series

    def _when(self, time: float) -> str:
        return f"on {spelled(self.start, time)}" if self.start else f"at time {time:.10g}"

    def _options(
        self, table: str, given: Settings, more: dict[str, Form]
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
                    raise InputError(
                        f"Only forcing goes on past its end, so remove {table}.{name}."
                    )
                if name in _CLOCK_OPTIONS:
                    raise InputError(f"{table} is not a series in time, so remove its {name}.")
                raise InputError(
                    f"{table} has no option '{name}'. {suggest(name, [*forms, *_TABLES])}"
                )
            value = os.fspath(value) if isinstance(value, os.PathLike) else value
            options[name] = _checked(f"{table}.{name}", value, form)
        for name in {"time", "months", "missing"} & options.keys():
            options[name] = options[name] if isinstance(options[name], tuple) else (options[name],)
        _check_together(table, options, in_time="start" in forms, along="at" in forms)
        options |= {name: take(options, name) for name in _TABLES}
        if "file" not in options:
            return given["file"], options
        return beside(self.folder, f"{table}.file", options.pop("file")), options

    @staticmethod
    def _only(table: str, given: Settings, name: str) -> Any:
        if list(given) != [name]:
            raise InputError(
                f"{table} has {', '.join(given) or 'nothing'}. Give either {name} alone, "
                "or a file and its columns."
            )
        return given[name]
