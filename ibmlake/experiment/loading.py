"""From what the user wrote to a checked experiment."""

import os
import re
import reprlib
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import checks, keys, limits, models, source, sweep
from ibmlake.experiment.dotted import Settings, as_settings, below, flatten, is_keyed, overlay, take
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.inputs import Inputs
from ibmlake.experiment.kind import KINDS, kind_named, kinds_in
from ibmlake.experiment.models import PLANKTON, PLANT, Models, UserModel
from ibmlake.model.parameter import WHOLE
from ibmlake.model.plants.interface import PlantModel

Source = str | os.PathLike[str] | Mapping[str, Any] | Experiment
_TABLES = {
    *("macrophytes", "traits", "turbidity", "coupling", "plankton", "plankton.initial", "sweep"),
    *("forcing", "events", "observations", "early_warning", "species", "bed"),
}
_DATA_KEY = re.compile(r"forcing\..+\.(points|file)|observations\..+|.*traits\.[^.]+\.founders\..+")


def load(
    experiment: Source = source.DEFAULT, settings: Mapping[str, Any] | None = None
) -> Experiment:
    """Read and check an experiment: a built-in one's name, a TOML file, or the same as a dict.

    `settings` (a dict or a Series) are laid over it, by dotted key. A value for a swept or forced
    key fixes that key, and None returns a key or a whole table to its default. Bad input raises
    `InputError`.
    """
    changes = as_settings(settings)
    name, folder, notes, users = "experiment", Path(), [], {}
    if isinstance(experiment, Experiment):
        if not changes:
            return experiment
        name, notes, users = experiment.name, [*experiment.notes], dict(experiment.user_models)
        given = _settings_of(experiment)
    elif is_keyed(experiment):
        given = flatten(as_settings(experiment))
    elif isinstance(experiment, str | os.PathLike):
        path = source.locate(experiment if isinstance(experiment, str) else Path(experiment))
        tables, note = source.read_toml(path)
        name, folder, notes, given = path.stem, path.parent, [note] if note else [], flatten(tables)
    else:
        raise InputError(f"{reprlib.repr(experiment)} is no experiment. Give a name, path or dict.")
    overlay(given, changes)
    loaded = _build(name, given, folder, notes, users)
    earlier = experiment.sweep if isinstance(experiment, Experiment) else None
    if isinstance(earlier, sweep.Sample) and (earlier, earlier.keys) == (
        loaded.sweep,
        loaded.sweep.keys,
    ):
        return replace(loaded, sweep=earlier)  # which may hold the points of a stored run
    return loaded


def _settings_of(experiment: Experiment) -> Settings:
    """What gives this experiment again. A user's model stays as it was loaded."""
    given: Settings = {f"species.{name}": {} for name in experiment.species}
    given |= experiment.given
    if isinstance(experiment.sweep, sweep.Grid):
        given |= {f"sweep.{key}": levels for key, levels in experiment.sweep.levels.items()}
    optional = experiment.example.plant.optional_traits
    given |= {f"traits.{name}": {} for name in experiment.traits if name in optional}
    users = experiment.user_models
    for key in (PLANT, PLANKTON):
        if key in given:
            given[key] = users.get(given[key], given[key])
        if f"sweep.{key}" in given:
            given[f"sweep.{key}"] = [users.get(name, name) for name in given[f"sweep.{key}"]]
    return given


def _build(
    name: str, given: Settings, folder: Path, notes: list[str], earlier: dict[str, UserModel]
) -> Experiment:
    mentioned, species = list(given), _species(given)
    _drop_empty_tables(given)
    levels = sweep.parse(take(given, "sweep"))
    users, pairs = _models(given, levels, folder, earlier)
    traits = _traits(mentioned, [pair.plant for pair in pairs])

    def check(key: str, value: Any) -> Any:
        return [keys.declaration(key, pair).check(value, key) for pair in pairs].pop()

    def is_count(key: str) -> bool:
        return keys.declaration(key, pairs[0]).form is WHOLE

    grid = _grid(levels, check, is_count, notes)
    ranges = {
        table: _ranges(given, f"{table}.ranges", check, is_count)
        for table in kinds_in(given)
        if kind_named(table).has_ranges
    }
    inputs = Inputs(given, folder)
    inputs.forcing(lambda key: [keys.changeable(key, pair) for pair in pairs].pop())
    for prefix in ("", *(f"species.{name}." for name in species)):
        inputs.founders(prefix)
    inputs.observations(grid.numeric)
    checked = {key: check(key, value) for key, value in given.items() if key not in grid.levels}
    checked |= inputs.data
    for table, found in ranges.items():
        for key, ends in found.ends.items():
            logarithmic = {"from": ends[0], "to": ends[1], "scale": "log"}
            written = logarithmic if key in found.logarithmic else ends
            checked |= flatten({f"{table}.ranges.{key}": written})
    drawn = "seed" not in checked
    checked.setdefault("seed", secrets.randbelow(2**31))
    kind = checked.get("kind", keys.RUN_PARAMETERS["kind"].default)
    design = kind_named(kind).design(checked, grid, ranges.get(kind, sweep.Ranges()))
    limits.require(design.size, limits.TREATMENTS, "treatments", "Take fewer values or samples.")
    _check_entries({**checked, **design.levels})
    experiment = Experiment(name, checked, design, traits, species, users, seed_was_drawn=drawn)
    for treatment in experiment.cases():
        checks.check_treatment(treatment, len(experiment))
        notes += [note for note in checks.remarks(treatment) if note not in notes]
    return replace(experiment, notes=tuple(dict.fromkeys([*notes, *inputs.notes])))


