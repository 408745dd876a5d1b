"""The parameters that every lake has, whatever its plant model and its plankton."""

from ibmlake.model.parameter import FLAG, INTERVAL, NUMBERS, ONE_OR_TWO, WHOLE, Parameter
from ibmlake.model.sources import DAKOS, FOWLER_MORROW

RULES = ("balanced", "printed", "script")
BALANCED, PRINTED, SCRIPT = range(3)

# fmt: off
MACROPHYTES = (
    Parameter("capacity", 50.0, unit="plants", source=FOWLER_MORROW, above=0, span=(10, 500),
              meaning="K, the number of plants that clear water can hold"),
    Parameter("initial_count", 10, unit="plants", source=FOWLER_MORROW, form=WHOLE, constant=True,
              span=(0, 100), meaning="founders; 0 is a lake without plants"),
    Parameter("initial_density", None, constant=True,
              meaning="founders as a share of K, instead of their count"),
    Parameter("rule", "balanced", choices=RULES, constant=True,
              meaning="how rates become births and deaths; 'balanced' is the rule that approaches "
              "the ODE in a large lake, 'printed' that of Fowler-Morrow's text, and 'script' that "
              "of her code"),
    Parameter("shared_founders", False, form=FLAG, constant=True,
              meaning="one draw of founders serves all replicates"),
    Parameter("sexual_share", 0.0, at_most=1,
              meaning="share of offspring that have a second parent"),
    Parameter("immigration", 0.0, unit="K/d", span=(0, 0.005),
              meaning="newcomers per day as a share of K, drawn like founders"),
)

TRAIT = (
    Parameter("initial_range", (-1.0, 1.0), source=FOWLER_MORROW, form=INTERVAL, at_least=None,
              constant=True, meaning="range of the founders' beta distribution"),
    Parameter("initial_shape", 2.0, source=FOWLER_MORROW, form=ONE_OR_TWO, above=0, constant=True,
              meaning="its shape, a or [a, b]; larger means less variation"),
    Parameter("initial_mean", None, at_least=None, constant=True,
              meaning="mean of normal founders, instead of beta; 0 if only the sd is given"),
    Parameter("initial_sd", None, constant=True, meaning="sd of normal founders"),
    Parameter("mutation_sd", 0.01, source=FOWLER_MORROW, span=(0, 0.2),
              meaning="sigma, the sd of an offspring about its parent"),
    Parameter("bounds", (-2.0, 2.0), source=DAKOS, form=INTERVAL, at_least=None, constant=True,
              meaning="trait values are clipped to these"),
    Parameter("environment_sd", 0.0, constant=True,
              meaning="sd of the part of z that is drawn at birth and not passed on"),
    Parameter("segregation_sd", None, constant=True,
              meaning="sd about two parents' mean; the founders' sd / sqrt(2) if not set"),
)

TURBIDITY = (
    Parameter("background", 3.0, source=DAKOS, above=0, span=(0.5, 8),
              meaning="T0, the turbidity of the lake without plants"),
    Parameter("initial", 0.5, source=FOWLER_MORROW, above=0, constant=True,
              meaning="turbidity at time 0"),
    Parameter("rate", 0.1, unit="1/d", source=DAKOS,
              meaning="r_T, how fast turbidity responds; 0 holds it constant"),
    Parameter("half_saturation", 0.2, source=DAKOS, above=0,
              meaning="h_M, the plant density N/K that halves turbidity"),
)

COUPLING = (
    Parameter("half_saturation", 0.2, above=0, meaning="the plant density N/K of half cover"),
    Parameter("algal_shading", 0.1, meaning="turbidity added per unit of algae"),
    Parameter("nutrient_uptake", 0.5, at_most=1,
              meaning="share of the nutrients that full cover takes"),
    Parameter("refuge", 0.8, at_most=1, meaning="share of predation that full cover prevents"),
)

BED = (
    Parameter("depths", None, unit="m", form=NUMBERS, above=0, constant=True,
              meaning="the depth of each zone of the bed; one flat floor at 1 m if not set"),
    Parameter("shares", None, form=NUMBERS, above=0, constant=True,
              meaning="each zone's share of the area, scaled to add up to 1; equal if not set"),
    Parameter("dispersal", 0.1, at_most=1, span=(0, 1),
              meaning="chance that an offspring lands anywhere, and not in its parent's zone; "
              "1 is when all offspring land anywhere on the bed"),
    Parameter("exponent", 1.0, span=(0, 3),
              meaning="a plant feels turbidity times its depth to this power; 1 is Beer's law"),
)
# fmt: on
