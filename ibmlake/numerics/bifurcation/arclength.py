"""Pseudo-arclength continuation of a curve given by n equations in n + 1 unknowns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist
from scipy.special import expit

from ibmlake.numerics.ode.system import Flags, Floats

_TURN = 0.1  # radians that the tangent should turn in one step
_MOST_STEPS = 3000
_PAST_CORNER = 1e-4


class Curve(Protocol):
    """What is continued."""

    tolerance: float
    """A Newton step this short ends the correction."""

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """The residual and its Jacobian."""

    def longest_step(self, node: "Node") -> float:
        """How far one may go from `node` without overlooking anything."""


@dataclass(eq=False)
class Node:
    """A point of a curve. `after_corner` says that a kink lies just behind it."""

    x: Floats
    tangent: Floats
    jacobian: Floats
    after_corner: bool = False


class LostCurveError(ArithmeticError):
    """Newton's method did not return to the curve."""


def correct(curve: Curve, guess: Floats, normal: Floats, reach: float = 2.0) -> Node:
    """The point where the curve meets the plane through `guess`, if it lies within `reach`."""
    x, earlier = guess, [np.inf, np.inf]
    sides = np.zeros((len(x), 2))
    sides[-1, 1] = 1
    for _ in range(12):
        residual, jacobian = curve.linearise(x)
        sides[:-1, 0] = -residual
        try:
            step, tangent = np.linalg.solve(np.concatenate([jacobian, normal[None]]), sides).T
        except np.linalg.LinAlgError:
            break
        x = x + step
        converged = length(step) < curve.tolerance
        if not length(x - guess) <= (reach if converged else 4 * reach) + curve.tolerance:
            break
        if converged:
            return Node(x, tangent / length(tangent), jacobian)
        if length(step) > earlier[-2] / 2:
            break
        earlier.append(length(step))
    raise LostCurveError


def follow(curve: Curve, node: Node) -> Iterator[Node]:
    """The nodes beyond `node`. They end if the curve closes, and raise if it is lost."""
    first, step = node, 0.05
    for count in range(_MOST_STEPS):
        step = min(step, curve.longest_step(node))
        try:
            ahead = correct(curve, node.x + step * node.tangent, node.tangent, _TURN * step * 1.5)
            turn = length(ahead.tangent - node.tangent)
        except LostCurveError:
            turn = np.inf
        if turn <= 2 * _TURN:
            step *= _TURN / max(turn, _TURN / 2)
        elif step > 100 * curve.tolerance:
            step /= 3
            continue
        else:
            ahead, step = _round_corner(curve, node), _PAST_CORNER
        if count > 5 and Path(curve, [node, ahead]).holds(first.x):
            yield first
            return
        yield (node := ahead)
    raise LostCurveError


def _round_corner(curve: Curve, node: Node) -> Node:
    """The first node past a kink in the equations, where the curve may even double back."""
    _, jacobian = curve.linearise(node.x + _PAST_CORNER * node.tangent)
    if np.isfinite(jacobian).all() and curve.tolerance < _PAST_CORNER / 1000:
        onward = np.linalg.svd(jacobian)[2][-1]
        for direction in (onward, -onward):
            with suppress(LostCurveError):
                ahead = correct(curve, node.x + _PAST_CORNER * direction, direction, _PAST_CORNER)
                if length(ahead.tangent - direction) < _TURN / 4:
                    ahead.after_corner = True
                    return ahead
    raise LostCurveError


def both_ways(
    curve: Curve, seed: Node, ending: Callable[[Node, Node], str]
) -> tuple[list[Node], tuple[str, str]]:
    """The whole curve through `seed`, and why it stops at each end.

    `ending(previous, node)` gives a reason to stop, or "". The others are "closed" and "lost".
    """
    halves, reasons = [], []
    for start in (Node(seed.x, -seed.tangent, seed.jacobian), seed):
        nodes, reason = [start], ""
        try:
            for node in follow(curve, start):
                nodes.append(node)
                if reason := ending(nodes[-2], node):
                    break
        except LostCurveError:
            reason = "lost"
        if not reason:
            return nodes, ("closed", "closed")
        halves.append(nodes)
        reasons.append(reason)
    back, forth = halves
    corners = [node.after_corner for node in back[1:]] + [False]
    turned = [Node(n.x, -n.tangent, n.jacobian, c) for n, c in zip(back, corners, strict=True)]
    return turned[::-1] + forth[1:], (reasons[0], reasons[1])


