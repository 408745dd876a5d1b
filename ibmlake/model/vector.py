"""The parameters of one moment as a flat vector, which engines and solvers can change in place.

It begins with the `Conditions`. A lake's description says where every other parameter lies.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Conditions(NamedTuple):
    """The parameters of the whole lake."""

    capacity: float
    background: float
    turbidity_rate: float
    half_saturation: float
    half_cover: float
    algal_shading: float
    nutrient_uptake: float
    refuge: float
    dispersal: float
    exponent: float
    day_of_year: float


class Heredity(NamedTuple):
    """How one trait is passed on. `initial_mean` and `initial_sd` describe any founders."""

    mutation_sd: float
    environment_sd: float
    segregation_sd: float
    initial_mean: float
    initial_sd: float
    low: float
    high: float


PLACES: Any = Conditions(*range(len(Conditions._fields)))
"""Where each of the conditions lies in the vector."""
CONDITIONS_SIZE, HEREDITY_SIZE = len(Conditions._fields), len(Heredity._fields)


def conditions(values: Any) -> Conditions:
    return Conditions(*map(float, values[:CONDITIONS_SIZE]))


def heredity_at(values: Any, start: int) -> Heredity:
    return Heredity(*map(float, values[start : start + HEREDITY_SIZE]))
