"""What no single key shows: settings that do not fit together, and runs that are too large."""

import math

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.checks.plants import check_plants, check_step
from ibmlake.experiment.keys import shared_key
from ibmlake.experiment.keys.lookup import declaration
from ibmlake.experiment.parts.calendar import MONTHS
from ibmlake.experiment.parts.observed import DENSITY, observed_series
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.curves import Season
from ibmlake.lake.description import LIFESPAN
from ibmlake.lake.variables import POPULATION, TURBIDITY, WATER_STATE
from ibmlake.model.vector import Heredity


def check_treatment(treatment: Treatment, treatments: int) -> None:
    _check_collapse(treatment)
    for rule in treatment.rules:
        require_variable(f"events.{rule.number}.when", rule.when.variable, treatment.variables)
    check_settings(treatment)
    treatment.kind.check_treatment(treatment, treatments)
    _check_variables(treatment)


def check_settings(treatment: Treatment) -> None:
    """What must hold whatever the kind."""
    _check_forcing(treatment)
    check_plants(treatment)
    limits.require(records(treatment), limits.RECORDS, "recorded times", "Raise record_every.")
    first, last = treatment.window
    if not first < last <= treatment["duration"]:
        raise InputError(
            f"window = [{first:g}, {last:g}] must be a span within the duration, "
            f"{treatment['duration']:g}. Change one of the two."
        )


def records(treatment: Treatment) -> float:
    """About the number of recorded times, without listing them."""
    return float(treatment["duration"] / treatment["record_every"] + 1)


def _check_forcing(treatment: Treatment) -> None:
    for event in treatment.listed_events:
        for key in event.set.keys() & treatment.forcing.keys():
            raise InputError(f"{key} is both forced and set by an event. Keep one of the two.")
    for key in treatment.forcing.keys() & treatment.swept.keys():
        raise InputError(
            f"{key} is both swept and forced. Keep one of the two, or sweep a field of its "
            f'ramp, such as "forcing.{key}.rate".'
        )
    for key, curve in treatment.forcing.items():
        for value in curve.values[:4] if isinstance(curve, Season) else ():
            declaration(key, treatment.models).check(value, f"forcing.{key}: mean ± amplitude")


def _check_collapse(treatment: Treatment) -> None:
    variable = treatment["collapse.variable"]
    require_variable("collapse.variable", variable, [DENSITY, *treatment.variables])
    collapse = treatment.collapse
    amounts = [
        v.name for v in treatment.recorded if v.source in (POPULATION, TURBIDITY, WATER_STATE)
    ]
    if variable in [DENSITY, *amounts] and min(collapse.thresholds) <= 0:
        raise InputError(
            f"collapse.thresholds has {min(collapse.thresholds):g}, but {variable} can never fall "
            "below 0. Give two thresholds above 0."
        )
    if not collapse.months or "collapse" not in treatment.kind.uses:
        return
    if not treatment.looked_at.any():
        named = " or ".join(MONTHS[month - 1] for month in collapse.months)
        raise InputError(
            f"collapse.months: no step of dt = {treatment['dt']:g} in the "
            f"{treatment['duration']:g} days from {treatment['start'] or '1 January'} falls in "
            f"{named}, so the lake would never be judged. Change the months, start, duration or dt."
        )


def check_steps(treatment: Treatment) -> None:
    """Individuals need every time to lie on the grid of steps, and a step that is short enough."""
    check_grid(treatment)
    check_step(treatment)


