"""The `z`, `lake` and `p` of a plant model's functions, and the mistakes in using them."""

import math
import re
import traceback
from collections import namedtuple
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from numbers import Real
from pathlib import Path
from types import FunctionType
from typing import Any

from ibmlake.errors import SimulationError, suggest
from ibmlake.model import fate, space
from ibmlake.model.plants.interface import PlantModel
from ibmlake.numerics.jit.fingerprint import callees, fingerprint, names_in, unwrapped
from ibmlake.numerics.jit.reads import fields_read


class Arguments:
    """The named tuples of one model, in a lake with these `states` of water and these `sums`."""

    def __init__(self, model: PlantModel, states: tuple[str, ...], sums: tuple[str, ...]) -> None:
        self.model, self.states, self.sums = model, states, sums
        self.at_birth = [f for f in (model.express, model.clearing, *model.sums.values()) if f]
        own, named, columns = (
            [*space.FEATURES, *model.sums],
            _names([model.rates]),
            [*space.FEATURES, *sums],
        )
        # Only what it reads of the rest, so that other models serve any water without compiling.
        others = [name for name in sums if name in named and name not in own]
        read = [name for name in states if name in named and name not in columns]
        self.state_columns = [len(columns) + states.index(name) for name in read]
        self.columns = [*(columns.index(name) for name in [*own, *others]), *self.state_columns]
        self.features = [*own, *others, *read]
        self.names = [parameter.name for parameter in model.parameters]
        self.trait_names = [parameter.name for parameter in model.trait_parameters]
        tables = model.all_traits if self.trait_names else ()
        shapes = model.all_traits, self.features, self.columns, self.names, self.trait_names
        self.label = fingerprint(model.rates, model.express, model.clearing, model.sums, shapes)
        self.z, self.lake = self._tuple("z", model.all_traits), self._tuple("lake", self.features)
        self.p = self._tuple("p", [*self.names, *tables])
        self.trait = self._tuple("trait", self.trait_names)

    def __reduce__(self) -> tuple[Any, ...]:
        return arguments, (self.model, self.states, self.sums)

    def _tuple(self, name: str, fields: Sequence[str]) -> Any:
        return namedtuple(f"{name}_{self.label}", fields)

    def parameters(self, numbers: Sequence[Any]) -> Any:
        """`p`, from the plant's part of a species' block."""
        first, size = len(self.names), len(self.trait_names)
        starts = range(first, first + size * len(self.model.all_traits), size or 1)
        return self.p(*numbers[:first], *(self.trait(*numbers[at : at + size]) for at in starts))

    def surroundings(self, row: Sequence[float]) -> Any:
        """`lake`, from a zone's row of `around`."""
        return self.lake(*[row[column] for column in self.columns])

    @cached_property
    def read_at_birth(self) -> set[str]:
        """The parameters that may be read at birth. If one changes, all plants start anew."""
        read = {name for f in self.at_birth for name in fields_read(f, 1, self.p._fields)}
        of_traits = self.trait_names if read - {*self.names} else ()
        return {*read & {*self.names}, *of_traits}

    @cached_property
    def traits_read(self) -> set[str]:
        """The traits on which a rate, a sum or the clearing may depend."""
        takers = self.at_birth if self.model.express else [self.model.rates, *self.at_birth]
        return {name for f in takers for name in fields_read(f, 0, self.z._fields)}

    @cached_property
    def example(self) -> Any:
        """What `express` returns, to show its form. It is set by the first `try_at_birth`."""
        model, express = self.model, self.model.express
        assert express
        declared = [*model.parameters, *list(model.trait_parameters) * len(model.all_traits)]
        p = self.parameters([parameter.as_number(parameter.default) for parameter in declared])
        return express(self.z(*[0.0] * len(model.all_traits)), p)

    @property
    def phenotype_fields(self) -> range:
        """The places of the numbers that `express` returns."""
        if not self.model.express:
            return range(0)
        return range(len(self.example) if isinstance(self.example, tuple) else 1)

    def try_at_birth(self, z: Any, p: Any) -> Any:
        """What `rates` gets of this plant, or a SimulationError that explains any fault."""
        model = self.model
        with self.explained(z):
            plant = model.express(z, p) if model.express else z
            parts = plant if isinstance(plant, tuple) else (plant,)
            if model.express and not (parts and all(isinstance(part, Real) for part in parts)):
                raise _fault(model.express, f"express must return numbers, and gave {plant!r}")
            if model.clearing and not _is_finite(found := model.clearing(z, p)):
                raise _fault(model.clearing, f"clearing needs a number, and got {found!r}", z)
            for name, function in model.sums.items():
                if not _is_finite(found := function(z, p)):
                    raise _fault(function, f"the sum {name} needs a number, and got {found!r}", z)
        vars(self).setdefault("example", plant)
        return plant

    def try_out(self, z: Any, lake: Any, p: Any) -> None:
        """The same for all of the model's functions."""
        plant = self.try_at_birth(z, p)
        with self.explained(z, lake):
            self.check_rates(self.model.rates(plant, lake, p), z, lake)

    def check_rates(self, rates: Any, z: Any, lake: Any) -> None:
        function = self.model.rates
        pair = isinstance(rates, tuple) and len(rates) == 2
        if not (pair and all(isinstance(rate, Real) for rate in rates)):
            raise _fault(function, f"rates must return (birth, death), and gave {rates!r}")
        if not fate.are_possible(*rates):
            found = "a birth rate of {:g} and a death rate of {:g}".format(*rates)
            remedy = "Make both finite and 0 or more for every plant, or narrow the traits' bounds"
            raise _fault(function, f"rates gave {found}", z, lake, remedy)

    @contextmanager
    def explained(self, z: Any, lake: Any = None) -> Iterator[None]:
        """Turns an exception in the model's code into a message with its file and line."""
        try:
            yield
        except SimulationError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}{_about(z, lake)}."
            if isinstance(error, AttributeError) and hasattr(error.obj, "_fields"):
                cause = self.unknown(type(error.obj).__name__, error.name or "")
            elif isinstance(error, NameError | TypeError):
                cause = re.sub(r"_[0-9a-f]{20}_\d+\(", "(", f"{error}.")  # as the user named it
            raise SimulationError(
                f"{line_of(error, self.functions) or place(self.model.rates)}: {cause}"
            ) from None

    def unknown(self, owner: str, name: str) -> str:
        """What to say of an attribute that one of the named tuples lacks."""
        known = {"z": self.z, "lake": self.lake, "p": self.p, "trait": self.trait}
        owner = owner.removesuffix(f"_{self.label}")
        if owner not in known:
            return f"what express returns has no '{name}'."
        choices = [*known[owner]._fields, *((*self.sums, *self.states) if owner == "lake" else ())]
        offer = suggest(name, choices) if choices else "Declare it."
        if owner == "lake" and not self.states:
            offer += " For a state of the water, choose plankton.model or water.model."
        return f"{owner} has no '{name}'. {offer}"

    @property
    def functions(self) -> set[FunctionType]:
        return set(_functions([self.model.rates, *self.at_birth]))


