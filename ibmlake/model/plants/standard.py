"""The standard plant: Scheffer's macrophyte, with the trait of Dakos et al. and a cost for it.

    g = r (1 - m exp(sum of k (z - z0)^2) (1 + (T/h)^4))        h = h0 exp(c z)

g is a plant's births minus its deaths per day, m the density N/K, and T the turbidity.
"""

import math
from typing import Any, NamedTuple

from ibmlake.model.parameter import Parameter
from ibmlake.model.plants.interface import PlantModel
from ibmlake.model.sources import CHAPARRO_PEDRAZA, DAKOS, FOWLER_MORROW

# Beyond these a plant is certain to die, and a product of such factors would overflow.
_LARGEST_EXPONENT, _DARKEST = 200.0, 1e20


class Phenotype(NamedTuple):
    sensitivity: float  # (h0/h)^4
    vigour: float  # multiplies r
    cost: float  # multiplies crowding


def express(z: Any, p: Any) -> Phenotype:
    """What a plant's traits do, and what they cost. The `neutral` trait does nothing else."""
    penalty = (
        _penalty(z.shade, p.shade)
        + _penalty(z.growth, p.growth)
        + _penalty(z.clearing, p.clearing)
        + _penalty(z.neutral, p.neutral)
    )
    return Phenotype(
        sensitivity=_exp(-4.0 * p.shade.effect * z.shade),
        vigour=_exp(p.growth.effect * z.growth),
        cost=_exp(penalty),
    )


def growth(plant: Any, lake: Any, p: Any) -> float:
    """g, per day. Deeper down the same turbidity takes more light, so h is the tolerance at 1 m."""
    darkness = lake.turbidity * lake.light_depth / p.tolerance
    stress = (_DARKEST if darkness > _DARKEST else darkness) ** 4 * plant.sensitivity
    crowding = lake.density * plant.cost * (1.0 + stress)
    return p.growth_rate * plant.vigour * (1.0 - crowding)  # type: ignore[no-any-return]


def birth_and_death(growth: float, death_rate: float) -> tuple[float, float]:
    """Two rates that differ by g. Stress takes births first, and only then adds deaths."""
    birth = death_rate + growth
    birth = birth if birth > 0.0 else 0.0
    return birth, birth - growth


def rates(plant: Any, lake: Any, p: Any) -> tuple[float, float]:
    return birth_and_death(growth(plant, lake, p), p.death_rate)


def clearing(z: Any, p: Any) -> float:
    """A benefit that all share, and that the plant pays for alone."""
    return _exp(p.clearing.effect * z.clearing)


def fastest_growth(growth_rate: float, exponent: float) -> float:
    """The largest g, that of a lone plant whose `growth` trait has c z = `exponent`."""
    return growth_rate * _exp(exponent)


def acts_through(trait: str) -> tuple[str, ...]:
    """The trait's parameters that must all be 0 for it to be idle."""
    return ("cost",) if trait == "neutral" else ("effect", "cost")


def _penalty(z: float, trait: Any) -> float:
    return trait.cost * (z - trait.optimum) ** 2  # type: ignore[no-any-return]


def _exp(exponent: float) -> float:
    """exp, held finite, and spared for the traits and costs that a lake does not use."""
    return 1.0 if exponent == 0.0 else math.exp(min(exponent, _LARGEST_EXPONENT))


# fmt: off
MODEL = PlantModel(
    name="standard",
    traits=["shade"],
    optional_traits=["growth", "clearing", "neutral"],
    parameters=[
        Parameter("growth_rate", 0.1, unit="1/d", source=DAKOS, span=(0, 0.5),
                  meaning="r, the net growth of a lone plant"),
        Parameter("death_rate", 0.05, unit="1/d", source=FOWLER_MORROW, span=(0, 0.2),
                  meaning="mu, the death rate without stress"),
        Parameter("tolerance", 1.0, source=DAKOS, above=0,
                  meaning="h0, the turbidity that halves the capacity at z = 0"),
    ],
    trait_parameters=[
        Parameter("effect", 0.5, source=FOWLER_MORROW, at_least=None,
                  meaning="c: the trait acts as exp(c z)"),
        Parameter("cost", 0.0, source=CHAPARRO_PEDRAZA, span=(0, 1),
                  meaning="k: crowding is multiplied by exp(k (z - z0)^2)"),
        Parameter("optimum", 0.0, source=CHAPARRO_PEDRAZA, at_least=None,
                  meaning="z0, the value that costs nothing"),
    ],
    rates=rates,
    express=express,
    clearing=clearing,
)
# fmt: on
