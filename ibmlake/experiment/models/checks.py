"""Checks a user's plant, plankton or water model by itself, before any experiment uses it."""

import keyword
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from types import FunctionType, SimpleNamespace
from typing import Any

from ibmlake.errors import InputError, suggest
from ibmlake.model import space
from ibmlake.model.declarations import MACROPHYTES, TRAIT
from ibmlake.model.parameter import FLAG, Parameter
from ibmlake.model.plankton.interface import Output, PlanktonModel, State
from ibmlake.model.plants import standard
from ibmlake.model.plants.interface import PlantModel
from ibmlake.model.vector import Heredity
from ibmlake.model.water import interface
from ibmlake.model.water.interface import WaterModel
from ibmlake.numerics.jit.fingerprint import unwrapped

COLUMNS = {
    *("population", "turbidity", "treatment", "replicate", "time", "extinction_time", "outcome"),
    *("branch", "value", "stable", "type", "dt", "model", "initial"),
}
"""Names that the tables use themselves."""
_OF_INDIVIDUALS = {"id", "parent", "second_parent", "born", "died", "species", "zone"}
_LATER_COLUMNS = {"date", "scenario", "collapse_time", "recovery_time"}


def check_plant(model: PlantModel) -> None:
    _check_lists(model, "traits", "optional_traits", "parameters", "trait_parameters")
    if not model.traits:
        raise InputError("give it at least one trait. One that nothing reads measures drift.")
    optional = {"express": model.express, "clearing": model.clearing}
    _check_functions({"rates": model.rates}, optional)
    _check_functions(model.sums, {})
    _check_parameters([*model.parameters, *model.trait_parameters])
    columns = COLUMNS | _LATER_COLUMNS
    statistics = {f"{name}_{what}" for name in model.all_traits for what in ("mean", "sd")}
    keys = {"model", "traits", *(parameter.name for parameter in MACROPHYTES)}
    keys |= set(model.all_traits if model.trait_parameters else ())
    trait_keys = {"founders", *Heredity._fields, *(parameter.name for parameter in TRAIT)}
    _check_names(model.all_traits, columns | _OF_INDIVIDUALS, attributes=True)
    _check_names(list(model.sums), {*columns, *statistics, *space.FEATURES}, attributes=True)
    _check_names([p.name for p in model.parameters], keys, attributes=True)
    _check_names([p.name for p in model.trait_parameters], trait_keys, attributes=True)


def check_plankton(model: PlanktonModel) -> None:
    states = [state.name for state in model.states]
    parameters = [parameter.name for parameter in model.parameters]
    if not states or not parameters:
        raise InputError("give it at least one state and one parameter.")
    taken = COLUMNS | {f"{t}_{what}" for t in standard.MODEL.all_traits for what in ("mean", "sd")}
    _check_names(states + [output.name for output in model.outputs], taken)
    _check_names(parameters, taken)
    _check_known(model.algae, states)
    _check_known([*model.nutrients, *model.refuges], parameters)
    for parameter in model.parameters:
        parameter.check(parameter.default)
    for state in model.states:
        if not 0 <= state.initial < math.inf:
            raise InputError(f"{state.name} must start at 0 or above.")
    _check_plankton_rates(model, parameters)


def check_water(model: WaterModel) -> None:
    """Its functions need a lake, so they are tried out with each experiment."""
    _check_lists(model, "states", "parameters", "outputs")
    for listed, form in ((model.states, State), (model.outputs, Output)):
        for each in listed:
            if not isinstance(each, form):
                raise InputError(f"{each!r} must be an ibmlake.{form.__name__}.")
    if bool(model.states) != (model.rates is not None):
        raise InputError("states and rates go together. Give both, or neither.")
    if not (model.states or model.turbidity or model.outputs):
        raise InputError("it does nothing. Give it states and rates, a turbidity, or outputs.")
    outputs = {f"the output {output.name}": output.value for output in model.outputs}
    _check_functions(outputs, {"rates": model.rates, "turbidity": model.turbidity})
    _check_parameters(model.parameters)
    taken = {*COLUMNS, *_LATER_COLUMNS, *space.FEATURES, *interface.FEATURES}
    names = [state.name for state in model.states] + [output.name for output in model.outputs]
    _check_names(names, taken, attributes=True)
    _check_names([p.name for p in model.parameters], {"model", "initial"}, attributes=True)
    for state in model.states:
        if not (isinstance(state.initial, Real) and 0 <= state.initial < math.inf):
            raise InputError(f"{state.name} must start at a number, 0 or above.")


def _check_lists(model: PlantModel | WaterModel, *names: str) -> None:
    for name in (*names, "assumptions"):
        if not isinstance(getattr(model, name), list | tuple):
            raise InputError(f"{name} must be a list, in square brackets.")


def _check_functions(needed: Mapping[str, Any], optional: Mapping[str, Any]) -> None:
    given = [(name, function) for name, function in optional.items() if function is not None]
    for name, function in (*needed.items(), *given):
        if not isinstance(unwrapped(function), FunctionType):
            raise InputError(f"{name} must be a plain function, and is {function!r}.")


def _check_parameters(parameters: Iterable[Any]) -> None:
    for parameter in parameters:
        if not isinstance(parameter, Parameter) or not (
            parameter.is_number or parameter.choices or parameter.form is FLAG
        ):
            raise InputError(f"{parameter!r} must be an ibmlake.Parameter that holds one number.")
        parameter.check(parameter.default)


def _check_names(names: Sequence[Any], taken: Collection[str], attributes: bool = False) -> None:
    for name in names:
        word = isinstance(name, str) and name.isidentifier()
        reserved = attributes and word and (keyword.iskeyword(name) or name.startswith("_"))
        if not word or reserved or name in taken or names.count(name) > 1:
            raise InputError(f"the name {name!r} is taken, or is not one word. Choose another.")


def _check_known(used: Iterable[str], known: list[str]) -> None:
    for name in set(used) - set(known):
        raise InputError(f"it is coupled through {name!r}, which it lacks. {suggest(name, known)}")


def _check_plankton_rates(model: PlanktonModel, parameters: list[str]) -> None:
    settings = model.settings({})
    p = SimpleNamespace(**dict(zip(parameters, model.numbers(settings), strict=True)))
    start = [value or 1.0 for value in model.start(settings)]
    rates = model.rates(tuple(start), p)
    if not isinstance(rates, tuple) or len(rates) != len(start):
        raise InputError(f"rates must return a tuple of {len(start)}, one rate per state.")
    for index, state in enumerate(model.states):
        without = tuple(0.0 if i == index else value for i, value in enumerate(start))
        if state.closed and model.rates(without, p)[index] != 0:
            raise InputError(f"{state.name} changes while it is zero. Declare it closed=False.")
