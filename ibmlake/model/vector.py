"""The parameters of one moment as a flat vector, which engines and solvers can change in place.

The vector holds the `Conditions`, the plankton's parameters, a block for each species, and the
depths and shares of the zones. A species' block holds its sexual share and immigration, the plant
model's parameters, those of each trait, and the `Heredity` of each trait.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants.interface import PlantModel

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


CONDITION_KEYS = (
    "macrophytes.capacity",
    "turbidity.background",
    "turbidity.rate",
    "turbidity.half_saturation",
    "coupling.half_saturation",
    "coupling.algal_shading",
    "coupling.nutrient_uptake",
    "coupling.refuge",
    "bed.dispersal",
    "bed.exponent",
    "day_of_year",
)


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
PLANKTON_START, HEREDITY_SIZE = len(Conditions._fields), len(Heredity._fields)
SEXUAL_SHARE, IMMIGRATION, PLANT_PARAMETERS = range(3)  # places in a species' block


def conditions(values: Any) -> Conditions:
    return Conditions(*map(float, values[:PLANKTON_START]))


def heredity_at(values: Any, start: int) -> Heredity:
    return Heredity(*map(float, values[start : start + HEREDITY_SIZE]))


def block_of(layout: Any, species: Any) -> Any:
    """Where a species' block begins."""
    return layout.species_start + species * layout.species_size


def heredity_of(layout: Any, values: Any, species: int, trait: int) -> Heredity:
    start = block_of(layout, species) + layout.heredity_start
    return heredity_at(values, start + trait * HEREDITY_SIZE)


def depth_of(layout: Any, values: Any, zone: int) -> Any:
    return values[layout.zones_start + zone]


def share_of(layout: Any, values: Any, zone: int) -> Any:
    return values[layout.zones_start + layout.zones + zone]


@dataclass(frozen=True)
class Layout:
    """Where each parameter lies. Compiled code gets its `SIZES` under the same names."""

    plant: PlantModel
    plankton: PlanktonModel | None
    species: int
    zones: int

    SIZES = (
        *("species", "zones", "traits", "sums", "states", "plankton_parameters"),
        *("species_start", "species_size", "heredity_start", "zones_start"),
    )

    @cached_property
    def block_keys(self) -> tuple[str, ...]:
        """What a species' block holds, by the keys of a lake without species."""
        plant, traits = self.plant, self.plant.all_traits
        return (
            *("macrophytes.sexual_share", "macrophytes.immigration"),
            *(f"macrophytes.{parameter.name}" for parameter in plant.parameters),
            *(f"traits.{name}.{p.name}" for name in traits for p in plant.trait_parameters),
            *(f"traits.{name}.{field}" for name in traits for field in Heredity._fields),
        )

    @cached_property
    def traits(self) -> int:
        return len(self.plant.all_traits)

    @cached_property
    def sums(self) -> int:
        return len(self.plant.sums)

    @cached_property
    def states(self) -> int:
        return len(self.plankton.states) if self.plankton else 0

    @cached_property
    def plankton_parameters(self) -> int:
        return len(self.plankton.parameters) if self.plankton else 0

    @cached_property
    def species_start(self) -> int:
        return PLANKTON_START + self.plankton_parameters

    @cached_property
    def species_size(self) -> int:
        return len(self.block_keys)

    @cached_property
    def heredity_start(self) -> int:
        return self.species_size - self.traits * HEREDITY_SIZE

    @cached_property
    def zones_start(self) -> int:
        return self.species_start + self.species * self.species_size

    @property
    def groups(self) -> int:
        """The plants of one species in one zone are a group, numbered species * zones + zone."""
        return self.species * self.zones
