"""Estimates the risk of collapse to a given precision, or else bounds it from above."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Tables
from ibmlake.engines.interface import Stop
from ibmlake.experiment.kinds.risk import batch_size
from ibmlake.experiment.treatment import Treatment
from ibmlake.inference import splitting
from ibmlake.model.vector import Floats
from ibmlake.schema.risk import APPROACH
from ibmlake.study.computing.replicates import engine_for
from ibmlake.study.running.rounds import Rounds
from ibmlake.study.running.tasks import Options, Task, joined

NEGLIGIBLE = 1e-12  # a risk that is shown to be below this is not estimated
MOST_BATCHES = 2000  # of splitting
_COUNTED_FIRST, _ENOUGH_TO_COUNT, _MOST_COUNTED = 1000, 10, 20_000_000
_PILOT_BATCHES, _FEWEST_BATCHES = 8, 12
_ERRATIC_VARIATION = 3.0  # batches whose sd is so many times their mean lack some way to collapse
_COUNTED_INSTEAD, _LEAST_TO_COUNT = 2_000_000, 1e-5
_MARGIN = 1.5  # on the size that a pilot asks for, so that a sample seldom has to grow
_LEVELS, _BOUND_ERROR, _BOUND_MARGIN = 256, 0.35, 10
_WITH_PATHS = 12  # the first batches of a round
_LOOK_BACK = 200  # records before a collapse

_NOT_SEEN = (
    "No lake collapsed, so the risk has only an upper bound. It may be far smaller than that."
)
_ERRATIC = (
    "A few batches of lakes held nearly all the collapses, so an estimate would probably be too "
    "low, and the risk has only an upper bound. A sudden and rare cause of collapse does this."
)
_IMPRECISE = "The limit on the number of lakes was met before risk.precision was."
_STARTS_COLLAPSED = "Lakes that are collapsed from the start count towards the risk."


@dataclass(frozen=True)
class Risk:
    """Of a bound, the chance and its se are missing, and `guess` may be far too low."""

    chance: float
    se: float
    low: float
    high: float
    method: str
    guess: float  # the chance, or what the lakes gave in its place; it only steers a search
    lakes: float = 0.0
    note: str = ""
    paths: pd.DataFrame | None = None


def _bound(high: float, guess: float = 0.0) -> Risk:
    return Risk(math.nan, math.nan, 0.0, high, "bound", guess)


class Sampler:
    """Hands out replicates that have not been used, so that its estimates are independent.

    A sample that lacks the rare large batches looks precise, and is too low. So a pilot, which
    takes no part in the estimate, fixes the size of the sample, which may then only grow.

    The number of rounds is not known beforehand, so each fills a share, its `pace`, of what is
    `left` of the progress bar.
    """

    def __init__(self, options: Options) -> None:
        self.options, self.used, self.cost = options, 0, 0.0
        self.left, self.pace, self.label = 1.0, 0.3, "Estimating the risk"
        self.wants_paths = True

    def risk(
        self,
        treatment: Treatment,
        precision: float,
        negligible: float = NEGLIGIBLE,
        most: int = MOST_BATCHES,
    ) -> Rounds[Risk]:
        """Estimate the risk to this precision, with at `most` so many batches of splitting."""
        before, pilot = self.cost, (yield from self._counts(treatment, _COUNTED_FIRST))["trials"]
        counted = of_counts(pilot)
        if pilot["collapsed"].sum() >= _ENOUGH_TO_COUNT:
            risk = yield from self._counting(treatment, precision, pilot)
        else:
            levels = _levels(treatment, pilot["usual_lowest"].min())
            risk = yield from self._splitting(treatment, precision, levels, negligible, most)
        if risk.method == "bound" and risk.guess > _LEAST_TO_COUNT and risk.high > negligible:
            lakes = min(_MARGIN / risk.guess / precision**2, _COUNTED_INSTEAD)
            risk = yield from self.counted(treatment, lakes)
        if risk.method == "bound":
            risk = replace(risk, high=min(risk.high, counted.high))
            if risk.high > negligible:
                risk = replace(risk, note=_ERRATIC if risk.guess or counted.guess else _NOT_SEEN)
        elif pilot["started_collapsed"].any():
            risk = replace(risk, note=_STARTS_COLLAPSED)
        elif risk.se > precision * risk.chance:
            risk = replace(risk, note=_IMPRECISE)
        return replace(risk, lakes=self.cost - before)

    def counted(self, treatment: Treatment, lakes: float) -> Rounds[Risk]:
        """The risk from so many plain lakes, which needs no trust in splitting."""
        before, found = self.cost, (yield from self._counts(treatment, lakes))
        return replace(of_counts(found["trials"]), lakes=self.cost - before)

    def _counting(
        self, treatment: Treatment, precision: float, pilot: pd.DataFrame
    ) -> Rounds[Risk]:
        def needed(trials: pd.DataFrame) -> float:
            chance = max(trials["collapsed"].sum(), 1) / trials["lakes"].sum()
            return float(min((1 - chance) / chance / precision**2, _MOST_COUNTED))

        found, have, size = Tables(), 0, max(_MARGIN * needed(pilot), _COUNTED_FIRST)
        while True:
            more = min(size, _MOST_COUNTED) - have
            found = joined([found, (yield from self._counts(treatment, more, with_paths=True))])
            have = found["trials"]["lakes"].sum()
            if have >= needed(found["trials"]):
                return replace(of_counts(found["trials"]), paths=found.get("paths"))
            size = _MARGIN * needed(found["trials"])

    def _splitting(
        self, treatment: Treatment, precision: float, levels: Floats, negligible: float, most: int
    ) -> Rounds[Risk]:
        floor = negligible / (100 * _BOUND_MARGIN)
        method = partial(_split, levels=levels, floor=floor)
        pilot = _chances((yield from self._batches(treatment, method, _PILOT_BATCHES)))
        if (bound := upper_bound(pilot, floor)).high <= negligible:
            return bound
        found, sample = Tables(), pilot[:0]
        while more := more_batches(pilot[:, 0], sample[:, 0], precision, most):
            added = yield from self._batches(treatment, method, more, with_paths=not found)
            found = joined([found, added])
            sample = _chances(found)
        if not can_be_trusted(pilot[:, 0], sample[:, 0]):
            return upper_bound(np.concatenate([pilot, sample]), floor)
        chance, low, high = estimates.skewed_mean(sample[:, 0]).within(0, 1)
        se = chance * estimates.variation(sample[:, 0]) / math.sqrt(len(sample))
        return Risk(chance, se, low, high, "splitting", chance, paths=found.get("paths"))

    def _counts(
        self, treatment: Treatment, lakes: float, with_paths: bool = False
    ) -> Rounds[Tables]:
        return self._batches(
            treatment, _count, math.ceil(lakes / batch_size(treatment)), with_paths
        )

    def _batches(
        self,
        treatment: Treatment,
        method: Callable[..., Tables],
        count: int,
        with_paths: bool = False,
    ) -> Rounds[Tables]:
        size, indices = batch_size(treatment), range(treatment.index, treatment.index + 1)
        firsts = range(self.used, self.used + count * size, size)
        self.used = firsts.stop
        gain, self.left = self.left * self.pace / count, self.left * (1 - self.pace)
        label = f"{self.label}, lakes {firsts.start + 1:,} to {firsts.stop:,}"
        tasks = []
        for place, first in enumerate(firsts):
            paths = (
                splitting.PATHS if with_paths and self.wants_paths and place < _WITH_PATHS else 0
            )
            work = partial(
                _batch, method, treatment, self.options, range(first, first + size), paths
            )
            tasks.append(Task("risk", indices, work, gain, label))
        found = joined((yield tasks))
        self.cost += found["trials"]["cost"].sum()
        return found


def more_batches(pilot: Floats, sample: Floats, precision: float, most: int) -> int:
    """How many batches of splitting to add to the sample, given the estimate of each so far."""
    both = np.concatenate([pilot, sample])
    if not both.any():
        return max(_FEWEST_BATCHES - len(sample), 0)
    variation = estimates.variation(both)
    if variation > _ERRATIC_VARIATION:
        return 0
    if sample.any():
        variation = max(variation, estimates.variation(sample))
    needed = (variation / min(precision, estimates.STEADY_ERROR)) ** 2
    if len(sample) >= max(needed, _FEWEST_BATCHES):
        return 0
    wanted = min(_MARGIN * needed, 4 * len(sample)) if len(sample) else _MARGIN * needed
    return min(max(math.ceil(wanted), _FEWEST_BATCHES), most) - len(sample)


def can_be_trusted(pilot: Floats, sample: Floats) -> bool:
    """The pilot has a say, since it may have met a large batch that the sample lacks."""
    both = np.concatenate([pilot, sample])
    steady = estimates.is_steady(sample) and estimates.is_steady(both)
    return steady and estimates.variation(both) <= _ERRATIC_VARIATION


def upper_bound(chances: Floats, floor: float) -> Risk:
    """A bound from the batches' chances of falling below each level, as [batch, level].

    A lake must pass every level to collapse, so the lowest one that many batches reach gives it.
    """
    steady = (level for level in chances.T if estimates.is_steady(level, _BOUND_ERROR))
    reached = next(steady, None)
    high = 1.0 if reached is None else _BOUND_MARGIN * estimates.skewed_mean(reached).high
    return _bound(max(high, floor), chances[:, 0].mean())


def of_counts(trials: pd.DataFrame) -> Risk:
    lakes = int(trials["lakes"].sum())
    chance, low, high = estimates.share(int(trials["collapsed"].sum()), lakes)
    if not chance:
        return _bound(high)
    return Risk(chance, math.sqrt(chance * (1 - chance) / lakes), low, high, "counting", chance)


def _levels(treatment: Treatment, usual_lowest: float) -> Floats:
    """From a collapse up to where usual lakes get, and closest near those, as large lakes need."""
    lower = treatment.collapse.lower
    span = usual_lowest - lower if math.isfinite(usual_lowest) else 0.0
    levels: Floats = lower + span * (1 - np.linspace(1, 0, _LEVELS) ** 2)
    return levels


def _chances(found: Tables) -> Floats:
    return np.asarray(found["levels"]["chance"]).reshape(-1, _LEVELS)


def _batch(
    method: Callable[..., Tables],
    treatment: Treatment,
    options: Options,
    replicates: range,
    paths: int,
    stop: Stop,
) -> Tables:
    return method(partial(engine_for, options=options, stop=stop), treatment, replicates, paths)


def _count(
    engines: splitting.Engines, treatment: Treatment, replicates: range, paths: int
) -> Tables:
    numbers = splitting.count(engines, treatment, replicates, paths)._asdict()
    shown = _paths(treatment, numbers.pop("paths"), numbers["collapsed"])
    return {"trials": pd.DataFrame([numbers | {"lakes": len(replicates)}]), **shown}


def _split(engines: splitting.Engines, treatment: Treatment, *given: Any, **options: Any) -> Tables:
    chances, cost, paths = splitting.split(engines, treatment, *given, **options)
    tables = {"trials": pd.DataFrame({"cost": [cost]}), "levels": pd.DataFrame({"chance": chances})}
    return tables | _paths(treatment, paths, chances[0])


def _paths(treatment: Treatment, paths: Floats, weight: float) -> Tables:
    """The last records of some collapsed lakes, which together have this weight."""
    if not len(paths):
        return {}
    rows = np.concatenate([_looking_back(treatment, path) for path in paths])
    table = pd.DataFrame(rows, columns=["_before", *treatment.variables])
    return {"paths": table.assign(_weight=weight / len(paths))}


def _looking_back(treatment: Treatment, path: Floats) -> Floats:
    recorded = path[~np.isnan(path[:, 0])][::-1][:_LOOK_BACK]
    return np.column_stack([np.arange(len(recorded)) * treatment["record_every"], recorded])


def approach(treatment: Treatment, paths: pd.DataFrame) -> pd.DataFrame:
    """The quantiles of the paths, as far back as half of them go."""

    def rows() -> Iterator[tuple[Any, ...]]:
        whole = paths["_weight"][paths["_before"] == 0].sum()
        for before, lakes in paths.groupby("_before"):
            for name in treatment.variables if lakes["_weight"].sum() >= whole / 2 else ():
                if len(known := lakes[[name, "_weight"]].dropna().sort_values(name)):
                    below = known["_weight"].cumsum() / known["_weight"].sum()
                    yield before, name, *known[name].iloc[below.searchsorted([0.1, 0.5, 0.9])]

    return pd.DataFrame(rows(), columns=APPROACH.names())
