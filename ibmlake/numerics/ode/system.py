"""A system of ODEs in the one form that the solvers take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import literal_unroll
from numpy.typing import NDArray

from ibmlake.errors import SimulationError
from ibmlake.numerics.jit.compiling import Kernel, specialise
from ibmlake.numerics.jit.machine import RATES, tuple_at

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class SolverError(SimulationError):
    """A solver could not go on. It does not know what in the equations is at fault."""


@dataclass(frozen=True, eq=False)
class System:
    """dy/dt = rates(y, parameters), for a state that cannot be negative.

    A `closed` variable has a rate proportional to itself: it can be followed as a logarithm,
    and once zero it stays zero.
    """

    rates: Kernel
    closed: Flags

    def __call__(self, state: Floats, parameters: Floats) -> Floats:
        change = np.empty(len(state))
        self.rates(np.array(state, dtype=float), np.array(parameters, dtype=float), change)
        return change


def rates_kernel(function: Callable[[Floats, Floats, Floats], None]) -> Kernel:
    return Kernel(function, RATES, _nrt=False, forceinline=True)


def on_arrays(
    equations: Callable[[Any, Any], tuple[float, ...]], label: str, size: int, names: Sequence[str]
) -> Callable[[Floats, Floats, Floats], None]:
    """Turn `equations(state, p) -> tuple` into `rates(state, parameters, out)`, for compiling.

    `size` is the number of states, and `names` are the attributes of `p` in the vector's order.
    """
    record = np.dtype([(name, np.float64) for name in names])
    return specialise(
        _on_arrays, label, _equations=equations, _SIZE=size, _COUNT=len(names), _RECORD=record
    )


_equations: Any = None
_SIZE = _COUNT = 0
_RECORD: Any = None


def _on_arrays(state: Floats, parameters: Floats, out: Floats) -> None:
    change = _equations(tuple_at(state, 0, _SIZE), parameters[:_COUNT].view(_RECORD)[0])
    index = 0
    for rate in literal_unroll(change):
        out[index] = rate
        index += 1  # noqa: SIM113 (Numba cannot enumerate a tuple of mixed types)