def check_grid(treatment: Treatment) -> None:
    dt = treatment["dt"]
    steps = treatment["duration"] / dt * max(1, len(treatment.drivers))
    limits.require(steps, limits.STEPS, "steps (times forced keys)", "Raise dt.")
    _check_weather(treatment)
    times = {"duration": treatment["duration"], "record_every": treatment["record_every"]}
    for event in treatment.possible_events:
        if event.trigger == "time":
            times[f"events.{event.number}.time"] = event.time
        if event.yearly:
            leaps = treatment["start"] and event.trigger == "time"
            for days in (365, 366) if leaps else (365,):
                if not _is_whole(days / dt):
                    raise InputError(
                        f'events.{event.number}.every = "year", but a year of {days} days is not '
                        f"a whole number of steps of dt = {dt:.12g}. Take a dt such as 1 or 0.5."
                    )
        elif event.every:
            times[f"events.{event.number}.every"] = event.every
    for key, time in times.items():
        if not _is_whole(time / dt):
            is_year = key.endswith(".every") and 365 < time < 366
            better = '"year"' if is_year else f"{math.ceil(min(time / dt, 1e18)) * dt:.12g}"
            raise InputError(
                f"{key} = {time:.12g} is not a whole number of steps of dt = {dt:.12g}. "
                f"Set it to {better}, or change dt."
            )


def _check_weather(treatment: Treatment) -> None:
    dt, duration, random = treatment["dt"], treatment["duration"], treatment.random_events
    rate = sum(event.rate for event in random)
    remedy = "Lower their rate, or dt." if dt > 1 else "Lower their rate."
    limits.require(
        rate * max(dt, 1), limits.RANDOM_EVENTS_PER_STEP, "random events at a time", remedy
    )
    expected = duration * sum(event.rate for event in random if not event.once)
    remedy = "Lower their rate, or shorten the duration."
    limits.require(expected, limits.EVENTS, "random events in one lake", remedy)
    days = duration * (len(treatment.noises) + len(random))
    remedy = "They are drawn day by day, whatever dt is, so shorten the duration."
    limits.require(days, limits.STEPS, "days of noise and random events", remedy)


def _is_whole(steps: float) -> bool:
    steps = min(steps, 1e18)
    return math.isclose(steps, round(steps), rel_tol=1e-11)


def check_size(treatment: Treatment, treatments: int) -> None:
    """The limits on any run of individuals."""
    fewer = "Lower the capacity, the founders or the immigration."
    limits.require(treatment.initial_count, limits.PLANTS, "founders", fewer)
    span = min(treatment["duration"], LIFESPAN)
    planted = sum(event.plant * event.times_within(span) for event in treatment.possible_events)
    what = f"plants to be planted within {span:g} days"
    limits.require(planted, limits.PLANTS, what, "Plant fewer, or less often.")
    limits.require(treatment.lake.expected_peak, limits.PLANTS, "plants in one lake", fewer)
    runs = treatments * treatment["replicates"]
    limits.require(runs, limits.TABLE_ROWS, "runs", "Split the study into several.")


def continuable(treatment: Treatment) -> list[str]:
    """The keys along which the `fixed` ODE changes smoothly."""
    absent = {f"traits.{t}" for t in treatment.models.all_traits if t not in treatment.traits}
    absent |= {"coupling"} if not treatment.plankton else set()
    absent |= {"bed"} if not treatment["bed.depths"] else set()

    def acts(key: str) -> bool:
        table, _, name = shared_key(key).rpartition(".")
        if table in absent or shared_key(key) == "macrophytes.sexual_share":
            return False
        if table.startswith("traits.") and name in Heredity._fields:
            return name == "initial_mean"
        parameter = declaration(key, treatment.models)
        return parameter.is_number and not parameter.constant

    keys = (key for key, places in treatment.places.items() if places and key != "day_of_year")
    return [key for key in keys if acts(key)]


def _check_variables(treatment: Treatment) -> None:
    if "early_warning.variable" in treatment.chosen and "early_warning" in treatment.kind.uses:
        if not (treatment.forcing and treatment["keep_series"]):
            raise InputError(
                "[early_warning] needs an ensemble with [forcing] and keep_series above 0. "
                "Add what is missing, or remove the table."
            )
        name = treatment["early_warning.variable"]
        require_variable("early_warning.variable", name, treatment.variables)
    for series in observed_series(treatment):
        name = series.variable
        require_variable(f"observations.{name}", name, [*treatment.variables, DENSITY])


def require_variable(key: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise InputError(f"{key}: this lake has no variable '{name}'. {suggest(name, known)}")
