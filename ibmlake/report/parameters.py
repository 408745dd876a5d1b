"""Lists of parameters for the terminal and the docs, made from their declarations."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ibmlake.errors import InputError
from ibmlake.experiment.keys import model_parameters, run_parameters
from ibmlake.experiment.loading import load
from ibmlake.experiment.models import PLANKTON, PLANT, Models, read
from ibmlake.experiment.sweep import cell
from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton import published_models
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants import standard
from ibmlake.model.plants.interface import PlantModel


def lake_parameters(plant: PlantModel = standard.MODEL) -> dict[str, Parameter]:
    """The parameters of a lake with this plant. The keys that every trait has are listed once."""
    others = tuple(f"traits.{name}." for name in plant.all_traits[1:])
    return {k: p for k, p in model_parameters(Models(plant)).items() if not k.startswith(others)}


def plankton_parameters(model: PlanktonModel) -> dict[str, Parameter]:
    declared = model_parameters(Models(plankton=model))
    return {key: p for key, p in declared.items() if key not in model_parameters(Models())}


def written(value: Any) -> str:
    """A value as one would write it in an experiment file, cut short if it is long."""
    if isinstance(value, np.ndarray | tuple | list):
        shown = [written(part) for part in value[:12]]
        return f"[{', '.join(shown)}{f', ... {len(value):,} in all' * (len(value) > 12)}]"
    if isinstance(value, bool | str):
        return str(value).lower() if isinstance(value, bool) else f'"{value}"'
    if value is None:
        return "not set"
    return f"{value:.12g}" if isinstance(value, float) else str(cell(value))


def listing(name: str | None) -> str:
    """The parameters of a plankton or plant model. Without a name, those of the standard lake."""
    model = _model(name) if name else standard.MODEL
    words = [model.source, *(f"Assumption: {text}" for text in model.assumptions)]
    if isinstance(model, PlanktonModel):
        entries = _entries(plankton_parameters(model), with_sources=True)
    else:
        first, *others = model.all_traits
        entries = [
            *_entries({} if name else run_parameters(), with_sources=False),
            *_entries(lake_parameters(model), with_sources=True),
        ]
        if others:
            words.append(f"The traits {', '.join(others)} have the keys of traits.{first}.")
        if not name:
            published = ", ".join(published_models())
            words.append(
                f"For a plankton model, run `ibmlake parameters MODEL` with one of: {published}."
            )
    return "\n".join([*entries, "", *(textwrap.fill(text, 96) for text in words if text)])


def _model(name: str) -> PlantModel | PlanktonModel:
    try:
        return load({"kind": "ode", PLANKTON: name}).plankton_models[0]
    except InputError as error:
        if "must define MODEL" not in str(error):
            raise
    return read(PLANT, name, Path(), {}).model  # type: ignore[union-attr,no-any-return]


def _entries(parameters: Mapping[str, Parameter], *, with_sources: bool) -> list[str]:
    entries = []
    for key, p in parameters.items():
        about = (
            f"{p.meaning}. {p.allowed[0].upper()}{p.allowed[1:]}."
            + f" Source: {p.source}." * with_sources
        )
        head = f"{key} (not set)" if p.default is None else f"{key} = {written(p.default)} {p.unit}"
        entries += [
            head.rstrip(),
            textwrap.fill(about, 96, initial_indent="    ", subsequent_indent="    "),
        ]
    return entries
