"""The tables of the risk of collapse."""

from ibmlake.schema.table import OF_KEY, OF_VARIABLE, VARIABLE, Column, Table, interval, quantiles

# fmt: off
RISK = Table(
    "risk", kinds=["risk"],
    about="Each row is one estimate of the chance that a lake collapses within the run. A search "
    "for the safe limit has a row for each estimate that it made.",
    columns=[
        Column("chance", "", "The estimated chance. It is empty if no lake collapsed."),
        Column("se", "", "Its standard error."),
        *interval("chance", "", "confidence"),
        Column("method", "", "`counting` or `splitting`. It is `bound` if no lake collapsed, and "
               "`high` is then an upper bound."),
        Column("lakes", "lakes", "What the estimate cost, in runs of one whole lake."),
        Column("value", OF_KEY, "In a search, the value of `risk.parameter` that was tried."),
    ],
)

CRITICAL = Table(
    "critical", kinds=["risk"],
    about="Each row is the safe limit of one treatment. The table needs `risk.parameter`.",
    columns=[
        Column("value", OF_KEY, "The value at which the chance equals `risk.accept`. It is empty "
               "if the range does not hold it."),
        *interval("value", OF_KEY, "confidence"),
    ],
)

APPROACH = Table(
    "approach", kinds=["risk"],
    about="Each row describes the lakes that collapse, some time before they do.",
    columns=[
        Column("before", "d", "The time that is left until their last record before the collapse."),
        VARIABLE, *quantiles(OF_VARIABLE, "of those lakes", 10, 50, 90),
    ],
)

FOLDS = Table(
    "folds", kinds=["risk"],
    about="Each row is a tipping point at which the vegetated state of `fixed` ends. The table "
    "needs a searched or swept key, and a lake without forcing, timed events or rules.",
    columns=[
        Column("key", "", "The searched or swept key."),
        Column("value", OF_KEY, "Its value at the tipping point."),
    ],
)
# fmt: on
