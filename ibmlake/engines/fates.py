"""Settles the fates of all plants in one step of the compiled engine."""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ibmlake.engines.stand import (
    COST,
    FACTOR,
    PLAIN_ROWS,
    Stand,
    Uses,
    breed,
    bury,
    cell,
    has,
    move,
)
from ibmlake.model.chance import lot, unsigned
from ibmlake.model.declarations import GROWTH, SHADE
from ibmlake.model.plants import fate_chances, net_growth
from ibmlake.model.vector import Conditions
from ibmlake.numerics.machine import prefetch

BLOCK = 64
NO_ROOM = -1
_AHEAD = 8  # blocks


class Moment(NamedTuple):
    """What all plants face in a step."""

    p: Conditions
    rule: int
    dt: float
    step: int  # counted from 1: the time at which its births and deaths are recorded
    key: int
    adults: int
    density: float
    shading: float


def settle(stand: Stand, uses: Uses, now: Moment) -> tuple[int, int, int]:
    """Returns the new count, or NO_ROOM, and the numbers of deaths and of capped deaths.

    It works from the last block to the first, so every column beyond the present block is done
    with. Offspring go at the end, and the last plant moves into the place of a dead one.
    """
    count, deaths, capped = now.adults, 0, 0
    for block in range((now.adults - 1) // BLOCK, -1, -1):
        if count + 2 * BLOCK > len(stand.keys):
            return NO_ROOM, 0, 0
        start = block * BLOCK
        if block >= _AHEAD:
            _fetch(stand, start - _AHEAD * BLOCK)
        dying, breeding, doomed = _fates(stand, uses, now, start)
        capped += doomed
        while breeding:
            parent = start + int(trailing_zeros(breeding))
            breeding &= breeding - 1
            breed(stand, uses, count, parent, now.step, 0.0, 0)
            count += 1
        while dying:
            bit = BLOCK - 1 - int(leading_zeros(dying))
            dying ^= 1 << bit
            count -= 1
            deaths += 1
            bury(stand, uses, start + bit, now.step)
            move(stand, uses, count, start + bit)
    return count, deaths, capped


def settle_in_order(stand: Stand, uses: Uses, now: Moment) -> tuple[int, int, int]:
    """The same, but the plants stay in order of birth, which mates and ids depend on."""
    count, deaths, capped = now.adults, 0, 0
    for start in range(0, now.adults, BLOCK):
        if count + 2 * BLOCK > len(stand.keys):
            return NO_ROOM, 0, 0
        breeding = _fates(stand, uses, now, start)[1]
        while breeding:
            parent = start + int(trailing_zeros(breeding))
            breeding &= breeding - 1
            breed(stand, uses, count, parent, now.step, now.p.sexual_share, now.adults)
            count += 1
    # Only now may the dead go, since any of them could be a second parent.
    for start in range(0, count, BLOCK):
        dying, _, doomed = _fates(stand, uses, now, start) if start < now.adults else (0, 0, 0)
        capped += doomed
        for plant in range(start, min(start + BLOCK, count)):
            if dying >> (plant - start) & 1:
                bury(stand, uses, plant, now.step)
                deaths += 1
            else:
                move(stand, uses, plant, plant - deaths)
    return count - deaths, deaths, capped


def _fetch(stand: Stand, start: int) -> None:
    """A large lake does not fit the cache, and the processor does not foresee this order."""
    for plant in range(start, start + BLOCK, 8):
        prefetch(stand.keys, plant)
        for row in range(PLAIN_ROWS):
            prefetch(stand.table, row * stand.table.shape[1] + plant)


def _fates(stand: Stand, uses: Uses, now: Moment, start: int) -> tuple[int, int, int]:
    """A bit for each plant of a block that dies, the same for those that breed, and the number
    that were certain to die. The loop has no branch and a fixed length, so it is vectorised."""
    dying = acting = doomed = 0
    living = min(now.adults - start, BLOCK)
    for bit in range(BLOCK):
        plant = start + bit
        vigour = cell(stand, GROWTH, FACTOR, plant) if has(uses, GROWTH) else 1.0
        cost = stand.table[COST, unsigned(plant)] if uses.cost else 1.0
        stress = now.shading * cell(stand, SHADE, FACTOR, plant)
        growth = net_growth(now.p.growth_rate * vigour, now.density, cost, stress)
        dies, breeds = fate_chances(now.rule, growth, now.p.death_rate, now.adults, now.dt)
        draw = lot(stand.keys[unsigned(plant)], now.key)
        dying |= int(draw < dies) << bit
        acting |= int(draw < dies + breeds) << bit
        doomed += int((dies == 1.0) & (bit < living))
    present = -1 if living == BLOCK else (1 << living) - 1
    return dying & present, acting & ~dying & present, doomed
