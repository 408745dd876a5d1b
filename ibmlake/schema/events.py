"""The tables of what happens to the lakes of an ensemble: collapses, events and warnings."""

from ibmlake.schema.table import COUNTERPART, REPLICATE, TIME, Column, Table, interval, quantiles

# fmt: off
_TURNS = (
    Column("collapse_time", "d", "The time of its first collapse, if it had one."),
    Column("recovery_time", "d", "The time of its first recovery, if it had one."),
    Column("collapses", "", "The number of its collapses. Starting collapsed is not one."),
)
_ENDS = (
    Column("starts_collapsed", "", "Whether it is collapsed at time 0."),
    Column("ends_collapsed", "", "Whether it was collapsed, and has not recovered by the end."),
)

TRANSITIONS = Table(
    "transitions", kinds=["ensemble"],
    about="Each row says when one lake collapsed and recovered, if its treatment has plants. "
    "`[collapse]` says what that means. Every step counts, whatever `record_every` is.",
    columns=[
        REPLICATE, *_TURNS,
        Column("turbid_share", "", "The share of the run that it spent collapsed."),
        *_ENDS,
        Column("mean_population", "plants", "Its number of plants, averaged over all steps."),
    ],
)

THEORY_TRANSITIONS = Table(
    "theory_transitions", kinds=["ensemble", "ode"],
    about="Each row says when one counterpart collapsed and recovered, if its treatment has "
    "plants. It is judged at every step as a lake is, or at 200,000 even times if there are more "
    "steps. `corrected` has no row, and neither has `driven` in random weather.",
    columns=[COUNTERPART, *_TURNS, *_ENDS],
)

_AWAITED = Column("event", "", "What the lakes wait for: `collapse`, `recovery` or `extinction`.")

SURVIVAL = Table(
    "survival", kinds=["ensemble"],
    about="Each row is one step of a Kaplan-Meier curve, in a treatment with plants. The wait for "
    "a collapse begins when the lake is first vegetated, that for a recovery when it has "
    "collapsed, and that for extinction at time 0.",
    columns=[
        _AWAITED,
        Column("time", "d", "The length of the wait."),
        Column("at_risk", "lakes", "The lakes that were still waiting just before."),
        Column("events", "lakes", "The lakes to which it happened after just this wait."),
        Column("survival", "", "The estimated share of lakes that wait longer."),
        *interval("survival", "", "log-log"),
    ],
)

WAITING = Table(
    "waiting", kinds=["ensemble"],
    about="Each row sums up one curve of `survival`.",
    columns=[
        _AWAITED,
        Column("n", "lakes", "The lakes that began to wait."),
        Column("events", "lakes", "Those to which it happened."),
        Column("censored", "lakes", "Those that were still waiting at the end of the run."),
        Column("median", "d", "The median wait. It is empty if the curve stays above one half, and "
               "so is an end of its interval."),
        *interval("median", "d", "confidence"),
    ],
)

EVENTS = Table(
    "events", kinds=["ensemble", "ode"], format="parquet",
    about="Each row is something that happened to one of the first `keep_series` lakes, in a "
    "treatment with forcing, noise or events. An ODE experiment has the table if it has rules.",
    columns=[
        REPLICATE, *TIME,
        Column("what", "", "`scheduled`, `random`, `rule`, `collapse` or `recovery`."),
        Column("event", "", "The number of the event, counted from 0 in the order of the file. It "
               "is empty for a collapse or a recovery."),
    ],
)

EVENT_COUNTS = Table(
    "event_counts", kinds=["ensemble"],
    about="Each row says how often one of the experiment's events happens, over all replicates.",
    columns=[
        Column("event", "", "The number of the event, counted from 0 in the order of the file."),
        Column("what", "", "`scheduled`, `random` or `rule`."),
        Column("mean", "", "The mean number of times that it happens to a lake."),
        Column("se", "", "The standard error of that mean."),
        Column("share", "", "The share of the lakes to which it happens at all."),
    ],
)

_RUN = Column("run", "", "`forced`, or `control` for the same replicate without the forcing.")
_INDICATOR = Column("indicator", "", "`variance`, or `autocorrelation` at a lag of one record.")
_HITS = Column("hit_rate", "", "The share of the forced lakes whose tau is above the threshold.")
_ALARMS = Column("false_alarm_rate", "", "The share of the controls whose tau is above it.")

WARNINGS = Table(
    "warnings", kinds=["ensemble"],
    about="Each row is the trend of one early-warning indicator in one lake, before its collapse. "
    "This table and the next three need `[early_warning]`.",
    columns=[
        REPLICATE, _RUN, _INDICATOR,
        Column("last_time", "d", "The time of the last record that was used."),
        Column("tau", "", "Kendall's rank correlation of the indicator with time."),
    ],
)

INDICATORS = Table(
    "indicators", kinds=["ensemble"],
    about="Each row gives the quartiles of an indicator at one point on the way to the collapse.",
    columns=[
        _RUN, _INDICATOR,
        Column("progress", "", "The place along each lake's record, from 0 to 1."),
        *quantiles("the indicator's", "over the lakes", 25, 50, 75),
    ],
)

ROC = Table(
    "roc", kinds=["ensemble"],
    about="Each row is one point of an indicator's receiver operating characteristic.",
    columns=[
        _INDICATOR, Column("threshold", "", "The tau above which a warning is given."),
        _HITS, _ALARMS,
    ],
)

SKILL = Table(
    "skill", kinds=["ensemble"],
    about="Each row says how well one indicator tells the forced lakes from their controls.",
    columns=[
        _INDICATOR,
        Column("n", "lakes", "The forced lakes that have a tau."),
        Column("threshold", "", "The lowest tau that gives at most 5 % false alarms."),
        _ALARMS, _HITS, *interval("hit_rate", "", "Wilson"),
        Column("auc", "", "The area under the curve in `roc`. Guessing gives 0.5."),
    ],
)
# fmt: on
