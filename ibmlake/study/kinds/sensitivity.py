"""kind = "sensitivity": an ensemble at each point of a sample of the parameters."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ibmlake.analysis.findings import Findings, Tables
from ibmlake.analysis.sensitivity import sensitivity
from ibmlake.engines.interface import Stop
from ibmlake.errors import InputError, SimulationError
from ibmlake.experiment.checks import check_treatment
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.treatment import Treatment
from ibmlake.study import replicates, tasks
from ibmlake.study.kinds import Answers, Kind
from ibmlake.study.tasks import Options, Task

_MOST_AT_ONCE = 50


def _check(experiment: Experiment) -> None:
    """Draws the sample, which shows at once if SALib is missing."""
    experiment.treatment(0)


def _tasks(experiment: Experiment, options: Options) -> Iterator[Task]:
    count = experiment["replicates"]
    size = min(replicates.per_chunk(lake, options) for lake in experiment.cases())
    for own in replicates.cut(len(experiment), min(max(size // count, 1), _MOST_AT_ONCE)):
        lakes = [experiment.treatment(index) for index in own]
        for chunk in replicates.cut(count, size):
            work = partial(_finals, lakes, options, chunk)
            yield Task("replicates", own, work, len(own) * len(chunk) / count)


def _finals(lakes: list[Treatment], options: Options, chunk: range, stop: Stop) -> Tables:
    pieces = []
    for lake in lakes:
        ends, deaths, capped = [], 0, 0
        try:
            check_treatment(lake, 1)  # loading looked only at the ends of the ranges
            for _, runs in replicates.batches(lake, options, chunk, stop):
                ends.append(
                    np.column_stack([runs.series[:, -1], replicates.to_time(lake, runs.emptied)])
                )
                deaths, capped = deaths + runs.deaths, capped + runs.capped
        except (InputError, SimulationError) as error:
            pieces.append(tasks.failures([lake.index], "replicates", error))
        else:
            pieces.append({"final": replicates.final_table(lake, np.vstack(ends), chunk.start)})
            pieces.append(replicates.capped_note(lake, deaths, capped))
    return tasks.joined(pieces)


def _gather(experiment: Experiment, answers: Answers) -> Iterator[Tables]:
    """A treatment of which one chunk failed has no rows at all."""
    for _, own in itertools.groupby(answers, lambda answer: answer[0].treatments):
        tables = tasks.joined(tables for _, tables in own)
        if "failures" in tables:
            tables["failures"] = tables["failures"].drop_duplicates("treatment")
            final = tables.get("final", pd.DataFrame({"treatment": []}))
            tables["final"] = final[~final["treatment"].isin(tables["failures"]["treatment"])]
        yield tables


def _conclude(findings: Findings) -> Tables:
    tables, notes = sensitivity(findings)
    return tables | tasks.notes(-1, notes)


def _columns(experiment: Experiment) -> dict[str, list[str]]:
    return {"final": ["replicate", *experiment.variables, "extinction_time"]}


KIND = Kind(
    check=_check,
    tasks=_tasks,
    gather=_gather,
    conclude=_conclude,
    columns=_columns,
    headline=lambda findings: (
        findings["sensitivity"] if "sensitivity" in findings else pd.DataFrame()
    ),
)
