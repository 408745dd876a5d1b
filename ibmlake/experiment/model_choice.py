"""What the lakes of an experiment are made of: their models, traits and species."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import keys, models
from ibmlake.experiment.dotted import Settings
from ibmlake.experiment.models import PLANKTON, PLANT, Models, UserModel
from ibmlake.experiment.scenarios import Scenario
from ibmlake.model.plants.interface import PlantModel


def read_models(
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


def pairs_in_use(
    given: Settings,
    levels: dict[str, list[Any]],
    users: dict[str, UserModel],
    scenario: Scenario | None = None,
) -> list[Models]:
    """Each pair of a plant and a plankton model that is in use."""
    own = scenario.settings if scenario else {}
    plants, plankton = (levels.get(k) or [own.get(k, given.get(k))] for k in (PLANT, PLANKTON))
    return [models.models_of({PLANT: a, PLANKTON: b}, users) for a in plants for b in plankton]


def common_traits(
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
