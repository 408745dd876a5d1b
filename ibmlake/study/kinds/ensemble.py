"""Runs an experiment of the kind "ensemble"."""

import itertools
from collections.abc import Iterator
from functools import partial

from ibmlake.analysis.comparison.convergence import convergence
from ibmlake.analysis.comparison.observations import observed
from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.ensemble import differences
from ibmlake.analysis.evolution.bounds import pile_ups
from ibmlake.analysis.key_results.ensemble import key_results
from ibmlake.engines.interface import Stop
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kinds.ensemble import expected_individuals, with_individuals
from ibmlake.experiment.treatment import Treatment
from ibmlake.report.answer.ensemble import answer
from ibmlake.report.words import prose
from ibmlake.report.words.ensemble_tables import headline, overview
from ibmlake.schema.ensemble import COMPARISON, FINAL, GAP, SERIES, SUMMARY, THEORY
from ibmlake.study.computing import replicates
from ibmlake.study.computing.predictions import counterpart_tasks, destination, equilibrium_tasks
from ibmlake.study.computing.treatment_tables import treatment_tables
from ibmlake.study.kinds import Answers, Study
from ibmlake.study.running.drawing import pooled_or_all
from ibmlake.study.running.tasks import Options, Task, joined, notes, of_treatment

_MOST_STRATEGIES = 6  # treatments, of which the figure of a trait shows only a few


def _cells(experiment: Experiment, in_memory: bool) -> float:
    treatment, treatments = experiment.example, len(experiment)
    labels, variables = 2 + len(experiment.sweep.keys), len(treatment.variables)
    lakes, times = min(treatment["replicates"], treatment["keep_series"]), len(treatment.times)
    kept = lakes * times * (labels + variables)
    kept += expected_individuals(treatment) * (labels + 6 + len(treatment.traits))
    courses = treatments * times * variables * (labels + 7) * (1 + len(treatment["counterparts"]))
    return float(
        replicates.final_cells(experiment) + kept * (treatments if in_memory else 2) + courses
    )


def _tasks(experiment: Experiment, options: Options) -> Iterator[Task]:
    for treatment in experiment.treatments():
        indices, count = range(treatment.index, treatment.index + 1), treatment["replicates"]
        size = replicates.per_chunk(treatment, options)
        yield from counterpart_tasks(treatment)
        for chunk in replicates.cut(count, size):
            work = partial(replicates.run_chunk, treatment, options, chunk)
            yield Task("replicates", indices, work, len(chunk) / count)
        for replicate in range(with_individuals(treatment)):
            yield Task(
                "individuals",
                indices,
                partial(replicates.individuals, treatment, options, replicate),
                0,
            )
        if "early_warning.variable" in treatment.chosen:
            for chunk in replicates.cut(min(count, treatment["keep_series"]), size):
                yield Task(
                    "control", indices, partial(_control, treatment.unforced(), options, chunk), 0
                )
    yield from equilibrium_tasks(experiment)


def _control(treatment: Treatment, options: Options, chunk: range, stop: Stop) -> Tables:
    found = replicates.run_chunk(treatment, options, chunk, stop)
    return {"control": found["kept"], "control_ends": found["ends"]}


def _gather(experiment: Experiment, answers: Answers) -> Iterator[Tables]:
    columns = _columns(experiment)

    def owner(answer: tuple[Task, Tables]) -> int | None:
        return None if answer[0].part == "equilibria" else answer[0].treatments.start

    for index, group in itertools.groupby(answers, owner):
        if index is None:
            yield from (tables for _, tables in group)
            continue
        tables = treatment_tables(treatment := experiment.treatment(index), group)
        if "final" in tables and treatment.kind.has_individuals:
            lakes = tables["series" if treatment["keep_series"] else "final"]
            tables = joined([tables, notes(index, list(pile_ups(treatment, lakes)))])
        drawn = "traits" in tables and len(experiment) <= _MOST_STRATEGIES
        if drawn and "distribution" in treatment.counterparts:
            tables = joined([tables, destination(treatment, tables["final"])])
        for name in tables.keys() & {"final", "series"}:  # whatever its own plankton and bed
            tables[name] = tables[name].reindex(columns=["treatment", *columns[name]])
        yield of_treatment(index, tables)


def _conclude(dataset: Dataset) -> Tables:
    if "summary" not in dataset:
        return {}
    grid, final = dataset.experiment.grid, dataset["final"]
    tables, remarks = observed(dataset)
    if grid.size > 1:
        variables = [name for name in dataset.experiment.variables if name in final]
        tables["differences"] = differences.along_each_key(final, variables, grid)
    if "gap" in dataset:
        tables["convergence"] = convergence(dataset)
    return tables | notes(-1, remarks)


def _columns(experiment: Experiment) -> dict[str, list[str]]:
    tables = SUMMARY, FINAL, THEORY, COMPARISON, GAP, SERIES
    return {table.name: table.names(experiment.variables) for table in tables}


STUDY = Study(
    cells=_cells,
    tasks=_tasks,
    gather=_gather,
    columns=_columns,
    conclude=_conclude,
    key_results=key_results,
    describe=prose.replicated,
    answer=answer,
    headline=headline,
    overview=overview,
    charts=pooled_or_all,
)
