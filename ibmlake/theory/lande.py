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

from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import IMMIGRATION, SEXUAL_SHARE, Floats, block_of, conditions
from ibmlake.numerics.integration import Leg
from ibmlake.numerics.lsoda import follow
from ibmlake.theory import accuracy, equations
from ibmlake.theory.accuracy import CannotRepresentError, Prediction
from ibmlake.theory.course import Course
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.selection import selected

_ORDERS = (3, 4, 6, 9, 14, 20, 30, 45, 70, 100, 150)
_MOST_COHORTS, _FIRST_COHORTS = 20_000, 400
_CLOSE = 3e-4  # the gap that is sought as long as nodes are cheap


def predict(treatment: Treatment) -> Prediction:
    """The order of the quadrature rises until that changes next to nothing."""
    moving = [name for name in selected(treatment) if _sds(treatment, name).any()]
    sizes = {order: order ** len(moving) * treatment.layout.groups for order in _ORDERS}
    if not moving:
        return _Lande(treatment, moving, 1).solve()
    orders = [order for order in _ORDERS if sizes[order] <= _MOST_COHORTS]
    if len(orders) < 2:
        raise CannotRepresentError(
            f"averaging over {len(moving)} traits at once would take too long"
        )
    cheap = [order for order in orders[:-1] if order <= 9 and sizes[order] <= _FIRST_COHORTS]
    first = max(len(cheap) - 1, 0)
    cause = "the mean of the rates over normal traits is infinite, or is decided by their far tails"
    if not _Lande(treatment, moving, max(o for o in orders if o <= 45)).has_finite_means():
        raise CannotRepresentError(cause)
    coarse, gap = _Lande(treatment, moving, orders[first]).solve(), np.inf
    for order in orders[first + 1 :]:
        fine = _Lande(treatment, moving, order).solve()
        coarse, gap = fine, accuracy.gap(treatment, coarse.values, fine.values)
        if gap < (_CLOSE if sizes[order] < _FIRST_COHORTS else accuracy.GOOD):
            break
    return replace(coarse, notes=accuracy.doubts("lande", gap, cause))


def _sds(treatment: Treatment, name: str) -> Floats:
    """A trait's sd in each species, from the variance of the founders and of the environment."""
    heredities = (species.heredities[name] for species in treatment.species)
    return np.array([np.hypot(h.initial_sd, h.environment_sd) for h in heredities])


