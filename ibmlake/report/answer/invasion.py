"""The answer of an invasion analysis: where evolution leads, and where it tips the lake."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.report import wording
from ibmlake.report.wording import FEW, at, listed, number, sentence, spaced, where

_OUTCOMES = {
    "stable": "comes to rest",
    "branching": "splits the plants into two types",
    "collapse": "tips the lake into a collapse",
    "recovery": "tips a turbid lake into recovery",
    "bound": "reaches the trait's bound",
    "end of range": "leaves the range",
    "cycles": "sets the lake cycling",
    "change of state": "changes which populations the lake holds",
}


def answer(dataset: Dataset) -> Iterator[str]:
    experiment, strategies = dataset.experiment, dataset["strategies"]
    yield spaced(
        "All plants are taken to be alike, and a rare mutant replaces them if it grows faster.",
        wording.explained(experiment, experiment.sweep.keys),
    )
    settled = {*dataset["invasion"]["treatment"]} if "invasion" in dataset else set()
    if bare := sorted({*range(len(experiment))} - settled):
        yield sentence(spaced("no stable resident was found", where(experiment, bare)))
    if idle := sorted(settled - {*strategies["treatment"]}):
        yield sentence(spaced("there is no selection on the trait", where(experiment, idle)))
    if len(experiment) <= FEW:
        for index, rows in strategies.groupby("treatment"):
            yield spaced(sentence(at(experiment, index), _outcomes(rows)), _divides(rows))
    else:
        yield spaced(*_along_the_sweep(dataset))


def _outcomes(rows: pd.DataFrame) -> str:
    ends = [
        f"{_OUTCOMES[row.type]} at {number(round(row.value, 6))} "
        f"(with {number(row.population)} plants)"
        for row in rows[rows["attracting"].astype(bool)].itertuples()
    ]
    start = ", depending on where it starts" * (len(ends) > 1)
    return f"evolution of {rows['trait'].iloc[0]} {listed(ends, 'or')}{start}"


def _divides(rows: pd.DataFrame) -> str:
    values = [number(round(value, 6)) for value in rows["value"][~rows["attracting"].astype(bool)]]
    return f"Selection leads away from {listed(values)}." if values else ""


def _along_the_sweep(dataset: Dataset) -> Iterator[str]:
    experiment, strategies = dataset.experiment, dataset["strategies"]
    for kind, outcome in _OUTCOMES.items():
        if len(rows := strategies[strategies["type"] == kind]):
            ends = (number(round(value, 6)) for value in rows["value"].agg(["min", "max"]))
            yield sentence(
                spaced(
                    f"evolution of {rows['trait'].iloc[0]} {outcome}",
                    where(experiment, rows["treatment"].unique().tolist()),
                ),
                f"with the trait at {' to '.join(dict.fromkeys(ends))}",
            )
    ends = strategies[strategies["attracting"].astype(bool)].groupby("treatment").size()
    if several := ends.index[ends > 1].tolist():
        yield f"The outcome depends on the trait's first value {where(experiment, several)}."
