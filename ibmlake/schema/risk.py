"""The tables of the risk of collapse."""

from ibmlake.schema.table import OF_KEY, OF_VARIABLE, VARIABLE, Column, Table, interval, quantiles

# fmt: off
RISK = Table(
    "risk", kinds=["risk"],
    about="Each row is one estimate of the chance that a lake collapses within the run. A search "
    "for the safe limit has a row for each estimate that it made.",
    columns=[
        Column("chance", "", "The estimated chance. It is empty if there is only a bound."),
        Column("se", "", "Its standard error."),
        *interval("chance", "", "confidence"),
        Column("method", "", "`counting` or `splitting`. It is `bound` if the chance was too small "
               "or too erratic to estimate, and `high` is then an upper bound."),
        Column("lakes", "lakes", "What the estimate cost, in runs of one whole lake."),
        Column("value", OF_KEY, "In a search, the value of `risk.parameter` that was tried."),
    ],
)

CRITICAL = Table(
    "critical", kinds=["risk"],
    about="Each row is the safe limit of one treatment. The table needs `risk.parameter`.",
    columns=[
        Column("value", OF_KEY, "The value at which the chance equals `risk.accept`. If the "
               "chance jumps there, it is the last value that was shown to be safe. It is empty if "
               "the range was not shown to hold it."),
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
    about="Each row is a tipping point at which `fixed` collapses. The table "
    "needs a searched or swept key, and a lake without forcing, timed events or rules.",
    columns=[
        Column("key", "", "The searched or swept key."),
        Column("value", OF_KEY, "Its value at the tipping point."),
    ],
)

QUANTITIES = {
    ("risk",): {
        "threshold": "The value past which a lake counts as collapsed.",
        "duration": "The days within which it may collapse, if all treatments have the same.",
        "risk": "The chance of a collapse, from the lowest to the highest. Without a value, `high` "
        "is an upper bound.",
        "accepted_risk": "`risk.accept`, if all treatments have the same.",
        "safe_below": "The limit of the key, below which the risk is lower than the accepted one.",
        "safe_above": "The same for a key that lowers the risk.",
        "safe_throughout": "The higher risk of the two ends of the range, if both are safe.",
        "unsafe_throughout": "The lower risk of the two ends, if both are unsafe.",
        "undecided": "That no limit was found, and the ends are not clearly on the same side.",
        "fold": "The value of the key at which `fixed` collapses: the lowest and the highest.",
        "limit_beyond_fold": "That a limit lies clearly on the risky side of its folds.",
        "scenarios": "The number of pooled scenarios. Each pool's rows name its first treatment.",
        "mean_risk": "The mean risk of a pool. It has only an interval if a few scenarios carry "
        "most of it.",
        "median_risk": "The risk of the median scenario.",
        "highest_risk": "The risk of the worst scenario.",
        "most_scenarios": "The share of the scenarios that counts as most of them.",
        "half_safe_below": "The value of the key below which half of the scenarios are safe. It is "
        "empty if it lies outside the range.",
        "half_safe_above": "The same for a key that lowers the risk.",
        "most_safe_below": "The value below which most of the scenarios are safe.",
        "most_safe_above": "The same for a key that lowers the risk.",
        "scenarios_safe_throughout": "The number of scenarios that are safe in the whole range.",
        "scenarios_never_safe": "The number in which no value was shown to be safe.",
    },
}
# fmt: on
