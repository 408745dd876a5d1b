"""The tables of a sensitivity analysis, beside its `final`."""

from ibmlake.schema.table import Column, Table, interval

# fmt: off
_OUTPUT = Column("output", "", "A final variable, or `extinct_share`.")
_OF_INDEX = "the output's, or none"

SENSITIVITY = Table(
    "sensitivity", kinds=["sensitivity"], by_treatment=False,
    about="Each row is one index of how much a key matters to the mean of an output. `mu` and "
    "`sigma` have no interval.",
    columns=[
        _OUTPUT,
        Column("key", "", "The sampled key."),
        Column("index", "", "Sobol's method gives `first_order` and `total`. Morris's method gives "
               "`mu_star`, `mu` and `sigma`."),
        Column("value", _OF_INDEX, "Sobol's indices are shares of the variance. Morris's are the "
               "mean size, the mean and the standard deviation of the effect of the whole range."),
        *interval("value", _OF_INDEX, "bootstrap"),
    ],
)

CHANCE = Table(
    "chance", kinds=["sensitivity"], by_treatment=False,
    about="Each row says how much of the variance of an output is chance. The shares need at "
    "least two replicates.",
    columns=[
        _OUTPUT,
        Column("of_single_lakes", "", "The share of the variance among all lakes that no key "
               "explains."),
        Column("of_means", "", "The share of the variance among the treatments' means that is "
               "still noise. Total indices are too high by up to this much."),
    ],
)
# fmt: on
