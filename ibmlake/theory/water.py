"""Takes the water of a mean field through one step, as the water of a lake is taken."""

import numpy as np

from ibmlake.lake import water_step
from ibmlake.model.vector import Floats
from ibmlake.theory import faults
from ibmlake.theory.mean_field import MeanField


class SteppedWater:
    """Its stepper goes on from the states that it last reached, and otherwise begins anew."""

    def __init__(self, field: MeanField) -> None:
        self._field, self._solver = field, water_step.Solver.of(field.appendix.water)
        self._reached = np.array(field.lake.water.start[1:])
        self._memory = water_step.new_memory(self._solver, self._reached)

    def restart(self, state: Floats) -> None:
        self._reached = state[self._field.cohorts + 1 :].copy()
        water_step.restart(self._solver, self._memory, self._reached)

    def continue_from(self, state: Floats) -> None:
        if (state[self._field.cohorts + 1 :] != self._reached).any():
            self.restart(state)

    def advanced(self, state: Floats, parameters: Floats, step: int) -> Floats:
        """The state with the water's states one step on. The rest is held as it is meanwhile."""
        field, dt = self._field, self._field.lake.clock.dt
        given, before = field.given(state, parameters), self._reached.copy()
        if status := water_step.advance(self._solver, self._memory, given, dt, self._reached):
            faults.check(field, state[None], parameters[None, : len(field.lake.parameters)])
            raise water_step.fault(self._solver.module, before, given, dt, step * dt, status)
        return np.concatenate([state[: field.cohorts + 1], self._reached])
