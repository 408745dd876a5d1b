"""Adds plants to a population's table, and takes them out of it."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ibmlake.engines import interface
from ibmlake.engines.interface import BORN, DIED, PARENT, SECOND_PARENT, VALUES
from ibmlake.lake.kernels.plants import ALL_VARY, BLOCK, CELL, ID, KEY, TRAITS
from ibmlake.lake.plan import Lake
from ibmlake.lake.plants import BAD_PLANT, DONE, STOPPED
from ibmlake.model import chance, heredity, space
from ibmlake.model.chance import derive
from ibmlake.model.vector import PLACES, heredity_at
from ibmlake.numerics.jit.compiling import cold, noinline
from ibmlake.numerics.jit.machine import Row, Table, call_at, row_of, table_of, viewed


class Plants(NamedTuple):
    """The plants of one species in one lake. Their first is in column 0 of this `table`."""

    species: int
    population: Any
    kernels: Any
    stand: Any
    table: Table
    keys: Row
    # Each birth and death needs these, and they are found faster here than by their offsets.
    traits: Any
    moments: Any
    in_zone: Any
    values: Row


def plants_of(lake: Lake, species: int) -> Plants:
    stand = lake.census[species]
    table = table_of(row_of(stand.table[0], BLOCK), BLOCK + stand.room)
    population, kernels = lake.plan.populations[species], lake.engine.task.kernels[species]
    keys, values = viewed(table[KEY], np.uint64), row_of(lake.state.values, 0)
    often = population.traits, stand.moments, stand.in_zone, values
    return Plants(species, population, kernels, stand, table, keys, *often)


def trait_count(lake: Lake, plants: Plants) -> int:
    return 1 if lake.uses.is_plain else len(plants.traits)


def trait_number(lake: Lake, plants: Plants, place: int) -> Any:
    """The position in the plant model of the population's trait at this place."""
    return 0 if lake.uses.is_plain else plants.traits[place].number


def _inherited(lake: Lake, plants: Plants, trait: int) -> Row:
    """Without an environment, a plant passes on the value that it lives with."""
    return plants.table[(plants.kernels.rows if lake.uses.environment else TRAITS) + trait]


def cell_of(lake: Lake, plants: Plants, plant: int) -> int:
    return int(plants.table[CELL][plant]) if lake.uses.cells > 1 else 0


def zone_of(lake: Lake, cell: int) -> int:
    return lake.plan.space.zone_of[cell] if lake.uses.cells > 1 else 0


@noinline
def add_founders(lake: Lake, species: int, number: int, source: int, draws: int) -> int:
    plants = plants_of(lake, species)
    source, draws = chance.of_species(source, species), chance.of_species(draws, species)
    first, traits = plants.stand.count, plants.traits
    for founder in range(number):
        if lake.engine.stop[0]:
            return STOPPED
        draw, plant = derive(draws, founder), first + founder
        cell = space.landing(lake.plan.space, draw)
        zone = zone_of(lake, cell)
        is_alone = plants.in_zone[zone] == 0
        for place in range(len(traits)):
            trait = traits[place]
            h = heredity_at(lake.state.values, trait.heredity_at)
            z = heredity.founding(h, trait.number, draw, trait.distribution)
            lived = heredity.expression(h, trait.number, draw, z)
            _endow(lake, plants, plant, zone, place, z, lived, is_alone)
        _enrol(lake, plants, plant, derive(source, founder), cell, -1, -1)
        plants.stand.count += 1
    return express(lake, plants, first)


def breed(lake: Lake, plants: Plants, adults: int, first: int, parents: int) -> None:
    """Add an offspring for each bit of `parents`, of which the lowest is the plant `first`.

    They are still to be `express`ed.
    """
    plant, number = plants.stand.count, chance.OFFSPRING + lake.state.step
    while parents:
        parent = first + int(trailing_zeros(parents))
        _add_offspring(lake, plants, adults, plant, parent, derive(plants.keys[parent], number))
        parents &= parents - 1
        plant += 1
    plants.stand.count = plant


