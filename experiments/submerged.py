"""Submerged plants. They take their nutrients from the sediment, and floating plants shade them.

This goes with floating.py, whose sum `lake.floating` it reads.
"""

from ibmlake import Parameter, PlantModel

SCHEFFER = "Scheffer et al. (2003), PNAS 100:4040, with the values of the R package primer"


def biomass(z, p):
    """Its sum over the plants, divided by the capacity, is their biomass in g/m2."""
    return p.full_biomass


def rates(z, lake, p):
    shade = p.self_shading * lake.submerged + p.shading_by_floating * lake.floating
    return p.growth_rate / (1 + shade), p.death_rate


# fmt: off
MODEL = PlantModel(
    name="submerged",
    traits=["neutral"],  # Nothing reads it, so all plants of the species grow alike.
    rates=rates,
    sums={"submerged": biomass},
    parameters=[
        Parameter("growth_rate", 0.5, unit="1/d", source=SCHEFFER, meaning="highest birth rate"),
        Parameter("death_rate", 0.05, unit="1/d", source=SCHEFFER, meaning="death rate"),
        Parameter("self_shading", 0.01, unit="m2/g", source=SCHEFFER,
                  meaning="shading by its own kind"),
        Parameter("shading_by_floating", 0.02, unit="m2/g", source=SCHEFFER,
                  meaning="shading by floating plants"),
        Parameter("full_biomass", 1000.0, unit="g/m2", above=0, constant=True,
                  meaning="biomass at a density of 1"),
    ],
    source=SCHEFFER,
)
# fmt: on
