"""Keeps compiled code on disk between runs.

Numba's own cache goes by the file of the entry point alone. It would miss an edit to a function
in another file, and cannot keep one that has no file.
"""

import ctypes
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from filelock import FileLock, Timeout
from llvmlite import binding
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

_CHECKSUM = hashlib.sha256().digest_size
_PATIENCE = 120.0  # seconds


class Store(caching.NullCache):  # type: ignore[misc]
    """The file of one kernel. One that is damaged, or cannot be written, costs only time."""

    def __init__(self, fingerprint: str) -> None:
        root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
        self.path = Path(root, "ibmlake", _machine(), fingerprint)

    @property
    def is_writable(self) -> bool:
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        return self.path.parent.is_dir() and os.access(self.path.parent, os.W_OK)

    @property
    def is_being_written(self) -> bool:
        with self.held(0) as free:
            return not free

    @contextmanager
    def held(self, patience: float = _PATIENCE) -> Iterator[bool]:
        """Keeps other processes from compiling the same. False if another does so for longer."""
        with ExitStack() as stack:
            free = True
            try:
                if not self.path.exists():
                    stack.enter_context(FileLock(self.path.with_suffix(".lock"), timeout=patience))
            except Timeout:
                free = False
            except (OSError, NotImplementedError):  # no lock can be had here
                pass
            yield free

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = self.path.read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[_CHECKSUM:]).digest() != content[:_CHECKSUM]:
            return None
        rtsys.initialize(context)  # all that finished code needs of what `refresh` would load
        try:
            return compiler.CompileResult._rebuild(context, *pickle.loads(content[_CHECKSUM:]))
        except (ImportError, AttributeError):  # it names a module that this process lacks
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        if code.library.has_dynamic_globals:  # it holds addresses, such as that of a large array
            return
        content = serialize.dumps(code._reduce())
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.path.parent) as folder:
                draft = Path(folder, "code")
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(self.path)


@contextmanager
def direct_exp() -> Iterator[None]:
    """Code that is loaded meanwhile calls the C library's `exp` without its wrappers.

    On Linux, Numba reaches the function that Python uses through wrappers that only set `errno`,
    and add half to its cost. The GNU library has it bare under an older name.
    """
    before = binding.address_of_symbol("exp")
    with ExitStack() as stack:
        if before and sys.platform == "linux":
            with suppress(OSError, AttributeError):
                libm, find = ctypes.CDLL("libm.so.6"), ctypes.CDLL(None).dlvsym
                find.restype = ctypes.c_void_p
                bare = find(ctypes.c_void_p(libm._handle), b"__exp_finite", b"GLIBC_2.15")
                binding.add_symbol("exp", bare or ctypes.cast(libm.exp, ctypes.c_void_p).value)
                stack.callback(binding.add_symbol, "exp", before)
        yield


@cache
def _machine() -> str:
    """Names the compiler, its settings and the processor that it writes for."""
    config = numba.config
    processor = binding.get_host_cpu_name(), numba.core.codegen.get_host_cpu_features()
    settings = config.CPU_NAME, config.CPU_FEATURES, int(config.OPT), config.BOUNDSCHECK
    described = sys.version, numba.__version__, np.__version__, processor, settings
    return hashlib.sha256(repr(described).encode()).hexdigest()[:12]
