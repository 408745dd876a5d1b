"""How likely the observations are in one lake: by its ODE, or by a particle filter."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ibmlake.engines.interface import Engine
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.experiment.parts.observed import Observed
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats, Integers
from ibmlake.numerics.ode.integration import integrate
from ibmlake.theory import faults
from ibmlake.theory.counterparts import with_rules_followed
from ibmlake.theory.legs import Legs
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.variables import variables as variables_of

_RTOL = 1e-5  # far below the smallest error of an observation
_ROUND_OFF = 1e-6  # in steps
_ALL = slice(None)


class Survey:
    """The points of several series, one after the other, and how to read a lake at each.

    A point whose value is missing is only looked at, and adds nothing to the likelihood.
    """

    def __init__(self, treatment: Treatment, series: Sequence[Observed], of: Sequence[int]) -> None:
        """`of` gives each series' place among the sds."""
        sizes = [len(each.at) for each in series]
        self.times = np.concatenate([each.at for each in series])
        self._sd_places = np.repeat(of, sizes)
        self._is_log = np.repeat([each.is_lognormal for each in series], sizes)
        self._is_density = np.repeat([each.is_density for each in series], sizes)
        self._scaled = np.concatenate([each.scaled(each.values) for each in series])
        columns, weights = zip(*(_gauges(treatment, each) for each in series), strict=True)
        self._columns, self._weights = np.hstack(columns), np.hstack(weights)
        names = {treatment.variables[column] for column in self._columns.ravel()}
        self.reads_traits = any(n.startswith(f"{t}_") for n in names for t in treatment.traits)

    def read(self, lake: Treatment, variables: Floats, rows: Any, points: Any = _ALL) -> Floats:
        """The true values at the points, from these rows of [row, variable]."""
        first, second = (variables[rows, columns[points]] for columns in self._columns)
        values = first * self._weights[0, points] + second * self._weights[1, points]
        if self._is_density.any():
            values /= np.where(
                self._is_density[points], lake.lake.capacities(self.times[points]), 1
            )
        return np.asarray(values)

    def log_likelihood(self, values: Floats, sds: Floats, points: Any = _ALL) -> Floats:
        """Of the points along the last axis, up to a constant."""
        sd, seen = sds[self._sd_places[points]], ~np.isnan(self._scaled[points])
        scores = -0.5 * self._squares(values, points) / sd**2 - np.log(sd)
        return np.asarray(scores.sum(axis=-1, where=seen))

    def sums_of_squares(self, values: Floats) -> Floats:
        """For each series, on the scale of its error."""
        return np.bincount(self._sd_places, self._squares(values, _ALL)).astype(float)

    def _squares(self, values: Floats, points: Any) -> Floats:
        """What a lake lacks, such as the mean trait of no plants, cannot have been observed."""
        with np.errstate(all="ignore"):
            misses = np.where(self._is_log[points], np.log(values), values) - self._scaled[points]
            return np.where(np.isnan(misses), np.inf, misses**2)


class Errors:
    """The ODE's likelihood follows from its sums of squares, so unknown sds can be integrated out.

    Their prior is then even in the logarithm without an upper end, and fades out at the lower.
    """

    def __init__(self, calibration: Calibration) -> None:
        fitted, priors = calibration.fitted, calibration.priors
        self._given = np.array([series.sd or np.nan for series in fitted])
        self._counts = np.array([len(series.at) for series in fitted])
        lowest = np.array([series.sd or priors[series.sd_key].low for series in fitted])
        self._floors = self._counts * lowest**2

    def log_likelihood(self, sums: Floats) -> Floats:
        """From [draw, series], up to a constant."""
        unknown = self._counts * np.log(sums + self._floors)
        each = np.where(np.isnan(self._given), unknown, sums / self._given**2)
        return np.asarray(-0.5 * each.sum(axis=1))

    def drawn(self, sums: Floats, random: np.random.Generator) -> Floats:
        """For each draw, one of each unknown sd from its posterior."""
        variances = (sums + self._floors) / random.chisquare(self._counts, sums.shape)
        return np.asarray(np.sqrt(variances[:, np.isnan(self._given)]))


