"""Hands the model's plain functions to the compiler. It holds no science of its own.

The engine and the ODEs are compiled once, for all models. Each plant or water model adds a few
small kernels, which they call by address.
"""

import numpy as np

from ibmlake.model import chance, vector
from ibmlake.model.vector import CONDITIONS_SIZE, HEREDITY_SIZE, Conditions, Heredity
from ibmlake.numerics.jit.compiling import compiled_as
from ibmlake.numerics.jit.machine import tuple_at

compiled_as(chance.unsigned, lambda number: np.uint64(number))
compiled_as(vector.conditions, lambda values: Conditions(*tuple_at(values, 0, CONDITIONS_SIZE)))
compiled_as(
    vector.heredity_at, lambda values, start: Heredity(*tuple_at(values, start, HEREDITY_SIZE))
)