def _add_offspring(
    lake: Lake, plants: Plants, adults: int, plant: int, parent: int, key: int
) -> None:
    values, cell, zone, mate, is_alone = plants.values, 0, 0, -1, False
    if lake.uses.cells > 1:
        home = cell_of(lake, plants, parent)
        cell = space.birthplace(lake.plan.space, values[PLACES.dispersal], key, home)
        zone = zone_of(lake, cell)
        is_alone = plants.in_zone[zone] == 0
    if lake.uses.sex:
        mate = heredity.second_parent(key, values[plants.population.sexual_share_at], adults)
    for place in range(trait_count(lake, plants)):
        trait = trait_number(lake, plants, place)
        h = heredity_at(values, plants.traits[place].heredity_at)
        inherited = _inherited(lake, plants, trait)
        z = inherited[parent]
        if mate >= 0:
            z = heredity.crossing(h, trait, key, z, inherited[mate])
        z = heredity.mutation(h, trait, key, z)
        lived = heredity.expression(h, trait, key, z) if lake.uses.environment else z
        _endow(lake, plants, plant, zone, place, z, lived, is_alone)
    _enrol(lake, plants, plant, key, cell, parent, mate)


def _endow(
    lake: Lake,
    plants: Plants,
    plant: int,
    zone: int,
    place: int,
    inherited: float,
    z: float,
    is_alone: bool,
) -> None:
    """Give a plant one trait."""
    trait = trait_number(lake, plants, place)
    _inherited(lake, plants, trait)[plant] = inherited
    plants.table[TRAITS + trait][plant] = z
    _add(_moments(lake, plants, zone, place), z, is_alone)


def _moments(lake: Lake, plants: Plants, zone: int, place: int) -> Any:
    return plants.moments[zone * trait_count(lake, plants) + place]


def _add(moments: Any, z: float, anew: bool) -> None:
    if anew:
        moments.centre = z
        moments.sum = moments.squares = moments.churn = 0.0
    offset = z - moments.centre
    moments.sum += offset
    moments.squares += offset * offset
    moments.churn += offset * offset


def _enrol(
    lake: Lake, plants: Plants, plant: int, key: int, cell: int, parent: int, mate: int
) -> None:
    plants.keys[plant] = key
    _count(lake, plants, cell, 1)
    if lake.uses.cells > 1:
        plants.table[CELL][plant] = cell
    if lake.uses.life_table:
        _note_birth(lake, plants, plant, parent, mate)


def _count(lake: Lake, plants: Plants, cell: int, change: int) -> None:
    plants.in_zone[zone_of(lake, cell)] += change
    if lake.uses.cells > 1:
        plants.stand.in_cell[cell] += change


@noinline
def _note_birth(lake: Lake, plants: Plants, plant: int, parent: int, mate: int) -> None:
    row: Any = lake.state
    ids, life, traits = plants.table[ID], lake.engine.lives[row.made], plants.traits
    ids[plant] = row.made
    row.made += 1
    life[PARENT] = ids[parent] if parent >= 0 else np.nan
    life[SECOND_PARENT] = ids[mate] if mate >= 0 else np.nan
    life[BORN], life[DIED] = row.step, np.nan
    life[interface.SPECIES] = plants.species
    life[interface.ZONE] = zone_of(lake, cell_of(lake, plants, plant))
    for index in range(lake.uses.traits):
        life[VALUES + index] = np.nan
    for place in range(len(traits)):
        life[VALUES + traits[place].index] = plants.table[TRAITS + traits[place].number][plant]


def bury(lake: Lake, plants: Plants, plant: int) -> None:
    """Take a plant out of the census. Its column is still to be filled by another."""
    cell = cell_of(lake, plants, plant)
    zone = zone_of(lake, cell)
    _count(lake, plants, cell, -1)
    for place in range(trait_count(lake, plants)):
        moments = _moments(lake, plants, zone, place)
        offset = plants.table[TRAITS + trait_number(lake, plants, place)][plant] - moments.centre
        moments.sum -= offset
        moments.squares -= offset * offset
    if lake.uses.life_table:
        lake.engine.lives[int(plants.table[ID][plant])][DIED] = lake.state.step


