"""Tells the engine and the ODEs the sizes of a lake, and where its models' kernels lie."""

import numpy as np

from ibmlake.model.compiled.plankton import compiled_plankton
from ibmlake.model.compiled.plants import TRAITS, CompiledPlant, compiled_plant
from ibmlake.model.plants.arguments import arguments
from ibmlake.model.vector import Layout

WIRING = (
    *Layout.SIZES,
    *("first_expressed", "first_sum", "last_expressed"),  # rows of the table of plants
    *("express", "rates"),  # addresses, which hold in this process only
)


def plant_of(layout: Layout) -> CompiledPlant:
    states = compiled_plankton(layout.plankton).states
    return compiled_plant(arguments(layout.plant, tuple(states)))


def wiring(layout: Layout, *, in_blocks: bool, bare: bool = False) -> dict[str, int]:
    """For a table that has room for whole blocks, or not. `bare` plants lack optional traits."""
    plant, first, alike = plant_of(layout), TRAITS + layout.traits, layout.groups == 1
    rows = first, first + plant.phenotype, first + plant.expressed
    rates = plant.rates_of_alike if alike else plant.rates_of_mixed
    rates = rates if in_blocks else plant.rates_of_each
    express = plant.bare_of_alike if alike else plant.bare_of_mixed
    express = express if bare else plant.express
    sizes = [getattr(layout, name) for name in Layout.SIZES]
    return dict(zip(WIRING, [*sizes, *rows, express.address, rates.address], strict=True))


def record_type(wholes: tuple[str, ...], numbers: tuple[str, ...] = ()) -> np.dtype[np.void]:
    fields = [*((name, np.int64) for name in wholes), *((name, np.float64) for name in numbers)]
    return np.dtype(fields, align=True)
