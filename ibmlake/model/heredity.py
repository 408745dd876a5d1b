"""Where a plant's trait values come from. `key` is always the key of the new plant."""

from collections.abc import Sequence

from ibmlake.model import chance
from ibmlake.model.chance import derive, normal, uniform
from ibmlake.model.vector import Trait

BETA, NORMAL, MEASURED = range(3)


def clip(trait: Trait, z: float) -> float:
    return min(max(z, trait.low), trait.high)


def founding(trait: Trait, role: int, key: int, recipe: Sequence[float]) -> float:
    """The inherited value of a founder or newcomer, from the `recipe` of its distribution."""
    key = derive(key, chance.FOUNDING + role)
    if recipe[0] == BETA:
        low, high, a, b = recipe[1], recipe[2], recipe[3], recipe[4]
        z = low + (high - low) * chance.beta(key, a, b)
    elif recipe[0] == NORMAL:
        z = recipe[1] + recipe[2] * normal(key)
    else:
        z = recipe[2 + int(uniform(key) * recipe[1])]
    return clip(trait, float(z))


def second_parent(key: int, sexual_share: float, candidates: int) -> int:
    """The second parent's position among the plants, oldest first, or -1 if there is none."""
    if sexual_share > 0.0 and uniform(derive(key, chance.SEX)) < sexual_share:
        return int(uniform(derive(key, chance.MATE)) * candidates)
    return -1


def crossing(trait: Trait, role: int, key: int, first: float, second: float) -> float:
    """The mean of two parents' inherited values, plus segregation."""
    deviation = trait.segregation_sd * normal(derive(key, chance.SEGREGATION + role))
    return (first + second) / 2 + deviation


def mutation(trait: Trait, role: int, key: int, inherited: float) -> float:
    """The offspring's inherited value."""
    return clip(trait, inherited + trait.mutation_sd * normal(derive(key, chance.MUTATION + role)))


def expression(trait: Trait, role: int, key: int, inherited: float) -> float:
    """The value z that the plant lives with. The environment's part is not passed on."""
    if trait.environment_sd == 0.0:
        return inherited
    deviation = trait.environment_sd * normal(derive(key, chance.ENVIRONMENT + role))
    return clip(trait, inherited + deviation)
