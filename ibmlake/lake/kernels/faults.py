"""Says in a few words why a user's function cannot be compiled."""

import dis
import re
from collections.abc import Callable, Collection
from pathlib import Path
from types import FunctionType
from typing import Any

from numba.core.errors import NumbaError, UnsupportedBytecodeError

from ibmlake.errors import InputError
from ibmlake.numerics.jit.compiling import Kernel

_ALLOWED = (
    "A model's functions may use numbers, tuples, arithmetic, if, loops, math and other plain "
    "functions, and must return the same number of results on every path."
)


def checked_kernel(
    function: Any,
    signature: Any,
    functions: Collection[FunctionType],
    unknown: Callable[[str, str], str],
    **options: bool,
) -> Kernel:
    """A kernel that holds these `functions`. `unknown(owner, name)` words a wrong name."""

    def explain(error: Exception) -> None:
        if isinstance(error, NumbaError | UnsupportedBytecodeError | NotImplementedError):
            raise InputError(_message(str(error), functions, unknown)) from None

    return Kernel(function, signature, on_error=explain, _nrt=False, forceinline=True, **options)


def _message(
    text: str, functions: Collection[FunctionType], unknown: Callable[[str, str], str]
) -> str:
    text, names = (
        re.sub(r"\x1b\[[\d;]*m", "", text),
        {Path(f.__code__.co_filename).name for f in functions},
    )
    found = re.findall(r'File "([^"]+)", line (\d+)|at (\S+) \((\d+)\)', text)
    places = [(Path(a or c).name, b or d) for a, b, c, d in found]
    places = [place for place in places if place[0] in names]
    at = "{}, line {}".format(*places[0]) if places else ", ".join(sorted(names))
    if name := re.search(r"Unknown attribute '(\w+)' of type (?!Module)(\w+)", text):
        return f"{at}: {unknown(name[2], name[1])}"
    if name := re.search(r"name '(\w+)' is not defined", text):
        for function in functions:  # Numba does not say where
            for step in dis.get_instructions(function):
                if step.argval == name[1] and step.positions:
                    at = f"{Path(function.__code__.co_filename).name}, line {step.positions.lineno}"
        return f"{at}: the name '{name[1]}' is not defined."
    name = re.search(r"(?:Untyped global name|Unknown attribute) '(\w+)'", text)
    return f"{at}: {f'{name[1]!r}' if name else 'this'} cannot be compiled. {_ALLOWED}"
