"""Searches the unit cube for peaks of a likelihood that a cloud of draws has missed.

Tempering loses a narrow peak if no draw lies near its top while the power is still low. But a point
on its flank already stands out from its neighbours, so the search climbs from such points (the
nearest-better clustering of Preuss 2010).
"""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from ibmlake.numerics.ode.system import Flags, Floats
from ibmlake.numerics.sampling.mixture import Mixture

Result = TypeVar("Result")
Asking = Generator[Floats, Floats, Result]
"""Work that yields points, and is sent the log likelihood at each."""

_POINTS_PER_DRAW, _FEWEST_POINTS, _MOST_POINTS, _ALONG_AN_AXIS = 8, 2400, 30_000, 100
_MOST_CLIMBS, _MOST_ROUNDS = 6, 25
_NEIGHBOURS = 32
_STANDS_OUT = 2.0  # times the usual distance to a better point
_OCCUPIED = 0.05  # a peak with this share of the draws on it has not been missed


def missed_peaks(
    draws: Floats, scores: Floats, random: np.random.Generator
) -> Asking[Mixture | None]:
    """A normal distribution for each peak that is as high as the draws, and has hardly any."""
    axes, wanted = draws.shape[1], max(_POINTS_PER_DRAW * len(draws), _FEWEST_POINTS)
    count = min(wanted, _MOST_POINTS, _ALONG_AN_AXIS**axes)
    points = _even_points(count, axes, random)
    heights = yield points
    spacing = count ** (-1 / axes)
    climbs = [_Climb(points[i], heights[i], spacing) for i in _standing_out(points, heights)]
    for _ in range(_MOST_ROUNDS):
        if not (going := [climb for climb in climbs if not climb.has_arrived]):
            break
        tried = [climb.trials(random) for climb in going]
        found = np.split((yield np.vstack(tried)), len(going))
        for climb, its_points, its_scores in zip(going, tried, found, strict=True):
            climb.learn(its_points, its_scores)
    high = [climb for climb in climbs if climb.scores[0] > scores.min()]
    missed = [climb for climb in high if on_a_peak(_normals([climb]), draws).mean() < _OCCUPIED]
    return _normals(missed) if missed else None


def on_a_peak(peaks: Mixture, points: Floats) -> Flags:
    """Whether each point lies within the bulk of one of these normal distributions."""
    axes = points.shape[1]
    return np.asarray(peaks.squared_distances(points).min(axis=1) < axes + 3 * math.sqrt(2 * axes))


def _even_points(count: int, axes: int, random: np.random.Generator) -> Floats:
    """A shifted Kronecker sequence, which leaves smaller holes than random points do.

    `scipy.stats.qmc` has such sequences, but importing it would add a second to every run.
    """
    ratio = 2.0  # becomes the golden ratio, or its like for more axes
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (axes + 1))
    steps = ratio ** -np.arange(1.0, axes + 1)
    return np.asarray((random.random(axes) + np.arange(count)[:, None] * steps) % 1)


def _standing_out(points: Floats, scores: Floats) -> list[int]:
    """The points that lie furthest from any better one. Of equal ones, the first is better."""
    order = np.argsort(-scores, kind="stable")[: np.isfinite(scores).sum()]
    ranked = points[order]
    distances, neighbours = KDTree(ranked).query(ranked, _NEIGHBOURS)
    is_better = neighbours < np.arange(len(ranked))[:, None]
    to_better = np.where(is_better, distances, np.inf).min(axis=1)
    for rank in np.flatnonzero(np.isinf(to_better))[1:]:
        to_better[rank] = np.linalg.norm(ranked[:rank] - ranked[rank], axis=1).min()
    furthest = np.argsort(-to_better)[:_MOST_CLIMBS]
    return [order[i] for i in furthest if to_better[i] >= _STANDS_OUT * np.median(to_better)]


class _Climb:
    """Keeps the best points that it has seen, and tries new ones around the best of all."""

    def __init__(self, start: Floats, score: float, spacing: float) -> None:
        self.points, self.scores, self.spacing = start[None], np.array([score]), spacing
        self.axes = len(start)
        self.kept = 3 * self.axes + 3

    @property
    def has_arrived(self) -> bool:
        """Within this drop from its top, a normal peak is as wide as the points that lie on it."""
        drop = self.axes / 2 + 1
        return len(self.scores) == self.kept and self.scores[-1] > self.scores[0] - drop

    @property
    def root(self) -> Floats:
        """The Cholesky factor of the covariance of the kept points about the best."""
        if len(self.points) < self.kept:
            return self.spacing / 2 * np.eye(self.axes)
        gaps = self.points[1:] - self.points[0]
        covariance = gaps.T @ gaps / len(gaps)
        floor = np.diag(1e-8 * covariance.diagonal() + 1e-24)
        return np.linalg.cholesky(covariance + floor).astype(float)

    def trials(self, random: np.random.Generator) -> Floats:
        """Long steps keep it from stalling on a slope, and short ones close in on the top."""
        count = 2 * self.kept
        lengths = np.geomspace(0.3, 3, count)[:, None] / math.sqrt(self.axes)
        steps = lengths * random.standard_normal((count, self.axes))
        return np.asarray(self.points[0] + steps @ self.root.T)

    def learn(self, points: Floats, scores: Floats) -> None:
        points, scores = np.vstack([self.points, points]), np.append(self.scores, scores)
        best = np.argsort(-scores, kind="stable")[: self.kept]
        self.points, self.scores = points[best], scores[best]


def _normals(climbs: list[_Climb]) -> Mixture:
    """The share of each follows its height times its width."""
    roots = np.array([climb.root for climb in climbs])
    widths = np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
    masses = np.array([climb.scores[0] for climb in climbs]) + widths
    return Mixture(softmax(masses), np.array([climb.points[0] for climb in climbs]), roots)
