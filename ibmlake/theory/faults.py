"""Why there is no solution: the theory cannot represent the lake, or one of its models fails."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

import numpy as np

from ibmlake.errors import SimulationError
from ibmlake.lake.description import Description
from ibmlake.lake.kernels.plants import arguments_of
from ibmlake.model import fate, space
from ibmlake.model.plants import standard
from ibmlake.model.plants.arguments import place
from ibmlake.model.vector import Floats, conditions
from ibmlake.model.water.interface import WaterModel
from ibmlake.numerics.jit.fingerprint import unwrapped
from ibmlake.numerics.jit.snapshot import is_ours
from ibmlake.numerics.ode.integration import Leg
from ibmlake.numerics.ode.system import SolverError
from ibmlake.theory import equations
from ibmlake.theory.legs import Legs
from ibmlake.theory.mean_field import MeanField

_MOST_RETRACED = 100_000  # evaluations of the rates
_UNBOUNDED = 1e30  # Beyond this an overflow is due to endless growth, which the solver reports.


class CannotRepresentError(Exception):
    """Why a counterpart is left out."""


def may_fail(lake: Description) -> bool:
    """Whether it has any model but the standard plant and the built-in plankton."""
    model = lake.water.model
    if isinstance(model, WaterModel) or (model and not is_ours(unwrapped(model.rates))):
        return True
    return any(population.model is not standard.MODEL for population in lake.populations)


def check(field: MeanField, states: Floats, vectors: Floats) -> None:
    """Raise a SimulationError if a plant model gives an impossible rate in these states."""
    if all(population.model is standard.MODEL for population in field.lake.populations):
        return
    rates = np.empty((len(states), states.shape[1] + 2 * field.cohorts))
    given = map(np.ascontiguousarray, (states, vectors))
    equations.for_each(equations.change.address, *given, field.parameters(), rates)
    births, deaths = np.split(rates[:, states.shape[1] :], 2, axis=1)
    amounts = states[:, : field.cohorts]
    present = amounts > 1e-9 * amounts.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        suspects = np.argwhere(present & ~fate.are_possible(births, deaths))
    for row, cohort in suspects.tolist():
        _try_out_plant(field, states[row], vectors[row % len(vectors)], cohort)


def check_outputs(field: MeanField, states: Floats, vectors: Floats, derived: Floats) -> None:
    """The same if a water model has given an output that is no number."""
    water = field.lake.water
    if isinstance(water.model, WaterModel):
        is_faulty = ~np.isfinite(derived[:, : len(water.outputs)]).all(axis=1)
        for row in np.flatnonzero(is_faulty & np.isfinite(states).all(axis=1)):
            vector = vectors[row % len(vectors), : len(field.lake.parameters)]
            try_out_water(field, states[row], field.parameters(vector))


def try_out_water(field: MeanField, state: Floats, parameters: Floats) -> None:
    """Run the water's model in Python, where a fault in it has a file and a line."""
    if compiled := field.appendix.water.compiled:
        states = state[field.cohorts + 1 :][: field.appendix.states]
        compiled.try_out(states.tolist(), field.given(state, parameters).tolist())


def try_out(field: MeanField, state: Floats, parameters: Floats) -> None:
    """The same for all models. The plants come first, since the water sees their sums."""
    check(field, state[None], parameters[None, : len(field.lake.parameters)])
    try_out_water(field, state, parameters)


@contextmanager
def explained(field: MeanField, happened: Sequence[tuple[int, int]] = ()) -> Iterator[None]:
    """Around a solver, whose failure may be due to a user's model.

    `happened` is the list of a `Course`, since only a rule's action may have led to the fault.
    """
    try:
        yield
    except SolverError as error:
        if not may_fail(field.lake):
            raise
        rules = [(step, number) for step, number in happened if number in field.lake.schedule.rules]
        retrace(field, field.start, list(Legs(field, field.lake.with_rules_timed(rules)).of_run()))
        models = [population.model for population in field.lake.populations]
        places = dict.fromkeys(place(m.rates) for m in models if m is not standard.MODEL)
        if not places:
            raise
        advice = f"Check that the rates ({' and '.join(places)}) are finite numbers in every lake."
        raise SolverError(f"{str(error).rstrip('.')}. {advice}") from None


def retrace(field: MeanField, start: Floats, legs: list[Leg]) -> None:
    """Solve again from Python, so that a fault of a model is caught where it occurs."""
    from ibmlake.numerics.ode.lsoda import follow

    calls, outputs = count(), field.appendix.outputs if field.appendix.water_sees_lake else 0
    ahead: list[tuple[Floats, Floats]] = []  # a state just beyond the latest

    def rates(state: Floats, parameters: Floats) -> Floats:
        change = field.rates(state, parameters)[0]
        ahead[:] = [(np.clip(state + 1e-6 * change, 0.999 * state, 1.001 * state), parameters)]
        derived = field.derive(state[None], np.empty((1, 0)), outputs, parameters)
        is_sound = np.isfinite(change).all() and np.isfinite(derived).all()
        if not is_sound and (state < _UNBOUNDED).all():
            try_out(field, state, parameters)
        if next(calls) > _MOST_RETRACED:
            raise SolverError("The solver takes too long.")
        return change

    unsigned, end = np.zeros(len(start), dtype=bool), np.array([legs[-1].end])
    options: dict[str, Any] = {"rtol": 1e-6, "atol": 1e-12, "signed": unsigned}
    try:
        with np.errstate(all="ignore"), suppress(SolverError):
            list(follow(rates, start, field.closed, legs, end, **options))
            return
        # A solver may stall just short of a fault, as it does where T* falls towards 0.
        with np.errstate(all="ignore"), suppress(SolverError):
            for state, parameters in ahead.copy():
                rates(state, parameters)
    except SimulationError as error:
        raise error from None


def _try_out_plant(field: MeanField, state: Floats, vector: Floats, cohort: int) -> None:
    lake, p = field.lake, conditions(vector)
    number = next(number for number, span in enumerate(field.spans) if cohort < span.stop)
    population = lake.populations[number]
    cell = (cohort - field.spans[number].start) // len(field.founders[number])

    in_cell = np.arange(field.cells) == cell
    alone = state.copy()
    alone[: field.cohorts] *= np.concatenate([in_cell.repeat(len(f)) for f in field.founders])
    outputs, sums = len(lake.water.outputs), len(lake.sums)
    derived = field.derive(alone[None], vector[None], outputs + sums)[0]
    around = np.zeros((field.cells, space.SUMS + sums + len(lake.water.states)))
    around[cell, space.DENSITY] = alone[: field.cohorts].sum()
    around[cell, space.SUMS : space.SUMS + sums] = derived[outputs:] * p.capacity
    space.set_depths(lake.space, p.exponent, around)
    space.set_crowding(lake.space, p.capacity, sums, around)
    space.set_water(field.appendix, state[field.cohorts], state[field.cohorts + 1 :], around)

    z = [0.0] * len(population.model.all_traits)
    for trait in population.traits:
        mean = vector[int(trait.places.initial_mean)]
        z[trait.number] = float(mean + field.offsets[trait.index, cohort])
    given, own = arguments_of(lake, population), vector[population.parameters_at :].tolist()
    given.try_out(given.z(*z), given.surroundings(around[cell].tolist()), given.parameters(own))
