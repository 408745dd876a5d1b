"""A plant model as kernels that work on one population's table, with a column for each plant.

Its rows are the labels below, each trait's value, and what the model works out at birth. Such a
row is often the same for all plants. It is then kept once, in the `BLOCK` columns before the
first plant, and `varying` has a bit for each row of which that is not true.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numba import types

from ibmlake.lake.description import Description, Population
from ibmlake.lake.kernels.faults import checked_kernel
from ibmlake.model.plants import standard
from ibmlake.model.plants.arguments import Arguments, arguments
from ibmlake.model.space import TURBIDITY
from ibmlake.numerics.jit.compiling import Kernel, specialise
from ibmlake.numerics.jit.machine import ROW, TABLE, Row, Table, row_of, scratch

KEY, ID, CELL, TRAITS = range(4)
BLOCK = 16
ALL_VARY = -1
_USUAL = 1  # only the first row varies, as in most lakes of a model that has optional traits

_BY_ADDRESS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_WHOLE = types.int64
_EXPRESS = _WHOLE(TABLE, _WHOLE, _WHOLE, _WHOLE, ROW)
_RATES = _WHOLE(TABLE, _WHOLE, _WHOLE, _WHOLE, ROW, TABLE, ROW, ROW)


class CompiledPlant:
    """Its kernels are made from the templates below, and compiled when first needed."""

    def __init__(self, arguments: Arguments) -> None:
        self._arguments, model = arguments, arguments.model
        self.phenotype = len(arguments.phenotype_fields)
        self.expressed = self.phenotype + len(model.sums) + (model.clearing is not None)
        """The number of rows: the phenotype's, then the sums, then the clearing."""

        express = _express if self.expressed else _nothing_to_express
        self.express = self._kernel(express, _EXPRESS)
        self.rates_of_each = self._kernel(_rates_of_each, _RATES)
        self.rates_in_one_cell = self._kernel(_rates_in_blocks, _RATES, one_cell=True)
        self.rates_in_cells = self._kernel(_rates_in_blocks, _RATES)
        self.express_bare = self.express
        """`express` for plants without the optional traits, whose terms the compiler then drops."""
        if model.optional_traits:
            self.express_bare = self._kernel(express, _EXPRESS, bare=True)

    def _kernel(
        self,
        template: Callable[..., int],
        signature: Any,
        one_cell: bool = False,
        bare: bool = False,
    ) -> Kernel:
        arguments, model = self._arguments, self._arguments.model
        label = f"{arguments.label}_{one_cell}_{bare}"
        names: dict[str, Any] = {"_FIRST": TRAITS + len(model.all_traits), "_ONE_CELL": one_cell}
        names |= {"_rates": model.rates, **_readers(arguments, bare)}
        function = specialise(template, label, **names)
        if (one_cell or bare) and model.optional_traits and self.phenotype > 1:
            function = specialise(_WITH_USUAL[template], label, _general=function, **names)
        return checked_kernel(
            function, signature, arguments.functions, arguments.unknown, **_BY_ADDRESS
        )


@cache
def _readers(arguments: Arguments, bare: bool) -> dict[str, Any]:
    """Numba cannot unpack a row into a named tuple, so these few functions are written out."""
    model, rows = arguments.model, arguments.phenotype_fields
    absent = model.optional_traits if bare else ()
    z = _call(
        "Z",
        (
            "0.0" if name in absent else f"plants[{row}][start + index]"
            for row, name in enumerate(model.all_traits, TRAITS)
        ),
    )

    places = (f"values[{place}]" for place in itertools.count())
    p = [next(places) for _ in model.parameters]
    for name in model.all_traits if model.trait_parameters else ():
        defaults = (repr(each.as_number(each.default)) for each in model.trait_parameters)
        read = [next(places) for _ in model.trait_parameters]
        p.append(_call("Trait", defaults if name in absent else read))

    first, example = TRAITS + len(model.all_traits), arguments.example if model.express else ()
    stored = [
        f"plants[{first + row}][(start if varying & {1 << row} else {-BLOCK}) + index]"
        for row in rows
    ]
    if isinstance(example, tuple):
        kind = "Phenotype" if hasattr(example, "_fields") else ""
        phenotype = _call(kind, stored) if model.express else z
        usual = _call(kind, (f"shared[{r}]" if r else f"plants[{first}][plant]" for r in rows))
        parts = [f"e[{row}]" for row in rows]
    else:
        phenotype, usual, parts = stored[0], "", ["e"]
    others = {f"other_{n}": f for n, f in enumerate([*model.sums.values(), model.clearing]) if f}
    expressed = _call("", (f"float({part})" for part in [*parts, *(f"{n}(z, p)" for n in others)]))
    shared = _call("", (f"plants[{first + row}][-1]" for row in range(len(parts) + len(others))))

    mixed = TURBIDITY, *arguments.state_columns  # the water is alike in all cells
    found = (f"around[{0 if c in mixed else 'cell'}][{c}]" for c in arguments.columns)

    bodies = {
        "_traits(plants, start, index)": f"return {z}",
        "_phenotype(plants, start, index, varying)": f"return {phenotype}",
        "_usual(plants, plant, shared)": f"return {usual}",
        "_shared(plants)": f"return {shared}",
        "_parameters(values)": f"return {_call('P', p)}",
        "_surroundings(around, cell)": f"return {_call('Lake', found)}",
        "_expressed(z, p)": f"e = {'express(z, p)' if model.express else 0}; return {expressed}",
    }
    scope: dict[str, Any] = {"Z": arguments.z, "P": arguments.p, "Trait": arguments.trait, **others}
    scope |= {"Lake": arguments.lake, "Phenotype": type(example), "express": model.express}
    exec(
        "\n".join(f"def {head}: {body}" for head, body in bodies.items()),
        scope := scope | {"__name__": __name__},
    )
    names = (head.partition("(")[0] for head in bodies)
    return {name: specialise(scope[name], f"{arguments.label}_{bare}") for name in names}


