"""The parameters of one moment as a flat vector, which engines and solvers can change in place.

The vector holds `Conditions`, then a `Trait` for each of the four roles, then the parameters of
the plankton. A trait that the lake lacks is all zeros, and so does nothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmlake.model.declarations import TRAITS

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Conditions(NamedTuple):
    """The parameters that all plants share."""

    capacity: float
    growth_rate: float
    death_rate: float
    tolerance: float
    sexual_share: float
    immigration: float
    background: float
    turbidity_rate: float
    half_saturation: float
    half_cover: float
    algal_shading: float
    nutrient_uptake: float
    refuge: float


CONDITION_KEYS = (
    "macrophytes.capacity",
    "macrophytes.growth_rate",
    "macrophytes.death_rate",
    "macrophytes.tolerance",
    "macrophytes.sexual_share",
    "macrophytes.immigration",
    "turbidity.background",
    "turbidity.rate",
    "turbidity.half_saturation",
    "coupling.half_saturation",
    "coupling.algal_shading",
    "coupling.nutrient_uptake",
    "coupling.refuge",
)


class Trait(NamedTuple):
    """The parameters of one trait. `initial_mean` and `initial_sd` describe any founders."""

    effect: float
    cost: float
    optimum: float
    mutation_sd: float
    environment_sd: float
    segregation_sd: float
    initial_mean: float
    initial_sd: float
    low: float
    high: float


ROLES = len(TRAITS)
TRAIT_SIZE = len(Trait._fields)
TRAITS_START = len(Conditions._fields)
PLANKTON_START = TRAITS_START + ROLES * TRAIT_SIZE

LAKE_KEYS = (
    *CONDITION_KEYS,
    *(f"traits.{name}.{field}" for name in TRAITS for field in Trait._fields),
)


def conditions(vector: Floats) -> Conditions:
    return Conditions(*vector[:TRAITS_START].tolist())


def trait(vector: Floats, role: int) -> Trait:
    start = TRAITS_START + role * TRAIT_SIZE
    return Trait(*vector[start : start + TRAIT_SIZE].tolist())
