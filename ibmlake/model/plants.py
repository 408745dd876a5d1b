"""Growth, birth and death of one plant. Rates are per day, and chances per step."""

import math

from ibmlake.model.declarations import BALANCED, SCRIPT, SHADE
from ibmlake.model.vector import Conditions, Trait

# Beyond these a plant is certain to die, and a product of such factors would overflow.
_LARGEST_EXPONENT, _DARKEST = 200.0, 1e20


def slope(role: int, trait: Trait) -> float:
    """A trait acts through the factor exp(slope * z).

    For `growth` that multiplies r, and for `clearing` it is the number of plants that this one
    counts as. For `shade` it is the plant's sensitivity (h0/h)^4, where h = h0 exp(c z).
    """
    return -4.0 * trait.effect if role == SHADE else trait.effect


def penalty(trait: Trait, z: float) -> float:
    """k (z - z0)^2. The cost of a plant's traits is the `factor` of the sum of these."""
    return trait.cost * (z - trait.optimum) ** 2


def factor(exponent: float) -> float:
    """exp, held finite."""
    return math.exp(exponent if exponent < _LARGEST_EXPONENT else _LARGEST_EXPONENT)


def shading(rule: int, p: Conditions, turbidity: float) -> float:
    """(T/h0)^4: times a plant's sensitivity, this is its stress (T/h)^4.

    Fowler-Morrow's script has T where her text has T^4.
    """
    if rule == SCRIPT:
        return turbidity / p.tolerance**4
    return min(turbidity / p.tolerance, _DARKEST) ** 4


def net_growth(growth_rate: float, density: float, cost: float, stress: float) -> float:
    """g = r (1 - m cost (1 + (T/h)^4)): births minus deaths, per plant."""
    return growth_rate * (1.0 - density * cost * (1.0 + stress))


def birth_and_death(growth: float, death_rate: float) -> tuple[float, float]:
    """Two rates that differ by g. Stress takes births first, and only then adds deaths."""
    birth = death_rate + growth
    birth = birth if birth > 0.0 else 0.0
    return birth, birth - growth


def fate_chances(
    rule: int, growth: float, death_rate: float, population: float, dt: float
) -> tuple[float, float]:
    """The chances that a plant dies, and that it lives and leaves one offspring."""
    if rule == BALANCED:
        birth, death = birth_and_death(growth, death_rate)
        dies = death * dt
        return dies if dies < 1.0 else 1.0, birth * dt
    return death_rate, (1.0 - death_rate) * min(max(population * growth, 0.0), 1.0)


def largest_step(growth_rate: float, death_rate: float) -> float:
    """The largest dt at which the two chances of the balanced rule cannot add up to over 1."""
    total = sum(birth_and_death(growth_rate, death_rate))
    return 1.0 / total if total > 0 else math.inf
