"""Runs an experiment of the kind "risk"."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.ensemble import pooling
from ibmlake.analysis.key_results.risk import key_results, limits_of_scenarios
from ibmlake.engines.interface import Stop
from ibmlake.errors import SimulationError, counted
from ibmlake.experiment import checks
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kinds.risk import search_range
from ibmlake.experiment.treatment import Treatment
from ibmlake.report.answer.risk import answer, overview
from ibmlake.report.words.wording import duration
from ibmlake.schema.risk import CRITICAL, RISK
from ibmlake.study.computing import risks
from ibmlake.study.computing.predictions import axis_of
from ibmlake.study.computing.risks import Risk, Sampler
from ibmlake.study.computing.safe_limit import Search
from ibmlake.study.kinds import Study
from ibmlake.study.running.drawing import pooled_or_all
from ibmlake.study.running.rounds import Rounds
from ibmlake.study.running.tasks import Options, Task, joined, notes, of_treatment

_RISK = [name for name in RISK.names() if name != "value"]  # the fields of a `Risk`


def _rounds(experiment: Experiment, options: Options) -> Iterator[Rounds[Tables]]:
    return (_rounds_of(experiment, treatment, options) for treatment in experiment.treatments())


def _rounds_of(experiment: Experiment, treatment: Treatment, options: Options) -> Rounds[Tables]:
    sampler, tables = Sampler(options), Tables()
    if span := search_range(treatment):
        search = Search(treatment, sampler, span, treatment["risk.range.scale"] == "log")
        found = yield from search.critical()
        rows, paths, note = search.rows(), search.tried[-1][1].paths, search.note
        tables["critical"] = pd.DataFrame([found or [math.nan] * 3], columns=CRITICAL.names())
    else:
        risk = yield from sampler.risk(treatment, treatment["risk.precision"])
        rows, paths, note = [(math.nan, risk)], risk.paths, risk.note
    tables["risk"] = pd.DataFrame([_row(*row) for row in rows], columns=RISK.names())
    if paths is not None:
        tables["approach"] = risks.approach(treatment, paths)
    remarks = [note] if note else []
    folds = yield list(_fold_tasks(experiment, treatment))
    return joined([of_treatment(treatment.index, tables), notes(treatment.index, remarks), *folds])


def _row(value: float, risk: Risk) -> tuple[object, ...]:
    return *(getattr(risk, name) for name in _RISK), value


def _fold_tasks(experiment: Experiment, treatment: Treatment) -> Iterator[Task]:
    """The task that finds the ODE's folds, if the lake is steady and a key varies.

    They are sought along the searched key. Without one they are sought along the main swept key,
    once for each combination of the other keys.
    """
    key, span, grid = treatment["risk.parameter"], search_range(treatment), experiment.grid
    if not key and grid.keys and (key := grid.main_key) in grid.numeric:
        first = treatment.index in grid.slices(key)[:, 0]
        span = (min(grid.levels[key]), max(grid.levels[key])) if first else None
    changes = treatment.curves or treatment.events or treatment.rules or treatment.subclass
    if span and span[0] < span[1] and not changes and key in checks.continuable(treatment):
        work = partial(_folds, treatment, key, span)
        yield Task("folds", range(treatment.index, treatment.index + 1), work, 0)


def _folds(treatment: Treatment, key: str, span: tuple[float, float], stop: Stop) -> Tables:
    from ibmlake.theory.bifurcation import collapse_folds

    try:
        values = collapse_folds(treatment.lake, axis_of(treatment, [key], span))
    except SimulationError as error:
        return notes(treatment.index, [f"The ODE's fold is left out. {error}"])
    return of_treatment(treatment.index, {"folds": pd.DataFrame({"key": key, "value": values})})


def _headline(dataset: Dataset) -> pd.DataFrame:
    leading = ["treatment", *dataset.experiment.sweep.keys]
    if pooling.is_pooled(dataset.experiment):
        return _pooled_headline(dataset)
    if "critical" in dataset:
        return dataset["critical"].rename(columns={"value": dataset.experiment["risk.parameter"]})
    return dataset["risk"][[*leading, *_RISK]].round({"lakes": 0}).astype({"lakes": int})


def _pooled_headline(dataset: Dataset) -> pd.DataFrame:
    """No quantile may look safer for want of a scenario's risk or limit."""
    experiment, table = dataset.experiment, dataset["risk"]
    if "critical" not in dataset:
        table = table.assign(chance=table["chance"].fillna(table["high"]))
        return pooling.overview(Dataset(experiment, {"risk": table}), "risk", ["chance"])
    table = limits_of_scenarios(dataset)[0].rename_axis("treatment").reset_index(name="value")
    found = pooling.overview(Dataset(experiment, {"critical": table}), "critical", ["value"])
    return found.assign(variable=experiment["risk.parameter"])


def _describe(experiment: Experiment) -> str:
    days = duration(experiment)
    return f"The risk of a collapse within {days}, in {counted(len(experiment), 'treatment')}."


STUDY = Study(
    rounds=_rounds,
    columns=lambda experiment: {"risk": RISK.names()},
    describe=_describe,
    key_results=key_results,
    answer=answer,
    headline=_headline,
    overview=overview,
    charts=pooled_or_all,
)
