"""Tells from a function's bytecode which fields of a named tuple it can read."""

import dis
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from ibmlake.numerics.jit.fingerprint import unwrapped


def fields_read(function: Any, position: int, fields: Collection[str]) -> set[str]:
    """The `fields` that the function may read of its argument at this position.

    It never leaves one out. If the argument is indexed, unpacked, handed on or used in any other
    way than as `argument.field`, all fields are returned.
    """
    code = unwrapped(function).__code__
    if position >= code.co_argcount:
        return set(fields)
    argument, found = code.co_varnames[position], set()
    steps = (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for step, following in pairwise(steps):
        # From Python 3.13 on, one instruction can load two variables.
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if step.opcode not in (*dis.haslocal, *dis.hasfree) or argument not in names:
            continue
        is_on_top = "LOAD_FAST" in step.opname and names.index(argument) == len(names) - 1
        if not (is_on_top and following.opname == "LOAD_ATTR" and following.argval in fields):
            return set(fields)
        found.add(following.argval)
    return found
