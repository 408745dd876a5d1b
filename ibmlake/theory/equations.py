"""The lake's mean field, compiled once for all models. Every counterpart comes from it.

The plants are amounts in cohorts: one for each population, cell and node, where a node is a set of
trait values. The state is [amounts..., turbidity, states of the water...]. The amounts change by a
list of flows, which for one population add up to

    dx/dt = - death x + disperse(mutate(birth x)) + newcomers

The parameters are the lake's vector, then the packed `Appendix`, and last the vector's length.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types

from ibmlake.lake.kernels import water as module
from ibmlake.lake.kernels.plants import ALL_VARY, CELL, Kernels
from ibmlake.model import fate, space, water
from ibmlake.model.declarations import BALANCED
from ibmlake.model.vector import conditions
from ibmlake.numerics.jit.compiling import inlined, kernel, noinline, vectorised
from ibmlake.numerics.jit.machine import (
    RATES,
    VECTOR,
    Row,
    Table,
    call_at,
    row_of,
    table_of,
    vector_of,
)
from ibmlake.numerics.jit.packed import viewer
from ibmlake.numerics.jit.packing import Floats, Matrix

BIRTH, DEATH, ARRIVAL = range(3)
"""The processes. The first two have a rate per plant, and are also the rows of a table of those."""


@dataclass(frozen=True)
class Flow:
    """One process of one population."""

    process: int
    population: int


@dataclass(frozen=True)
class TraitRow:
    row: int  # in the table of cohorts
    index: int  # among the traits of the lake
    mean_at: int  # the place of the founders' mean


@dataclass(frozen=True)
class Cohorts:
    """Those of one population, as [cell][node]. They are also its columns in the table."""

    first: int
    count: int
    founders: tuple[float, ...]  # their shares of the nodes
    kernels: Kernels
    traits: tuple[TraitRow, ...]
    sums: tuple[int, ...]  # for each sum of its model, which of the lake's sums that is
    parameters_at: int
    immigration_at: int
    death_rate_at: int
    mutation_at: int  # the place of the mutation's sd, or 0 unless the nodes are a grid


@dataclass(frozen=True)
class Appendix:
    """It holds addresses, and so is of use in this process only."""

    populations: tuple[Cohorts, ...]
    flows: tuple[Flow, ...]
    space: space.Space
    water: module.Module
    water_sees_lake: bool
    cohorts: int
    cells: int
    states: int
    outputs: int
    sums: int
    rows: int  # of the table of cohorts
    most_nodes: int
    offsets: Matrix  # [trait, cohort]: how far each cohort lies from its founders' mean
    width: float  # between the nodes of a grid
    step_rule: int
    dt: float  # or 0 in continuous time
    clipped: bool  # whether a negative amount counts as none


_as_appendix = viewer(Appendix)


@kernel(RATES)
def change(state: Floats, parameters: Floats, out: Floats) -> None:
    """The rates of change. With a step dt it is the state after it, the water being there already.

    If `out` has room for them, each cohort's BIRTH and DEATH follow: per day, or in the step.
    """
    values, field = row_of(parameters, 0), _appendix(parameters)
    p, cohorts, dt = conditions(values), field.cohorts, field.dt
    amounts, turbidity, states = row_of(state, 0), state[cohorts], row_of(state, cohorts + 1)
    memory = np.empty(_room(field) + 3 * cohorts + 5 * field.most_nodes)
    plants, around, given = _tables(field, row_of(memory, 0))
    rates = table_of(row_of(memory, _room(field)), cohorts)
    population = _survey(field, values, amounts, plants, around, given)

    for index in range(len(state)):
        out[index] = state[index] if dt else 0.0
    if field.states and not dt:
        _call_water(field, field.water.rates, states, given, row_of(out, cohorts + 1))
    target = _target(field, values, states, given, row_of(out, cohorts))
    if dt:
        left = water.persistence(p, dt)
        out[cohorts] = water.next_turbidity(field.step_rule, p, turbidity, target, left)
        turbidity = water.felt_turbidity(field.step_rule, out[cohorts])
    else:
        out[cohorts] = water.turbidity_change(p, turbidity, target)

    space.set_depths(field.space, p.exponent, around)
    space.set_crowding(field.space, p.capacity, field.sums, around)
    space.set_water(field, turbidity, states, around)
    if not _fill_rates(field, values, population, plants, around, rates):
        out[cohorts] = math.nan
    _add_flows(field, values, amounts, rates, row_of(out, 0))
    for index in range(len(out) - len(state)):
        out[len(state) + index] = rates[0][index]
    memory[0] = 0.0  # The views do not keep it alive.


@kernel(RATES, _nrt=False)
def change_without_plants(state: Floats, parameters: Floats, out: Floats) -> None:
    """The same rates at less cost, for a lake with no plants, and no model that sees the lake."""
    values, field = row_of(parameters, 0), _appendix(parameters)
    p, cohorts = conditions(values), field.cohorts
    states, unsheltered = row_of(state, cohorts + 1), row_of(values, field.water.parameters_at)
    if field.states:
        _call_water(field, field.water.rates, states, unsheltered, row_of(out, cohorts + 1))
    target = water.turbidity_target(p, 0.0, module.algae(field.water, states))
    out[cohorts] = water.turbidity_change(p, state[cohorts], target)
    for cohort in range(cohorts):
        out[cohort] = 0.0


@kernel(RATES)
def derived(state: Floats, parameters: Floats, out: Floats) -> None:
    """What follows from a state, in four parts of which `out` may leave out the last ones.

    They are the water's outputs; the sums; the plants in all, by population and by zone; and what
    the water's model is `given`.
    """
    values, field = row_of(parameters, 0), _appendix(parameters)
    amounts, total = row_of(state, 0), field.outputs + field.sums
    by_zone = total + 1 + len(field.populations)
    given_at, seen_at = by_zone + field.space.zones, field.water.parameters + module.SUMS
    memory = np.empty(_room(field))
    plants, around, given = _tables(field, row_of(memory, 0))
    if field.sums or field.water_sees_lake:
        _survey(field, values, amounts, plants, around, given)
    else:
        density = 0.0
        for cohort in range(field.cohorts):
            density += _amount(field, amounts, cohort)
        module.give(field.water, values, density / conditions(values).capacity, 0.0, 0.0, given)

    for index in range(len(out)):
        out[index] = given[index - given_at] if index >= given_at else 0.0
    if field.outputs:
        states = row_of(state, field.cohorts + 1)
        _call_water(field, field.water.outputs, states, given, row_of(out, 0))
    for index in range(min(field.sums, len(out) - field.outputs)):
        out[field.outputs + index] = given[seen_at + index]
    for number in range(len(field.populations) if len(out) > total else 0):
        own = field.populations[number]
        for cohort in range(own.count):
            amount, cell = amounts[own.first + cohort], cohort // len(own.founders)
            out[total] += amount
            out[total + 1 + number] += amount
            out[by_zone + field.space.zone_of[cell]] += amount
    memory[0] = 0.0  # The views do not keep it alive.


@kernel(
    types.void(
        types.int64, types.float64[:, ::1], types.float64[:, ::1], VECTOR, types.float64[:, ::1]
    ),
    _nrt=False,
)
def for_each(
    address: int, states: Floats, vectors: Floats, parameters: Floats, out: Floats
) -> None:
    """Call `change` or `derived` for each state. The `vectors` take turns as the parameters."""
    for row in range(len(states)):
        for index in range(vectors.shape[1]):
            parameters[index] = vectors[row % len(vectors), index]
        call_at(address, (states[row], parameters, out[row]))


@inlined
def _appendix(parameters: Floats) -> Any:
    return _as_appendix(row_of(parameters, int(parameters[-1])))


def _amount(field: Appendix, amounts: Row, cohort: int) -> Any:
    """On a grid in continuous time, a cohort that round-off has made negative must not breed."""
    return max(amounts[cohort], 0.0) if field.clipped else amounts[cohort]


def _room(field: Appendix) -> int:
    """For the `_tables`."""
    around = field.cells * (space.SUMS + field.sums + field.states)
    return field.rows * field.cohorts + around + field.water.parameters + module.SUMS + field.sums


def _tables(field: Appendix, memory: Row) -> tuple[Table, Table, Row]:
    """The cohorts as a table of plants, `around`, and what the water's model is `given`."""
    plants = table_of(memory, field.cohorts)
    around = table_of(plants[field.rows], space.SUMS + field.sums + field.states)
    return plants, around, around[field.cells]


