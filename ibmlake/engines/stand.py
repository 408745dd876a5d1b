"""The plants of the compiled engine: a column each in one table, with running sums of the traits.

Everything here is compiled into `kernel.run_lakes`. Indices are made `unsigned` because that
spares the check for negative ones, which would keep loops from being vectorised.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmlake.engines.interface import BORN, DIED, PARENT, SECOND_PARENT, VALUES
from ibmlake.model import chance, heredity, plants
from ibmlake.model.chance import derive, unsigned
from ibmlake.model.vector import ROLES, Floats, trait

# Rows of the table. Each role has three, so the plain model touches only the first two.
FACTOR, VALUE, INHERITED, PER_ROLE = range(4)
COST, ID, ROWS = range(ROLES * PER_ROLE, ROLES * PER_ROLE + 3)
PLAIN_ROWS = 2

# Sums of each trait about a centre. CHURN adds every square ever entered, and bounds round-off.
CENTRE, SUM, SQUARES, CHURN = range(4)


class Uses(NamedTuple):
    """Which options are on. For the plain model these are constants, and the rest compiles away."""

    roles: int  # one bit per trait
    reach: int  # one more than the highest role
    cost: bool
    environment: bool
    sex: bool
    log: bool


PLAIN_USES = Uses(roles=1, reach=1, cost=False, environment=False, sex=False, log=False)


class Stand(NamedTuple):
    keys: NDArray[np.uint64]
    table: Floats
    sums: Floats
    lives: Floats  # the life table, if one is kept
    made: NDArray[np.int64]  # one number: the plants made so far
    values: Floats  # the present parameters
    recipes: Floats  # the founders' distribution, one row per role


def has(uses: Uses, role: int) -> bool:
    return uses.roles >> role & 1 == 1


def cell(stand: Stand, role: int, row: int, plant: int) -> Any:
    return stand.table[role * PER_ROLE + row, unsigned(plant)]


def inherited(stand: Stand, uses: Uses, role: int, plant: int) -> Any:
    return cell(stand, role, INHERITED if uses.environment else VALUE, plant)


def found(stand: Stand, uses: Uses, plant: int, key: int, draw: int, step: int) -> None:
    """Put a founder in column `plant`. Its traits come from the key `draw`."""
    for role in range(uses.reach):
        if has(uses, role):
            z = heredity.founding(trait(stand.values, role), role, draw, stand.recipes[role])
            if plant == 0:
                restart_sums(stand, role, z)
            _endow(stand, uses, role, plant, draw, z)
    _enrol(stand, uses, plant, key, step, -1, -1)


def breed(
    stand: Stand, uses: Uses, plant: int, parent: int, step: int, sexual_share: float, adults: int
) -> None:
    """Put the offspring of `parent` in column `plant`."""
    key = derive(stand.keys[unsigned(parent)], chance.OFFSPRING + step)
    mate = heredity.second_parent(key, sexual_share, adults) if uses.sex else -1
    for role in range(uses.reach):
        if has(uses, role):
            own, z = trait(stand.values, role), inherited(stand, uses, role, parent)
            if mate >= 0:
                z = heredity.crossing(own, role, key, z, inherited(stand, uses, role, mate))
            _endow(stand, uses, role, plant, key, heredity.mutation(own, role, key, z))
    _enrol(stand, uses, plant, key, step, parent, mate)


def _endow(stand: Stand, uses: Uses, role: int, plant: int, key: int, z: float) -> None:
    if uses.environment:
        stand.table[role * PER_ROLE + INHERITED, unsigned(plant)] = z
        z = heredity.expression(trait(stand.values, role), role, key, z)
    stand.table[role * PER_ROLE + VALUE, unsigned(plant)] = z
    _add_to_sums(stand, role, z)


def _enrol(
    stand: Stand, uses: Uses, plant: int, key: int, step: int, first: int, second: int
) -> None:
    stand.keys[unsigned(plant)] = key
    express(stand, uses, plant)
    if uses.log:
        stand.table[ID, plant] = stand.made[0]
        life = stand.lives[stand.made[0]]
        stand.made[0] += 1
        life[PARENT] = stand.table[ID, first] if first >= 0 else np.nan
        life[SECOND_PARENT] = stand.table[ID, second] if second >= 0 else np.nan
        life[BORN], life[DIED] = step, np.nan
        for role in range(ROLES):
            life[VALUES + role] = cell(stand, role, VALUE, plant) if has(uses, role) else np.nan


def express(stand: Stand, uses: Uses, plant: int) -> None:
    """Store what a plant's traits do, so that no step has to take an exponential."""
    penalty = 0.0
    for role in range(uses.reach):
        if has(uses, role):
            own, z = trait(stand.values, role), cell(stand, role, VALUE, plant)
            factor = plants.factor(plants.slope(role, own) * z)
            stand.table[role * PER_ROLE + FACTOR, unsigned(plant)] = factor
            penalty += plants.penalty(own, z)
    if uses.cost:
        stand.table[COST, unsigned(plant)] = plants.factor(penalty)


def bury(stand: Stand, uses: Uses, plant: int, step: int) -> None:
    """Take a plant out of the sums. Its column is still to be filled by another."""
    for role in range(uses.reach):
        if has(uses, role):
            offset = cell(stand, role, VALUE, plant) - stand.sums[role, CENTRE]
            stand.sums[role, SUM] -= offset
            stand.sums[role, SQUARES] -= offset * offset
    if uses.log:
        stand.lives[int(stand.table[ID, plant]), DIED] = step


def move(stand: Stand, uses: Uses, source: int, target: int) -> None:
    old, new, table = unsigned(source), unsigned(target), stand.table
    stand.keys[new] = stand.keys[old]
    for role in range(uses.reach):
        if has(uses, role):
            first = role * PER_ROLE
            table[first + FACTOR, new] = table[first + FACTOR, old]
            table[first + VALUE, new] = table[first + VALUE, old]
            if uses.environment:
                table[first + INHERITED, new] = table[first + INHERITED, old]
    if uses.cost:
        table[COST, new] = table[COST, old]
    if uses.log:
        table[ID, new] = table[ID, old]


def restart_sums(stand: Stand, role: int, centre: float) -> None:
    sums = stand.sums
    sums[role, CENTRE] = centre
    sums[role, SUM] = sums[role, SQUARES] = sums[role, CHURN] = 0.0


def _add_to_sums(stand: Stand, role: int, z: float) -> None:
    offset = z - stand.sums[role, CENTRE]
    stand.sums[role, SUM] += offset
    stand.sums[role, SQUARES] += offset * offset
    stand.sums[role, CHURN] += offset * offset


def mean_and_sd(stand: Stand, role: int, count: int) -> tuple[float, float]:
    if count == 0:
        return math.nan, math.nan
    sums, share = stand.sums, 1.0 / count
    if sums[role, SQUARES] - sums[role, SUM] ** 2 * share < 1e-5 * sums[role, CHURN]:
        # So little spread is left that round-off could show: sum anew, about a living plant.
        restart_sums(stand, role, cell(stand, role, VALUE, 0))
        for plant in range(count):
            _add_to_sums(stand, role, cell(stand, role, VALUE, plant))
    offset = sums[role, SUM] * share
    variance = max(sums[role, SQUARES] * share - offset * offset, 0.0)
    return sums[role, CENTRE] + offset, math.sqrt(variance)
