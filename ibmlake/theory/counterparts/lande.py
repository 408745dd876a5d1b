"""Quantitative genetics: each trait is normal, with the founders' variance and a moving mean.

Rates are averaged over the traits by Gauss-Hermite quadrature, whose nodes are the cohorts of the
mean field. The bounds play no part. Under sex only the mother's births are selected, since the
second parent is drawn evenly:

    d mean/dt = V d/d mean E[(1 - sexual_share/2) birth - death] + immigration/m (founders' - mean)

With a bed each zone has its own mean, which dispersal and second parents mix with the others.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle, product
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ibmlake.lake.description import Description, Trait
from ibmlake.lake.events import Event
from ibmlake.model.vector import PLACES, Floats
from ibmlake.numerics.ode.integration import Leg
from ibmlake.numerics.ode.lsoda import follow
from ibmlake.theory.counterparts import accuracy
from ibmlake.theory.counterparts.accuracy import Prediction
from ibmlake.theory.course import Course
from ibmlake.theory.equations import newcomers
from ibmlake.theory.faults import CannotRepresentError, explained
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.selected_traits import selected
from ibmlake.theory.variables import variables

_ORDERS = (3, 4, 6, 9, 14, 20, 30, 45, 70, 100, 150)
_MOST_COHORTS, _FIRST_COHORTS = 20_000, 400
_CLOSE = 3e-4  # the gap that is sought as long as nodes are cheap


def predict(lake: Description) -> Prediction:
    """The order of the quadrature rises until that changes next to nothing."""
    chosen = selected(lake)
    moving = [
        [trait for trait in population.traits if trait.name in chosen and _sd(lake, trait)]
        for population in lake.populations
    ]
    axes, groups = max(map(len, moving)), len(lake.populations) * len(lake.space.shares)
    sizes = {order: order**axes * groups for order in _ORDERS}
    if not axes:
        return _Lande(lake, moving, 1).solve()
    orders = [order for order in _ORDERS if sizes[order] <= _MOST_COHORTS]
    if len(orders) < 2:
        raise CannotRepresentError(f"averaging over {axes} traits at once would take too long")
    cheap = [order for order in orders[:-1] if order <= 9 and sizes[order] <= _FIRST_COHORTS]
    first = max(len(cheap) - 1, 0)
    cause = "the mean of the rates over normal traits is infinite, or is decided by their far tails"
    if not _Lande(lake, moving, max(o for o in orders if o <= 45)).has_finite_means():
        raise CannotRepresentError(cause)
    coarse, gap = _Lande(lake, moving, orders[first]).solve(), np.inf
    for order in orders[first + 1 :]:
        fine = _Lande(lake, moving, order).solve()
        coarse, gap = fine, accuracy.gap(lake, coarse.values, fine.values)
        if gap < (_CLOSE if sizes[order] < _FIRST_COHORTS else accuracy.GOOD):
            break
    return replace(coarse, notes=accuracy.doubts("lande", gap, cause))


def _sd(lake: Description, trait: Trait) -> float:
    """From the variance of the founders and of the environment."""
    h = lake.heredity(trait)
    return float(np.hypot(h.initial_sd, h.environment_sd))


class _Lande:
    """Lande's equations at one order of quadrature.

    Each population lays its `moving` traits along the axes of the quadrature, and may leave the
    last ones unused. The state is that of `fixed`, and then the shift of each mean as [axis,
    population, cell].
    """

    def __init__(self, lake: Description, moving: list[list[Trait]], order: int) -> None:
        self.lake, self.moving, self.fixed = lake, moving, MeanField(lake)
        axes, (nodes, weights) = max(map(len, moving)), hermegauss(order)
        picks = np.array(list(product(range(order), repeat=axes)), dtype=int).T
        self.nodes, self.weights = nodes[picks], (weights / weights.sum())[picks].prod(axis=0)
        self.field = MeanField(lake, [self.weights] * len(moving))
        self.shape, self.size = (axes, len(moving), self.fixed.cells), len(self.fixed.start)
        self.sds, self.response = np.zeros((2, axes, len(moving), 1))
        self.offsets = np.zeros((len(lake.traits), *self.shape[1:], len(self.weights)))
        used = []
        for number, population in enumerate(lake.populations):
            for trait in population.traits:  # The bounds play no part, so no founder is clipped.
                unclipped = trait.founders.mean - lake.heredity(trait).initial_mean
                self.offsets[trait.index, number] = unclipped
            for axis, trait in enumerate(moving[number]):
                sd = self.sds[axis, number] = _sd(lake, trait)
                # V d/d mean E[f] is E[f x] times this, where x is the trait in standard deviations.
                self.response[axis, number] = trait.founders.sd**2 / sd
                self.offsets[trait.index, number] += sd * self.nodes[axis]
                used.append((trait.index, axis, number))
        self.used = np.array(used, dtype=np.int64).reshape(-1, 3).T
        self.sexual_shares_at = np.array([[each.sexual_share_at] for each in lake.populations])

    def solve(self) -> Prediction:
        lake = self.lake
        start = np.concatenate([self.fixed.start, np.zeros(self.shape).ravel()])
        closed, signed = (
            np.resize(self.fixed.closed, len(start)),
            np.arange(len(start)) >= self.size,
        )
        atol = np.concatenate(
            [
                np.full(self.size, 1e-14),
                np.broadcast_to(1e-10 * self.sds + 1e-100, self.shape).ravel(),
            ]
        )

        def solve(point: Floats, legs: Iterable[Leg], times: Floats) -> Iterator[Floats]:
            logged = closed & ~signed
            return follow(
                self._rates, point, logged, legs, times, rtol=1e-8, atol=atol, signed=signed
            )

        course = Course(lake)
        watch = course.watched(self.fixed.cohorts, self._variables)
        with explained(self.field, course.happened):
            points = list(course.solved(self.field, start, solve, self._jump, self._variables))
        values = self._variables(np.array(points), course.vectors_at(lake.clock.times))
        return Prediction(values, history=watch.verdict)

    def _variables(self, points: Floats, vectors: Floats) -> dict[str, Floats]:
        lake, shifts = self.lake, points[:, self.size :].reshape(len(points), *self.shape)
        means = np.zeros((len(lake.traits), len(points), *self.shape[1:]))
        variances = np.zeros((len(lake.traits), *self.shape[1:]))
        for number, population in enumerate(lake.populations):
            for trait in population.traits:
                means[trait.index, :, number] = trait.founders.mean
                variances[trait.index, number] = _sd(lake, trait) ** 2
            for axis, trait in enumerate(self.moving[number]):
                means[trait.index, :, number] += shifts[:, axis, number]
        traits = {
            name: (mean.reshape(len(points), self.fixed.groups), variance.ravel())
            for name, mean, variance in zip(lake.traits, means, variances, strict=True)
        }
        derived, count = None, len(lake.water.outputs) + len(lake.sums)
        if count and (lake.sums or self.field.appendix.water_sees_lake):
            pairs = (
                self._cohorts(p, self.field.parameters(v)) for p, v in zip(points, cycle(vectors))
            )
            derived = np.concatenate(
                [self.field.derive(s[None], p[None, :1], count, p) for s, p in pairs]
            )
        return variables(self.fixed, points[:, : self.size], vectors, traits, derived)

    def has_finite_means(self) -> bool:
        """Whether the nodes beyond 8 sd, or the last, add little to the rates of a full lake."""
        if self.nodes.max() < 4:
            return True  # too few nodes to tell
        point = np.concatenate([self.fixed.start, np.zeros(self.shape).ravel()])
        point[: self.fixed.cohorts] = self.lake.parameters[PLACES.capacity] / self.fixed.cohorts
        outermost = (np.abs(self.nodes) >= min(self.nodes.max(), 8)).any(axis=0)
        for vector in self.field.vectors_at(np.linspace(0, self.lake.clock.duration, 9)):
            rates = self.field.rates(*self._cohorts(point, self.field.parameters(vector)))[1]
            parts = np.abs(rates).sum(axis=0).reshape(-1, len(self.weights)) * self.weights
            if not (parts[:, outermost].sum(axis=1) <= 0.01 * parts.sum(axis=1)).all():
                return False
        return True

    def _cohorts(self, point: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The state and the parameters of the mean field."""
        offsets, groups = self.offsets.copy(), self.fixed.cohorts
        traits, axes, numbers = self.used
        offsets[traits, numbers] += point[self.size :].reshape(*self.shape, 1)[axes, numbers]
        self.field.move_cohorts(parameters, offsets)
        amounts = np.outer(point[:groups], self.weights).ravel()
        return np.concatenate([amounts, point[groups : self.size]]), parameters

    def _rates(self, point: Floats, parameters: Floats) -> Floats:
        field, groups = self.field, self.field.groups
        change, rates = field.rates(*self._cohorts(point, parameters))
        growth = change[: field.cohorts].reshape(groups, -1).sum(axis=1)
        plants = point[:groups].reshape(self.shape[1:])
        shifts = point[self.size :].reshape(self.shape)
        births, deaths = rates.reshape(2, *self.shape[1:], -1)
        fathers, lands = parameters[self.sexual_shares_at] / 2, field.dispersal_matrix(parameters).T

        def selection(rates: Floats) -> Any:
            return self.response * np.moveaxis(rates @ (self.weights * self.nodes).T, -1, 0)

        born = plants * (births @ self.weights)
        lake_mean = (plants * shifts).sum(-1, keepdims=True) / np.maximum(
            plants.sum(-1, keepdims=True), 1e-300
        )
        passed_on = (1 - fathers) * (
            born * shifts + plants * selection(births)
        ) + fathers * born * lake_mean
        arriving = [[newcomers(own, parameters, 0.0)] for own in field.appendix.populations]
        gained = passed_on @ lands - (born @ lands + arriving * field.landing) * shifts
        moves = np.where(plants > 0, gained / np.maximum(plants, 1e-300) - selection(deaths), 0.0)
        return np.concatenate([growth, change[field.cohorts :], moves.ravel()])

    def _jump(self, point: Floats, event: Event) -> Floats:
        """New founders dilute the shift."""
        after, groups = self.fixed.jump(point, event), self.fixed.cohorts
        planted = self.fixed.landed(self.fixed.planted(event))
        kept = np.where(after[:groups] > 0, 1 - planted / np.maximum(after[:groups], 1e-300), 0.0)
        after[self.size :] *= np.tile(kept, self.shape[0])
        return after
