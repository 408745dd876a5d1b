"""A plankton or water model as kernels, and its functions tried out in Python to find a fault.

Each kernel takes (states, given, out). `given` holds the model's parameters, as the plants leave
them, and then what a water model sees of the lake: its `FEATURES` and the plants' sums.
"""

import math
from collections import namedtuple
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Real
from typing import Any

import numpy as np
from numba import literal_unroll

from ibmlake.errors import SimulationError, suggest
from ibmlake.lake.description import Description
from ibmlake.lake.kernels.faults import checked_kernel
from ibmlake.model import water
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants.arguments import line_of, place
from ibmlake.model.vector import conditions
from ibmlake.model.water.interface import FEATURES, WaterModel
from ibmlake.numerics.jit.compiling import Kernel, specialise
from ibmlake.numerics.jit.fingerprint import callees, fingerprint, unwrapped
from ibmlake.numerics.jit.machine import RATES, Row, tuple_at
from ibmlake.numerics.jit.packing import Floats
from ibmlake.numerics.jit.reads import fields_read

DENSITY, CLEARING, TURBIDITY, DAY_OF_YEAR, SUMS = range(len(FEATURES) + 1)
"""What follows the parameters in `given`."""


class CompiledWater:
    """The kernels of one model, in a lake whose plants have these `sums`."""

    def __init__(self, model: PlanktonModel | WaterModel, sums: tuple[str, ...]) -> None:
        self.model, self.sees_lake = model, isinstance(model, WaterModel)
        self.states = [state.name for state in model.states]
        self.names = [parameter.name for parameter in model.parameters]
        self.closed = np.array([state.closed for state in model.states], dtype=bool)
        self._target = model.turbidity if isinstance(model, WaterModel) else None
        roots = [model.rates, self._target, *(output.value for output in model.outputs)]
        self._roots = [unwrapped(root) for root in roots if root]
        self._functions = {function for root in self._roots for function in callees(root)}
        features = [*FEATURES, *sums] if self.sees_lake else []
        self._label = fingerprint(self._roots, self.states, self.names, features)
        self._p: Any = namedtuple(f"p_{self._label}", self.names, rename=True)  # type: ignore[misc]
        self._lake: Any = namedtuple(f"lake_{self._label}", features)  # type: ignore[misc]

    def __reduce__(self) -> tuple[Any, ...]:
        return compiled_water, (self.model, self._lake._fields[len(FEATURES) :])

    @cached_property
    def rates(self) -> Kernel | None:
        return self._kernel(self._taking_lake(self.model.rates), "rates") if self.states else None

    @cached_property
    def outputs(self) -> Kernel | None:
        return self._of_numbers([output.value for output in self.model.outputs], "outputs")

    @cached_property
    def turbidity(self) -> Kernel | None:
        return self._of_numbers([self._target] if self._target else [], "turbidity")

    @property
    def kernels(self) -> list[Kernel]:
        return [kernel for kernel in (self.rates, self.outputs, self.turbidity) if kernel]

    def reads(self, feature: str) -> bool:
        """Whether any function may read this of the lake. One that hands it on must name it."""
        named = (feature in function.__code__.co_names for function in self._functions)
        possible = (fields_read(root, 1, self._lake._fields) for root in self._roots)
        return self.sees_lake and any(named) and any(feature in fields for fields in possible)

    def _taking_lake(self, function: Any, label: str = "") -> Any:
        if self.sees_lake:
            return function
        return specialise(_without_lake, self._label + label, _value=function)

    def _of_numbers(self, functions: list[Any], name: str) -> Kernel | None:
        values: Any = _no_numbers
        for number, function in enumerate(functions):
            label, value = (
                f"{self._label}_{name}{number}",
                self._taking_lake(function, f"_{number}"),
            )
            values = specialise(_one_more, label, _earlier=values, _value=value)
        return self._kernel(values, name) if functions else None

    def _kernel(self, equations: Any, name: str) -> Kernel:
        names = {"_P": self._p, "_Lake": self._lake, "_equations": equations}
        sizes = {"_STATES": self.states, "_PARAMETERS": self.names, "_SEEN": self._lake._fields}
        names |= {size: len(listed) for size, listed in sizes.items()}
        if not self.sees_lake:  # the names of a plankton's parameters need not suit a named tuple
            names["_RECORD"] = np.dtype([(parameter, np.float64) for parameter in self.names])
        template = _of_water if self.sees_lake else _of_plankton
        function = specialise(template, f"{self._label}_{name}", **names)
        return checked_kernel(function, RATES, self._functions, self._unknown)

    def _unknown(self, owner: str, name: str) -> str:
        if owner.startswith("lake"):
            return f"lake has no '{name}'. {suggest(name, self._lake._fields)}"
        offer = suggest(name, self.names) if self.names else "Declare it."
        return f"there is no parameter '{name}'. {offer}"

    # In Python, where a mistake has a file and a line

    def try_out(self, states: Sequence[float], given: Sequence[float]) -> tuple[float, ...]:
        """The rates of change, or a SimulationError that explains a fault in any function."""
        model = self.model
        rates: Any = ()
        if self.states:
            rates = self._call(model.rates, states, given)
            if not (isinstance(rates, tuple) and len(rates) == len(self.states)):
                cause = f"rates must return a tuple of {len(self.states)}, one rate per state"
                raise SimulationError(f"{place(model.rates)}: {cause}.")
            for name, rate in zip(self.states, rates, strict=True):
                self._require_number(model.rates, f"the rate of {name}", rate, states, given)
        for output in model.outputs:
            found = self._call(output.value, states, given)
            self._require_number(output.value, f"the output {output.name}", found, states, given)
        if self._target:
            target = self._call(self._target, states, given)
            self._require_number(self._target, "the turbidity", target, states, given, least=0.0)
        return tuple(rates)

    def retrace(self, states: Sequence[float], given: Sequence[float], days: float) -> None:
        """Go through a span in short steps, and raise the explanation of the first fault in it."""
        steps = 1000 if days else 1
        for _ in range(steps + 1):
            rates = self.try_out(states, given)
            for name, state, rate in zip(self.states, states, rates, strict=True):
                if state == 0 and rate < 0:
                    raise SimulationError(
                        f"{place(self.model.rates)}: the rates drive {name} below zero"
                        f"{self._about(states, given)}. Let its losses vanish as it does."
                    )
            states = [
                max(x + rate * days / steps, 0.0) for x, rate in zip(states, rates, strict=True)
            ]

    def _call(self, function: Any, states: Sequence[float], given: Sequence[float]) -> Any:
        p, seen = self._p(*map(float, given[: len(self.names)])), self._seen(given)
        try:
            return function(tuple(map(float, states)), *[seen] if self.sees_lake else [], p)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}{self._about(states, given)}."
            if isinstance(error, AttributeError) and hasattr(error.obj, "_fields"):
                cause = self._unknown(type(error.obj).__name__, error.name or "")
            elif isinstance(error, NameError | TypeError):
                cause = f"{error}."
            if not (at := line_of(error, self._functions)):  # so it could not even be called
                takes = "state, lake, p" if self.sees_lake else "state, p"
                at, cause = place(function), f"{function.__name__} must take ({takes})."
            raise SimulationError(f"{at}: {cause}") from None

    def _require_number(
        self,
        function: Any,
        what: str,
        found: Any,
        states: Any,
        given: Any,
        least: float = -math.inf,
    ) -> None:
        if not (isinstance(found, Real) and least < float(found) < math.inf):
            wanted = "a number above 0" if least == 0 else "a finite number"
            cause = f"{what} must be {wanted}, and is {found!r}{self._about(states, given)}"
            raise SimulationError(f"{place(function)}: {cause}.")

    def _seen(self, given: Sequence[float]) -> Any:
        return self._lake(*map(float, given[len(self.names) :][: len(self._lake._fields)]))

    def _about(self, states: Sequence[float], given: Sequence[float]) -> str:
        named = dict(zip(self.states, states, strict=True))
        named |= {f"lake.{k}": v for k, v in self._seen(given)._asdict().items() if self.reads(k)}
        listed = ", ".join(f"{name} = {value:.6g}" for name, value in named.items())
        return f", for {listed}" if listed else ""


