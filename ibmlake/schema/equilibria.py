"""The tables of the ODE's equilibria and cycles, and of the points at which they change."""

from ibmlake.schema.table import EACH_VARIABLE, OF_KEY, OF_VARIABLE, VARIABLE, Column, Table

# fmt: off
_BRANCH = Column("branch", "", "The number of the branch. Its rows are in order along it.")
_VALUE = Column("value", OF_KEY, "The value of `bifurcation.parameter`.")
_STABLE = Column("stable", "", "Whether the equilibrium is stable.")
_ATTRACTING = Column("attracting", "", "Whether a stable state begins or ends here.")
_FINISHED = Column("finished", "", "False if the line could not be followed to its end.")

SWEPT_BRANCHES = Table(
    "branches", kinds=["ensemble"],
    about="Each row is an equilibrium of `fixed`, along the swept number that has the most values. "
    "The branches are listed under the treatment that has this key's first value. The table needs "
    "a steady lake, and at most 12 combinations of the other swept keys.",
    columns=[
        _BRANCH,
        Column("value", OF_KEY, "The value of the swept key at this equilibrium."),
        Column("STATES", OF_VARIABLE, "One column for each of the populations, the turbidity and "
               "each state of the plankton."),
        _STABLE,
    ],
)

BRANCHES = Table(
    "branches", kinds=["bifurcation"],
    about="Each row is an equilibrium.",
    columns=[
        _BRANCH, _VALUE, EACH_VARIABLE, _STABLE,
        Column("leading_real", "1/d", "The real part of the leading eigenvalue."),
        Column("leading_imaginary", "1/d", "The size of its imaginary part."),
        Column("invadable", "", "Whether a population that is absent could invade."),
        _FINISHED,
    ],
)

POINTS = Table(
    "points", kinds=["bifurcation"],
    about="Each row is a bifurcation point. At a point of a cycle the variables are the cycle's "
    "means, and at a homoclinic point they are those of the saddle.",
    columns=[
        Column("type", "", "`fold`, `transcritical`, `pitchfork`, `hopf`, `kink`, `cycle-fold`, "
               "`homoclinic`, `period-doubling`, `torus` or `cycle-transcritical`."),
        _VALUE, EACH_VARIABLE,
        Column("period", "d", "The period of the oscillation there, if it has one."),
        _ATTRACTING,
    ],
)

LIMIT_CYCLES = Table(
    "limit_cycles", kinds=["bifurcation"],
    about="Each row describes one variable on a stable cycle.",
    columns=[
        _BRANCH, _VALUE, Column("period", "d", "The period of the cycle."), VARIABLE,
        Column("mean", OF_VARIABLE, "The mean over one period."),
        Column("min", OF_VARIABLE, "The lowest value on the cycle."),
        Column("max", OF_VARIABLE, "The highest value on the cycle."),
    ],
)

ONSET = Table(
    "onset", kinds=["bifurcation"],
    about="Each row is a value at which a lasting oscillation becomes possible or impossible.",
    columns=[
        Column("oscillation", "", "Whether it `begins` or `ends` as the parameter rises."),
        _VALUE,
        Column("type", "", "The type of the point there, or `unclassified`."),
        Column("hopf", OF_KEY, "The nearest Hopf point at which a stable state begins or ends."),
    ],
)

REGIMES = Table(
    "regimes", kinds=["bifurcation"],
    about="Each row is a span of the parameter with the same numbers of stable states. A span has "
    "alternative states if `equilibria` and `cycles` add up to 2 or more.",
    columns=[
        Column("second", OF_KEY, "The value of `bifurcation.second` in a slice of a plane. "
               "Otherwise it is empty."),
        Column("from", OF_KEY, "The value of `bifurcation.parameter` at which the span begins."),
        Column("to", OF_KEY, "The value at which it ends."),
        Column("equilibria", "", "The number of stable equilibria that were found."),
        Column("cycles", "", "The number of stable cycles that were found."),
    ],
)

CURVES = Table(
    "curves", kinds=["bifurcation"],
    about="Each row is a point on a curve of bifurcations in the plane of two keys. The table "
    "needs `bifurcation.second`.",
    columns=[
        Column("curve", "", "The number of the curve. Its rows are in order along it."),
        Column("type", "", "The type of its points, as in `points`."),
        _VALUE, Column("second", OF_KEY, "The value of `bifurcation.second`."),
        _ATTRACTING, _FINISHED,
    ],
)

PHASE_PLANE = Table(
    "phase_plane", kinds=["bifurcation"],
    about="Each row is a point of a line in the phase plane. The table needs a lake in which just "
    "two states change, and whose own setting of the parameter lies within the range.",
    columns=[
        _VALUE,
        Column("line", "", "The number of the line. Its rows are in order along it."),
        Column("type", "", "An isocline, such as `turbidity isocline`; `trajectory`; "
               "`stable cycle`; `stable equilibrium`; `unstable equilibrium`; or `saddle`."),
        Column("STATES", OF_VARIABLE, "One column for each of the two states."),
    ],
)

QUANTITIES = {
    ("ode", "bifurcation", "invasion"): {
        "cases": "The number of cases. A case is a treatment. In an ODE experiment it is the set "
        "of treatments that differ only in their start and in the key of a diagram's axis.",
        "cases_with": "The number of cases that have the feature in `of`. A variable's name means "
        "that it persists, and a type of strategy that evolution leads to one.",
        "share": "The share of the cases with a feature, among those that have this treatment's "
        "value of one key. `of` names the feature and the key.",
    },
    ("ode", "bifurcation"): {
        "range": "The range of the key along which a case was followed, from `low` to `high`.",
        "span": "A span of that key in which a case has a feature, from `low` to `high`. The value "
        "is its width. In a plane it is the furthest reach in any slice.",
        "earliest": "The lowest value of that key at which any case has the feature.",
        "latest": "The value at which the feature begins in the case in which it begins last.",
        "begins": "Among the cases of a `share`, the median value at which the feature begins, "
        "with the lowest and the highest.",
    },
    ("bifurcation",): {
        "second_range": "As `range`, for the second key of a plane.",
        "second_span": "As `span`, for the second key of a plane.",
    },
    ("ode",): {
        "unsettled_runs": "The number of runs that end unsettled.",
        "outcome": "A run ends in the way that `of` names. Single runs are listed if there are "
        "few. Unless they lie along a key, those with the most plants or algae come first.",
        "final_value": "A variable on a run's last day, or its mean if the run ends in a cycle.",
        "lowest": "The lowest such value of all runs.",
        "highest": "The highest such value of all runs.",
        "final_median": "The median of such values among pooled scenarios, with the ends of their "
        "`middle_share`.",
        "middle_share": "The share of the scenarios that lie between those ends.",
        "ends_collapsed": "Whether a run ends collapsed.",
        "collapse_time": "The time of its first collapse.",
        "recovery_time": "The time of its first recovery.",
        "forcing_at_collapse_time": "The value of a forced key at that collapse.",
        "forcing_at_recovery_time": "The value of a forced key at that recovery.",
    },
    ("invasion",): {
        "end": "A value of the trait to which selection leads. `of` is its type.",
        "plants": "The number of plants at that value.",
        "ends": "The span of the ends of one type in all treatments, from `low` to `high`.",
    },
}
# fmt: on
