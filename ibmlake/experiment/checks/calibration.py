"""What must hold before a calibration can begin."""

from collections.abc import Iterator

import numpy as np

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import checks
from ibmlake.experiment.parts.calibration import RANGES, Calibration
from ibmlake.experiment.parts.observed import DENSITY, Observed, observed_series
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.equilibria import equilibria_obstacle


def check_calibration(treatment: Treatment, treatments: int) -> None:
    calibration = Calibration(treatment)
    if not calibration.observed:
        raise InputError(
            "A calibration needs observations. Add a table such as [observations.population], "
            "with points = [[10, 20], [20, 31]] or with a file and its columns."
        )
    for within, fitted in zip(calibration.observed, calibration.fitted, strict=True):
        _check_series(treatment, within, fitted)
    for key, prior in calibration.keys.items():
        if prior.step and prior.steps[0] >= prior.steps[1]:
            raise InputError(
                f"{RANGES}.{key} must hold two or more multiples of {prior.step:g}. Widen it."
            )
        if key in treatment.swept or key in treatment.forcing:
            raise InputError(
                f"{key} is fitted, and is also swept, forced or set by a scenario. Keep one of the "
                f'two. Of a forcing, fit a field such as "forcing.{key}.mean".'
            )
    for lake in extreme_lakes(calibration):
        _check_lake(calibration, lake)


def extreme_lakes(calibration: Calibration) -> Iterator[Treatment]:
    """Corners of the ranges, among which each pair of keys meets in all four ways."""
    size = len(calibration.priors)
    corners = np.vstack([np.zeros(size), np.eye(size)[: len(calibration.keys)]])
    return map(calibration.lake, calibration.draws_at(np.vstack([corners, 1 - corners])))


def remarks(treatment: Treatment) -> Iterator[str]:
    calibration = Calibration(treatment)
    for every, within in zip(observed_series(treatment), calibration.observed, strict=True):
        if beyond := len(every.at) - len(within.at):
            yield (
                f"{beyond} of the {len(every.at)} observations of {every.variable} lie beyond the "
                "range of time, and are left out."
            )
    times = np.concatenate([series.at for series in calibration.observed])
    if treatment["calibration.until"] is not None and calibration.is_fitted(times).all():
        yield "No observation lies after calibration.until, so none is held back."
    steps = times / treatment["dt"]
    if treatment.kind.has_individuals and not np.allclose(steps, steps.round(), 0, 1e-6):
        yield (
            "Observations that lie between two time steps are compared with the nearer one, or "
            "with the earlier one if an event can happen at the later. Lower dt if that matters."
        )
    if "macrophytes.capacity" in {
        *treatment.set_by_untimed_events,
        *treatment.noises,
    } and any(series.is_density for series in calibration.observed):
        yield (
            "Density is a share of the capacity as it would be without noise, "
            "rules and random events."
        )


def _check_series(treatment: Treatment, series: Observed, fitted: Observed) -> None:
    name, table = series.variable, f"observations.{series.variable}"
    checks.require_variable(table, name, [*treatment.variables, DENSITY])
    if series.along != "time":
        raise InputError(f"A calibration fits series in time, so remove {table}.along.")
    if not len(series.at):
        raise InputError(
            f"None of {table} lies within the run, from time 0 to {treatment['duration']:g}. "
            "Check the times, start and duration."
        )
    if not len(fitted.at):
        raise InputError(
            f"calibration.until, at time {treatment['calibration.until']:g}, leaves nothing of "
            f"{table} to fit: its first time is {series.at.min():g}. Give a later until."
        )
    if series.is_lognormal and (series.values <= 0).any():
        place = series.values.argmin()
        raise InputError(
            f"{table} has the value {series.values[place]:g} at time {series.at[place]:g}, which a "
            'lognormal error cannot give. Use error = "normal", or replace or remove such values.'
        )
    if series.sd is None and len(fitted.at) < 2:
        raise InputError(f"One observation cannot show its own error. Give {series.sd_key}.")
    is_spread = any(each.name == name and each.statistic == "sd" for each in treatment.recorded)
    if is_spread and not treatment.kind.has_individuals:
        raise InputError(
            f"The ODE's plants are all alike, so it cannot be fitted to {table}. "
            'Remove those, or set calibration.model = "individuals".'
        )
    if not np.isnan(series.depths).all():
        _check_depths(treatment, series)


def _check_depths(treatment: Treatment, series: Observed) -> None:
    """An outer zone reaches as far out as it reaches in."""
    zones, key = np.array(treatment.depths), f"observations.{series.variable}.depth"
    if not series.is_density:
        raise InputError(f"Your model has a variable called {DENSITY}. Rename it, or remove {key}.")
    if len(zones) < 2 or not np.diff(zones).all():
        raise InputError(f"{key} needs two or more zones of different depths in bed.depths.")
    low, high = 1.5 * zones[[0, -1]] - 0.5 * zones[[1, -2]]
    for depth in series.depths[(series.depths < low) | (series.depths > high)][:1]:
        raise InputError(
            f"{key} holds {depth:g} m, but the zones of the bed reach from {max(low, 0):g} to "
            f"{high:g} m. Add zones to bed.depths, or leave such observations out with where."
        )


def _check_lake(calibration: Calibration, lake: Treatment) -> None:
    if lake.lake.has_weather and not lake.kind.has_individuals:
        raise InputError(
            "With noise or random events the lake is a matter of chance, which the ODE's "
            'likelihood leaves out. Remove them, or set calibration.model = "individuals".'
        )
    try:
        checks.check_settings(lake)
        if lake.kind.has_individuals:
            checks.check_size(lake, 0)
            checks.check_steps(lake)
        elif lake.rules:
            checks.check_grid(lake)
    except InputError as error:
        values = ", ".join(f"{key} = {lake[key]:g}" for key in calibration.keys)
        raise InputError(f"[{RANGES}] allows a lake with {values}. {error}") from None
    if key := lake["calibration.tipping"]:
        changing = [key for key in lake.curves if key in checks.continuable(lake)]
        if key not in changing:
            offer = (
                suggest(key, changing) if changing else "Add one, or remove calibration.tipping."
            )
            raise InputError(
                f"calibration.tipping = {key!r} must be a key that [forcing] or a timed event "
                f"changes, and that acts on the ODE. {offer}"
            )
        if obstacle := equilibria_obstacle(lake.lake, lake.places[key]):
            raise InputError(f"calibration.tipping: {obstacle}")
