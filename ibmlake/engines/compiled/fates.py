"""Decides the fates of one population in one step of the compiled engine."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic

from ibmlake.engines.compiled.row import CHUNK
from ibmlake.engines.compiled.stand import (
    Plants,
    breed,
    bury,
    express,
    move,
    moving_rows,
    parameters_of,
)
from ibmlake.lake.kernels.plants import TRAITS
from ibmlake.lake.plan import Lake
from ibmlake.lake.plants import BAD_PLANT, DONE
from ibmlake.model import chance, fate
from ibmlake.model.declarations import BALANCED
from ibmlake.numerics.jit.compiling import cold, noinline
from ibmlake.numerics.jit.lanes import HALF, NUMBER, WHOLE, Lanes, halves_in_register
from ibmlake.numerics.jit.machine import Row, call_at, prefetch, row_of, viewed

WORD = 64  # plants whose fates are the bits of one number
_AHEAD = 2 * CHUNK
_ONE = 0x3FF00000  # the upper half of the float 1.0


class _Word(NamedTuple):
    """Up to WORD plants in a row."""

    keys: Row
    draws: Row
    births: Row
    deaths: Row
    size: int


def decide(lake: Lake, plants: Plants, step_key: int) -> int:
    """Let every plant die, breed or live on, and return a status.

    Offspring go at the end of the table. Usually it works from the last chunk to the first, and
    the last plant moves into the place of a dead one. But mates and ids depend on the order of
    birth. With those it works forwards, and the dead go only at the end, since any could be a mate.
    """
    adults = left = plants.stand.count
    if lake.uses.is_plain and 0 < adults <= WORD:  # the compiler drops the loops from this copy
        return _decide_chunk(lake, plants, 0, adults, adults, step_key)
    while left:
        first = adults - left if _in_order(lake) else (left - 1) & -CHUNK
        size = min(left, CHUNK) if _in_order(lake) else left - first
        status = _decide_chunk(lake, plants, first, size, adults, step_key)
        if status:
            return status
        left -= size
    if _in_order(lake):
        _close_ranks(lake, plants, adults)
    return DONE


def _in_order(lake: Lake) -> bool:
    return bool(lake.uses.sex or lake.uses.life_table)


def _decide_chunk(
    lake: Lake, plants: Plants, first: int, size: int, adults: int, step_key: int
) -> int:
    task, before = lake.engine.task, plants.stand.count
    births, deaths = row_of(task.births, 0), row_of(task.deaths, 0)
    draws = viewed(row_of(task.draws, 0), np.int32)
    _draw(row_of(plants.keys, first), size, step_key, draws, first >= _AHEAD)
    if not _rates(lake, plants, first, size, births, deaths):
        return BAD_PLANT
    for start in range(0, size, WORD):
        keys, living = row_of(plants.keys, first + start), min(size - start, WORD)
        rates = row_of(births, start), row_of(deaths, start)
        word = _Word(keys, row_of(draws, start), rates[0], rates[1], living)
        dying, acting, sure = _at_once(word, lake.plan.dt)
        if not sure:
            dying, acting, possible = _one_by_one(lake, word, step_key)
            if not possible:
                return BAD_PLANT
        if first >= _AHEAD:
            for place in range(1, plants.stand.moving):
                _fetch(plants.table[plants.stand.rows[place]], first + start)
        lake.engine.masks[(first + start) // WORD] = dying
        breed(lake, plants, adults, first + start, acting & ~dying)
    status = express(lake, plants, before)
    if status == DONE and not _in_order(lake):
        _replace_the_dead(lake, plants, first, size)
    return status


def _rates(lake: Lake, plants: Plants, first: int, size: int, births: Row, deaths: Row) -> bool:
    kernels, parameters = plants.kernels, parameters_of(plants)
    table, varying = plants.table, plants.stand.varying
    given = table, first, size, varying, parameters, lake.work.around, births, deaths
    # A block also takes in the empty columns beyond the last plant, whose errors do not count.
    if call_at(kernels.rates, given) and call_at(kernels.rates_of_each, given):
        return False
    if lake.uses.step_rule != BALANCED:
        rate, count = lake.state.values[plants.population.death_rate_at], lake.work.count
        for i in range(size):
            births[i], deaths[i] = fate.as_published(births[i], deaths[i], rate, count)
    return True


@cold
def _one_by_one(lake: Lake, word: _Word, step_key: int) -> tuple[int, int, bool]:
    """A bit for each plant that dies, one for each that dies or breeds, and whether all rates are
    possible. It also counts the chances that were capped."""
    dying = acting = 0
    dt, last_few = lake.plan.dt, fate.are_last_few(lake.work.count, lake.state.turbid)
    for bit in range(word.size):
        birth, death = word.births[bit], word.deaths[bit]
        if not fate.are_possible(birth, death):
            return 0, 0, False
        dies, breeds = fate.chances(birth, death, dt)
        drawn = chance.draw(word.keys[bit], step_key)
        dying, acting = dying | (drawn < dies) << bit, acting | (drawn < dies + breeds) << bit
        lake.state.capped += fate.is_capped(drawn < dies, birth, death, dt, last_few)
    return dying, acting, True


def _draw(keys: Row, size: int, step_key: int, draws: Row, fetch: bool) -> None:
    """The first 20 binary places of each plant's draw.

    They need no rates, so the processor works them out while it waits for the water's divisions.
    """
    start = 0
    while start < size:
        if fetch:
            prefetch(keys, start - _AHEAD)
        start += _draw_in_lanes(row_of(keys, start), step_key, row_of(draws, start))


@intrinsic  # type: ignore[untyped-decorator]
def _draw_in_lanes(typing: Any, keys: Any, step_key: Any, draws: Any) -> Any:
    """Write the upper half of the float 1 + draw for as many plants as a register takes.

    That half holds the first 20 places of the draw. It returns the number of plants.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        lanes = halves_in_register(context)
        key: Any = Lanes.load(builder, given[0], WHOLE, lanes) ^ given[1]
        key = chance.half_scrambled(key)
        (key.high_of_product(chance.LAST_FACTOR) >> 12 | _ONE).store(given[2])
        return WHOLE(lanes)

    return types.int64(keys, types.uint64, draws), generate


