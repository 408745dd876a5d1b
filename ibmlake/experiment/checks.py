"""What no single key shows: settings that do not fit together, and runs that are too large."""

import math
from collections.abc import Iterator

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.dotted import below
from ibmlake.experiment.events import events_of
from ibmlake.experiment.keys import declaration, shared_key
from ibmlake.experiment.plant_checks import check_plants, check_step, plant_remarks
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Heredity


def check_treatment(treatment: Treatment, treatments: int) -> None:
    _check_forcing(treatment)
    check_plants(treatment)
    records = treatment["duration"] / treatment["record_every"] + 1
    limits.require(records, limits.RECORDS, "recorded times", "Raise record_every.")
    first, last = treatment.window
    if not first < last <= treatment["duration"]:
        raise InputError(
            f"window = [{first:g}, {last:g}] must be a span within the duration, "
            f"{treatment['duration']:g}. Change one of the two."
        )
    if treatment["kind"] == "bifurcation":
        _check_bifurcation(treatment)
    elif treatment["kind"] == "ode":
        rows = min(treatments, treatment["keep_series"]) * records * len(treatment.variables)
        remedy = "Raise record_every, or lower keep_series."
        limits.require(rows, limits.TABLE_ROWS, "rows of theory.csv", remedy)
    else:
        _check_size(treatment, treatments, records)
        _check_grid(treatment)
        check_step(treatment)
    _check_variables(treatment)


def remarks(treatment: Treatment) -> Iterator[str]:
    """Settings that are possible, but will not do what they seem to."""
    for key in treatment.forcing:
        if key in treatment.chosen:
            yield f"{key} follows [forcing], so its plain value is not used."
    for event in events_of(treatment.chosen):
        if event.time > treatment["duration"]:
            yield f"The event at time {event.time:g} lies beyond the duration and does not happen."
    yield from plant_remarks(treatment)
    if treatment.plankton is None and any(key.startswith("coupling.") for key in treatment.chosen):
        yield "[coupling] has no effect without a plankton model."
    for kind in ("bifurcation", "sensitivity"):
        if treatment["kind"] != kind and below(treatment.chosen, kind):
            yield f'[{kind}] has no effect unless kind = "{kind}".'
    if treatment["until"] == "equilibrium" and treatment["kind"] != "ode":
        yield 'until = "equilibrium" has no effect unless kind = "ode".'
    if treatment["kind"] in ("ode", "bifurcation"):
        for name in treatment.traits:
            if f"traits.{name}.mutation_sd" in treatment.swept:
                yield f"The ODE holds traits at their mean, so mutation of {name} has no effect."


def _check_forcing(treatment: Treatment) -> None:
    for event in events_of(treatment.chosen):
        for key in event.set.keys() & treatment.forcing.keys():
            raise InputError(f"{key} is both forced and set by an event. Keep one of the two.")
    for key in treatment.forcing.keys() & treatment.swept.keys():
        raise InputError(
            f"{key} is both swept and forced. Keep one of the two, or sweep a field of its "
            f'ramp, such as "forcing.{key}.rate".'
        )


def _check_grid(treatment: Treatment) -> None:
    dt = treatment["dt"]
    times = {"duration": treatment["duration"], "record_every": treatment["record_every"]}
    times |= {f"events.{event.number}.time": event.time for event in treatment.events}
    for key, time in times.items():
        steps = min(time / dt, 1e18)
        if not math.isclose(steps, round(steps), rel_tol=1e-11):
            raise InputError(
                f"{key} = {time:.12g} is not a whole number of steps of dt = {dt:.12g}. "
                f"Set it to {math.ceil(steps) * dt:.12g}, or change dt."
            )


