"""Runs an experiment of the kind "bifurcation"."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.key_results.bifurcation import key_results
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.errors import InputError, counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kinds.bifurcation import AXES
from ibmlake.experiment.treatment import Treatment
from ibmlake.numerics.bifurcation.problem import Axis
from ibmlake.report.answer.bifurcation import answer, headline, overview
from ibmlake.schema.equilibria import BRANCHES, CURVES, LIMIT_CYCLES, ONSET, POINTS, REGIMES
from ibmlake.study.computing.predictions import axis_of
from ibmlake.study.kinds import Study
from ibmlake.study.running.tasks import Options, Task, notes, of_treatment
from ibmlake.theory.bifurcation_tables import along_range, in_plane

_MOST_STATES = 16  # the sets of populations to search double with each one


def _check(experiment: Experiment) -> None:
    for model in experiment.modules:
        if len(model.states) > _MOST_STATES:
            raise InputError(
                f"A bifurcation analysis takes at most {_MOST_STATES} plankton states, and "
                f'{model.name} has {len(model.states)}. Use kind = "ode" with a sweep.'
            )
    for name in {"line", *BRANCHES.names(), *POINTS.names()} & {*experiment.variables}:
        raise InputError(f"The variable '{name}' has the name of a table's column. Rename it.")


def _tasks(experiment: Experiment, options: Options) -> Iterator[Task]:
    for treatment in experiment.treatments():
        indices = range(treatment.index, treatment.index + 1)
        plane = treatment["bifurcation.second"] is not None
        yield Task("diagram", indices, partial(_diagram, treatment), 0 if plane else 1)
        if plane:
            yield Task("plane", indices, partial(_plane, treatment), 1)


def _diagram(treatment: Treatment, stop: Stop) -> Tables:
    axis, name = _axis(treatment, *AXES[0]), _name(treatment, "parameter")
    tables, remarks = along_range(treatment.lake, axis, name, partial(check_stop, stop))
    return _as_tables(treatment, tables, [*remarks, *_beyond_bounds(treatment)])


def _plane(treatment: Treatment, stop: Stop) -> Tables:
    axes, name = [_axis(treatment, *each) for each in AXES], _name(treatment, "second")
    return _as_tables(treatment, *in_plane(treatment.lake, axes, name, partial(check_stop, stop)))


def _axis(treatment: Treatment, axis: str, span: str) -> Axis:
    keys = treatment.keys_named_by(f"bifurcation.{axis}")
    return axis_of(treatment, keys, treatment[f"bifurcation.{span}"])


def _name(treatment: Treatment, axis: str) -> str:
    return " = ".join(treatment.keys_named_by(f"bifurcation.{axis}"))


def _beyond_bounds(treatment: Treatment) -> Iterator[str]:
    for name, (axis, span) in product(treatment.traits, AXES):
        if f"traits.{name}.initial_mean" in _name(treatment, axis):
            low, high = treatment[f"traits.{name}.bounds"]
            first, last = treatment[f"bifurcation.{span}"]
            if first < low or last > high:
                yield f"No plant can be past traits.{name}.bounds, but bifurcation.{span} goes on."


def _as_tables(treatment: Treatment, tables: Tables, remarks: list[str]) -> Tables:
    filled = {name: table for name, table in tables.items() if len(table)}
    return of_treatment(treatment.index, filled) | notes(treatment.index, remarks)


def _columns(experiment: Experiment) -> dict[str, list[str]]:
    tables = [BRANCHES, POINTS, LIMIT_CYCLES, ONSET, REGIMES]
    if experiment.example["bifurcation.second"] is not None:
        tables.append(CURVES)
    return {table.name: table.names(experiment.variables) for table in tables}


def _describe(experiment: Experiment) -> str:
    return f"Equilibria and cycles of the ODE, in {counted(len(experiment), 'treatment')}."


STUDY = Study(
    check=_check,
    tasks=_tasks,
    columns=_columns,
    key_results=key_results,
    describe=_describe,
    answer=answer,
    headline=headline,
    overview=overview,
)
