"""kind = "ode": the `fixed` ODE alone, for each treatment."""

from collections.abc import Iterator
from dataclasses import replace

from ibmlake.experiment import checks, limits
from ibmlake.experiment.checks import unused
from ibmlake.experiment.checks.remarks import on_collapse_without_plants
from ibmlake.experiment.keys import RUN_PARAMETERS
from ibmlake.experiment.kinds import Kind, ensemble
from ibmlake.experiment.treatment import Treatment


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    if treatment.rules:  # which are checked after each step of dt
        checks.check_grid(treatment)
    series = min(treatments, treatment["keep_series"]) * len(treatment.variables)
    rows, remedy = series * checks.records(treatment), "Raise record_every, or lower keep_series."
    limits.require(rows, limits.TABLE_ROWS, "rows of theory.csv", remedy)


def _on_settings(treatment: Treatment) -> Iterator[str]:
    yield from on_collapse_without_plants(treatment)
    has_own_step = treatment["dt"] != RUN_PARAMETERS["dt"].default
    if has_own_step and not (treatment.rules or treatment.lake.has_plants):
        yield "dt has no effect on the ODE of a lake without plants, rules or weather."


def _check_under_weather(treatment: Treatment, treatments: int) -> None:
    checks.check_grid(treatment)
    ensemble.check_tables(treatment, treatments)


# With noise or random events the ODE is an ensemble: one solution in each lake's weather.
_UNDER_WEATHER = replace(
    ensemble.KIND,
    has_individuals=False,
    uses={*ensemble.KIND.uses} - {"individuals", "variation", "keep_individuals", "counterparts"},
    check_treatment=_check_under_weather,
)


KIND: Kind = Kind(
    uses={
        *unused.TIME,
        *("dt", "record_every", "keep_series", "window", "until", "observations"),
        *("thresholds", "collapse"),
    },
    variant=lambda treatment: _UNDER_WEATHER if treatment.among_weather else None,
    check_treatment=_check_treatment,
    remarks=_on_settings,
)
