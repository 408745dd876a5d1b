"""From what the user wrote under `scenarios` to checked scenarios."""

import math
import os
import reprlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import keys, limits
from ibmlake.experiment.design.scenarios import SCENARIO, Scenario, count_events
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.inputs.entries import Inputs, holds_data
from ibmlake.experiment.inputs.table_options import table_option
from ibmlake.experiment.keys.dotted import Settings, as_settings, is_keyed, take
from ibmlake.experiment.keys.frozen import FrozenDict
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.kinds import is_range
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts import calendar
from ibmlake.experiment.source import beside

_TABLE_OPTIONS = ("file", "sheet", "decimal", "missing", "date_format")
_OF_THE_WHOLE_RUN = ("observations", "sweep", "scenarios", "labels")
_declaration = cache(declaration)


class Drafts:
    """The unchecked scenarios, which it takes out of the settings.

    If the settings name one `scenario`, only that one is kept, and it is `alone`.
    """

    def __init__(self, given: Settings, folder: Path, notes: list[str]) -> None:
        self._notes = notes
        self._skipped: list[Any] = []
        self.scenarios: list[Scenario] = []
        options = take(given, "scenarios")
        if isinstance(given.get("scenarios"), list | tuple):
            self.scenarios = _listed(given.pop("scenarios"), count_events(given))
        elif "scenarios" in given or options:
            self._read({"file": given.pop("scenarios", None)} | options, folder, given)
        limits.require(len(self.scenarios), limits.TREATMENTS, "scenarios", "Take fewer.")
        self.alone = SCENARIO in given
        if self.alone:
            by_name = {scenario.name: scenario for scenario in self.scenarios}
            self.scenarios = [by_name[known_name(given.pop(SCENARIO), by_name)]]

    def _read(self, options: Settings, folder: Path, given: Settings) -> None:
        from ibmlake.experiment.design.scenario_table import read_scenarios

        file = options.pop("file", None)
        if not isinstance(file, str | os.PathLike | pd.DataFrame):
            raise InputError(
                "Begin each scenario with [[scenarios]], in double brackets. Or give a table, "
                'as in scenarios = "sets.csv". From Python, give a list of dicts or a DataFrame.'
            )
        for name in options.keys() - _TABLE_OPTIONS:
            raise InputError(f"scenarios has no option '{name}'. {suggest(name, _TABLE_OPTIONS)}")
        checked = {name: table_option("scenarios", name, value) for name, value in options.items()}
        if not isinstance(file, pd.DataFrame):
            file = beside(folder, "scenarios", os.fspath(file))
        self.scenarios, self._skipped = read_scenarios(
            file, self._notes, _end(given), one_stream="stream" in given, **checked
        )

    def judge_skipped(self, in_use: list[Models]) -> None:
        """Which of a table's other columns are misspelt keys depends on the models."""
        if self._skipped:
            from ibmlake.experiment.design.scenario_table import note_skipped

            declared = [key for models in in_use for key in keys.model_parameters(models)]
            self._notes.append(note_skipped(self._skipped, declared))


def _end(given: Settings) -> float:
    """The time past which a number may be a spreadsheet's date. Without a calendar, none is."""
    duration = keys.RUN_PARAMETERS["duration"]
    end: float = duration.check(given.get("duration", duration.default))
    return end if calendar.START in given else math.inf


def known_name(name: Any, names: Collection[str]) -> str:
    """The scenario that is asked for. A number stands for the name that it spells."""
    if not names or not isinstance(name, str | int):
        raise InputError(
            f"scenario = {reprlib.repr(name)} must be the name of one of the experiment's scenarios"
            f"{'' if names else ', but it has none'}. They are given as [[scenarios]], "
            'or as scenarios = "sets.csv".'
        )
    if str(name) not in names:
        raise InputError(f"There is no scenario '{name}'. {suggest(str(name), names)}")
    return str(name)


def treatment_of(experiment: Experiment, scenario: str | None, treatment: int | None) -> int:
    """The treatment that is meant by the name of a scenario, a number, or both. By default 0."""
    if scenario is None:
        return treatment or 0
    name = known_name(scenario, experiment.scenarios)
    size = len(experiment) // len(experiment.scenarios)
    first = list(experiment.scenarios).index(name) * size
    if treatment is None and size == 1:
        return first
    if treatment is None or not first <= treatment < first + size:
        allowed = (
            f"the treatments {first} to {first + size - 1}" if size > 1 else f"treatment {first}"
        )
        raise InputError(f"The scenario '{name}' has {allowed}. Give the treatment, in that range.")
    return treatment


def _listed(entries: Collection[Any], shared_events: int) -> list[Scenario]:
    scenarios: dict[str, Scenario] = {}
    for number, entry in enumerate(entries):
        if not is_keyed(entry):
            raise InputError(
                f"scenarios holds {reprlib.repr(entry)}. Give a table for each scenario, such as "
                '{ name = "murky", "turbidity.background" = 5 }.'
            )
        written = as_settings(entry)
        name = written.pop("name", number)
        if not isinstance(name, str | int | float) or not str(name).strip():
            raise InputError(f"Scenario {number} has name = {name!r}. Give a text in quotes.")
        if (name := str(name)) in scenarios:
            raise InputError(f"Two scenarios are called '{name}'. Rename one.")
        with Scenario(name, {}).blamed():
            scenarios[name] = Scenario.of(name, written, shared_events)
    if not scenarios:
        raise InputError("The list of scenarios is empty. Give some, or remove the key.")
    return list(scenarios.values())


def require_free(scenario: Scenario, swept: Collection[str]) -> None:
    """Its keys must be such as can differ between treatments, and do not yet."""
    for key in scenario.settings:
        with scenario.blamed(key):
            shared = key.partition(".")[0] in _OF_THE_WHOLE_RUN or is_range(key)
            if shared or (keys.run_parameter(key) and key not in keys.OF_A_SCENARIO):
                raise InputError(
                    f"{key} cannot differ between scenarios. Give it once for all of them, "
                    "in a file above the first [[scenarios]]."
                )
            for other in swept:
                if f"{key}.".startswith(f"{other}."):
                    raise InputError(f"{other} is also swept. Keep one of the two.")


def checked(scenario: Scenario, in_use: list[Models], inputs: Inputs) -> Scenario:
    """With every value in its proper type, and the numbers of the tables that it names."""
    values, data = {}, {}
    for key, value in scenario.settings.items():
        with scenario.blamed(key):
            values[key] = calendar.in_days(key, value, inputs.start)
    if any(map(holds_data, values)):
        with scenario.blamed():
            data = inputs.of_scenario(scenario.name, values, in_use)
    for key, value in values.items():
        with scenario.blamed(key):
            values[key] = [_declaration(key, models).check(value, key) for models in in_use].pop()
    return replace(scenario, settings=FrozenDict(values | data))


def require_equal_rows(settings: Mapping[str, Any]) -> None:
    """A scenario's own rows of founders must go with the shared rows of the other traits."""
    firsts: dict[str, str] = {}
    for key, rows in settings.items():
        if key.endswith(".founders.rows"):
            species = key.rsplit(".", 4)[0] if key.startswith("species.") else ""
            first = firsts.setdefault(species, key)
            if len(rows) != len(settings[first]):
                raise InputError(
                    f"{key} has {len(rows)} rows and {first} has {len(settings[first])}, but a "
                    "founder takes the same position in both. Give the scenario rows for both."
                )
