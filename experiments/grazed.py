"""A plant whose defence lowers its deaths by waterfowl, and costs it births."""

import math

from ibmlake import Parameter, PlantModel


def rates(z, lake, p):
    """One plant's births and deaths per day."""
    stress = (lake.turbidity / math.exp(0.5 * z.shade)) ** 4
    birth = p.fecundity * math.exp(-p.price * z.defence)
    death = p.crowding * lake.density * (1 + stress) + p.grazing * math.exp(-z.defence)
    return birth, death


MODEL = PlantModel(
    name="grazed",
    traits=["shade", "defence"],
    parameters=[
        Parameter("fecundity", 0.15, unit="1/d", meaning="births without defence"),
        Parameter("price", 0.2, meaning="what defence costs in births"),
        Parameter("crowding", 0.08, unit="1/d", meaning="deaths at full density"),
        Parameter("grazing", 0.06, unit="1/d", meaning="deaths by waterfowl without defence"),
    ],
    rates=rates,
)
