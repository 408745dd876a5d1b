"""Draws from a posterior on the unit cube, by tempered sequential Monte Carlo.

The draws begin as the even prior. In each stage the likelihood is raised to a higher power, the
draws are resampled by it, and Metropolis moves spread them again (Del Moral, Doucet & Jasra 2006).
An unbiased estimate may stand for the likelihood, since each draw keeps the one that it got.

The draws form two halves that are resampled apart. Each half moves by a map and a mixture that are
fitted to the other, because ones that were fitted to itself would bias it.

Last, a search looks for narrow peaks that the draws have missed. If one of them holds some mass,
the draws go on moving, also by jumps to and from it, until each peak has its share.
"""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ibmlake.numerics.ode.system import Floats
from ibmlake.numerics.sampling.mixture import Mixture
from ibmlake.numerics.sampling.peaks import Asking, Result, missed_peaks, on_a_peak
from ibmlake.numerics.sampling.straightening import Straightening

_REACHES = np.array([1.0, 0.6, 0.25, 0.08])
_MOST_STAGES, _REFIT_EVERY = 100, 3
_TEMPERING = 0.75  # its share of all the work
_DRIFT = 3.0  # over the root of the count, a gap that chance hardly ever opens
_ON_THE_WAY, _AT_THE_END = (0.45, 15), (0.1, 60)  # the memory that is sought, and the most moves


class Request(NamedTuple):
    """Asks for the log likelihood at some points. `done` estimates the share of all the work."""

    points: Floats
    label: str
    done: float


class Posterior(NamedTuple):
    draws: Floats  # [draw, axis], in random order
    stages: int
    memory: float  # 0 if the last moves made the draws forget where they were, 1 if none moved
    disagreement: float  # the widest gap between the two halves' distribution functions

    @property
    def converged(self) -> bool:
        """The limits lie well above what chance gives to independent draws."""
        chance = 1 / math.sqrt(len(self.draws))
        return self.memory < 0.25 + 2 * chance and self.disagreement < 5 * chance


def sample(
    count: int, axes: int, random: np.random.Generator
) -> Generator[Request, Floats, Posterior | None]:
    """Yields requests and is sent their answers. None if hardly any point is possible."""
    cloud = _Cloud(count, axes, random)
    cloud.scores = yield Request(cloud.points, "The prior", 0.0)
    if min(np.isfinite(cloud.scores[half]).sum() for half in cloud.halves) < 2:
        return None
    stage, done, memory = 0, 0.0, 1.0
    while cloud.power < 1 and stage < _MOST_STAGES:
        stage, before = stage + 1, cloud.power
        cloud.temper()
        growth = cloud.power / before if before else 3.0
        stages_left = -math.log(cloud.power) / math.log(max(growth, 1.2))
        share = (_TEMPERING - done) / (1 if cloud.power == 1 else stages_left + 3)
        memory = yield from _as_requests(cloud.settle(), f"Stage {stage}", done, share)
        done += share
    if cloud.power < 1:
        memory = 1.0
    else:
        # With random numbers of its own, a search that finds nothing leaves the draws as they are.
        search = cloud.reach_missed_peaks(random.spawn(1)[0])
        if (yield from _as_requests(search, "The search for other fits", done, 0.2)):
            for start in (done + 0.2, done + 0.22):  # the first leaves a trace of the old shares
                memory = yield from _as_requests(cloud.settle(), "The other fits", start, 0.02)
    return Posterior(
        random.permutation(cloud.points),
        stage,
        memory,
        _gap(*(cloud.points[half] for half in cloud.halves)),
    )


def _as_requests(
    work: Asking[Result], label: str, done: float, share: float
) -> Generator[Request, Floats, Result]:
    """The work is this `share` of all. A point outside the cube is impossible, and is not asked."""
    try:
        points = next(work)
        for number in itertools.count():
            inside = ((points > 0) & (points < 1)).all(axis=1)
            scores = np.full(len(points), -np.inf)
            progress = done + share * number / (number + 5)
            scores[inside] = yield Request(points[inside], label, progress)
            points = work.send(scores)
    except StopIteration as end:
        result: Result = end.value
    return result


