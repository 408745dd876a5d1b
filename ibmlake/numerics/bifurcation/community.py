"""The equilibrium conditions of one community, and the eigenvalues that judge its stability."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from ibmlake.numerics.bifurcation.arclength import Node, step_within
from ibmlake.numerics.bifurcation.problem import Members, Problem
from ibmlake.numerics.ode.scales import eigenvalues_with_rates
from ibmlake.numerics.ode.system import Floats

NOISE = 5e-9
"""The share of its rate below which an eigenvalue has no sign, for differences are inexact."""
_FEW = 18
_TRACE = 1e-60  # an invader this rare changes nothing, so its growth is exact


class Community:
    """The curve on which no member grows.

    A point `x` holds the members' logarithms, then a position on each axis. Derivatives are
    central differences over `nudge`.
    """

    tolerance = 1e-9

    def __init__(self, problem: Problem, members: Members, nudge: float = 1e-6) -> None:
        self.problem, self.members, self.nudge = problem, members, nudge
        self.inside = np.array(sorted(members), dtype=int)
        self.extinct = np.array(sorted(problem.present - members), dtype=int)
        self.size = len(members)
        self.excess = max(self.size / _FEW, 1.0)
        """Above 1 if it has so many members that most are parts of a few populations."""
        self._spectra: dict[bytes, Any] = {}
        nudges = nudge * np.eye(self.size + len(problem.axes))
        self._stencil = np.concatenate([0 * nudges[:1], nudges, -nudges])

    def states(self, x: Floats) -> Floats:
        """The whole state at a point, or at each of an array of points."""
        states = np.empty((*x.shape[:-1], len(self.problem.start)))
        states[...] = self.problem.background
        states[..., self.inside] = np.exp(x[..., : self.size])
        return states

    def point(self, state: Floats, position: float) -> Floats:
        return np.append(np.log(state[self.inside]), position)

    def growth(self, x: Floats) -> Floats:
        """The members' relative rates of change, at each row of `x`."""
        states = self.states(x)
        change = self.problem.rates(states, x[:, self.size :])
        return (change / states).take(self.inside, axis=1)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        growth = self.growth(x + self._stencil)
        return growth[0], (growth[1 : len(x) + 1] - growth[len(x) + 1 :]).T / (2 * self.nudge)

    def longest_step(self, node: Node) -> float:
        return step_within(node, 1, share=0.015, stretch=self.excess**0.5)

    @cached_property
    def invaders(self) -> list[list[int]]:
        """Places in `extinct` of the groups that can only return together, such as life stages."""
        extinct = self.extinct.tolist()
        brings = {i: self.problem.closure(self.members | {i}) for i in extinct}
        groups = {
            tuple(k for k, j in enumerate(extinct) if j in brings[i] and i in brings[j])
            for i in extinct
        }
        return [list(group) for group in sorted(groups)]

    def invasion(self, x: Floats) -> Floats:
        """The Jacobian among the extinct variables, at each row of `x`."""
        count = len(self.extinct)
        states = np.repeat(self.states(x)[:, None], count, axis=1)
        states[:, np.arange(count), self.extinct] = _TRACE
        positions = np.repeat(x[:, self.size :], count, axis=0)
        change = self.problem.rates(states.reshape(-1, states.shape[-1]), positions)
        return change[:, self.extinct].reshape(len(x), count, count).swapaxes(1, 2) / _TRACE

    def spectrum(self, x: Floats, jacobians: Floats) -> tuple[Any, list[Any]]:
        """The eigenvalues among the members, and those of each group of invaders, by row."""
        invasion = self.invasion(x)
        return (
            self._among_members(jacobians),
            [_eigenvalues(invasion[:, group][:, :, group]) for group in self.invaders],
        )

    def noise(self, x: Floats, jacobians: Floats) -> tuple[Floats, list[Floats]]:
        """For each eigenvalue of `spectrum`, the size below which its real part has no sign."""
        turnover, among_members = self.problem.turnover, jacobians[:, :, : self.size]
        rates = np.maximum(np.abs(among_members).max(axis=2, initial=0), turnover[self.inside])
        if self.size > 1:
            # Eigenvectors are costly, and decide nothing where every sign is beyond doubt.
            nearest = np.abs(self._among_members(jacobians).real).min(axis=1)
            clear = nearest > 20 * NOISE * rates.max(axis=1)
            rates[clear] = rates[clear].min(axis=1, keepdims=True)
            if not clear.all():
                _, rates[~clear] = eigenvalues_with_rates(among_members[~clear], rates[~clear])
        return NOISE * rates, [
            np.full((len(x), len(group)), NOISE * turnover[self.extinct[group]].min())
            for group in self.invaders
        ]

    def _among_members(self, jacobians: Floats) -> Any:
        """Those of a large community are remembered, for each node is asked about several times."""
        matrices = jacobians[:, :, : self.size]
        if self.excess == 1 or not len(matrices):
            return _eigenvalues(matrices)
        keys = [hashlib.sha1(matrix.tobytes()).digest() for matrix in matrices]
        for key, matrix in zip(keys, matrices, strict=True):
            if key not in self._spectra:
                self._spectra[key] = _eigenvalues(matrix[None])[0]
        return np.array([self._spectra[key] for key in keys])


def _eigenvalues(matrices: Floats) -> Any:
    """Each matrix's eigenvalues, largest real part first."""
    if matrices.shape[-1] == 1:
        return matrices[:, 0].astype(complex)
    return np.sort_complex(np.linalg.eigvals(np.nan_to_num(matrices)))[:, ::-1]
