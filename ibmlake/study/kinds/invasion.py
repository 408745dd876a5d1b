"""Runs an experiment of the kind "invasion"."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.key_results.invasion import key_results
from ibmlake.engines.interface import Stop, check_stop
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kinds.invasion import trait_and_range
from ibmlake.experiment.treatment import Treatment
from ibmlake.report.answer.invasion import answer, headline, overview
from ibmlake.schema.evolution import INVASION, STRATEGIES
from ibmlake.study.kinds import Study
from ibmlake.study.running.tasks import Options, Task, joined, notes, of_treatment
from ibmlake.theory.invasion import Landscape, Strategy

_MUTANTS = 81


def _tasks(experiment: Experiment, options: Options) -> Iterator[Task]:
    for treatment in experiment.treatments():
        yield Task(
            "invasion", range(treatment.index, treatment.index + 1), partial(_analyse, treatment), 1
        )


def _analyse(treatment: Treatment, stop: Stop) -> Tables:
    trait, span = trait_and_range(treatment)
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
    trait, treatments = (
        trait_and_range(experiment.example)[0],
        counted(len(experiment), "treatment"),
    )
    return f"Invasion analysis of the trait {trait}, in {treatments}."


STUDY = Study(
    tasks=_tasks,
    columns=lambda experiment: {table.name: table.names() for table in (STRATEGIES, INVASION)},
    key_results=key_results,
    describe=_describe,
    answer=answer,
    headline=headline,
    overview=overview,
)
