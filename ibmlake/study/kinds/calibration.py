"""Runs an experiment of the kind "calibration"."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.key_results.calibration import key_results
from ibmlake.errors import counted
from ibmlake.experiment.checks import calibration as calibration_checks
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.report.answer.calibration import answer, overview
from ibmlake.schema.calibration import ESTIMATES
from ibmlake.study.computing.fitting import Fitting
from ibmlake.study.kinds import Study
from ibmlake.study.running.rounds import Rounds
from ibmlake.study.running.tasks import Options


def _cells(experiment: Experiment, in_memory: bool) -> float:
    """The draws, and the two generations of lakes that a filter holds."""
    calibration = Calibration(experiment.example)
    draws = len(experiment) * experiment["calibration.draws"] * len(calibration.priors)
    plants = max(each.lake.expected_peak for each in calibration_checks.extreme_lakes(calibration))
    lakes = experiment["calibration.lakes"] if experiment.has_individuals else 0
    return float(draws + 25 * plants * lakes)


def _rounds(experiment: Experiment, options: Options) -> Iterator[Rounds[Tables]]:
    return (Fitting(treatment, options).tables() for treatment in experiment.treatments())


def _headline(dataset: Dataset) -> pd.DataFrame:
    leading = ["treatment", *dataset.experiment.sweep.keys] if len(dataset.experiment) > 1 else []
    return dataset["estimates"][[*leading, "key", "q025", "q500", "q975", "determined"]]


def _describe(experiment: Experiment) -> str:
    calibration = Calibration(experiment.example)
    model = "The individual-based lake" if experiment.has_individuals else "The ODE"
    points = counted(sum(len(series.at) for series in calibration.fitted), "observation")
    each = f", in each of {len(experiment):,} treatments" if len(experiment) > 1 else ""
    draws = f"{experiment['calibration.draws']:,} draws"
    return (
        f"{model}, with {counted(len(calibration.keys), 'key')} fitted to {points}{each}; {draws}."
    )


STUDY = Study(
    cells=_cells,
    rounds=_rounds,
    columns=lambda experiment: {"estimates": ESTIMATES.names()},
    describe=_describe,
    key_results=key_results,
    answer=answer,
    overview=overview,
    headline=_headline,
)
