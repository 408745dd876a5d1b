"""Algae and zooplankton under a fixed stock of fish that eat both."""

from functools import partial
from typing import Any

from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import PlanktonModel, State


def rates(state: Any, p: Any) -> tuple[float, ...]:
    """The rates of change, in mg dry weight/L per day."""
    A, Z = state

    # No epsilon in the denominator: at p = 1 it would make fish eat algae once Z is gone.
    weighted_food = p.p * Z + (1 - p.p) * A
    theta_Z = p.p * Z / weighted_food if weighted_food > 0 else p.p
    theta_A = 1 - theta_Z

    grazing = p.g * Z * A / (p.h + A)
    fish_on_algae = theta_A * p.g_A * p.F * A / (p.h_A + A)
    fish_on_zooplankton = theta_Z * p.g_Z * p.F * Z / (p.h_Z + Z)
    return (
        p.r * A * (1 - A / p.K) - grazing - fish_on_algae + p.i * (p.K - A),
        p.e * grazing - p.m * Z - fish_on_zooplankton,
    )


published = partial(Parameter, source="Attayde et al. 2010")
half_saturation = partial(published, unit="mg/L", above=0)

MODEL = PlanktonModel(
    name="omnivorous-fish",
    source="Attayde, van Nes, Araujo, Corso & Scheffer 2010, Ecosystems",
    states=(
        State("A", 1.0, meaning="algae, dry weight", unit="mg/L", closed=False),
        State("Z", 1.0, meaning="zooplankton, dry weight", unit="mg/L"),
    ),
    parameters=(
        published("F", 0.0, meaning="fish biomass, dry weight", unit="mg/L", span=(0, 45)),
        published("p", 0.5, meaning="fish preference for zooplankton", at_most=1, span=(0.5, 1)),
        published("K", 15.0, meaning="algal capacity", unit="mg/L", above=0, span=(2, 20)),
        published("r", 0.5, meaning="algal growth rate", unit="1/d"),
        published("i", 0.02, meaning="exchange with ungrazed water", unit="1/d"),
        published("g", 0.4, meaning="maximum rate of zooplankton eating algae", unit="1/d"),
        half_saturation("h", 0.6, meaning="half-saturation of zooplankton eating algae"),
        published("g_A", 0.2, meaning="maximum rate of fish eating algae", unit="1/d"),
        half_saturation("h_A", 10.0, meaning="half-saturation of fish eating algae"),
        published("g_Z", 0.1, meaning="maximum rate of fish eating zooplankton", unit="1/d"),
        half_saturation("h_Z", 10.0, meaning="half-saturation of fish eating zooplankton"),
        published("e", 0.6, meaning="conversion efficiency", at_most=1),
        published("m", 0.15, meaning="zooplankton loss rate", unit="1/d"),
    ),
    rates=rates,
    algae=("A",),
    nutrients=("K",),
    refuges=("g_Z",),
    assumptions=(
        "The paper gives no start: algae and zooplankton begin at 1 mg/L.",
        "With no food to choose from, the diet's share of zooplankton is p.",
    ),
)
