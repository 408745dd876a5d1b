"""Adds plants to the compiled engine's table, and takes them out of it."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ibmlake.engines import interface
from ibmlake.engines.interface import BORN, DIED, PARENT, SECOND_PARENT, VALUES, Stop
from ibmlake.engines.state import (
    BAD_PLANT,
    CENTRE,
    CHURN,
    DONE,
    SQUARES,
    STOPPED,
    SUM,
    Lake,
)
from ibmlake.model import bed, chance, heredity
from ibmlake.model.chance import derive
from ibmlake.model.compiled.plants import ALL_VARY, BLOCK, ID, SPARE, SPECIES, TRAITS, ZONE
from ibmlake.model.vector import PLANT_PARAMETERS, SEXUAL_SHARE, block_of, heredity_of
from ibmlake.numerics.compiling import apart, rare
from ibmlake.numerics.machine import Row, call_at, row_of, table_of, viewed


def trait_at(lake: Lake, place: int) -> Any:
    """The position in the plant model of the lake's trait at this place."""
    return lake.present[place] if lake.uses.present > 1 else 0


def _inherited_row(lake: Lake, trait: int) -> Any:
    return (lake.plan.last_expressed if lake.uses.environment else TRAITS) + trait


def has_room(lake: Lake, more: int) -> bool:
    in_log = not lake.uses.log or lake.s.made + more <= lake.plan.lives_room
    return bool(in_log and lake.s.count + more + BLOCK <= lake.plan.room)


@apart
def add_founders(lake: Lake, species: int, number: int, source: int, draws: int, stop: Stop) -> int:
    """Their keys come from `source`, and their traits and zones from `draws`. Returns a status."""
    plan, first = lake.plan, lake.s.count
    source, draws = chance.of_species(source, species), chance.of_species(draws, species)
    distributions = table_of(row_of(lake.data, plan.distributions_at), plan.distribution_size)
    for founder in range(number):
        if stop[0]:
            return STOPPED
        draw = derive(draws, founder)
        zone = bed.landing(plan, lake.values, draw)
        group, plant = species * lake.uses.zones + zone, first + founder
        for place in range(lake.uses.present):
            trait = trait_at(lake, place)
            h = heredity_of(plan, lake.values, species, trait)
            z = heredity.founding(
                h, trait, draw, distributions[species * lake.uses.present + place]
            )
            lived = heredity.expression(h, trait, draw, z)
            _endow(lake, plant, group, place, z, lived, lake.counts[group] == 0)
        _enrol(lake, plant, derive(source, founder), species, zone, -1, -1)
        lake.s.count += 1
    return express(lake, first)


def breed(lake: Lake, first: int, parents: int) -> None:
    """Add an offspring for each bit of `parents`, of which the lowest is the plant `first`.

    They are still to be `express`ed.
    """
    plant, number = lake.s.count, chance.OFFSPRING + lake.s.step
    while parents:
        parent = first + int(trailing_zeros(parents))
        _add_offspring(lake, plant, parent, derive(lake.keys[parent], number))
        parents &= parents - 1
        plant += 1
    lake.s.count = plant


def _add_offspring(lake: Lake, plant: int, parent: int, key: int) -> None:
    plan, plants = lake.plan, lake.plants
    species, zone, mate = 0, 0, -1
    if lake.uses.labelled:
        species = int(plants[SPECIES][parent])
        zone = bed.birthplace(plan, lake.values, key, int(plants[ZONE][parent]))
    if lake.uses.sex:
        mate = _mate(lake, key, species)
    group = species * lake.uses.zones + zone
    alone = lake.uses.labelled != 0 and lake.counts[group] == 0
    for place in range(lake.uses.present):
        trait = trait_at(lake, place)
        h = heredity_of(plan, lake.values, species, trait)
        inherited = plants[_inherited_row(lake, trait)]
        z = inherited[parent]
        if mate >= 0:
            z = heredity.crossing(h, trait, key, z, inherited[mate])
        z = heredity.mutation(h, trait, key, z)
        lived = heredity.expression(h, trait, key, z) if lake.uses.environment else z
        _endow(lake, plant, group, place, z, lived, alone)
    _enrol(lake, plant, key, species, zone, parent, mate)


