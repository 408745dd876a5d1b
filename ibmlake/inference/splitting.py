"""The chance of a collapse in one batch of lakes: by counting, or by splitting.

Splitting takes the lakes through the run in stages, each lake with a weight. After each stage it
copies those that are unusually badly off and drops some ordinary ones, and the weights make up for
both. Lakes are only ever compared with others of the same moment, so it does not matter whether
the danger comes early or late.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ibmlake.engines.interface import Engine
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats, Integers

Engines = Callable[[Treatment], Engine[Any]]

PATHS = 25  # the most that one batch gives
_FEWEST_STAGES = 20
_REPLACED = 0.3  # the share of the lakes that a stage of the right length replaces
_FORECAST_EVERY, _FORECAST_AHEAD = 15, 25  # stages
_RIDGE = 5.0  # in lakes; it keeps a forecast from many variables steady
_NONE = np.empty(0, dtype=np.int64)


class Count(NamedTuple):
    collapsed: int
    started_collapsed: int
    usual_lowest: float  # the median of the lakes' lowest values
    cost: float  # in whole lakes
    paths: Floats  # [lake, record, variable] of some that collapsed, missing after that


class Split(NamedTuple):
    chances: Floats  # of falling below each level
    cost: float
    paths: Floats


class _Stage(NamedTuple):
    end: int  # its last step
    lost: Floats  # the weight of each lake that collapsed in it, and 0 for the others
    parents: Integers  # of the next stage's lakes
    keys: Integers  # of those that are copies, and -1 for the others


def count(engines: Engines, treatment: Treatment, replicates: range, paths: int) -> Count:
    engine, lower = engines(treatment), treatment.collapse.lower
    runs = engine.advance(engine.start(replicates), below=lower)
    lowest = runs.tallies["lowest"]
    return Count(
        collapsed=int((lowest < lower).sum()),
        started_collapsed=int(runs.tallies["starts_turbid"].sum()),
        usual_lowest=float(np.quantile(lowest, 0.5, method="lower")),
        cost=runs.tallies["step"].sum() / treatment.steps,
        paths=runs.series[lowest < lower][:paths],
    )


def split(
    engines: Engines,
    treatment: Treatment,
    replicates: range,
    paths: int,
    levels: Floats,
    floor: float,
) -> Split:
    """Estimate the chance of falling below each of the rising levels. The first is a collapse.

    No effort goes into lakes that are much rarer than `floor`.
    """
    tilted = replace(treatment, tilted=True)
    unrecorded = replace(tilted, swept={**tilted.swept, "record_every": tilted["duration"]})
    batch = _Batch(engines(unrecorded), unrecorded, replicates, levels)
    stages: list[_Stage] = []
    length, longest = 1.0, max(1.0, treatment.steps / _FEWEST_STAGES)
    while True:
        lost = batch.advance(round(length))
        if batch.step == treatment.steps or not batch.weights.any():
            stages.append(_Stage(batch.step, lost, _NONE, _NONE))
            break
        if len(stages) % _FORECAST_EVERY == 0:
            batch.fit_forecast(round(_FORECAST_AHEAD * length))
        parents, keys = batch.resample(floor)
        stages.append(_Stage(batch.step, lost, parents, keys))
        # In too long a stage the worst lakes recover, and nearly all the copies are wasted.
        replaced = float((keys >= 0).mean())
        length = min(max(length * 2 ** (5 * (_REPLACED - replaced)), 1.0), longest)
    shown = np.empty((0, len(treatment.times), len(treatment.variables)))
    if paths and batch.chances[0]:
        lineages = _lineages(stages, paths, batch.random)
        shown = _replay(engines(tilted), tilted, replicates, stages, lineages)
    return Split(batch.chances, batch.steps_run / treatment.steps, shown)


class _Batch:
    """Lakes with weights. The weight of any set of them estimates the chance of such a lake."""

    def __init__(
        self, engine: Engine[Any], treatment: Treatment, replicates: range, levels: Floats
    ) -> None:
        self.engine, self.treatment, self.levels = engine, treatment, levels
        self.random = np.random.default_rng([treatment["seed"], replicates.start])
        self.size, self.lakes = len(replicates), engine.start(replicates)
        self.step = self.steps_run = self.keys_used = 0
        self.chances = np.zeros(len(levels))
        self.coefficients = np.empty(0)

        # These have one entry for each lake.
        self.weights = np.full(self.size, 1 / self.size)
        self.log_weights = np.zeros(self.size)  # the engine's, from the tilting of events
        self.lowest = np.full(self.size, np.inf)
        self.events = np.zeros((self.size, len(treatment.listed_events)))  # times of each, untimed
        self.values = np.empty(self.size)
        self.features = np.empty((self.size, 0))

    def advance(self, steps: int) -> Floats:
        """Run one stage, and return the weights of the lakes that collapsed in it."""
        start, self.step = self.step, min(self.step + steps, self.treatment.steps)
        runs = self.engine.advance(self.lakes, self.step, below=self.levels[0])
        tallies, untimed = runs.tallies, runs.event_log[runs.event_log[:, 2] >= 0]
        self.steps_run += (tallies["step"] - start).sum()
        np.add.at(self.events, (untimed[:, 0], untimed[:, 2]), 1)
        self.weights = self.weights * np.exp(tallies["log_weight"] - self.log_weights)

        lower = tallies["lowest"] < self.lowest
        was, now = self.lowest[lower, None], tallies["lowest"][lower, None]
        self.chances += self.weights[lower] @ ((now < self.levels) & (self.levels <= was))
        self.log_weights, self.lowest = tallies["log_weight"], tallies["lowest"]

        self.features = _known(np.column_stack([tallies["current"], self.engine.show(self.lakes)]))
        self.values = self.features[:, 0]
        lost = np.where(self.lowest < self.levels[0], self.weights, 0.0)
        self.weights -= lost
        return lost

    def fit_forecast(self, steps: int) -> None:
        """Regress the value that copies of the lakes have so much later on all that is seen now.

        A lake in a spell of bad weather, or without its tolerant plants, may not have declined yet.
        """
        alive = np.flatnonzero(self.weights)
        copies = self.engine.copy(self.lakes, alive.tolist(), self._new_keys(len(alive)))
        later = self.engine.advance(copies, self.step + steps, below=self.levels[0]).tallies
        self.steps_run += (later["step"] - self.step).sum()
        centred = self.features[alive] - self.features[alive].mean(axis=0)
        scale = np.where(np.ptp(centred, axis=0) > 0, centred.std(axis=0), np.inf)
        x, y = centred / scale, _known(later["current"][:, None])[:, 0]
        normal = x.T @ x + _RIDGE * np.eye(len(scale))
        self.coefficients = np.linalg.solve(normal, x.T @ (y - y.mean())) / scale

    def resample(self, floor: float) -> tuple[Integers, Integers]:
        """Copy some lakes over others, and return the parent and the key of each."""
        copies = self.size * self._shares(floor + self.chances[0])
        alive = np.flatnonzero(copies)
        each = self.weights[alive] / copies[alive]
        # Systematic sampling in the order of the new weights leaves their total nearly as it was.
        order = np.argsort(each.astype(np.float32), kind="stable")
        ends = np.cumsum(copies[alive][order])[:-1]
        chosen = order[np.searchsorted(ends, np.arange(self.size) + self.random.random())]
        drawn = alive[chosen]

        # A lake that was drawn stays in its place, and its further copies take those of the rest.
        places = np.flatnonzero(np.bincount(drawn, minlength=self.size) == 0)
        parents, keys = np.arange(self.size), np.full(self.size, -1)
        parents[places] = drawn[np.diff(drawn, prepend=-1) == 0]
        keys[places] = self._new_keys(len(places))
        self.engine.replace(self.lakes, places, parents[places], keys[places].tolist())
        self.weights = new_weights(self.weights, copies, parents)
        self.log_weights, self.lowest = self.log_weights[parents], self.lowest[parents]
        self.events = self.events[parents]
        return parents, keys

    def _shares(self, floor: float) -> Floats:
        """Each lake's share of the copies: its weight over the chance of being at least as bad.

        That gives as many lakes to chances from 1 in 10 to 1 in 100 as to those from 1 in 100 to
        1 in 1,000, and so on. A lake can be bad now, or by its forecast, or by having met more of
        some random event or rule, whose harm may show much later.
        """
        forecast = (self.features * self.coefficients).sum(axis=1)
        shares = [
            self._share(_weight_up_to(values, self.weights) + floor)
            for values in (self.values, forecast)
        ]
        by_events = []
        for times in self.events.T[np.ptp(self.events, axis=0) > 0]:
            as_bad = (forecast <= forecast[:, None]) & (times >= times[:, None])
            by_events.append(self._share(as_bad @ self.weights + floor))
        if by_events:
            shares.append(np.mean(by_events, axis=0))
        mean: Floats = np.mean(shares, axis=0)
        return mean

    def _share(self, chances: Floats) -> Floats:
        shares: Floats = self.weights / chances
        return shares / float(shares.sum())

    def _new_keys(self, count: int) -> range:
        self.keys_used += count
        return range(self.keys_used - count, self.keys_used)


def new_weights(weights: Floats, expected_copies: Floats, parents: Integers) -> Floats:
    """A lake's copies share its weight. The total is kept, since it would drift in a long run."""
    shared: Floats = weights[parents] / expected_copies[parents]
    return shared * float(weights.sum() / shared.sum())


