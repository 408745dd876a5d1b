"""Bends a curved cloud of points straight, by a map that keeps volumes and so keeps densities."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import numpy as np

from ibmlake.numerics.ode.system import Floats

_MOST_TERMS, _EVIDENCE = 4, 20.0  # a term must explain so many times what chance would

Term = tuple[int, ...]
"""The product of the coordinates on these axes."""


class Bend(NamedTuple):
    """A polynomial that predicts one axis from others."""

    axis: int
    terms: list[Term]
    coefficients: Floats
    gain: float  # the logarithm of the factor by which it beats a linear regression


@dataclass(frozen=True)
class Straightening:
    """It subtracts its bends from their axes. No bend depends on the axis of a later one."""

    centre: Floats
    bends: list[Bend]

    @classmethod
    def fitted(cls, points: Floats) -> Self:
        centre, distinct = points.mean(axis=0), np.unique(points, axis=0)
        left, bends = list(range(points.shape[1])), list[Bend]()
        while len(left) > 1 and len(distinct) > 4 * len(left):
            found = [_bend(distinct - centre, axis, left) for axis in left]
            if not (best := max(found, key=lambda bend: bend.gain)).gain:
                break
            bends.insert(0, best)
            left.remove(best.axis)
        return cls(centre, bends)

    def forth(self, points: Floats) -> Floats:
        centred = points - self.centre
        straight = centred.copy()
        for axis, terms, coefficients, _ in self.bends:
            straight[:, axis] -= _values(centred, terms) @ coefficients
        return straight

    def back(self, straight: Floats) -> Floats:
        centred = straight.copy()
        for axis, terms, coefficients, _ in self.bends:
            centred[:, axis] += _values(centred, terms) @ coefficients
        return centred + self.centre


def _bend(points: Floats, axis: int, among: list[int]) -> Bend:
    """A linear regression, with the squares, products and cubes that clearly improve it."""
    others = [other for other in among if other != axis]
    terms: list[Term] = [(), *((other,) for other in others)]
    offered = [*combinations_with_replacement(others, 2), *((other,) * 3 for other in others)]
    basis = np.linalg.qr(_values(points, terms))[0]
    rest, gain = _values(points, [*offered, (axis,)]), 0.0
    for _ in range(_MOST_TERMS):
        rest -= basis @ (basis.T @ rest)
        sizes = (rest**2).sum(axis=0) + 1e-24
        explained = (rest[:, -1] @ rest[:, :-1]) ** 2 / sizes[:-1] / sizes[-1]
        if explained[best := int(explained.argmax())] * len(points) < _EVIDENCE:
            break
        terms.append(offered[best])
        basis = rest[:, [best]] / np.sqrt(sizes[best])
        gain -= np.log(max(1 - explained[best], 1e-12))
    coefficients = np.linalg.lstsq(_values(points, terms), points[:, axis])[0]
    return Bend(axis, terms, coefficients.astype(float), gain)


def _values(points: Floats, terms: list[Term]) -> Floats:
    with_ones = np.column_stack([points, np.ones(len(points))])
    return np.asarray(with_ones[:, [(*term, -1, -1, -1)[:3] for term in terms]].prod(axis=2))
