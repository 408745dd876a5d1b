"""The answer of an invasion analysis: where evolution leads, and where it tips the lake."""

from collections.abc import Iterator
from itertools import product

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
_TIPPING = "collapse", "recovery"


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
    lower = experiment["thresholds"][0]
    limits = [
        lower * experiment.treatment(index)["macrophytes.capacity"]
        for index in strategies["treatment"]
    ]
    turbid, tips = strategies["population"] < limits, strategies["type"].isin(_TIPPING)
    lakes = {
        "in a vegetated lake": ~turbid & ~tips,
        "in a collapsed lake": turbid & ~tips,
        "": tips,
    }
    for (lake, chosen), (kind, outcome) in product(lakes.items(), _OUTCOMES.items()):
        if len(rows := strategies[chosen & (strategies["type"] == kind)]):
            ends = (number(round(value, 6)) for value in rows["value"].agg(["min", "max"]))
            yield sentence(
                lake * bool(turbid.any()),
                spaced(
                    f"evolution of {rows['trait'].iloc[0]} {outcome}",
                    where(experiment, rows["treatment"].unique().tolist()),
                ),
                f"with the trait at {' to '.join(dict.fromkeys(ends))}",
            )
    if tips.any() and "collapse" not in set(strategies["type"]):
        yield "It never tips a lake into a collapse."
    # A lake that tips evolves on, in the other state.
    ends = strategies[strategies["attracting"].astype(bool) & ~tips].groupby("treatment").size()
    if several := ends.index[ends > 1].tolist():
        yield f"The end depends on how the lake and the trait start {where(experiment, several)}."


def overview(dataset: Dataset) -> pd.DataFrame:
    return headline(dataset)


def headline(dataset: Dataset) -> pd.DataFrame:
    shown = [
        "treatment",
        *dataset.experiment.sweep.keys,
        "value",
        "type",
        "population",
        "turbidity",
    ]
    return dataset["strategies"][shown]
