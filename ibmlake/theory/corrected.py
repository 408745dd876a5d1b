"""`corrected`: the ensemble's mean to order 1/K and its spread, by van Kampen's expansion.

With F one step of `stepped`, and J and H its derivatives, the covariance S of the state and the
shift b of its mean follow

    S' = J S J' + Q        b' = J b + H : S / 2

where Q is the covariance of one step's births, deaths and arrivals. Both J S J' and H : S come
from central differences along the columns of a root of S.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag, lapack

from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import fate
from ibmlake.model.compiled.plankton import Plankton
from ibmlake.model.declarations import BALANCED
from ibmlake.model.vector import Floats, conditions, heredity_of
from ibmlake.theory import density, equations
from ibmlake.theory.accuracy import CannotRepresentError, Prediction
from ibmlake.theory.course import Course
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.trait_grid import TraitGrid

CELLS, MOST_STATES = 120, 800
DOUBTFUL, FAILED = 1 / 3, 1.0
"""The population's shift as a share of its sd. That ratio is the expansion's small number."""


def predict(treatment: Treatment, trait: str | None) -> Prediction:
    """The shift is found on a coarse grid, and added to `stepped` on its own fine one."""
    _require_smooth(treatment, trait)
    every = frozenset(np.linspace(0, len(treatment.times) - 1, 50, dtype=int).tolist())
    stepped = density.predict(treatment, "stepped", trait, every)
    grid = _coarse_grid(treatment, stepped) if trait else None
    field = grid.mean_field() if grid else MeanField(treatment)
    if len(field.start) > MOST_STATES:
        raise CannotRepresentError(
            f"it would follow the covariances of {len(field.start):,} states"
        )
    with np.errstate(all="ignore"):
        shifts, sds = _Expansion(field, grid).solve()
    values = {name: stepped.values[name] + shift for name, shift in shifts.items()}
    slack = 1e-6 * treatment["macrophytes.capacity"]
    ratio = np.abs(shifts["population"]) / (sds["population"] + slack)
    failed = ~(ratio <= FAILED)
    for name in ("population", *(f"population_{subset}" for subset in treatment.subsets)):
        failed |= values[name] < -slack
        values[name] = np.maximum(values[name], 0.0)
    for series in (*values.values(), *sds.values()):
        series[failed] = np.nan
    doubtful = failed | (ratio > DOUBTFUL) | (sds["population"] > values["population"] / 2 + slack)
    notes = [*stepped.notes]
    if doubtful.any():
        notes.append(
            f"The counterpart corrected is doubtful from day {treatment.times[doubtful][0]:g} on: "
            "the lakes spread too widely for its expansion, as they do when some of them tip."
            + " It is left empty where it fails outright."
            * bool(failed.any())
        )
    return Prediction(values, notes, sds=sds)


def _require_smooth(treatment: Treatment, trait: str | None) -> None:
    if treatment.surprises.has_weather:
        raise CannotRepresentError("it has no term for the weather")
    if treatment.surprises.rules:
        raise CannotRepresentError("a rule fires at another time in each lake")
    differ = trait and any(s.heredities[trait].initial_sd for s in treatment.species)
    if treatment["macrophytes.shared_founders"] and (differ or treatment.layout.zones > 1):
        raise CannotRepresentError("it averages over founders, and shared_founders is true")


def _coarse_grid(treatment: Treatment, stepped: Prediction) -> TraitGrid:
    """A grid over the values that the plants come to have, and a little beyond."""
    assert stepped.trait
    assert stepped.nodes is not None
    nodes, name = stepped.nodes, stepped.trait
    met = nodes[np.max([*stepped.shares.values(), 0 * nodes], axis=0) > 1e-12]
    means = [species.heredities[name].initial_mean for species in treatment.species]
    low, high = min([*met, *means]), max([*met, *means])
    margin = 0.05 * (high - low) + np.diff(nodes).max()
    low, high = max(low - margin, nodes[0]), min(high + margin, nodes[-1])
    return TraitGrid(treatment, name, (low, high), (high - low) / CELLS)


class _Expansion:
    def __init__(self, field: MeanField, grid: TraitGrid | None) -> None:
        self.field, self.grid, self.treatment = field, grid, field.treatment
        self.parameters = field.parameters(dt=self.treatment["dt"])
        self.state, self.shift = field.start, np.zeros(len(field.start))
        self.covariance = self._of_landing([s.initial_count for s in self.treatment.species])
        # The lakes' sd grows as the root of K, so this keeps the differences above round-off.
        self.nudge = 1e-3 * math.sqrt(max(self.treatment.expected_peak, 100))

    def solve(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The shift and the sd of each variable at the recorded times."""
        treatment, names = self.treatment, list(self._variables(self.state[None], 0.0))
        found = np.full((2, len(names), len(treatment.times)), np.nan)
        records = {step: place for place, step in enumerate(treatment.record_steps.tolist())}
        for step in range(treatment.steps + 1):
            for event in treatment.due.get(step, ()):
                self._apply(event)
            points = self._points()
            if not np.abs(points - self.state).max() < 1e3 * treatment.expected_peak:
                break  # the expansion has run away
            if (place := records.get(step)) is not None:
                seen = self._variables(points, treatment.times[place])
                _, shift, root = self._expanded(np.transpose(list(seen.values())))
                found[:, :, place] = shift, np.linalg.norm(root, axis=0)
            if step < treatment.steps:
                self.parameters[: len(treatment.vector)] = treatment.step_vector(step)
                points = self._with_plankton(points, step)
                chance = self._of_fates(points[0])
                later = self.field.advanced(points, self.parameters)
                self.state, self.shift, root = self._expanded(later)
                self.covariance = root.T @ root + chance
        return dict(zip(names, found[0], strict=True)), dict(zip(names, found[1], strict=True))

    def _points(self) -> Floats:
        """The state, and then a nudge forth along the shift and each column, and a nudge back."""
        sds = np.sqrt(np.maximum(np.diag(self.covariance), 0.0))
        units = np.where(sds > 1e-150, sds, np.inf)  # so that the rarest plants count as well
        factor, order, rank, _ = lapack.dpstrf(self.covariance / np.outer(units, units), 1e-10)
        root = np.triu(factor)[:rank, np.argsort(order)] * sds
        nudges = self.nudge * np.vstack([self.shift, root])
        return np.vstack([self.state, self.state + nudges, self.state - nudges])

    def _expanded(self, images: Floats) -> tuple[Floats, Floats, Floats]:
        """A function's value, shift and root of the covariance, from its values at `_points`."""
        centre, (forth, back) = images[0], np.split(images[1:], 2)
        slopes = (forth - back) / (2 * self.nudge)
        bends = ((forth - centre) + (back - centre))[1:].sum(axis=0) / self.nudge**2
        return centre, slopes[0] + bends / 2, slopes[1:]

    def _with_plankton(self, points: Floats, step: int) -> Floats:
        treatment, cohorts, dt = self.treatment, self.field.cohorts, self.treatment["dt"]
        for point in points if treatment.plankton else ():
            plankton = Plankton(treatment.plankton, np.maximum(point[cohorts + 1 :], 0.0))
            plants = point[:cohorts].sum() / conditions(self.parameters).capacity
            plankton.advance(self.parameters, plants, step * dt, dt)
            point[cohorts + 1 :] = plankton.state
        return points

    def _of_fates(self, state: Floats) -> Floats:
        """Q. Each plant dies, breeds or does neither, and the arrivals are Poisson."""
        treatment, amounts = self.treatment, state[: self.field.cohorts]
        gains, *rates = self.field.flows(state, self.parameters)[1]
        chances = []
        for birth, death in np.where(amounts > 0, rates, 0.0).T.tolist():
            if treatment.rule != BALANCED:
                death_rate = self.parameters[treatment.death_rate_at]
                birth, death = fate.as_published(birth, death, death_rate, amounts.sum())
            chances.append(fate.chances(birth, death, treatment["dt"]))
        dies, breeds = np.transpose(chances)
        expected = self._offspring() * breeds - np.diag(dies)
        return self._padded(np.diag(gains + amounts * dies) - (expected * amounts) @ expected.T)

    def _offspring(self) -> Floats:
        """The chance that an offspring of a column's cohort belongs to a row's."""
        layout, grid = self.treatment.layout, self.grid
        zones = self.field.dispersal_matrix(self.parameters)

        def mutation(species: int) -> Floats:
            if grid is None:
                return np.ones((1, 1))
            trait = self.treatment.plant.all_traits.index(grid.name)
            sd = heredity_of(layout, self.parameters, species, trait).mutation_sd
            return _mutation(len(grid.nodes), sd / grid.width)

        return np.asarray(block_diag(*(np.kron(zones, mutation(s)) for s in range(layout.species))))

    def _of_landing(self, counts: Floats | list[int]) -> Floats:
        return self._padded(self.field.landing_covariance(counts))

    def _padded(self, of_cohorts: Floats) -> Floats:
        return np.pad(of_cohorts, (0, len(self.state) - len(of_cohorts)))

    def _apply(self, event: Event) -> None:
        removed, planted = self.field.removed_and_planted(event)
        left = np.pad(1 - removed, (0, len(self.state) - len(removed)), constant_values=1)
        self.covariance = self.covariance * np.outer(left, left) + self._of_landing(planted)
        self.covariance += np.diag(self.state * left * (1 - left))
        self.state, self.shift = self.field.jump(self.state, event), self.shift * left

    def _variables(self, states: Floats, time: float) -> dict[str, Floats]:
        """The variables in these states, without the traits' sds, which are not smooth at 0."""
        field, treatment = self.field, self.treatment
        vectors = Course(treatment).vectors_at(np.array([time]))
        traits = field.founder_moments(density.steady_traits(treatment), vectors)
        if self.grid:
            cells = states[:, : field.cohorts].reshape(len(states), -1, field.shape[2])
            traits[self.grid.name] = (
                np.nan_to_num(cells @ self.grid.nodes / cells.sum(2)),
                np.zeros(1),
            )
        found, sds = field.variables(states, vectors, traits), tuple(f"{t}_sd" for t in traits)
        return {name: values for name, values in found.items() if not name.startswith(sds)}


@lru_cache(maxsize=16)
def _mutation(nodes: int, sd: float) -> Floats:
    spread, spare = np.eye(nodes), np.empty(5 * nodes)
    for row in spread:
        equations.mutate(row, nodes, sd, spare)
    return spread.T
