"""What no single key shows: settings that do not fit together, and runs that are too large."""

import math
from collections.abc import Iterator

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.dotted import below
from ibmlake.experiment.events import events_of
from ibmlake.experiment.keys import declaration, rivals
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import plants
from ibmlake.model.declarations import BALANCED


def check_treatment(lake: Treatment, treatments: int) -> None:
    _check_forcing(lake)
    _check_founders(lake)
    records = lake["duration"] / lake["record_every"] + 1
    limits.require(records, limits.RECORDS, "recorded times", "Raise record_every.")
    first, last = lake.window
    if not first < last <= lake["duration"]:
        raise InputError(
            f"window = [{first:g}, {last:g}] must be a span within the duration, "
            f"{lake['duration']:g}. Change one of the two."
        )
    if lake["kind"] == "bifurcation":
        _check_bifurcation(lake)
    elif lake["kind"] == "ode":
        rows = min(treatments, lake["keep_series"]) * records * len(lake.variables)
        remedy = "Raise record_every, or lower keep_series."
        limits.require(rows, limits.TABLE_ROWS, "rows of theory.csv", remedy)
    else:
        _check_size(lake, treatments, records)
        _check_grid(lake)
        check_step(lake)
    _check_variables(lake)


def remarks(lake: Treatment) -> Iterator[str]:
    """Settings that are possible, but will not do what they seem to."""
    for key in lake.forcing:
        if key in lake.chosen:
            yield f"{key} follows [forcing], so its plain value is not used."
    for event in events_of(lake.chosen):
        if event.time > lake["duration"]:
            yield f"The event at time {event.time:g} lies beyond the duration and does not happen."
    for name in lake.traits:
        low, high = lake[f"traits.{name}.bounds"]
        founders = lake.founders(name)
        first = max(founders.support[0], founders.mean - 3 * founders.sd)
        last = min(founders.support[1], founders.mean + 3 * founders.sd)
        if first < low or last > high:
            yield f"Founders reach past traits.{name}.bounds, and are clipped to them."
    if lake.plankton is None and any(key.startswith("coupling.") for key in lake.chosen):
        yield "[coupling] has no effect without a plankton model."
    for kind in ("bifurcation", "sensitivity"):
        if lake["kind"] != kind and below(lake.chosen, kind):
            yield f'[{kind}] has no effect unless kind = "{kind}".'
    if lake["until"] == "equilibrium" and lake["kind"] != "ode":
        yield 'until = "equilibrium" has no effect unless kind = "ode".'
    if lake["kind"] in ("ode", "bifurcation"):
        for name in lake.traits:
            if f"traits.{name}.mutation_sd" in lake.swept:
                yield f"The ODE holds traits at their mean, so mutation of {name} has no effect."


def _check_forcing(lake: Treatment) -> None:
    for event in events_of(lake.chosen):
        for key in event.set.keys() & lake.forcing.keys():
            raise InputError(f"{key} is both forced and set by an event. Keep one of the two.")
    for key in lake.forcing.keys() & lake.swept.keys():
        raise InputError(
            f"{key} is both swept and forced. Keep one of the two, or sweep a field of its "
            f'ramp, such as "forcing.{key}.rate".'
        )


def _check_founders(lake: Treatment) -> None:
    for key in lake.chosen:
        for rival in rivals(key, lake.chosen):
            raise InputError(f"{key} and {rival} both describe the founders. Keep one of the two.")
    for name in lake.traits:
        key = f"traits.{name}"
        if lake[f"{key}.initial_mean"] is not None and lake[f"{key}.initial_sd"] is None:
            raise InputError(f"{key}.initial_mean needs initial_sd. Give 0 for identical plants.")
        low, high = lake[f"{key}.bounds"]
        if not low < high or not math.isfinite((high - low) * (high - low)):
            raise InputError(
                f"{key}.bounds = [{low:g}, {high:g}] must have a width above 0 and below 1e150. "
                "For identical plants, narrow initial_range and set mutation_sd = 0."
            )


def _check_grid(lake: Treatment) -> None:
    dt = lake["dt"]
    times = {"duration": lake["duration"], "record_every": lake["record_every"]}
    times |= {f"events.{event.number}.time": event.time for event in lake.events}
    for key, time in times.items():
        steps = min(time / dt, 1e18)
        if not math.isclose(steps, round(steps), rel_tol=1e-11):
            raise InputError(
                f"{key} = {time:.12g} is not a whole number of steps of dt = {dt:.12g}. "
                f"Set it to {math.ceil(steps) * dt:.12g}, or change dt."
            )


