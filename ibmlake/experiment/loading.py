"""From what the user wrote to a checked experiment."""

import os
import re
import reprlib
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ibmlake.errors import InputError
from ibmlake.experiment import keys, limits, source
from ibmlake.experiment.checks.whole import check_treatments
from ibmlake.experiment.design import scenario_input, sweep
from ibmlake.experiment.design.levels import checked_grid, checked_ranges
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.inputs.entries import Inputs
from ibmlake.experiment.inputs.observations import read_observations
from ibmlake.experiment.keys.dotted import (
    Settings,
    as_settings,
    below,
    flatten,
    is_keyed,
    overlay,
    take,
)
from ibmlake.experiment.keys.labels import checked_labels
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.kinds import KINDS, is_range, kind_named, kinds_in
from ibmlake.experiment.models import UserModel, model_keys
from ibmlake.experiment.models.choice import (
    common_traits,
    models_in_use,
    read_models,
    require_species,
    species_named,
)
from ibmlake.experiment.parts import calendar, events
from ibmlake.experiment.parts.founders import carried_over, switched
from ibmlake.model.parameter import WHOLE

Source = str | os.PathLike[str] | Mapping[str, Any] | Experiment
_TABLES = {
    *("macrophytes", "traits", "turbidity", "coupling", "plankton", "plankton.initial", "sweep"),
    *("forcing", "noise", "events", "observations", "early_warning", "species", "bed"),
    *("collapse", "labels", "water", "water.initial"),
}


def load(
    experiment: Source = source.DEFAULT, settings: Mapping[str, Any] | None = None
) -> Experiment:
    """Read and check an experiment, without running it.

    Parameters
    ----------
    experiment : str, path, dict or Experiment, default "turbidity-sweep"
        The name of a built-in experiment, the path of a TOML file or of a result folder, a dict
        with the same keys as a file, or an experiment that was loaded before.
    settings : dict or pandas.Series, optional
        Values to change, by dotted key, such as ``{"turbidity.background": 4}``. Each is in the
        unit of its key, and times are in days. A value for a swept or forced key fixes that key.
        ``None`` returns a key or a whole table to its default. The key ``scenario`` picks one
        scenario by its name.

    Returns
    -------
    Experiment
        The checked settings, ready for `run`. If they have no ``seed``, one is drawn now and kept.

    Raises
    ------
    InputError
        If a file cannot be read, a key is unknown, a value is impossible, or settings do not fit
        together. The message names the cause and the remedy.

    Examples
    --------
    The default experiment sweeps two keys. Fixing one of them leaves two treatments.

    >>> import ibmlake
    >>> len(ibmlake.load("turbidity-sweep"))
    14
    >>> experiment = ibmlake.load("turbidity-sweep", {"turbidity.background": 4})
    >>> len(experiment), experiment["turbidity.background"]
    (2, 4.0)
    """
    changes = as_settings(settings)
    name, folder, notes, users = "experiment", Path(), [], {}
    if isinstance(experiment, Experiment):
        if not changes:
            return experiment
        name, users = experiment.name, dict(experiment.user_models)
        notes = [note for note in experiment.notes if note not in experiment.remarks]
        given = _settings_of(experiment)
    elif is_keyed(experiment):
        given = flatten(as_settings(experiment))
    elif isinstance(experiment, str | os.PathLike):
        path = source.locate(experiment if isinstance(experiment, str) else Path(experiment))
        tables, note = source.read_toml(path)
        name, folder, notes, given = path.stem, path.parent, [note] if note else [], flatten(tables)
    else:
        raise InputError(f"{reprlib.repr(experiment)} is no experiment. Give a name, path or dict.")
    if isinstance(table := changes.get("scenarios"), str | os.PathLike):
        with suppress(OSError, ValueError):  # the reader says what is wrong with the name
            if not (folder / table).exists():
                changes["scenarios"] = Path(table).absolute()  # as typed at the command line
    labels = below(given, "labels") if changes else {}
    replaced = overlay(given, changes)
    inherited = [key for key, value in labels.items() if given.get(f"labels.{key}") is value]
    loaded = _build(name, given, folder, notes, users, inherited, replaced)
    if isinstance(experiment, Experiment):
        loaded = _after(experiment, loaded)
    if own := [key for key in changes if key in loaded.varied - {*loaded.sweep.keys}]:
        note = f"Scenarios that set {' or '.join(own)} themselves keep their own values."
        loaded = _noted(loaded, note)
    return loaded


def _after(earlier: Experiment, loaded: Experiment) -> Experiment:
    """An experiment that was loaded again keeps its sample, and says if its calendar has moved."""
    if earlier["start"] and loaded["start"] not in (None, earlier["start"]):
        note = (
            "The times of a loaded experiment count days since start, so they have moved with it."
        )
        loaded = _noted(loaded, note)
    old, new = earlier.sweep, loaded.sweep
    if isinstance(old, sweep.Sample) and old == new and old.keys == new.keys:
        return replace(loaded, sweep=old)  # which may hold the points of a stored run
    return loaded


def _noted(experiment: Experiment, *notes: str) -> Experiment:
    return replace(experiment, notes=tuple(dict.fromkeys([*experiment.notes, *notes])))


