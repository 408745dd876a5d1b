"""Follows a fold, a Hopf point or a transcritical point through a plane of two parameters."""

import numpy as np

from ibmlake.numerics.bifurcation.arclength import Node, between, length, step_within
from ibmlake.numerics.bifurcation.community import Community
from ibmlake.numerics.bifurcation.equilibria import ending
from ibmlake.numerics.bifurcation.points import frequency
from ibmlake.numerics.bifurcation.problem import Members, Problem
from ibmlake.numerics.ode.system import Flags, Floats

KINDS = ("fold", "hopf", "transcritical")
_DIFFERENCE = 1e-4
_EDGE = 7.5  # further out, both positions hardly move the parameters and noise takes over


class PointCurve:
    """Equilibria of a community with two axes at which one `kind` of point occurs.

    `indicator` is that of the event along one axis, and tells which invader is meant.
    """

    tolerance = 1e-6

    def __init__(self, problem: Problem, members: Members, kind: str, indicator: int) -> None:
        # Differences of differences need a longer nudge, or round-off drowns them.
        self.community = Community(problem, members, _DIFFERENCE)
        self.kind, self.indicator = kind, indicator

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        nudges = _DIFFERENCE * np.eye(len(x))
        test = self._test(x + np.concatenate([0 * nudges[:1], nudges, -nudges]))
        slope = (test[1 : len(x) + 1] - test[len(x) + 1 :]) / (2 * _DIFFERENCE)
        growth, jacobian = self.community.linearise(x)
        return np.append(growth, test[0]), np.vstack([jacobian, slope])

    def longest_step(self, node: Node) -> float:
        return step_within(node, 2, share=0.015)

    def ending(self, previous: Node, node: Node) -> str:
        """Why the curve stops at `node`, or "" if it goes on."""
        if np.abs(node.x[-2:]).max() > _EDGE:
            return "range"
        if self.kind == "hopf" and not self._oscillates(node):
            return "real"
        return ending(self.community, previous, node, still=2e-3)

    def last_oscillating(self, inside: Node, beyond: Node) -> Node:
        """The end of a Hopf curve that has met a fold between two nodes."""
        low, high = 0.0, 1.0
        for _ in range(10):
            share = (low + high) / 2
            oscillates = self._oscillates(between(self, inside, beyond, share))
            low, high = (share, high) if oscillates else (low, share)
        return between(self, inside, beyond, low)

    def fades(self, node: Node) -> bool:
        """Whether the curve is at its end in the plane, with only a dying population to follow."""
        return length(node.tangent[-2:]) < 0.02

    def attracting(self, nodes: list[Node]) -> Flags:
        """Whether the eigenvalues are stable, apart from those that make the point."""
        x = np.array([node.x for node in nodes])
        jacobians = np.array([node.jacobian[:-1] for node in nodes])
        members, invaders = self.community.spectrum(x, jacobians)
        of_members, of_invaders = self.community.noise(x, jacobians)
        floors = self.tolerance / self.community.tolerance * np.hstack([of_members, *of_invaders])
        return np.asarray((np.hstack([members, *invaders]).real < floors).all(axis=1))

    def _oscillates(self, node: Node) -> bool:
        return frequency(self.community, node) > 0

    def _test(self, x: Floats) -> Floats:
        """For each row of `x`, a smooth number that is zero on the curve."""
        community = self.community
        if self.kind == "transcritical":
            group = community.invaders[self.indicator - 1]
            block = np.nan_to_num(community.invasion(x)[:, group][:, :, group])
            return np.array(np.linalg.eigvals(block).real.max(axis=1))
        factors, _ = community.spectrum(x, np.array([community.linearise(row)[1] for row in x]))
        if self.kind == "hopf":
            one, other = np.triu_indices(community.size, 1)
            factors = factors[:, one] + factors[:, other]
        factors = factors / community.problem.pace
        # The whole product would do, but its size swings by many orders in a large system.
        sign = np.sign(np.cos(np.angle(factors).sum(axis=1)))
        return np.array(sign * np.sort(np.abs(factors), axis=1)[:, :2].prod(axis=1))