def _check_size(treatment: Treatment, treatments: int, records: float) -> None:
    steps = treatment["duration"] / treatment["dt"] * max(1, len(treatment.curves))
    limits.require(steps, limits.STEPS, "steps (times forced keys)", "Raise dt.")
    fewer = "Lower the capacity, the founders or the immigration."
    limits.require(treatment.initial_count, limits.PLANTS, "founders", fewer)
    limits.require(sum(event.plant for event in treatment.events), limits.PLANTS, "plants", fewer)
    limits.require(treatment.expected_peak, limits.PLANTS, "plants in one lake", fewer)
    replicates, width = treatment["replicates"], len(treatment.variables)
    split = "Split the study into several."
    limits.require(treatments * replicates, limits.TABLE_ROWS, "runs", split)
    if treatment["kind"] == "ensemble":
        rows = treatments * records * width * max(1, len(treatment["counterparts"]))
        limits.require(rows, limits.TABLE_ROWS, "recorded rows", "Raise record_every.")
        kept = min(replicates, treatment["keep_series"]) * records
        remedy = "Raise record_every, or lower keep_series."
        limits.require(kept, limits.TABLE_ROWS // 2, "rows of series in one treatment", remedy)
        limits.require(kept * treatments, limits.SERIES_ROWS, "rows of series", remedy)
        limits.require(
            expected_individuals(treatment),
            limits.TABLE_ROWS // 2,
            "recorded plants in one treatment",
            "Lower keep_individuals, the capacity or the duration.",
        )


def expected_individuals(treatment: Treatment) -> float:
    """About the number of rows that `keep_individuals` gives in one treatment."""
    lives = 1 + treatment["duration"] * treatment.turnover
    return float(
        min(treatment["replicates"], treatment["keep_individuals"])
        * treatment.expected_peak
        * lives
    )


def _check_bifurcation(treatment: Treatment) -> None:
    if treatment.curves or treatment.events:
        raise InputError("A bifurcation analysis is of a steady lake. Remove forcing and events.")
    seen: list[str] = []
    for name, span_name in [("parameter", "range"), ("second", "second_range")]:
        keys, span = treatment[f"bifurcation.{name}"], treatment[f"bifurcation.{span_name}"]
        if name == "second" and keys is None and span is None:
            continue
        if not keys or span is None or span[0] == span[1]:
            raise InputError(
                f"[bifurcation] needs {name} and a {span_name} of some width, such as "
                f'{name} = "turbidity.background" and {span_name} = [1, 8].'
            )
        for key in [keys] if isinstance(keys, str) else keys:
            parameter = declaration(key, treatment.models)
            if key not in continuable(treatment):
                raise InputError(
                    f"The ODE cannot be followed along {key}. Choose one of its rates."
                )
            if key in treatment.swept or key in seen:
                raise InputError(
                    f"{key} is bifurcation.{name}, and varies a second time. Keep one."
                )
            seen.append(key)
            for end in span:
                if end not in (parameter.above, parameter.below):
                    parameter.check(end, f"bifurcation.{span_name}: {key}")


def continuable(treatment: Treatment) -> list[str]:
    """The keys along which the `fixed` ODE changes smoothly."""
    absent = {
        f"traits.{name}" for name in treatment.plant.all_traits if name not in treatment.traits
    }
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

    return [key for key, places in treatment.places.items() if places and acts(key)]


def _check_variables(treatment: Treatment) -> None:
    observed = (key.partition(".")[0] for key in below(treatment.chosen, "observations"))
    wanted = [(f"observations.{name}", name, treatment.variables) for name in observed]
    if "early_warning.variable" in treatment.chosen:
        wanted.append(
            ("early_warning.variable", treatment["early_warning.variable"], treatment.variables)
        )
        if not treatment.forcing or treatment["kind"] != "ensemble" or not treatment["keep_series"]:
            raise InputError(
                "[early_warning] needs an ensemble with [forcing] and keep_series above 0. "
                "Add what is missing, or remove the table."
            )
    if treatment["kind"] == "sensitivity":
        known = [*treatment.variables, "extinct_share"]
        wanted += [
            ("sensitivity.outputs", name, known) for name in treatment["sensitivity.outputs"]
        ]
    for key, name, known in wanted:
        if name not in known:
            raise InputError(f"{key}: this lake has no variable '{name}'. {suggest(name, known)}")
