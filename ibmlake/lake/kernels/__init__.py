"""Hands the model's plain functions to the compiler. It holds no science of its own.

The engine and the ODEs are compiled once, for all models. Each plant or water model adds a few
small kernels, which they call by address.
"""

import ibmlake.model.compiled  # noqa: F401
