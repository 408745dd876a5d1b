"""The tables of an ensemble: its lakes, and how they compare with theory and with data."""

from ibmlake.schema.table import (
    COUNTERPART,
    DATE,
    EACH_VARIABLE,
    OF_KEY,
    OF_VARIABLE,
    REPLICATE,
    TIME,
    VARIABLE,
    Column,
    Table,
    interval,
    quantiles,
)

# fmt: off
SUMMARY = Table(
    "summary", kinds=["ensemble"],
    about="Each row sums up one variable over the replicates, at one recorded time.",
    columns=[
        *TIME, VARIABLE,
        Column("n", "lakes", "The replicates that have a value. An empty lake has no mean trait."),
        Column("mean", OF_VARIABLE, "The mean of those replicates."),
        Column("sd", OF_VARIABLE, "The standard deviation among them."),
        Column("se", OF_VARIABLE, "The standard error of the mean."),
        *quantiles(OF_VARIABLE, "of the first `keep_series` replicates", 2.5, 50, 97.5),
    ],
)

FINAL = Table(
    "final", kinds=["ensemble", "sensitivity"],
    about="Each row is one lake at the end of the run. Every replicate has a row.",
    columns=[
        REPLICATE, EACH_VARIABLE,
        Column("extinction_time", "d", "The time since which the lake has had no plant. It is "
               "empty if the lake ends with plants."),
    ],
)

SERIES = Table(
    "series", kinds=["ensemble"], format="parquet",
    about="Each row is one lake at one recorded time, for the first `keep_series` replicates.",
    columns=[REPLICATE, *TIME, EACH_VARIABLE],
)

OUTCOMES = Table(
    "outcomes", kinds=["ensemble"],
    about="Each row says how the lakes of one treatment end, if the treatment has plants.",
    columns=[
        Column("n", "lakes", "The number of replicates."),
        Column("extinct_share", "", "The share of the lakes that end without a plant."),
        *interval("extinct_share", "", "Wilson", "extinct_"),
        Column("collapsed_share", "", "The share that are past the threshold of collapse when "
               "they are last looked at, which is at the end unless `[collapse]` has `months`."),
        *interval("collapsed_share", "", "Wilson", "collapsed_"),
        Column("two_groups", "", "Whether the final populations fall into two separate groups."),
        Column("lower_share", "", "The share of the lakes in the lower group, if there are two."),
        Column("lower_mean", "plants", "The mean final population of the lower group."),
        Column("upper_mean", "plants", "The mean final population of the upper group."),
        Column("ever_collapsed_share", "", "The share of the lakes that were collapsed at any "
               "step, time 0 included."),
        *interval("ever_collapsed_share", "", "Wilson", "ever_collapsed_"),
    ],
)

DIFFERENCES = Table(
    "differences", kinds=["ensemble"],
    about="Each row sets the final value of a variable against that in a baseline treatment, "
    "replicate by replicate. The table needs a sweep or scenarios. Its intervals are not corrected "
    "for their number.",
    columns=[
        Column("key", "", "The one swept key, or `scenario`, in which the two treatments differ."),
        Column("baseline", "", "The number of the treatment that has the first value of that key."),
        Column("variable", "", "The name of the variable, or `extinct_share`."),
        Column("n", "pairs", "The replicates that have a value in both treatments."),
        Column("difference", OF_VARIABLE, "The mean of the treatment minus the baseline."),
        Column("se", OF_VARIABLE, "The standard error of that mean."),
        *interval("difference", OF_VARIABLE, "t"),
        Column("unpaired_se", OF_VARIABLE, "What the standard error would be without pairing."),
    ],
)

THEORY = Table(
    "theory", kinds=["ensemble", "ode"],
    about="Each row is what one counterpart predicts for a variable at one recorded time. An ODE "
    "experiment has `fixed` alone, for its first `keep_series` treatments.",
    columns=[
        COUNTERPART, *TIME, VARIABLE,
        Column("value", OF_VARIABLE, "The predicted value."),
        Column("sd", OF_VARIABLE, "The predicted standard deviation among lakes. Only `corrected` "
               "gives one, and `fixed` in an ensemble of identical plants."),
    ],
)