def _weight_up_to(values: Floats, weights: Floats) -> Floats:
    """For each lake, the weight of all lakes whose value is no higher."""
    order = np.argsort(values, kind="stable")
    return np.cumsum(weights[order])[np.searchsorted(values[order], values, side="right") - 1]


def _known(columns: Floats) -> Floats:
    """With each column's mean for what is missing, and without the engines' round-off."""
    known = np.isfinite(columns)
    means = np.where(known, columns, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    fraction, exponent = np.frexp(np.where(known, columns, means))
    rounded: Floats = np.ldexp(fraction.astype(np.float32).astype(float), exponent)
    return rounded


def _lineages(stages: list[_Stage], count: int, random: np.random.Generator) -> Integers:
    """Draw collapsed lakes by weight, and give their ancestors as [stage, lake]; -1 once gone."""
    lost = np.array([stage.lost for stage in stages])
    drawn = random.choice(lost.size, count, p=lost.ravel() / lost.sum())
    lineages = np.full((len(stages), count), -1)
    ends, lakes = np.unravel_index(drawn, lost.shape)
    lineages[ends, np.arange(count)] = lakes
    for number in reversed(range(len(stages) - 1)):
        later = ends > number
        lineages[number, later] = stages[number].parents[lineages[number + 1, later]]
    return lineages


def _replay(
    engine: Engine[Any],
    treatment: Treatment,
    replicates: range,
    stages: list[_Stage],
    lineages: Integers,
) -> Floats:
    """The records of these lineages. Running a few again is cheaper than recording them all."""
    lakes, lower = engine.start(replicates), treatment.collapse.lower
    lakes = engine.copy(lakes, lineages[0].tolist())
    paths = engine.advance(lakes, stages[0].end, below=lower).series
    for before, stage, places in zip(stages, stages[1:], lineages[1:], strict=False):
        copies = np.flatnonzero((places >= 0) & (before.keys[places] >= 0))
        engine.replace(lakes, copies, copies, before.keys[places[copies]].tolist())
        series = engine.advance(lakes, stage.end, below=lower).series
        new = (before.end < treatment.record_steps) & (treatment.record_steps <= stage.end)
        paths[:, new] = series[:, new]
    return paths
