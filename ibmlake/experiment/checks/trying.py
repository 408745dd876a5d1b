"""Runs the user's models once on the lake as it starts, so that a mistake shows at loading."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ibmlake.errors import InputError, SimulationError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import space
from ibmlake.model.plants.arguments import Arguments, arguments, place
from ibmlake.model.vector import Floats, conditions
from ibmlake.model.water import interface
from ibmlake.model.water.interface import WaterModel

_MOST_EXPRESSED = 62  # The engine has one bit for each.


class _Founder(NamedTuple):
    """The average founder of one species."""

    given: Arguments
    z: Any
    p: Any
    phenotype: Any
    sums: dict[str, float]


def try_out(treatment: Treatment) -> None:
    if treatment.has_standard_plants and not treatment.models.water:
        return
    vector = np.array(treatment.parameters.values, dtype=float)
    density = treatment.initial_count / treatment["macrophytes.capacity"] or 0.1
    try:
        if not treatment.has_standard_plants:
            _try_plants(treatment, vector, density)
        if treatment.models.water:
            _try_water(treatment, treatment.models.water, vector, density)
    except SimulationError as error:
        raise InputError(str(error)) from None


def founder_rates(
    treatment: Treatment, vector: Floats, density: float
) -> Iterator[tuple[float, float]]:
    """The births and deaths per day of each species' average founder, in the water of time 0."""
    founders, depth = list(_founders(treatment, vector)), treatment.depths[0]
    turbidity, *states = treatment.parameters.water.start
    features = [density, turbidity, depth, depth ** treatment["bed.exponent"]]
    for given, z, p, phenotype, own in founders:
        sums = [density * each for each in (_sums(founders) | own).values()]
        lake = given.surroundings([*features, *sums, *states])
        with given.explained(z, lake):
            rates = given.model.rates(phenotype, lake, p)
            given.check_rates(rates, z, lake)
        yield rates


def _founders(treatment: Treatment, vector: Floats) -> Iterator[_Founder]:
    for species, population in zip(
        treatment.species, treatment.parameters.populations, strict=True
    ):
        given = arguments(species.model, tuple(treatment.states), treatment.models.sums)
        means = {name: heredity.initial_mean for name, heredity in species.heredities.items()}
        z = given.z(*(means.get(name, 0.0) for name in species.model.all_traits))
        p = given.parameters(vector[population.parameters_at :].tolist())
        phenotype = given.try_at_birth(z, p)
        sums = {name: function(z, p) for name, function in species.model.sums.items()}
        yield _Founder(given, z, p, phenotype, sums)


def _sums(founders: list[_Founder]) -> dict[str, float]:
    """What one plant adds to each of the lake's sums, in their order."""
    return {name: value for founder in founders for name, value in founder.sums.items()}


def _try_plants(treatment: Treatment, vector: Floats, density: float) -> None:
    for name in {*treatment.states} & {*space.FEATURES}:
        raise InputError(f"The plankton's state {name} would hide lake.{name}. Rename it.")
    list(founder_rates(treatment, vector, density))
    for given, *_ in _founders(treatment, vector):
        if len(given.phenotype_fields) + len(given.model.sums) > _MOST_EXPRESSED:
            raise InputError(
                f"The plant model works out over {_MOST_EXPRESSED} numbers at birth, with its "
                "sums. Move some of them from express into rates."
            )


def _try_water(treatment: Treatment, model: WaterModel, vector: Floats, density: float) -> None:
    # This imports the compiler, which other lakes do not need in order to be loaded.
    from ibmlake.lake.kernels.water import compiled_water

    sums = _sums(list(_founders(treatment, vector)))
    for name in sums.keys() & {*interface.FEATURES}:
        raise InputError(f"The plants' sum {name} would hide the water's lake.{name}. Rename it.")
    compiled = compiled_water(model, treatment.models.sums)
    turbidity, *states = treatment.parameters.water.start
    keys = [f"water.{parameter.name}" for parameter in model.parameters]
    values = [vector[treatment.places[key][0]] for key in keys]
    seen = [density, density, turbidity, conditions(vector).day_of_year]
    seen += [density * each for each in sums.values()]
    compiled.try_out(states, [*values, *seen])

    # An inflow may be shut at time 0, so the highest values of the run are tried as well.
    highest = [
        treatment.highest(key) if key in treatment.drivers else value
        for key, value in zip(keys, values, strict=True)
    ]
    for index, state in enumerate(model.states):
        without = [0.0 if other == index else value or 1.0 for other, value in enumerate(states)]
        for tried in (values, highest) if state.closed else ():
            with suppress(SimulationError):  # The lake may never come to this state.
                if compiled.try_out(without, [*tried, *seen])[index] != 0:
                    raise InputError(
                        f"{place(model.rates)}: {state.name} changes while it is zero. "
                        "Declare it closed=False."
                    )