def keep_accurate(lake: Lake, plants: Plants) -> None:
    """Where so little spread is left that round-off could show, sum anew about a living plant."""
    for zone in range(len(plants.in_zone) if lake.uses.cells > 1 else 1):
        count = plants.in_zone[zone]
        for place in range(trait_count(lake, plants)):
            m = _moments(lake, plants, zone, place)
            if count > 1 and not m.squares * count - m.sum**2 >= 1e-5 * m.churn * count:
                _sum_anew(lake, plants, zone, place)


@cold
def _sum_anew(lake: Lake, plants: Plants, zone: int, place: int) -> None:
    values, anew = plants.table[TRAITS + trait_number(lake, plants, place)], True
    for plant in range(plants.stand.count):
        if zone_of(lake, cell_of(lake, plants, plant)) == zone:
            _add(_moments(lake, plants, zone, place), values[plant], anew)
            anew = False


def express(lake: Lake, plants: Plants, first: int) -> int:
    """Have the plant model work out its rows for the plants from `first` on. Returns a status."""
    stand = plants.stand
    if first == stand.count:
        return DONE
    differs = _expressed(lake, plants, first, stand.count, stand.varying) if first else 1
    return _spread(lake, plants, first, differs) if differs else DONE


def parameters_of(plants: Plants) -> Row:
    return row_of(plants.values, plants.population.parameters_at)


def _expressed(lake: Lake, plants: Plants, first: int, last: int, varying: int) -> int:
    given = plants.table, first, last, varying, parameters_of(plants)
    return call_at(plants.kernels.express, given)  # type: ignore[no-any-return]


@cold
def _spread(lake: Lake, plants: Plants, first: int, differs: int) -> int:
    """Give every plant a place of its own in the rows in which one `differs`."""
    stand, table, kernels = plants.stand, plants.table, plants.kernels
    if first == 0:  # begin anew, with the first plant as the pattern
        if _expressed(lake, plants, 0, 1, ALL_VARY) < 0:
            return BAD_PLANT
        for row in range(kernels.first_expressed, kernels.rows):
            for column in range(-BLOCK, 0):
                table[row][column] = table[row][0]
        stand.varying, stand.moving = 0, stand.always_moving
        differs = _expressed(lake, plants, 0, stand.count, 0)
    if differs > 0:
        stand.varying |= differs
        for row in range(kernels.first_expressed, kernels.rows):
            if differs >> (row - kernels.first_expressed) & 1:
                stand.rows[stand.moving] = row
                stand.moving += 1
                for plant in range(first):
                    table[row][plant] = table[row][-1]
        differs = _expressed(lake, plants, first, stand.count, stand.varying)
    return BAD_PLANT if differs else DONE


def varies(plants: Plants, row: int) -> bool:
    """Whether one of the rows that the model expresses has a value for each plant."""
    return bool(plants.stand.varying >> (row - plants.kernels.first_expressed) & 1)


def total(plants: Plants, row: int) -> float:
    """The sum of such a row over all plants."""
    count, values = plants.stand.count, plants.table[row]
    if not varies(plants, row):
        return values[-1] * count if count else 0.0
    found = 0.0
    for plant in range(count):
        found += values[plant]
    return found


class Moving(NamedTuple):
    """The rows that move with a plant. Most lakes have only the first trait's and one more."""

    rows: Row  # their numbers
    size: int
    last: Row


def moving_rows(plants: Plants) -> Moving:
    """They hold until the next call of `express`."""
    rows, size = row_of(plants.stand.rows, 0), plants.stand.moving
    return Moving(rows, size, plants.table[rows[size - 1]])


def move(plants: Plants, moving: Moving, source: int, target: int) -> None:
    plants.keys[target] = plants.keys[source]
    plants.table[TRAITS][target] = plants.table[TRAITS][source]
    moving.last[target] = moving.last[source]
    for place in range(1, moving.size - 1):
        row = plants.table[moving.rows[place]]
        row[target] = row[source]
