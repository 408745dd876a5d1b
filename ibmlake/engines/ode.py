"""Runs the `fixed` ODE in the weather of each replicate, as an engine runs individuals."""

import math
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from numba import types

from ibmlake.engines.interface import TALLY, Runs, Stop, check_stop
from ibmlake.errors import SimulationError
from ibmlake.lake.description import Description
from ibmlake.lake.plants import COLLAPSE, RECOVERY
from ibmlake.model import regime
from ibmlake.model.vector import Floats, Integers
from ibmlake.numerics.jit.compiling import kernel
from ibmlake.numerics.jit.machine import VECTOR, call_at
from ibmlake.numerics.ode import stepping
from ibmlake.numerics.ode.integration import Leg
from ibmlake.numerics.ode.system import SolverError
from ibmlake.theory import faults
from ibmlake.theory.course import Course, Walk
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.variables import variables
from ibmlake.theory.watch import Watch


class OdeEngine:
    """The parameters hold their means for each step of dt, as they do for individuals."""

    def __init__(self, lake: Description, stop: Stop) -> None:
        self.lake, self.stop, self.field = lake, stop, MeanField(lake)

    def run(self, replicates: range) -> Runs:
        lake, log = self.lake, []
        series = np.empty((len(replicates), len(lake.clock.times), len(lake.variables)))
        tallies = np.zeros(len(replicates), TALLY)
        for row, replicate in enumerate(replicates):
            check_stop(self.stop)
            try:
                entries = self._run(Course(lake, replicate), series[row], tallies[row:])
            except SimulationError as error:
                raise SimulationError(f"Replicate {replicate}: {error}") from None
            log += [(row, *entry) for entry in sorted(entries, key=lambda entry: entry[0])]
        return Runs(series, tallies, np.array(log, dtype=np.int64).reshape(-1, 3))

    def _run(self, course: Course, series: Floats, tally: Any) -> list[tuple[int, int]]:
        lake, field = self.lake, self.field
        watch = course.watched(field.cohorts, observe := partial(variables, field))
        with faults.explained(field):
            parts = course.stretches(field.start, self._walk(course), field.jump, observe)
            states = np.concatenate([states for _, states in parts])
        recorded, vectors = states[lake.clock.record_steps], course.vectors_at(lake.clock.times)
        faults.check(field, recorded, vectors)
        series[:] = np.transpose(list(observe(recorded, vectors).values()))
        plants = states[:, : field.cohorts].sum(axis=1)
        for name, value in asdict(_in_steps(lake, watch, plants)).items():
            tally[name][0] = value
        turns = [(lake.clock.step_of(time), turbid) for time, turbid in watch.turns if time]
        return [
            *course.happened,
            *((step, COLLAPSE if turbid else RECOVERY) for step, turbid in turns),
        ]

    def _walk(self, course: Course) -> Walk:
        lake, field, system = self.lake, self.field, self.field.system
        work, parameters = stepping.workspace(len(system.closed)), field.parameters()
        reached, changing = np.full(len(system.closed), np.nan), course.changing

        def walk(state: Floats, first: int, last: int) -> Floats:
            if (state != reached).any():
                stepping.restart(work, state, system.closed)
            states = np.full((last - first + 1, len(state)), np.nan)
            states[0], changes = state, (changing, course.means(first, last))
            solver = stepping.advance.address, system.rates.address, work, lake.clock.dt
            status = _take_steps(*solver, parameters, *changes, states)
            reached[:] = np.nan if status else states[-1]
            if status:
                taken = (~np.isnan(states[2:, 0])).sum()
                if faults.may_fail(lake):  # The fault may be one that only this weather leads to.
                    faults.retrace(field, states[taken], [Leg(0.0, lake.clock.dt, parameters)])
                time, cause = (first + taken) * lake.clock.dt, stepping.failure(status)
                raise SolverError(f"The solver failed after time {time:g}: {cause}.")
            return states

        return walk


_NUMBER, _TABLE = types.float64, types.float64[:, ::1]


@kernel(
    types.int64(
        *(types.int64, types.int64, VECTOR, _NUMBER),
        *(VECTOR, types.int64[::1], _TABLE, _TABLE),
    ),
    _nrt=False,
)
def _take_steps(
    advance: int,
    rates: int,
    work: Floats,
    dt: float,
    parameters: Floats,
    places: Integers,
    means: Floats,
    states: Floats,
) -> int:
    for step in range(len(means)):
        for column in range(len(places)):
            parameters[places[column]] = means[step, column]
        status = call_at(advance, (rates, work, parameters, dt, states[step + 1]))
        if status:
            return int(status)
    return 0


def _in_steps(lake: Description, watch: Watch, plants: Floats) -> regime.History:
    """The whole history of a solution that has these plants at each step."""
    history, dt, ends = watch.history, lake.clock.dt, [time for time, _ in watch.turns]
    spells = np.diff([*ends, lake.clock.duration])[::2]  # the first turn is a collapse
    last_with_plants = np.flatnonzero(plants).max(initial=-1)
    return replace(
        history,
        emptied=math.nan if plants[-1] else last_with_plants + 1,
        collapse=np.rint(history.collapse / dt),
        recovery=np.rint(history.recovery / dt),
        turbid_steps=np.rint(spells.sum() / dt),
        plant_steps=plants[:-1].sum(),
    )
