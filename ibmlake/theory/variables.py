"""The recorded variables in the states of a mean field."""

from collections.abc import Iterable, Mapping

import numpy as np

from ibmlake.lake.description import Description
from ibmlake.lake.variables import (
    ALL,
    POPULATION,
    SUM,
    TRAIT_MEAN,
    TURBIDITY,
    WATER_OUTPUT,
    WATER_STATE,
    Variable,
)
from ibmlake.model.vector import Floats
from ibmlake.numerics.ode.integration import Outputs
from ibmlake.theory import equations, faults
from ibmlake.theory.mean_field import MeanField

Moments = Mapping[str, tuple[Floats, Floats]]
"""For each trait, its mean and its variance in each group, as [state, group] or what spreads so.

The numbers of a population that lacks the trait are not read.
"""


def variables(
    field: MeanField,
    states: Floats,
    vectors: Floats,
    traits: Moments | None = None,
    derived: Floats | None = None,
) -> dict[str, Floats]:
    """The lake's variables in these states. Without plants, the traits are missing."""
    lake, amounts, found = field.lake, field.by_group(states), {}
    if traits is None:
        traits = founder_moments(field, lake.traits, vectors)
    if derived is None:
        derived = field.derive(states, vectors, len(lake.water.outputs) + len(lake.sums))
    faults.check_outputs(field, states, vectors, derived)
    for variable in lake.variables:
        if variable.source in (TURBIDITY, WATER_STATE):
            found[variable.name] = states[:, _column(field, variable)]
        elif variable.source in (WATER_OUTPUT, SUM):
            found[variable.name] = derived[:, _derived_column(lake, variable)]
        elif variable.source == POPULATION:
            found[variable.name] = amounts[:, groups_of(lake, variable)].sum(axis=1)
        elif variable.statistic and variable.quantity in traits:
            if variable.source == TRAIT_MEAN:  # Its sd is the next variable.
                mean, sd = _pooled(amounts, traits[variable.quantity], groups_of(lake, variable))
            found[variable.name] = mean if variable.source == TRAIT_MEAN else sd
    return found


def _pooled(amounts: Floats, moments: tuple[Floats, Floats], groups: list[int]) -> Floats:
    """The mean and the sd of a trait among the plants of some groups."""
    means, variances = (np.broadcast_to(each, amounts.shape)[:, groups] for each in moments)
    total = amounts[:, groups].sum(axis=1)
    weights = amounts[:, groups] / np.where(total > 0, total, np.nan)[:, None]
    mean = means[:, 0] + (weights * (means - means[:, :1])).sum(axis=1)
    variance = (weights * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)
    return np.array([mean, np.sqrt(variance)])


def founder_moments(
    field: MeanField, traits: Iterable[str], vectors: Floats
) -> dict[str, tuple[Floats, Floats]]:
    """Every plant has the founders' mean, as each of the `vectors` has it."""

    def means(name: str) -> Floats:
        own = (population.trait(name) for population in field.lake.populations)
        places = [int(trait.places.initial_mean) if trait else 0 for trait in own]
        return vectors[:, places].repeat(field.cells, axis=1)

    return {name: (means(name), np.zeros(1)) for name in traits}


def groups_of(lake: Description, variable: Variable) -> list[int]:
    """The groups whose plants count in a population, or in the statistic of a trait."""
    zone_of = lake.space.zone_of
    cells = [cell for cell, zone in enumerate(zone_of) if variable.zone in (ALL, zone)]
    return [
        number * len(zone_of) + cell
        for number, population in enumerate(lake.populations)
        if variable.species in (ALL, number)
        and (variable.source == POPULATION or population.trait(variable.quantity))
        for cell in cells
    ]


# Where the variables stand, in a mean field of one node


def amounts(field: MeanField) -> dict[str, list[int]]:
    """The variables that are states, or sums of states, each with those states."""
    return {
        variable.name: groups_of(field.lake, variable)
        if variable.source == POPULATION
        else [_column(field, variable)]
        for variable in field.lake.variables
        if variable.source in (POPULATION, TURBIDITY, WATER_STATE)
    }


def state_names(field: MeanField) -> list[str]:
    """A cohort is named by its species and its zone, if there are several."""
    lake, names = field.lake, ["population"]
    if len(lake.populations) > 1:
        names = [f"population_{population.name}" for population in lake.populations]
    if field.cells > 1:
        names = [f"{name}_zone{zone}" for name in names for zone in lake.space.zone_of]
    return [*names, "turbidity", *lake.water.states]


def outputs(field: MeanField) -> Outputs | None:
    """What a solver has to derive on its way, so that it has all the `columns`."""
    lake, count = field.lake, len(field.lake.water.outputs) + len(field.lake.sums)
    if has_subsets(lake):
        count += 1 + len(lake.populations) + lake.space.zones
    return Outputs(equations.derived, count) if count else None


def columns(field: MeanField) -> dict[str, int]:
    """The place of each variable among the states and then the `outputs`. Traits have none."""
    lake, found, size = field.lake, {}, field.cohorts + len(field.lake.water.start)
    derived = (WATER_OUTPUT, SUM, POPULATION) if has_subsets(lake) else (WATER_OUTPUT, SUM)
    for variable in lake.variables:
        if variable.source in derived:
            found[variable.name] = size + _derived_column(lake, variable)
        elif variable.source in (POPULATION, TURBIDITY, WATER_STATE):
            found[variable.name] = _column(field, variable)
    return found


def has_subsets(lake: Description) -> bool:
    """Whether the plants are counted in parts: by species, or by place."""
    return len(lake.space.shares) > 1 or not all(v.is_of_whole_lake for v in lake.variables)


def _column(field: MeanField, variable: Variable) -> int:
    if variable.source == POPULATION:
        return 0
    return field.cohorts + (0 if variable.source == TURBIDITY else 1 + variable.index)


def _derived_column(lake: Description, variable: Variable) -> int:
    """Its place in `equations.derived`."""
    if variable.source == WATER_OUTPUT:
        return variable.index
    if variable.source == SUM:
        return len(lake.water.outputs) + variable.index
    total = len(lake.water.outputs) + len(lake.sums)
    if variable.zone != ALL:
        return total + 1 + len(lake.populations) + variable.zone
    return total if variable.species == ALL else total + 1 + variable.species