def between(curve: Curve, a: Node, b: Node, share: float) -> Node:
    """The point of the curve that lies `share` of the way from one node to the next."""
    chord = b.x - a.x
    return correct(curve, a.x + share * chord, chord / length(chord), length(chord))


def locate(
    curve: Curve, a: Node, b: Node, test: Callable[[Node], float], precision: float = 1e-9
) -> Node:
    """The point between two nodes at which `test` changes sign, to `precision` in arclength."""
    tried = {0.0: a, 1.0: b}

    def value(share: float) -> float:
        if share not in tried:
            tried[share] = between(curve, a, b, share)
        return test(tried[share])

    span = length(b.x - a.x)
    if value(0) * value(1) > 0:
        raise LostCurveError
    try:
        return tried[brentq(value, 0.0, 1.0, xtol=precision / span)]
    except LostCurveError:
        # Newton's method fails right on a kink or a crossing, once the search has closed in.
        *_, before, last = tried
        if abs(last - before) * span > max(_PAST_CORNER, 100 * precision):
            raise
        return tried[last]


class Path:
    """A curve that has been followed, and can say whether a point is on it."""

    def __init__(self, curve: Curve, nodes: Sequence[Node]) -> None:
        self.curve, self.nodes = curve, nodes
        self.x = np.array([node.x for node in nodes])
        self.tangents = np.array([node.tangent for node in nodes])
        self.chords = np.diff(self.x, axis=0)
        self.squares = np.maximum((self.chords**2).sum(axis=1), 1e-300)

    def holds(self, x: Floats) -> bool:
        offsets = x - self.x[:-1]
        shares = (offsets * self.chords).sum(axis=1) / self.squares
        misses = ((offsets - shares.clip(0, 1)[:, None] * self.chords) ** 2).sum(axis=1)
        near = np.flatnonzero(misses <= _TURN**2 * self.squares)
        if len(near) and self._on_cubic(x, near, shares[near]).any():
            return True
        for k in near[np.argsort(misses[near])]:
            with suppress(LostCurveError):
                twin = between(self.curve, self.nodes[k], self.nodes[k + 1], shares[k])
                if length(twin.x - x) < 1000 * self.curve.tolerance:
                    return True
        return False

    def plainly_holds(self, points: Floats) -> Flags:
        """For many points at once, those of which `holds` is sure without Newton's method."""
        steps = cdist(points, self.x[:-1] + self.chords / 2).argmin(axis=1)
        shares = ((points - self.x[steps]) * self.chords[steps]).sum(axis=1) / self.squares[steps]
        within = np.abs(shares - 0.5) < 0.5 + _TURN
        return np.asarray(within & self._on_cubic(points, steps, shares))

    def _on_cubic(self, points: Floats, steps: Any, shares: Floats) -> Flags:
        """Whether points lie on Hermite's cubics through these steps, at these shares of them."""
        span, chord, share = self.squares[steps, None] ** 0.5, self.chords[steps], shares[:, None]
        before, after = (span * self.tangents[k] - chord for k in (steps, steps + 1))
        cubic = share * (chord + (1 - share) * ((1 - share) * before - share * after))
        misses = np.linalg.norm(self.x[steps] + cubic - points, axis=1)
        return np.asarray(misses < 1e-3 * span[:, 0])


def step_within(node: Node, axes: int, share: float, stretch: float = 1.0) -> float:
    """The longest step that covers at most `share` of the ranges, whose positions end `x`.

    The other coordinates move by at most half of `stretch`.
    """
    positions, speeds = node.x[-axes:], np.abs(node.tangent[-axes:])
    strides = np.minimum(np.log1p(share / (expit(positions) * expit(-positions) + 1e-9)), 2)
    return 1 / max(float((speeds / strides).max()), 2 * length(node.tangent[:-axes]) / stretch)


def along(size: int, index: int) -> Floats:
    """The unit vector of one coordinate."""
    return np.eye(size)[index]  # type: ignore[no-any-return]


def length(vector: Floats) -> float:
    return float(vector @ vector) ** 0.5  # type: ignore[no-any-return]
