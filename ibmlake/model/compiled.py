"""Hands the model's plain functions to the compiler. It holds no science of its own."""

import hashlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from ibmlake.errors import InputError, SimulationError
from ibmlake.model import chance, vector, water
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.vector import PLANKTON_START, TRAIT_SIZE, TRAITS_START, Conditions, Floats, Trait
from ibmlake.model.water import Links
from ibmlake.numerics.compiling import Kernel, compiled_as, kernel, specialise
from ibmlake.numerics.machine import scratch, tuple_at
from ibmlake.numerics.stepping import advance, failure, restart, workspace
from ibmlake.numerics.system import RATES, Flags, on_arrays, rates_kernel

compiled_as(chance.unsigned, lambda number: np.uint64(number))
compiled_as(vector.conditions, lambda values: Conditions(*tuple_at(values, 0, TRAITS_START)))
compiled_as(
    vector.trait,
    lambda values, role: Trait(*tuple_at(values, TRAITS_START + role * TRAIT_SIZE, TRAIT_SIZE)),
)


def _nothing(state: Floats, parameters: Floats, out: Floats) -> None:
    """The rates of a lake without plankton."""


class CompiledPlankton:
    """A plankton model, or the lack of one, in the forms that engines and solvers take."""

    def __init__(self, model: PlanktonModel | None) -> None:
        self.model = model
        self.label = _label(model) if model else "plants"
        states = [state.name for state in model.states] if model else []
        self.names = [parameter.name for parameter in model.parameters] if model else []
        self.closed = np.array([state.closed for state in model.states] if model else [], bool)
        self.links = Links(
            _places(model.algae if model else (), states),
            _places(model.nutrients if model else (), self.names),
            _places(model.refuges if model else (), self.names),
        )
        size = len(states)
        alone = on_arrays(model.rates, self.label, size, self.names) if model else _nothing
        self.rates = rates_kernel(alone)
        self.rates_in_lake = self._in_lake(alone, self.label)
        self.outputs: Kernel | None = None
        if model and model.outputs:
            values: Any = _no_outputs
            for output in model.outputs:
                label = f"{self.label}_{output.name}"
                values = specialise(_one_more, label, _earlier=values, _value=output.value)
            derived = on_arrays(values, label, size, self.names)
            self.outputs = rates_kernel(self._in_lake(derived, label))

    def _in_lake(self, function: Any, label: str) -> Any:
        """`function` for a lake's state [N, T, plankton...] and the lake's whole vector."""
        algae, nutrients, refuges = self.links
        names = {
            "_ALGAE": algae,
            "_NUTRIENTS": nutrients,
            "_REFUGES": refuges,
            "_COUNT": len(self.names),
        }
        return specialise(_under_plants, label, _alone=function, **names)

    def compile(self) -> None:
        """Compile now, so that a fault in a user's equations shows before any work."""
        try:
            _ = self.rates.compiled, self.outputs and self.outputs.compiled
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise InputError(
                "The plankton model cannot be compiled. Its functions may use "
                f"arithmetic, math and other plain functions. Numba says:\n{str(error)[:1500]}"
            ) from None

    def fill_outputs(self, series: Floats, vectors: Floats) -> None:
        """Compute the last columns of series[replicate, time, variable] from the others."""
        if self.model and self.outputs:
            count = len(self.model.outputs)
            _fill_outputs(self.outputs.compiled, series, vectors, len(self.closed), count)


compiled_plankton = cache(CompiledPlankton)


class Plankton(NamedTuple):
    """The plankton of one lake while it runs."""

    state: Floats
    closed: Flags
    parameters: Floats
    work: Floats
    links: Links


def new_plankton(model: PlanktonModel | None, start: Floats) -> Plankton:
    compiled = compiled_plankton(model)
    parameters, work = np.zeros(len(compiled.names)), workspace(len(start))
    return Plankton(start.copy(), compiled.closed, parameters, work, compiled.links)


def restart_plankton(plankton: Plankton) -> None:
    """Tell the solver that the state was set from outside."""
    if len(plankton.state):
        restart(plankton.work, plankton.state, plankton.closed)


def advance_plankton(
    rates: Any, plankton: Plankton, p: Conditions, density: float, values: Floats, dt: float
) -> int:
    """One step under this density of plants. Returns the solver's status, 0 if all is well."""
    if len(plankton.state) == 0:
        return 0
    water.shelter(plankton.links, p, density, values, plankton.parameters)
    status: int = advance(rates, plankton.work, plankton.parameters, dt, plankton.state)
    return status


def plankton_error(status: int, time: float) -> SimulationError:
    return SimulationError(f"The plankton's solver failed after time {time:g}: {failure(status)}.")


def _label(model: PlanktonModel) -> str:
    """Names its machine code. A user's variant of a model may well have kept the model's name."""
    functions = [model.rates, *(output.value for output in model.outputs)]
    compiled_in = [
        [(function.__module__, function.__qualname__) for function in functions],
        [[part.name for part in parts] for parts in (model.states, model.parameters)],
        [model.algae, model.nutrients, model.refuges],
    ]
    return hashlib.sha256(repr(compiled_in).encode()).hexdigest()[:12]


def _places(chosen: Any, names: list[str]) -> Any:
    return np.array([names.index(name) for name in chosen], dtype=np.int64)


# Templates. `specialise` gives these names their values.
_alone: Any = None
_earlier: Any = None
_value: Any = None
_COUNT = 0
_ALGAE = _NUTRIENTS = _REFUGES = np.empty(0, dtype=np.int64)


def _under_plants(state: Floats, values: Floats, out: Floats) -> None:
    parameters = values[PLANKTON_START:]
    if state[0] != 0.0 and _COUNT:
        p, parameters = vector.conditions(values), scratch(_COUNT)
        links = Links(_ALGAE, _NUTRIENTS, _REFUGES)
        water.shelter(links, p, state[0] / p.capacity, values, parameters)
    _alone(state[2:], parameters, out)


def _no_outputs(state: Any, p: Any) -> Any:
    return ()


def _one_more(state: Any, p: Any) -> Any:
    return _earlier(state, p) + (_value(state, p),)  # noqa: RUF005 (Numba cannot unpack here)


@kernel(
    types.void(
        types.FunctionType(RATES),
        types.float64[:, :, ::1],
        types.float64[:, ::1],
        types.int64,
        types.int64,
    )
)
def _fill_outputs(outputs: Any, series: Floats, vectors: Floats, states: int, count: int) -> None:
    state, first = np.empty(2 + states), series.shape[2] - count - states
    for replicate in range(series.shape[0]):
        for time in range(series.shape[1]):
            row = series[replicate, time]
            for index in range(len(state)):
                state[index] = row[index if index < 2 else first + index - 2]
            outputs(state, vectors[time], row[first + states :])
