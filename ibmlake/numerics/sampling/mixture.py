"""A mixture of normal distributions that is fitted to a cloud of points, to propose moves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from ibmlake.numerics.ode.system import Floats

_MOST_PARTS, _ITERATIONS = 8, 10
_BROAD_SHARE, _BROAD_WIDTH = 0.1, 2.0  # of one more part, which covers the tails


@dataclass(frozen=True)
class Mixture:
    shares: Floats  # [part]
    means: Floats  # [part, axis]
    roots: Floats  # [part, axis, axis]: the Cholesky factors of the covariances

    @classmethod
    def fitted(cls, points: Floats, random: np.random.Generator) -> Self:
        """By expectation maximisation, with as many parts as the distinct points can support."""
        distinct, size = np.unique(points, axis=0), points.shape[1]
        parts = int(np.clip(len(distinct) // (8 * (size + 1)), 1, _MOST_PARTS))
        memberships = np.eye(parts)[_nearest(points, parts, random)]
        for _ in range(_ITERATIONS if parts > 1 else 0):
            memberships = cls._of(points, memberships).memberships(points)
        fine, whole = cls._of(points, memberships), cls._of(points, np.ones((len(points), 1)))
        shares = np.sqrt(fine.shares)  # so that a small mode is visited often enough to be kept
        return cls(
            np.append((1 - _BROAD_SHARE) * shares / shares.sum(), _BROAD_SHARE),
            np.concatenate([fine.means, whole.means]),
            np.concatenate([fine.roots, _BROAD_WIDTH * whole.roots]),
        )

    @classmethod
    def _of(cls, points: Floats, memberships: Floats) -> Self:
        """Each covariance leans towards the pooled one, so that no part shrinks to a point."""
        counts = memberships.sum(axis=0) + 1e-9
        means = memberships.T @ points / counts[:, None]
        gaps = points - means[:, None]
        scatter = (gaps * memberships.T[:, :, None]).swapaxes(1, 2) @ gaps
        pooled = scatter.sum(axis=0) / len(points)
        covariances = (scatter + 2 * pooled) / (counts + 2)[:, None, None]
        floor = np.diag(1e-8 * pooled.diagonal() + 1e-16)
        return cls(counts / counts.sum(), means, np.linalg.cholesky(covariances + floor))

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant, which is the same for all mixtures with as many axes."""
        return np.asarray(logsumexp(self._log_parts(points), axis=1))

    def memberships(self, points: Floats) -> Floats:
        """For each point, the chance that it came from each part."""
        return np.asarray(softmax(self._log_parts(points), axis=1))

    def squared_distances(self, points: Floats) -> Floats:
        """From each point to each part's mean, in that part's standard deviations."""
        scores = (points - self.means[:, None]) @ self._whitening
        return np.asarray((scores**2).sum(axis=2).T)

    def step(self, points: Floats, reach: Floats, random: np.random.Generator) -> Floats:
        """A random step from each point, which is reversible with respect to the mixture.

        It is a Crank-Nicolson step within the point's own part, and so follows a curved ridge.
        With a `reach` of 1 it forgets the point, and is a fresh draw from any part.
        """
        chances = np.where(reach[:, None] < 1, self.memberships(points), self.shares)
        parts = (chances.cumsum(axis=1)[:, :-1] < random.random((len(points), 1))).sum(axis=1)
        noise = np.einsum("nij,nj->ni", self.roots[parts], random.standard_normal(points.shape))
        kept = np.sqrt(1 - reach**2)[:, None] * (points - self.means[parts])
        return np.asarray(self.means[parts] + kept + reach[:, None] * noise)

    @cached_property
    def _whitening(self) -> Floats:
        return np.linalg.inv(self.roots).swapaxes(1, 2).astype(float)

    def _log_parts(self, points: Floats) -> Floats:
        heights = np.log(self.shares) - np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(heights - 0.5 * self.squared_distances(points))


def _nearest(points: Floats, parts: int, random: np.random.Generator) -> NDArray[np.intp]:
    """The nearest of some seeds. Far points are likelier seeds, so a small mode gets its own."""
    scaled = points / (points.std(axis=0) + 1e-12)
    distances, weights = [], np.ones(len(points))
    for _ in range(parts):
        seed = random.choice(scaled, p=weights / weights.sum())
        distances.append(((scaled - seed) ** 2).sum(axis=1))
        weights = np.min(distances, axis=0) ** 2 + 1e-300
    return np.asarray(np.argmin(distances, axis=0))
