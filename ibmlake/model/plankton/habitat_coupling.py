"""Zooplankton that graze both phytoplankton and periphyton, in a shallow lake without fish."""

import math
from functools import partial
from typing import Any

from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import PlanktonModel, State


def saturation(food: float, h: float) -> float:
    """The share of the maximum grazing rate that this much food allows."""
    return food / (food + h)


def rates(state: Any, p: Any) -> tuple[float, ...]:
    """The rates of change, in mg/L per day."""
    PP, PB, Z = state

    pelagic_share = p.mxp - (2 * p.mxp - 1) * math.exp(-p.theta * p.K)
    weighted_food = p.pi * PP + (1 - p.pi) * PB
    d_PP = p.pi * PP / weighted_food if weighted_food > 0 else p.pi
    d_PB = 1 - d_PP
    resuspended = p.i * p.f * PB

    grazed_PP = d_PP * p.g * Z * saturation(PP, p.h)
    grazed_PB = d_PB * p.g * Z * saturation(PB, p.h)
    grazed_resuspended = d_PP * p.g * Z * saturation(resuspended, p.h)
    return (
        p.r * PP * (1 - PP / (p.K * pelagic_share)) - grazed_PP,
        p.r * PB * (1 - PB / (p.K * (1 - pelagic_share))) - grazed_PB - resuspended,
        p.e * (grazed_PP + grazed_PB + grazed_resuspended) - p.m * Z,
    )


published = partial(Parameter, source="Muniz Junior 2021")

MODEL = PlanktonModel(
    name="habitat-coupling",
    source="Muniz Junior 2021, MSc thesis, Federal University of Mato Grosso do Sul",
    states=(
        State("PP", 0.1, meaning="phytoplankton", unit="mg/L"),
        State("PB", 0.1, meaning="periphyton", unit="mg/L"),
        State("Z", 0.1, meaning="zooplankton", unit="mg/L"),
    ),
    parameters=(
        published("K", 3.0, meaning="total algal capacity", unit="mg/L", above=0, span=(0.1, 5)),
        published(
            "pi",
            0.9,
            meaning="preference for phytoplankton; 1 is no omnivory",
            at_most=1,
            span=(0.5, 1),
        ),
        published("i", 0.25, meaning="mixing rate", unit="1/d", span=(0.25, 1)),
        published(
            "mxp",
            0.6,
            meaning="top pelagic share of the capacity; higher is more competition for light",
            at_most=1,
            span=(0.6, 0.8),
        ),
        published("r", 0.5, meaning="growth rate of both algae", unit="1/d"),
        published("g", 0.8, meaning="maximum grazing rate", unit="1/d"),
        published("h", 0.6, meaning="half-saturation of grazing", unit="mg/L", above=0),
        published("f", 0.1, meaning="share of the periphyton that mixing can lift", at_most=1),
        published("e", 0.6, meaning="conversion efficiency", at_most=1),
        published("m", 0.175, meaning="zooplankton loss rate", unit="1/d"),
        published("theta", 2.0, meaning="how fast the pelagic share approaches mxp", unit="L/mg"),
    ),
    rates=rates,
    algae=("PP",),
    nutrients=("K",),
    assumptions=(
        "The thesis gives no start: all three begin at 0.1 mg/L.",
        "The thesis's Kt and K are read as one quantity.",
        "With no food to choose from, the diet's share of phytoplankton is pi.",
        "As printed, resuspended periphyton feeds zooplankton but never joins the phytoplankton, "
        "so mass is not conserved.",
    ),
)
