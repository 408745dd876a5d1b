# grazing.py
from ibmlake import Parameter, PlanktonModel, State


def rates(state, p):
    A, Z = state
    grazing = p.g * Z * A / (p.h + A)
    return p.r * A * (1 - A / p.K) - grazing, p.e * grazing - p.m * Z


MODEL = PlanktonModel(
    name="grazing",
    source="Logistic algae and a saturating grazer",
    states=[
        State("A", 1.0, unit="mg/L", meaning="algae"),
        State("Z", 0.5, unit="mg/L", meaning="zooplankton"),
    ],
    parameters=[
        Parameter("K", 2.0, unit="mg/L", meaning="algal capacity", above=0, span=(0.5, 10)),
        Parameter("r", 0.5, unit="1/d", meaning="algal growth"),
        Parameter("g", 0.4, unit="1/d", meaning="fastest grazing"),
        Parameter("h", 0.6, unit="mg/L", meaning="its half-saturation", above=0),
        Parameter("e", 0.6, meaning="efficiency", at_most=1),
        Parameter("m", 0.15, unit="1/d", meaning="loss of zooplankton"),
    ],
    rates=rates,
    algae=["A"],  # shade the plants
    nutrients=["K"],  # lowered by the plants' uptake
    refuges=["m"],  # lowered by their shelter
)
