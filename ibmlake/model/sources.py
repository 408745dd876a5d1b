"""The papers behind the plant lake."""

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