class _Cloud:
    """Points that follow the likelihood to some `power`. Their `scores` are its logarithms."""

    def __init__(self, count: int, axes: int, random: np.random.Generator) -> None:
        self.random, self.power = random, 0.0
        self.points, self.scores = random.random((count, axes)), np.empty(count)
        self.halves = np.array_split(np.arange(count), 2)
        self._guides: list[tuple[Straightening, Mixture]] = []
        self._gains = np.ones(len(_REACHES))  # how far each reach has lately moved the points
        self._peaks: Mixture | None = None

    def temper(self) -> None:
        """Raise the power until the weights leave half the possible points in effect; resample."""
        scores, rise = self.scores[np.isfinite(self.scores)], 1 - self.power
        while (softmax(rise * scores) ** 2).sum() * len(scores) > 2 and rise > 1e-300:
            rise *= 0.9
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        for half in self.halves:
            totals = softmax(rise * self.scores[half]).cumsum()
            marks = totals[-1] * (np.arange(len(half)) + self.random.random()) / len(half)
            chosen = half[totals.searchsorted(marks)]
            self.points[half], self.scores[half] = self.points[chosen], self.scores[chosen]

    def settle(self) -> Asking[float]:
        """Move the points until they have forgotten where they were, and return their memory."""
        sought, most = _AT_THE_END if self.power == 1 else _ON_THE_WAY
        start = self.points.copy()
        for move in range(most):
            yield from self._move(refit=move % _REFIT_EVERY == 0)
            if self._peaks:
                self.points, self.scores = yield from self._jumped(self._peaks, self.random)
            if _gap(start, self.points) > _DRIFT / math.sqrt(len(start)):
                start = self.points.copy()  # they were not yet in balance, so count from here
            if (memory := _memory(start, self.points)) < sought:
                break
        return memory

    def reach_missed_peaks(self, random: np.random.Generator) -> Asking[bool]:
        """Whether there are peaks on which more points arrive than chance explains."""
        peaks = yield from missed_peaks(self.points, self.scores, random)
        if peaks is None:
            return False
        points, scores = yield from self._jumped(peaks, random)
        before, after = (on_a_peak(peaks, each).sum() for each in (self.points, points))
        if after - before <= _DRIFT * math.sqrt(after + before):
            return False
        self._peaks, self.points, self.scores = peaks, points, scores
        return True

    def _jumped(self, peaks: Mixture, random: np.random.Generator) -> Asking[tuple[Floats, Floats]]:
        """The points and scores after a Metropolis step to a fresh draw, from peaks or guide."""
        tried, odds = np.empty_like(self.points), np.empty(len(self.points))
        for half, (bends, mixture) in zip(self.halves, self._guides, strict=True):
            here, afresh = self.points[half], np.ones(len(half))
            there = tried[half] = np.where(
                random.random((len(half), 1)) < 0.5,
                peaks.step(here, afresh, random),
                bends.back(mixture.step(here, afresh, random)),
            )
            back, forth = (
                np.logaddexp(peaks.log_density(each), mixture.log_density(bends.forth(each)))
                for each in (here, there)
            )
            odds[half] = back - forth
        scores = yield tried
        taken = random.exponential(size=len(tried)) > -odds - (scores - self.scores)
        return np.where(taken[:, None], tried, self.points), np.where(taken, scores, self.scores)

    def _move(self, refit: bool) -> Asking[None]:
        """One Metropolis step of every point."""
        random, count = self.random, len(self.points)
        if refit:
            self._guides = [self._guide(self.points[half]) for half in self.halves[::-1]]
        chances = 0.05 + 0.8 * self._gains**2 / (self._gains**2).sum()
        sorts = random.choice(len(_REACHES), count, p=chances)
        tried, odds = np.empty_like(self.points), np.empty(count)
        for half, (bends, mixture) in zip(self.halves, self._guides, strict=True):
            here = bends.forth(self.points[half])
            there = mixture.step(here, _REACHES[sorts[half]], random)
            tried[half] = bends.back(there)
            odds[half] = mixture.log_density(here) - mixture.log_density(there)
        scores = yield tried

        taken = random.exponential(size=count) > -odds - self.power * (scores - self.scores)
        strides = (((tried - self.points) / (self.points.std(axis=0) + 1e-12)) ** 2).mean(axis=1)
        tries = np.bincount(sorts, minlength=len(_REACHES)) + 1
        gains = np.bincount(sorts, np.where(taken, strides, 0.0), len(_REACHES)) / tries
        self._gains = (self._gains + gains) / 2 + 1e-12
        self.points[taken], self.scores[taken] = tried[taken], scores[taken]

    def _guide(self, points: Floats) -> tuple[Straightening, Mixture]:
        bends = Straightening.fitted(points)
        return bends, Mixture.fitted(bends.forth(points), self.random)


def _gap(first: Floats, second: Floats) -> float:
    """The widest gap between the distribution functions of two clouds, over all axes."""
    both = np.vstack([first, second]).T
    return max(
        float(abs(a.searchsorted(x) / len(a) - b.searchsorted(x) / len(b)).max())
        for a, b, x in zip(np.sort(first.T), np.sort(second.T), both, strict=True)
    )


def _memory(before: Floats, after: Floats) -> float:
    """The largest correlation of an axis with its past, or the share that has not moved."""
    stayed = (before == after).all(axis=1).mean()
    first, last = before - before.mean(axis=0), after - after.mean(axis=0)
    spreads = np.sqrt((first**2).sum(axis=0) * (last**2).sum(axis=0))
    return float(max(stayed, ((first * last).sum(axis=0) / (spreads + 1e-300)).max()))
