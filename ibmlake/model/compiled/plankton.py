"""A plankton model as kernels, and the plankton of one lake while it runs."""

from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from ibmlake.errors import SimulationError, suggest
from ibmlake.model import water
from ibmlake.model.compiled.faults import checked_kernel
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants.arguments import line_of, place
from ibmlake.model.vector import Floats
from ibmlake.numerics.compiling import Kernel, specialise
from ibmlake.numerics.fingerprint import callees, fingerprint, unwrapped
from ibmlake.numerics.machine import RATES
from ibmlake.numerics.stepping import RAISED, advance, failure, restart, workspace
from ibmlake.numerics.system import on_arrays, rates_kernel


def _nothing(state: Floats, parameters: Floats, out: Floats) -> None:
    """The rates of a lake without plankton."""


class CompiledPlankton:
    """A plankton model, or the lack of one. Its kernels take the plankton's own parameters."""

    def __init__(self, model: PlanktonModel | None) -> None:
        self.states = [state.name for state in model.states] if model else []
        self.names = [parameter.name for parameter in model.parameters] if model else []
        self.closed = np.array([state.closed for state in model.states] if model else [], bool)
        self.links = np.zeros((3, max(len(self.states), len(self.names))))
        self.rates, self.outputs = rates_kernel(_nothing), None
        if not model:
            return
        self.links[water.ALGAE, [self.states.index(name) for name in model.algae]] = 1
        self.links[water.NUTRIENTS, [self.names.index(name) for name in model.nutrients]] = 1
        self.links[water.REFUGES, [self.names.index(name) for name in model.refuges]] = 1
        functions = [unwrapped(f) for f in (model.rates, *(out.value for out in model.outputs))]
        self._functions = {f for root in functions for f in callees(root)}
        label = fingerprint(functions, self.states, self.names)
        self.rates = self._kernel(model.rates, label)
        values: Any = _no_outputs
        for output in model.outputs:
            label += f"_{output.name}"
            values = specialise(_one_more, label, _earlier=values, _value=output.value)
        self.outputs = self._kernel(values, label) if model.outputs else None

    def sheltered(self, values: Any, density: float) -> Floats:
        """Its parameters among the lake's `values`, under this density of plants."""
        parameters = np.empty(len(self.names))
        water.shelter(self.links, values, density, parameters, len(parameters))
        return parameters

    def _kernel(self, equations: Any, label: str) -> Kernel:
        def unknown(owner: str, name: str) -> str:
            return f"there is no parameter '{name}'. {suggest(name, self.names)}"

        function = on_arrays(equations, label, len(self.states), self.names)
        return checked_kernel(function, RATES, self._functions, unknown)


compiled_plankton = cache(CompiledPlankton)


class Plankton:
    """The plankton of one lake that is stepped from Python."""

    def __init__(self, model: PlanktonModel | None, start: Floats) -> None:
        self.model, self.state, self._work = model, start.copy(), workspace(len(start))
        self.restart()

    def restart(self) -> None:
        """Tell the solver that the state was set from outside."""
        if self.model:
            restart(self._work, self.state, compiled_plankton(self.model).closed)

    def advance(self, values: Any, density: float, time: float, dt: float) -> None:
        """One step from this time, under this density of plants."""
        if self.model:
            compiled = compiled_plankton(self.model)
            parameters = compiled.sheltered(values, density)
            try:
                status = advance(compiled.rates.address, self._work, parameters, dt, self.state)
            except (IndexError, ArithmeticError, ValueError):
                status = RAISED
            if status:
                raise plankton_error(self.model, status, time)

    @property
    def algae(self) -> float:
        return float(water.algae(compiled_plankton(self.model).links, self.state, len(self.state)))


def outputs_of(model: Any, state: Floats, values: Any, density: float) -> list[float]:
    compiled, out = compiled_plankton(model), np.empty(len(model.outputs))
    assert compiled.outputs
    compiled.outputs(state, compiled.sheltered(values, density), out)
    return list(out.tolist())


def try_out(model: PlanktonModel, state: Floats, values: Any, density: float) -> None:
    """Run the rates in Python, where an error in them has a file and a line."""
    compiled = compiled_plankton(model)
    p = zip(compiled.names, compiled.sheltered(values, density).tolist(), strict=True)
    try:
        model.rates(tuple(state.tolist()), SimpleNamespace(**dict(p)))
    except Exception as error:
        at = line_of(error, callees(unwrapped(model.rates))) or place(model.rates)
        states = ", ".join(f"{n} = {x:.6g}" for n, x in zip(compiled.states, state, strict=True))
        raise SimulationError(f"{at}: {type(error).__name__}: {error}, for {states}.") from None


def plankton_error(model: Any, status: int, time: float) -> SimulationError:
    return SimulationError(
        f"The plankton's solver failed after time {time:g}: {failure(status)}. "
        f"Its rates begin in {place(model.rates)}."
    )


# Templates. `specialise` gives these names their values.
_earlier: Any = None
_value: Any = None


def _no_outputs(state: Any, p: Any) -> Any:
    return ()


def _one_more(state: Any, p: Any) -> Any:
    return _earlier(state, p) + (_value(state, p),)  # noqa: RUF005 (Numba cannot unpack here)
