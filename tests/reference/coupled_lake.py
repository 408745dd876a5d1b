"""Identical plants and turbidity, coupled to a plankton model. The coupling is this project's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.reference import food_web, habitat_coupling, macrophytes, omnivorous_fish, two_nutrients

HALF_COVER = 0.2  # the density at which the plants have half of their effect on the plankton
ALGAL_SHADING = 0.1  # turbidity per unit of algae
NUTRIENT_UPTAKE = 0.5  # the share of the nutrients that full cover takes
REFUGE = 0.8  # the share of the predation on zooplankton that full cover prevents


class Plankton(NamedTuple):
    """A model, with the names of the variables that shade and the parameters that plants lower."""

    state: tuple
    start: tuple
    parameters: tuple
    rates: Callable
    algae: list
    nutrients: list
    refuges: list


def plankton_of(model, structure="X4", **given):
    """The model of this name, with the given parameters."""
    if model == "habitat-coupling":
        own, p = habitat_coupling, habitat_coupling.Parameters(**given)
        return Plankton(own.STATE, own.START, p, own.rates, ["PP"], ["K"], [])
    if model == "omnivorous-fish":
        own, p = omnivorous_fish, omnivorous_fish.Parameters(**given)
        return Plankton(own.STATE, own.START, p, own.rates, ["A"], ["K"], ["g_Z"])
    if model == "two-nutrients":
        own, p = two_nutrients, two_nutrients.Parameters(**given)
        return Plankton(own.STATE, own.start(p), p, own.rates, ["P1", "P2"], ["S1", "S2"], [])
    web, p = food_web.STRUCTURES[structure], food_web.Parameters(**given)

    def rates(y, p):
        return food_web.rates(y, p, web.staged)

    return Plankton(food_web.STATE, food_web.start(web), p, rates, ["A"], ["R_surf"], ["a_ZC"])


def under_cover(plankton, m):
    """The plankton's parameters among plants of this density."""
    p, cover = plankton.parameters, m / (HALF_COVER + m)
    shares = dict.fromkeys(plankton.nutrients, NUTRIENT_UPTAKE)
    shares |= dict.fromkeys(plankton.refuges, REFUGE)
    lowered = {name: getattr(p, name) * (1 - share * cover) for name, share in shares.items()}
    return p._replace(**lowered)


def fixed_trait(lake, plankton):
    """The final population, turbidity and plankton of the ODE, by name."""

    def rates(_, y):
        m, T, community = y[0], y[1], y[2:]
        algae = sum(community[plankton.state.index(name)] for name in plankton.algae)
        target = macrophytes.target_turbidity(lake, m) + ALGAL_SHADING * algae
        return [
            m * macrophytes.growth(lake, m, T, lake.middle_trait),
            macrophytes.turbidity_rate(lake, T, target),
            *plankton.rates(community, under_cover(plankton, m)),
        ]

    start = np.array([lake.founders / lake.K, lake.T_start, *plankton.start])
    m, T, *community = macrophytes.final_state(rates, start, lake.duration)
    plankton_by_name = dict(zip(plankton.state, community, strict=True))
    return {"population": m * lake.K, "turbidity": T} | plankton_by_name
