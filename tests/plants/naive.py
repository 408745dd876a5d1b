"""The standard plant, as someone would write it from the paper."""

import math

from ibmlake import Parameter, PlantModel


def rates(z, lake, p):
    tolerance = p.tolerance * math.exp(p.effect * z.shade)
    crowding = lake.density * math.exp(p.cost * z.shade**2)
    g = p.growth_rate * (1 - crowding * (1 + (lake.turbidity * lake.light_depth / tolerance) ** 4))
    birth = max(0, p.death_rate + g)
    return birth, birth - g


DEFAULTS = {"growth_rate": 0.1, "death_rate": 0.05, "tolerance": 1.0, "effect": 0.5, "cost": 0.0}
MODEL = PlantModel(
    name="naive",
    traits=["shade"],
    parameters=[Parameter(name, value, meaning=name) for name, value in DEFAULTS.items()],
    rates=rates,
)
