"""Brings numbers into the settings: from users' tables, and from lists in the experiment file.

Afterwards the settings name no file, so an experiment runs the same when the file has moved.
"""

import datetime
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from ibmlake.errors import InputError
from ibmlake.experiment import limits
from ibmlake.experiment.inputs.bed_table import read_bed
from ibmlake.experiment.inputs.founders import read_founders
from ibmlake.experiment.inputs.table_options import (
    CLOCK_OPTIONS,
    checked,
    from_frame,
    only,
    reader_options,
)
from ibmlake.experiment.keys import FORCING_KEY, MODEL_KEY, RAMP, RUN_PARAMETERS
from ibmlake.experiment.keys.dotted import Settings, below, take
from ibmlake.experiment.keys.lookup import changeable
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts.calendar import START, days_up_to, spelled
from ibmlake.model.parameter import FLAG, TEXT, Form, Number, Parameter
from ibmlake.model.vector import Floats

if TYPE_CHECKING:
    from ibmlake.tables.series import Series

_POINTS = Form(
    "a list of [time, value] pairs", Annotated[list[tuple[Number, Number]], Field(min_length=1)]
)
_FRAMES = pd.DataFrame, pd.Series
_DATA = re.compile(
    rf"forcing\.{MODEL_KEY}(\.points|\.file)?|(.*traits\.[^.]+\.founders|bed\.table)\..+"
)


def holds_data(key: str) -> bool:
    """Whether a key of the model may bring points, founders or a table."""
    return _DATA.fullmatch(key) is not None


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
        self.duration = self.setting("duration", RUN_PARAMETERS["duration"])
        self.start: datetime.date | None = self.known.get(START)
        for key, value in list(settings.items()):  # a DataFrame that stands for a whole entry
            entry = re.fullmatch(rf"forcing\.{MODEL_KEY}|observations\.[^.]+", key)
            if entry and isinstance(value, _FRAMES):
                take(settings, key)
                settings[f"{key}.points"] = settings.pop(key)

    def of_the_lake(self, in_use: list[Models], swept: Iterable[str] = ()) -> None:
        """The forcing, the bed and the founders, for lakes with each of these sets of models."""
        self.forcing(in_use)
        self.swept = list(swept)
        self.notes += read_bed(self.settings, self.swept, partial(reader_options, self.folder))
        for prefix in ("", *(f"species.{name}." for name in self.species)):
            read_founders(self, prefix)

    def of_scenario(self, name: str, settings: Settings, in_use: list[Models]) -> Settings:
        """Takes a scenario's own data out of its settings. Its tables share our clock."""
        own = Inputs(settings, self.folder, self.species, self)
        own.of_the_lake(in_use, self.swept)
        self.notes += own.notes
        self.starts |= {f"{table} of scenario '{name}'": day for table, day in own.starts.items()}
        return own.data

    def forcing(self, in_use: list[Models]) -> None:
        for target in self.entries(FORCING_KEY):
            table = f"forcing.{target}"
            parameter = [changeable(target, models) for models in in_use].pop()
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

    def require_one_clock(self) -> None:
        tables: dict[str, str] = {}
        for table, day in self.starts.items():
            tables.setdefault(day, table)
        if len(tables) > 1:
            found = "; ".join(f"{table} begins on {day}" for day, table in tables.items())
            raise InputError(
                f"The tables disagree on the date of time 0: {found}. Give each the same start."
            )

    def setting(self, key: str, parameter: Parameter) -> Any:
        return parameter.check(self.known.get(key, parameter.default), key)

    def entries(self, pattern: re.Pattern[str]) -> Iterator[str]:
        found = (pattern.fullmatch(key) for key in self.settings)
        return iter(dict.fromkeys(match[1] for match in found if match))

    def points(self, table: str, given: Settings, x: str = "time", **asked: Any) -> Floats:
        """Those that are listed, or those of a table, which is read as `asked`."""
        if isinstance(given.get("points"), _FRAMES) and "file" not in given:
            given = from_frame(table, given, x)
        if "file" not in given:
            return np.array(checked(f"{table}.points", only(table, given, "points"), _POINTS))
        series = self.series(table, given, x, **asked)
        return np.column_stack([series.x, series.values])

    def _course(self, table: str, given: Settings, parameter: Parameter) -> Floats:
        """The points of a forcing. A table must cover the run, unless it is held or repeated."""
        if isinstance(given.get("points"), _FRAMES) and "file" not in given:
            given = from_frame(table, given, "time")
        held, run = checked(f"{table}.hold", given.pop("hold", False), FLAG), (0.0, self.duration)
        if "repeat" in given:
            if held:
                raise InputError(f"{table} is both held and repeated past its end. Keep one.")
            return self._repeated(table, given, parameter)
        required = (0.0, -np.inf) if held else run
        points = self.points(table, given, parameter=parameter, cover=run, required=required)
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
        repeat = self.data[key] = RAMP["repeat"].check(given.pop("repeat"), key)
        anywhere, run = (np.inf, -np.inf), (0.0, self.duration)
        points = self.points(table, given, parameter=parameter, cover=run, required=anywhere)
        first, last = points[[0, -1], 0]
        period = days_up_to(last, repeat, self.start)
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

    def series(self, table: str, given: Settings, x: str, **asked: Any) -> "Series":
        """A table's time 0 is the experiment's start. Without one, observations follow forcing."""
        from ibmlake.tables.series import read_series

        more = CLOCK_OPTIONS if x == "time" else {x: TEXT}
        source, options = reader_options(self.folder, table, given, more)
        if x == "time" and START not in options:
            if self.start:
                options |= {START: self.start, "start_from": "the experiment's start"}
            elif self.starts and "cover" not in asked:
                earlier = next(iter(self.starts.values()))
                options |= {START: earlier, "start_from": "as in the table before"}
        series = read_series(source, x=options.pop("time", ()), **asked, **options)
        self.notes += series.notes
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
