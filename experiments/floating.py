"""Floating plants, such as duckweed. They get the light first, and need nitrogen from the water.

This goes with submerged.py, whose sum `lake.submerged` it reads.
"""

from ibmlake import Parameter, PlantModel

SCHEFFER = "Scheffer et al. (2003), PNAS 100:4040, with the values of the R package primer"


def biomass(z, p):
    """Its sum over the plants, divided by the capacity, is their biomass in g/m2."""
    return p.full_biomass


def rates(z, lake, p):
    taken_up = p.uptake_by_submerged * lake.submerged + p.uptake_by_floating * lake.floating
    in_water = p.nitrogen / (1 + taken_up)
    fed = in_water / (in_water + p.half_saturation)
    return p.growth_rate * fed / (1 + p.self_shading * lake.floating), p.death_rate


# fmt: off
MODEL = PlantModel(
    name="floating",
    traits=["neutral"],  # Nothing reads it, so all plants of the species grow alike.
    rates=rates,
    sums={"floating": biomass},
    parameters=[
        Parameter("nitrogen", 1.0, unit="mg/L", span=(0, 5),
                  meaning="nitrogen, as it would be without plants"),
        Parameter("growth_rate", 0.5, unit="1/d", source=SCHEFFER, meaning="highest birth rate"),
        Parameter("death_rate", 0.05, unit="1/d", source=SCHEFFER, meaning="death rate"),
        Parameter("half_saturation", 0.2, unit="mg/L", source=SCHEFFER, above=0,
                  meaning="nitrogen that halves the births"),
        Parameter("self_shading", 0.01, unit="m2/g", source=SCHEFFER,
                  meaning="shading by its own kind"),
        Parameter("uptake_by_floating", 0.005, unit="m2/g", source=SCHEFFER,
                  meaning="how much floating plants lower the nitrogen"),
        Parameter("uptake_by_submerged", 0.075, unit="m2/g", source=SCHEFFER,
                  meaning="how much submerged plants lower the nitrogen"),
        Parameter("full_biomass", 1000.0, unit="g/m2", above=0, constant=True,
                  meaning="biomass at a density of 1"),
    ],
    source=SCHEFFER,
    assumptions=["Floating and submerged plants do not feel the turbidity."],
)
# fmt: on
