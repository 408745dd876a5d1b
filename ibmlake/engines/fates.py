"""Decides the fates of all plants in one step of the compiled engine."""

from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import intrinsic

from ibmlake.engines.stand import breed, bury, express, list_mates, move
from ibmlake.engines.state import BAD_PLANT, CHUNK, DONE, Lake
from ibmlake.model import fate
from ibmlake.model.chance import mixed
from ibmlake.model.compiled.plants import BLOCK
from ibmlake.model.declarations import BALANCED
from ibmlake.model.vector import PLANT_PARAMETERS
from ibmlake.numerics.compiling import apart
from ibmlake.numerics.lanes import NUMBER, WHOLE, Lanes
from ibmlake.numerics.machine import Row, call_at, prefetch, row_of, viewed

WORD = 64  # plants whose fates are the bits of one number
_LANES = BLOCK // 2
_AHEAD = 2 * CHUNK


def decide(lake: Lake, step_key: int) -> int:
    """Let every plant die, breed or live on, and return a status.

    Offspring go at the end of the table. Usually it works from the last chunk to the first, and
    the last plant moves into the place of a dead one. But mates and ids depend on the order of
    birth. With those it works forwards, and the dead go only at the end, since any could be a mate.
    """
    s, plan, adults = lake.s, lake.plan, lake.s.count
    births, deaths = row_of(lake.data, plan.births_at), row_of(lake.data, plan.deaths_at)
    masks = viewed(row_of(lake.data, plan.masks_at), np.int64)
    in_order, chunks = lake.uses.sex or lake.uses.log, (adults + CHUNK - 1) // CHUNK
    if lake.uses.sex:
        list_mates(lake)
    for turn in range(chunks):
        first = (turn if in_order else chunks - 1 - turn) * CHUNK
        size, before = min(adults - first, CHUNK), s.count
        if not _rates(lake, first, size, adults, births, deaths):
            return BAD_PLANT
        for start in range(0, size, WORD):
            if first >= _AHEAD:
                _fetch(lake, first + start - _AHEAD)
            born, died, living = (
                row_of(births, start),
                row_of(deaths, start),
                min(size - start, WORD),
            )
            dying, acting, usual = _fates(
                row_of(lake.keys, first + start), born, died, living, step_key, plan.dt
            )
            if not usual and not _count_capped(lake, born, died, living, dying, adults):
                return BAD_PLANT
            masks[(first + start) // WORD] = dying
            breeding = acting & ~dying
            while breeding:
                breed(lake, first + start + int(trailing_zeros(breeding)))
                breeding &= breeding - 1
        status = express(lake, before)
        if status:
            return status
        if not in_order:
            _replace_the_dead(lake, masks, first, size)
    if in_order:
        _close_ranks(lake, masks, adults)
    return DONE


def _rates(lake: Lake, first: int, size: int, adults: int, births: Row, deaths: Row) -> bool:
    plan = lake.plan
    parameters = row_of(lake.values, plan.species_start + PLANT_PARAMETERS)
    given = lake.plants, first, size, lake.s.varying, parameters, lake.around, births, deaths
    if call_at(plan.rates, given):
        return False
    if lake.uses.rule != BALANCED:
        death_rate = lake.values[plan.death_rate_at]
        for i in range(size):
            births[i], deaths[i] = fate.as_published(births[i], deaths[i], death_rate, adults)
    return True


def _fates(
    keys: Row, births: Row, deaths: Row, living: int, step_key: int, dt: float
) -> tuple[int, int, bool]:
    """A bit for each plant that dies, one for each that dies or breeds, and whether all chances
    are surely possible and below 1."""
    dying = acting = unusual = start = 0
    while start < living:
        block = _block(
            row_of(keys, start), row_of(births, start), row_of(deaths, start), step_key, dt
        )
        dying, acting = dying | block[0] << start, acting | block[1] << start
        unusual |= block[2]
        start += _LANES
    present = -1 if living == WORD else (1 << living) - 1
    return dying & present, acting & present, unusual == 0


@intrinsic  # type: ignore[untyped-decorator]
def _block(typing: Any, keys: Any, births: Any, deaths: Any, step_key: Any, dt: Any) -> Any:
    """The same for one block. Its draws lack the last bit, which decides one fate in 1e16."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        key: Any = Lanes.load(builder, given[0], WHOLE, _LANES)
        birth, death = (Lanes.load(builder, row, NUMBER, _LANES) for row in given[1:3])
        drawn: Any = mixed(key, given[3])
        drawn, dies = drawn.fraction(), death * given[4]
        acts = dies + birth * given[4]
        found = drawn < dies, drawn < acts, birth.either_signed(death) | acts.not_below(1.0)
        return context.make_tuple(builder, signature.return_type, [part.bits() for part in found])

    return types.UniTuple(types.int64, 3)(keys, births, deaths, types.uint64, dt), generate


@apart
def _count_capped(
    lake: Lake, births: Row, deaths: Row, living: int, dying: int, adults: int
) -> bool:
    """False if a rate is not possible at all."""
    last_few = fate.are_last_few(adults, lake.s.turbid)
    for bit in range(living):
        if not fate.are_possible(births[bit], deaths[bit]):
            return False
        lake.s.capped += fate.is_capped(
            dying >> bit & 1 == 1, births[bit], deaths[bit], lake.plan.dt, last_few
        )
    return True


def _fetch(lake: Lake, start: int) -> None:
    """A large lake does not fit the cache, and the processor does not foresee this order."""
    stored = viewed(row_of(lake.memory, lake.plan.stored_at), np.int64)
    for plant in range(start, start + WORD, 8):
        prefetch(lake.keys, plant)
    for place in range(lake.s.stored):
        for plant in range(start, start + WORD, 8):
            prefetch(lake.plants[stored[place]], plant)


def _replace_the_dead(lake: Lake, masks: Row, first: int, size: int) -> None:
    for word in range((first + size - 1) // WORD, first // WORD - 1, -1):
        dying = masks[word]
        while dying:
            bit = WORD - 1 - int(leading_zeros(dying))
            dying ^= 1 << bit
            lake.s.count -= 1
            lake.s.deaths += 1
            bury(lake, word * WORD + bit)
            move(lake, lake.s.count, word * WORD + bit)


@apart
def _close_ranks(lake: Lake, masks: Row, adults: int) -> None:
    kept = 0
    for plant in range(lake.s.count):
        if plant < adults and masks[plant // WORD] >> (plant % WORD) & 1:
            bury(lake, plant)
        else:
            move(lake, plant, kept)
            kept += 1
    lake.s.deaths += lake.s.count - kept
    lake.s.count = kept
