"""The compiled engine's loop over replicates and steps. It mirrors `LakeModel.step`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmlake.engines.fates import BLOCK, NO_ROOM, Moment, settle, settle_in_order
from ibmlake.engines.interface import Stop
from ibmlake.engines.stand import (
    FACTOR,
    PLAIN_USES,
    Stand,
    Uses,
    bury,
    cell,
    express,
    found,
    has,
    mean_and_sd,
    move,
)
from ibmlake.model import chance, plants, water
from ibmlake.model.chance import derive, lot
from ibmlake.model.compiled import Plankton, advance_plankton, restart_plankton
from ibmlake.model.declarations import CLEARING
from ibmlake.model.vector import Floats, conditions

DONE, STOPPED, TURBIDITY_FAILED = 0, -2, -3  # beside NO_ROOM; a positive status is the solver's
DEATHS, CAPPED, REPLICATE, STEP = range(4)  # places in the tally
WHEN, NUMBER, REMOVE, PLANT, ADD_TURBIDITY, ADD_PLANKTON = range(6)  # columns of the events

PLAIN = False
"""True in the copy that is compiled for one trait without options."""


class Setup(NamedTuple):
    """What all replicates of a treatment share."""

    uses: Uses
    seed: int
    shared_founders: bool
    founders: int
    turbidity: float
    rule: int
    dt: float
    record_steps: NDArray[np.int64]
    changing: NDArray[np.int64]  # places in the vector of parameters
    step_means: Floats
    traits_change: bool
    events: Floats
    plankton_start: Floats


def run_lakes(
    setup: Setup,
    stand: Stand,
    plankton: Plankton,
    rates: Any,
    first: int,
    series: Floats,
    emptied: Floats,
    tally: NDArray[np.int64],
    stop: Stop,
) -> int:
    """Fill `series` and `emptied` for the replicates from `first` on, and return a status."""
    uses = PLAIN_USES if PLAIN else setup.uses
    p = conditions(stand.values)
    left = water.persistence(p, setup.dt)
    for row in range(len(series)):
        tally[REPLICATE] = first + row
        key, draws = chance.replicate_keys(setup.seed, first + row, setup.shared_founders)
        steps_key = derive(key, chance.STEPS)
        stand.made[0] = 0
        count = _plant(stand, uses, 0, setup.founders, derive(key, chance.FOUNDERS), draws, 0, stop)
        turbidity, algae = setup.turbidity, 0.0
        if not PLAIN:
            for index in range(len(plankton.state)):
                plankton.state[index] = setup.plankton_start[index]
            restart_plankton(plankton)
        step = records = events = last_seen = 0

        while count >= 0:
            if not PLAIN:
                while events < len(setup.events) and setup.events[events, WHEN] == step:
                    event = setup.events[events]
                    events += 1
                    turbidity += event[ADD_TURBIDITY]
                    if _add_plankton(plankton, event):
                        restart_plankton(plankton)
                    count = _remove_and_plant(stand, uses, count, event, key, stop)
                    if count < 0:
                        return count
            if count:
                last_seen = step + 1
            if step == setup.record_steps[records]:
                column = _record(series, row, records, stand, uses, count, turbidity)
                if not PLAIN:
                    for index in range(len(plankton.state)):
                        series[row, records, column + index] = plankton.state[index]
                records += 1
                if records == len(setup.record_steps):
                    break
            if stop[0]:
                return STOPPED

            tally[STEP] = step
            if not PLAIN and len(setup.changing):
                _change_parameters(setup, stand, uses, count, step)
                p = conditions(stand.values)
                left = water.persistence(p, setup.dt)
            density = count / p.capacity
            if not PLAIN:
                status = advance_plankton(rates, plankton, p, density, stand.values, setup.dt)
                if status:
                    return status
                algae = water.algae(plankton.links, plankton.state)
            clearing = _clearing(stand, count) / p.capacity if has(uses, CLEARING) else density
            target = water.turbidity_target(p, clearing, algae)
            turbidity = water.next_turbidity(setup.rule, p, turbidity, target, left)
            if not turbidity > 0.0:
                return TURBIDITY_FAILED

            step_key = derive(steps_key, step)
            step += 1
            shading = plants.shading(setup.rule, p, turbidity)
            now = Moment(p, setup.rule, setup.dt, step, step_key, count, density, shading)
            if not PLAIN and (uses.sex or uses.log):
                if not _has_room(stand, uses, 0, count):
                    return NO_ROOM
                count, deaths, capped = settle_in_order(stand, uses, now)
            else:
                count, deaths, capped = settle(stand, uses, now)
            tally[DEATHS] += deaths
            tally[CAPPED] += capped
            if not PLAIN and p.immigration > 0.0 and count >= 0:
                expected = p.immigration * p.capacity * setup.dt
                arrivals = chance.poisson(derive(step_key, chance.ARRIVALS), expected)
                source = derive(step_key, chance.NEWCOMERS)
                count = _plant(stand, uses, count, arrivals, source, source, step, stop)

        if count < 0:
            return count
        emptied[row] = np.nan if count else last_seen
    return DONE


def _has_room(stand: Stand, uses: Uses, count: int, more: int) -> bool:
    in_log = not uses.log or stand.made[0] + more <= len(stand.lives)
    return bool(in_log and count + more + BLOCK <= len(stand.keys))


def _plant(
    stand: Stand, uses: Uses, count: int, more: int, source: int, draws: int, step: int, stop: Stop
) -> int:
    """Add founders. Returns the new count, or a negative status."""
    if not _has_room(stand, uses, count, more):
        return NO_ROOM
    for number in range(more):
        if stop[0]:
            return STOPPED
        found(stand, uses, count + number, derive(source, number), derive(draws, number), step)
    return count + more


def _add_plankton(plankton: Plankton, event: Floats) -> bool:
    added = False
    for index in range(len(plankton.state)):
        plankton.state[index] += event[ADD_PLANKTON + index]
        added |= event[ADD_PLANKTON + index] > 0.0
    return added


def _remove_and_plant(
    stand: Stand, uses: Uses, count: int, event: Floats, replicate_key: int, stop: Stop
) -> int:
    key = derive(derive(replicate_key, chance.EVENTS), int(event[NUMBER]))
    step, kept = int(event[WHEN]), 0
    for plant in range(count):
        if lot(stand.keys[plant], key) < event[REMOVE]:
            bury(stand, uses, plant, step)
        else:
            move(stand, uses, plant, kept)
            kept += 1
    source = derive(key, chance.NEWCOMERS)
    return _plant(stand, uses, kept, int(event[PLANT]), source, source, step, stop)


def _change_parameters(setup: Setup, stand: Stand, uses: Uses, count: int, step: int) -> None:
    for column in range(len(setup.changing)):
        stand.values[setup.changing[column]] = setup.step_means[step, column]
    if setup.traits_change:
        for plant in range(count):
            express(stand, uses, plant)


def _clearing(stand: Stand, count: int) -> float:
    total = 0.0
    for plant in range(count):
        total += cell(stand, CLEARING, FACTOR, plant)
    return total


def _record(
    series: Floats, row: int, record: int, stand: Stand, uses: Uses, count: int, turbidity: float
) -> int:
    """Write the plants' and the water's columns, and return the next column."""
    series[row, record, 0], series[row, record, 1] = count, turbidity
    column = 2
    for role in range(uses.reach):
        if has(uses, role):
            mean, sd = mean_and_sd(stand, role, count)
            series[row, record, column], series[row, record, column + 1] = mean, sd
            column += 2
    return column
