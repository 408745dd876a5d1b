"""The kinds of experiment: one module each, named for its kind, with a `KIND` in it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.key_results import table
from ibmlake.experiment.dotted import Settings
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.sweep import Grid, Ranges, Sample
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import Parameter
from ibmlake.study.rounds import Rounds
from ibmlake.study.tasks import Options, Task

if TYPE_CHECKING:
    from ibmlake.report.chart import Chart

Answers = Iterable[tuple[Task, Tables]]


def _charts_of_the_tables(dataset: Dataset) -> list["Chart"]:
    from ibmlake.report.figures import all_charts

    return all_charts(dataset)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """All that differs between the kinds, in the order in which it is used."""

    # Loading

    keys: Mapping[str, Parameter] = field(default_factory=dict)
    """The declarations of its own table, which is named after it, by dotted key."""
    has_ranges: bool = False
    """Whether that table has `ranges`, from keys of the model to their two ends."""
    axes: Collection[str] = ()
    """Those of its keys that name keys of the model, which it varies within one treatment."""
    has_individuals: bool = False
    """Whether it runs individuals."""
    draws_samples: bool = False
    """Whether it depends on the seed even without individuals or weather."""
    variant: Callable[[Treatment], "Kind | None"] = lambda treatment: None
    """What takes its place under some settings, as for the ODE in random weather."""
    uses: Collection[str] = ()
    """The topics of `experiment.unused` that it acts on. A setting of any other gets a note."""
    design: Callable[[Settings, Grid, Ranges], Grid | Sample] = lambda settings, grid, ranges: grid
    """The treatments, from the checked settings, the sweep and its ranges."""
    check_treatment: Callable[[Treatment, int], None] = lambda treatment, treatments: None
    """Raises an InputError if it cannot run this treatment, as one of so many."""
    remarks: Callable[[Treatment], Iterable[str]] = lambda treatment: ()
    """Notes on settings that will not do what they seem to."""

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
    inquiries: Callable[[Experiment, Options], Iterable[Rounds[Tables]]] | None = None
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


def kind_of(experiment: Experiment) -> Kind:
    kind = experiment.example.kind
    assert isinstance(kind, Kind)
    return kind