@apart
def list_mates(lake: Lake) -> None:
    """Put the plants' places in the row SPARE, by species and then by age."""
    _plan, starts = lake.plan, viewed(row_of(lake.data, lake.plan.mates_at), np.int64)
    for species in range(lake.uses.species + 2):
        starts[species] = 0
    for group in range(lake.uses.species * lake.uses.zones):
        for later in range(group // lake.uses.zones + 2, lake.uses.species + 2):
            starts[later] += lake.counts[group]
    # Each species' start is kept one place on, and so ends up as the start of the next.
    for plant in range(lake.s.count):
        species = int(lake.plants[SPECIES][plant])
        lake.plants[SPARE][starts[species + 1]] = plant
        starts[species + 1] += 1


@apart
def _mate(lake: Lake, key: int, species: int) -> int:
    starts = viewed(row_of(lake.data, lake.plan.mates_at), np.int64)
    share = lake.values[block_of(lake.plan, species) + SEXUAL_SHARE]
    position = heredity.second_parent(key, share, starts[species + 1] - starts[species])
    return int(lake.plants[SPARE][starts[species] + position]) if position >= 0 else -1


def _endow(
    lake: Lake, plant: int, group: int, place: int, inherited: float, z: float, alone: bool
) -> None:
    """Give a plant one trait. Without an environment, its two rows are the same."""
    trait = trait_at(lake, place)
    lake.plants[_inherited_row(lake, trait)][plant] = inherited
    lake.plants[TRAITS + trait][plant] = z
    add_to_sums(lake.sums[group * lake.uses.present + place], z, alone)


def add_to_sums(sums: Row, z: float, anew: bool) -> None:
    if anew:
        sums[CENTRE] = z
        sums[SUM] = sums[SQUARES] = sums[CHURN] = 0.0
    offset = z - sums[CENTRE]
    sums[SUM] += offset
    sums[SQUARES] += offset * offset
    sums[CHURN] += offset * offset


def _enrol(
    lake: Lake, plant: int, key: int, species: int, zone: int, parent: int, mate: int
) -> None:
    lake.counts[species * lake.uses.zones + zone] += 1
    lake.keys[plant] = key
    if lake.uses.labelled:
        lake.plants[SPECIES][plant], lake.plants[ZONE][plant] = species, zone
    if lake.uses.log:
        _log(lake, plant, parent, mate)


@apart
def _log(lake: Lake, plant: int, parent: int, mate: int) -> None:
    ids, life = lake.plants[ID], lake.lives[lake.s.made]
    ids[plant] = lake.s.made
    lake.s.made += 1
    life[PARENT] = ids[parent] if parent >= 0 else np.nan
    life[SECOND_PARENT] = ids[mate] if mate >= 0 else np.nan
    life[BORN], life[DIED] = lake.s.step, np.nan
    life[interface.SPECIES] = lake.plants[SPECIES][plant]
    life[interface.ZONE] = lake.plants[ZONE][plant]
    for place in range(lake.uses.present):
        life[VALUES + place] = lake.plants[TRAITS + trait_at(lake, place)][plant]


def express(lake: Lake, first: int) -> int:
    """Have the plant model work out its rows for the plants from `first` on. Returns a status."""
    if first == lake.s.count:
        return DONE
    differs = _expressed(lake, first, lake.s.count, lake.s.varying) if first else 1
    return _spread(lake, first, differs) if differs else DONE


def _expressed(lake: Lake, first: int, last: int, varying: int) -> int:
    parameters = row_of(lake.values, lake.plan.species_start + PLANT_PARAMETERS)
    return call_at(lake.plan.express, (lake.plants, first, last, varying, parameters))  # type: ignore[no-any-return]


@rare
def _spread(lake: Lake, first: int, differs: int) -> int:
    """Give every plant a place of its own in the rows in which one `differs`."""
    s, plan, plants = lake.s, lake.plan, lake.plants
    if first == 0:  # begin anew, with the first plant as the pattern
        if _expressed(lake, 0, 1, ALL_VARY) < 0:
            return BAD_PLANT
        for row in range(plan.first_expressed, plan.last_expressed):
            for column in range(-BLOCK, 0):
                plants[row][column] = plants[row][0]
        s.varying, s.stored = 0, plan.always_stored
        differs = _expressed(lake, 0, s.count, 0)
    if differs > 0:
        s.varying |= differs
        for row in range(plan.first_expressed, plan.last_expressed):
            if differs >> (row - plan.first_expressed) & 1:
                viewed(row_of(lake.memory, plan.stored_at), np.int64)[s.stored] = row
                s.stored += 1
                for plant in range(first):
                    plants[row][plant] = plants[row][-1]
        differs = _expressed(lake, first, s.count, s.varying)
    return BAD_PLANT if differs else DONE


def group_of(lake: Lake, plant: int) -> int:
    if not lake.uses.labelled:
        return 0
    return int(lake.plants[SPECIES][plant] * lake.uses.zones + lake.plants[ZONE][plant])


def bury(lake: Lake, plant: int) -> None:
    """Take a plant out of the counts and sums. Its column is still to be filled by another."""
    _plan, group = lake.plan, group_of(lake, plant)
    lake.counts[group] -= 1
    for place in range(lake.uses.present):
        sums = lake.sums[group * lake.uses.present + place]
        offset = lake.plants[TRAITS + trait_at(lake, place)][plant] - sums[CENTRE]
        sums[SUM] -= offset
        sums[SQUARES] -= offset * offset
    if lake.uses.log:
        lake.lives[int(lake.plants[ID][plant])][DIED] = lake.s.step


class Moving(NamedTuple):
    """The rows that move with a plant. Most lakes have only the first trait's and one more."""

    rows: Row  # their numbers
    size: int
    last: Row


def moving_rows(lake: Lake) -> Moving:
    """They hold until the next call of `express`."""
    rows = viewed(row_of(lake.memory, lake.plan.stored_at), np.int64)
    return Moving(rows, lake.s.stored, lake.plants[rows[lake.s.stored - 1]])


def move(lake: Lake, moving: Moving, source: int, target: int) -> None:
    lake.keys[target] = lake.keys[source]
    lake.plants[TRAITS][target] = lake.plants[TRAITS][source]
    moving.last[target] = moving.last[source]
    for place in range(1, moving.size - 1):
        row = lake.plants[moving.rows[place]]
        row[target] = row[source]


def total(lake: Lake, row: int) -> float:
    """The sum over all plants of one of the rows that the model expresses."""
    if not lake.s.varying >> (row - lake.plan.first_expressed) & 1:
        return lake.plants[row][-1] * lake.s.count if lake.s.count else 0.0
    found = 0.0
    for plant in range(lake.s.count):
        found += lake.plants[row][plant]
    return found
