"""kind = "ensemble": replicated individuals beside their counterparts."""

from ibmlake.experiment import checks, limits
from ibmlake.experiment.checks import unused
from ibmlake.experiment.checks.remarks import on_collapse_without_plants
from ibmlake.experiment.kinds import Kind
from ibmlake.experiment.treatment import Treatment


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    checks.check_size(treatment, treatments)
    checks.check_steps(treatment)
    check_tables(treatment, treatments)


def check_tables(treatment: Treatment, treatments: int) -> None:
    records, width = checks.records(treatment), len(treatment.variables)
    rows = treatments * records * width * max(1, len(treatment["counterparts"]))
    limits.require(rows, limits.TABLE_ROWS, "recorded rows", "Raise record_every.")
    kept = min(treatment["replicates"], treatment["keep_series"]) * records
    remedy = "Raise record_every, or lower keep_series."
    limits.require(kept, limits.TABLE_ROWS // 2, "rows of series in one treatment", remedy)
    limits.require(kept * treatments, limits.SERIES_ROWS, "rows of series", remedy)
    limits.require(
        expected_individuals(treatment),
        limits.TABLE_ROWS // 2,
        "recorded plants in one treatment",
        "Lower keep_individuals, the capacity or the duration.",
    )
    events = min(treatment["replicates"], treatment["keep_series"]) * expected_events(treatment)
    limits.require(events, limits.EVENTS, "events in the kept lakes", "Lower keep_series.")


def expected_individuals(treatment: Treatment) -> float:
    """About the number of rows that `keep_individuals` gives in one treatment."""
    lives = treatment.lake.expected_peak * (1 + treatment["duration"] * treatment.lake.turnover)
    return float(with_individuals(treatment) * lives)


def with_individuals(treatment: Treatment) -> int:
    """The number of lakes whose every plant is recorded."""
    if not treatment.kind.has_individuals:
        return 0
    return int(min(treatment["replicates"], treatment["keep_individuals"]))


def expected_events(treatment: Treatment) -> float:
    """The expected number of timed and random events in one lake."""
    rate = sum(event.rate for event in treatment.random_events if not event.once)
    return float(len(treatment.events) + rate * treatment["duration"])


KIND: Kind = Kind(
    has_individuals=True,
    uses={
        *unused.INDIVIDUALS,
        *("replicates", "record_every", "keep_series", "keep_individuals", "observations"),
        *("counterparts", "tolerance", "window", "thresholds", "collapse", "early_warning"),
    },
    check_treatment=_check_treatment,
    remarks=on_collapse_without_plants,
)