class _Lande:
    """Lande's equations at one order of quadrature.

    The state is that of `fixed`, followed by each mean's shift as [trait, species, zone].
    """

    def __init__(self, treatment: Treatment, moving: list[str], order: int) -> None:
        self.treatment, self.moving, self.fixed = treatment, moving, MeanField(treatment)
        layout, (nodes, weights) = treatment.layout, hermegauss(order)
        picks = np.array(list(product(range(order), repeat=len(moving))), dtype=int).T
        self.nodes, self.weights = nodes[picks], (weights / weights.sum())[picks].prod(axis=0)
        self.field = MeanField(treatment, np.tile(self.weights, (layout.species, 1)))
        self.shape, self.size = (len(moving), layout.species, layout.zones), len(self.fixed.start)
        self.places = [treatment.plant.all_traits.index(name) for name in moving]
        self.sds = np.array([_sds(treatment, name) for name in moving]).reshape(*self.shape[:2], 1)
        inherited = [
            [s.heredities[name].initial_sd ** 2 for s in treatment.species] for name in moving
        ]
        # V d/d mean E[f] is E[f x] times this, where x is the trait in standard deviations.
        self.response = np.reshape(inherited, self.sds.shape) / np.maximum(self.sds, 1e-300)
        self.offsets = np.zeros((layout.traits, *self.field.shape))
        for name, place in zip(treatment.traits, treatment.trait_places, strict=True):
            unclipped = [
                s.founders(name).mean - s.heredities[name].initial_mean for s in treatment.species
            ]
            self.offsets[place] = np.reshape(unclipped, (-1, 1, 1))
        self.offsets[self.places] += self.sds[..., None] * self.nodes[:, None, None]

    def solve(self) -> Prediction:
        treatment = self.treatment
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

        course = Course(treatment)
        watch = course.watched(self.fixed.cohorts, self._variables)
        with self.field.explained():
            points = list(course.solved(self.field, start, solve, self._jump, self._variables))
        values = self._variables(np.array(points), course.vectors_at(treatment.times))
        return Prediction(values, history=watch.verdict)

    def _variables(self, points: Floats, vectors: Floats) -> dict[str, Floats]:
        treatment, groups, traits = self.treatment, self.fixed.cohorts, {}
        for name in treatment.traits:
            means = np.repeat([s.founders(name).mean for s in treatment.species], self.shape[2])
            if name in self.moving:
                means = (
                    means + points[:, self.size + self.moving.index(name) * groups :][:, :groups]
                )
            traits[name] = means, np.repeat(_sds(treatment, name) ** 2, self.shape[2])
        derived, count = None, len(treatment.outputs) + treatment.layout.sums
        if treatment.layout.sums:
            pairs = (
                self._cohorts(p, self.field.parameters(v)) for p, v in zip(points, cycle(vectors))
            )
            derived = np.concatenate(
                [self.field.derive(s[None], p[None, :1], count, p) for s, p in pairs]
            )
        return self.fixed.variables(points[:, : self.size], vectors, traits, derived)

    def has_finite_means(self) -> bool:
        """Whether the nodes beyond 8 sd, or the last, add little to the rates of a full lake."""
        if self.nodes.max() < 4:
            return True  # too few nodes to tell
        point = np.concatenate([self.fixed.start, np.zeros(self.shape).ravel()])
        point[: self.fixed.cohorts] = self.treatment["macrophytes.capacity"] / self.fixed.cohorts
        outermost = (np.abs(self.nodes) >= min(self.nodes.max(), 8)).any(axis=0)
        for vector in self.field.vectors_at(np.linspace(0, self.treatment["duration"], 9)):
            flows = self.field.flows(*self._cohorts(point, self.field.parameters(vector)))[1][1:]
            parts = np.abs(flows).sum(axis=0).reshape(-1, len(self.weights)) * self.weights
            if not (parts[:, outermost].sum(axis=1) <= 0.01 * parts.sum(axis=1)).all():
                return False
        return True

    def _cohorts(self, point: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The state and the parameters of the mean field."""
        offsets, groups = self.offsets.copy(), self.fixed.cohorts
        offsets[self.places] += point[self.size :].reshape(*self.shape, 1)
        self.field.move_cohorts(parameters, offsets)
        amounts = np.outer(point[:groups], self.weights).ravel()
        return np.concatenate([amounts, point[groups : self.size]]), parameters

    def _rates(self, point: Floats, parameters: Floats) -> Floats:
        layout, field = self.treatment.layout, self.field
        change, flows = field.flows(*self._cohorts(point, parameters))
        growth = change[: field.cohorts].reshape(layout.groups, -1).sum(axis=1)
        plants, shifts = (
            point[: layout.groups].reshape(self.shape[1:]),
            point[self.size :].reshape(self.shape),
        )
        births, deaths = (
            flows[row].reshape(field.shape) for row in (equations.BIRTHS, equations.DEATHS)
        )
        blocks = block_of(layout, np.arange(layout.species))[:, None]
        fathers, shares = parameters[blocks + SEXUAL_SHARE] / 2, self.treatment.shares
        dispersal = conditions(parameters).dispersal

        def selection(rates: Floats) -> Any:
            return self.response * np.moveaxis(rates @ (self.weights * self.nodes).T, -1, 0)

        def arriving(offspring: Floats) -> Any:
            return (1 - dispersal) * offspring + shares * dispersal * offspring.sum(
                -1, keepdims=True
            )

        born = plants * (births @ self.weights)
        lake_mean = (plants * shifts).sum(-1, keepdims=True) / np.maximum(
            plants.sum(-1, keepdims=True), 1e-300
        )
        passed_on = (1 - fathers) * (
            born * shifts + plants * selection(births)
        ) + fathers * born * lake_mean
        newcomers = parameters[blocks + IMMIGRATION] * conditions(parameters).capacity * shares
        gained = arriving(passed_on) - (arriving(born) + newcomers) * shifts
        moves = np.where(plants > 0, gained / np.maximum(plants, 1e-300) - selection(deaths), 0.0)
        return np.concatenate([growth, change[field.cohorts :], moves.ravel()])

    def _jump(self, point: Floats, event: Event) -> Floats:
        """New founders dilute the shift."""
        after, groups = self.fixed.jump(point, event), self.fixed.cohorts
        planted = self.fixed.landed(self.fixed.removed_and_planted(event)[1])
        kept = np.where(after[:groups] > 0, 1 - planted / np.maximum(after[:groups], 1e-300), 0.0)
        after[self.size :] *= np.tile(kept, len(self.moving))
        return after
