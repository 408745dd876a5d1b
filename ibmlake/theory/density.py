"""An endless population as a density over one trait: `distribution`, and `stepped`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ibmlake.errors import SimulationError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import water
from ibmlake.model.compiled.plankton import Plankton
from ibmlake.model.vector import Floats, conditions
from ibmlake.numerics.large import follow
from ibmlake.theory import accuracy, equations
from ibmlake.theory.accuracy import CannotRepresentError, Prediction
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.trait_grid import TraitGrid

MOST_COHORTS, MOST_CELLS = 60_000, 7_000
_RECORDS_AT_ONCE = 128


def predict(
    treatment: Treatment, name: str, trait: str | None, snapshots: frozenset[int]
) -> Prediction:
    """The grid grows until it holds the plants, and is halved until that changes little."""
    if trait is None:
        found = _solve(MeanField(treatment), name, None, snapshots)
        assert found
        return found
    grid, coarse, gap = TraitGrid.first(treatment, trait), None, np.inf
    while len(grid.nodes) <= min(MOST_CELLS, MOST_COHORTS / treatment.layout.groups):
        fine = _solve(grid.mean_field(), name, grid, snapshots, rough=coarse is None)
        gap = accuracy.gap(treatment, coarse.values, fine.values) if coarse and fine else np.inf
        coarse, grid = fine, grid.finer() if fine else grid.wider()
        if gap <= accuracy.GOOD:
            break
    cause = f"the grid of {trait} would need more cells than it can have"
    if coarse is None:
        raise CannotRepresentError(cause)
    return replace(coarse, notes=accuracy.doubts(name, gap, cause))


def distribution(field: MeanField, rough: bool = False) -> Iterator[Floats]:
    """dx/dt = mutate(birth x) - death x + immigration, at each recorded time."""

    def rates(state: Floats, parameters: Floats) -> Floats:
        change(state, parameters, out := np.empty(len(state)))
        return out

    def diagonal(state: Floats, parameters: Floats) -> Floats:
        _, births, deaths = field.flows(state, parameters)[1]
        return np.asarray(np.fmin(births - deaths, 0.0))

    # The cells need only be far more accurate than the grid is. A rough solution only checks it.
    cells = np.arange(len(field.closed)) < field.cohorts * (field.shape[2] > 1)
    change, rtol = equations.change.compiled, np.where(cells, 1e-5, 1e-7) * (100 if rough else 1)
    # Selection can raise a cell from almost nothing, so even tiny ones must be accurate.
    atol = min(1e-16 * field.treatment["macrophytes.capacity"], 1e-12)
    return follow(
        rates,
        field.start,
        field.closed,
        field.legs(),
        field.treatment.times,
        rtol=rtol,
        atol=atol,
        signed=cells,
        diagonal=diagonal if field.shape[2] > 1 else None,
    )


def stepped(field: MeanField) -> Iterator[Floats]:
    """The expected outcome of the rule's own steps, at each recorded time."""
    treatment, dt, turbidity = field.treatment, field.treatment["dt"], field.cohorts
    plankton = Plankton(treatment.plankton, treatment.plankton_start)
    state, recorded = field.start, set(treatment.record_steps.tolist())
    parameters, (changing, means) = field.parameters(dt=dt), treatment.step_means
    for step in range(treatment.steps + 1):
        for event in treatment.events:
            if treatment.step_of(event.time) == step:
                state = field.jump(state, event)
                if (state[turbidity + 1 :] != plankton.state).any():
                    plankton.state[:] = state[turbidity + 1 :]
                    plankton.restart()
        if step in recorded:
            yield state.copy()
        if step == treatment.steps:
            break
        if len(changing):
            parameters[changing] = means[step]
        if treatment.plankton:
            density = state[:turbidity].sum() / conditions(parameters).capacity
            plankton.advance(parameters, density, step * dt, dt)
            state[turbidity + 1 :] = plankton.state
        state, before = np.empty(len(state)), state
        equations.change(before, parameters, state)
        if not state[turbidity] > 0:
            cause = water.NOT_POSITIVE if state[turbidity] <= 0 else "a rate is not a number"
            raise SimulationError(f"The solver failed after time {step * dt:g}: {cause}.")


def _solve(
    field: MeanField,
    name: str,
    grid: TraitGrid | None,
    snapshots: frozenset[int],
    rough: bool = False,
) -> Prediction | None:
    """None if the plants outgrow the grid."""
    treatment, pieces, shares = field.treatment, [], dict[int, Floats]()
    states = stepped(field) if name == "stepped" else distribution(field, rough)
    steady = [t for t in treatment.traits if not any(s.varies(t) for s in treatment.species)]
    for first in range(0, len(treatment.times), _RECORDS_AT_ONCE):
        with field.explained():
            batch = np.maximum(np.array(list(islice(states, _RECORDS_AT_ONCE))), 0.0)
        vectors = field.vectors_at(treatment.times[first : first + len(batch)])
        traits = field.founder_moments(steady, vectors)
        cells = batch[:, : field.cohorts].reshape(len(batch), -1, field.shape[2])
        # Below this, what is left of a population is the solver's error.
        alive = cells.sum(axis=(1, 2)) > 1e-10 * treatment["macrophytes.capacity"]
        if grid:
            whole = cells[alive].sum(axis=1) / cells[alive].sum(axis=(1, 2))[:, None]
            if grid.is_outgrown(whole.max(axis=0, initial=0.0)):
                return None
            records = (first + np.flatnonzero(alive)).tolist()
            shares |= {r: share for r, share in zip(records, whole, strict=True) if r in snapshots}
            within = cells / np.maximum(cells.sum(axis=2, keepdims=True), 1e-300)
            means = np.where(alive[:, None], within @ grid.nodes, np.nan)
            traits[grid.name] = means, (within * (grid.nodes - means[..., None]) ** 2).sum(axis=2)
        field.check(batch, vectors)
        pieces.append(field.variables(batch, vectors, traits))
    values = {
        variable: np.concatenate([piece[variable] for piece in pieces]) for variable in pieces[0]
    }
    return Prediction(values, [], grid.name if grid else None, grid.nodes if grid else None, shares)
