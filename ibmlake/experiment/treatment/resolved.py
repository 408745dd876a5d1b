"""The settings of one treatment, with its models and with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, Self

from ibmlake.experiment.keys import (
    FORCING_KEY,
    RUN_PARAMETERS,
    STARTS,
    disputed_defaults,
    model_parameters,
    shared_key,
)
from ibmlake.experiment.keys.dotted import Settings, below
from ibmlake.experiment.kinds import kind_parameter
from ibmlake.experiment.models import Models, UserModel, models_of
from ibmlake.experiment.parts.forcing import curve_of
from ibmlake.lake.curves import Curve
from ibmlake.model import chance
from ibmlake.model.declarations import RULES
from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants import standard
from ibmlake.model.plants.interface import PlantModel


@cache
def defaults(models: Models) -> Settings:
    """The defaults of every key but the plankton's, whose defaults may follow from each other."""
    declared = RUN_PARAMETERS | model_parameters(models._replace(plankton=None))
    return {key: parameter.default for key, parameter in declared.items()}


@dataclass(frozen=True, eq=False)
class Resolved:
    """`given` holds the settings that all treatments share, and `swept` those of this one."""

    index: int
    swept: Mapping[str, Any]
    given: Mapping[str, Any]
    traits: tuple[str, ...]
    species_names: tuple[str, ...]
    user_models: Mapping[str, UserModel]
    among_weather: bool = False  # whether any treatment of its experiment speaks of weather
    tilted: bool = False  # whether its events are drawn as in `model.tilting`

    def __getitem__(self, key: str) -> Any:
        settings = self.settings
        if key in settings:
            return settings[key]
        if declared := kind_parameter(key):
            return declared.default
        shared, own_defaults = shared_key(key), disputed_defaults(self.models)
        if key in own_defaults and shared not in self.chosen and shared not in self.forcing:
            return own_defaults[key]
        return settings[shared]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def chosen(self) -> Settings:
        """What the user set."""
        chosen = {**self.given, **self.swept}
        for table in STARTS:
            chosen |= {f"{table}.{name}": value for name, value in chosen.pop(table, {}).items()}
        return chosen

    @cached_property
    def settings(self) -> Settings:
        settings = self.chosen | {key: float(c.at(0.0)) for key, c in self.forcing.items()}
        if self.plankton:
            filled = self.plankton.settings(below(settings, "plankton"))
            settings |= {f"plankton.{name}": value for name, value in filled.items()}
        if settings.get("stream"):
            settings["seed"] = self.in_its_stream(self.chosen["seed"])
        return defaults(self.models) | settings

    def in_its_stream(self, seed: int) -> int:
        """The seed that its lakes take in place of an experiment's. Stream 0 keeps that one."""
        stream = self.chosen.get("stream")
        return chance.derive(chance.derive(seed, 1), stream) >> 11 if stream else seed

    @cached_property
    def forcing(self) -> dict[str, Curve]:
        found = (FORCING_KEY.fullmatch(key) for key in self.chosen if key.startswith("forcing."))
        keys = dict.fromkeys(match[1] for match in found if match)
        duration = self.chosen.get("duration", RUN_PARAMETERS["duration"].default)
        start = self.chosen.get("start")
        return {
            key: curve_of(below(self.chosen, f"forcing.{key}"), duration, start) for key in keys
        }

    def keys_named_by(self, setting: str) -> list[str]:
        """A setting that names no key, one key or several, as a list."""
        keys = self[setting] or ()
        return [keys] if isinstance(keys, str) else list(keys)

    def unforced(self) -> Self:
        """The same lake with every forced key held at its first value."""

        def steady(settings: Mapping[str, Any]) -> Settings:
            return {key: v for key, v in settings.items() if not key.startswith("forcing.")}

        held = {key: self[key] for key in self.forcing}
        return replace(self, swept=steady(self.swept), given=steady(self.given) | held)

    @cached_property
    def models(self) -> Models:
        return models_of(self.chosen, self.user_models, self.species_names)

    @property
    def plants(self) -> list[PlantModel]:
        return self.models.plants

    @property
    def has_standard_plants(self) -> bool:
        """Whether no species has a model of the user's."""
        return self.plants == [standard.MODEL]

    @property
    def plankton(self) -> PlanktonModel | None:
        return self.models.plankton

    @property
    def declared(self) -> dict[str, Parameter]:
        return model_parameters(self.models)

    @property
    def subclass(self) -> str | None:
        """The name of a subclass of the Mesa plant or lake that runs in it."""
        name: str | None = self["plant_class"] or self["lake_class"]
        return name

    @property
    def rule(self) -> int:
        return RULES.index(self["macrophytes.rule"])