def arguments(
    model: PlantModel, states: tuple[str, ...], sums: tuple[str, ...] | None = None
) -> Arguments:
    return _arguments(model, states, tuple(model.sums) if sums is None else sums)


_arguments = cache(Arguments)


def place(function: Any) -> str:
    code = unwrapped(function).__code__
    return f"{Path(code.co_filename).name}, line {code.co_firstlineno}"


def line_of(error: Exception, functions: Iterable[FunctionType]) -> str | None:
    """The last file and line of these functions that the error passed through."""
    files = {function.__code__.co_filename for function in functions}
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else None


def _functions(roots: Sequence[Callable[..., Any]]) -> Iterator[FunctionType]:
    return (function for root in roots for function in callees(unwrapped(root)))


def _names(roots: Sequence[Callable[..., Any]]) -> set[str]:
    return {name for function in _functions(roots) for name in names_in(function.__code__)}


def _is_finite(number: Any) -> bool:
    return isinstance(number, Real) and math.isfinite(number)


def _about(z: Any, lake: Any) -> str:
    def listed(values: Any) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in values._asdict().items())

    plant = f", for a plant with {listed(z)}" if z else ""
    return plant + (f", in a lake with {listed(lake)}" if lake else "")


def _fault(
    function: Any, text: str, z: Any = None, lake: Any = None, remedy: str = ""
) -> SimulationError:
    message = f"{place(function)}: {text}{_about(z, lake)}."
    return SimulationError(f"{message} {remedy}." if remedy else message)
