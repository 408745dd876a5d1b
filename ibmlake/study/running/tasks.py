"""The pieces of work into which every kind of experiment is cut."""

import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.engines.interface import Stop, StoppedError
from ibmlake.errors import InputError, SimulationError

ENGINES = ("fast", "mesa")


@dataclass(frozen=True)
class Options:
    """How the individuals are run."""

    engine: str = "fast"
    plant: type[Any] | None = None
    lake: type[Any] | None = None


@dataclass(frozen=True)
class Task:
    """`work(stop)` gives tables that depend on nothing else. It must survive pickling.

    A table named `notes` or `failures` goes to the manifest.
    """

    part: str  # what it computes, such as "replicates"
    treatments: range
    work: Callable[[Stop], Tables]
    progress: float  # how many treatments' worth of the whole it is
    label: str = ""  # what the progress bar is to say


def perform(task: Task, stop: Stop | None) -> Tables:
    """The task's tables, or its failure as a table: one failure must not stop the others."""
    try:
        return task.work(np.zeros(1, dtype=bool) if stop is None else stop)
    except StoppedError:
        raise
    except Exception as error:
        return failures(task.treatments, task.part, error)


def failures(treatments: Iterable[int], part: str, error: BaseException) -> Tables:
    cause = str(error)
    if not isinstance(error, SimulationError | InputError):
        frames = traceback.extract_tb(error.__traceback__)[-1:]
        place = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames)
        cause = f"{type(error).__name__}: {error}{place}"
    return {"failures": pd.DataFrame({"treatment": list(treatments), "part": part, "cause": cause})}


def notes(treatment: int, texts: Iterable[str]) -> Tables:
    listed = list(texts)
    return {"notes": pd.DataFrame({"treatment": treatment, "text": listed})} if listed else {}


def of_treatment(treatment: int, tables: Tables) -> Tables:
    """The tables, each with a column that names the treatment."""
    for table in tables.values():
        if "treatment" not in table:
            table.insert(0, "treatment", treatment)
    return tables


def joined(pieces: Iterable[Tables]) -> Tables:
    """The tables of the same name, one below the other."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for piece in pieces:
        for name, table in piece.items():
            if len(table):
                parts.setdefault(name, []).append(table)
    return {name: _stacked(parts.pop(name)) for name in list(parts)}


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
