"""Copies a user's function with all that it rests on, so that later edits cannot reach it."""

import copy
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ibmlake.numerics.jit.fingerprint import from_library, names_in, rests_on, unwrapped


def snapshot(function: Any, label: str, copies: dict[Any, Any]) -> Any:
    """`label` goes into the copies' names, since machine code of equal names would be mixed up.

    `copies` holds those made so far, which functions with a helper in common then share.
    """
    return _copy(function, [], label, copies)


def _copy(thing: Any, names: list[str], label: str, copies: dict[Any, Any]) -> Any:
    thing = unwrapped(thing)
    if isinstance(thing, np.ndarray | list | dict):
        return copy.copy(thing)
    if not isinstance(thing, FunctionType | ModuleType) or from_library(thing) or is_ours(thing):
        return thing
    if isinstance(thing, ModuleType):
        if (visit := (thing, *names)) not in copies:
            copies[visit] = ModuleType(f"{thing.__name__}_{label}_{len(copies)}")
            for name in vars(thing).keys() & names:
                setattr(copies[visit], name, _copy(vars(thing)[name], names, label, copies))
        return copies[visit]
    if thing not in copies:
        code, scope = thing.__code__, {"__name__": __name__}
        cells = {name: CellType() for name in code.co_freevars}
        twin = FunctionType(code, scope, thing.__name__, thing.__defaults__, tuple(cells.values()))
        twin.__kwdefaults__ = thing.__kwdefaults__
        twin.__qualname__ = f"{thing.__name__}_{label}_{len(copies)}"
        copies[thing] = twin
        for name, value in rests_on(thing).items():
            value = _copy(value, names_in(code), label, copies)
            if name in cells:
                cells[name].cell_contents = value
            else:
                scope[name] = value
    return copies[thing]


def is_ours(thing: FunctionType | ModuleType) -> bool:
    """Whether it is ibmlake's own, and neither a user's nor the copy of a user's."""
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__ or ""
    return name.partition(".")[0] == "ibmlake" and name != __name__