@inlined
def _call_water(field: Appendix, address: int, states: Row, given: Row, out: Row) -> None:
    # The kernels know how many numbers they read and write, and look at no other length.
    size = field.water.parameters
    if call_at(address, (vector_of(states, size), vector_of(given, size), vector_of(out, size))):
        out[0] = math.nan


def _target(field: Appendix, values: Row, states: Row, given: Row, spare: Row) -> Any:
    """T*, or NaN if the water's model gives one that is impossible."""
    if field.water.turbidity:
        _call_water(field, field.water.turbidity, states, given, spare)
        return spare[0] if 0.0 < spare[0] < math.inf else math.nan
    clearing = given[field.water.parameters + module.CLEARING]
    return water.turbidity_target(conditions(values), clearing, module.algae(field.water, states))


@noinline
def _survey(
    field: Appendix, values: Row, amounts: Row, plants: Table, around: Table, given: Row
) -> float:
    """Fill the table, each cell's totals and `given`. Returns the plants, or NaN for a fault."""
    for index in range(_room(field)):  # The totals begin at 0, and so does a trait that is absent.
        plants[0][index] = 0.0
    population = cleared = 0.0
    for number in range(len(field.populations)):
        own = field.populations[number]
        kernels, nodes, last = own.kernels, len(own.founders), own.first + own.count
        for place in range(len(own.traits)):
            trait = own.traits[place]
            mean, offsets = values[trait.mean_at], field.offsets[trait.index]
            for cohort in range(own.first, last):
                plants[trait.row][cohort] = mean + offsets[cohort]
        parameters = row_of(values, own.parameters_at)
        if call_at(kernels.express, (plants, own.first, last, ALL_VARY, parameters)):
            population = cleared = math.nan
        for cell in range(field.cells):
            totals, count = around[cell], 0.0
            for cohort in range(own.first + cell * nodes, own.first + (cell + 1) * nodes):
                plants[CELL][cohort], amount = cell, _amount(field, amounts, cohort)
                if not amount:
                    continue
                count += amount
                cleared += amount * plants[kernels.clearing][cohort] if kernels.clearing else amount
                for place in range(len(own.sums)):
                    each = plants[kernels.first_sum + place][cohort]
                    totals[space.SUMS + own.sums[place]] += amount * each
            totals[space.DENSITY] += count
            population += count

    capacity, turbidity = conditions(values).capacity, amounts[field.cohorts]
    module.give(field.water, values, population / capacity, cleared / capacity, turbidity, given)
    for index in range(field.sums):
        total = 0.0
        for cell in range(field.cells):
            total += around[cell][space.SUMS + index] / capacity
        given[field.water.parameters + module.SUMS + index] = total
    return population


