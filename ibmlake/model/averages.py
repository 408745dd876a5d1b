"""The average plant of a population whose traits are normal, or all alike.

`means` holds the mean of each role. With `normal`, each trait has the constant variance of
quantitative genetics; without, every plant has the mean. The bounds play no part.
"""

import math

from ibmlake.model import plants
from ibmlake.model.declarations import CLEARING, GROWTH, SHADE
from ibmlake.model.vector import ROLES, Floats, Trait, conditions, trait


def variance(own: Trait) -> float:
    """Of the expressed values: the founders' inherited variance V, plus the environment's."""
    return own.initial_sd**2 + own.environment_sd**2


def _log_mean(own: Trait, slope: float, costly: bool, mean: float, normal: bool) -> float:
    """log E[exp(slope z + k (z - z0)^2)], the second term only if `costly`."""
    exponent = slope * mean + (plants.penalty(own, mean) if costly else 0.0)
    if not normal:
        return exponent
    k = own.cost if costly else 0.0
    gradient, narrowing = slope + 2 * k * (mean - own.optimum), 1 - 2 * k * variance(own)
    return exponent + gradient**2 * variance(own) / (2 * narrowing) - math.log(narrowing) / 2


def mean_growth(
    values: Floats, means: Floats, normal: bool, density: float, shading: float
) -> float:
    """E[g]. It is g itself, with each factor averaged over the weights of those before it."""
    vigour = with_cost = with_stress = 0.0
    for role in range(ROLES):
        own, mean = trait(values, role), means[role]
        slope = plants.slope(role, own) if role in (SHADE, GROWTH) else 0.0
        vigour += _log_mean(own, slope, False, mean, normal) if role == GROWTH else 0.0
        with_cost += _log_mean(own, slope if role == GROWTH else 0.0, True, mean, normal)
        with_stress += _log_mean(own, slope, True, mean, normal)
    return plants.net_growth(
        conditions(values).growth_rate * plants.factor(vigour),
        density,
        plants.factor(with_cost - vigour),
        shading * plants.factor(with_stress - with_cost),
    )


def mean_clearing(values: Floats, means: Floats, normal: bool) -> float:
    """The number of plants that the average one counts as in clearing the water."""
    own = trait(values, CLEARING)
    slope = plants.slope(CLEARING, own)
    return plants.factor(_log_mean(own, slope, False, means[CLEARING], normal))


def response(values: Floats, means: Floats, role: int, density: float, shading: float) -> float:
    """Lande's equation, V dE[g]/d mean, by a central difference."""
    sd, mean = trait(values, role).initial_sd, means[role]
    nudge = 1e-4 * sd
    means[role] = mean + nudge
    above = mean_growth(values, means, True, density, shading)
    means[role] = mean - nudge
    below = mean_growth(values, means, True, density, shading)
    means[role] = mean
    return sd**2 * (above - below) / (2 * nudge)
