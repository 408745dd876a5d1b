"""Ten traits, a sum, clearing, and a parameter for each trait."""

import math

from ibmlake import Parameter, PlantModel


def rates(z, lake, p):
    birth = p.fecundity * math.exp(p.t0.weight * z.t0 - p.t9.weight * z.t9 + 0.05 * z.t8)
    death = (
        0.02 + 0.05 * lake.bulk * (1 + (lake.turbidity * lake.light_depth) ** 2) + 0.01 * z.t4**2
    )
    return birth, death


MODEL = PlantModel(
    name="many traits",
    traits=[f"t{number}" for number in range(10)],
    parameters=[
        Parameter("fecundity", 0.12, meaning="births"),
        Parameter("size", 1.0, meaning="size"),
    ],
    trait_parameters=[Parameter("weight", 0.1, meaning="its effect on births")],
    sums={"bulk": lambda z, p: p.size * math.exp(0.3 * z.t9)},
    clearing=lambda z, p: 1 + 0.2 * z.t7,
    rates=rates,
)
