"""An endless population as a density over one trait: `distribution`, `stepped` and `driven`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice

import numpy as np

from ibmlake.lake.description import Description
from ibmlake.model import water
from ibmlake.model.vector import PLACES, Flags, Floats
from ibmlake.numerics.ode.integration import Leg
from ibmlake.numerics.ode.lsoda import follow
from ibmlake.numerics.ode.system import SolverError
from ibmlake.theory import equations, faults
from ibmlake.theory.counterparts import accuracy
from ibmlake.theory.counterparts.accuracy import Prediction
from ibmlake.theory.counterparts.trait_grid import TraitGrid
from ibmlake.theory.course import Course, Solve, Walk
from ibmlake.theory.faults import CannotRepresentError
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.selected_traits import varying
from ibmlake.theory.variables import founder_moments, variables
from ibmlake.theory.water import SteppedWater

MOST_COHORTS, MOST_CELLS = 60_000, 7_000
_RECORDS_AT_ONCE = 128
_TOO_FINE = "the grid of {} would need more cells than it can have"


def predict(
    lake: Description, name: str, trait: str | None, snapshots: frozenset[int]
) -> Prediction:
    return _refined(lake, name, trait, snapshots)[0]


def driven(lake: Description, trait: str | None, replicates: range) -> Iterator[Prediction]:
    """`stepped` in the weather of each replicate, on the grid that it needs in calm weather."""
    calm = _refined(lake, "stepped", trait, frozenset())[1] if trait else None
    usual = calm.mean_field() if calm else MeanField(lake)
    for replicate in replicates:
        field, grid = usual, calm
        while not (found := _solve(field, Course(lake, replicate), "stepped", grid)):
            assert grid
            if not _fits(grid := grid.wider()):
                raise CannotRepresentError(_TOO_FINE.format(trait))
            field = grid.mean_field()
        yield found


def _fits(grid: TraitGrid) -> bool:
    return len(grid.nodes) <= min(MOST_CELLS, MOST_COHORTS / int(grid.groups.sum()))


def _refined(
    lake: Description, name: str, trait: str | None, snapshots: frozenset[int]
) -> tuple[Prediction, TraitGrid | None]:
    """The grid grows until it holds the plants, and is halved until that changes little."""
    if trait is None:
        found = _solve(MeanField(lake), Course(lake), name, None)
        assert found
        return found, None
    grid, coarse, gap = TraitGrid.first(lake, trait), None, np.inf
    while _fits(grid):
        used, rough = grid, coarse is None
        fine = _solve(grid.mean_field(), Course(lake), name, grid, snapshots, rough)
        gap = accuracy.gap(lake, coarse.values, fine.values) if coarse and fine else np.inf
        coarse, grid = fine, grid.finer() if fine else grid.wider()
        if gap <= accuracy.GOOD:
            break
    cause = _TOO_FINE.format(trait)
    if coarse is None:
        raise CannotRepresentError(cause)
    return replace(coarse, notes=accuracy.doubts(name, gap, cause)), used


def _distribution(field: MeanField, rough: bool) -> Solve:
    """dx/dt = mutate(birth x) - death x + immigration."""

    def rates(state: Floats, parameters: Floats) -> Floats:
        change(state, parameters, out := np.empty(len(state)))
        return out

    def diagonal(state: Floats, parameters: Floats) -> Floats:
        births, deaths = field.rates(state, parameters)[1]
        return np.asarray(np.fmin(births - deaths, 0.0))

    # The cells need only be far more accurate than the grid is. A rough solution only checks it.
    cells = np.arange(len(field.closed)) < (field.cohorts if field.has_nodes else 0)
    change, rtol = equations.change.compiled, np.where(cells, 1e-5, 1e-7) * (100 if rough else 1)
    # Selection can raise a cell from almost nothing, so even tiny ones must be accurate.
    atol = min(1e-16 * field.lake.parameters[PLACES.capacity], 1e-12)
    options = {"rtol": rtol, "atol": atol, "diagonal": diagonal if field.has_nodes else None}

    def solve(state: Floats, legs: Iterable[Leg], times: Floats) -> Iterator[Floats]:
        return follow(rates, state, field.closed, legs, times, signed=cells, **options)  # type: ignore[arg-type]

    return solve


def _stepped(field: MeanField, course: Course) -> Walk:
    """The expected outcome of the rule's own steps."""
    dt, turbidity, changing = field.lake.clock.dt, field.cohorts, course.changing
    stepped_water = SteppedWater(field) if field.lake.water.states else None
    parameters, change = field.parameters(dt=dt), equations.change.compiled

    def walk(state: Floats, first: int, last: int) -> Floats:
        if stepped_water:
            stepped_water.continue_from(state)
        states = np.empty((last - first + 1, len(state)))
        states[0] = state
        for step, means, after in zip(count(first), course.means(first, last), states[1:]):
            parameters[changing] = means
            if stepped_water:
                state = stepped_water.advanced(state, parameters, step)
            change(state, parameters, after)
            if not after[turbidity] > 0:
                faults.try_out(field, state, parameters)
                cause = water.NOT_POSITIVE if after[turbidity] <= 0 else "a rate is not a number"
                raise SolverError(f"The solver failed after time {step * dt:g}: {cause}.")
            state = after
        return states

    return walk


