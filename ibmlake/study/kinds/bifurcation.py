"""kind = "bifurcation": the equilibria and cycles of the ODE, and where they change."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.key_results.bifurcation import key_results
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.errors import InputError, counted
from ibmlake.experiment.checks import continuable
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.lookup import declaration
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.equilibria import calendar_obstacle, equilibria_obstacle
from ibmlake.model.parameter import INTERVAL, ONE_OR_MORE_TEXTS, Parameter
from ibmlake.numerics.bifurcation.problem import Axis
from ibmlake.report.answer.bifurcation import answer, headline, overview
from ibmlake.schema.equilibria import BRANCHES, CURVES, LIMIT_CYCLES, ONSET, POINTS, REGIMES
from ibmlake.study.kinds import Kind
from ibmlake.study.predictions import axis_of
from ibmlake.study.tasks import Options, Task, notes, of_treatment
from ibmlake.theory.bifurcation_tables import along_range, in_plane

_AXES = (("parameter", "range"), ("second", "second_range"))
_MOST_STATES = 16  # the sets of populations to search double with each one

# fmt: off
_KEYS = (
    Parameter("bifurcation.parameter", None, form=ONE_OR_MORE_TEXTS,
              meaning="the key to vary, or keys that move together"),
    Parameter("bifurcation.range", None, form=INTERVAL, at_least=None, meaning="its range"),
    Parameter("bifurcation.second", None, form=ONE_OR_MORE_TEXTS,
              meaning="a second key, for a plane"),
    Parameter("bifurcation.second_range", None, form=INTERVAL, at_least=None, meaning="its range"),
)
# fmt: on


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    if obstacle := calendar_obstacle(treatment.lake):
        raise InputError(f'{obstacle} Or use kind = "ode" with a sweep.')
    if not treatment.lake.is_steady:
        raise InputError(
            "A bifurcation analysis is of a steady lake. Remove forcing and events, and any noise."
        )
    seen: list[str] = []
    for name, span_name in _AXES:
        keys, span = treatment[f"bifurcation.{name}"], treatment[f"bifurcation.{span_name}"]
        if name == "second" and keys is None and span is None:
            continue
        if not keys or span is None or span[0] == span[1]:
            raise InputError(
                f"[bifurcation] needs {name} and a {span_name} of some width, such as "
                f'{name} = "turbidity.background" and {span_name} = [1, 8].'
            )
        for key in treatment.keys_named_by(f"bifurcation.{name}"):
            parameter = declaration(key, treatment.models)
            if key not in continuable(treatment):
                raise InputError(
                    f"The ODE cannot be followed along {key}. Choose one of its rates."
                )
            if key in treatment.swept or key in seen:
                raise InputError(
                    f"{key} is bifurcation.{name}, and varies a second time. Keep one."
                )
            seen.append(key)
            for end in span:
                if end not in (parameter.above, parameter.below):
                    parameter.check(end, f"bifurcation.{span_name}: {key}")
    places = [place for key in seen for place in treatment.places[key]]
    if obstacle := equilibria_obstacle(treatment.lake, places):
        raise InputError(f'{obstacle} Or use kind = "ode" with a sweep.')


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
    axis, name = _axis(treatment, *_AXES[0]), _name(treatment, "parameter")
    tables, remarks = along_range(treatment.lake, axis, name, partial(check_stop, stop))
    return _as_tables(treatment, tables, [*remarks, *_beyond_bounds(treatment)])


def _plane(treatment: Treatment, stop: Stop) -> Tables:
    axes, name = [_axis(treatment, *each) for each in _AXES], _name(treatment, "second")
    return _as_tables(treatment, *in_plane(treatment.lake, axes, name, partial(check_stop, stop)))


def _axis(treatment: Treatment, axis: str, span: str) -> Axis:
    keys = treatment.keys_named_by(f"bifurcation.{axis}")
    return axis_of(treatment, keys, treatment[f"bifurcation.{span}"])


def _name(treatment: Treatment, axis: str) -> str:
    return " = ".join(treatment.keys_named_by(f"bifurcation.{axis}"))


def _beyond_bounds(treatment: Treatment) -> Iterator[str]:
    for name, (axis, span) in product(treatment.traits, _AXES):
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


KIND = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    axes=("bifurcation.parameter", "bifurcation.second"),
    check_treatment=_check_treatment,
    check=_check,
    tasks=_tasks,
    columns=_columns,
    key_results=key_results,
    describe=_describe,
    answer=answer,
    headline=headline,
    overview=overview,
)
