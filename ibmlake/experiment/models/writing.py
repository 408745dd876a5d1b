"""Writes the file of a model that was given as an object, so that its result folder is whole."""

import ast
import inspect
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

import ibmlake
from ibmlake.numerics.jit.fingerprint import fingerprint, from_library, rests_on

_PACKED = '''def unpacked(version, text):
    """What had no source code is kept as bytes, which only one version of Python can read."""
    if sys.version_info[:2] != version:
        raise RuntimeError(f"this needs Python {version[0]}.{version[1]}, or the model as a file")
    return pickle.loads(bytes.fromhex(text))'''


def source_of(model: Any) -> str:
    writer = _Writer()
    last = f"MODEL = {writer.expression(model)}"
    head = f'"""The model {model.name!r}, which ibmlake wrote out from an object."""'
    imports = "\n".join(f"import {name}" for name in sorted(writer.imports))
    return "\n\n\n".join([f"{head}\n\n{imports}", *writer.statements, last]) + "\n"


class _Writer:
    def __init__(self) -> None:
        self.imports, self.statements = {"ibmlake"}, list[str]()
        self._bound: dict[str, str] = {}  # each global name's expression
        self._written: dict[Any, str] = {}

    def expression(self, thing: Any) -> str:
        if isinstance(thing, np.generic):
            thing = thing.item()
        if isinstance(thing, float) and not math.isfinite(thing):
            return f'float("{thing}")'
        if thing is None or type(thing) in (bool, int, float, str):
            return repr(thing)
        if isinstance(thing, np.ndarray):
            return (
                f"{self._module('numpy')}.array({self.expression(thing.tolist())}, '{thing.dtype}')"
            )
        if isinstance(thing, tuple | list):
            parts = "".join(f"{self.expression(part)}, " for part in thing)
            if hasattr(thing, "_fields"):
                return f"{self.expression(type(thing))}({parts})"
            return f"({parts})" if isinstance(thing, tuple) else f"[{parts}]"
        if isinstance(thing, Mapping):
            pairs = (f"{self.expression(k)}: {self.expression(v)}" for k, v in thing.items())
            return f"{{{', '.join(pairs)}}}"
        if is_dataclass(thing) and type(thing).__name__ in ibmlake.__all__:
            return self._declaration(thing)
        if id(thing) not in self._written:
            self._written[id(thing)] = self._named(thing)
        return self._written[id(thing)]

    def _declaration(self, thing: Any) -> str:
        parts = [
            f"{part.name}={self.expression(value)}"
            for part in fields(thing)
            if (value := getattr(thing, part.name)) is not part.default
            if part.default is MISSING or value not in ((), "")
        ]
        if type(thing).__name__.endswith("Model"):
            parts = ["".join(f"\n    {part}," for part in parts) + "\n"]
        return f"ibmlake.{type(thing).__name__}({', '.join(parts)})"

    def _named(self, thing: Any) -> str:
        if isinstance(thing, ModuleType):
            if sys.modules.get(thing.__name__) is thing:
                return self._module(thing.__name__)
            members = {name: value for name, value in vars(thing).items() if name[:2] != "__"}
            name = self._bind(thing.__name__, f"{self._module('types')}.ModuleType('helper')")
            self.statements.append(f"vars({name}).update({self.expression(members)})")
            return name
        if isinstance(thing, type) and hasattr(thing, "_fields"):
            maker = f"{self._module('collections')}.namedtuple"
            return self._bind(thing.__name__, f"{maker}({thing.__name__!r}, {thing._fields})")
        if callable(thing) and from_library(thing) and hasattr(thing, "__name__"):
            return f"{self._module(thing.__module__)}.{thing.__name__}"
        if isinstance(thing, FunctionType) and (node := _syntax(thing.__code__)):
            return self._function(thing, node)
        if _PACKED not in self.statements:
            self.imports |= {"pickle", "sys"}
            self.statements.append(_PACKED)
        packed = f"unpacked({sys.version_info[:2]}, '{cloudpickle.dumps(thing).hex()}')"
        return self._bind("packed", packed)

    def _function(self, function: FunctionType, node: ast.FunctionDef | ast.Lambda) -> str:
        name = self._written[id(function)] = self._free(getattr(node, "name", "function"))
        self._bound[name] = name
        needs = {key: self.expression(value) for key, value in rests_on(function).items()}
        defaults = [ast.Name(self.expression(value)) for value in function.__defaults__ or ()]
        node.args.defaults = list[ast.expr](defaults)
        for argument in ast.walk(node.args):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        if isinstance(node, ast.Lambda):
            text = f"def {name}({ast.unparse(node.args)}):\n    return {ast.unparse(node.body)}"
        else:
            node.name, node.decorator_list, node.returns = name, [], None
            text = ast.unparse(node)
        needs = {key: value for key, value in needs.items() if key != value}
        if all(self._bound.get(key, value) == value for key, value in needs.items()):
            self.statements += [f"{k} = {v}" for k, v in needs.items() if k not in self._bound]
            self._bound |= needs
        else:  # one of its names means something else to another function
            given = ", ".join(f"{key}={value}" for key, value in needs.items())
            inner = text.replace("\n", "\n    ")
            text = f"def {name}({given}):\n    {inner}\n    return {name}\n\n\n{name} = {name}()"
        self.statements.append(text)
        return name

    def _module(self, name: str) -> str:
        self.imports.add(name)
        self._bound.setdefault(top := name.partition(".")[0], top)
        return name

    def _free(self, name: str) -> str:
        name = name.replace(".", "_")
        return self._free(f"{name}_{len(self._bound)}") if name in self._bound else name

    def _bind(self, name: str, expression: str) -> str:
        name = self._free(name)
        self._bound[name] = name
        self.statements.append(f"{name} = {expression}")
        return name


def _syntax(code: CodeType) -> ast.FunctionDef | ast.Lambda | None:
    """The function as it was written, unless its source is lost or has changed since."""
    try:
        text = "".join(inspect.findsource(code)[0])
        tree, now = ast.parse(text), compile(text, "", "exec", dont_inherit=True)
    except (OSError, SyntaxError, ValueError):
        return None
    twins = (other for other in _within(now) if other.co_firstlineno == code.co_firstlineno)
    if fingerprint(code) not in map(fingerprint, twins) or code.co_kwonlyargcount:
        return None
    spans = [(a or 0, c or 0, b or 0, d or 0) for a, b, c, d in code.co_positions() if c or d]
    around = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        if getattr(node, "name", "<lambda>") == code.co_name
        if spans and (node.lineno, node.col_offset) <= max(spans)[:2]
        if max(spans)[2:] <= (node.end_lineno or 0, node.end_col_offset or 0)
    ]
    return around[-1] if around else None


def _within(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _within(constant)
