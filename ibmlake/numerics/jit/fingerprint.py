"""Tells whether two pieces of code are the same, from the objects in memory and not from files.

A file may have changed since it was imported, and a function from a notebook has no file at all.
"""

import hashlib
import pickle
import secrets
import sys
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, np.generic, np.dtype)
_PYTHONS_OWN = ("__", "_abc_")  # members that Python keeps for itself, which differ by process


def from_library(thing: Any) -> bool:
    """Whether a module, function or class is a library's, and so known by its name alone."""
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    return (name or "").partition(".")[0] in _LIBRARIES


def unwrapped(thing: Any) -> Any:
    """The Python function behind one of Numba's, or else the thing itself."""
    if type(thing).__module__.startswith("numba."):
        inner = getattr(thing, "_dispatcher", thing)
        return getattr(inner, "py_func", None) or getattr(inner, "_defn", thing)
    return thing


def names_in(code: CodeType) -> list[str]:
    """The global names and the attributes that the code mentions, in nested functions too."""
    nested = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return list(dict.fromkeys([*code.co_names, *(name for names in nested for name in names)]))


def rests_on(function: FunctionType) -> dict[str, Any]:
    """The global and enclosed values that a function refers to, by name."""
    found = {
        n: function.__globals__[n] for n in names_in(function.__code__) if n in function.__globals__
    }
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return found | {name: cell.cell_contents for name, cell in cells}


def callees(function: FunctionType, seen: set[Any] | None = None) -> Iterator[FunctionType]:
    """The function, and the plain functions that it calls, directly or not, except libraries'."""
    seen = set() if seen is None else seen
    seen.add(function)
    yield function
    function = _as_compiled(function)
    names, waiting = names_in(function.__code__), list(rests_on(function).values())
    modules = set()
    while waiting:
        item = waiting.pop()
        if isinstance(item, ModuleType) and not from_library(item) and item not in modules:
            modules.add(item)
            waiting += [vars(item)[name] for name in names if name in vars(item)]
        elif isinstance(item, FunctionType) and item not in seen and not from_library(item):
            yield from callees(item, seen)


def _as_compiled(function: FunctionType) -> FunctionType:
    """The function that compiled code runs in its place, or else the function itself."""
    substitute = getattr(function, "compiled_as", None)
    return substitute if isinstance(substitute, FunctionType) else function


def fingerprint(*things: Any) -> str:
    """A digest of these things and of all that they rest on. Comments and places play no part.

    If something cannot be described, the digest is one that no other call gives.
    """
    digest = hashlib.sha256()
    for word in _describe(things, [], {}):
        digest.update(word if isinstance(word, bytes) else word.encode("utf-8", "replace"))
        digest.update(b"\0")
    return digest.hexdigest()[:20]


def _describe(thing: Any, names: list[str], seen: dict[Any, int]) -> Iterator[str | bytes]:
    """`names` are those in the function at hand: the attributes that it may take of a module."""
    thing = unwrapped(thing)
    if isinstance(thing, _PLAIN):
        yield repr(thing)
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield from (f"{thing.dtype}{thing.shape}", thing.tobytes())
    elif isinstance(thing, tuple | list):
        yield f"{getattr(thing, '_fields', '')}{len(thing)}"
        for part in thing:
            yield from _describe(part, names, seen)
    elif isinstance(thing, Mapping):
        yield from _describe(list(thing.items()), names, seen)
    elif isinstance(thing, set | frozenset):
        yield repr(sorted(map(repr, thing)))
    elif isinstance(thing, CodeType):
        counts = thing.co_argcount, thing.co_kwonlyargcount, thing.co_exceptiontable
        parts = thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames, counts
        yield from _describe(parts, names, seen)
    elif isinstance(thing, ModuleType | FunctionType | type):
        yield from _describe_named(thing, names, seen)
    elif hasattr(thing, "fingerprinted"):
        yield from _describe(thing.fingerprinted, names, seen)
    elif isinstance(thing, classmethod | staticmethod):
        yield from _describe(thing.__func__, names, seen)
    elif isinstance(thing, partial):
        yield from _describe((thing.func, thing.args, thing.keywords), names, seen)
    elif is_dataclass(thing):
        yield from _describe({f.name: getattr(thing, f.name) for f in fields(thing)}, names, seen)
    elif type(thing).__module__.startswith(("numba.", "llvmlite.")):
        yield str(thing)
    else:
        try:
            yield pickle.dumps(thing)
        except Exception:
            yield secrets.token_hex()


def _describe_named(thing: Any, names: list[str], seen: dict[Any, int]) -> Iterator[str | bytes]:
    visit = (thing, *names) if isinstance(thing, ModuleType) else thing
    if isinstance(thing, type) and hasattr(thing, "_fields"):
        yield from _describe((thing._fields, getattr(thing, "_field_defaults", {})), names, seen)
    elif from_library(thing):
        yield f"{getattr(thing, '__module__', '')}.{thing.__name__}"
    elif visit in seen:
        yield f"again {seen[visit]}"
    else:
        seen[visit] = len(seen)
        if isinstance(thing, FunctionType):
            thing = _as_compiled(thing)
            parts = thing.__code__, thing.__defaults__, thing.__kwdefaults__, rests_on(thing)
            substitute = getattr(thing, "compiled_as", None)
            yield from _describe((*parts, substitute), names_in(thing.__code__), seen)
        else:
            wanted = names if isinstance(thing, ModuleType) else sorted(vars(thing))
            own = [n for n in wanted if n in vars(thing) and not n.startswith(_PYTHONS_OWN)]
            members = {n: vars(thing)[n] for n in own}
            yield from _describe(members, names, seen)
