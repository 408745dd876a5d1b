"""Estimates the memory of a run, to refuse at once what this machine cannot hold."""

import math
import os

from ibmlake.errors import InputError
from ibmlake.experiment.experiment import Experiment
from ibmlake.study.kinds import kind_of
from ibmlake.study.tasks import Options

_BYTES_PER_CELL = 16  # eight, and as much again while the pieces are joined


def check(experiment: Experiment, options: Options, *, in_memory: bool, local: bool) -> None:
    tables = _BYTES_PER_CELL * kind_of(experiment).cells(experiment, in_memory)
    needed = tables + (_one_lake(experiment, options) if local else 0)
    if needed > _physical():
        raise InputError(
            f"This run needs about {needed / 1e9:,.0f} GB of memory, and the machine has "
            f"{_physical() / 1e9:,.0f}. Lower the capacity, the replicates or what is kept"
            + (", or give a folder to write to." if in_memory else ".")
        )


def affordable(experiment: Experiment, options: Options, workers: int) -> int:
    """As many of the workers as can hold a lake each."""
    return max(1, int(min(workers, 0.8 * _physical() / _one_lake(experiment, options))))


def _physical() -> float:
    try:
        return float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):  # Windows does not say
        return math.inf


def _one_lake(experiment: Experiment, options: Options) -> float:
    if not experiment.has_individuals:
        return 1.0
    per_plant = 1500 if options.engine == "mesa" else 16 + 24 * len(experiment.traits)
    return max(treatment.expected_peak for treatment in experiment.cases()) * per_plant
