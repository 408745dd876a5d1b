"""The work of a calibration, in rounds: the sampling, the fitted lake, and its stable states."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.calibration import fit, posterior
from ibmlake.analysis.dataset import Tables
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.errors import SimulationError
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.experiment.parts.observed import Observed
from ibmlake.experiment.treatment import Treatment
from ibmlake.inference.likelihood import Errors, Survey, along, filtered, solved
from ibmlake.model.vector import Floats
from ibmlake.numerics.sampling import tempering
from ibmlake.study.computing.predictions import axis_of
from ibmlake.study.computing.replicates import cut, engine_for
from ibmlake.study.running import tasks
from ibmlake.study.running.rounds import Rounds
from ibmlake.study.running.tasks import Options, Task, joined

_SHOWN_DRAWS, _SHOWN_LAKES, _SHOWN_TIMES = 400, 5, 300
_SAMPLING = 0.9  # its share of the progress bar, without the search for alternative states

Job = Callable[[Floats, int, Stop], Floats]
"""From a draw and the number of its run, a row of numbers."""


class Fitting:
    """Each run of a lake has its own number, which chooses its replicates."""

    def __init__(self, treatment: Treatment, options: Options) -> None:
        self.calibration, self.options = Calibration(treatment), options
        self.random = np.random.default_rng([treatment["seed"], 1 << 62])
        self.runs, self.done = 0, 0.0
        self.failed: list[str] = []

    def tables(self) -> Rounds[Tables]:
        calibration, treatment = self.calibration, self.calibration.treatment
        share = _SAMPLING - 0.25 if treatment["calibration.tipping"] else _SAMPLING
        if (found := (yield from self.sample(share))) is None:
            return tasks.failures([treatment.index], "calibration", self._nothing_fits())
        draws, runs = found.draws, self.runs
        tables, filter_sd = yield from self._fitted_lake(draws, share + 1 - _SAMPLING)
        tables |= posterior.tables(calibration, draws)
        tables["sampling"] = posterior.sampling(found, runs, len(self.failed), filter_sd)
        notes = [
            f"{len(self.failed):,} of {self.runs:,} runs failed, and their values count as "
            f"impossible. The first: {cause}"
            for cause in self.failed[:1]
        ]
        if treatment["calibration.tipping"]:
            tables["tipping"] = yield from self._tipping(draws)
        return tasks.of_treatment(treatment.index, tables) | tasks.notes(treatment.index, notes)

    def sample(self, share: float = 1.0) -> Rounds[tempering.Posterior | None]:
        """Draws of the keys and the unknown sds. It fills this `share` of the progress bar."""
        calibration, treatment = self.calibration, self.calibration.treatment
        series, errors = len(calibration.fitted), Errors(calibration)
        survey = Survey(treatment, calibration.fitted, range(series))
        if individuals := treatment.kind.has_individuals:
            job, width = partial(_log_likelihood, calibration, self.options, survey), 1
        else:
            job, width = partial(_sums_of_squares, calibration, survey), series
        axes = len(calibration.priors if individuals else calibration.keys)
        sampler = tempering.sample(treatment["calibration.draws"], axes, self.random)
        request = next(sampler)
        while True:
            draws = calibration.draws_at(request.points)
            rows = yield from self._each(job, draws, width, share * request.done, request.label)
            scores = rows[:, 0] if individuals else errors.log_likelihood(rows)
            try:
                request = sampler.send(np.where(np.isnan(scores), -np.inf, scores))
            except StopIteration as end:
                found: tempering.Posterior | None = end.value
                break
        if found is None:
            return None
        draws = calibration.draws_at(found.draws)
        if axes < len(calibration.priors):
            sums = yield from self._each(job, draws, width, share, "The errors")
            draws = np.hstack([draws, errors.drawn(sums, self.random)])
        return found._replace(draws=draws)

    def _fitted_lake(self, draws: Floats, done: float) -> Rounds[tuple[Tables, float]]:
        """Its tables, and the sd of the filter's log likelihood, from two filters of each draw."""
        calibration, treatment = self.calibration, self.calibration.treatment
        curves, places = _curves(calibration), range(len(calibration.observed))
        blind = [_without_held_back(calibration, series) for series in calibration.observed]
        looked_at = [*blind, *(curve for _, curve in curves)]
        survey = Survey(treatment, looked_at, [*places, *(place for place, _ in curves)])
        lakes = _SHOWN_LAKES if treatment.kind.has_individuals else 1
        chosen = (
            draws[:_SHOWN_DRAWS] if lakes == 1 else draws[: _SHOWN_DRAWS // 4].repeat(2, axis=0)
        )
        job = partial(_expected, calibration, self.options, survey)
        rows = yield from self._each(job, chosen, 1 + lakes * len(survey.times), done, "The fit")
        filter_sd = posterior.sd_of_pairs(rows[:, 0]) if lakes > 1 else math.nan

        ends = np.cumsum([len(series.at) for series in looked_at])
        values = np.split(rows[:, 1:].reshape(len(chosen) * lakes, -1), ends[:-1], axis=1)
        sds = np.repeat([calibration.sds(draw) for draw in chosen], lakes, axis=0).T
        at_points = map(fit.Expected, calibration.observed, values, sds)
        between = zip(curves, values[len(places) :], strict=True)
        at_curves = (fit.Expected(curve, each, sds[place]) for (place, curve), each in between)
        return fit.tables(calibration, at_points, at_curves, self.random), filter_sd

    def _tipping(self, draws: Floats) -> Rounds[pd.DataFrame]:
        calibration, draws = self.calibration, draws[: posterior.TIPPING_DRAWS]
        both = np.vstack([calibration.draws_at(self.random.random(draws.shape)), draws])
        job, rows = partial(_has_alternatives, calibration), []
        answers = yield from self._each(job, both, 1, 1.0, "Alternative states", 5)
        for name, found in zip(("prior", "posterior"), np.split(answers[:, 0], 2), strict=True):
            decided = found[~np.isnan(found)]
            share = estimates.share(decided.sum(), len(decided)) if len(decided) else [math.nan] * 3
            rows.append((name, len(decided), *share, len(found) - len(decided)))
        return pd.DataFrame(rows, columns=["source", "draws", "share", "low", "high", "undecided"])

    def _each(
        self, job: Job, draws: Floats, width: int, done: float, label: str, most: int = 50
    ) -> Rounds[Floats]:
        """One round. The row of a run that fails is missing."""
        index, first = self.calibration.treatment.index, self.runs
        self.runs, gain, self.done = first + len(draws), done - self.done, done
        label = f"{label}, runs {first + 1:,} to {self.runs:,}"
        answers = yield [
            Task(
                "calibration",
                range(index, index + 1),
                partial(_perform, job, draws[part.start : part.stop], first + part.start, width),
                gain * len(part) / len(draws),
                label,
            )
            for part in cut(len(draws), most)
        ]
        found = joined(answers)
        self.failed += found["causes"]["text"].tolist() if "causes" in found else []
        rows = found["rows"]["value"].to_numpy() if answers else np.empty(0)
        if len(rows) != len(draws) * (width + 1) or not np.allclose(
            rows[:: width + 1], draws[:, 0]
        ):
            raise SimulationError(
                "The work that this folder holds was for other draws, as can happen when a run "
                "goes on with another processor. Run it into a new folder."
            )
        return rows.reshape(len(draws), width + 1)[:, 1:]

    def _nothing_fits(self) -> SimulationError:
        cause = (
            f" {len(self.failed):,} runs failed. The first: {self.failed[0]}" if self.failed else ""
        )
        return SimulationError(
            "Hardly any draw from the ranges can give the observations at all. That happens if a "
            "variable with a lognormal error is 0, or if a trait is observed in a lake whose "
            f"plants have died out. Check the ranges and the start of the lake.{cause}"
        )


def _perform(job: Job, draws: Floats, first: int, width: int, stop: Stop) -> Tables:
    """Each row begins with the first value of its draw, to show which draw it answers."""
    rows, causes = np.full((len(draws), width + 1), np.nan), []
    for run, (draw, row) in enumerate(zip(draws, rows, strict=True), first):
        check_stop(stop)
        row[0] = draw[0]
        try:
            row[1:] = job(draw, run, stop)
        except SimulationError as error:
            causes.append(str(error))
    found = {"rows": pd.DataFrame({"value": rows.ravel()})}
    return found | ({"causes": pd.DataFrame({"text": causes})} if causes else {})


def _lake(calibration: Calibration, survey: Survey, draw: Floats) -> Treatment:
    """It runs no further than the last point."""
    dt, last = calibration.treatment["dt"], float(survey.times.max())
    end = max(math.ceil(last / dt) * dt, last, dt)
    return calibration.lake(draw, {"duration": end, "record_every": end})


def _sums_of_squares(
    calibration: Calibration, survey: Survey, draw: Floats, run: int, stop: Stop
) -> Floats:
    return survey.sums_of_squares(solved(_lake(calibration, survey, draw), survey))


def _log_likelihood(
    calibration: Calibration, options: Options, survey: Survey, draw: Floats, run: int, stop: Stop
) -> Floats:
    return _expected(calibration, options, survey, draw, run, stop, shown=0)


def _expected(
    calibration: Calibration,
    options: Options,
    survey: Survey,
    draw: Floats,
    run: int,
    stop: Stop,
    shown: int = _SHOWN_LAKES,
) -> Floats:
    """The filter's log likelihood, if there is a filter, and then the values at the points."""
    lake, size = _lake(calibration, survey, draw), calibration.treatment["calibration.lakes"]
    if not lake.kind.has_individuals:
        return np.append(math.nan, solved(lake, survey))
    engine, replicates = engine_for(lake, options, stop), range(run * size, (run + 1) * size)
    return np.append(*filtered(engine, lake, survey, calibration.sds(draw), replicates, shown))


def _has_alternatives(calibration: Calibration, draw: Floats, run: int, stop: Stop) -> Floats:
    from ibmlake.theory.bifurcation import has_alternative_states

    lake = calibration.lake(draw)
    key = lake["calibration.tipping"]
    low, high = lake.extremes(key)
    span = low, max(high, low + 1e-6 * (abs(low) or 1))
    steady = lake.unforced()
    return np.array([has_alternative_states(steady.lake, axis_of(steady, [key], span))], float)


def _curves(calibration: Calibration) -> list[tuple[int, Observed]]:
    """Each series at the recorded times, by its place. Depths go with the nearest zone."""
    treatment = calibration.treatment
    times = treatment.times
    times = times[np.unique(np.linspace(0, len(times) - 1, _SHOWN_TIMES).round().astype(int))]
    return [
        (place, along(series, times, depth))
        for place, series in enumerate(calibration.observed)
        for depth in np.unique(fit.zone_depths(treatment, series.depths))
    ]


def _without_held_back(calibration: Calibration, series: Observed) -> Observed:
    return replace(series, values=np.where(calibration.is_fitted(series.at), series.values, np.nan))