def _gauges(treatment: Treatment, series: Observed) -> tuple[Integers, Floats]:
    """Two variables and their weights for each point. Density is interpolated between zones."""
    count, names = len(series.at), treatment.variables
    if np.isnan(series.depths).all():
        column = names.index("population" if series.is_density else series.variable)
        return np.full((2, count), column), np.full((2, count), 0.5)
    zones = np.arange(len(treatment.depths))
    place = np.interp(series.depths, treatment.depths, zones)
    both = np.array([np.floor(place), np.ceil(place)]).astype(np.int64)
    columns = np.array([names.index(f"population_zone{zone}") for zone in zones])
    return columns[both], np.array([1 - place % 1, place % 1]) / treatment.shares[both]


def solved(lake: Treatment, survey: Survey) -> Floats:
    """The values of the `fixed` ODE at the points."""
    field = MeanField(with_rules_followed(lake.lake))
    legs, (times, rows) = Legs(field).of_run(), np.unique(survey.times, return_inverse=True)
    with faults.explained(field):
        states = integrate(field.system, field.start, legs, times, rtol=_RTOL).states
    faults.check(field, states[[0, -1]], field.vectors_at(times[[0, -1]]))
    found = variables_of(
        field, states, field.vectors_at(times), None if survey.reads_traits else {}
    )
    missing = np.full(len(times), np.nan)
    return survey.read(lake, np.array([found.get(n, missing) for n in lake.variables]).T, rows)


class Filtered(NamedTuple):
    log_likelihood: float  # the logarithm of an unbiased estimate
    expected: Floats  # [lake, point]: the values of a few lakes, before that time's observations


def filtered(
    engine: Engine[Any], lake: Treatment, survey: Survey, sds: Floats, lakes: range, shown: int = 0
) -> Filtered:
    """A bootstrap particle filter (Gordon, Salmond & Smith 1993) over these replicates.

    At each observation the lakes are copied in proportion to how well they meet it. Each further
    copy of a lake gets a future of its own.
    """
    random, size = np.random.default_rng([lake["seed"], lakes.start]), len(lakes)
    steps, state = _steps_of(lake, survey.times), engine.start(lakes)
    total, expected, rows = 0.0, np.empty((shown, len(steps))), np.arange(size)[:, None]
    stops = np.unique(steps)
    for number, step in enumerate(stops):
        points, variables = np.flatnonzero(steps == step), engine.look(state, int(step))
        values = survey.read(lake, variables, rows, points)
        if shown:
            expected[:, points] = values[random.choice(size, shown, replace=False)]
        scores = survey.log_likelihood(values, sds, points)
        if (best := scores.max()) == -math.inf:
            total = -math.inf
            if not shown:
                break
            continue
        totals = np.exp(scores - best).cumsum()
        total += best + math.log(totals[-1] / size)
        if step < stops[-1] and scores.min() < best:
            parents = totals.searchsorted(totals[-1] * (rows[:, 0] + random.random()) / size)
            keys = np.where(np.diff(parents, prepend=-1), None, number * size + rows[:, 0])  # type: ignore[call-overload]
            state = engine.copy(state, parents.tolist(), keys.tolist())
    return Filtered(total, expected)


def _steps_of(lake: Treatment, times: Floats) -> Floats:
    """The nearest step to each time, or the one before if an event could come between them."""
    steps = times / lake["dt"]
    nearest, before = np.rint(steps), np.floor(steps + _ROUND_OFF)
    at_any_step = bool(
        lake.rules or lake.random_events
    )  # Rules and random events have no timetable.
    return np.asarray(
        np.where(at_any_step | np.isin(nearest, lake.lake.schedule.steps), before, nearest)
    )


def along(series: Observed, times: Floats, depth: float) -> Observed:
    """A series that is only looked at, at these times and one depth."""
    missing = np.full(len(times), np.nan)
    return replace(series, at=times, values=missing, depths=np.full(len(times), depth))
