"""Adaptive dynamics: which rare mutants invade a resident at a stable equilibrium of `fixed`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ibmlake.errors import SimulationError
from ibmlake.lake.description import Description
from ibmlake.model.vector import Floats
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import Axis
from ibmlake.theory.bifurcation import check_user_models, problem_of
from ibmlake.theory.mean_field import MeanField

RESIDENTS = 61
_SINGULAR = {  # by whether it is attracting and invadable
    (True, False): "stable",
    (True, True): "branching",
    (False, False): "garden of Eden",
    (False, True): "repeller",
}


class Strategy(NamedTuple):
    value: float
    population: float
    turbidity: float
    attracting: bool
    invadable: bool
    type: str


@dataclass(frozen=True)
class Stretch:
    """Stable equilibria with plants, in the order of the resident's value, and how they end."""

    values: Floats
    states: Floats
    ends: tuple[str, str]


class Landscape:
    """The fitness of mutants along one trait. The other traits keep the founders' means."""

    def __init__(
        self,
        lake: Description,
        trait: str,
        span: tuple[float, float],
        check_stop: Callable[[], None],
    ) -> None:
        self.lake, self.trait, self.span = lake, trait, span
        self._trait = next(own for own in lake.populations[0].traits if own.name == trait)
        self._mean_at = int(self._trait.places.initial_mean)
        problem = problem_of(lake, [Axis((self._mean_at,), *span)])
        self.equilibria = Equilibria(replace(problem, check_stop=check_stop))
        self.zones, self.nudge = len(lake.space.shares), 1e-5 * (span[1] - span[0])
        self.round_off = 1e-14 * lake.turnover
        self.stretches = sorted(self._stretches(), key=lambda stretch: stretch.values[0])
        if self.equilibria.doubts or not self.stretches:
            check_user_models(lake, self.equilibria.problem)
        self.resident = cache(self._resident)
        self._field = cache(lambda nodes: MeanField(lake, [np.eye(1, nodes)[0]]))

    def residents(self, branch: int) -> list[float]:
        """Values across a stretch, from just within its ends."""
        first, last = self.stretches[branch].values[[0, -1]]
        shares = np.clip(np.linspace(0, 1, RESIDENTS), 1e-7, 1 - 1e-7)
        values = (first + shares * (last - first)).tolist()
        return [value for value in values if self.resident(branch, value) is not None]

    def fitness(self, branch: int, value: float, mutants: Floats) -> Floats:
        """Each rare mutant's rate of growth: the leading eigenvalue, if there are zones."""
        field, zones = self._field(1 + len(mutants)), self.zones
        if (resident := self.resident(branch, value)) is None:
            raise SimulationError(
                f"The resident's equilibrium was lost at {self.trait} = {value:g}."
            )
        parameters, offsets = field.parameters(), np.zeros(field.offsets.shape)
        parameters[self._mean_at] = value
        offsets[self._trait.index].reshape(zones, -1)[:, 1:] = mutants - value
        field.move_cohorts(parameters, offsets)
        state = np.concatenate(
            [np.outer(resident[:zones], field.founders).ravel(), resident[zones:]]
        )
        births, deaths = field.rates(state, parameters)[1].reshape(2, zones, -1)[..., 1:]
        if not ((births >= 0) & (deaths >= 0) & (births < np.inf)).all():
            raise SimulationError(
                f"Some value of {self.trait} in the range has a rate that is negative or no "
                "number. Narrow invasion.range, or mend the plant model."
            )
        lands = field.dispersal_matrix(parameters)
        growth = lands * births.T[:, None] - np.eye(zones) * np.minimum(deaths, 1e100).T[:, None]
        return np.asarray(np.linalg.eigvals(growth).real.max(axis=1))

    def gradient(self, branch: int, value: float) -> float:
        """The selection gradient at a resident's value, or 0 if round-off could explain it.

        Selection that is too weak to tell close mutants apart may still show between distant ones.
        """
        low, high = self.span
        close = value + self.nudge * np.array([-1.0, 1.0])
        distant = np.clip(value + (high - low) / RESIDENTS * np.array([-1.0, 1.0]), low, high)
        for mutants in (close, distant):
            below, above = self.fitness(branch, value, mutants)
            if abs(above - below) > self.round_off:
                return float((above - below) / (mutants[1] - mutants[0]))
        return 0.0

    def strategies(self, branch: int) -> list[Strategy]:
        """The singular ones, and the ends towards which selection leads, in order."""
        runs = self._runs(branch)
        if not runs:
            return []
        found = []
        for (before, lower), (after, upper) in pairwise(runs):
            if before * after < 0:
                found.append(self._singular(branch, lower[-1], upper[0], attracting=before > 0))
            elif before > 0:
                found.append(self._strategy(branch, upper[0], True, False, "neutral"))
            elif after < 0:
                found.append(self._strategy(branch, lower[-1], True, False, "neutral"))
        stretch = self.stretches[branch]
        for side, outwards in ((0, -1), (-1, 1)):
            way, values = runs[side]
            if way == outwards:
                end = self._strategy(branch, values[side], True, False, stretch.ends[side])
                found.append(end._replace(value=float(stretch.values[side])))
        return sorted(found)

    def destination(self, start: float, plants: float) -> Strategy | None:
        """Where selection takes this resident, from the state that is nearest to so many plants."""
        gaps = {
            branch: abs(state[: self.zones].sum() - plants)
            for branch, stretch in enumerate(self.stretches)
            if stretch.values[0] <= start <= stretch.values[-1]
            and (state := self.resident(branch, start)) is not None
        }
        if not gaps:
            return None
        branch = min(gaps, key=gaps.__getitem__)
        way, near = np.sign(self.gradient(branch, start)), 100 * self.nudge
        ahead = [
            strategy
            for strategy in self.strategies(branch)
            if strategy.attracting
            and (way * (strategy.value - start) > 0 or abs(strategy.value - start) < near)
        ]
        return min(ahead, key=lambda strategy: abs(strategy.value - start), default=None)

    def _runs(self, branch: int) -> list[tuple[float, list[float]]]:
        """Neighbouring residents under selection in one direction, which is -1, 0 or 1.

        A lone resident without selection sits on a singular strategy, and makes no run.
        """
        ways = {value: np.sign(self.gradient(branch, value)) for value in self.residents(branch)}
        runs = [(way, list(run)) for way, run in groupby(ways, ways.__getitem__)]
        kept = [value for way, run in runs if way or len(run) > 1 for value in run]
        return [(way, list(run)) for way, run in groupby(kept, ways.__getitem__)]

    def _singular(self, branch: int, low: float, high: float, *, attracting: bool) -> Strategy:
        value = brentq(lambda z: self.gradient(branch, z), low, high, xtol=1e-6 * self.nudge)
        if abs(value) < 1e-3 * self.nudge:  # which is below the accuracy of the gradient's root
            value = 0.0
        near = self.fitness(branch, value, value + 20 * self.nudge * np.array([-1, 0, 1]))
        kind = bool(attracting), bool(np.diff(near, 2)[0] > self.round_off)
        return self._strategy(branch, value, *kind, _SINGULAR[kind])

    def _strategy(
        self, branch: int, value: float, attracting: bool, invadable: bool, kind: str
    ) -> Strategy:
        state = self.resident(branch, value)
        assert state is not None
        plants, turbidity = state[: self.zones].sum(), state[self.zones]
        return Strategy(value, plants, turbidity, attracting, invadable, kind)

    def _resident(self, branch: int, value: float) -> Floats | None:
        stretch, found = self.stretches[branch], self.equilibria.at(value)
        states = found.states[found.stable & (found.states[:, : self.zones].sum(axis=1) > 0)]
        expected = np.array([np.interp(value, stretch.values, row) for row in stretch.states.T])
        gaps = (np.abs(states - expected) / (states + expected + 1e-300)).sum(axis=1)
        return states[np.argmin(gaps)] if len(states) else None

    def _stretches(self) -> Iterator[Stretch]:
        for branch in self.equilibria.branches:
            viable = branch.stable & (branch.states[:, : self.zones].sum(axis=1) > 0)
            for is_viable, run in groupby(range(len(viable)), viable.__getitem__):
                first, *_, last = [*run] * 2
                nodes = np.arange(max(first - 1, 0), min(last + 2, len(viable)))  # with its ends
                nodes = nodes[np.argsort(branch.values[nodes])]
                if is_viable and len(nodes) > 1:
                    values, (low, high) = branch.values[nodes], self.span
                    values[np.abs(values - low) < self.nudge] = low
                    values[np.abs(values - high) < self.nudge] = high
                    plants = branch.states[nodes, : self.zones].sum(axis=1)
                    ends = (
                        self._end(values[0], plants[0] < plants[1]),
                        self._end(values[-1], plants[-1] < plants[-2]),
                    )
                    yield Stretch(np.clip(values, low, high), branch.states[nodes], ends)

    def _end(self, value: float, declining: bool) -> str:
        if value <= self.span[0] or value >= self.span[1]:
            h = self.lake.heredity(self._trait)
            return "end of range" if h.low < value < h.high else "bound"
        points = (point for point in self.equilibria.points if point.attracting)
        kind = next((p.kind for p in points if abs(p.value - value) < self.nudge), "")
        named = {"fold": "collapse" if declining else "recovery", "hopf": "cycles"}
        return named.get(kind, "change of state")
