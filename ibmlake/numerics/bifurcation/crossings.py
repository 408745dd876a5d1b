"""Finds where a branch is crossed by another of the same community, as in a pitchfork.

There the Jacobian, with the tangent as its last row, is singular. At a fold it is not. Newton's
method fails on such a point, so it is closed in from both sides and then interpolated.
"""

from contextlib import suppress

import numpy as np

from ibmlake.numerics.bifurcation.arclength import Curve, LostCurveError, Node, between, length
from ibmlake.numerics.ode.system import Floats

WIDTH = 2e-4
"""The arclength to which a crossing is closed in. The interpolation's error is about its square."""


def with_crossings(curve: Curve, nodes: list[Node]) -> tuple[list[Node], dict[Node, Node]]:
    """The nodes with one added on each side of every crossing, and the crossing after each."""
    signs, _ = _determinants(nodes)
    nodes, crossings = list(nodes), {}
    for k in np.flatnonzero(signs[:-1] * signs[1:] < 0)[::-1]:
        a, b = nodes[k : k + 2]
        if not b.after_corner:
            with suppress(LostCurveError):
                before, after = _close_in(curve, a, b)
                crossings[before] = _interpolated(before, after)
                nodes[k + 1 : k + 1] = [node for node in (before, after) if node not in (a, b)]
    return nodes, crossings


def sideways(crossing: Node) -> Floats:
    """The direction at right angles to a branch in which the other branch leaves it."""
    across = np.linalg.svd(crossing.tangent[None])[2][1:]
    return np.array(np.linalg.svd(crossing.jacobian @ across.T)[2][-1] @ across)


def _determinants(nodes: list[Node]) -> tuple[Floats, Floats]:
    """Their signs and logarithms."""
    signs, logs = np.linalg.slogdet([np.vstack([node.jacobian, node.tangent]) for node in nodes])
    return signs, logs


def _share(a: Node, b: Node) -> float:
    """How far from one node to the next a straight line puts the determinant's zero."""
    _, (first, second) = _determinants([a, b])
    return float(1 / (1 + np.exp(second - first)))


def _close_in(curve: Curve, a: Node, b: Node) -> tuple[Node, Node]:
    while length(b.x - a.x) > WIDTH:
        share = _share(a, b)
        inner = [between(curve, a, b, s) for s in (share - 0.15, share + 0.15) if 0 < s < 1]
        nodes = [a, *inner, b]
        signs, _ = _determinants(nodes)
        k = int(np.argmax(signs != signs[0]))
        if not inner or not k:
            raise LostCurveError
        a, b = nodes[k - 1 : k + 1]
    return a, b


def _interpolated(a: Node, b: Node) -> Node:
    share = _share(a, b)
    x, tangent, jacobian = (
        first + share * (second - first)
        for first, second in ((a.x, b.x), (a.tangent, b.tangent), (a.jacobian, b.jacobian))
    )
    return Node(x, tangent / length(tangent), jacobian)
