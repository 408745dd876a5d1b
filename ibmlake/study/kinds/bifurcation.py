"""kind = "bifurcation": the equilibria and cycles of the ODE, and where they change."""

from collections.abc import Callable, Iterator
from functools import partial

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.key_results.bifurcation import key_results
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.errors import InputError, counted
from ibmlake.experiment.checks import continuable
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.lookup import declaration
from ibmlake.experiment.plant_checks import equilibria_obstacle
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import INTERVAL, ONE_OR_MORE_TEXTS, Parameter
from ibmlake.report.answer.bifurcation import answer, headline, overview
from ibmlake.schema.equilibria import BRANCHES, CURVES, LIMIT_CYCLES, ONSET, POINTS, REGIMES
from ibmlake.study.kinds import Kind
from ibmlake.study.tasks import Options, Task, notes, of_treatment
from ibmlake.theory.bifurcation_tables import Answer, along_range, in_plane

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
    if not treatment.is_steady:
        raise InputError(
            "A bifurcation analysis is of a steady lake. Remove forcing and events, and any noise."
        )
    seen: list[str] = []
    for name, span_name in [("parameter", "range"), ("second", "second_range")]:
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
    if obstacle := equilibria_obstacle(treatment, seen):
        raise InputError(f'{obstacle} Or use kind = "ode" with a sweep.')


def _check(experiment: Experiment) -> None:
    for model in experiment.plankton_models:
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
        yield Task("diagram", indices, partial(_analyse, along_range, treatment), 0 if plane else 1)
        if plane:
            yield Task("plane", indices, partial(_analyse, in_plane, treatment), 1)


def _analyse(
    analysis: Callable[[Treatment, Callable[[], None]], Answer], treatment: Treatment, stop: Stop
) -> Tables:
    tables, remarks = analysis(treatment, partial(check_stop, stop))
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
