"""What a `LakeModel` shows of its present parameters and plankton."""

import math
from collections import namedtuple
from functools import cache
from typing import Any, NamedTuple, NoReturn

from ibmlake.errors import InputError, suggest
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.compiled.plankton import Plankton
from ibmlake.model.plants.arguments import arguments
from ibmlake.model.vector import (
    IMMIGRATION,
    PLANT_PARAMETERS,
    SEXUAL_SHARE,
    Heredity,
    block_of,
    conditions,
    heredity_of,
)


class SpeciesNow(NamedTuple):
    p: Any  # as the plant model's functions take it
    sexual_share: float
    immigration: float
    heredities: list[tuple[str, int, Heredity]]  # of each trait, with its name and place
    at_birth: list[float]  # the parameters that what a plant expresses may depend on


def species_now(treatment: Treatment, vector: list[float]) -> list[SpeciesNow]:
    layout, given = treatment.layout, arguments(treatment.plant, tuple(treatment.states))
    traits, found = list(zip(treatment.traits, treatment.trait_places, strict=True)), []
    for number in range(layout.species):
        block = vector[block_of(layout, number) :][: layout.heredity_start]
        named = zip((key.rpartition(".")[2] for key in layout.block_keys), block, strict=False)
        found.append(
            SpeciesNow(
                given.parameters(block[PLANT_PARAMETERS:]),
                block[SEXUAL_SHARE],
                block[IMMIGRATION],
                [(name, at, heredity_of(layout, vector, number, at)) for name, at in traits],
                [value for name, value in named if name in given.read_at_birth],
            )
        )
    return found


def parameters_now(treatment: Treatment, vector: list[float]) -> Any:
    """The lake's conditions, and the plant parameters of its first species."""
    layout = treatment.layout
    block = zip(layout.block_keys, vector[layout.species_start :], strict=False)
    values = conditions(vector)._asdict()
    values |= {key.split(".")[1]: value for key, value in block if key.startswith("macrophytes.")}
    return _parameters(tuple(values))(**values)


@cache
def _parameters(names: tuple[str, ...]) -> Any:
    return namedtuple("Parameters", names)


class PlanktonStates(dict[str, float]):
    """The plankton's states by name. What is written here is written to the lake."""

    def __init__(self, names: list[str], plankton: Plankton) -> None:
        super().__init__(zip(names, plankton.state.tolist(), strict=True))
        self._plankton = plankton

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __setitem__(self, name: str, value: float) -> None:
        if name not in self:
            offer = suggest(name, self) if self else "Choose a plankton.model."
            raise InputError(f"The plankton has no state '{name}'. {offer}")
        if not 0 <= value < math.inf:
            raise InputError(f"{name} = {value!r} is not possible. Give a number, at least 0.")
        super().__setitem__(name, value)
        self._plankton.state[list(self).index(name)] = value
        self._plankton.restart()

    def update(self, *states: Any, **named: float) -> None:
        for name, value in dict(*states, **named).items():
            self[name] = value

    def __ior__(self, states: Any) -> "PlanktonStates":  # type: ignore[override,misc]
        self.update(states)
        return self

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError("A state of the plankton cannot be removed. Set it to 0.")

    __delitem__ = clear = pop = popitem = _refuse