COMPARISON = Table(
    "comparison", kinds=["ensemble"],
    about="Each row sets the ensemble's mean of one variable against one counterpart. A trait is "
    "judged only at the times when at least half the lakes have plants.",
    columns=[
        VARIABLE, COUNTERPART,
        Column("mean", OF_VARIABLE, "The ensemble's mean at the last time."),
        Column("se", OF_VARIABLE, "The standard error of that mean. For `driven` under weather, it "
               "is that of the gap between each lake and its own solution."),
        Column("predicted", OF_VARIABLE, "The counterpart's value at the last time."),
        Column("gap", OF_VARIABLE, "`mean` minus `predicted`."),
        Column("rmse", OF_VARIABLE, "The root mean square of the gap over the recorded times."),
        Column("verdict", "", "`agrees`, `differs` or `undecided`, judged over the whole run."),
        Column("replicates_needed", "lakes", "For an undecided verdict, the size of a new run that "
               "has an estimated 80 % chance to decide it."),
        Column("worst_gap", OF_VARIABLE, "The widest gap of the run, with its sign."),
        Column("worst_time", "d", "The time of that gap."),
    ],
)

GAP = Table(
    "gap", kinds=["ensemble"],
    about="Each row splits the ensemble's mean minus `fixed`, at the last time, into four parts "
    "that add up. A part is empty if a counterpart that it needs was not run.",
    columns=[
        VARIABLE,
        Column("evolution", OF_VARIABLE, "The part due to variation in traits and to evolution: "
               "`distribution` minus `fixed`."),
        Column("step", OF_VARIABLE, "The part due to the time step and the rule: `stepped` minus "
               "`distribution`."),
        Column("finite_population", OF_VARIABLE, "The part due to chance among a finite number of "
               "plants: the mean minus `driven`, which equals `stepped` without weather."),
        Column("environment", OF_VARIABLE, "The part due to noise and random events: `driven` "
               "minus `stepped`."),
    ],
)

CONVERGENCE = Table(
    "convergence", kinds=["ensemble"],
    about="Each row is one point of a power law that is fitted to the gap in the population. The "
    "table needs a sweep of the capacity or of `dt` over three values or more.",
    columns=[
        Column("key", "", "`macrophytes.capacity` or `dt`."),
        Column("cause", "", "The part of the gap that is fitted: `finite_population` along the "
               "capacity, and `step` along `dt`."),
        Column("value", OF_KEY, "The value of the key."),
        Column("gap", "K", "That part of the gap, as a share of the capacity."),
        Column("se", "K", "Its standard error, which is 0 for `step`."),
        Column("fitted", "K", "The value of the power law."),
        Column("slope", "", "The exponent of the power law."),
        Column("slope_se", "", "The standard error of the exponent."),
        Column("predicted", "K", "The gap that `corrected` predicts, if that counterpart was run."),
    ],
)

CYCLES = Table(
    "cycles", kinds=["ensemble"],
    about="Each row compares the cycles of single lakes with those of a counterpart, within the "
    "`window`. Both are taken at the recorded times. The table has the variables that cycle in a "
    "counterpart once forcing has ended.",
    columns=[
        VARIABLE, COUNTERPART,
        Column("statistic", "", "`mean`, or `amplitude`, which is the maximum minus the minimum."),
        Column("n", "lakes", "The replicates that are used: the first `keep_series`."),
        Column("mean", OF_VARIABLE, "The statistic of each lake, averaged over the lakes."),
        Column("se", OF_VARIABLE, "The standard error of that average."),
        Column("predicted", OF_VARIABLE, "The same statistic of the counterpart."),
        Column("gap", OF_VARIABLE, "`mean` minus `predicted`."),
        Column("of_ensemble_mean", OF_VARIABLE, "The same statistic of the ensemble's mean, which "
               "flattens as the lakes drift out of phase."),
    ],
)

