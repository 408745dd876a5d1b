"""Two producers that compete for two nutrients, each with a specialist consumer."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import PlanktonModel, State


def consumption(P: float, C: float, p: Any) -> float:
    """What consumer C gains from its producer P, in biomass per day."""
    gain: float = p.x_c * p.y * C * P / (p.K_c + P)
    return gain


def rates(state: Any, p: Any) -> tuple[float, ...]:
    """The rates of change per day. The scarcer nutrient limits each producer (Liebig's law)."""
    N1, N2, P1, P2, C1, C2 = state

    mu_1 = p.r * min(N1 / (p.K11 + N1), N2 / (p.K12 + N2))
    mu_2 = p.r * min(N1 / (p.K21 + N1), N2 / (p.K22 + N2))
    G_1 = consumption(P1, C1, p)
    G_2 = consumption(P2, C2, p)
    return (
        p.D * (p.S1 - N1) - p.c11 * mu_1 * P1 - p.c21 * mu_2 * P2,
        p.D * (p.S2 - N2) - p.c12 * mu_1 * P1 - p.c22 * mu_2 * P2,
        (mu_1 - p.x_p) * P1 - G_1 / p.e,
        (mu_2 - p.x_p) * P2 - G_2 / p.e,
        G_1 - p.x_c * C1,
        G_2 - p.x_c * C2,
    )


def start_at_supply(values: Mapping[str, Any]) -> dict[str, float]:
    """Each nutrient begins at its supply concentration."""
    return {"initial.N1": values["S1"], "initial.N2": values["S2"]}


published = partial(Parameter, source="Zhao & Zhang")
supply = partial(published, unit="mmol/L", span=(0, 5))
half_saturation = partial(published, unit="mmol/L", above=0)
content = partial(published, unit="mmol/L per biomass")

MODEL = PlanktonModel(
    name="two-nutrients",
    source='Zhao & Zhang, "Effects of Nutrient Enrichment on Producers in A Simple Food Web"',
    states=(
        State("N1", 1.0, meaning="nutrient 1", unit="mmol/L", closed=False),
        State("N2", 1.0, meaning="nutrient 2", unit="mmol/L", closed=False),
        State("P1", 0.1, meaning="producer 1", unit="biomass"),
        State("P2", 0.1, meaning="producer 2", unit="biomass"),
        State("C1", 0.1, meaning="consumer of producer 1", unit="biomass"),
        State("C2", 0.1, meaning="consumer of producer 2", unit="biomass"),
    ),
    parameters=(
        supply("S1", 1.0, meaning="supply concentration of nutrient 1"),
        supply("S2", 1.0, meaning="supply concentration of nutrient 2"),
        published("D", 0.25, meaning="turnover rate", unit="1/d"),
        published("r", 1.0, meaning="maximum growth rate of the producers", unit="1/d"),
        half_saturation("K11", 0.15, meaning="half-saturation of producer 1 for nutrient 1"),
        half_saturation("K12", 0.1, meaning="half-saturation of producer 1 for nutrient 2"),
        half_saturation("K21", 0.1, meaning="half-saturation of producer 2 for nutrient 1"),
        half_saturation("K22", 0.2, meaning="half-saturation of producer 2 for nutrient 2"),
        content("c11", 1.0, meaning="nutrient 1 in a unit of producer 1"),
        content("c12", 1.0, meaning="nutrient 2 in a unit of producer 1"),
        content("c21", 0.5, meaning="nutrient 1 in a unit of producer 2"),
        content("c22", 0.5, meaning="nutrient 2 in a unit of producer 2"),
        published("y", 6.0, meaning="consumers' maximum intake over their metabolic rate"),
        published("e", 0.45, meaning="conversion efficiency", above=0, at_most=1),
        half_saturation("K_c", 0.5, meaning="half-saturation of the consumers", unit="biomass"),
        Parameter("x_p", 0.138, meaning="metabolic rate of the producers", unit="1/d"),
        Parameter("x_c", 0.1766, meaning="metabolic rate of the consumers", unit="1/d"),
    ),
    rates=rates,
    defaults=start_at_supply,
    algae=("P1", "P2"),
    nutrients=("S1", "S2"),
    assumptions=(
        "The paper gives no metabolic rates. They follow x = a * M^-0.25, with a = 0.138 for "
        "producers and 0.314 for invertebrates (the constants of BioEnergeticFoodWebs.jl), and "
        "body masses M of 1 and 10 (our choice).",
        "The nutrient contents c are taken as printed, which puts the switch of the limiting "
        "nutrient at S1 = S2.",
        "The paper gives no unit of biomass.",
    ),
)