def _settings_of(experiment: Experiment) -> Settings:
    """What gives this experiment again. A user's model stays as it was loaded."""
    given: Settings = {f"species.{name}": {} for name in experiment.species}
    given |= {k: value for k, value in experiment.given.items() if k not in experiment.placeholders}
    given |= {f"sweep.{key}": levels for key, levels in experiment.swept_levels.items()}
    for key, label in experiment.labels.items():
        given |= flatten(label.written(), f"labels.{key}.")
    scenarios = [scenario.written() for scenario in experiment.scenarios.values()]
    given |= {"scenarios": scenarios} if scenarios else {}
    optional = {name for plant in experiment.example.plants for name in plant.optional_traits}
    given |= {f"traits.{name}": {} for name in experiment.traits if name in optional}
    users = experiment.user_models
    for key in model_keys(experiment.species):
        for table in [table for table in (given, *scenarios) if key in table]:
            table[key] = users.get(table[key], table[key])
        if f"sweep.{key}" in given:
            given[f"sweep.{key}"] = [users.get(name, name) for name in given[f"sweep.{key}"]]
    return given


def _build(
    name: str,
    given: Settings,
    folder: Path,
    notes: list[str],
    earlier: dict[str, UserModel],
    inherited_labels: list[str],
    replaced: Settings,
) -> Experiment:
    # Labels go first, because a key that they mention must not bring a trait into the lake.
    words = take(given, "labels")
    calendar.take_dates(given)
    drafts = scenario_input.Drafts(given, folder, notes)
    mentioned, species = list(given), species_named(given)
    _drop_empty_tables(given)
    levels = sweep.parse(take(given, "sweep"))
    users = read_models(given, levels, drafts.scenarios, species, folder, earlier)
    of_scenarios = [
        models_in_use(given, levels, users, species, scenario) for scenario in drafts.scenarios
    ]
    in_use = [*dict.fromkeys(models for own in of_scenarios for models in own)] or models_in_use(
        given, levels, users, species
    )
    drafts.judge_skipped(in_use)
    labels = checked_labels(words, in_use, given.get(calendar.START), inherited_labels, notes)
    shapes = list({scenario.shape: scenario for scenario in drafts.scenarios}.values())
    for scenario in shapes:
        scenario_input.require_free(scenario, levels)
        with scenario.blamed():
            require_species(scenario.settings, species)
    traits = common_traits(mentioned, shapes, in_use)

    def check(key: str, value: Any) -> Any:
        return [declaration(key, models).check(value, key) for models in in_use].pop()

    def is_count(key: str) -> bool:
        return declaration(key, in_use[0]).form is WHOLE

    grid = checked_grid(levels, check, is_count, notes)
    ranges = {
        table: checked_ranges(given, f"{table}.ranges", check, is_count)
        for table in kinds_in(given)
        if kind_named(table).has_ranges
    }
    inputs = Inputs(given, folder, species)
    inputs.of_the_lake(in_use, levels)
    scenarios = {
        scenario.name: scenario_input.checked(scenario, own, inputs)
        for scenario, own in zip(drafts.scenarios, of_scenarios, strict=True)
    }
    read_observations(inputs, grid.numeric)
    inputs.require_one_clock()
    checked = {key: check(key, value) for key, value in given.items() if key not in grid.levels}
    checked |= inputs.data
    if switched(replaced, [*checked, *levels]):
        old = Inputs(dict(replaced), folder, species, inputs)
        old.of_the_lake(in_use)
        before = {
            key: value for key, value in checked.items() if not keys.conflicting_keys(key, replaced)
        }
        before |= {key: check(key, value) for key, value in old.settings.items()} | old.data
        checked |= carried_over(before, [*checked, *levels])
    for table, found in ranges.items():
        for key, ends in found.ends.items():
            logarithmic = {"from": ends[0], "to": ends[1], "scale": "log"}
            written = logarithmic if key in found.logarithmic else ends
            checked |= flatten({f"{table}.ranges.{key}": written})
    if drafts.alone:
        _, scenario = scenarios.popitem()
        checked = scenario.keeps(checked) | dict(scenario.settings)
    elif scenarios:
        grid = sweep.Grid({SCENARIO: tuple(scenarios), **grid.levels})
    drawn = "seed" not in checked
    checked.setdefault("seed", secrets.randbelow(2**31))
    kind = checked.get("kind", keys.RUN_PARAMETERS["kind"].default)
    asked = set(checked)
    design = kind_named(kind).design(checked, grid, ranges.get(kind, sweep.Ranges()))
    limits.require(design.size, limits.TREATMENTS, "treatments", "Take fewer values or samples.")
    if scenarios and SCENARIO not in design.levels:
        raise InputError(
            f'kind = "{kind}" draws its own treatments, so it cannot compare scenarios. '
            "Run it once for each, with --set scenario=NAME."
        )
    placeholders = frozenset(checked.keys() - asked)
    experiment = Experiment(
        name, checked, design, traits, species, users, (), drawn, scenarios, placeholders, labels
    )
    remarks = tuple(check_treatments(experiment))
    return _noted(replace(experiment, remarks=remarks), *notes, *remarks, *inputs.notes)


def _drop_empty_tables(given: Settings) -> None:
    """Some mean something by being there, which is noted first."""
    if any(key.partition(".")[0] == "early_warning" for key in given):
        given.setdefault(
            "early_warning.variable", keys.RUN_PARAMETERS["early_warning.variable"].default
        )
    varied = (key for key in given if key.startswith("sweep.") or is_range(key))
    varied_events = {event for key in varied for event in re.findall(r"\.(events\.\d+)\.", key)}
    varied_events |= {f"{event}.{part}" for event in varied_events for part in events.TABLES}
    for key, value in list(given.items()):
        of_plants = re.fullmatch(r"species\.[^.]+(\.traits)?|(species\.[^.]+\.)?traits\.[^.]+", key)
        table = key in _TABLES or (key in KINDS and kind_named(key).keys)
        if isinstance(value, Mapping) and (table or of_plants or key in varied_events):
            del given[key]
        elif key.startswith("events.") and not keys.EVENT_KEY.fullmatch(key):
            raise InputError(
                "Begin each event with [[events]], in double brackets, and give its time and "
                "what it does below that."
            )