@cache
def compiled_water(model: PlanktonModel | WaterModel, sums: tuple[str, ...]) -> CompiledWater:
    if sums and isinstance(model, PlanktonModel):  # which cannot see them
        return compiled_water(model, ())
    return CompiledWater(model, sums)


@dataclass(frozen=True)
class Module:
    """The water's model as the engines and the ODEs call it, in this process only."""

    compiled: CompiledWater | None
    parameters_at: int = 0
    parameters: int = 0
    algae: tuple[int, ...] = ()  # the states that shade the plants
    nutrients: tuple[int, ...] = ()  # the parameters that the plants' uptake lowers
    refuges: tuple[int, ...] = ()  # and those that their shelter lowers
    rates: int = 0  # the addresses of the kernels, or 0
    outputs: int = 0
    turbidity: int = 0

    @classmethod
    def of(cls, lake: Description) -> "Module":
        if (model := lake.water.model) is None:
            return cls(None)
        compiled, links = compiled_water(model, lake.sums), [(), (), ()]
        if isinstance(model, PlanktonModel):
            links = [
                tuple(place for place, name in enumerate(names) if name in linked)  # type: ignore[misc]
                for names, linked in (
                    (compiled.states, model.algae),
                    (compiled.names, model.nutrients),
                    (compiled.names, model.refuges),
                )
            ]
        kernels = compiled.rates, compiled.outputs, compiled.turbidity
        addresses = [kernel.address if kernel else 0 for kernel in kernels]
        return cls(compiled, lake.water.parameters_at, len(compiled.names), *links, *addresses)  # type: ignore[arg-type]

    def room_for_given(self, sums: int) -> int:
        return self.parameters + SUMS + sums


