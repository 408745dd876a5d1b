"""Compiles plain Python functions with Numba, and keeps the machine code between runs.

A `Kernel` is an entry point with one signature. The plain functions that it calls need no
decorator: they are found and compiled with it, so the same equations serve Python and Numba.

No kernel uses `fastmath`, not even for fused multiply-adds: the last digits would then depend on
what was compiled first, and the two engines or two workers could drift apart.
"""

import hashlib
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import platformdirs
from llvmlite import binding
from numba.extending import overload, register_jitable, typeof_impl

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from ibmlake([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_Function = TypeVar("_Function", bound=Callable[..., Any])
_DISPATCHER = numba.core.dispatcher.Dispatcher
_lock = threading.RLock()
_known: set[Callable[..., Any]] = set()


class Kernel:
    """A function that is compiled when first needed, and runs without the interpreter's lock.

    With the option `_nrt=False` it cannot allocate, and views cost no reference counting.
    """

    def __init__(self, function: Callable[..., Any], signature: Any, **options: Any) -> None:
        self.function = function
        self.signature = signature
        self.options = {"nogil": True, "error_model": "numpy", **options}

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher: what to pass to, or call from, other compiled code."""
        with _lock:
            reached = {self.function, *_callees(self.function, set())}
            for callee in reached - _known:
                register_jitable(error_model="numpy")(callee)
                _known.add(callee)
            folder = _cache_folder(reached, repr(self.options))
            # Numba reads this setting as a function is decorated. Others' code must not see ours.
            theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
            try:
                dispatcher = numba.njit(cache=folder is not None, **self.options)(self.function)
            finally:
                numba.config.CACHE_DIR = theirs
            dispatcher.compile(self.signature)
            dispatcher.disable_compile()
            return dispatcher


# Lets one kernel call another by name.
typeof_impl.register(Kernel)(lambda called, _: numba.typeof(called.compiled))


def kernel(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Decorator form of `Kernel`."""
    return lambda function: Kernel(function, signature, **options)


def inlined(function: _Function) -> _Function:
    """Mark a function of the innermost loops, where a call costs as much as the work."""
    register_jitable(error_model="numpy", forceinline=True)(function)
    return function


def compiled_as(plain: Callable[..., Any], substitute: Callable[..., Any]) -> None:
    """Have compiled code run `substitute` wherever it calls `plain`."""
    overload(plain, strict=False)(lambda *arguments: substitute)
    _known.add(plain)


def specialise(template: Callable[..., Any], label: str, **names: Any) -> Callable[..., Any]:
    """A copy of `template` in which the given global names have other values.

    A closure would do the same, but Numba cannot cache one. `label` must tell this copy from
    every other copy of the template.
    """
    copy = FunctionType(template.__code__, {**template.__globals__, **names})
    copy.__name__ = copy.__qualname__ = template.__name__ + "_" + re.sub(r"\W", "_", label)
    return copy


def _callees(function: Callable[..., Any], seen: set[Any]) -> Iterator[Callable[..., Any]]:
    """The plain functions that `function` calls, directly or not, other than libraries'."""
    names = function.__code__.co_names
    found = [function.__globals__.get(name) for name in names]
    for module in [item for item in found if isinstance(item, ModuleType)]:
        found += [vars(module).get(name) for name in names]
    for item in found:
        item = getattr(item, "py_func", item) if isinstance(item, _DISPATCHER) else item
        if isinstance(item, FunctionType) and item not in seen and not _from_library(item):
            seen.add(item)
            yield item
            yield from _callees(item, seen)


def _from_library(function: FunctionType) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package in sys.stdlib_module_names or package in ("numba", "numpy", "scipy")


def _cache_folder(functions: set[Callable[..., Any]], options: str) -> Path | None:
    """A folder named for the sources and the processor, or None if nothing can be kept.

    Numba's own check misses an edit to a callee in another file, and would run the old code.
    """
    sources: set[Path] = set()
    for function in functions:
        file = Path(function.__code__.co_filename)
        if not file.is_relative_to(_PACKAGE):
            return None  # a user's code may depend on anything
        _add_with_imports(file, sources)
    digest = hashlib.sha256((_machine() + options).encode())
    for source in sorted(sources):
        digest.update(_read(source).encode())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    folder = Path(root, "ibmlake", digest.hexdigest()[:20])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _add_with_imports(file: Path, sources: set[Path]) -> None:
    if file in sources or not file.is_file():
        return
    sources.add(file)
    for package, names in _IMPORT.findall(_read(file)):
        path = _PACKAGE.joinpath(*package.split("."))
        for module in (path, *(path / name for name in re.findall(r"\w+", names))):
            _add_with_imports(module.with_suffix(".py"), sources)


@cache
def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8")


@cache
def _machine() -> str:
    versions = [sys.version, numba.__version__, sys.modules["numpy"].__version__]
    return repr(
        [*versions, binding.get_host_cpu_name(), numba.core.codegen.get_host_cpu_features()]
    )
