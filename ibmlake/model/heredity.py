"""Where a plant's trait values come from.

`key` is always the key of the new plant, and `trait` the position of the trait in its model.
"""

from ibmlake.model import chance
from ibmlake.model.chance import derive, normal, of_trait, uniform
from ibmlake.model.vector import Heredity
from ibmlake.numerics.jit.machine import Row

BETA, NORMAL, MEASURED, ROWS = range(4)


def clip(h: Heredity, z: float) -> float:
    return min(max(z, h.low), h.high)


def founding(h: Heredity, trait: int, key: int, distribution: Row) -> float:
    """The inherited value of a founder or newcomer, from the `numbers` of its distribution."""
    kind, first, second = distribution[0], distribution[1], distribution[2]
    key = derive(key, chance.ROW) if kind == ROWS else of_trait(key, chance.FOUNDING, trait)
    if kind == BETA:
        z = first + (second - first) * chance.beta(key, distribution[3], distribution[4])
    elif kind == NORMAL:
        z = first + second * normal(key)
    else:
        z = distribution[2 + int(uniform(key) * first)]
    return clip(h, float(z))


def second_parent(key: int, sexual_share: float, candidates: int) -> int:
    """The second parent's position among its species, oldest first, or -1 if there is none."""
    if sexual_share > 0.0 and uniform(derive(key, chance.SEX)) < sexual_share:
        return int(uniform(derive(key, chance.MATE)) * candidates)
    return -1


def crossing(h: Heredity, trait: int, key: int, first: float, second: float) -> float:
    """The mean of two parents' inherited values, plus segregation."""
    deviation = h.segregation_sd * normal(of_trait(key, chance.SEGREGATION, trait))
    return (first + second) / 2 + deviation


def mutation(h: Heredity, trait: int, key: int, inherited: float) -> float:
    """The offspring's inherited value."""
    return clip(h, inherited + h.mutation_sd * normal(of_trait(key, chance.MUTATION, trait)))


def expression(h: Heredity, trait: int, key: int, inherited: float) -> float:
    """The value z that the plant lives with. The environment's part is not passed on."""
    if h.environment_sd == 0.0:
        return inherited
    return clip(h, inherited + h.environment_sd * normal(of_trait(key, chance.ENVIRONMENT, trait)))
