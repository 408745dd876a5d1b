"""Runs an experiment of the kind "ode"."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ibmlake.analysis.comparison.observations import observed
from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.key_results.ode import key_results
from ibmlake.analysis.ode.alternatives import alternatives
from ibmlake.analysis.ode.end_states import start_keys
from ibmlake.catalogue.muniz_onset import onset
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys.dotted import below
from ibmlake.report.answer.ode import answer, headline, overview
from ibmlake.report.words.wording import duration
from ibmlake.schema.ensemble import THEORY
from ibmlake.schema.ode import FINAL, WINDOW
from ibmlake.study.computing.solutions import solve_batch
from ibmlake.study.kinds import Answers, Study
from ibmlake.study.running.drawing import pooled_or_all
from ibmlake.study.running.tasks import Options, Task, joined, notes

_LARGEST_BATCH = 64
_RECORDS_PER_BATCH = 100_000
_SEASONAL = " A lake with seasons has settled once it repeats itself from one period to the next."


def _cells(experiment: Experiment, in_memory: bool) -> float:
    treatment, count = experiment.example, len(experiment)
    rows = (min(count, treatment["keep_series"]) * len(treatment.times) + count) * len(
        treatment.variables
    )
    return float(rows * (len(experiment.sweep.keys) + 8))


def _tasks(experiment: Experiment, options: Options) -> Iterator[Task]:
    """Batches that keep several workers busy, and hold a modest amount of series each."""
    count, compare_starts = len(experiment), _compares_starts(experiment)
    plain = min(max(count // 16, 1), _LARGEST_BATCH)
    with_series = min(max(_RECORDS_PER_BATCH // len(experiment.example.times), 1), plain)
    first = 0
    while first < count:
        size = with_series if first < experiment["keep_series"] else plain
        batch = range(first, min(first + size, count))
        treatments = [experiment.treatment(index) for index in batch]
        yield Task("ODE", batch, partial(solve_batch, treatments, compare_starts), len(batch))
        first = batch.stop


def _compares_starts(experiment: Experiment) -> bool:
    return any(len(experiment.grid.levels[key]) > 1 for key in start_keys(experiment))


def _gather(experiment: Experiment, answers: Answers) -> Iterator[Tables]:
    """Passes the series on at once, and the end states when all are in."""
    pieces = []
    for _, tables in answers:
        ending = tables.keys() & {"final", "window", "irregular"}
        pieces.append({name: tables[name] for name in ending})
        yield {name: table for name, table in tables.items() if name not in ending}
    ends = joined(pieces)
    if "final" not in ends:
        return
    irregular = set(ends.pop("irregular")["treatment"]) if "irregular" in ends else set()
    ends["final"] = ends["final"].reindex(columns=["treatment", *_columns(experiment)["final"]])
    yield ends
    if _compares_starts(experiment):
        tables, remarks = alternatives(Dataset(experiment, ends), irregular)
        yield tables | notes(-1, remarks)


def _conclude(dataset: Dataset) -> Tables:
    if "final" not in dataset:
        return {}
    tables, remarks = observed(dataset)
    return tables | {"onset": onset(dataset)} | notes(-1, [*_remarks(dataset), *remarks])


def _remarks(dataset: Dataset) -> Iterator[str]:
    experiment, outcomes = dataset.experiment, dataset["final"]["outcome"]
    if unsettled := (outcomes == "unsettled").sum():
        note = (
            f"{unsettled:,} of {len(experiment):,} runs ended unsettled: neither at a stable "
            "equilibrium nor on a lasting cycle. A longer duration may help."
        )
        if any(treatment.has_seasons for treatment in experiment.cases()):
            note += _SEASONAL
        yield note
    given = below(experiment.given, "observations")
    for name in [key.removesuffix(".points") for key in given if key.endswith(".points")]:
        if f"{name}.along" in given and (outcomes == "cycle").any():
            yield f"Observed {name} is compared with the last state, also where the lake cycles."
        elif f"{name}.along" not in given and experiment["keep_series"] < len(experiment):
            yield f"Observed {name} is compared with the first keep_series treatments only."


def _columns(experiment: Experiment) -> dict[str, list[str]]:
    return {table.name: table.names(experiment.variables) for table in (FINAL, WINDOW, THEORY)}


def _describe(experiment: Experiment) -> str:
    return f"{counted(len(experiment), 'treatment')} of the ODE, over {duration(experiment)}."


def _describe_under_weather(experiment: Experiment) -> str:
    return (
        f"{counted(len(experiment), 'treatment')} of the ODE, each in the weather of "
        f"{counted(experiment['replicates'], 'lake')}, over {duration(experiment)}."
    )


def _variant(experiment: Experiment) -> Study | None:
    """With noise or random events the ODE is an ensemble: one solution in each lake's weather."""
    if not experiment.example.among_weather:
        return None
    from ibmlake.study.kinds import ensemble

    return replace(ensemble.STUDY, describe=_describe_under_weather)


STUDY = Study(
    variant=_variant,
    cells=_cells,
    tasks=_tasks,
    gather=_gather,
    columns=_columns,
    conclude=_conclude,
    key_results=key_results,
    describe=_describe,
    answer=answer,
    headline=headline,
    overview=overview,
    charts=pooled_or_all,
)
