"""The published plankton models as solvable systems, and their reference values.

The reference values were computed from the papers' equations with separate solvers.
"""

import json
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ibmlake.model.plankton import published_models
from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.jit.machine import RATES
from ibmlake.numerics.ode.system import System, on_arrays

FOLDER = Path(__file__).parent / "reference"
PLANKTON = json.loads((FOLDER / "plankton.json").read_text())
FOOD_WEB = json.loads((FOLDER / "food-web.json").read_text())
MODELS = published_models()


@cache
def system_of(name):
    model = MODELS[name]
    names = [parameter.name for parameter in model.parameters]
    rates = on_arrays(model.rates, name, len(model.states), names)
    return System(Kernel(rates, RATES), np.array([state.closed for state in model.states]))


def vectors(name, given):
    """The start and the parameter vector of a model with these settings."""
    model = MODELS[name]
    settings = model.settings(given)
    return np.array(model.start(settings)), np.array(model.numbers(settings))


def by_name(name, parameters):
    """A parameter vector as the `p` that the plain Python equations take."""
    names = [parameter.name for parameter in MODELS[name].parameters]
    return SimpleNamespace(**dict(zip(names, map(float, parameters), strict=True)))


def web_settings(case):
    return {key: case[key] for key in ("structure", "preset", "start", "R_surf", "tDOM")}


def case_id(value):
    return str(value["id"]) if isinstance(value, dict) and "id" in value else None