def give(
    module: Module, values: Row, density: float, clearing: float, turbidity: float, given: Row
) -> None:
    """Fill `given`, but for the sums. Plants take the plankton's nutrients, and hide its prey."""
    p, size = conditions(values), module.parameters
    cover = water.cover(p, density)
    for index in range(size):
        given[index] = values[module.parameters_at + index]
    for link in range(len(module.nutrients)):
        given[module.nutrients[link]] *= 1.0 - p.nutrient_uptake * cover
    for link in range(len(module.refuges)):
        given[module.refuges[link]] *= 1.0 - p.refuge * cover
    given[size + DENSITY], given[size + CLEARING] = density, clearing
    given[size + TURBIDITY], given[size + DAY_OF_YEAR] = turbidity, p.day_of_year


def algae(module: Module, states: Row) -> float:
    total = 0.0
    for link in range(len(module.algae)):
        total += states[module.algae[link]]
    return total


# Templates. `specialise` gives these names their values.
_earlier: Any = None
_value: Any = None
_equations: Callable[..., Any] = print
_P: Any = None
_Lake: Any = None
_RECORD: Any = None
_STATES = _PARAMETERS = _SEEN = 0


def _no_numbers(state: Any, lake: Any, p: Any) -> Any:
    return ()


def _one_more(state: Any, lake: Any, p: Any) -> Any:
    return _earlier(state, lake, p) + (_value(state, lake, p),)  # noqa: RUF005 (Numba cannot unpack here)


def _without_lake(state: Any, lake: Any, p: Any) -> Any:
    return _value(state, p)


def _of_water(states: Floats, given: Floats, out: Floats) -> None:
    lake, p = _Lake(*tuple_at(given, _PARAMETERS, _SEEN)), _P(*tuple_at(given, 0, _PARAMETERS))
    _write(_equations(tuple_at(states, 0, _STATES), lake, p), out)


def _of_plankton(states: Floats, given: Floats, out: Floats) -> None:
    p = given[:_PARAMETERS].view(_RECORD)[0]
    _write(_equations(tuple_at(states, 0, _STATES), None, p), out)


def _write(numbers: Any, out: Floats) -> None:
    index = 0
    for number in literal_unroll(numbers):
        out[index] = number
        index += 1  # noqa: SIM113 (Numba cannot enumerate a tuple of mixed types)
