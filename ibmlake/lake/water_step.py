"""One step of the water. Python calls its kernels by name, and compiled code by their address."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibmlake.errors import SimulationError
from ibmlake.lake.kernels.water import Module, algae
from ibmlake.model import water
from ibmlake.model.plants.arguments import place
from ibmlake.model.vector import conditions
from ibmlake.numerics.jit.compiling import compiled_as
from ibmlake.numerics.jit.machine import Row, as_vector, call_at, row_of, scratch, vector_of, viewed
from ibmlake.numerics.jit.packing import Floats, Integers
from ibmlake.numerics.ode import stepping

_RAISED_BY_KERNELS = (IndexError, ArithmeticError, ValueError)


@dataclass(frozen=True, eq=False)
class Solver:
    """The stepper for a module's states, in this process only."""

    module: Module
    closed: Integers  # the flags of the states, a byte each
    advance: int = 0  # the addresses of the stepper's kernels
    restart: int = 0

    @classmethod
    def of(cls, module: Module) -> "Solver":
        if not (module.compiled and module.rates):
            return cls(module, np.empty(0, np.int64))
        closed = np.resize(module.compiled.closed, 8 * len(module.compiled.closed)).view(np.int64)
        return cls(module, closed, stepping.advance.address, stepping.restart.address)


def new_memory(solver: Solver, states: Row) -> Floats:
    """What the stepper remembers of one lake, which begins with these states."""
    memory = stepping.workspace(len(states))
    restart(solver, memory, states)
    return memory


def restart(solver: Solver, memory: Floats, states: Row) -> None:
    """Tell the stepper that the states were set from outside."""
    if len(states):
        stepping.restart(memory, np.array(states, dtype=float), _compiled(solver.module).closed)


def advance(solver: Solver, memory: Floats, given: Row, dt: float, states: Row) -> int:
    """Take the `states` through one step, with `given` held. Returns the stepper's status."""
    reached = np.array(states, dtype=float)
    try:
        status = stepping.advance(solver.module.rates, memory, np.array(given, float), dt, reached)
    except _RAISED_BY_KERNELS:
        return stepping.RAISED
    states[:] = reached.tolist()
    return int(status)


def outputs(module: Module, states: Row, given: Row, out: Row, count: int) -> None:
    out[:count] = _numbers(_compiled(module).outputs, states, given, count)


def target(module: Module, values: Row, clearing: float, states: Row, given: Row) -> float:
    """T*, the turbidity that the water tends to."""
    if module.turbidity:
        return _own_target(module, states, given)
    return water.turbidity_target(conditions(values), clearing, algae(module, states))


def _own_target(module: Module, states: Row, given: Row) -> float:
    return _numbers(_compiled(module).turbidity, states, given, 1)[0]


def fault(
    module: Module, states: Row, given: Row, dt: float, time: float, status: int
) -> SimulationError:
    """Why the step from this time failed. A `status` above 0 is the stepper's."""
    when = (
        f"The water's solver failed after time {time:g}" if status > 0 else f"After time {time:g}"
    )
    if compiled := module.compiled:
        try:
            compiled.retrace(states, given, dt if status > 0 else 0.0)
        except SimulationError as error:
            return SimulationError(f"{when}: {error}")
    if status > 0:
        at = place(_compiled(module).model.rates)
        return SimulationError(f"{when}: {stepping.failure(status)}. Its rates begin in {at}.")
    return SimulationError(f"{when}, {water.NOT_POSITIVE}.")


def _compiled(module: Module) -> Any:
    return module.compiled


def _numbers(kernel: Any, states: Row, given: Row, count: int) -> list[float]:
    found = np.empty(count)
    try:
        kernel(np.array(states, dtype=float), np.array(given, dtype=float), found)
    except _RAISED_BY_KERNELS:
        found[:] = math.nan
    return list(found.tolist())


# The same in compiled code


def _restart(solver: Solver, memory: Floats, states: Row) -> None:
    closed = vector_of(viewed(row_of(solver.closed, 0), np.bool_), len(states))
    call_at(solver.restart, (as_vector(memory), as_vector(states), closed))


def _advance(solver: Solver, memory: Floats, given: Row, dt: float, states: Row) -> int:
    arguments = solver.module.rates, as_vector(memory), as_vector(given), dt, as_vector(states)
    status = call_at(solver.advance, arguments)
    return stepping.RAISED if status < 0 else status


def _outputs(module: Module, states: Row, given: Row, out: Row, count: int) -> None:
    if call_at(
        module.outputs, (as_vector(states), as_vector(given), vector_of(row_of(out, 0), count))
    ):
        for index in range(count):
            out[index] = math.nan


def _target(module: Module, states: Row, given: Row) -> float:
    out = scratch(1)
    return (
        math.nan
        if call_at(module.turbidity, (as_vector(states), as_vector(given), out))
        else out[0]
    )


compiled_as(restart, _restart)
compiled_as(advance, _advance)
compiled_as(outputs, _outputs)
compiled_as(_own_target, _target)
