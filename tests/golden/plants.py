"""The users' plants of the golden lakes. A change to one of them would change its lakes."""

import math

from ibmlake import Parameter, PlantModel


def grazed_rates(z, lake, p):
    stress = (lake.turbidity / math.exp(0.5 * z.shade)) ** 4
    death = 0.08 * lake.density * (1 + stress) + p.grazing * math.exp(-z.defence)
    return 0.2 * math.exp(-0.2 * z.defence), death


GRAZED = PlantModel(
    name="grazed",
    traits=["shade", "defence"],
    parameters=[Parameter("grazing", 0.04, meaning="deaths by waterfowl")],
    rates=grazed_rates,
)


def feeding(z, p):
    return math.exp(-((z.root - p.contrast) ** 2) / 2)


def express(z, p):
    return feeding(z, p), 0.03 + 0.02 * z.root**2


def rooted_rates(plant, lake, p):
    fed, upkeep = plant
    return 0.06 * fed / (0.2 + lake.use), upkeep + 0.01 * lake.turbidity * lake.light_depth


def clearing(z, p):
    return 1 + 0.4 * z.root


ROOTED = PlantModel(
    name="rooted",
    traits=["root"],
    parameters=[Parameter("contrast", 1.0, meaning="the rooting depth that feeds best")],
    sums={"use": feeding},
    express=express,
    clearing=clearing,
    rates=rooted_rates,
)


def nine_rates(z, lake, p):
    return 0.15 * math.exp(0.1 * z.a + 0.2 * z.i), 0.05 + 0.1 * lake.density


NINE_TRAITS = PlantModel(name="nine traits", traits=list("abcdefghi"), rates=nine_rates)
