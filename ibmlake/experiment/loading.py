"""From what the user wrote to a checked experiment."""

import os
import re
import reprlib
import secrets
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ibmlake.errors import InputError, about, suggest
from ibmlake.experiment import calendar, checks, keys, limits, models, scenario_input, source, sweep
from ibmlake.experiment.dotted import Settings, as_settings, below, flatten, is_keyed, overlay, take
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.inputs import Inputs
from ibmlake.experiment.kind import KINDS, kind_named, kinds_in
from ibmlake.experiment.models import PLANKTON, PLANT, Models, UserModel
from ibmlake.experiment.scenarios import SCENARIO, Scenario
from ibmlake.model.parameter import WHOLE
from ibmlake.model.plants.interface import PlantModel

Source = str | os.PathLike[str] | Mapping[str, Any] | Experiment
_TABLES = {
    *("macrophytes", "traits", "turbidity", "coupling", "plankton", "plankton.initial", "sweep"),
    *("forcing", "noise", "events", "observations", "early_warning", "species", "bed"),
}
_CURVES = (  # the fields that each form of forcing must and may have
    ({"points"}, {"repeat"}),
    ({"from", "to", "rate"}, {"delay"}),
    ({"mean", "amplitude"}, {"period", "peak"}),
)
_DATA_KEY = re.compile(
    r"forcing\..+\.(points|file)|(observations|bed\.table)\..+|.*traits\.[^.]+\.founders\..+"
)