@noinline
def _fill_rates(
    field: Appendix, values: Row, population: float, plants: Table, around: Table, rates: Table
) -> bool:
    """Each cohort's rates, or its chances in a step. Returns whether the models gave them."""
    births, deaths, is_sound = rates[BIRTH], rates[DEATH], not math.isnan(population)
    for number in range(len(field.populations)):
        own = field.populations[number]
        first, parameters = own.first, row_of(values, own.parameters_at)
        born, died = row_of(births, first), row_of(deaths, first)
        given = plants, first, own.count, ALL_VARY, parameters, around, born, died
        if call_at(own.kernels.rates, given):
            is_sound = False
            for cohort in range(own.count):
                born[cohort] = died[cohort] = math.nan
        for cohort in range(own.count if field.dt else 0):
            birth, death = born[cohort], died[cohort]
            if field.step_rule != BALANCED:
                death_rate = values[own.death_rate_at]
                birth, death = fate.as_published(birth, death, death_rate, population)
            died[cohort], born[cohort] = fate.chances(birth, death, field.dt)
    return is_sound


@noinline
def _add_flows(field: Appendix, values: Row, amounts: Row, rates: Table, out: Row) -> None:
    """Add what each flow takes and brings. After the rates there is room for the work."""
    entering, spare = rates[DEATH + 1], rates[DEATH + 2]
    for number in range(len(field.flows)):
        flow = field.flows[number]
        process, own = flow.process, field.populations[flow.population]
        cohorts = range(own.first, own.first + own.count)
        # The rates of plants that are not there may be anything, so they must not be multiplied.
        if process == DEATH:
            for cohort in cohorts:
                out[cohort] -= rates[DEATH][cohort] * amounts[cohort] if amounts[cohort] else 0.0
            continue
        arriving = newcomers(own, values, field.dt) if process == ARRIVAL else 0.0
        if process == ARRIVAL and not arriving:
            continue
        for cohort in cohorts:
            parents = _amount(field, amounts, cohort) if process == BIRTH else 0.0
            entering[cohort] = rates[BIRTH][cohort] * parents if parents else 0.0
        if arriving or field.cells > 1 or own.mutation_at:
            _scatter(field, own, values, row_of(entering, own.first), arriving, spare)
        for cohort in cohorts:
            out[cohort] += entering[cohort]