def _solve(
    field: MeanField,
    course: Course,
    name: str,
    grid: TraitGrid | None,
    snapshots: frozenset[int] = frozenset(),
    rough: bool = False,
) -> Prediction | None:
    """The prediction on this grid, or None if the plants outgrow it."""
    lake, pieces, shares = field.lake, [], dict[int, Floats]()
    observe = partial(_variables, field, grid, steady_traits(lake))
    watch = course.watched(field.cohorts, observe)
    states: Iterable[Floats]
    if name == "stepped":
        states = course.recorded(field.start, _stepped(field, course), field.jump, observe)
    else:
        states = course.solved(field, field.start, _distribution(field, rough), field.jump, observe)
    size = max(_RECORDS_AT_ONCE, 2**16 // field.cohorts)
    for first in range(0, len(lake.clock.times), size):
        with faults.explained(field, course.happened):
            batch = np.maximum(np.array(list(islice(states, size))), 0.0)
        vectors = course.vectors_at(lake.clock.times[first : first + len(batch)])
        if grid:
            cells, alive = _cells(grid, batch)
            whole = cells[alive].sum(axis=1) / cells[alive].sum(axis=(1, 2))[:, None]
            if grid.is_outgrown(whole.max(axis=0, initial=0.0)):
                return None
            records = (first + np.flatnonzero(alive)).tolist()
            shares |= {r: share for r, share in zip(records, whole, strict=True) if r in snapshots}
        faults.check(field, batch, vectors)
        pieces.append(observe(batch, vectors))
    values = {
        variable: np.concatenate([piece[variable] for piece in pieces]) for variable in pieces[0]
    }
    trait, nodes = (grid.name, grid.nodes) if grid else (None, None)
    return Prediction(values, [], trait, nodes, shares, history=watch.verdict)


def steady_traits(lake: Description) -> list[str]:
    """The traits in which all plants of a species are alike."""
    return [name for name in lake.traits if not varying(lake, name)]


def _cells(grid: TraitGrid, states: Floats) -> tuple[Floats, Flags]:
    """The plants as [state, group, cell], and whether they exceed the solver's error."""
    cells = np.maximum(grid.amounts(states), 0.0)
    return cells, cells.sum(axis=(1, 2)) > 1e-10 * grid.lake.parameters[PLACES.capacity]


def _variables(
    field: MeanField, grid: TraitGrid | None, steady: list[str], states: Floats, vectors: Floats
) -> dict[str, Floats]:
    traits = founder_moments(field, steady, vectors)
    if grid:
        cells, alive = _cells(grid, states)
        within = cells / np.maximum(cells.sum(axis=2, keepdims=True), 1e-300)
        means = np.where(alive[:, None], within @ grid.nodes, np.nan)
        variances = (within * (grid.nodes - means[..., None]) ** 2).sum(axis=2)
        traits[grid.name] = grid.in_all_groups(means), grid.in_all_groups(variances)
    return variables(field, states, vectors, traits)
