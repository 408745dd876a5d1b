"""Follows a stable cycle along the axis, and names what ends it."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ibmlake.numerics.bifurcation.arclength import (
    LostCurveError,
    Node,
    along,
    correct,
    follow,
    length,
    locate,
)
from ibmlake.numerics.bifurcation.community import Community
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import EDGE, END
from ibmlake.numerics.bifurcation.results import Point
from ibmlake.numerics.bifurcation.shooting import Orbit, Shooting

SMALL = 0.03
"""The amplitude, in logarithms, of the first cycle beside a Hopf point."""
_MOST_ANCHORS = 8
_MOST_STEPS = 600

Seed = tuple[Shooting, Node]


@dataclass(eq=False)
class Stretch:
    """Stable cycles in order. An end is a point, "range", or "unclassified"."""

    community: Community
    orbits: list[Orbit]
    ends: list[Point | str] = field(default_factory=list)


def close_orbit(orbit: Orbit, heading: tuple[float, float] = (0, 1)) -> Seed:
    """The cycle next to a lap that nearly closes. `heading` is in log period and position."""
    sample, anchor, _ = orbit.sharpest_turn()
    curve = Shooting(orbit.community, anchor)
    guess = np.insert(orbit.x[sample], -1, np.log(orbit.period))
    normal = np.append(np.zeros(orbit.community.size), heading)
    return curve, correct(curve, guess, normal / length(normal), reach=orbit.amplitude)


def beside_hopf(community: Community, hopf: Node, period: float, amplitude: float) -> Seed | None:
    """The small cycle next to a Hopf point, or None if it surrounds a stable equilibrium."""
    rates, shapes = np.linalg.eig(hopf.jacobian[:, :-1])
    shape = shapes[:, np.argmin(np.abs(rates - 2j * np.pi / period))]
    anchor = int(np.argmax(np.abs(shape)))
    start = hopf.x[:-1] + amplitude * (shape / shape[anchor]).real
    curve, guess = Shooting(community, anchor), np.append(start, [np.log(period), hopf.x[-1]])
    node = correct(curve, guess, along(len(guess), anchor))
    if curve.orbit(node).amplitude < amplitude / 2:
        raise LostCurveError  # another equilibrium, which returns after any period
    inside = correct(community, np.append(hopf.x[:-1], node.x[-1]), along(len(hopf.x), -1))
    return (curve, node) if np.linalg.eigvals(inside.jacobian[:, :-1]).real.max() > 0 else None


def stretch_through(seed: Seed, equilibria: Equilibria) -> Stretch:
    """All stable cycles that are joined to a stable one."""
    curve, node = seed
    back, first = _run(curve, Node(node.x, -node.tangent, node.jacobian), equilibria)
    forth, last = _run(curve, node, equilibria)
    orbits, ends = [*back[::-1], curve.orbit(node), *forth], [first, last]
    if orbits[0].value > orbits[-1].value:
        orbits, ends = orbits[::-1], ends[::-1]
    return Stretch(curve.community, orbits, ends)


def _run(curve: Shooting, node: Node, equilibria: Equilibria) -> tuple[list[Orbit], Point | str]:
    """The stable cycles beyond `node`, and their end."""
    orbits = [curve.orbit(node)]
    with suppress(LostCurveError):
        for _ in range(_MOST_ANCHORS):
            for ahead in islice(follow(curve, node), _MOST_STEPS):
                if abs(ahead.x[-1]) > EDGE:
                    edge = np.append(ahead.x[:-1], np.sign(ahead.x[-1]) * END)
                    with suppress(LostCurveError):
                        ahead = correct(curve, edge, along(len(edge), -1), reach=1e-2)
                    return [*orbits[1:], curve.orbit(ahead)], "range"
                if lost := _loss_of_stability(curve, node, ahead):
                    return [*orbits[1:], lost[0]], lost[1]
                node = ahead
                orbits.append(curve.orbit(node))
                end = (
                    _hopf(orbits[-2], orbits[-1], equilibria)
                    or _homoclinic(orbits[-1], node, equilibria)
                    or _vanishing(orbits[-2], orbits[-1])
                )
                if end:
                    return orbits[1:], end
                if curve.sharpness(node) < orbits[-1].sharpest_turn()[2] / 4:
                    break
            else:
                break
            # The peak at which the orbit starts is flattening out, so start at a sharper one.
            curve, node = close_orbit(orbits[-1], (node.tangent[-2], node.tangent[-1]))
    merged = orbits[-1].repeats(2)  # Newton's method fails where two loops become one
    return orbits[1:], _end("period-doubling", orbits[-1]) if merged else "unclassified"


def _loss_of_stability(curve: Shooting, a: Node, b: Node) -> tuple[Orbit, Point | str] | None:
    """The last stable cycle between two nodes, and what becomes of it."""
    if a.tangent[-1] * b.tangent[-1] < 0:
        node = locate(curve, a, b, lambda n: n.tangent[-1], precision=1e-3)
        orbit, multiplier = curve.orbit(node), curve.multiplier(node)[0]
        if abs(multiplier - 1) < 0.05:
            if orbit.repeats(2):  # a doubled cycle turns back where its two loops merge
                return orbit, _end("period-doubling", orbit)
            turns_unstable = abs(curve.multiplier(b)[0]) > 1
            return orbit, _end("cycle-fold", orbit) if turns_unstable else "unclassified"
        b = node
    elif abs(curve.multiplier(b)[0]) < 1:
        return None
    node = locate(curve, a, b, lambda n: abs(curve.multiplier(n)[0]) - 1, precision=1e-5)
    multiplier, invader = curve.multiplier(node)
    orbit = curve.orbit(node)
    if invader:
        return orbit, _end("cycle-transcritical", orbit)
    if abs(abs(multiplier) - 1) > 0.05 or abs(multiplier - 1) < 0.05:
        return orbit, "unclassified"
    return orbit, _end("torus" if multiplier.imag else "period-doubling", orbit)


def _end(kind: str, orbit: Orbit) -> Point:
    return Point(kind, orbit.value, orbit.lap.mean, attracting=True, period=orbit.period)


def _hopf(previous: Orbit, orbit: Orbit, equilibria: Equilibria) -> Point | str:
    """The Hopf point into which a cycle is shrinking."""
    if orbit.amplitude > min(0.8 * SMALL, previous.amplitude):
        return ""
    hopfs = [
        point
        for point, (community, _) in equilibria.events.items()
        if point.kind == "hopf"
        and community is orbit.community
        and np.allclose(point.state, orbit.lap.mean, rtol=2 * SMALL, atol=0)
        and np.isclose(point.period, orbit.period, rtol=0.1, atol=0)
    ]
    if not hopfs:
        return "unclassified" if orbit.amplitude < SMALL / 30 else ""
    return min(hopfs, key=lambda point: abs(point.value - orbit.value))


def _homoclinic(orbit: Orbit, node: Node, equilibria: Equilibria) -> Point | None:
    """The end of a cycle whose period grows without bound, as it lingers at an equilibrium."""
    axis, community = equilibria.axis, orbit.community
    by_period, by_position = node.tangent[-2:]
    if by_period <= 0:
        return None
    # How far the parameter moves while the period grows by a factor e.
    drift = (axis.value(node.x[-1] + 1e-3 * by_position) - orbit.value) / (1e-3 * by_period)
    if abs(drift) > 1e-3 * min(abs(orbit.value), axis.high - axis.low):
        return None
    slowest = orbit.x[np.argmin(np.linalg.norm(community.growth(orbit.x), axis=1))]
    reach = 0.1 * min(orbit.amplitude, 1)
    with suppress(LostCurveError):
        saddle = correct(community, slowest, along(len(slowest), -1), reach)
        escape = np.linalg.eigvals(saddle.jacobian[:, :-1]).real.max()
        if escape * orbit.period > 3:
            # What is left of the way shrinks as exp(-escape * period).
            value = orbit.value + drift / (escape * orbit.period)
            return Point("homoclinic", value, community.states(saddle.x), True, np.inf)
    for point, (holder, event) in equilibria.events.items():
        # The cycle may instead run into an equilibrium just as that is born.
        beside = holder is community and length(event.node.x[:-1] - slowest[:-1]) < reach
        if beside and point.kind == "fold" and 0 < (point.value - orbit.value) / drift < 1:
            return Point("homoclinic", point.value, point.state, True, np.inf)
    return None


def _vanishing(previous: Orbit, orbit: Orbit) -> Point | None:
    """The end of a cycle in which a population dwindles while the rest stays as it is."""
    inside = orbit.community.inside
    fall = np.log(previous.lap.maximum[inside] / orbit.lap.maximum[inside])
    gone = fall > 0.1
    moved = orbit.x[0, -1] - previous.x[0, -1]
    if not gone.any() or length(np.append(fall[~gone], moved)) > 1e-3 * fall.max():
        return None
    # What is left of the way is proportional to the population.
    value = orbit.value + (orbit.value - previous.value) / np.expm1(fall.max())
    state = orbit.lap.mean.copy()
    state[inside[gone]] = 0
    return Point("cycle-transcritical", value, state, True, orbit.period)
