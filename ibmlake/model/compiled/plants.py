"""A plant model as kernels that work on a table of plants, with a column for each plant.

Its rows are the labels below, each trait's value, and what the model works out at birth. Such a
row is often the same for all plants. It is then kept once, in the `BLOCK` columns before the
first plant, and `varying` has a bit for each row of which that is not true.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from numba import types

from ibmlake.model.compiled.faults import checked_kernel
from ibmlake.model.plants.arguments import Arguments
from ibmlake.model.vector import PLANT_PARAMETERS, Layout
from ibmlake.numerics.compiling import specialise
from ibmlake.numerics.machine import ROW, TABLE, Row, Table, row_of, scratch

KEY, ID, SPECIES, ZONE, SPARE, TRAITS = range(6)
BLOCK = 16
ALL_VARY = -1

_BY_ADDRESS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_WHOLE = types.int64
_EXPRESS = _WHOLE(TABLE, _WHOLE, _WHOLE, _WHOLE, ROW)
_RATES = _WHOLE(TABLE, _WHOLE, _WHOLE, _WHOLE, ROW, TABLE, ROW, ROW)


class CompiledPlant:
    """`express`, `rates_of_each` and `rates_of_alike` are made from the templates below."""

    def __init__(self, arguments: Arguments) -> None:
        model, self._arguments = arguments.model, arguments
        example = arguments.example if model.express else ()
        self.phenotype = len(arguments.phenotype_fields)
        self.expressed = self.phenotype + len(model.sums) + (model.clearing is not None)
        """The number of rows: the phenotype's, then the sums, then the clearing."""

        first = TRAITS + len(model.all_traits)
        traits = [f"plants[{row}][start + index]" for row in range(TRAITS, first)]
        stored = [
            f"plants[{first + row}][(start if varying & {1 << row} else {-BLOCK}) + index]"
            for row in range(self.phenotype)
        ]
        form = "Phenotype" if hasattr(example, "_fields") else ""
        phenotype = _call(form, stored) if isinstance(example, tuple) else stored[0]
        parts = (
            [f"e[{row}]" for row in range(self.phenotype)] if isinstance(example, tuple) else ["e"]
        )
        others = [f for f in (*model.sums.values(), model.clearing) if f]
        parts += [f"others_{number}(z, p)" for number in range(len(others))]
        layout, size = Layout(model, None, 1, 1), len(arguments.trait_names)
        numbers = [f"values[{at}]" for at in range(layout.heredity_start - PLANT_PARAMETERS)]
        fields, rest = numbers[: len(arguments.names)], numbers[len(arguments.names) :]
        fields += [_call("Trait", rest[at : at + size]) for at in range(0, len(rest), size or 1)]

        scope = {"Z": arguments.z, "P": arguments.p, "Trait": arguments.trait}
        scope |= {"Lake": arguments.lake, "Phenotype": type(example), "express": model.express}
        scope |= {f"others_{number}": function for number, function in enumerate(others)}
        features = [f"row[{column}]" for column in arguments.columns]
        at_birth = "e = express(z, p)\n    " * bool(model.express)
        bodies = {
            "_traits(plants, start, index)": f"return {_call('Z', traits)}",
            "_phenotype(plants, start, index, varying)": "return "
            + (phenotype if model.express else _call("Z", traits)),
            "_parameters(values)": f"return {_call('P', fields)}",
            "_surroundings(row)": f"return {_call('Lake', features)}",
            "_expressed(z, p)": f"{at_birth}return {_call('', (f'float({x})' for x in parts))}",
        }
        names = {
            head.partition("(")[0]: self._define(head, body, scope) for head, body in bodies.items()
        }
        names |= {"_rates": model.rates, "_FIRST": first}
        names["_SPECIES_SIZE"] = layout.species_size

        def made(template: Callable[..., int], signature: Any) -> Any:
            function = specialise(template, arguments.label, **names)
            return checked_kernel(
                function, signature, arguments.functions, arguments.unknown, **_BY_ADDRESS
            )

        self.express = made(_express if parts else _nothing_to_express, _EXPRESS)
        self.rates_of_each = made(_rates_of_each, _RATES)
        self.rates_of_alike = made(_rates_of_alike, _RATES)

    def _define(self, head: str, body: str, scope: dict[str, Any]) -> Any:
        """Numba cannot unpack a row into a named tuple, so those few lines are written out."""
        scope = {**scope, "__name__": __name__}
        exec(f"def {head}:\n    {body}", scope)
        function = scope[head.partition("(")[0]]
        return specialise(function, self._arguments.label)


compiled_plant = cache(CompiledPlant)


def _call(name: str, arguments: Iterable[str]) -> str:
    return f"{name}({''.join(f'{argument}, ' for argument in arguments)})"


# Templates. `specialise` gives these names their values. `values` begins at the first species.
_traits: Any = None
_phenotype: Any = None
_parameters: Any = None
_surroundings: Any = None
_expressed: Any = None
_rates: Any = None
_FIRST = _SPECIES_SIZE = 0


def _express(plants: Table, first: int, last: int, varying: int, values: Row) -> int:
    """Fill the varying rows, and return a bit for each row in which one of these plants differs."""
    differs = 0
    for plant in range(first, last):
        p = _parameters(row_of(values, int(plants[SPECIES][plant]) * _SPECIES_SIZE))
        expressed = _expressed(_traits(plants, plant, 0), p)
        for row in range(len(expressed)):
            if varying >> row & 1:
                plants[_FIRST + row][plant] = expressed[row]
            elif expressed[row] != plants[_FIRST + row][-1]:
                differs |= 1 << row
    return differs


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
        lake = _surroundings(around[int(plants[ZONE][plant])])
        births[index], deaths[index] = _rates(_phenotype(plants, plant, 0, varying), lake, p)
    return 0


def _rates_of_alike(
    plants: Table,
    first: int,
    count: int,
    varying: int,
    values: Row,
    around: Table,
    births: Row,
    deaths: Row,
) -> int:
    """The same for one species in one zone, in whole blocks, which are vectorised."""
    p, lake = _parameters(values), _surroundings(around[0])
    born, died = (
        row_of(scratch(BLOCK), 0),
        row_of(scratch(BLOCK), 0),
    )  # these cannot overlap `plants`
    for start in range(0, count, BLOCK):
        for index in range(BLOCK):
            plant = _phenotype(plants, first + start, index, varying)
            born[index], died[index] = _rates(plant, lake, p)
        for index in range(BLOCK):
            births[start + index] = born[index]
        for index in range(BLOCK):
            deaths[start + index] = died[index]
    return 0
