"""The bifurcation diagram in a plane of two parameters.

Diagrams along the first axis, at many values of the second, count the stable states. Their folds,
Hopf points and transcritical points are then followed through the plane. Other points, such as
pitchforks and the ends of cycles, are joined from one diagram to the next.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from ibmlake.numerics.bifurcation.arclength import (
    LostCurveError,
    Path,
    along,
    both_ways,
    correct,
)
from ibmlake.numerics.bifurcation.curves import KINDS, PointCurve
from ibmlake.numerics.bifurcation.diagram import Diagram, diagram
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import Problem
from ibmlake.numerics.bifurcation.results import Locus, Point

_MARGIN = 1e-3  # of a range, for its very end may be singular


@dataclass(frozen=True, eq=False)
class Plane:
    """The curves, and the diagrams by rising value of the second parameter."""

    loci: list[Locus]
    slices: dict[float, Diagram]


@np.errstate(all="ignore")
def plane(problem: Problem, slices: int = 25) -> Plane:
    """Analyse a problem with two axes. As many slices again go where neighbours differ."""
    first = problem.axes[0]
    diagrams = _slices(problem, slices)
    tracer = _Tracer(problem)
    left_over = {
        value: [p for p in found.points if not tracer.takes(found.equilibria, p, 1, value)]
        for value, found in diagrams.items()
    }
    # A curve that runs along the first axis may pass between the slices.
    for share in (_MARGIN, 0.5, 1 - _MARGIN):
        value = first.low + share * (first.high - first.low)
        across = Equilibria(_slice(problem, 0, value))
        for point in across.points:
            tracer.takes(across, point, 0, value)
    return Plane(tracer.loci + _joined(left_over), diagrams)


def _slice(problem: Problem, held: int, value: float) -> Problem:
    """The problem along one axis, with the other held at `value`."""
    parameters = np.array(problem.parameters, dtype=float)
    parameters[list(problem.axes[held].indices)] = value
    return replace(problem, parameters=parameters, axes=(problem.axes[1 - held],))


def _slices(problem: Problem, count: int) -> dict[float, Diagram]:
    axis = problem.axes[1]
    width = axis.high - axis.low
    values = axis.low + width * np.linspace(0, 1, count).clip(_MARGIN, 1 - _MARGIN)
    found = {value: diagram(_slice(problem, 1, value)) for value in values.tolist()}
    for _ in range(count):
        gaps = [
            (b - a, (a + b) / 2)
            for a, b in pairwise(sorted(found))
            if _pattern(found[a]) != _pattern(found[b]) and b - a > 2 * _MARGIN * width
        ]
        if not gaps:
            break
        _, value = max(gaps)
        found[value] = diagram(_slice(problem, 1, value))
    return dict(sorted(found.items()))


def _pattern(found: Diagram) -> list[tuple[int, int]]:
    return [(regime.equilibria, regime.cycles) for regime in found.regimes]


class _Tracer:
    """Collects the curves of the equilibria's points."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.loci: list[Locus] = []
        self._paths: list[tuple[PointCurve, Path]] = []

    def takes(self, equilibria: Equilibria, point: Point, held: int, value: float) -> bool:
        """Follow the curve through a slice's point if that is new. False if it has no curve yet."""
        if not point.attracting:
            return True
        if point.kind not in KINDS:
            return False
        community, event = equilibria.events[point]
        if event.kind != point.kind:  # two branches of one community cross
            return False
        curve = PointCurve(self.problem, community.members, point.kind, event.indicator)
        guess = np.insert(
            event.node.x, community.size + held, self.problem.axes[held].position(value)
        )
        for other, path in self._paths:
            alike = other.kind == curve.kind and other.community.members == community.members
            if alike and path.holds(guess):
                return True
        with suppress(LostCurveError):
            seed = correct(curve, guess, along(len(guess), community.size + held), reach=1e-3)
            nodes, endings = both_ways(curve, seed, curve.ending)
            for end, inner in ((0, 1), (-1, -2)):
                if endings[end] == "real":
                    nodes[end] = curve.last_oscillating(nodes[inner], nodes[end])
            if len(nodes) > 1:
                self._paths.append((curve, path := Path(curve, nodes)))
                values = [a.value(v) for a, v in zip(self.problem.axes, path.x.T[-2:], strict=True)]
                finished = all(endings[k] != "lost" or curve.fades(nodes[k]) for k in (0, -1))
                states, attracting = curve.community.states(path.x), curve.attracting(nodes)
                self.loci.append(
                    Locus(curve.kind, values[0], values[1], states, attracting, finished)
                )
                return True
        return False


def _joined(points: dict[float, list[Point]]) -> list[Locus]:
    """Curves through the nearest points of one kind in neighbouring slices."""
    chains: list[list[tuple[float, Point]]] = []
    growing: list[list[tuple[float, Point]]] = []
    for value, found in points.items():
        extended = []
        for kind in sorted({point.kind for point in found}):
            ends = [chain for chain in growing if chain[-1][1].kind == kind]
            new = [point for point in found if point.kind == kind]
            gaps = np.subtract.outer([p.value for p in new], [c[-1][1].value for c in ends])
            partner = dict(zip(*linear_sum_assignment(gaps**2), strict=True))
            for index, point in enumerate(new):
                if index not in partner:
                    chains.append([])
                chain = ends[partner[index]] if index in partner else chains[-1]
                chain.append((value, point))
                extended.append(chain)
        growing = extended
    return [
        Locus(
            chain[0][1].kind,
            np.array([point.value for _, point in chain]),
            np.array([value for value, _ in chain]),
            np.array([point.state for _, point in chain]),
            np.full(len(chain), True),
            finished=True,
        )
        for chain in chains
    ]
