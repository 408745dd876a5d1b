"""Every parameter of the plants, the water and their coupling to the plankton."""

from ibmlake.model.parameter import FLAG, INTERVAL, ONE_OR_TWO, WHOLE, Parameter

FOWLER_MORROW = "Fowler-Morrow (2022)"
DAKOS = "Dakos et al. (2019)"
CHAPARRO_PEDRAZA = "Chaparro-Pedraza et al. (2021)"

REFERENCES = {
    DAKOS: "Dakos et al. (2019), Nature Ecology & Evolution 3:355: the vegetation-turbidity ODE "
    "of Scheffer (1998) in trait form, as reported by Fowler-Morrow.",
    FOWLER_MORROW: "Fowler-Morrow (2022), Population dynamics of Macrophytes in a Shallow Water "
    "Lake: the individual-based version.",
    CHAPARRO_PEDRAZA: "Chaparro-Pedraza et al. (2021), American Naturalist 198:E185: the cost of "
    "tolerance.",
}

RULES = ("balanced", "printed", "script")
BALANCED, PRINTED, SCRIPT = range(3)

TRAITS = ("shade", "growth", "clearing", "neutral")
SHADE, GROWTH, CLEARING, NEUTRAL = range(4)

# fmt: off
MACROPHYTES = (
    Parameter("capacity", 50.0, unit="plants", source=FOWLER_MORROW, above=0, span=(10, 500),
              meaning="K, the number of plants that clear water can hold"),
    Parameter("initial_count", 10, unit="plants", source=FOWLER_MORROW, form=WHOLE, constant=True,
              span=(0, 100), meaning="founders; 0 is a lake without plants"),
    Parameter("initial_density", None, constant=True,
              meaning="founders as a share of K, instead of their count"),
    Parameter("growth_rate", 0.1, unit="1/d", source=DAKOS, span=(0, 0.5),
              meaning="r, the net growth of a lone plant"),
    Parameter("death_rate", 0.05, unit="1/d", source=FOWLER_MORROW, span=(0, 0.2),
              meaning="mu, the death rate without stress"),
    Parameter("tolerance", 1.0, source=DAKOS, above=0,
              meaning="h0, the turbidity that halves the capacity at z = 0"),
    Parameter("rule", "balanced", choices=RULES, constant=True,
              meaning="how rates become births and deaths"),
    Parameter("shared_founders", False, form=FLAG, constant=True,
              meaning="one draw of founders serves all replicates"),
    Parameter("sexual_share", 0.0, at_most=1,
              meaning="share of offspring that have a second parent"),
    Parameter("immigration", 0.0, unit="K/d", span=(0, 0.005),
              meaning="newcomers per day as a share of K, drawn like founders"),
)

TRAIT = (
    Parameter("effect", 0.5, source=FOWLER_MORROW, at_least=None,
              meaning="c: the trait acts as exp(c z)"),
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
    Parameter("cost", 0.0, source=CHAPARRO_PEDRAZA, span=(0, 1),
              meaning="k: crowding is multiplied by exp(k (z - z0)^2)"),
    Parameter("optimum", 0.0, source=CHAPARRO_PEDRAZA, at_least=None,
              meaning="z0, the value that costs nothing"),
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
# fmt: on

LAKE_PARAMETERS = {
    f"{table}.{parameter.name}": parameter
    for table, parameters in [
        ("macrophytes", MACROPHYTES),
        *((f"traits.{name}", TRAIT) for name in TRAITS),
        ("turbidity", TURBIDITY),
        ("coupling", COUPLING),
    ]
    for parameter in parameters
}
"""The declarations by dotted key."""
