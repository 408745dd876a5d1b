"""Searches for the value of one key at which the risk of collapse is the accepted one."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.kinds.risk import with_value
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.study.computing.risks import MOST_BATCHES, Risk, Sampler
from ibmlake.study.running.rounds import Rounds

_ROUGH, _MOST_ROUGH_BATCHES = 0.35, 100  # with which the search feels its way
_PACE_ROUGH, _PACE_PRECISE = 0.03, 0.12
_STRAIGHT = 4.0  # the log-odds are taken to be linear in the key over so large a change
_HALVINGS, _PAIRS = 16, 4
_MOST_COUNTED = 1_000_000

_BRACKETED = (
    "Near the safe limit the risk jumps, or could not be estimated. The limit that is given is the "
    "last value that was shown to be safe, and its interval reaches to the first unsafe one."
)


class Search:
    """It takes the risk to cross `accept` once.

    Bisection narrows the range until the log-odds are nearly linear in it. Two precise estimates,
    one on each side, then give the value and its interval. Any guess may steer the search, but the
    result rests only on estimates, or on bounds that show a value to be safe.
    """

    def __init__(
        self, treatment: Treatment, sampler: Sampler, span: tuple[float, float], log: bool
    ) -> None:
        self.treatment, self.sampler, self.log = treatment, sampler, log
        self.accept, self.precision = treatment["risk.accept"], treatment["risk.precision"]
        self.span = np.log(span) if log else np.array(span)
        self.tried: list[tuple[float, Risk]] = []
        self.note = ""

    def critical(self) -> Rounds[Estimate | None]:
        """The value that is sought, or None if the range was not shown to hold it."""
        places, odds = self.span.tolist(), []
        for place in places:
            risk = yield from self._at(place, rough=True)
            if risk.low < self.accept < risk.high and risk.guess:
                risk = yield from self._at(place)
            odds.append(self._excess(risk))
        if (odds[0] > 0) == (odds[1] > 0):
            for place in places if odds[0] <= 0 else ():
                yield from self._show_to_be_safe(place)
            return None

        rises = odds[1] > 0
        for _ in range(_HALVINGS):
            if abs(odds[1] - odds[0]) < _STRAIGHT:
                break
            excess = self._excess((yield from self._at(middle := sum(places) / 2, rough=True)))
            side = int((excess > 0) == rises)
            places[side], odds[side] = middle, excess
        if abs(odds[1] - odds[0]) < _STRAIGHT:
            slope = (odds[1] - odds[0]) / (places[1] - places[0])
            if found := (yield from self._on_a_line(places[0] - odds[0] / slope, abs(slope))):
                return Estimate(*map(self._value, found))
        yield from self._show_to_be_safe(places[0 if rises else 1])
        return self._bracket(rises)

    def rows(self) -> list[tuple[float, Risk]]:
        return sorted(((self._value(at), risk) for at, risk in self.tried), key=lambda row: row[0])

    def _excess(self, risk: Risk) -> float:
        """By how much the log-odds of a guess exceed the accepted ones."""
        guess = (1 + risk.low) / 2 if risk.guess >= 1 else risk.guess
        return float(special.logit(guess) - special.logit(self.accept))

    def _on_a_line(self, guess: float, slope: float) -> Rounds[Estimate | None]:
        """Estimate the risk on both sides of the guess, until the limit lies between the two."""
        reach = max(0.6, 4 * self.precision) / slope
        for _ in range(_PAIRS):
            pair, risks = np.clip([guess - reach, guess + reach], *self.span), []
            for place in pair:
                risks.append((yield from self._at(place)))
            first, second = map(self._excess, risks)
            if (
                not all(0 < risk.chance < 1 for risk in risks)
                or abs(first - second) > 2 * _STRAIGHT
            ):
                return None
            if (first > 0) != (second > 0):
                return self._crossing(pair, risks)
            share = first / (first - second) if first != second else 0.5
            guess = np.clip(pair[0] + np.clip(share, -1, 2) * (pair[1] - pair[0]), *self.span)
        return None

    def _crossing(self, pair: Floats, risks: list[Risk]) -> Estimate | None:
        """Fieller's interval: all places at which the line cannot be told from `accept`."""
        odds, lows, highs = special.logit([[r.chance, r.low, r.high] for r in risks]).T
        target, shares = special.logit(self.accept), np.linspace(-3, 4, 7001)
        weights = np.column_stack([1 - shares, shares])
        line = weights @ odds
        # Beyond the pair, the far estimate's weight is negative, so its other end counts.
        up = np.hypot(*(weights * np.where(weights > 0, highs - odds, odds - lows)).T)
        down = np.hypot(*(weights * np.where(weights > 0, odds - lows, highs - odds)).T)
        fits = shares[(line - down <= target) & (target <= line + up)]
        if not len(fits) or fits[0] == shares[0] or fits[-1] == shares[-1]:
            return None
        found = np.array([(target - odds[0]) / (odds[1] - odds[0]), fits[0], fits[-1]])
        return Estimate(*np.clip(pair[0] + found * (pair[1] - pair[0]), *self.span))

    def _bracket(self, rises: bool) -> Estimate | None:
        """From the last value that is clearly safe to the first that is clearly not."""
        way = 1 if rises else -1
        unsafe = [way * place for place, risk in self.tried if risk.low > self.accept]
        first_unsafe = min(unsafe, default=max(way * self.span))
        safe = [way * place for place, risk in self.tried if risk.high < self.accept]
        last_safe = max((place for place in safe if place < first_unsafe), default=None)
        if last_safe is None:
            return None
        self.note, ends = _BRACKETED, [self._value(way * at) for at in (last_safe, first_unsafe)]
        return Estimate(ends[0], min(ends), max(ends))

    def _show_to_be_safe(self, place: float) -> Rounds[None]:
        """Where no lake collapsed but the bound is too high, count enough lakes to lower it."""
        row = max(row for row, (at, _) in enumerate(self.tried) if at == place)
        risk, lakes = self.tried[row][1], 5 / self.accept
        if risk.method == "bound" and risk.high >= self.accept and lakes <= _MOST_COUNTED:
            counted = yield from self.sampler.counted(self._trying(place), lakes)
            self.tried[row] = place, replace(counted, lakes=counted.lakes + risk.lakes)

    def _value(self, place: float) -> float:
        return math.exp(place) if self.log else float(place)

    def _trying(self, place: float) -> Treatment:
        value = self._value(place)
        self.sampler.label = f"Trying {self.treatment['risk.parameter']} = {value:.4g}"
        return with_value(self.treatment, value)

    def _at(self, place: float, rough: bool = False) -> Rounds[Risk]:
        self.sampler.pace = _PACE_ROUGH if rough else _PACE_PRECISE
        self.sampler.wants_paths = not rough
        precision, most = (_ROUGH, _MOST_ROUGH_BATCHES) if rough else (self.precision, MOST_BATCHES)
        risk = yield from self.sampler.risk(self._trying(place), precision, self.accept / 10, most)
        self.tried.append((place, risk))
        return risk
