"""Runs an experiment of the kind "sensitivity"."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.evolution.bounds import pile_ups
from ibmlake.analysis.key_results.sensitivity import key_results
from ibmlake.analysis.sensitivity import sensitivity
from ibmlake.engines.interface import Stop
from ibmlake.errors import InputError, SimulationError
from ibmlake.experiment.checks import check_treatment
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.treatment import Treatment
from ibmlake.report.answer.sensitivity import answer, headline, overview
from ibmlake.report.words import prose
from ibmlake.schema.ensemble import FINAL
from ibmlake.study.computing import replicates
from ibmlake.study.kinds import Answers, Study
from ibmlake.study.running import tasks
from ibmlake.study.running.tasks import Options, Task

_MOST_AT_ONCE = 50


def _check(experiment: Experiment) -> None:
    """Draws the sample, which shows at once if SALib is missing."""
    experiment.treatment(0)


def _tasks(experiment: Experiment, options: Options) -> Iterator[Task]:
    count = experiment["replicates"]
    size = min(replicates.per_chunk(treatment, options) for treatment in experiment.cases())
    for indices in replicates.cut(len(experiment), min(max(size // count, 1), _MOST_AT_ONCE)):
        treatments = [experiment.treatment(index) for index in indices]
        for chunk in replicates.cut(count, size):
            work = partial(_finals, treatments, options, chunk)
            yield Task("replicates", indices, work, len(indices) * len(chunk) / count)


def _finals(treatments: list[Treatment], options: Options, chunk: range, stop: Stop) -> Tables:
    pieces, peaks = [], np.zeros(len(treatments[0].variables))
    for treatment in treatments:
        ends, deaths, capped = [], 0, 0
        try:
            check_treatment(treatment, 1)  # loading looked only at the ends of the ranges
            for _, runs in replicates.batches(treatment, options, chunk, stop):
                ends.append(
                    np.column_stack(
                        [runs.series[:, -1], replicates.to_time(treatment, runs.tallies["emptied"])]
                    )
                )
                peaks = np.fmax(peaks, np.fmax.reduce(np.abs(runs.series[0])))  # one lake will do
                deaths, capped = (
                    deaths + runs.tallies["deaths"].sum(),
                    capped + runs.tallies["capped"].sum(),
                )
        except (InputError, SimulationError) as error:
            pieces.append(tasks.failures([treatment.index], "replicates", error))
        else:
            final = replicates.final_table(treatment, np.vstack(ends), chunk.start)
            pieces.append({"final": final})
            pieces.append(tasks.notes(treatment.index, list(pile_ups(treatment, final))))
            pieces.append(replicates.capped_note(treatment, deaths, capped))
    return tasks.joined(pieces) | {"peaks": pd.DataFrame([peaks], columns=treatments[0].variables)}


def _gather(experiment: Experiment, answers: Answers) -> Iterator[Tables]:
    """The final states and the indices. A treatment that failed in part gets no rows at all."""
    pieces: list[Tables] = []
    for _, group in itertools.groupby(answers, lambda answer: answer[0].treatments):
        tables = tasks.joined(tables for _, tables in group)
        if "failures" in tables:
            tables["failures"] = tables["failures"].drop_duplicates("treatment")
            final = tables.get("final", pd.DataFrame({"treatment": []}))
            tables["final"] = final[~final["treatment"].isin(tables["failures"]["treatment"])]
        pieces.append({name: tables.pop(name) for name in ("final", "peaks") if name in tables})
        yield tables
    found = {"final": pd.DataFrame(), "peaks": pd.DataFrame()} | tasks.joined(pieces)
    peaks = found.pop("peaks").max().to_dict()
    tables, notes = sensitivity(Dataset(experiment, found), peaks)
    yield found | tables | tasks.notes(-1, notes)


def _columns(experiment: Experiment) -> dict[str, list[str]]:
    return {"final": FINAL.names(experiment.variables)}


STUDY = Study(
    cells=lambda experiment, in_memory: replicates.final_cells(experiment),
    check=_check,
    tasks=_tasks,
    gather=_gather,
    columns=_columns,
    key_results=key_results,
    describe=prose.replicated,
    answer=answer,
    headline=headline,
    overview=overview,
)
