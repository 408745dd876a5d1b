"""Halves the time that Numba takes over a kernel with many functions.

Numba optimises each function with all that it calls, and makes machine code of it. So the innermost
are worked on once for every level above them, although only the kernel's own code is ever run.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code, and is optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Numba does write to a function's environment, so that one variable must exist."""
        whole: Any = vars(self)["_final_module"]
        environments = (g for g in whole.global_variables if "NumbaEnv" in g.name)
        stub: Any = binding.parse_assembly("\n".join(map(str, environments)))
        stub.triple, stub.data_layout = whole.triple, whole.data_layout
        self._finalize_dynamic_globals()
        self._final_module = stub
        super()._finalize_final_module()
        self._final_module = whole


class _Noinline(_Unfinished):
    """A function that is called and not inlined, and whose loops are not unrolled."""

    attributes: tuple[str, ...] = ("noinline", "optsize")

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and function.name.startswith("_ZN7ibmlake"):
                function.attributes.discard("alwaysinline")
                function.attributes.update(self.attributes)
        super().add_ir_module(module)


class _Vectorised(_Noinline):
    attributes = ("noinline",)


class _Cold(_Noinline):
    attributes = (*_Noinline.attributes, "cold")


class CalleeCompiler(compiler.Compiler):  # type: ignore[misc]
    library_class = _Unfinished

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any, **named: Any) -> None:
        library = library or self.library_class(target.codegen(), "callee")
        super().__init__(typing, target, library, *rest, **named)


class NoinlineCompiler(CalleeCompiler):
    library_class = _Noinline


class VectorisedCompiler(CalleeCompiler):
    library_class = _Vectorised


class ColdCompiler(CalleeCompiler):
    library_class = _Cold
