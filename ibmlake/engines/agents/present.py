"""What a `LakeModel` shows of its present parameters and plankton."""

import math
from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn

from ibmlake.errors import InputError, suggest
from ibmlake.lake import water_step
from ibmlake.lake.description import Description, Population, Trait
from ibmlake.lake.kernels.plants import arguments_of
from ibmlake.lake.plan import Lake
from ibmlake.model.plants import standard
from ibmlake.model.plants.arguments import Arguments
from ibmlake.model.vector import Heredity, conditions, heredity_at


@dataclass(slots=True)
class SpeciesNow:
    population: Population
    is_standard: bool
    arguments: Arguments
    p: Any  # as the plant model's functions take it
    sexual_share: float
    immigration: float
    heredities: list[tuple[Trait, Heredity]]
    surroundings: list[Any]  # the `lake` of those functions, for each cell

    @classmethod
    def of(cls, lake: Description, population: Population, values: list[float]) -> "SpeciesNow":
        arguments = arguments_of(lake, population)
        return cls(
            population,
            population.model is standard.MODEL,
            arguments,
            arguments.parameters(values[population.parameters_at :]),
            values[population.sexual_share_at],
            values[population.immigration_at],
            [(trait, heredity_at(values, trait.heredity_at)) for trait in population.traits],
            [],
        )


def parameters_now(lake: Description, values: list[float]) -> Any:
    """The lake's conditions, and the plant parameters of its first species."""
    first, named = lake.populations[0], conditions(values)._asdict()
    del named["day_of_year"]  # which is kept up only for a model that reads it
    named["sexual_share"] = values[first.sexual_share_at]
    named["immigration"] = values[first.immigration_at]
    named |= {each.name: values[first.place_of(each.name)] for each in first.model.parameters}
    return _parameters(tuple(named))(**named)


@cache
def _parameters(names: tuple[str, ...]) -> Any:
    return namedtuple("Parameters", names)


class WaterStates(dict[str, float]):
    """The states of the plankton or water model by name. What is written here reaches the lake."""

    def __init__(self, names: Sequence[str], lake: Lake) -> None:
        super().__init__(zip(names, lake.state.water, strict=True))
        self._lake = lake

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __setitem__(self, name: str, value: float) -> None:
        if name not in self:
            offer = suggest(name, self) if self else "Choose a plankton.model."
            raise InputError(f"The plankton has no state '{name}'. {offer}")
        if not 0 <= value < math.inf:
            raise InputError(f"{name} = {value!r} is not possible. Give a number, at least 0.")
        super().__setitem__(name, value)
        state = self._lake.state
        state.water[list(self).index(name)] = float(value)
        water_step.restart(self._lake.plan.solver, state.solver, state.water)

    def update(self, *states: Any, **named: float) -> None:
        for name, value in dict(*states, **named).items():
            self[name] = value

    def __ior__(self, states: Any) -> "WaterStates":  # type: ignore[override,misc]
        self.update(states)
        return self

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError("A state of the plankton cannot be removed. Set it to 0.")

    __delitem__ = clear = pop = popitem = _refuse