@noinline
def _scatter(
    field: Appendix, own: Cohorts, values: Row, born: Row, arriving: float, spare: Row
) -> None:
    """Move offspring from their parents' cohorts to their own, or put newcomers into theirs."""
    nodes = len(own.founders)
    offspring = table_of(born, nodes)
    for cell in range(field.cells if own.mutation_at and not arriving else 0):
        mutate(offspring[cell], nodes, values[own.mutation_at] / field.width, spare)
    for node in range(nodes):
        spare[node] = arriving * own.founders[node]
    space.disperse(field.space, conditions(values).dispersal, offspring, spare, nodes)


def newcomers(own: Cohorts, values: Row, dt: float) -> Any:
    """How many are expected in a step of dt, or in a day if that is 0."""
    return values[own.immigration_at] * conditions(values).capacity * (dt if dt else 1.0)


@vectorised
def mutate(amounts: Row, nodes: int, sd: float, spare: Row) -> None:
    """Spread each cell's amount by this sd, in cells. What would pass an end stays at that end.

    Three points keep a variance that is too small for a bell. `spare` holds five times the cells.
    """
    if sd == 0.0:
        return
    reach, weights, total = 1 if sd < 0.8 else int(min(7 * sd + 1, nodes)), 3 * nodes, 0.0
    for shift in range(reach + 1):
        narrow = sd * sd / 2 if shift else 1 - sd * sd
        spare[weights + shift] = narrow if sd < 0.8 else math.exp(-((shift / sd) ** 2) / 2)
        total += spare[weights + shift] * (2 if shift else 1)
    if reach == nodes and sd >= 0.8:  # all that goes further lands at an end as well
        whole = max(sd * math.sqrt(2 * math.pi), total)
        spare[weights + reach] += (whole - total) / 2
        total = whole
    for cell in range(nodes + 2 * reach):
        spare[cell] = 0.0
    for shift in range(-reach, reach + 1):
        weight = spare[weights + abs(shift)] / total
        for cell in range(nodes):
            spare[reach + shift + cell] += weight * amounts[cell]
    for cell in range(nodes):
        amounts[cell] = spare[reach + cell]
    for cell in range(reach):
        amounts[0] += spare[cell]
        amounts[nodes - 1] += spare[reach + nodes + cell]
