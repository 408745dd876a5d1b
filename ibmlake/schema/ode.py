"""The tables of an ODE experiment. With noise or random events it has an ensemble's instead."""

from ibmlake.schema.table import EACH_VARIABLE, OF_KEY, OF_VARIABLE, VARIABLE, Column, Table

# fmt: off
FINAL = Table(
    "final", kinds=["ode"],
    about="Each row is the state of one treatment at the end of the run.",
    columns=[
        Column("replicate", "", "Always 0, because the ODE has one solution."),
        EACH_VARIABLE,
        Column("extinction_time", "d", "0 if the lake never has plants, or the time of the event "
               "that removed them all. Otherwise it is empty."),
        Column("outcome", "", "`equilibrium`, `cycle` or `unsettled`. A lake that repeats itself "
               "with its seasons counts as a cycle."),
    ],
)

WINDOW = Table(
    "window", kinds=["ode"],
    about="Each row sums up one variable over the `window`. The statistics come from the solver's "
    "own steps, so they do not depend on `record_every`. Traits have no rows.",
    columns=[
        VARIABLE,
        Column("mean", OF_VARIABLE, "The mean over time."),
        Column("min", OF_VARIABLE, "The lowest value."),
        Column("max", OF_VARIABLE, "The highest value."),
        Column("cv", "", "The standard deviation over time, divided by the mean. It is empty if "
               "the mean is 0."),
        Column("extinct", "", "Whether the population has died out by the end."),
    ],
)

ALTERNATIVES = Table(
    "alternatives", kinds=["ode"],
    about="Each row says where one treatment ends, among those that differ only in their start. "
    "The table needs a sweep of starts.",
    columns=[
        Column("end_state", "", "The number of the state that it reaches, counted from 0 within "
               "its set of starts. It is empty if that cannot be told."),
        Column("verdict", "", "For the whole set of starts: `alternative`, `single` or "
               "`undecided`."),
    ],
)

ONSET = Table(
    "onset", kinds=["ode"],
    about="Each row is the last treatment at rest before cycles begin. The table needs a sweep "
    "along one driver.",
    columns=[
        Column("parameter", "", "The swept key."),
        Column("b_h", OF_KEY, "Muniz Junior's measure of the onset: the last value at which no "
               "state's range in the window exceeds 0.01. It is not the Hopf point."),
    ],
)
# fmt: on
