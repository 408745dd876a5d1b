"""A plant model as kernels that work on a table of plants, with a column for each plant.

Its rows are the labels below, each trait's value, and what the model works out at birth. Such a
row is often the same for all plants. It is then kept once, in the `BLOCK` columns before the
first plant, and `varying` has a bit for each row of which that is not true.
"""

import itertools
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from ibmlake.model.bed import SUMS, TURBIDITY
from ibmlake.model.compiled.faults import checked_kernel
from ibmlake.model.plants.arguments import Arguments
from ibmlake.model.vector import Layout
from ibmlake.numerics.compiling import Kernel, specialise
from ibmlake.numerics.machine import ROW, TABLE, Row, Table, row_of, scratch

KEY, ID, SPECIES, ZONE, SPARE, TRAITS = range(6)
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
        self.rates_of_alike = self._kernel(_rates_in_blocks, _RATES, alike=True)
        self.rates_of_mixed = self._kernel(_rates_in_blocks, _RATES)
        self.bare_of_alike = self.bare_of_mixed = self.express
        """`express` for plants without the optional traits, whose terms the compiler then drops."""
        if model.optional_traits:
            self.bare_of_alike = self._kernel(express, _EXPRESS, alike=True, bare=True)
            self.bare_of_mixed = self._kernel(express, _EXPRESS, bare=True)

    def _kernel(
        self, template: Callable[..., int], signature: Any, alike: bool = False, bare: bool = False
    ) -> Kernel:
        arguments, model = self._arguments, self._arguments.model
        label = arguments.label + "_alike" * alike + "_bare" * bare
        size = Layout(model, None, 1, 1).species_size
        names: dict[str, Any] = {
            "_FIRST": TRAITS + len(model.all_traits),
            "_SPECIES_SIZE": 0 if alike else size,
            "_ALIKE": alike,
        }
        names |= {"_rates": model.rates, **_readers(arguments, bare)}
        function = specialise(template, label, **names)
        if (alike or bare) and model.optional_traits and self.phenotype > 1:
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
        kind = "Phenotype" * hasattr(example, "_fields")
        phenotype = _call(kind, stored) if model.express else z
        usual = _call(kind, (f"shared[{r}]" if r else f"plants[{first}][plant]" for r in rows))
        parts = [f"e[{row}]" for row in rows]
    else:
        phenotype, usual, parts = stored[0], "", ["e"]
    others = {f"other_{n}": f for n, f in enumerate([*model.sums.values(), model.clearing]) if f}
    expressed = _call("", (f"float({part})" for part in [*parts, *(f"{n}(z, p)" for n in others)]))
    shared = _call("", (f"plants[{first + row}][-1]" for row in range(len(parts) + len(others))))

    mixed = TURBIDITY, *arguments.columns[SUMS + len(model.sums) :]  # alike in all zones
    found = (f"around[{0 if c in mixed else 'zone'}][{c}]" for c in arguments.columns)

    bodies = {
        "_traits(plants, start, index)": f"return {z}",
        "_phenotype(plants, start, index, varying)": f"return {phenotype}",
        "_usual(plants, plant, shared)": f"return {usual}",
        "_shared(plants)": f"return {shared}",
        "_parameters(values)": f"return {_call('P', p)}",
        "_surroundings(around, zone)": f"return {_call('Lake', found)}",
        "_expressed(z, p)": "e = express(z, p); " * bool(model.express) + f"return {expressed}",
    }
    scope: dict[str, Any] = {"Z": arguments.z, "P": arguments.p, "Trait": arguments.trait, **others}
    scope |= {"Lake": arguments.lake, "Phenotype": type(example), "express": model.express}
    exec(
        "\n".join(f"def {head}: {body}" for head, body in bodies.items()),
        scope := scope | {"__name__": __name__},
    )
    names = (head.partition("(")[0] for head in bodies)
    return {name: specialise(scope[name], arguments.label + "_bare" * bare) for name in names}


compiled_plant = cache(CompiledPlant)


def _call(name: str, arguments: Iterable[str]) -> str:
    return f"{name}({''.join(f'{argument}, ' for argument in arguments)})"


# Templates. `specialise` gives these names their values. `values` begins at the first species.
_traits: Any = None
_phenotype: Any = None
_shared: Any = None
_usual: Any = None
_general: Any = None
_parameters: Any = None
_surroundings: Any = None
_expressed: Any = None
_rates: Any = None
_FIRST = _SPECIES_SIZE = _ALIKE = 0


def _express(plants: Table, first: int, last: int, varying: int, values: Row) -> int:
    """Fill the varying rows, and return a bit for each row in which one of these plants differs."""
    differs, shared = 0, _shared(plants)
    for plant in range(first, last):
        p = _parameters(row_of(values, int(plants[SPECIES][plant]) * _SPECIES_SIZE))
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
    """The rates of `count` plants from `first` on, each by its own species and zone."""
    for index in range(count):
        plant = first + index
        p = _parameters(row_of(values, int(plants[SPECIES][plant]) * _SPECIES_SIZE))
        lake = _surroundings(around, int(plants[ZONE][plant]))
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
    """The same in whole blocks, which are vectorised. `_ALIKE` plants are all of one group."""
    p, lake = _parameters(values), _surroundings(around, 0)
    # The compiler knows that these two cannot overlap the table.
    born, died = row_of(scratch(BLOCK), 0), row_of(scratch(BLOCK), 0)
    for start in range(0, count, BLOCK):
        species, zones = row_of(plants[SPECIES], first + start), row_of(plants[ZONE], first + start)
        for index in range(BLOCK):
            if not _ALIKE:
                p = _parameters(row_of(values, np.int32(species[index]) * _SPECIES_SIZE))
                lake = _surroundings(around, np.int32(zones[index]))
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
