"""An experiment: checked settings, and the treatments that they span."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import tomli_w

from ibmlake.errors import InputError
from ibmlake.experiment.design.scenarios import SCENARIO, Scenario, count_events
from ibmlake.experiment.design.sweep import Grid, Sample
from ibmlake.experiment.keys import (
    DAYS_IN_A_YEAR,
    EVENT_KEY,
    FORCING_KEY,
    WEATHER_KEY,
    conflicting_keys,
    disputed_defaults,
    run_parameter,
    shared_key,
)
from ibmlake.experiment.keys.dotted import Settings, below
from ibmlake.experiment.keys.frozen import FrozenDict
from ibmlake.experiment.keys.labels import Label
from ibmlake.experiment.kinds import has_range, is_range
from ibmlake.experiment.models import UserModel, is_model_key, model_keys
from ibmlake.experiment.treatment import Treatment
from ibmlake.experiment.treatment.resolved import defaults
from ibmlake.lake.variables import Variable
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants.interface import PlantModel
from ibmlake.model.water.interface import WaterModel


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """The checked settings of an experiment. You get one from `load`.

    ``experiment[key]`` is the value of a dotted key that all treatments share, in that key's
    unit. It raises ``KeyError`` for a key that is swept or that differs between scenarios.
    ``len(experiment)`` is the number of treatments.

    An experiment cannot be changed. ``load(experiment, settings)`` gives a changed copy.

    Attributes
    ----------
    title : str
        The key ``title``, or else the name of the experiment's file.
    variables : list of str
        The names of what its lakes record, such as ``population`` and ``turbidity``.
    notes : tuple of str
        Remarks on settings that may not do what they seem to, and on how your tables were read.

    Methods
    -------
    to_toml
        Write out every setting.
    """

    name: str
    given: Mapping[str, Any]
    sweep: Grid | Sample
    traits: tuple[str, ...]
    species: tuple[str, ...] = ()
    user_models: Mapping[str, UserModel] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    seed_was_drawn: bool = False
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    placeholders: frozenset[str] = frozenset()  # given by the kind, until it has values for them
    labels: Mapping[str, Label] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()  # those of the notes that follow from the settings alone

    def __post_init__(self) -> None:
        for name in ("given", "user_models", "scenarios", "labels"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what is cached, which may belong to a user's model in this process."""
        return Experiment, tuple(getattr(self, part.name) for part in fields(self))

    def __len__(self) -> int:
        return self.sweep.size

    def __getitem__(self, key: str) -> Any:
        if key in self.sweep.levels:
            raise KeyError(f"{key} is swept, so it has no one value")
        if key in self.varied:
            raise KeyError(f"{key} differs between the scenarios, so it has no one value")
        value = self.given[key] if key in self.given else self.example[key]
        return value.copy() if isinstance(value, np.ndarray) else value

    def __repr__(self) -> str:
        return f"<Experiment {self.title!r}: {self['kind']}, {len(self)} treatments>"

    @property
    def title(self) -> str:
        return str(self.given.get("title") or self.name)

    @property
    def has_individuals(self) -> bool:
        """Whether its kind runs individuals."""
        return self.example.kind.has_individuals

    @property
    def counts_in_years(self) -> bool:
        """Whether its lakes run so long, without a calendar, that reports speak of years."""
        is_long = self["duration"] >= 20 * DAYS_IN_A_YEAR
        return is_long and self.has_individuals and self["start"] is None

    @property
    def is_random(self) -> bool:
        """Whether it depends on the seed."""
        return self.has_individuals or self._speaks_of_weather or self.example.kind.draws_samples

    @property
    def grid(self) -> Grid:
        """The sweep, of any kind of experiment that draws no sample."""
        assert isinstance(self.sweep, Grid)
        return self.sweep

    @property
    def swept_levels(self) -> Settings:
        """What stands under [sweep]: the axes of the grid, without that of the scenarios."""
        levels = self.sweep.levels if isinstance(self.sweep, Grid) else {}
        return {key: values for key, values in levels.items() if key != SCENARIO}

    @cached_property
    def varied(self) -> frozenset[str]:
        """The keys that may differ between treatments: those swept, or changed by a scenario."""
        own = {key for scenario in self.scenarios.values() for key in scenario.settings}
        own |= {forced[1] for forced in map(FORCING_KEY.fullmatch, own) if forced}
        replaced = {key for kept in self._kept.values() for key in self.given.keys() ^ kept}
        return frozenset({*self.sweep.keys, *own, *replaced})

    @property
    def variables(self) -> list[str]:
        return list(self.recorded)

    @cached_property
    def recorded(self) -> dict[str, Variable]:
        """Each variable by its name, as the first lake that has it describes it."""
        found: dict[str, Variable] = {}
        for treatment in self.by_model():
            found |= {each.name: each for each in treatment.recorded if each.name not in found}
        return found

    def variables_from(self, *sources: int) -> list[str]:
        """The names of those that have one of these sources of `lake.variables`."""
        return [name for name, variable in self.recorded.items() if variable.source in sources]

    def treatment(self, index: int) -> Treatment:
        if not 0 <= index < len(self):
            raise InputError(f"There is no treatment {index}. Give 0 to {len(self) - 1}.")
        return self._with(self.sweep.values(index), index)

    def treatments(self) -> Iterator[Treatment]:
        return map(self.treatment, range(len(self)))

    @cached_property
    def example(self) -> Treatment:
        """A lake with every swept key at its first value."""
        return self._with({key: levels[0] for key, levels in self.sweep.levels.items()})

    def cases(self) -> Iterator[Treatment]:
        """Enough lakes to meet every way in which the settings can clash."""
        if isinstance(self.sweep, Sample):  # each clash is at its worst near one end or the other
            levels = self.sweep.levels
            ends = ({key: levels[key][end] for key in levels} for end in (0, 1))
            return map(self._with, ends)
        free = "plankton.", "water.", "turbidity.", "coupling."
        cases = self.sweep.cases(lambda key: is_model_key(key) or not key.startswith(free))
        return map(self._with, cases)

    @property
    def plankton_models(self) -> list[PlanktonModel]:
        return list(dict.fromkeys(each.plankton for each in self.by_model() if each.plankton))

    @property
    def plant_models(self) -> list[PlantModel]:
        return list(dict.fromkeys(plant for each in self.by_model() for plant in each.plants))

    @property
    def modules(self) -> list[PlanktonModel | WaterModel]:
        """Its plankton and water models."""
        found = (treatment.models.module for treatment in self.by_model())
        return list(dict.fromkeys(module for module in found if module))

    @property
    def model_files(self) -> dict[str, bytes]:
        """The files of the user's models, and those that they import or read."""
        return {n: text for user in self.user_models.values() for n, text in user.files.items()}

    def by_model(self) -> Iterator[Treatment]:
        """One for each combination of the models and beds."""
        return map(self._with, self._model_cases)

    @cached_property
    def _model_cases(self) -> list[Settings]:
        keys = *model_keys(self.species), "bed.depths"
        names = {tuple(map(s.settings.get, keys)): name for name, s in self.scenarios.items()}
        cases = list(self.sweep.cases(keys.__contains__))
        return [case | {SCENARIO: name} for name in names.values() for case in cases] or cases

    @cached_property
    def _kept(self) -> dict[Any, FrozenDict]:
        """The shared settings that stay below a scenario, by its shape."""
        shapes = {scenario.shape: scenario for scenario in self.scenarios.values()}
        return {shape: FrozenDict(each.keeps(self.given)) for shape, each in shapes.items()}

    def _with(self, swept: Settings, index: int = 0) -> Treatment:
        given = self.given
        if self.scenarios:
            scenario = self.scenarios[swept[SCENARIO]]
            given, swept = self._kept[scenario.shape], {**scenario.settings, **swept}
        common = self.traits, self.species, self.user_models, self._speaks_of_weather
        return Treatment(index, swept, given, *common)

    @cached_property
    def _speaks_of_weather(self) -> bool:
        own = {key for scenario in self.scenarios.values() for key in scenario.settings}
        return any(map(WEATHER_KEY.fullmatch, {*self.given, *self.sweep.keys, *own}))

    def resolved(self) -> Settings:
        """Every shared setting that is not swept, with the defaults filled in."""
        treatment, chosen = self.example, {*self.given, *self.sweep.keys}
        idle = [
            f"traits.{name}." for name in treatment.models.all_traits if name not in self.traits
        ]
        idle += ["collapse."]  # Its defaults would make a stored run look like another one.
        idle += [] if "early_warning.variable" in chosen else ["early_warning."]
        idle += [] if all(each.plankton for each in self.by_model()) else ["coupling."]
        idle += [] if "bed.depths" in chosen else ["bed."]
        in_use = dict.fromkeys(each.models for each in self.by_model())
        disputed = {shared_key(key) for models in in_use for key in disputed_defaults(models)}
        first, *others = map(defaults, in_use)
        agreed = {k: v for k, v in first.items() if all(k in d and d[k] == v for d in others)}
        agreed |= {key: parameter.default for key, parameter in treatment.kind.keys.items()}
        forced = {found[1] for found in map(FORCING_KEY.fullmatch, chosen) if found}
        filled = {
            key: value
            for key, value in (agreed | self._plankton_defaults()).items()
            if key not in forced and key not in disputed
            if not (key.startswith(tuple(idle)) or conflicting_keys(key, chosen))
        }
        settings, unset = filled | dict(self.given), {*self.sweep.levels, *self.placeholders}
        return {k: v for k, v in settings.items() if v is not None and k not in unset}

    def _plankton_defaults(self) -> Settings:
        """Without those that follow from other settings, which must stay free to follow them."""
        model, *others = {treatment.plankton for treatment in self.by_model()}
        if others or model is None:
            return {}
        values = model.settings(below(self.example.settings, "plankton"))
        options = [{p.name: choice} for p in model.parameters for choice in p.choices]
        following = {key for option in [{}, *options] for key in model.defaults(values | option)}
        return {
            key: parameter.default
            for key, parameter in self.example.declared.items()
            if key.startswith("plankton.") and key.removeprefix("plankton.") not in following
        }

    def changed(self) -> Settings:
        """The settings that differ from the defaults, without the keys that have a range."""
        declared, disputed = self.example.declared, disputed_defaults(self.example.models)
        given_for_all = {shared_key(key) for key in disputed}
        return {
            key: value
            for key, value in self.resolved().items()
            if not has_range(self.given, self["kind"], key)
            if not (known := declared.get(key) or run_parameter(key))
            or value != known.default
            or key in given_for_all
        }

    def to_toml(self) -> str:
        """Write out every setting, with the defaults, the seed and the numbers read from tables.

        Returns
        -------
        str
            The text of a TOML file that gives the same experiment. A model of your own is named by
            its file, which has to lie beside it.
        """
        document: Settings = {}
        events: dict[int, Settings] = {}
        for key, value in self.resolved().items():
            table, path = document, key.split(".")
            if forced := FORCING_KEY.fullmatch(key):
                path = ["forcing", forced[1], forced[2]]
            elif event := EVENT_KEY.fullmatch(key):
                table = events.setdefault(int(event[1]), {})
                path = [part for part in event.groups()[1:] if part]
            elif is_range(key):
                path = key.split(".", 2)
            for name in path[:-1]:
                table = table.setdefault(name, {})
            table[path[-1]] = value.tolist() if isinstance(value, np.ndarray) else value
        if count := count_events([*self.given, *self.sweep.keys]):
            document["events"] = [events.get(number, {}) for number in range(count)]
        if self.labels:
            document["labels"] = {key: label.written() for key, label in self.labels.items()}
        if self.swept_levels:
            document["sweep"] = self.swept_levels
        if self.scenarios:
            document["scenarios"] = [scenario.written() for scenario in self.scenarios.values()]
        if self.species:  # their order numbers their draws, and an empty table is a species too
            tables = document.get("species", {})
            document["species"] = {name: tables.get(name, {}) for name in self.species}
        return tomli_w.dumps(document)
