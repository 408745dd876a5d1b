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
# fmt: on
