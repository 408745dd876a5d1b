"""Estimates the risk of collapse to a given precision, and finds where it reaches a limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.outcomes import Z95
from ibmlake.engines.interface import Stop
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.schema.risk import APPROACH
from ibmlake.study import splitting
from ibmlake.study.replicates import engine_for
from ibmlake.study.rounds import Rounds
from ibmlake.study.tasks import Options, Task, joined

FLOOR = 1e-15
ROUGH = 0.35  # the precision with which a search feels its way
_PILOT, _ENOUGH_TO_COUNT = 1000, 10
_FEWEST_REPEATS, _MOST_REPEATS, _MOST_COUNTED = 20, 2000, 20_000_000
_LARGEST_BATCH, _SMALLEST_BATCH, _BYTES = 500, 50, 2e8
_PACE_ALONE, _PACE_ROUGH, _PACE_PRECISE = 0.35, 0.04, 0.15
_LOOK_BACK = 200  # records before a collapse


@dataclass(frozen=True)
class Risk:
    """If no lake collapsed, the chance and its se are missing, and `high` is an upper bound."""

    chance: float
    se: float
    low: float
    high: float
    method: str
    lakes: float
    paths: pd.DataFrame | None = None

    @property
    def log_odds(self) -> float:
        chance = self.high if math.isnan(self.chance) else self.chance
        return float(special.logit(min(chance, (1 + self.low) / 2) if chance == 1 else chance))

    @property
    def log_odds_se(self) -> float:
        return float(np.diff(special.logit([self.low, self.high]))[0]) / (2 * Z95)


class Sampler:
    """Hands out replicates that have not been used, so that its estimates are independent.

    The number of rounds is not known beforehand, so each fills a share, its `pace`, of what is
    `left` of the progress bar.
    """

    def __init__(self, options: Options) -> None:
        self.options, self.used = options, 0
        self.left, self.pace, self.label = 1.0, _PACE_ALONE, "Estimating the risk"

    def risk(self, treatment: Treatment, precision: float, floor: float = FLOOR) -> Rounds[Risk]:
        """Estimate the risk to this precision. A pilot run serves only to choose the method."""
        size = batch_size(treatment)
        pilot = yield from self._trials(treatment, splitting.count, math.ceil(_PILOT / size))
        counts = size * pilot["trials"]["chance"].sum() >= _ENOUGH_TO_COUNT - 0.5
        method = splitting.count if counts else partial(splitting.split, floor=floor)
        fewest = (
            len(pilot["trials"]) if counts else _FEWEST_REPEATS // (1 + 3 * (precision >= ROUGH))
        )
        most, found, more = _MOST_COUNTED // size if counts else _MOST_REPEATS, Tables(), fewest
        while more > 0:
            found = joined([found, (yield from self._trials(treatment, method, more))])
            trials = found["trials"]
            risk = (
                _of_counts(trials, size) if counts else _of_repeats(trials, pilot["trials"], size)
            )
            short = (risk.se / risk.chance / precision) ** 2
            wanted = min(1.1 * short, 4) * len(trials) if short > 1 else 0
            more = min(math.ceil(wanted), most) - len(trials)
        cost = trials["cost"].sum() + pilot["trials"]["cost"].sum()
        return replace(risk, lakes=cost, paths=found.get("paths"))

    def _trials(self, treatment: Treatment, method: Any, count: int) -> Rounds[Tables]:
        size, indices = batch_size(treatment), range(treatment.index, treatment.index + 1)
        firsts = range(self.used, self.used + count * size, size)
        self.used = firsts.stop
        work = partial(_trial, method, treatment, self.options)
        gain, self.left = self.left * self.pace / count, self.left * (1 - self.pace)
        label = f"{self.label}, lakes {firsts.start + 1:,} to {firsts.stop:,}"
        answers = yield [
            Task("risk", indices, partial(work, batch, place < 40), gain, label)
            for place, batch in enumerate(range(first, first + size) for first in firsts)
        ]
        return joined(answers)


def batch_size(treatment: Treatment) -> int:
    """As many lakes as fit into memory together, which follows from the settings alone."""
    one = 200 * treatment.expected_peak + 8 * len(treatment.times) * len(treatment.variables)
    return int(np.clip(_BYTES // one, _SMALLEST_BATCH, _LARGEST_BATCH))


def _trial(
    method: Any, treatment: Treatment, options: Options, batch: range, with_paths: bool, stop: Stop
) -> Tables:
    *numbers, paths = method(engine_for(treatment, options, stop), treatment, batch)
    tables = {"trials": pd.DataFrame([numbers], columns=splitting.Trial._fields[:-1])}
    if with_paths and len(paths):
        rows = np.concatenate([_looking_back(treatment, path) for path in paths])
        table = pd.DataFrame(rows, columns=["_before", *treatment.variables])
        tables["paths"] = table.assign(_weight=numbers[0] / len(paths))
    return tables


def _looking_back(treatment: Treatment, path: Floats) -> Floats:
    recorded = path[~np.isnan(path[:, 0])][::-1][:_LOOK_BACK]
    return np.column_stack([np.arange(len(recorded)) * treatment["record_every"], recorded])


def _of_counts(trials: pd.DataFrame, size: int) -> Risk:
    lakes = size * len(trials)
    chance, low, high = estimates.share(round(size * trials["chance"].sum()), lakes)
    if not chance:
        return Risk(math.nan, math.nan, 0.0, high, "bound", 0)
    return Risk(chance, math.sqrt(chance * (1 - chance) / lakes), low, high, "counting", 0)


def _of_repeats(trials: pd.DataFrame, pilot: pd.DataFrame, size: int) -> Risk:
    """The repeats are skewed, so their t interval is taken on the scale of the logarithm."""
    chance, _, high = estimates.mean(trials["chance"].to_numpy())
    if not chance:
        bound = min(trials["reached"].max(), _of_counts(pilot, size).high)
        return Risk(math.nan, math.nan, 0.0, bound, "bound", 0)
    factor = math.exp(high / chance - 1)
    high = np.clip(_upper_limit(trials["chance"].to_numpy()), chance * factor, chance * factor**3)
    limits = chance / factor, min(high, 1.0)
    return Risk(chance, trials["chance"].sem(), *limits, "splitting", 0)


def _upper_limit(repeats: Floats) -> float:
    """The upper end of the 95 % interval of the mean, by the studentised bootstrap.

    A sample that lacks the rare large repeats has too small a mean and too small an se, so a t
    interval would end too low.
    """
    drawn = np.random.default_rng(0).choice(repeats, (2000, len(repeats)))
    spread = np.maximum(drawn.std(axis=1), 1e-6 * repeats.mean())
    return float(
        repeats.mean()
        - repeats.std() * np.quantile((drawn.mean(axis=1) - repeats.mean()) / spread, 0.025)
    )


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


class Search:
    """Searches for the value of one key at which the risk is `accept`, taking it to be unique.

    Bisection narrows the range until the log-odds are nearly linear in it. Two precise estimates,
    one on each side, then give the value and its interval.
    """

    def __init__(
        self, treatment: Treatment, sampler: Sampler, span: tuple[float, float], log: bool
    ) -> None:
        self.treatment, self.sampler = treatment, sampler
        self.accept, self.log = treatment["risk.accept"], log
        self.target = float(special.logit(self.accept))
        self.span = np.log(span) if log else np.array(span)
        self.tried: list[tuple[float, Risk]] = []

    def critical(self) -> Rounds[Estimate | None]:
        """The value that is sought, or None if the risk is on one side of `accept` at both ends."""
        places, odds = self.span.tolist(), []
        for place in places:
            risk = yield from self._at(place, ROUGH)
            if risk.low < self.accept < risk.high:
                risk = yield from self._at(place, self.treatment["risk.precision"])
            odds.append(risk.log_odds - self.target)
        if odds[0] * odds[1] > 0:
            return None
        for _ in range(16):
            if abs(odds[1] - odds[0]) < 4:
                break
            risk = yield from self._at(middle := sum(places) / 2, ROUGH)
            side = int((risk.log_odds - self.target) * odds[1] > 0)
            places[side], odds[side] = middle, risk.log_odds - self.target
        slope = (odds[1] - odds[0]) / (places[1] - places[0])
        guess, reach = places[0] - odds[0] / slope, max(0.6, 4 * self.treatment["risk.precision"])
        for _ in range(4):
            pair = np.clip(guess + np.array([-reach, reach]) / abs(slope), *self.span)
            risks = []
            for place in pair:
                risks.append((yield from self._at(place, self.treatment["risk.precision"])))
            found = self._crossing(pair, risks)
            if pair[0] <= (guess := found.value) <= pair[1]:
                break
        return Estimate(*map(self._value, found))

    def _crossing(self, pair: Floats, risks: list[Risk]) -> Estimate:
        """Fieller's interval: all places at which the line cannot be told from the target."""
        odds, ses = np.transpose(
            [(risk.log_odds - self.target, risk.log_odds_se) for risk in risks]
        )
        if not np.isfinite(ses).all():  # the risk jumps from nothing, or to certainty
            return Estimate(pair.mean(), *pair) if odds.prod() < 0 else self._bracket()
        shares = np.linspace(-3, 4, 7001)
        line = odds[0] + shares * (odds[1] - odds[0])
        fits = shares[np.abs(line) <= Z95 * np.hypot((1 - shares) * ses[0], shares * ses[1])]
        if not len(fits) or fits[0] == shares[0] or fits[-1] == shares[-1]:
            return self._bracket()
        found = np.array([odds[0] / (odds[0] - odds[1]), fits[0], fits[-1]])
        return Estimate(*np.clip(pair[0] + found * (pair[1] - pair[0]), *self.span))

    def _bracket(self) -> Estimate:
        """Between the nearest values whose risks are clearly on either side."""
        places = np.array([place for place, _ in self.tried])
        rises = self.tried[0][1].log_odds < self.target
        safe = np.array([risk.high < self.accept for _, risk in self.tried])
        unsafe = np.array([risk.low > self.accept for _, risk in self.tried])
        left, right = (safe, unsafe) if rises else (unsafe, safe)
        low, high = places[left].max(initial=self.span[0]), places[right].min(initial=self.span[1])
        return Estimate((low + high) / 2, *sorted([low, high]))

    def _value(self, place: float) -> float:
        return math.exp(place) if self.log else float(place)

    def rows(self) -> list[tuple[float, Risk]]:
        return sorted(((self._value(at), risk) for at, risk in self.tried), key=lambda row: row[0])

    def _at(self, place: float, precision: float) -> Rounds[Risk]:
        treatment = with_value(self.treatment, value := self._value(place))
        self.sampler.pace = _PACE_ROUGH if precision == ROUGH else _PACE_PRECISE
        self.sampler.label = f"Trying {treatment['risk.parameter']} = {value:.4g}"
        risk = yield from self.sampler.risk(treatment, precision, max(1e-3 * self.accept, FLOOR))
        self.tried.append((place, risk))
        return risk


def with_value(treatment: Treatment, value: float) -> Treatment:
    return replace(treatment, swept={**treatment.swept, treatment["risk.parameter"]: value})
