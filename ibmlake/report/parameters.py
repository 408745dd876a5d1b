"""Lists of parameters for the terminal and the docs, made from their declarations."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from ibmlake.experiment.keys import RUN_PARAMETERS, model_parameters
from ibmlake.experiment.loading import load
from ibmlake.experiment.sweep import cell
from ibmlake.model.declarations import TRAITS
from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton import published_models
from ibmlake.model.plankton.interface import PlanktonModel


def lake_parameters() -> dict[str, Parameter]:
    """With the keys that every trait has listed once."""
    others = tuple(f"traits.{name}." for name in TRAITS[1:])
    return {key: p for key, p in model_parameters(None).items() if not key.startswith(others)}


def plankton_parameters(model: PlanktonModel) -> dict[str, Parameter]:
    return {
        key: p for key, p in model_parameters(model).items() if key not in model_parameters(None)
    }


def written(value: Any) -> str:
    """A value as one would write it in an experiment file, cut short if it is long."""
    if isinstance(value, np.ndarray | tuple | list):
        shown = [written(part) for part in value[:12]]
        return f"[{', '.join(shown)}{f', ... {len(value):,} in all' * (len(value) > 12)}]"
    if isinstance(value, bool | str):
        return str(value).lower() if isinstance(value, bool) else f'"{value}"'
    return (
        "not set"
        if value is None
        else f"{value:.12g}"
        if isinstance(value, float)
        else str(cell(value))
    )


def listing(name: str | None) -> str:
    """Of a plankton model, or without a name of the run and the plant lake."""
    if name is None:
        ending = (
            f"The traits {', '.join(TRAITS[1:])} have the keys of traits.shade. For a plankton "
            f"model, run `ibmlake parameters MODEL` with one of: {', '.join(published_models())}."
        )
        return "\n".join(
            [
                *_entries(RUN_PARAMETERS, False),
                *_entries(lake_parameters(), True),
                "",
                textwrap.fill(ending, 96),
            ]
        )
    (model,) = load({"kind": "ode", "plankton.model": name}).plankton_models
    words = [model.source, *(f"Assumption: {text}" for text in model.assumptions)]
    return "\n".join(
        [*_entries(plankton_parameters(model), True), "", *(textwrap.fill(w, 96) for w in words)]
    )


def _entries(parameters: Mapping[str, Parameter], sources: bool) -> list[str]:
    entries = []
    for key, p in parameters.items():
        about = (
            f"{p.meaning}. {p.allowed[0].upper()}{p.allowed[1:]}."
            + f" Source: {p.source}." * sources
        )
        head = f"{key} (not set)" if p.default is None else f"{key} = {written(p.default)} {p.unit}"
        entries += [
            head.rstrip(),
            textwrap.fill(about, 96, initial_indent="    ", subsequent_indent="    "),
        ]
    return entries