def check_step(lake: Treatment) -> None:
    """The rule must be able to turn every rate that the run can reach into a chance."""
    dt, death_rate = lake["dt"], lake.highest("macrophytes.death_rate")
    if lake.rule != BALANCED:
        rule = f'The rule "{lake["macrophytes.rule"]}"'
        if dt != 1:
            raise InputError(f'{rule} needs dt = 1, not {dt:g}. Set that, or use "balanced".')
        if death_rate > 1:
            raise InputError(f"{rule} takes macrophytes.death_rate as a chance. Give at most 1.")
        return
    growth_rate = lake.highest("macrophytes.growth_rate")
    if "growth" in lake.traits:
        effects = lake.extremes("traits.growth.effect")
        growth_rate *= max(plants.factor(c * z) for c in effects for z in lake.reach("growth"))
    largest = plants.largest_step(growth_rate, death_rate)
    if dt > largest * (1 + 1e-12):
        digit = 10.0 ** (math.floor(math.log10(max(largest, 1e-300))) - 3)
        raise InputError(
            f"dt = {dt:g} is too long for a growth rate of up to {growth_rate:g} and a death rate "
            f"of {death_rate:g}: a plant's chances to die and to breed could add up to over 1. "
            f"The largest dt that works is {math.floor(largest / digit + 1e-9) * digit:.4g}."
        )


def _check_size(lake: Treatment, treatments: int, records: float) -> None:
    steps = lake["duration"] / lake["dt"] * max(1, len(lake.curves))
    limits.require(steps, limits.STEPS, "steps (times forced keys)", "Raise dt.")
    fewer = "Lower the capacity, the founders or the immigration."
    limits.require(lake.initial_count, limits.PLANTS, "founders", fewer)
    limits.require(sum(event.plant for event in lake.events), limits.PLANTS, "plants", fewer)
    limits.require(lake.expected_peak, limits.PLANTS, "plants in one lake", fewer)
    replicates, width = lake["replicates"], len(lake.variables)
    split = "Split the study into several."
    limits.require(treatments * replicates, limits.TABLE_ROWS, "runs", split)
    if lake["kind"] == "ensemble":
        rows = treatments * records * width * max(1, len(lake["counterparts"]))
        limits.require(rows, limits.TABLE_ROWS, "recorded rows", "Raise record_every.")
        kept = min(replicates, lake["keep_series"]) * records
        remedy = "Raise record_every, or lower keep_series."
        limits.require(kept, limits.TABLE_ROWS // 2, "rows of series in one treatment", remedy)
        limits.require(kept * treatments, limits.SERIES_ROWS, "rows of series", remedy)
        limits.require(
            expected_individuals(lake),
            limits.TABLE_ROWS // 2,
            "recorded plants in one treatment",
            "Lower keep_individuals, the capacity or the duration.",
        )


def expected_individuals(lake: Treatment) -> float:
    """About the number of rows that `keep_individuals` gives in one treatment."""
    lives = 1 + lake["duration"] * lake.highest("macrophytes.death_rate")
    return float(min(lake["replicates"], lake["keep_individuals"]) * lake.expected_peak * lives)


def _check_bifurcation(lake: Treatment) -> None:
    if lake.curves or lake.events:
        raise InputError("A bifurcation analysis is of a steady lake. Remove forcing and events.")
    seen: list[str] = []
    for name, span_name in [("parameter", "range"), ("second", "second_range")]:
        keys, span = lake[f"bifurcation.{name}"], lake[f"bifurcation.{span_name}"]
        if name == "second" and keys is None and span is None:
            continue
        if not keys or span is None or span[0] == span[1]:
            raise InputError(
                f"[bifurcation] needs {name} and a {span_name} of some width, such as "
                f'{name} = "turbidity.background" and {span_name} = [1, 8].'
            )
        for key in [keys] if isinstance(keys, str) else keys:
            parameter = declaration(key, lake.plankton)
            if key not in continuable(lake):
                raise InputError(
                    f"The ODE cannot be followed along {key}. Choose one of its rates."
                )
            if key in lake.swept or key in seen:
                raise InputError(
                    f"{key} is bifurcation.{name}, and varies a second time. Keep one."
                )
            seen.append(key)
            for end in span:
                if end not in (parameter.above, parameter.below):
                    parameter.check(end, f"bifurcation.{span_name}: {key}")


def continuable(lake: Treatment) -> list[str]:
    """The keys along which the `fixed` ODE changes smoothly."""
    traits = [
        f"traits.{name}.{field}"
        for name in lake.traits
        for field in ("effect", "cost", "optimum", "initial_mean")
    ]
    idle = ("macrophytes.sexual_share", *(() if lake.plankton else ("coupling.",)), "traits.")
    keys = [key for key in lake.vector_keys if not key.startswith(idle)]
    return [key for key in keys if not declaration(key, lake.plankton).constant] + traits


def _check_variables(lake: Treatment) -> None:
    observed = (key.partition(".")[0] for key in below(lake.chosen, "observations"))
    wanted = [(f"observations.{name}", name, lake.variables) for name in observed]
    if "early_warning.variable" in lake.chosen:
        wanted.append(("early_warning.variable", lake["early_warning.variable"], lake.variables))
        if not lake.forcing or lake["kind"] != "ensemble" or not lake["keep_series"]:
            raise InputError(
                "[early_warning] needs an ensemble with [forcing] and keep_series above 0. "
                "Add what is missing, or remove the table."
            )
    if lake["kind"] == "sensitivity":
        known = [*lake.variables, "extinct_share"]
        wanted += [("sensitivity.outputs", name, known) for name in lake["sensitivity.outputs"]]
    for key, name, known in wanted:
        if name not in known:
            raise InputError(f"{key}: this lake has no variable '{name}'. {suggest(name, known)}")
