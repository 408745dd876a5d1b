"""The answer of a calibration: any doubts first, then what was learnt and what was not."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from ibmlake.analysis import posterior
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.fit import FITTED, HELD_BACK
from ibmlake.experiment.calibration import Calibration
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import labels, wording
from ibmlake.report.wording import FEW, estimate, listed, number, percent, sentence, spaced

STRONG = 0.6
"""From this correlation on, two keys are said to trade off."""
_LIKELY = 0.9


def answer(dataset: Dataset) -> Iterator[str]:
    if "estimates" not in dataset:
        return
    experiment, treatments = dataset.experiment, dataset["sampling"]["treatment"].tolist()
    fits = [_Fit(dataset, treatment) for treatment in treatments]
    doubted = [fit for fit in fits if any(fit.doubts())]
    for fit in doubted[:FEW]:
        yield fit.paragraph(fit.doubts())
    if doubted[FEW:]:
        yield f"There are such doubts in {len(doubted) - FEW} more treatments."
    for fit in fits[:FEW]:
        for part in (fit.tipping, fit.learnt, fit.not_learnt, fit.scores):
            yield fit.paragraph(part())
    if fits[FEW:]:
        yield f"The tables have the fits of {len(fits) - FEW} more treatments."
    yield wording.explained(experiment, fits[0].calibration.keys)


def names(experiment: Experiment, calibration: Calibration) -> dict[str, str]:
    """What each unknown is called. Two that would be called the same also get their keys."""
    found = {key: wording.key(experiment, key) for key in calibration.keys}
    twins = [key for key, name in found.items() if [*found.values()].count(name) > 1]
    found |= {key: f"{found[key]} ({key})" for key in twins}
    for series in calibration.fitted:
        name = "log " * series.is_lognormal + wording.variable(experiment, series.variable)
        found[series.sd_key] = f"SD of the error in {name}"
    return found


class _Fit:
    """The sentences on one treatment."""

    def __init__(self, dataset: Dataset, treatment: int) -> None:
        self.dataset, self.experiment, self.index = dataset, dataset.experiment, treatment
        self.calibration = Calibration(self.experiment.treatment(treatment))
        self.names = names(self.experiment, self.calibration)
        estimates = self.rows("estimates")
        self.keys = estimates[estimates["key"].isin(self.calibration.keys)]

    def rows(self, table: str) -> pd.DataFrame:
        return self.dataset.of(table, [self.index])

    def paragraph(self, sentences: Iterator[str]) -> str:
        text, place = spaced(*sentences), wording.at(self.experiment, self.index)
        return f"{labels.capital(place)}: {text}" if place and text else text

    def doubts(self) -> Iterator[str]:
        (sampling,), fit = self.rows("sampling").itertuples(), self.rows("fit")
        if not sampling.converged:
            yield (
                "The sampling has not converged, so the numbers below may be wrong. Raise "
                "calibration.draws, narrow the ranges or fit fewer keys."
            )
        if sampling.filter_sd > posterior.NOISY_FILTER:
            lakes = self.experiment["calibration.lakes"] * min(sampling.filter_sd**2, 10)
            yield (
                "The particle filter degenerates: too few of its lakes come near the observations "
                "to score a draw reliably, so the intervals may be too narrow. Raise "
                f"calibration.lakes to {100 * math.ceil(lakes / 100):,} or more, and check the sd "
                "of the observations."
            )
        fitted = fit[fit["period"] == FITTED]
        if len(rows := fitted[fitted["correlated"]]):
            series = listed(
                f"{self._variable(row)} ({row.autocorrelation:.2f})" for row in rows.itertuples()
            )
            yield (
                "The model's misses run together in time: each is correlated with the one before "
                f"in {series}. The fit takes them for independent, so its intervals are too narrow."
            )
        if len(rows := fitted[fitted["too_far"]]):
            yield (
                f"The model misses {listed(map(self._variable, rows.itertuples()))} by more than "
                "the observations' error allows. The model, a range or that sd is wrong, and the "
                "intervals are too narrow."
            )
        if len(rows := fit[(fit["period"] == HELD_BACK) & fit["too_far"]]):
            yield (
                f"The fit does not hold up: the held-back observations of "
                f"{listed(map(self._variable, rows.itertuples()))} lie further from its forecast "
                "than its own error allows."
            )

    def tipping(self) -> Iterator[str]:
        if "tipping" not in self.dataset:
            return
        before, after = self.rows("tipping").itertuples()
        driver = wording.key(self.experiment, self.experiment["calibration.tipping"])
        if not (before.draws and after.draws):
            yield "The search for alternative states failed."
            return
        if after.low > _LIKELY:
            yield "The fitted lake has alternative states, so it could tip."
        elif after.high < 1 - _LIKELY:
            yield f"The fitted lake has no alternative states, so it just followed the {driver}."
        else:
            yield "The data cannot tell whether the lake has alternative states, and so could tip."
        first, last = (percent(Estimate(r.share, r.low, r.high)) for r in (before, after))
        yield (
            f"Two stable states exist somewhere between the lowest and the highest {driver} in "
            f"{last} of the fitted lakes, against {first} of those that the ranges allow."
        )
        if max(before.share, after.share) < 1 - _LIKELY or min(before.share, after.share) > _LIKELY:
            yield (
                "The ranges hardly allow another answer, so it rests on the model and on them more "
                "than on the observations."
            )
        if after.undecided:
            yield f"For {after.undecided} more fitted lakes the search was not conclusive."

    def learnt(self) -> Iterator[str]:
        rows = self.keys[self.keys["determined"]]
        if not len(rows):
            yield "The data determine none of the fitted values."
            return
        found = listed(f"{self.names[row.key]} = {self._value(row)}" for row in rows.itertuples())
        yield f"The data determine {found}. Brackets hold 95 % of the values that fit."

    def not_learnt(self) -> Iterator[str]:
        rows = self.keys[~self.keys["determined"]]
        for row in rows.itertuples():
            yield f"They do not determine {self.names[row.key]}: {self._why(row)}."
        if "tradeoffs" not in self.dataset:
            return
        pairs = self.rows("tradeoffs").sort_values("correlation", key=abs, ascending=False)
        strong = [
            f"{self.names[row.first]} with {self.names[row.second]} ({row.correlation:+.2f})"
            for row in pairs[pairs["correlation"].abs() >= STRONG].itertuples()
        ]
        if strong:
            more = [f"{len(strong) - FEW} more"] * (len(strong) > FEW)
            named = listed([*strong[:FEW], *more])
            yield f"Some values can make up for each other, and so are correlated: {named}."

    def scores(self) -> Iterator[str]:
        fit = self.rows("fit").dropna(subset="score")
        logs = {s.variable for s in self.calibration.fitted if s.is_lognormal}
        for period, where in ((FITTED, "fitted"), (HELD_BACK, "held-back")):
            rows = fit[fit["period"] == period]
            if not len(rows):
                continue
            misses = listed(
                f"{number(row.score, 2)} in {'log ' * (row.variable in logs)}{self._variable(row)}"
                for row in rows.itertuples()
            )
            plain = listed(number(score, 2) for score in rows["plain_score"])
            yield sentence(
                f"the {rows['n'].sum():,} {where} observations are missed by {misses}"
                + " (root mean square)" * (period == FITTED),
                f"where a plain mean of the fitted ones misses by {plain}",
            )
            worse = rows[(rows["score"] > rows["plain_score"]) & (period == HELD_BACK)]
            if len(worse):
                variables = listed(map(self._variable, worse.itertuples()))
                yield f"So the model forecasts {variables} worse than that mean does."

    def _variable(self, row: Any) -> str:
        return wording.variable(self.experiment, row.variable)

    def _shown(self, key: str, value: float) -> str:
        if labels.is_dated(self.experiment, key):
            return labels.day(self.experiment, round(value))
        return number(value)

    def _value(self, row: Any) -> str:
        show = (
            partial(self._shown, row.key) if labels.is_dated(self.experiment, row.key) else number
        )
        return estimate(Estimate(row.q500, row.q025, row.q975), show)

    def _why(self, row: Any) -> str:
        low, high = (self._shown(row.key, value) for value in (row.q025, row.q975))
        if row.reason == posterior.SPLIT:
            draws, prior = self.rows("posterior")[row.key], self.calibration.priors[row.key]
            shares = prior.shares(draws.to_numpy(dtype=float))
            lower = shares <= posterior.widest_gap(shares)[0]
            first, second = (self._shown(row.key, draws[side].median()) for side in (lower, ~lower))
            share = f"{100 * lower.mean():.0f} %"
            return f"{share} of the fits lie near {first}, and the rest near {second}"
        return {
            posterior.FILLS: f"anything from {low} to {high} fits, which is most of its range",
            posterior.LOW_END: f"it is at most {high}, and may lie beneath its range",
            posterior.HIGH_END: f"it is at least {low}, and may lie beyond its range",
            posterior.TIED: f"it is held to {low} to {high} only by the ranges of other keys",
        }[row.reason]
