"""The tables of evolution: the records of individuals, and the invasion analysis."""

from ibmlake.schema.table import OF_TRAIT, REPLICATE, TIME, Column, Table

# fmt: off
_TRAIT = Column("trait", "", "The name of the trait.")

INDIVIDUALS = Table(
    "individuals", kinds=["ensemble"], format="parquet",
    about="Each row is one plant that lived in one of the first `keep_individuals` lakes. This "
    "table and the next three need `keep_individuals`.",
    columns=[
        REPLICATE,
        Column("id", "", "The number of the plant within its lake, counted from 0."),
        Column("parent", "", "The id of its parent. Founders and newcomers have none."),
        Column("second_parent", "", "The id of its second parent, if it was produced sexually."),
        Column("born", "d", "The time of its birth or arrival."),
        Column("died", "d", "The first time at which it no longer lives. It is empty for a plant "
               "that is alive at the end."),
        Column("TRAITS", OF_TRAIT, "One column for each trait, with the plant's value."),
        Column("species", "", "The name of its species.", only="with species"),
        Column("zone", "", "Its zone, from 0 for the shallowest.", only="with a bed"),
    ],
)

TRAITS = Table(
    "traits", kinds=["ensemble"],
    about="Each row is one of the 60 bins of a histogram of a trait that varies, at one of up to "
    "101 recorded times.",
    columns=[
        Column("source", "", "`individuals`, which are pooled over the recorded lakes, or the "
               "counterpart `distribution`."),
        _TRAIT, *TIME,
        Column("value", OF_TRAIT, "The middle of the bin."),
        Column("share", "", "The share of the plants that lie in the bin."),
    ],
)

LINEAGES = Table(
    "lineages", kinds=["ensemble"],
    about="Each row counts the descendants of one founder or newcomer, through first parents, at "
    "one of up to 101 recorded times.",
    columns=[
        REPLICATE, *TIME,
        Column("founder", "", "The founder's id. The 20 largest lineages are listed, and the rest "
               "together as -1."),
        Column("TRAITS", OF_TRAIT, "One column for each trait, with the founder's value."),
        Column("plants", "plants", "The living plants of the lineage."),
        Column("species", "", "The name of the founder's species.", only="with species"),
    ],
)

PRICE = Table(
    "price", kinds=["ensemble"],
    about="Each row splits the change in one lake's mean trait since the record before into the "
    "terms of the Price equation. The terms are what happened, so they hold drift as well as "
    "selection.",
    columns=[
        REPLICATE, _TRAIT, *TIME,
        Column("survival", OF_TRAIT, "The change due to which plants died or were removed."),
        Column("fecundity", OF_TRAIT, "The change due to which plants became parents."),
        Column("transmission", OF_TRAIT, "The change due to offspring differing from their "
               "parents, by mutation, segregation and the environment."),
        Column("arrivals", OF_TRAIT, "The change due to immigrants and planted founders."),
        Column("change", OF_TRAIT, "The sum of the four terms."),
        Column("recolonisation", OF_TRAIT, "The jump from the mean of an emptied lake's last "
               "plants to that of its new ones. It is no part of `change`."),
    ],
)

_BRANCH = Column("branch", "", "The number of the stretch of stable equilibria on which the "
                 "residents sit. Residents with alternative states lie on two.")
_STRATEGY = [
    Column("value", OF_TRAIT, "The value of the trait."),
    Column("population", "plants", "The equilibrium population of plants that all have it."),
    Column("turbidity", "", "The turbidity at that equilibrium."),
    Column("attracting", "", "Whether selection leads towards the value."),
    Column("invadable", "", "Whether mutants with nearby values gain there."),
    Column("type", "", "`stable`, `branching`, `repeller` or `garden of Eden` where selection "
           "vanishes. Where it runs up against an end, `collapse`, `recovery`, `bound`, "
           "`end of range`, `cycles` or `change of state`. Where it fades out, `neutral`."),
]

DESTINATION = Table(
    "strategies", kinds=["ensemble"],
    about="Each row is the strategy for which the median lake is heading at the end. The table "
    "needs `keep_individuals`, the counterpart `distribution`, one trait under selection, at most "
    "6 treatments, and a lake that an invasion analysis would take.",
    columns=[*_STRATEGY, _TRAIT],
)

STRATEGIES = Table(
    "strategies", kinds=["invasion"],
    about="Each row is a value of the trait at which selection vanishes, or up to which it leads.",
    columns=[*_STRATEGY, _BRANCH, _TRAIT],
)

INVASION = Table(
    "invasion", kinds=["invasion"],
    about="Each row is one point of the pairwise invasibility plot.",
    columns=[
        _BRANCH,
        Column("resident", OF_TRAIT, "The value of the trait that all the plants have."),
        Column("mutant", OF_TRAIT, "The value of a rare mutant."),
        Column("fitness", "1/d", "The mutant's rate of growth among the residents."),
    ],
)
# fmt: on
