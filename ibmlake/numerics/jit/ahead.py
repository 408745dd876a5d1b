"""Compiles large kernels side by side. Numba compiles one at a time in any one process."""

import importlib
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack

from ibmlake.numerics.jit.compiling import Kernel
from ibmlake.numerics.processes import beside


def compile_together(kernels: Sequence[Kernel], cores: int) -> None:
    """Give the slowest first. Each process takes the next that no other has begun."""
    missing = [kernel for kernel in kernels if not kernel.is_ready and kernel.store.is_writable]
    names = [(kernel.function.__module__, kernel.function.__name__) for kernel in missing]
    with ExitStack() as others:
        for _ in range(min(cores, len(missing)) - 1):
            others.enter_context(beside(_join, names))
        _take_turns(missing)
        for kernel in kernels:
            _ = kernel.compiled


def _join(names: list[tuple[str, str]]) -> None:
    def end_with_the_parent() -> None:
        sys.stdin.read()
        os._exit(0)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    _take_turns([getattr(importlib.import_module(module), name) for module, name in names])
    os._exit(0)


def _take_turns(kernels: Sequence[Kernel]) -> None:
    for kernel in kernels:
        if not (kernel.is_ready or kernel.store.is_being_written):
            _ = kernel.compiled
