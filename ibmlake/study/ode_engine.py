"""Runs the `fixed` ODE in the weather of each replicate, as an engine runs individuals."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numba import types

from ibmlake.engines.interface import COLLAPSE, RECOVERY, TALLY, Runs, Stop, check_stop
from ibmlake.errors import SimulationError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import regime
from ibmlake.model.vector import Floats, Integers
from ibmlake.numerics import stepping
from ibmlake.numerics.compiling import kernel
from ibmlake.numerics.machine import VECTOR, call_at
from ibmlake.theory.course import Course, Walk
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.watch import Watch


class OdeEngine:
    """The parameters hold their means for each step of dt, as they do for individuals."""

    def __init__(self, treatment: Treatment, stop: Stop) -> None:
        self.treatment, self.stop, self.field = treatment, stop, MeanField(treatment)

    def run(self, replicates: range) -> Runs:
        treatment, diary = self.treatment, []
        series = np.empty((len(replicates), len(treatment.times), len(treatment.variables)))
        tallies = np.zeros(len(replicates), TALLY)
        for row, replicate in enumerate(replicates):
            check_stop(self.stop)
            try:
                entries = self._run(Course(treatment, replicate), series[row], tallies[row:])
            except SimulationError as error:
                raise SimulationError(f"Replicate {replicate}: {error}") from None
            diary += [(row, *entry) for entry in sorted(entries, key=lambda entry: entry[0])]
        return Runs(series, tallies, np.array(diary, dtype=np.int64).reshape(-1, 3))

    def _run(self, course: Course, series: Floats, tally: Any) -> list[tuple[int, int]]:
        treatment, field = self.treatment, self.field
        watch = course.watched(field.cohorts, field.variables)
        with field.explained():
            parts = course.stretches(field.start, self._walk(course), field.jump, field.variables)
            states = np.concatenate([states for _, states in parts])
        recorded, vectors = states[treatment.record_steps], course.vectors_at(treatment.times)
        field.check(recorded, vectors)
        series[:] = np.transpose(list(field.variables(recorded, vectors).values()))
        plants = states[:, : field.cohorts].sum(axis=1)
        for name, value in asdict(_in_steps(treatment, watch, plants)).items():
            tally[name][0] = value
        turns = [(treatment.step_of(time), turbid) for time, turbid in watch.turns if time]
        return [
            *((step, event.number) for step, event in course.happened),
            *((step, COLLAPSE if turbid else RECOVERY) for step, turbid in turns),
        ]

    def _walk(self, course: Course) -> Walk:
        treatment, field, system = self.treatment, self.field, self.field.system
        work, parameters = stepping.workspace(len(system.closed)), field.parameters()
        reached = np.full(len(system.closed), np.nan)

        def walk(state: Floats, first: int, last: int) -> Floats:
            if (state != reached).any():
                stepping.restart(work, state, system.closed)
            states = np.full((last - first + 1, len(state)), np.nan)
            states[0], changes = state, (treatment.step_means[0], course.means(first, last))
            solver = stepping.advance.address, system.rates.address, work, treatment["dt"]
            status = _take_steps(*solver, parameters, *changes, states)
            reached[:] = np.nan if status else states[-1]
            if status:
                time = (first + (~np.isnan(states[2:, 0])).sum()) * treatment["dt"]
                cause = stepping.failure(status)
                raise SimulationError(f"The solver failed after time {time:g}: {cause}.")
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


def _in_steps(treatment: Treatment, watch: Watch, plants: Floats) -> regime.History:
    """The whole history of a solution that has these plants at each step."""
    history, dt, ends = watch.history, treatment["dt"], [time for time, _ in watch.turns]
    spells = np.diff([*ends, treatment["duration"]])[::2]  # the first turn is a collapse
    last_with_plants = np.flatnonzero(plants).max(initial=-1)
    return replace(
        history,
        emptied=math.nan if plants[-1] else last_with_plants + 1,
        collapse=np.rint(history.collapse / dt),
        recovery=np.rint(history.recovery / dt),
        turbid_steps=np.rint(spells.sum() / dt),
        plant_steps=plants[:-1].sum(),
    )
