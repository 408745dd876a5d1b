"""The kinds of experiment: one module each, named for its kind, with a `KIND` in it."""

import importlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.experiment.experiment import Experiment
from ibmlake.study.tasks import Options, Task

Answers = Iterable[tuple[Task, Tables]]


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What the runner needs to know of a kind.

    It calls `check` before any work, has the `tasks` done, passes their answers in order through
    `gather`, joins the pieces into tables, and adds what `conclude` makes of the whole. `columns`
    names the tables that always exist, even without rows, and `headline` is the table to print.
    """

    tasks: Callable[[Experiment, Options], Iterator[Task]]
    columns: Callable[[Experiment], dict[str, list[str]]]
    headline: Callable[[Dataset], pd.DataFrame]
    check: Callable[[Experiment], None] = lambda experiment: None
    gather: Callable[[Experiment, Answers], Iterator[Tables]] = lambda _, answers: (
        tables for _, tables in answers
    )
    conclude: Callable[[Dataset], Tables] = lambda dataset: {}


def kind_of(experiment: Experiment) -> Kind:
    kind: Kind = importlib.import_module(f"{__name__}.{experiment['kind']}").KIND
    return kind
