"""The tables of a calibration."""

from ibmlake.schema import ensemble
from ibmlake.schema.table import (
    OF_KEY,
    OF_VARIABLE,
    TIME,
    VARIABLE,
    Column,
    Table,
    interval,
    quantiles,
)

_KINDS = ["calibration"]
_SCALE = f"{OF_VARIABLE}, or that of its logarithm"

# fmt: off
_PERIOD = Column("period", "", "`fitted`, or `held back` if it lies after `calibration.until`.")
_DEPTH = Column("depth", "m", "The depth. It is empty for a variable of the whole lake.")
_EXPECTED = (
    Column("mean", OF_VARIABLE, "The mean over the lakes of the posterior. For individuals, these "
           "have been filtered by the fitted observations before this time."),
    *quantiles(OF_VARIABLE, "of what would be observed in them, with its error", 2.5, 97.5),
)

POSTERIOR = Table(
    "posterior", kinds=_KINDS,
    about="Each row is one draw from the posterior. The draws weigh equally and stand in random "
    "order. The file serves as `scenarios` as it is.",
    columns=[Column("FITTED", OF_KEY, "One column for each fitted key, and one such as "
                    "`observations.turbidity.sd` for each error whose sd was estimated.")],
)

ESTIMATES = Table(
    "estimates", kinds=_KINDS,
    about="Each row sums up the posterior of one key, or of the sd of one error.",
    columns=[
        Column("key", "", "The key."),
        *quantiles(OF_KEY, "of its draws", 2.5, 50, 97.5),
        Column("determined", "", "Whether the data determine it, rather than its range."),
        Column("reason", "", "Why they do not, or `none`. The posterior `fills` most of the prior, "
               "leans on its `low end` or `high end`, is `split` into separate groups, or is "
               "`tied` to keys that are not determined."),
        Column("prior_share", "", "The share of the prior that lies between `q025` and `q975`."),
    ],
)

TRADEOFFS = Table(
    "tradeoffs", kinds=_KINDS,
    about="Each row is one pair of fitted keys.",
    columns=[
        Column("first", "", "One key."),
        Column("second", "", "The other."),
        Column("correlation", "", "Their rank correlation in the posterior. Near 1 or -1, a "
               "change in one can be made up for by the other."),
    ],
)

OBSERVATIONS = Table(
    "observations", kinds=_KINDS,
    about="Each row sets one of your observations beside the fitted lake.",
    columns=[
        *ensemble.OBSERVATIONS.columns[:5], *_EXPECTED, *ensemble.OBSERVATIONS.columns[-2:],
        _PERIOD, _DEPTH,
        Column("residual", "", "How far the observation lies above what is expected, as a normal "
               "score. About 95 % of them lie between -2 and 2 if the model is right."),
    ],
)

FIT = Table(
    "fit", kinds=_KINDS,
    about="Each row sums up how well the fitted lake follows one series in one period.",
    columns=[
        *ensemble.FIT.columns, _PERIOD,
        Column("score", _SCALE, "The root mean square error, which for a lognormal error is that "
               "of the logarithms. Smaller is better."),
        Column("plain_score", _SCALE, "The same for the plain mean of the fitted observations, "
               "which by depth is taken for each zone."),
        Column("autocorrelation", "", "The correlation of the residuals of each time with those of "
               "the time before, in the same zone. It is taken about 0, so a lasting bias counts "
               "too."),
        Column("correlated", "", "Whether that is larger than chance would make it. For the ODE it "
               "is also true if the residuals of one time and zone are too much alike."),
        Column("too_far", "", "Whether the residuals are larger than chance would make them."),
    ],
)

FITTED = Table(
    "fitted", kinds=_KINDS,
    about="Each row is the fitted lake at one of up to 300 recorded times, for one observed "
    "variable and one zone.",
    columns=[
        VARIABLE, _DEPTH, *TIME, *_EXPECTED,
        Column("low", OF_VARIABLE, "The 2.5 % quantile of the lakes themselves, without error."),
        Column("high", OF_VARIABLE, "Their 97.5 % quantile."),
    ],
)

SAMPLING = Table(
    "sampling", kinds=_KINDS,
    about="Each row says how the sampling of one treatment went.",
    columns=[
        Column("runs", "", "The number of times that the ODE was solved, or the filter was run."),
        Column("failed", "", "The runs that failed. Their values count as impossible."),
        Column("stages", "", "The steps from the prior to the posterior."),
        Column("memory", "", "How much the draws still resemble those from which the last stage "
               "began. It is 0 for not at all, and 1 if none has moved."),
        Column("disagreement", "", "The widest gap between the distribution functions of the two "
               "halves of the draws, over all keys."),
        Column("converged", "", "Whether both are small enough."),
        Column("filter_sd", "", "For individuals, the sd of the filter's estimate of the log "
               "likelihood. It should be below 1.7."),
    ],
)

TIPPING = Table(
    "tipping", kinds=_KINDS,
    about="The two rows say how many draws of the prior and of the posterior give a lake with "
    "alternative states. The table needs `calibration.tipping`.",
    columns=[
        Column("source", "", "`prior` or `posterior`."),
        Column("draws", "", "The number of draws that were judged, which is at most 100."),
        Column("share", "", "The share of them whose ODE has two stable equilibria anywhere "
               "between the lowest and the highest value that the key takes during the run."),
        *interval("share", "", "Wilson"),
        Column("undecided", "", "Further draws, for which the search left a doubt."),
    ],
)

QUANTITIES = {
    ("calibration",): {
        "determined": "The median of a key that the data determine, with 95 % of its draws.",
        "undetermined": "The same for a key that they do not determine.",
        "fitted_keys": "The number of fitted keys.",
        "determined_keys": "The number of them that the data determine.",
        "doubt": "A reason to distrust the fit: a `noisy filter`, a sampling that has `not "
        "converged`, fitted residuals that are `too far` or `correlated`, or `held back` ones "
        "that are too far. The tables `sampling` and `fit` have the details.",
        "doubted_treatments": "The number of treatments with that doubt.",
        "lakes_needed": "About the `calibration.lakes` that a noisy filter needs at least.",
        "fitted_miss": "The `score` of a variable's fitted observations.",
        "fitted_plain_miss": "Their `plain_score`.",
        "held_back_miss": "The `score` of a variable's held-back observations.",
        "held_back_plain_miss": "Their `plain_score`.",
        "searched_from": "The lowest value of the key `calibration.tipping` in a run, as the "
        "median of the draws that were searched for alternative states.",
        "searched_to": "Its highest value. Nothing is known of values outside this span.",
        "prior_with_alternatives": "The share of the prior's draws with alternative states.",
        "posterior_with_alternatives": "The share of the posterior's draws with them.",
        "has_alternatives": "Whether the fitted lake has alternative states. The row is there only "
        "if over 90 % of the posterior agree, at the lower end of that share's interval.",
        "foregone": "Whether over 90 % of the prior's draws give the same answer.",
    },
}
# fmt: on
