"""The bifurcation diagram along one axis: equilibria, stable cycles, and where they change."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from ibmlake.numerics.bifurcation.cycle_search import CycleSearch
from ibmlake.numerics.bifurcation.cycles import Stretch
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import Axis, Problem
from ibmlake.numerics.bifurcation.results import Branch, Cycles, Doubt, Point, Regime
from ibmlake.numerics.bifurcation.shooting import Orbit
from ibmlake.numerics.ode.integration import Leg, integrate
from ibmlake.numerics.ode.system import Floats

_NOTHING_STABLE = (
    "no stable equilibrium or cycle was found: the dynamics may be chaotic, quasi-periodic, "
    "unbounded, or neutral because something is conserved"
)
_UNSETTLED = "a run settled on none of the stable states found: chaos, or a very long transient"


@dataclass(frozen=True, eq=False)
class Diagram:
    """`points` are those of the equilibria and of the cycles, by rising value.

    `cycles` are the `stretches` as tables.
    """

    equilibria: Equilibria
    stretches: list[Stretch]
    cycles: list[Cycles]
    points: list[Point]
    regimes: list[Regime]
    doubts: list[Doubt]


def diagram(problem: Problem) -> Diagram:
    """Analyse a problem with one axis."""
    equilibria = Equilibria(problem)
    search = CycleSearch(equilibria)
    points, doubts = list(equilibria.points), equilibria.doubts + search.doubts
    cycles = [_cycles(problem, stretch, points) for stretch in search.stretches]
    for stretch in cycles:
        for value, end in zip(stretch.values[[0, -1]].tolist(), stretch.ends, strict=True):
            if end == "unclassified":
                doubts.append(Doubt(value, value, "a stable cycle could not be followed further"))
    points.sort(key=lambda point: point.value)
    regimes = _regimes(equilibria.axis, equilibria.branches, cycles, points)
    regimes = [replace(r, oscillates=_oscillates(r, regimes, search)) for r in regimes]
    empty = [r for r in regimes if not r.equilibria + r.cycles]
    doubts += [Doubt(regime.low, regime.high, _NOTHING_STABLE) for regime in empty]
    for value in search.unsettled:
        if not any(regime.low <= value <= regime.high for regime in empty):
            doubts.append(Doubt(value, value, _UNSETTLED))
    doubts.sort(key=lambda doubt: doubt.low)
    return Diagram(equilibria, search.stretches, cycles, points, regimes, doubts)


def _cycles(problem: Problem, stretch: Stretch, points: list[Point]) -> Cycles:
    """The table of a stretch, drawn out to its ends, which are added to `points` if new."""
    rows = [(o.value, o.period, *_extremes(problem, o)) for o in stretch.orbits]
    kinds = []
    for side, end in zip((0, -1), stretch.ends, strict=True):
        if isinstance(end, str):
            kinds.append(end)
            continue
        kinds.append(end.kind)
        # Where one cycle hands over to another, both report the point.
        twins = (p for p in points if p is end or _same(p, end))
        if (point := next(twins, end)) not in points:
            points.append(point)
        _, period, *states = rows[side]
        if point.kind == "hopf":
            period, states = point.period, [_with_outputs(problem, point)] * 3
        elif point.kind == "homoclinic":
            period, states[2] = point.period, _with_outputs(problem, point)
        elif point.kind != "cycle-transcritical":
            del rows[side]
        rows.insert(len(rows) if side else 0, (point.value, period, *states))  # type: ignore[arg-type]
    values, periods, lowest, highest, means = map(np.array, zip(*rows, strict=True))
    return Cycles(values, periods, lowest, highest, means, (kinds[0], kinds[1]))


def _extremes(problem: Problem, orbit: Orbit) -> tuple[Floats, Floats, Floats]:
    """The minima, maxima and means of a cycle. Outputs take one more lap."""
    lap = orbit.lap
    if problem.outputs:
        leg, window = Leg(0, orbit.period, _parameters(problem, orbit.value)), (0, orbit.period)
        lap = integrate(
            problem.system, lap.final, [leg], np.empty(0), window=window, outputs=problem.outputs
        )
    return lap.minimum, lap.maximum, lap.mean


def _with_outputs(problem: Problem, point: Point) -> Floats:
    if not problem.outputs:
        return point.state
    outputs = np.empty(problem.outputs.count)
    problem.outputs.values(point.state, _parameters(problem, point.value), outputs)
    return np.concatenate([point.state, outputs])


def _parameters(problem: Problem, value: float) -> Floats:
    return problem.parameters_at(np.array([problem.axes[0].position(value)]))


def _same(a: Point, b: Point) -> bool:
    return bool(
        a.kind == b.kind
        and a.kind in ("period-doubling", "cycle-transcritical")
        and np.isclose(a.value, b.value, rtol=1e-3, atol=0)
        and np.allclose(a.state, b.state, rtol=0.02, atol=0)
    )


def _regimes(
    axis: Axis, branches: list[Branch], cycles: list[Cycles], points: list[Point]
) -> list[Regime]:
    marks = np.array([axis.low, *(p.value for p in points if p.attracting), axis.high])
    # Mirror images of a point differ by round-off, which is no regime.
    marks = marks[np.diff(axis.position(marks), prepend=-np.inf) > 1e-8]

    def snapped(value: float) -> float:
        nearest = marks[np.argmin(np.abs(marks - value))]
        return float(nearest if abs(nearest - value) < 1e-5 * (axis.high - axis.low) else value)

    steady = [sorted(map(snapped, span)) for branch in branches for span in _stable_spans(branch)]
    cycling = [sorted(map(snapped, stretch.values[[0, -1]])) for stretch in cycles]
    edges = sorted({axis.low, axis.high, *(edge for span in steady + cycling for edge in span)})

    def counts(interval: tuple[float, float]) -> list[int]:
        a, b = interval
        return [sum(low <= a and b <= high for low, high in spans) for spans in (steady, cycling)]

    groups = [(count, list(group)) for count, group in groupby(pairwise(edges), counts)]
    return [Regime(group[0][0], group[-1][1], count[0], count[1]) for count, group in groups]


def _oscillates(regime: Regime, regimes: list[Regime], search: CycleSearch) -> bool:
    """Where nothing is stable the runs decide, for they may as well grow without bound."""
    if regime.equilibria or regime.cycles:
        return regime.cycles > 0
    if any(regime.low < value < regime.high for value in search.tried):
        return any(regime.low < value < regime.high for value in search.swinging)
    return any(r.cycles for r in regimes if r.high == regime.low or r.low == regime.high)


def _stable_spans(branch: Branch) -> Iterator[tuple[float, float]]:
    """The values at the two ends of each stable part, whose ends themselves are only neutral."""
    changes = np.flatnonzero(np.diff(branch.stable, prepend=False, append=False))
    for first, beyond in changes.reshape(-1, 2):
        yield branch.values[max(first - 1, 0)], branch.values[min(beyond, len(branch.values) - 1)]
