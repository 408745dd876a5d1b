"""Finds the declaration of any key, or says why a lake with these models has no such key."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.keys import (
    EVENT_KEY,
    FORCING_KEY,
    NOISE,
    NOISE_KEY,
    RAMP,
    RUN_PARAMETERS,
    SEASON,
    SPECIES_KEY,
    model_parameters,
    of_species,
    plant_parameters,
    replaced_by_water,
    run_parameter,
    run_parameters,
    shared_key,
)
from ibmlake.experiment.models import PLANT, Models
from ibmlake.experiment.parts import events
from ibmlake.model.parameter import WHOLE, Form, Number, Parameter

_STARTS = Form("a table such as { A = 1, Z = 0.1 }", dict[str, Number])
_OF_THE_WHOLE_LAKE = ("capacity", "rule", "shared_founders")
_TABLES = (
    *("macrophytes", "turbidity", "traits", "plankton", "water", "coupling", "bed"),
    *("collapse", "labels"),
)


def declaration(key: str, models: Models) -> Parameter:
    """What `key` may be, or an InputError that offers the nearest valid key."""
    declared, table = model_parameters(models), key.partition(".")[0]
    if found := declared.get(key) or run_parameter(key):
        return found
    if own := SPECIES_KEY.fullmatch(key):
        return _species_declaration(key, own[1], models)
    if key == f"{models.module_table}.initial" and models.module:
        return Parameter(key, None, form=_STARTS, meaning="the starting state", constant=True)
    if forced := FORCING_KEY.fullmatch(key):
        target = changeable(forced[1], models)
        levels = dict.fromkeys(("from", "to", "mean"), target)
        return _pick(key, forced[2], levels | RAMP | SEASON, ("points", "file"))
    if noisy := NOISE_KEY.fullmatch(key):
        _require_open_range(noisy[1], changeable(noisy[1], models))
        return _pick(key, noisy[2], NOISE, ())
    if event := EVENT_KEY.fullmatch(key):
        return _event_declaration(key, event[2], event[3], models)
    if key.startswith("forcing."):
        raise InputError(
            f"'{key}' needs a dotted model key and a table, such as "
            '"turbidity.background" = { points = [[0, 2], [100, 5]] }.'
        )
    if table == "noise":
        raise InputError(
            f"'{key}' needs a dotted model key and a table. Under [noise], write for instance "
            '"turbidity.background" = { sd = 0.25, correlation_time = 30 }.'
        )
    if models.water and key in replaced_by_water(models):
        does = "sets the turbidity" if table == "turbidity" else "takes the place of the plankton"
        others = ", ".join(f"water.{parameter.name}" for parameter in models.water.parameters)
        raise InputError(
            f"{key} has no effect, because the water model {models.water.name} {does}. "
            + (f"Remove it, or use one of {others}." if others else "Remove it.")
        )
    if table != key and table in ("plankton", "water") and getattr(models, table) is None:
        raise InputError(f"'{key}' needs a {table} model. Name one in {table}.model.")
    trait = key.split(".")[1] if key.startswith("traits.") else None
    if trait and trait not in models.all_traits:
        names = " or ".join(plant.name for plant in models.plants)
        raise InputError(
            f"There is no key '{key}': the plant model {names} has no trait '{trait}'. "
            f"{suggest(trait, models.all_traits)} For traits of your own, see {PLANT}."
        )
    if key in plant_parameters(models.plant):
        raise InputError(
            f"{key} reaches no species, since none has the model {models.plant.name}. Remove it."
        )
    raise InputError(f"There is no key '{key}'. {_nearest(key, [*declared, *run_parameters()])}")


def changeable(key: str, models: Models) -> Parameter:
    """The declaration of a key that is to change during a run."""
    parameter = declaration(key, models)
    of_the_model = shared_key(key) in model_parameters(models)
    if not of_the_model or parameter.constant or not parameter.is_number:
        raise InputError(
            f"{key} cannot change during a run. Give it one value, or sweep it. "
            "Forcing and events take the rates and the environment of the model."
        )
    return parameter


def _species_declaration(key: str, name: str, models: Models) -> Parameter:
    declared, shared = model_parameters(models), shared_key(key)
    last = shared.removeprefix("macrophytes.")
    last = f"bed.{last}" if f"bed.{last}" in declared and shared not in declared else last
    elsewhere = shared not in declared and (last in declared or run_parameter(last))
    if elsewhere or last in _OF_THE_WHOLE_LAKE:
        place = last if elsewhere else shared
        raise InputError(f"{key}: this belongs to the whole lake. Give it once, as {place}.")
    own = plant_parameters(model := models.plant_of(name))
    if shared not in own:
        known = [of_species(name, k) for k in own if k.split(".")[1] not in _OF_THE_WHOLE_LAKE]
        which = f" in the plant model {model.name}" if len(models.plants) > 1 else ""
        raise InputError(f"There is no key '{key}'{which}. {suggest(key, known)}")
    return own[shared]


def _event_declaration(key: str, part: str, target: str | None, models: Models) -> Parameter:
    if part == "set" and target:
        return changeable(target, models)
    states = [state.name for state in models.module.states] if models.module else []
    return events.declaration(key, part, target, states)


def _require_open_range(key: str, parameter: Parameter) -> None:
    """Noise multiplies a value by any factor above 0."""
    upper = parameter.at_most, parameter.below
    if upper != (None, None) or parameter.at_least or parameter.above or parameter.form is WHOLE:
        raise InputError(
            f"{key} must be {parameter.allowed}, which noise would not keep to. "
            "Put the noise on a key without such a limit."
        )


def _pick(
    key: str, option: str, options: Mapping[str, Parameter], others: Iterable[str]
) -> Parameter:
    if option not in options:
        raise InputError(f"There is no key '{key}'. {suggest(option, [*options, *others])}")
    return replace(options[option], constant=True)


def _nearest(key: str, keys: list[str]) -> str:
    """A key in the wrong table is the commonest slip, so an exact last part wins."""
    last = key.rpartition(".")[2]
    if key not in keys and last in RUN_PARAMETERS and f"macrophytes.{last}" not in keys:
        return f"Did you mean '{last}'? It belongs above the first [table] of the file."
    if key == "species" or re.fullmatch(r"species\.[^.]+", key):
        return "Give each species a table of its own, such as [species.chara]."
    if key in _TABLES:
        return f"Write [{key}] on a line of its own, with its keys below."
    if "." not in key:
        key = next((known for known in keys if known.endswith(f".{last}")), key)
    return suggest(key, [known for known in keys if known.endswith(f".{last}")] or keys)
