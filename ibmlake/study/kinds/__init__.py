"""How each kind of experiment is run: one module each, named for it, with a `STUDY` in it."""

import importlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.key_results import table
from ibmlake.experiment.experiment import Experiment
from ibmlake.study.running.rounds import Rounds
from ibmlake.study.running.tasks import Options, Task

if TYPE_CHECKING:
    from ibmlake.report.plotting.chart import Chart

Answers = Iterable[tuple[Task, Tables]]


def _charts_of_the_tables(dataset: Dataset) -> list["Chart"]:
    from ibmlake.report.figures import all_charts

    return all_charts(dataset)


@dataclass(frozen=True, kw_only=True)
class Study:
    """How a kind is run and reported. What loading needs of it is in `experiment.kinds`."""

    variant: Callable[[Experiment], "Study | None"] = lambda experiment: None
    """What takes its place under some settings, as for the ODE in random weather."""

    # Running

    cells: Callable[[Experiment, bool], float] = lambda experiment, in_memory: 0.0
    """About how many cells of tables it holds at once, without a folder or with one."""
    check: Callable[[Experiment], None] = lambda experiment: None
    """Called before any work, for what only a run needs. A stored result opens without it."""
    tasks: Callable[[Experiment, Options], Iterable[Task]] = lambda experiment, options: ()
    gather: Callable[[Experiment, Answers], Iterator[Tables]] = lambda _, answers: (
        tables for _, tables in answers
    )
    """From the tasks' answers, in order, to the pieces that are joined into tables."""
    rounds: Callable[[Experiment, Options], Iterable[Rounds[Tables]]] | None = None
    """In place of `tasks` and `gather`: for each treatment, work that it asks for in rounds."""
    columns: Callable[[Experiment], dict[str, list[str]]]
    """The tables that always exist, even without rows."""
    conclude: Callable[[Dataset], Tables] = lambda dataset: {}
    """Further tables, made from the whole."""
    key_results: Callable[[Dataset], pd.DataFrame] = lambda dataset: table([])
    """Every number of its answer. The dataset may be an earlier release's, or lack treatments."""

    # Reporting

    describe: Callable[[Experiment], str]
    """What was run, in one sentence."""
    answer: Callable[[Dataset], Iterable[str]]
    """Its key results in a few fixed sentences. The first paragraph is the headline."""
    headline: Callable[[Dataset], pd.DataFrame]
    """The table that `print` and piped output give."""
    overview: Callable[[Dataset], pd.DataFrame] | None = None
    """The small table, headed in words, that stands with the answer. By default the `headline`."""
    charts: Callable[[Dataset], list["Chart"]] = _charts_of_the_tables
    """Its figures, the main one first. By default, all for which it has the tables."""


def study_of(experiment: Experiment) -> Study:
    """Only the module of its own kind is imported, which spares a run the time for the others."""
    study: Study = importlib.import_module(f"{__name__}.{experiment['kind']}").STUDY
    return study.variant(experiment) or study