def _at_once(word: _Word, dt: float) -> tuple[int, int, bool]:
    """The same bits from the first 20 binary places of the draws and chances, and whether they are
    sure. They are not if a draw and a chance agree that far, or a rate is capped or impossible."""
    dying = acting = unsure = start = 0
    while start < word.size:
        rows = row_of(word.draws, start), row_of(word.births, start), row_of(word.deaths, start)
        dies, acts, doubts, lanes = _in_lanes(rows[0], rows[1], rows[2], dt)
        dying, acting, unsure = dying | dies << start, acting | acts << start, unsure | doubts
        start += lanes
    present = -1 if word.size == WORD else (1 << word.size) - 1
    return dying & present, acting & present, unsure == 0


@intrinsic  # type: ignore[untyped-decorator]
def _in_lanes(typing: Any, draws: Any, births: Any, deaths: Any, dt: Any) -> Any:
    """Three bits for each of as many plants as a register takes, and their number.

    The upper half of the float 1 + chance is compared with that of the draw, as a short whole
    number. Its second bit is set from a chance of 1 on.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        lanes = halves_in_register(context)
        drawn = Lanes.load(builder, given[0], HALF, lanes)
        birth, death = (Lanes.load(builder, row, NUMBER, lanes) for row in given[1:3])
        negative = (birth.whole() | death.whole()).high()
        dies = death.times_plus(given[3], 1.0)
        acts = birth.times_plus(given[3], dies).high()
        dying, acting = drawn - dies.high(), drawn - acts
        unsure = negative | acts * 2 | dying.least(acting).zero()
        found = dying.signs(), acting.signs(), unsure.any_sign(), WHOLE(lanes)
        return context.make_tuple(builder, signature.return_type, found)

    return types.UniTuple(types.int64, 4)(draws, births, deaths, dt), generate


def _fetch(row: Row, start: int) -> None:
    """Ask early for the word that comes _AHEAD of this one.

    A large lake does not fit the cache, and the processor does not foresee this order. It can wait
    for only about ten lines at once, so the rows are asked for at different moments.
    """
    for plant in range(0, WORD, 8):
        prefetch(row, start - _AHEAD + plant)


def _replace_the_dead(lake: Lake, plants: Plants, first: int, size: int) -> None:
    count, rows = plants.stand.count, moving_rows(plants)
    start = first + (size - 1) // WORD * WORD
    while start >= first:
        if first >= _AHEAD:
            _fetch(plants.table[TRAITS], start)
        dying = lake.engine.masks[start // WORD]
        while dying:
            bit = WORD - 1 - int(leading_zeros(dying))
            dying ^= 1 << bit
            count -= 1
            bury(lake, plants, start + bit)
            move(plants, rows, count, start + bit)
        start -= WORD
    lake.state.deaths += plants.stand.count - count
    plants.stand.count = count


@noinline
def _close_ranks(lake: Lake, plants: Plants, adults: int) -> None:
    kept, rows = 0, moving_rows(plants)
    for plant in range(plants.stand.count):
        if plant < adults and lake.engine.masks[plant // WORD] >> (plant % WORD) & 1:
            bury(lake, plants, plant)
        else:
            move(plants, rows, plant, kept)
            kept += 1
    lake.state.deaths += plants.stand.count - kept
    plants.stand.count = kept