compiled_plant = cache(CompiledPlant)


def arguments_of(lake: Description, population: Population) -> Arguments:
    return arguments(population.model, lake.water.states, lake.sums)


@dataclass(frozen=True)
class Kernels:
    """A population's model as the engine and the ODEs call it, in this process only."""

    express: int
    rates: int
    rates_of_each: int
    first_expressed: int  # the rows of its table
    first_sum: int
    clearing: int  # or 0 if each plant counts as one
    rows: int

    @classmethod
    def of(cls, lake: Description, population: Population, *, in_blocks: bool) -> "Kernels":
        """For a table that has room for whole blocks, or not."""
        model, plant = population.model, compiled_plant(arguments_of(lake, population))
        express, rates, of_each = plant.express, plant.rates_of_each, plant.rates_of_each
        if in_blocks:
            rates = plant.rates_in_cells if len(lake.space.shares) > 1 else plant.rates_in_one_cell
            express = plant.express_bare if len(population.traits) == len(model.traits) else express
            of_each = rates if model is standard.MODEL else of_each  # which cannot fail
        first = TRAITS + len(model.all_traits)
        rows = first + plant.expressed
        addresses = express.address, rates.address, of_each.address
        return cls(
            *addresses, first, first + plant.phenotype, rows - 1 if model.clearing else 0, rows
        )


def _call(name: str, arguments: Iterable[str]) -> str:
    return f"{name}({''.join(f'{argument}, ' for argument in arguments)})"


# Templates. `specialise` gives these names their values. `values` are the model's parameters.
_traits: Any = None
_phenotype: Any = None
_shared: Any = None
_usual: Any = None
_general: Any = None
_parameters: Any = None
_surroundings: Any = None
_expressed: Any = None
_rates: Any = None
_FIRST = _ONE_CELL = 0


def _express(plants: Table, first: int, last: int, varying: int, values: Row) -> int:
    """Fill the varying rows, and return a bit for each row in which one of these plants differs."""
    differs, shared, p = 0, _shared(plants), _parameters(values)
    for plant in range(first, last):
        expressed = _expressed(_traits(plants, plant, 0), p)
        for row in range(len(expressed)):
            if varying >> row & 1:
                plants[_FIRST + row][plant] = expressed[row]
            differs |= (expressed[row] != shared[row]) << row
    return differs & ~varying


def _nothing_to_express(plants: Table, first: int, last: int, varying: int, values: Row) -> int:
    return 0


def _rates_of_each(
    plants: Table,
    first: int,
    count: int,
    varying: int,
    values: Row,
    around: Table,
    births: Row,
    deaths: Row,
) -> int:
    """The rates of `count` plants from `first` on, each in its own cell."""
    p = _parameters(values)
    for index in range(count):
        plant = first + index
        lake = _surroundings(around, int(plants[CELL][plant]))
        births[index], deaths[index] = _rates(_phenotype(plants, plant, 0, varying), lake, p)
    return 0


def _rates_in_blocks(
    plants: Table,
    first: int,
    count: int,
    varying: int,
    values: Row,
    around: Table,
    births: Row,
    deaths: Row,
) -> int:
    """The same in whole blocks, which are vectorised."""
    p, lake = _parameters(values), _surroundings(around, 0)
    # The compiler knows that these two cannot overlap the table.
    born, died = row_of(scratch(BLOCK), 0), row_of(scratch(BLOCK), 0)
    for start in range(0, count, BLOCK):
        cells = row_of(plants[CELL], first + start)
        for index in range(BLOCK):
            if not _ONE_CELL:
                lake = _surroundings(around, np.int32(cells[index]))
            plant = _phenotype(plants, first + start, index, varying)
            born[index], died[index] = _rates(plant, lake, p)
        for index in range(BLOCK):
            births[start + index] = born[index]
        for index in range(BLOCK):
            deaths[start + index] = died[index]
    return 0


def _express_or_usual(plants: Table, first: int, last: int, varying: int, values: Row) -> int:
    """With a second copy of `_express`, from which the compiler drops the tests of `varying`."""
    if varying == _USUAL:
        return int(_general(plants, first, last, _USUAL, values))
    return int(_general(plants, first, last, varying, values))


def _rates_or_usual(
    plants: Table,
    first: int,
    count: int,
    varying: int,
    values: Row,
    around: Table,
    births: Row,
    deaths: Row,
) -> int:
    """`_rates_in_blocks`, or a loop in which what the shared rows do is worked out once."""
    if varying != _USUAL:
        return int(_general(plants, first, count, varying, values, around, births, deaths))
    p, lake, shared = _parameters(values), _surroundings(around, 0), _shared(plants)
    for index in range((count + BLOCK - 1) & -BLOCK):
        births[index], deaths[index] = _rates(_usual(plants, first + index, shared), lake, p)
    return 0


_WITH_USUAL: dict[Any, Any] = {_express: _express_or_usual, _rates_in_blocks: _rates_or_usual}