def load(
    experiment: Source = source.DEFAULT, settings: Mapping[str, Any] | None = None
) -> Experiment:
    """Read and check an experiment: a built-in one's name, a TOML file, or the same as a dict.

    `settings` (a dict or a Series) are laid over it, by dotted key. A value for a swept or forced
    key fixes that key, `scenario` picks one scenario by its name, and None returns a key or a
    whole table to its default. Bad input raises `InputError`.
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
    if isinstance(table := changes.get("scenarios"), str | os.PathLike):
        with suppress(OSError, ValueError):  # the reader says what is wrong with the name
            if not (folder / table).exists():
                changes["scenarios"] = Path(table).absolute()  # as typed at the command line
    overlay(given, changes)
    loaded = _build(name, given, folder, notes, users)
    if (
        isinstance(experiment, Experiment)
        and experiment["start"]
        and loaded["start"] not in (None, experiment["start"])
    ):
        note = (
            "The times of a loaded experiment count days since start, so they have moved with it."
        )
        loaded = replace(loaded, notes=tuple(dict.fromkeys([*loaded.notes, note])))
    if own := [key for key in changes if key in loaded.varied - {*loaded.sweep.keys}]:
        note = f"Scenarios that set {' or '.join(own)} themselves keep their own values."
        loaded = replace(loaded, notes=tuple(dict.fromkeys([*loaded.notes, note])))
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
    given |= {f"sweep.{key}": levels for key, levels in experiment.swept_levels.items()}
    scenarios = [scenario.written() for scenario in experiment.scenarios.values()]
    given |= {"scenarios": scenarios} if scenarios else {}
    optional = experiment.example.plant.optional_traits
    given |= {f"traits.{name}": {} for name in experiment.traits if name in optional}
    users = experiment.user_models
    for key in (PLANT, PLANKTON):
        for table in [table for table in (given, *scenarios) if key in table]:
            table[key] = users.get(table[key], table[key])
        if f"sweep.{key}" in given:
            given[f"sweep.{key}"] = [users.get(name, name) for name in given[f"sweep.{key}"]]
    return given


def _build(
    name: str, given: Settings, folder: Path, notes: list[str], earlier: dict[str, UserModel]
) -> Experiment:
    calendar.take_dates(given)
    drafts = scenario_input.Drafts(given, folder, notes)
    mentioned, species = list(given), _species(given)
    _drop_empty_tables(given)
    levels = sweep.parse(take(given, "sweep"))
    users = _read_models(given, levels, drafts.scenarios, folder, earlier)
    own_pairs = [_pairs(given, levels, users, scenario) for scenario in drafts.scenarios]
    pairs = [*dict.fromkeys(pair for own in own_pairs for pair in own)] or _pairs(
        given, levels, users
    )
    drafts.judge_skipped(pairs)
    shapes = list({scenario.shape: scenario for scenario in drafts.scenarios}.values())
    for scenario in shapes:
        scenario_input.require_free(scenario, levels)
        with scenario.blamed():
            _require_species(scenario.settings, species)
    traits = _common_traits(mentioned, shapes, [pair.plant for pair in pairs])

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
    inputs = Inputs(given, folder, species)
    inputs.of_the_lake(pairs, levels)
    scenarios = {
        scenario.name: scenario_input.checked(scenario, own, inputs)
        for scenario, own in zip(drafts.scenarios, own_pairs, strict=True)
    }
    inputs.observations(grid.numeric)
    checked = {key: check(key, value) for key, value in given.items() if key not in grid.levels}
    checked |= inputs.data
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
    design = kind_named(kind).design(checked, grid, ranges.get(kind, sweep.Ranges()))
    limits.require(design.size, limits.TREATMENTS, "treatments", "Take fewer values or samples.")
    if scenarios and SCENARIO not in design.levels:
        raise InputError(
            f'kind = "{kind}" draws its own treatments, so it cannot compare scenarios. '
            "Run it once for each, with --set scenario=NAME."
        )
    experiment = Experiment(
        name, checked, design, traits, species, users, seed_was_drawn=drawn, scenarios=scenarios
    )
    notes += _check_treatments(experiment)
    return replace(experiment, notes=tuple(dict.fromkeys([*notes, *inputs.notes])))


def _check_treatments(experiment: Experiment) -> list[str]:
    """Returns the remarks. One that holds for only some of the scenarios names them."""
    given, scenarios, levels = experiment.given, experiment.scenarios, experiment.sweep.levels
    for scenario in {scenario.shape: scenario for scenario in scenarios.values()}.values():
        with scenario.blamed():
            _check_entries({**scenario.keeps(given), **scenario.settings, **levels})
    if not scenarios:
        _check_entries({**given, **levels})
    if start := experiment["start"]:
        calendar.require_room(start, experiment["duration"])
    for column, is_used in [(SCENARIO, scenarios), (calendar.DATE, start)]:
        if is_used and column in experiment.variables:
            raise InputError(
                f"The variable '{column}' has the name of a table's column. Rename it."
            )
    remarks: dict[str, dict[str, None]] = {}
    for treatment in experiment.cases():
        name = treatment.swept.get(SCENARIO, "")
        with scenarios[name].blamed() if scenarios else nullcontext():
            scenario_input.require_equal_rows(treatment.chosen)
            checks.check_treatment(treatment, len(experiment))
        for remark in checks.remarks(treatment):
            remarks.setdefault(remark, {})[name] = None
    return [
        about("Scenario", list(names)) * (len(names) < len(scenarios)) + remark
        for remark, names in remarks.items()
    ]


def _species(given: Settings) -> tuple[str, ...]:
    """Those that have a table, in the order of the file."""
    names = tuple(dict.fromkeys(key.split(".")[1] for key in given if key.startswith("species.")))
    _require_species(given, names)
    return names


def _require_species(settings: Mapping[str, Any], names: tuple[str, ...]) -> None:
    for key in settings:
        for name in set(re.findall(r"(?:^|\.)species\.([^.]+)\.", key)) - {*names}:
            offer = suggest(name, names) if names else ""
            raise InputError(
                f"{key} speaks of the species {name}, which has no table [species.{name}]. "
                f"Add one, even if it is empty. {offer}"
            )


def _common_traits(
    mentioned: list[str], scenarios: list[Scenario], plants: list[PlantModel]
) -> tuple[str, ...]:
    """A trait of one scenario must not creep into the others, whose lakes it would change."""
    shared, found = _traits(mentioned, plants), {}
    for scenario in scenarios:
        with scenario.blamed():
            found[scenario.name] = _traits([*mentioned, *scenario.settings], plants)
    different = set(found.values())
    for name, traits in found.items():
        for trait in [trait for trait in traits if any(trait not in other for other in different)]:
            raise InputError(
                f"Scenario '{name}' speaks of the trait {trait}, which another scenario lacks, so "
                f"their lakes do not fit into one table. Add a shared table [traits.{trait}]."
            )
    return next(iter(found.values()), shared)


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


def _read_models(
    given: Settings,
    levels: dict[str, list[Any]],
    scenarios: list[Scenario],
    folder: Path,
    earlier: dict[str, UserModel],
) -> dict[str, UserModel]:
    """The user's models, which from here on go by their files' bare names."""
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
        read_once = cache(read)  # a table may name one file in every row
        for place, scenario in enumerate(scenarios):
            if (value := scenario.settings.get(key)) is not None:
                with scenario.blamed(key):
                    name = (read_once if isinstance(value, str) else read)(key, value)
                    models.find(key, name, users)
                scenarios[place] = replace(scenario, settings={**scenario.settings, key: name})
    return users


def _pairs(
    given: Settings,
    levels: dict[str, list[Any]],
    users: dict[str, UserModel],
    scenario: Scenario | None = None,
) -> list[Models]:
    """Each pair of a plant and a plankton model that is in use."""
    own = scenario.settings if scenario else {}
    plants, plankton = (levels.get(k) or [own.get(k, given.get(k))] for k in (PLANT, PLANKTON))
    return [models.models_of({PLANT: a, PLANKTON: b}, users) for a in plants for b in plankton]


def _require_sweepable(key: str) -> None:
    if keys.run_parameter(key) and key != "dt":
        raise InputError(
            f"{key} cannot differ between treatments. "
            "Vary a key of the model, dt, or a field of a ramp or an event."
        )
    if _DATA_KEY.fullmatch(key):
        raise InputError(
            f"{key} cannot be swept, because all treatments share their tables and points. "
            "To vary forcing or founders, give each version as one of the [[scenarios]]."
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
        if low == high or key == "dt" or key.endswith((".time", ".every")):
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
        if not any(fields - optional == needed for needed, optional in _CURVES):
            raise InputError(
                f"{table} has {', '.join(fields)}. Give it from, to and rate; "
                "or mean and amplitude; or points; or a file."
            )
    numbers = {int(m[1]) for m in map(keys.EVENT_KEY.fullmatch, settings) if m}
    if numbers != set(range(len(numbers))):
        raise InputError(f"There is no event {max(numbers)}. Events are numbered from 0.")
    known = sorted(path.stem for path in source.PUBLISHED.glob("*.toml"))
    if (claims := settings.get("claims")) is not None and claims not in known:
        raise InputError(f"claims = {claims!r} is not known. {suggest(claims, known)}")
