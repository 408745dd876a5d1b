"""The published plankton models: one file each, with a `MODEL` in it."""

import importlib
import pkgutil
from functools import cache

from ibmlake.model.plankton.interface import PlanktonModel


@cache
def published_models() -> dict[str, PlanktonModel]:
    """The models of this folder, by name."""
    modules = (
        importlib.import_module(f"{__name__}.{found.name}")
        for found in pkgutil.iter_modules(__path__)
    )
    return {module.MODEL.name: module.MODEL for module in modules if hasattr(module, "MODEL")}
