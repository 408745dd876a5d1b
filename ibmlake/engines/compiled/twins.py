"""The compiled twin of each function in `lake.plants`."""

import math
from typing import Any

from ibmlake.engines.compiled import fates, stand
from ibmlake.engines.compiled.row import LIFE_TABLE, LOG_ROOM
from ibmlake.engines.compiled.stand import bury, move, moving_rows, plants_of
from ibmlake.lake import events, plants, step
from ibmlake.lake.events import Event
from ibmlake.lake.kernels.plants import BLOCK
from ibmlake.lake.plan import Lake
from ibmlake.lake.plants import BAD_PLANT, DONE, LOG_FULL, NO_ROOM
from ibmlake.model import space
from ibmlake.model.chance import draw
from ibmlake.numerics.jit.compiling import cold, compiled_as, noinline


def count(lake: Lake) -> int:
    found = 0
    for species in range(lake.uses.species):
        found += lake.census[species].count
    return found


def count_of(lake: Lake, species: int) -> int:
    return lake.census[species].count  # type: ignore[no-any-return]


def begin_step(lake: Lake, step_key: int) -> int:
    for species in range(lake.uses.species):
        arriving = step.newcomers(lake, step_key, species) if lake.uses.immigration else 0
        if not _has_room(lake, species, lake.census[species].count + arriving):
            return NO_ROOM
    return DONE


def begin_events(lake: Lake, due: int) -> int:
    schedule = lake.plan.schedule
    if lake.engine.task.logged >= LOG_ROOM:
        return LOG_FULL
    for species in range(lake.uses.species if due or len(schedule.rules) else 0):
        planted = 0
        for place in range(due):
            planted += events.planted(schedule.events[lake.work.due[place]], species)
        for place in range(len(schedule.rules)):
            planted += events.planted(schedule.events[schedule.rules[place]], species)
        if not _has_room(lake, species, planted):
            return NO_ROOM
    return DONE


def _has_room(lake: Lake, species: int, more: int) -> bool:
    row: Any = lake.state
    task, own = lake.engine.task, lake.census[species]
    if own.count + more + BLOCK > own.room:
        task.crowded = species
        return False
    if lake.uses.life_table and row.made + more * lake.uses.species > task.lives_room:
        task.crowded = LIFE_TABLE
        return False
    return True


def take_parameters(lake: Lake, express_anew: bool) -> int:
    return express_all(lake) if express_anew else DONE


@cold
def express_all(lake: Lake) -> int:
    for species in range(lake.uses.species):
        if stand.express(lake, plants_of(lake, species), 0):
            return BAD_PLANT
    return DONE


def total_clearing(lake: Lake) -> float:
    found = 0.0
    for species in range(lake.uses.species):
        row = lake.engine.task.kernels[species].clearing
        found += stand.total(plants_of(lake, species), row) if row else lake.census[species].count
    return found


def total_of_sum(lake: Lake, index: int) -> float:
    found = 0.0
    for species in range(lake.uses.species):
        own = plants_of(lake, species)
        for number in range(len(own.population.sums)):
            if own.population.sums[number] == index:
                found += stand.total(own, own.kernels.first_sum + number)
    return found


def add_up_by_cell(lake: Lake) -> int:
    around, is_sound = lake.work.around, True
    for species in range(lake.uses.species):
        own = plants_of(lake, species)
        for cell in range(lake.uses.cells):
            here = own.stand.in_cell[cell] if lake.uses.cells > 1 else own.stand.count
            around[cell][space.DENSITY] += here
        for number in range(len(own.population.sums)):
            row, column = own.kernels.first_sum + number, space.SUMS + own.population.sums[number]
            varies = stand.varies(own, row)
            for plant in range(own.stand.count):
                value = own.table[row][plant if varies else -1]
                around[stand.cell_of(lake, own, plant)][column] += value
                is_sound &= abs(value) < math.inf
    return DONE if is_sound else BAD_PLANT


def decide_fates(lake: Lake, step_key: int) -> int:
    for species in range(lake.uses.species):
        status = fates.decide(lake, plants_of(lake, species), step_key)
        if status:
            return status
    return DONE


def remove(lake: Lake, species: int, share: float, key: int) -> None:
    own = plants_of(lake, species)
    kept, rows = 0, moving_rows(own)
    for plant in range(own.stand.count):
        if draw(own.keys[plant], key) < share:
            bury(lake, own, plant)
        else:
            move(own, rows, plant, kept)
            kept += 1
    own.stand.count = kept


def take_census(lake: Lake) -> None:
    for species in range(lake.uses.species):
        stand.keep_accurate(lake, plants_of(lake, species))


@noinline
def log(lake: Lake, what: int) -> None:
    task = lake.engine.task
    entry = task.log[task.logged]
    entry[0], entry[1], entry[2] = task.row, lake.state.step, what
    task.logged += 1


def nothing_more(lake: Lake, subject: list[float] | Event) -> None:
    """Only the agents have a user's reporters, and only they are shown."""


for _twin in (
    *(count, count_of, begin_step, begin_events, take_parameters, total_clearing, total_of_sum),
    *(add_up_by_cell, decide_fates, stand.add_founders, remove, take_census, log),
):
    compiled_as(getattr(plants, _twin.__name__), _twin)
compiled_as(plants.run_reporters, nothing_more)
compiled_as(plants.show_event, nothing_more)
