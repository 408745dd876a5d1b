"""The lake's mean field, compiled once for all models. Every counterpart comes from it.

The plants are amounts in cohorts: one for each species, zone and node, where a node is a set of
trait values. The state is [amounts..., turbidity, plankton...]. For the cohorts of one species,

    dx/dt = (1 - dispersal) offspring + share (dispersal * all offspring + newcomers) - death x

where the offspring are birth * x after mutation. The parameters are the treatment's vector and
then an appendix: the `HEADER`, the plankton's links, the cohorts' traits and the founders' shares.
"""

import math
from typing import Any

import numpy as np
from numba import types

from ibmlake.model import bed, fate, water
from ibmlake.model.compiled.plants import ALL_VARY, SPECIES, TRAITS, ZONE
from ibmlake.model.compiled.wiring import WIRING, record_type
from ibmlake.model.declarations import BALANCED
from ibmlake.model.vector import (
    IMMIGRATION,
    PLANKTON_START,
    PLANT_PARAMETERS,
    Floats,
    block_of,
    conditions,
    heredity_of,
    share_of,
)
from ibmlake.numerics.compiling import apart, inlined, kernel, pasted, vectorised
from ibmlake.numerics.machine import (
    RATES,
    VECTOR,
    Row,
    Table,
    call_at,
    row_of,
    scratch,
    table_of,
    vector_of,
    viewed,
)

HEADER = (
    *WIRING,
    *("plankton_rates", "plankton_outputs"),  # addresses
    *("outputs", "nodes", "clipped", "followed", "rule", "death_rate_at", "links_size"),
    *("links_at", "offsets_at", "founders_at"),
)
DT, WIDTH = len(HEADER), len(HEADER) + 1  # two more numbers: the step or 0, and a grid's spacing
CLIPPED = HEADER.index("clipped")
_HEADER, _HEADER_SIZE = record_type(HEADER), len(HEADER)
GAINS, BIRTHS, DEATHS = range(3)
"""If `out` has room for them, these follow the rates of change, with a number for each cohort."""


@kernel(RATES)
def change(state: Floats, parameters: Floats, out: Floats) -> None:
    """The rates of change. With a step dt it is the state after it, the plankton being there."""
    values, h = row_of(parameters, 0), _header(parameters)
    p, cohorts = conditions(values), h.species * h.zones * h.nodes
    dt, turbidity = values[int(parameters[-1]) + DT], state[cohorts]
    links, plankton = table_of(row_of(values, h.links_at), h.links_size), row_of(state, cohorts + 1)
    population = _population(h, row_of(state, 0))
    algae = water.algae(links, plankton, h.states)
    for index in range(cohorts + 1, len(state)):
        out[index] = state[index]
    if h.states and not dt:
        _of_plankton(h, h.plankton_rates, values, population, plankton, row_of(out, cohorts + 1))

    memory = np.empty(_memory_size(h) + 3 * cohorts + 5 * h.nodes)
    plants, around = _tables(h, row_of(memory, 0))
    flows = table_of(row_of(memory, _memory_size(h)), cohorts)
    target = water.turbidity_target(p, _survey(h, values, row_of(state, 0), plants, around), algae)
    if dt:
        turbidity = water.next_turbidity(h.rule, p, turbidity, target, water.persistence(p, dt))
        out[cohorts], turbidity = turbidity, water.felt_turbidity(h.rule, turbidity)
    else:
        out[cohorts] = water.turbidity_change(p, turbidity, target)
    bed.set_depths(h, values, around)
    bed.set_crowding(h, values, around)
    bed.set_water(h, around, turbidity, plankton)
    given = row_of(values, h.species_start + PLANT_PARAMETERS), around, flows[BIRTHS], flows[DEATHS]
    if call_at(h.rates, (plants, 0, cohorts, ALL_VARY, given[0], given[1], given[2], given[3])):
        out[cohorts] = math.nan
        for cohort in range(cohorts):
            flows[BIRTHS][cohort] = flows[DEATHS][cohort] = math.nan
    _plants_change(h, values, row_of(state, 0), population, dt, flows, row_of(out, 0))
    for index in range(len(out) - len(state)):
        out[len(state) + index] = memory[_memory_size(h) + index]
    memory[0] = 0.0  # the views do not keep it alive


