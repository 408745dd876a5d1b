"""A plant whose rooting depth suits one of two soils. It competes with those that root alike."""

import math

from ibmlake import Parameter, PlantModel


def first(z, p):
    """How well a plant feeds on the first soil."""
    return math.exp(-((z.root - p.contrast) ** 2) / 2)


def second(z, p):
    """How well it feeds on the second."""
    return math.exp(-((z.root + p.contrast) ** 2) / 2)


def express(z, p):
    """Worked out once, at birth. `rates` gets it in place of the traits."""
    return first(z, p), second(z, p)


def rates(feeding, lake, p):
    """Each soil's yield is shared among all who feed on it: lake.first and lake.second."""
    on_first, on_second = feeding
    food = on_first / (p.saturation + lake.first) + on_second / (p.saturation + lake.second)
    return p.fecundity * food, p.mortality


MODEL = PlantModel(
    name="two soils",
    traits=["root"],
    parameters=[
        Parameter("contrast", 1.5, meaning="contrast of the soils; they suit roots at +d and -d"),
        Parameter("fecundity", 0.03, unit="1/d", meaning="births per unit of food"),
        Parameter(
            "saturation", 0.2, above=0, meaning="the use of a soil that halves a share of it"
        ),
        Parameter("mortality", 0.05, unit="1/d", meaning="deaths"),
    ],
    sums={"first": first, "second": second},
    express=express,
    rates=rates,
)
