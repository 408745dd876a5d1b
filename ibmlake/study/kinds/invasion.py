"""kind = "invasion": where evolution leads one trait, by adaptive dynamics."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.key_results.invasion import key_results
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.errors import InputError, counted, suggest
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import INTERVAL, TEXT, Parameter
from ibmlake.report.answer.invasion import answer, headline, overview
from ibmlake.schema.evolution import INVASION, STRATEGIES
from ibmlake.study.kinds import Kind
from ibmlake.study.tasks import Options, Task, joined, notes, of_treatment
from ibmlake.theory.invasion import Landscape, Strategy, obstacle

_MUTANTS = 81

# fmt: off
_KEYS = (
    Parameter("invasion.trait", None, form=TEXT,
              meaning="the trait that evolves; the plant's first if not set"),
    Parameter("invasion.range", None, form=INTERVAL, at_least=None,
              meaning="its values; its bounds if not set"),
)
# fmt: on


def _axis(treatment: Treatment) -> tuple[str, tuple[float, float]]:
    trait = treatment["invasion.trait"] or treatment.traits[0]
    if trait not in treatment.traits:
        raise InputError(
            f"invasion.trait: this lake has no trait '{trait}'. {suggest(trait, treatment.traits)} "
            "An optional trait needs its table, such as [traits.growth]."
        )
    low, high = treatment.species[0][f"traits.{trait}.bounds"]
    first, last = treatment["invasion.range"] or (low, high)
    if not low <= first < last <= high:
        raise InputError(
            f"invasion.range = [{first:g}, {last:g}] must have some width, and lie within "
            f"traits.{trait}.bounds, [{low:g}, {high:g}]. Change one of the two."
        )
    return trait, (first, last)


def _check_treatment(treatment: Treatment, treatments: int) -> None:
    if reason := obstacle(treatment.lake):
        raise InputError(reason)
    _axis(treatment)


def _remarks(treatment: Treatment) -> Iterator[str]:
    trait = _axis(treatment)[0]
    if treatment.species[0][f"traits.{trait}.initial_mean"]:
        yield f"traits.{trait}.initial_mean has no effect, because every value of {trait} is tried."
    for other in treatment.traits:
        if other != trait and treatment.varies(other):
            yield f"Only {trait} evolves here. Every plant has the founders' mean of {other}."


def _tasks(experiment: Experiment, options: Options) -> Iterator[Task]:
    for treatment in experiment.treatments():
        yield Task(
            "invasion", range(treatment.index, treatment.index + 1), partial(_analyse, treatment), 1
        )


def _analyse(treatment: Treatment, stop: Stop) -> Tables:
    trait, span = _axis(treatment)
    landscape, pieces = Landscape(treatment.lake, trait, span, partial(check_stop, stop)), []
    mutants = np.linspace(*span, _MUTANTS)
    for branch in range(len(landscape.stretches)):
        strategies = pd.DataFrame(landscape.strategies(branch), columns=Strategy._fields)
        pieces.append({"strategies": strategies.assign(branch=branch, trait=trait)})
        for value in landscape.residents(branch):
            fitness = landscape.fitness(branch, value, mutants)
            rows = {"branch": branch, "resident": value, "mutant": mutants, "fitness": fitness}
            pieces.append({"invasion": pd.DataFrame(rows)})
    found = landscape.equilibria
    remarks = [f"Along {trait}, {doubt.reason}." for doubt in found.doubts]
    oscillating = any((~b.stable & (b.eigenvalues[:, 0].imag != 0)).any() for b in found.branches)
    if oscillating:
        remarks.append(
            f"At some values of {trait} the lake may cycle. A resident on a cycle is not analysed."
        )
    return of_treatment(treatment.index, joined(pieces)) | notes(treatment.index, remarks)


def _describe(experiment: Experiment) -> str:
    trait, treatments = _axis(experiment.example)[0], counted(len(experiment), "treatment")
    return f"Invasion analysis of the trait {trait}, in {treatments}."


KIND = Kind(
    keys={parameter.name: parameter for parameter in _KEYS},
    check_treatment=_check_treatment,
    remarks=_remarks,
    tasks=_tasks,
    columns=lambda experiment: {table.name: table.names() for table in (STRATEGIES, INVASION)},
    key_results=key_results,
    describe=_describe,
    answer=answer,
    headline=headline,
    overview=overview,
)
