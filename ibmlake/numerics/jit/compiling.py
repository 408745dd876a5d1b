"""Compiles plain Python functions with Numba.

A `Kernel` is an entry point with one signature. The plain functions that it calls need no
decorator: they are found and compiled with it, so the same equations serve Python and Numba.

No kernel uses `fastmath`, not even for fused multiply-adds: the last digits would then depend on
what was compiled first, and the two engines or two workers could drift apart.
"""

import os
import re
import threading
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any, TypeVar

import numba

# Otherwise a first compile imports it, and so changes a table of types that other threads read.
import numba.experimental.function_type
from numba.extending import overload, register_jitable, typeof_impl

from ibmlake.errors import InputError
from ibmlake.numerics.jit.callees import (
    CalleeCompiler,
    ColdCompiler,
    NoinlineCompiler,
    VectorisedCompiler,
)
from ibmlake.numerics.jit.fingerprint import callees, fingerprint
from ibmlake.numerics.jit.machine_code import Store, direct_exp
from ibmlake.numerics.jit.snapshot import is_ours

_Function = TypeVar("_Function", bound=Callable[..., Any])
_lock = threading.RLock()
_CALLEE = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": CalleeCompiler}
_known: set[Callable[..., Any]] = set()
_compilers: dict[Callable[..., Any], type[CalleeCompiler]] = {}  # of the marked functions


class Kernel:
    """A function that is compiled when first needed, and runs without the interpreter's lock.

    With the option `_nrt=False` it cannot allocate, and views cost no reference counting.
    `on_error` may raise a plainer exception than the compiler's.
    """

    def __init__(
        self,
        function: Any,
        signature: Any,
        on_error: Callable[[Exception], None] = lambda error: None,
        **options: Any,
    ) -> None:
        self.function, self.signature, self.on_error = function, signature, on_error
        self.options = {"nogil": True, "error_model": "numpy", **options}

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @property
    def fingerprinted(self) -> tuple[Any, ...]:
        """With the rule on checking indices, so that no unchecked code is taken from the cache."""
        return self.function, str(self.signature), self.options, _checks_indices.__code__

    @cached_property
    def store(self) -> Store:
        return Store(fingerprint(self))

    @property
    def is_ready(self) -> bool:
        """Whether using it will take no compiling."""
        return "compiled" in vars(self) or os.path.exists(self.store.path)  # noqa: PTH110 (never raises)

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher: what to pass to, or call from, other compiled code."""
        require_compiler()
        with _lock:
            if "compiled" not in vars(self):
                vars(self)["compiled"] = self._compile()
            return vars(self)["compiled"]

    @cached_property
    def address(self) -> int:
        """Where its machine code lies in this process, for `machine.call_at`."""
        (code,) = self.compiled.overloads.values()
        return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))

    def _compile(self) -> Any:
        for callee in set(callees(self.function)) - _known:
            register_jitable(**_CALLEE, boundscheck=_checks_indices(callee))(callee)
            _known.add(callee)
        dispatcher = numba.njit(**self.options)(self.function)
        dispatcher._cache = self.store
        try:
            with self.store.held(), direct_exp():
                dispatcher.compile(self.signature)
        except Exception as error:
            self.on_error(error)
            raise
        dispatcher.disable_compile()
        return dispatcher


def _checks_indices(function: FunctionType) -> bool:
    """Compiled code checks no index unless asked to, and would read other memory in silence."""
    return not is_ours(function)


# Lets one kernel call another by name.
typeof_impl.register(Kernel)(lambda called, _: numba.typeof(called.compiled))


def require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and ibmlake's engine and solvers exist only as compiled "
            "code. Unset it. To step through a model in Python, use ibmlake.LakeModel."
        )


def kernel(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Decorator form of `Kernel`."""
    return lambda function: Kernel(function, signature, **options)


def inlined(function: _Function) -> _Function:
    """Mark a function of the innermost loops, where a call costs as much as the work."""
    register_jitable(**_CALLEE, forceinline=True)(function)
    _known.add(function)
    return function


def noinline(function: _Function) -> _Function:
    """Mark a function that is never inlined, which keeps the code small and quick to compile."""
    return _marked(function, NoinlineCompiler)


def vectorised(function: _Function) -> _Function:
    """The same for one whose loops are long, and so are worth unrolling."""
    return _marked(function, VectorisedCompiler)


def cold(function: _Function) -> _Function:
    """The same for one that is seldom called, so that its callers are tuned for not calling it."""
    return _marked(function, ColdCompiler)


def _marked(function: _Function, compiler: type[CalleeCompiler]) -> _Function:
    register_jitable(**_CALLEE | {"pipeline_class": compiler})(function)
    _compilers[function] = compiler
    vars(function)["compiled_as"] = compiler.__name__  # for the fingerprint
    _known.add(function)
    return function


def always_inline(function: _Function) -> _Function:
    """Mark a function that returns views of records, which a true call would copy."""
    register_jitable(**_CALLEE, inline="always")(function)
    _known.add(function)
    return function


def compiled_as(plain: Any, substitute: Callable[..., Any]) -> None:
    """Have compiled code run `substitute` wherever it calls `plain`."""
    options = _CALLEE | {"pipeline_class": _compilers.get(substitute, CalleeCompiler)}
    overload(plain, jit_options=options, strict=False)(lambda *arguments: substitute)
    plain.compiled_as = substitute
    _known.add(plain)


def specialise(template: Callable[..., Any], label: str, **names: Any) -> Callable[..., Any]:
    """A copy of `template` in which the given global names have other values.

    `label` must tell this copy from every other copy of the template.
    """
    copy = FunctionType(template.__code__, {**template.__globals__, **names})
    copy.__name__ = copy.__qualname__ = template.__name__ + "_" + re.sub(r"\W", "_", label)
    return copy
