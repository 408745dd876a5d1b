"""The compiled engine's loop over lakes and steps. It mirrors `LakeModel.step`."""

import numpy as np
from numba import types

from ibmlake.engines import state
from ibmlake.engines.fates import decide
from ibmlake.engines.happenings import change_parameters, happen, look
from ibmlake.engines.interface import TALLY, VALUES, Stop
from ibmlake.engines.records import record
from ibmlake.engines.stand import add_founders, has_room, total
from ibmlake.engines.state import BAD_PLANT, DONE, NO_ROOM, NO_TURBIDITY, STOPPED, Lake
from ibmlake.model import bed, chance, regime, water
from ibmlake.model.chance import derive
from ibmlake.model.compiled.plants import ZONE
from ibmlake.model.vector import IMMIGRATION, Floats, block_of, conditions
from ibmlake.numerics import stepping
from ibmlake.numerics.compiling import apart, kernel
from ibmlake.numerics.machine import (
    VECTOR,
    Row,
    call_at,
    prefetch,
    row_of,
    table_of,
    vector_of,
    viewed,
)

_TALLY_SIZE = len(TALLY.descr)
_TABLE = types.float64[:, ::1]


@kernel(
    types.int64(
        *(VECTOR, VECTOR, _TABLE, _TABLE, _TABLE, _TABLE),
        types.boolean[::1],
    ),
    _nrt=False,
    forceinline=True,
    no_cfunc_wrapper=True,
)
def run_lakes(
    planned: Floats,
    data: Floats,
    lakes: Floats,
    lives: Floats,
    series: Floats,
    tallies: Floats,
    stop: Stop,
) -> int:
    """Advance the lakes from `plan.row` on, and return a status."""
    plan = viewed(row_of(planned, 0), state.PLAN)
    log = table_of(row_of(lives, 0), VALUES + plan.present)
    while plan.row < plan.rows:
        memory = row_of(lakes, 0 if plan.reuse else plan.row * lakes.shape[1])
        lake = state.views(row_of(planned, 0), memory, row_of(data, 0), log)
        status = DONE if lake.s.started else _start(lake, plan.first + plan.row, stop)
        if status == DONE and plan.until >= 0:
            status = _advance_any(lake, row_of(series, plan.row * series.shape[1]), stop)
        elif status == DONE and plan.recording:
            _show(lake, row_of(series, plan.row * series.shape[1]))
        if status:
            return status
        tally = row_of(tallies, plan.row * _TALLY_SIZE)
        for index in range(_TALLY_SIZE):
            tally[index] = memory[index]
        lake.s.started = not plan.reuse
        plan.row += 1
    return DONE


@apart
def _start(lake: Lake, replicate: int, stop: Stop) -> int:
    s, plan = lake.s, lake.plan
    for index in range(plan.head_size):
        lake.memory[index] = lake.data[plan.start_at + index]
    s.key, draws = chance.replicate_keys(plan.seed, replicate, plan.shared_founders != 0)
    s.steps_key, source = derive(s.key, chance.STEPS), derive(s.key, chance.FOUNDERS)
    for species in range(lake.uses.species):
        number = int(lake.data[plan.founders_at + species])
        status = add_founders(lake, species, number, source, draws, stop)
        if status:
            return status
    return DONE


@apart
def _show(lake: Lake, out: Row) -> None:
    plan = lake.plan
    record(lake, out, lake.data[plan.capacities_at + min(lake.s.step, plan.capacities - 1)])


@apart
def _advance_any(lake: Lake, series: Row, stop: Stop) -> int:
    if lake.plan.plain:
        return _advance_plain(lake, series, stop)
    return _advance(lake, series, stop, False)


@apart
def _advance_plain(lake: Lake, series: Row, stop: Stop) -> int:
    """A second copy, in which the compiler knows that the options are off and drops them."""
    plain = Lake(viewed(row_of(state.PLAIN, 0), state.USES), *lake[1:])
    return _advance(plain, series, stop, True)


def _advance(lake: Lake, series: Row, stop: Stop, plain: bool) -> int:
    s, plan = lake.s, lake.plan
    bed.set_depths(plan, lake.values, lake.around)
    left = water.persistence(conditions(lake.values), plan.dt)
    while True:
        capacity = lake.data[plan.capacities_at + min(s.step, plan.capacities - 1)]
        if not s.observed:
            status = happen(lake, capacity, stop) if plan.eventful else DONE
            if status:
                return status
            look(lake, capacity)
            regime.note_if_empty(s, s.step, s.count)
            if s.step == s.record_step:
                if plan.recording:
                    record(lake, row_of(series, s.record * plan.variables), capacity)
                    prefetch(series, s.record * plan.variables + 32)
                s.record += 1
                s.record_step = min(s.step + plan.record_every, plan.steps)
            s.observed = True
        if s.step >= plan.until or s.lowest < plan.below:
            return DONE
        if stop[0]:
            return STOPPED
        if plan.changing:
            status = change_parameters(lake)
            if status:
                return status
            left = water.persistence(conditions(lake.values), plan.dt)
        status = _step(lake, left, stop, plain)
        if status:
            return status


