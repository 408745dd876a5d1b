"""The plankton model that an experiment names: a published one, or a user's Python file."""

import hashlib
import math
import sys
import traceback
from collections.abc import Mapping
from functools import cache
from types import ModuleType, SimpleNamespace

from ibmlake.errors import InputError, suggest
from ibmlake.model.declarations import TRAITS
from ibmlake.model.plankton import published_models
from ibmlake.model.plankton.interface import PlanktonModel

_COLUMNS = {
    *("population", "turbidity", "treatment", "replicate", "time", "extinction_time", "outcome"),
    *("branch", "value", "stable", "type", "dt", "model", "initial"),
    *(f"{trait}_{statistic}" for trait in TRAITS for statistic in ("mean", "sd")),
}


def find_model(name: str | None, files: Mapping[str, str]) -> PlanktonModel | None:
    """`files` holds the text of the users' models by file name."""
    if name is None:
        return None
    if name in files:
        return _execute(name, files[name])
    if name not in published_models():
        raise InputError(
            f"plankton.model = {name!r} is not known. {suggest(name, published_models())} "
            "For a model of your own, give the name of its .py file."
        )
    return published_models()[name]


@cache
def _execute(name: str, text: str) -> PlanktonModel:
    module = ModuleType("plankton_" + hashlib.sha256(text.encode()).hexdigest()[:16])
    sys.modules[module.__name__] = module
    try:
        exec(compile(text, name, "exec"), vars(module))
        model = vars(module).get("MODEL")
        if not isinstance(model, PlanktonModel):
            raise InputError("it must define MODEL = ibmlake.PlanktonModel(...)")
        _check_names(model)
        _check_rates(model)
    except Exception as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == name]
        place = f", line {lines[-1]}" if lines else ""
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{name}{place} is not a usable plankton model: {kind}{error}") from None
    return model


def _check_names(model: PlanktonModel) -> None:
    states = [state.name for state in model.states]
    parameters = [parameter.name for parameter in model.parameters]
    if not states or not parameters:
        raise InputError("give it at least one state and one parameter.")
    for names in (states + [output.name for output in model.outputs], parameters):
        for name in names:
            if not name.isidentifier() or name in _COLUMNS or names.count(name) > 1:
                raise InputError(f"the name {name!r} is taken, or is not one word. Choose another.")
    for used, known in [(model.algae, states), ([*model.nutrients, *model.refuges], parameters)]:
        for name in set(used) - set(known):
            raise InputError(
                f"it is coupled through {name!r}, which it lacks. {suggest(name, known)}"
            )
    for parameter in model.parameters:
        parameter.check(parameter.default)
    for state in model.states:
        if not 0 <= state.initial < math.inf:
            raise InputError(f"{state.name} must start at 0 or above.")


def _check_rates(model: PlanktonModel) -> None:
    settings = model.settings({})
    names = [parameter.name for parameter in model.parameters]
    p = SimpleNamespace(**dict(zip(names, model.numbers(settings), strict=True)))
    start = [value or 1.0 for value in model.start(settings)]
    rates = model.rates(tuple(start), p)
    if not isinstance(rates, tuple) or len(rates) != len(start):
        raise InputError(f"rates must return a tuple of {len(start)}, one rate per state.")
    for index, state in enumerate(model.states):
        without = tuple(0.0 if i == index else value for i, value in enumerate(start))
        if state.closed and model.rates(without, p)[index] != 0:
            raise InputError(f"{state.name} changes while it is zero. Declare it closed=False.")
