"""Estimates the memory of a run, to refuse at once what this machine cannot hold."""

import math
import os

from ibmlake.errors import InputError
from ibmlake.experiment.checks import expected_individuals
from ibmlake.experiment.experiment import Experiment
from ibmlake.study.tasks import Options


def check(experiment: Experiment, options: Options, *, in_memory: bool, local: bool) -> None:
    needed = _tables(experiment, in_memory) + (_one_lake(experiment, options) if local else 0)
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


def _tables(experiment: Experiment, in_memory: bool) -> float:
    """Eight bytes a cell, and as much again while the pieces are joined."""
    treatment, treatments = experiment.example, len(experiment)
    labels, variables = 2 + len(experiment.sweep.keys), len(treatment.variables)
    if treatment["kind"] == "bifurcation":
        return 0.0
    if treatment["kind"] == "ode":
        series = min(treatments, treatment["keep_series"]) * len(treatment.times)
        return 16.0 * (series + treatments) * variables * (labels + 6)
    cells = treatments * treatment["replicates"] * (2 * labels + variables + 3.0)
    if treatment["kind"] == "ensemble":
        kept = (
            min(treatment["replicates"], treatment["keep_series"])
            * len(treatment.times)
            * (labels + variables)
        )
        kept += expected_individuals(treatment) * (labels + 6 + len(treatment.traits))
        cells += kept * (treatments if in_memory else 2)
        cells += (
            treatments
            * len(treatment.times)
            * variables
            * (labels + 7)
            * (1 + len(treatment["counterparts"]))
        )
    return float(16 * cells)