_SOURCE = Column("source", "", "`individuals`, or the name of a counterpart.")
_OVER_LAKES = "It is empty for a counterpart."

DEPTH_LIMIT = Table(
    "depth_limit", kinds=["ensemble", "ode"],
    about="Each row says how deep the plants grow at one time, in a lake with a bed. A lake's "
    "limit is the depth of its deepest zone whose density reaches the first of the `thresholds`, "
    "or 0 if none does.",
    columns=[
        _SOURCE, *TIME,
        Column("n", "lakes", "The replicates that are used: all at the last time, and the first "
               f"`keep_series` before that. {_OVER_LAKES}"),
        Column("mean", "m", "The mean limit of those lakes, or the counterpart's limit."),
        Column("se", "m", f"The standard error of the mean. {_OVER_LAKES}"),
        *quantiles("m", "of the lakes' limits", 2.5, 50, 97.5),
    ],
)

DEPTH_PROFILE = Table(
    "depth_profile", kinds=["ensemble", "ode"],
    about="Each row describes one zone at the last time, in a lake with a bed.",
    columns=[
        _SOURCE,
        Column("variable", "", "`density`, the zone's plants as a share of its capacity; a trait's "
               "mean or sd; or `density_NAME` for one species, in the lakes of "
               "`keep_individuals`."),
        Column("zone", "", "The number of the zone, from 0 for the shallowest."),
        Column("depth", "m", "The depth of the zone."),
        Column("share", "", "The zone's share of the area."),
        Column("n", "lakes", f"The replicates that have a value. {_OVER_LAKES}"),
        Column("mean", OF_VARIABLE, "The mean of those lakes, or the counterpart's value."),
        Column("se", OF_VARIABLE, f"The standard error of the mean. {_OVER_LAKES}"),
    ],
)

_ALONG = Column("along", "", "`time`, or the swept key along which the variable was observed.")

OBSERVATIONS = Table(
    "observations", kinds=["ensemble", "ode"],
    about="Each row sets one of your observations beside the model at that very time, whatever "
    "`record_every` is. Along a swept key the model is interpolated linearly, and the series is "
    "listed under the treatment with the key's first value. A single solution of the ODE has no "
    "band, so its quantiles are empty.",
    columns=[
        VARIABLE, _ALONG,
        Column("at", f"d, or {OF_KEY}", "The time of the observation, or its value of the key."),
        DATE,
        Column("observed", OF_VARIABLE, "The observed value, after any `transform`."),
        Column("mean", OF_VARIABLE, "The ensemble's mean there, or the value of the ODE."),
        *quantiles(OF_VARIABLE, "of the lakes there", 2.5, 97.5),
        Column("error", OF_VARIABLE, "`mean` minus `observed`."),
        Column("inside", "", "Whether the observation lies between the two quantiles."),
    ],
)

FIT = Table(
    "fit", kinds=["ensemble", "ode"],
    about="Each row sums up how well the model follows one series of observations.",
    columns=[
        VARIABLE, _ALONG,
        Column("n", "", "The number of observations that were compared."),
        Column("bias", OF_VARIABLE, "The mean of the model minus the observation."),
        Column("rmse", OF_VARIABLE, "The root mean square of that error."),
        Column("inside_share", "", "The share of the observations inside the lakes' 95 % band."),
    ],
)

CLAIMS = Table(
    "claims", kinds=["ensemble", "ode", "bifurcation"], by_treatment=False,
    about="Each row tests one case of a published claim. The table needs the key `claims`.",
    columns=[
        Column("claim", "", "What the paper says."),
        Column("case", "", "The settings for which it is tested."),
        Column("computed", "", "What this run gives, or why the claim was not tested."),
        Column("holds", "", "`yes`, `no`, `undecided` or `not tested`."),
    ],
)
# fmt: on