def _step(lake: Lake, left: float, stop: Stop, plain: bool) -> int:
    """Count the plants; advance the plankton, then the water; decide each plant's fate."""
    s, plan, p = lake.s, lake.plan, conditions(lake.values)
    step_key, arrivals = derive(s.steps_key, s.step), 0
    for species in range(lake.uses.species if lake.uses.immigration else 0):
        arrivals += _arrivals(lake, step_key, species)
    if not has_room(lake, s.count + arrivals):
        return NO_ROOM

    cleared = density = s.count / p.capacity
    if plan.first_sum + lake.uses.sums < plan.last_expressed:
        cleared = total(lake, plan.last_expressed - 1) / p.capacity
    if lake.uses.labelled or lake.uses.sums:
        if not _survey(lake):
            return BAD_PLANT
    else:
        lake.around[0][bed.DENSITY] = density
    if not cleared >= 0.0:
        return BAD_PLANT
    algae = 0.0
    if lake.uses.states:
        status, algae = _advance_plankton(lake, density)
        if status:
            return status
    target = water.turbidity_target(p, cleared, algae)
    s.turbidity = water.next_turbidity(lake.uses.rule, p, s.turbidity, target, left)
    if not s.turbidity > 0.0:
        return NO_TURBIDITY
    felt = water.felt_turbidity(lake.uses.rule, s.turbidity)
    bed.set_water(lake.uses, lake.around, felt, row_of(lake.memory, plan.plankton_at))

    regime.add_step(s, s.count)
    s.step += 1
    s.observed = False
    status = decide(lake, step_key, plain)
    if status:
        return status
    for species in range(lake.uses.species if arrivals else 0):
        source, number = derive(step_key, chance.NEWCOMERS), _arrivals(lake, step_key, species)
        status = add_founders(lake, species, number, source, source, stop)
        if status:
            return status
    return DONE


@apart
def _arrivals(lake: Lake, step_key: int, species: int) -> int:
    rate = lake.values[block_of(lake.plan, species) + IMMIGRATION]
    key = chance.of_species(derive(step_key, chance.ARRIVALS), species)
    return chance.poisson(key, rate * conditions(lake.values).capacity * lake.plan.dt)


@apart
def _survey(lake: Lake) -> bool:
    """Each zone's density and sums. False if a sum is not a number."""
    plan, around, sound = lake.plan, lake.around, True
    for zone in range(lake.uses.zones):
        for column in range(bed.SUMS, bed.SUMS + lake.uses.sums):
            around[zone][column] = 0.0
        around[zone][bed.DENSITY] = 0.0
        for species in range(lake.uses.species):
            around[zone][bed.DENSITY] += lake.counts[species * lake.uses.zones + zone]
    for number in range(lake.uses.sums):
        row = plan.first_sum + number
        varies = lake.s.varying >> (row - plan.first_expressed) & 1
        for plant in range(lake.s.count):
            value = lake.plants[row][plant if varies else -1]
            around[int(lake.plants[ZONE][plant])][bed.SUMS + number] += value
            sound &= abs(value) < np.inf
    bed.set_crowding(plan, lake.values, around)
    return sound


@apart
def _advance_plankton(lake: Lake, density: float) -> tuple[int, float]:
    """The solver's status, and the algae."""
    plan = lake.plan
    links = table_of(row_of(lake.data, plan.links_at), plan.links_size)
    plankton, sheltered = (
        row_of(lake.memory, plan.plankton_at),
        row_of(lake.data, plan.sheltered_at),
    )
    water.shelter(links, lake.values, density, sheltered, plan.plankton_parameters)
    work = vector_of(row_of(lake.memory, plan.work_at), plan.work_size)
    parameters = vector_of(sheltered, plan.plankton_parameters)
    given = plan.plankton_rates, work, parameters, plan.dt, vector_of(plankton, lake.uses.states)
    status = call_at(plan.advance_plankton, given)
    return stepping.RAISED if status < 0 else status, water.algae(links, plankton, lake.uses.states)