def _species(given: Settings) -> tuple[str, ...]:
    """Those that have a table, in the order of the file."""
    names = dict.fromkeys(key.split(".")[1] for key in given if key.startswith("species."))
    for key in given:
        for name in set(re.findall(r"\.species\.([^.]+)\.", key)) - names.keys():
            offer = suggest(name, names) if names else ""
            raise InputError(
                f"{key} speaks of the species {name}, which has no table [species.{name}]. "
                f"Add one, even if it is empty. {offer}"
            )
    return tuple(names)


def _traits(mentioned: list[str], plants: list[PlantModel]) -> tuple[str, ...]:
    """An optional trait exists if any key speaks of it."""
    named = {name for key in mentioned for name in re.findall(r"(?:^|\.)traits\.([^.]+)", key)}
    first = plants[0]
    for name in sorted(named - {*first.all_traits}):
        keys.declaration(f"traits.{name}", Models(first))  # which says what is wrong
    found = [tuple(t for t in p.all_traits if t in p.traits or t in named) for p in plants]
    for plant, traits in zip(plants, found, strict=True):
        if (traits, list(plant.sums)) != (found[0], list(first.sums)):
            raise InputError(
                f"The plant models {first.name} and {plant.name} differ in their traits or sums, "
                "so their lakes do not fit into one table. Run one experiment for each."
            )
    return found[0]


def _drop_empty_tables(given: Settings) -> None:
    """Some mean something by being there, which is noted first."""
    if any(key.partition(".")[0] == "early_warning" for key in given):
        given.setdefault(
            "early_warning.variable", keys.RUN_PARAMETERS["early_warning.variable"].default
        )
    for key, value in list(given.items()):
        swept_event = key.startswith("events.") and any(
            k.startswith(f"sweep.{key}.") for k in given
        )
        of_plants = re.fullmatch(r"species\.[^.]+(\.traits)?|(species\.[^.]+\.)?traits\.[^.]+", key)
        table = key in _TABLES or (key in KINDS and kind_named(key).keys)
        if isinstance(value, Mapping) and (table or of_plants or swept_event):
            del given[key]
        elif key.startswith("events.") and not keys.EVENT_KEY.fullmatch(key):
            raise InputError(
                "Begin each event with [[events]], in double brackets, and give its time and "
                "what it does below that."
            )


def _models(
    given: Settings, levels: dict[str, list[Any]], folder: Path, earlier: dict[str, UserModel]
) -> tuple[dict[str, UserModel], list[Models]]:
    """The user's models, which from here on go by their files' bare names, and each pair in use."""
    users: dict[str, UserModel] = {}

    def read(key: str, value: Any) -> str:
        found = models.read(key, value, folder, earlier)
        if isinstance(found, str):
            return found
        for other in users.values():
            for file in other.files.keys() & found.files.keys():
                same_name = file == found.name and other.identity != found.identity
                if same_name or other.files[file] != found.files[file]:
                    raise InputError(f"Two models have files called {file}. Rename one.")
        users[found.name] = found
        return found.name

    for key in (PLANT, PLANKTON):
        if levels.get(key):
            levels[key] = [read(key, value) for value in levels[key]]
        elif key in given:
            given[key] = read(key, given[key])
    plants, plankton = (levels.get(key) or [given.get(key)] for key in (PLANT, PLANKTON))
    pairs = [models.models_of({PLANT: a, PLANKTON: b}, users) for a in plants for b in plankton]
    return users, pairs


def _require_sweepable(key: str) -> None:
    if keys.run_parameter(key) and key != "dt":
        raise InputError(
            f"{key} cannot differ between treatments. "
            "Vary a key of the model, dt, or a field of a ramp or an event."
        )
    if _DATA_KEY.fullmatch(key):
        raise InputError(
            f"{key} cannot be swept, because all treatments share their tables and points. "
            "Run one experiment for each, with the same seed."
        )


def _grid(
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
    for start in checked.get("plankton.initial", ()):
        for state, value in start.items():
            check(f"plankton.initial.{state}", value)
    return sweep.Grid(checked)


def _ranges(
    given: Settings, table: str, check: Callable[[str, Any], Any], is_count: Callable[[str], bool]
) -> sweep.Ranges:
    """Takes the table out of the settings."""
    parsed, ends = sweep.parse_ranges(take(given, table), table), {}
    for key, (low, high, _) in parsed.items():
        _require_sweepable(key)
        if low == high or key == "dt" or key.endswith(".time"):
            raise InputError(
                f"{table}.{key} must have some width, and cannot be dt or the time "
                "of an event, which lie on the grid of steps. Widen or remove it."
            )
        ends[key] = check(key, low), check(key, high)
    logarithmic = frozenset(key for key, (*_, scale) in parsed.items() if scale == "log")
    return sweep.Ranges(ends, frozenset(filter(is_count, ends)), logarithmic)


def _check_entries(settings: Settings) -> None:
    """Ramps are whole, events are numbered without a gap, and claims are known."""
    for table in {f"forcing.{m[1]}" for m in map(keys.FORCING_KEY.fullmatch, settings) if m}:
        fields = below(settings, table).keys()
        if fields != {"points"} and ("points" in fields or not fields >= {"from", "to", "rate"}):
            raise InputError(
                f"{table} has {', '.join(fields)}. Give it from, to and rate; or points; or a file."
            )
    numbers = {int(m[1]) for m in map(keys.EVENT_KEY.fullmatch, settings) if m}
    if numbers != set(range(len(numbers))):
        raise InputError(f"There is no event {max(numbers)}. Events are numbered from 0.")
    known = sorted(path.stem for path in source.PUBLISHED.glob("*.toml"))
    if (claims := settings.get("claims")) is not None and claims not in known:
        raise InputError(f"claims = {claims!r} is not known. {suggest(claims, known)}")
