"""Lists of parameters for the terminal and the docs, made from their declarations."""

import textwrap
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.design.sweep import cell
from ibmlake.experiment.keys import model_parameters, run_parameters
from ibmlake.experiment.models import (
    PLANKTON,
    PLANT,
    WATER,
    Models,
    NoSuchModelError,
    built_in,
    read,
)
from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants import standard
from ibmlake.model.plants.interface import PlantModel
from ibmlake.model.water.interface import WaterModel


def lake_parameters(plant: PlantModel = standard.MODEL) -> dict[str, Parameter]:
    """The parameters of a lake with this plant. The keys that every trait has are listed once."""
    others = tuple(f"traits.{name}." for name in plant.all_traits[1:])
    return {k: p for k, p in model_parameters(Models(plant)).items() if not k.startswith(others)}


def module_parameters(model: PlanktonModel | WaterModel) -> dict[str, Parameter]:
    """The keys that a plankton or water model adds to a lake."""
    models = Models(water=model) if isinstance(model, WaterModel) else Models(plankton=model)
    return {
        k: p for k, p in model_parameters(models).items() if k not in model_parameters(Models())
    }


def written(value: Any) -> str:
    """A value as one would write it in an experiment file, cut short if it is long."""
    if isinstance(value, np.ndarray | tuple | list):
        shown = [written(part) for part in value[:12]]
        if len(value) > 12:
            shown.append(f"... {len(value):,} in all")
        return f"[{', '.join(shown)}]"
    if isinstance(value, bool | str):
        return str(value).lower() if isinstance(value, bool) else f'"{value}"'
    if value is None:
        return "not set"
    return f"{value:.12g}" if isinstance(value, float) else str(cell(value))


def listing(name: str | None) -> str:
    """The parameters of any model. Without a name, those of the standard lake."""
    model = _model(name) if name else standard.MODEL
    words = [model.source, *(f"Assumption: {text}" for text in model.assumptions)]
    if not isinstance(model, PlantModel):
        entries = _entries(module_parameters(model), with_sources=True)
    else:
        first, *others = model.all_traits
        entries = [
            *_entries({} if name else run_parameters(), with_sources=False),
            *_entries(lake_parameters(model), with_sources=True),
        ]
        if others:
            words.append(f"The traits {', '.join(others)} have the keys of traits.{first}.")
        if not name:
            published = ", ".join([*built_in(PLANKTON), *built_in(WATER)])
            words.append(
                "For a plankton or water model, run `ibmlake parameters MODEL` with one of: "
                f"{published}."
            )
    return "\n".join([*entries, "", *(textwrap.fill(text, 96) for text in words if text)])


def _model(name: str) -> PlantModel | PlanktonModel | WaterModel:
    if not name.endswith(".py"):
        known = {**built_in(PLANKTON), **built_in(WATER), **built_in(PLANT)}
        if name not in known:
            raise InputError(
                f"There is no model {name!r}. {suggest(name, known)} "
                "For a model of your own, give the name of its .py file."
            )
        return known[name]  # type: ignore[no-any-return]
    for key in (PLANKTON, WATER, PLANT):
        with suppress(NoSuchModelError):
            return read(key, name, Path(), {}).model  # type: ignore[union-attr,no-any-return]
    raise InputError(f"{name} must define MODEL, as a PlantModel, PlanktonModel or WaterModel.")


def _entries(parameters: Mapping[str, Parameter], *, with_sources: bool) -> list[str]:
    entries = []
    for key, p in parameters.items():
        about = f"{p.meaning}. {p.allowed[0].upper()}{p.allowed[1:]}."
        if with_sources:
            about += f" Source: {p.source}."
        head = f"{key} (not set)" if p.default is None else f"{key} = {written(p.default)} {p.unit}"
        entries += [
            head.rstrip(),
            textwrap.fill(about, 96, initial_indent="    ", subsequent_indent="    "),
        ]
    return entries