@kernel(RATES, _nrt=False)
def change_without_plants(state: Floats, parameters: Floats, out: Floats) -> None:
    """The same rates for a lake that can have no plants, which spares its plankton their cost."""
    values, h = row_of(parameters, 0), _header(parameters)
    p, cohorts = conditions(values), h.species * h.zones * h.nodes
    links, plankton = table_of(row_of(values, h.links_at), h.links_size), row_of(state, cohorts + 1)
    if h.states:
        unsheltered = vector_of(row_of(values, PLANKTON_START), h.plankton_parameters)
        _call_plankton(h, h.plankton_rates, unsheltered, plankton, row_of(out, cohorts + 1))
    target = water.turbidity_target(p, 0.0, water.algae(links, plankton, h.states))
    out[cohorts] = water.turbidity_change(p, state[cohorts], target)
    for cohort in range(cohorts):
        out[cohort] = 0.0


@kernel(RATES)
def derived(state: Floats, parameters: Floats, out: Floats) -> None:
    """The plankton's outputs, the model's sums, and the plants in all, by species and zone."""
    values, h = row_of(parameters, 0), _header(parameters)
    cohorts, population = h.species * h.zones * h.nodes, _population(h, row_of(state, 0))
    if h.outputs:
        plankton = row_of(state, cohorts + 1)
        _of_plankton(h, h.plankton_outputs, values, population, plankton, row_of(out, 0))
    for index in range(h.outputs, len(out)):
        out[index] = 0.0
    if h.sums and len(out) > h.outputs:
        memory = np.empty(_memory_size(h))
        plants, around = _tables(h, row_of(memory, 0))
        _survey(h, values, row_of(state, 0), plants, around)
        for index in range(h.zones * h.sums):
            total = around[index // h.sums][bed.SUMS + index % h.sums]
            out[h.outputs + index % h.sums] += total / conditions(values).capacity
        memory[0] = 0.0  # the views do not keep it alive
    first = h.outputs + h.sums
    for cohort in range(cohorts if len(out) > first else 0):
        group = cohort // h.nodes
        out[first] += state[cohort]
        out[first + 1 + group // h.zones] += state[cohort]
        out[first + 1 + h.species + group % h.zones] += state[cohort]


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


@pasted
def _header(parameters: Floats) -> Any:
    copied, start = row_of(scratch(_HEADER_SIZE), 0), int(parameters[-1])
    _as_wholes(row_of(parameters, start), viewed(copied, np.int64))
    return viewed(copied, _HEADER)


def _as_wholes(numbers: Row, wholes: Row) -> None:
    for index in range(_HEADER_SIZE):
        wholes[index] = numbers[index]


def _amount(h: Any, amounts: Row, cohort: int) -> Any:
    """On a grid in continuous time, a cell that round-off has made negative must not breed."""
    return max(amounts[cohort], 0.0) if h.clipped else amounts[cohort]


def _population(h: Any, amounts: Row) -> float:
    total = 0.0
    for cohort in range(h.species * h.zones * h.nodes):
        total += _amount(h, amounts, cohort)
    return total


def _of_plankton(
    h: Any, address: int, values: Row, population: float, state: Row, out: Row
) -> None:
    """Call one of the plankton's kernels, with its parameters as these plants leave them."""
    sheltered = np.empty(h.plankton_parameters)
    links = table_of(row_of(values, h.links_at), h.links_size)
    density = population / conditions(values).capacity
    water.shelter(links, values, density, row_of(sheltered, 0), len(sheltered))
    _call_plankton(h, address, sheltered, state, out)


@inlined
def _call_plankton(h: Any, address: int, parameters: Floats, state: Row, out: Row) -> None:
    given = vector_of(state, h.states), parameters, vector_of(out, max(h.states, h.outputs))
    if call_at(address, given):
        out[0] = math.nan


def _memory_size(h: Any) -> Any:
    cohorts = h.species * h.zones * h.nodes
    return h.last_expressed * cohorts + h.zones * (bed.SUMS + h.sums + h.states)


def _tables(h: Any, memory: Row) -> tuple[Table, Table]:
    """The cohorts as a table of plants, and `around`."""
    cohorts = h.species * h.zones * h.nodes
    around = row_of(memory, h.last_expressed * cohorts)
    return table_of(memory, cohorts), table_of(around, bed.SUMS + h.sums + h.states)


@apart
def _survey(h: Any, values: Row, amounts: Row, plants: Table, around: Table) -> float:
    """Fill the table and each zone's totals, and return the density as the water feels it."""
    groups = h.species * h.zones
    offsets = table_of(row_of(values, h.offsets_at), groups * h.nodes)
    for group in range(groups):
        cohorts = range(group * h.nodes, (group + 1) * h.nodes)
        for cohort in cohorts:
            plants[SPECIES][cohort], plants[ZONE][cohort] = group // h.zones, group % h.zones
        for trait in range(h.traits):
            mean = heredity_of(h, values, group // h.zones, trait).initial_mean
            for cohort in cohorts:
                plants[TRAITS + trait][cohort] = mean + offsets[trait][cohort]
    parameters = row_of(values, h.species_start + PLANT_PARAMETERS)
    cleared = (
        math.nan if call_at(h.express, (plants, 0, groups * h.nodes, ALL_VARY, parameters)) else 0.0
    )
    for zone in range(h.zones):
        for column in range(bed.SUMS + h.sums):
            around[zone][column] = 0.0
    clears = h.first_sum + h.sums < h.last_expressed
    for group in range(groups):
        totals, count = around[group % h.zones], 0.0
        for cohort in range(group * h.nodes, (group + 1) * h.nodes):
            amount = _amount(h, amounts, cohort)
            if amount:
                count += amount
                cleared += amount * plants[h.last_expressed - 1][cohort] if clears else amount
                for number in range(h.sums):
                    totals[bed.SUMS + number] += amount * plants[h.first_sum + number][cohort]
        totals[bed.DENSITY] += count
    return cleared / conditions(values).capacity


@apart
def _plants_change(
    h: Any, values: Row, amounts: Row, population: float, dt: float, flows: Table, out: Row
) -> None:
    p, nodes, spare = conditions(values), h.nodes, flows[3]
    for cohort in range(h.species * h.zones * nodes):
        birth, death = flows[BIRTHS][cohort], flows[DEATHS][cohort]
        if dt:
            if h.rule != BALANCED:
                birth, death = fate.as_published(birth, death, values[h.death_rate_at], population)
            death, birth = fate.chances(birth, death, dt)
        amount = amounts[cohort]
        flows[GAINS][cohort] = birth * _amount(h, amounts, cohort) if amount else 0.0
        out[cohort] = (amount * (1.0 - death) if dt else -death * amount) if amount else 0.0
    for species in range(h.species):
        first = species * h.zones * nodes
        gains = table_of(row_of(flows[GAINS], first), nodes)
        for zone in range(h.zones if h.followed >= 0 else 0):
            sd = heredity_of(h, values, species, h.followed).mutation_sd
            mutate(gains[zone], nodes, sd / values[h.links_at - 1], spare)
        newcomers = values[block_of(h, species) + IMMIGRATION] * p.capacity * (dt if dt else 1.0)
        for node in range(nodes):
            spare[node] = newcomers * values[h.founders_at + species * nodes + node]
        dispersal = p.dispersal if h.zones > 1 else 0.0
        for zone in range(h.zones):
            for node in range(nodes):
                spare[node] += dispersal * gains[zone][node]
        for zone in range(h.zones):
            share = share_of(h, values, zone)
            for node in range(nodes):
                gains[zone][node] = (1.0 - dispersal) * gains[zone][node] + share * spare[node]
                out[first + zone * nodes + node] += gains[zone][node]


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
