"""What the lakes of an experiment are made of: their models, traits and species."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import models
from ibmlake.experiment.design.scenarios import Scenario
from ibmlake.experiment.keys import lookup
from ibmlake.experiment.keys.dotted import Settings
from ibmlake.experiment.models import Models, UserModel


def read_models(
    given: Settings,
    levels: dict[str, list[Any]],
    scenarios: list[Scenario],
    species: tuple[str, ...],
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

    for key in models.model_keys(species):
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


def models_in_use(
    given: Settings,
    levels: dict[str, list[Any]],
    users: dict[str, UserModel],
    species: tuple[str, ...],
    scenario: Scenario | None = None,
) -> list[Models]:
    """Each combination of models that some lake has."""
    own, keys = scenario.settings if scenario else {}, models.model_keys(species)
    choices = [levels.get(key) or [own.get(key, given.get(key))] for key in keys]
    return [
        models.models_of(dict(zip(keys, names, strict=True)), users, species)
        for names in itertools.product(*choices)
    ]


def common_traits(
    mentioned: list[str], scenarios: list[Scenario], in_use: list[Models]
) -> tuple[str, ...]:
    """A trait of one scenario must not creep into the others, whose lakes it would change."""
    shared, found = _traits(mentioned, in_use), {}
    for scenario in scenarios:
        with scenario.blamed():
            found[scenario.name] = _traits([*mentioned, *scenario.settings], in_use)
    different = set(found.values())
    for name, traits in found.items():
        for trait in [trait for trait in traits if any(trait not in other for other in different)]:
            raise InputError(
                f"Scenario '{name}' speaks of the trait {trait}, which another scenario lacks, so "
                f"their lakes do not fit into one table. Add a shared table [traits.{trait}]."
            )
    return next(iter(found.values()), shared)


def _traits(mentioned: list[str], in_use: list[Models]) -> tuple[str, ...]:
    """An optional trait exists if any key speaks of it, or if another species must have it."""
    named = {name for key in mentioned for name in re.findall(r"(?:^|\.)traits\.([^.]+)", key)}
    first = in_use[0]
    for name in sorted(named - {*first.all_traits}):
        lookup.declaration(f"traits.{name}", first)  # This says what is wrong.

    def traits_of(each: Models) -> tuple[str, ...]:
        present = named.union(*(plant.traits for plant in each.plants))
        return tuple(name for name in each.all_traits if name in present)

    for other in in_use:
        if (traits_of(other), other.sums) != (traits_of(first), first.sums):
            names = (" with ".join(plant.name for plant in each.plants) for each in (first, other))
            raise InputError(
                f"The plant models {' and '.join(names)} differ in their traits or sums, "
                "so their lakes do not fit into one table. Run one experiment for each."
            )
    return traits_of(first)


def species_named(given: Settings) -> tuple[str, ...]:
    """Those that have a table, in the order of the file."""
    names = tuple(dict.fromkeys(key.split(".")[1] for key in given if key.startswith("species.")))
    require_species(given, names)
    return names


def require_species(settings: Mapping[str, Any], names: tuple[str, ...]) -> None:
    for key in settings:
        for name in set(re.findall(r"(?:^|\.)species\.([^.]+)\.", key)) - {*names}:
            offer = suggest(name, names) if names else ""
            raise InputError(
                f"{key} speaks of the species {name}, which has no table [species.{name}]. "
                f"Add one, even if it is empty. {offer}"
            )
