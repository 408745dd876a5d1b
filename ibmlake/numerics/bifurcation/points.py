"""Locates the bifurcation points of one branch of equilibria."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ibmlake.numerics.bifurcation.arclength import (
    LostCurveError,
    Node,
    between,
    correct,
    length,
    locate,
)
from ibmlake.numerics.bifurcation.community import Community
from ibmlake.numerics.bifurcation.crossings import with_crossings
from ibmlake.numerics.ode.system import Floats

_UPRIGHT = 1e-7  # a tangent's last entry is all noise below this


@dataclass(frozen=True, eq=False)
class Event:
    """A special point, and the indicator that vanishes there.

    Besides the kinds of `Point` there is "unclassified", for a change that is none of them, and
    "crossing", where the branch runs straight through another of the same community.
    """

    kind: str
    node: Node
    indicator: int


def indicators(community: Community, nodes: Sequence[Node]) -> Floats:
    """By node: the direction of travel, each invader's growth, and the eigenvalues' real parts."""
    x = np.array([node.x for node in nodes])
    members, invaders = community.spectrum(x, np.array([node.jacobian for node in nodes]))
    direction = [node.tangent[-1] for node in nodes]
    return np.column_stack([direction, *(group[:, 0].real for group in invaders), members.real])


def noise(community: Community, nodes: Sequence[Node]) -> Floats:
    """For each of the `indicators`, the size below which it has no sign."""
    x = np.array([node.x for node in nodes])
    members, invaders = community.noise(x, np.array([node.jacobian for node in nodes]))
    direction = np.full(len(nodes), _UPRIGHT)
    return np.column_stack([direction, *(group[:, 0] for group in invaders), members])


def with_events(community: Community, nodes: list[Node]) -> tuple[list[Node], list[Event]]:
    """The nodes with the special points put in their places, and those points."""
    nodes, crossings = with_crossings(community, nodes)
    nodes = _with_dips(community, nodes)
    values = indicators(community, nodes)
    signed = np.abs(values) > noise(community, nodes)
    changes = ((values[:-1] > 0) != (values[1:] > 0)) & (signed[:-1] | signed[1:])
    events: list[Event] = []
    for k in np.flatnonzero(changes.any(axis=1) | [node in crossings for node in nodes[:-1]])[::-1]:
        a, b = nodes[k : k + 2]
        if a in crossings:
            found = [Event("pitchfork" if changes[k, 0] else "crossing", crossings[a], 0)]
        else:
            found = list(_events(community, a, b, np.flatnonzero(changes[k]).tolist()))
        found.sort(key=lambda event: length(event.node.x - a.x))
        nodes[k + 1 : k + 1] = [event.node for event in found if event.node not in (a, b)]
        events += found
    return nodes, events


def _events(community: Community, a: Node, b: Node, changed: list[int]) -> Iterator[Event]:
    first_member = 1 + len(community.invaders)
    places: list[Floats] = []
    for k in changed:
        if b.after_corner and not 0 < k < first_member:
            if k == 0 or not places:
                places.append(a.x)
                yield Event("kink" if k else "fold", a, k)
            continue
        try:
            node = locate(community, a, b, lambda n, k=k: indicators(community, [n])[0, k])  # type: ignore[misc]
        except LostCurveError:
            yield Event("unclassified", a, k)
            continue
        if 0 < k < first_member:
            yield Event("transcritical", node, k)
        elif all(length(node.x - place) > 1e-5 for place in places):
            # A fold also shows in one eigenvalue, and a Hopf point in two.
            places.append(node.x)
            yield Event(_kind(community, node, k) if k else "fold", node, k)


def _kind(community: Community, node: Node, k: int) -> str:
    """Why an eigenvalue changes sides at `node`, which is no fold."""
    with suppress(LostCurveError):
        beside = [
            correct(community, node.x + step * node.tangent, node.tangent)
            for step in (-4e-4, -1e-4, 1e-4, 4e-4)
        ]
        far_back, back, ahead, far_ahead = indicators(community, beside)[:, k]
        if abs(ahead - back) > abs(far_ahead - far_back) / 2:
            return "kink"
        if frequency(community, node) > 0:
            return "hopf"
    return "unclassified"


def frequency(community: Community, node: Node) -> float:
    """The imaginary part of the eigenvalue that is nearest to the imaginary axis."""
    rates = np.linalg.eigvals(node.jacobian[: community.size, : community.size])
    return float(abs(rates[np.argmin(abs(rates.real))].imag))


def _with_dips(community: Community, nodes: list[Node]) -> list[Node]:
    """Add a node wherever an indicator crosses zero and returns within one step."""
    values, floors = indicators(community, nodes), noise(community, nodes)[1:-1]
    sign = np.sign(values[1:-1])
    before, here, after = values[:-2] * sign, values[1:-1] * sign, values[2:] * sign
    dips = (here > floors) & (here < np.minimum(before, after)) & (3 * here < before + after)
    extra: dict[int, Node] = {}
    for middle, k in np.argwhere(dips).tolist():
        for first in {middle, middle + 1} - extra.keys():
            with suppress(LostCurveError):
                a, b = nodes[first : first + 2]
                if node := _across_zero(community, a, b, k, sign[middle, k] / floors[middle, k]):
                    extra[first] = node
    nodes = list(nodes)
    for first in sorted(extra, reverse=True):
        nodes.insert(first + 1, extra[first])
    return nodes


def _across_zero(community: Community, a: Node, b: Node, k: int, weight: float) -> Node | None:
    """A node at which indicator `k`, times `weight`, is below -1."""

    def height(share: float) -> float:
        return float(weight * indicators(community, [between(community, a, b, share)])[0, k])

    if length(b.x - a.x) < 1e-3:
        return None
    lowest = minimize_scalar(height, bounds=(0, 1), method="bounded", options={"xatol": 1e-3})
    return between(community, a, b, lowest.x) if lowest.fun < -1 else None
