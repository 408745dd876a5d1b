"""The answer of a risk analysis: the chance of a collapse, or the safe limit."""

import math
from collections.abc import Iterator
from typing import Any

from ibmlake.analysis import pooling
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.report import wording
from ibmlake.report.answer import pooled
from ibmlake.report.wording import BRACKETS, FEW, at, estimate, listed, number, sentence, spaced


def answer(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    if "risk" not in dataset:
        return
    yield spaced(
        f"The risk is the chance that a lake's plants fall below "
        f"{100 * experiment['thresholds'][0]:g} % of its capacity (the number that clear water "
        f"holds) at any time within {wording.duration(experiment)}.",
        wording.explained(
            experiment, [*experiment.sweep.keys, *filter(None, [experiment["risk.parameter"]])]
        ),
        pooled.explained(experiment),
        BRACKETS,
    )
    if pooling.is_pooled(experiment):
        yield spaced(*(pooled.limits if "critical" in dataset else pooled.risks)(dataset))
    else:
        yield spaced(*(_limits if "critical" in dataset else _risks)(dataset))
    yield spaced(*_folds(dataset))


def _chance(row: Any) -> str:
    if math.isnan(row.chance):
        return f"below {number(row.high, 2)} (no lake collapsed)"
    return estimate(Estimate(row.chance, row.low, row.high), lambda value: number(value, 2))


def _risks(dataset: Dataset) -> Iterator[str]:
    experiment, table = dataset.experiment, dataset["risk"]
    if len(table) <= FEW:
        for row in table.itertuples():
            yield sentence(at(experiment, row.treatment), f"the risk is {_chance(row)}")
    else:
        ends = table.sort_values("high").iloc[[0, -1]].itertuples()
        low, high = (spaced(_chance(row), at(experiment, row.treatment)) for row in ends)
        yield f"The risk runs from {low} to {high}."


def _limits(dataset: Dataset) -> Iterator[str]:
    experiment, table = dataset.experiment, dataset["critical"]
    name, accept = wording.key(experiment, experiment["risk.parameter"]), experiment["risk.accept"]
    rows = table if len(table) <= 2 * FEW else table.sort_values("value").iloc[[0, -1]]
    for row in rows.itertuples():
        tried = dataset.of("risk", [row.treatment])
        first, last = tried.iloc[[0, -1]].itertuples()
        if math.isnan(row.value):
            side = "above" if first.chance > accept else "below"
            side = "not shown to be below" if side == "below" and first.high > accept else side
            said = f"the risk is {side} {accept:g} at both ends of the range of {name}: "
            said += f"{_chance(first)} and {_chance(last)}"
        else:
            side = "below" if first.high < last.high else "above"
            limit = estimate(Estimate(row.value, row.low, row.high), lambda value: number(value, 4))
            said = f"the risk stays under {accept:g} while {name} is {side} {limit}"
        yield sentence(at(experiment, row.treatment), said)


def _folds(dataset: Dataset) -> Iterator[str]:
    if "folds" in dataset:
        folds = dataset["folds"]
        values = list(dict.fromkeys(number(value, 4) for value in folds["value"].sort_values()))
        shown = listed(values, "or") if len(values) <= FEW else f"{values[0]} to {values[-1]}"
        yield (
            "The classical ODE, with constant traits, calm weather and no chance, loses its "
            f"vegetated state at {wording.key(dataset.experiment, folds['key'].iloc[0])} = {shown}."
        )
        if _is_safe_beyond_a_fold(dataset):
            yield (
                f"{'A' if len(dataset.experiment) > 1 else 'The'} limit lies beyond that. There "
                "the collapse is only slower than the run, unless evolution prevents it. For a "
                "limit that lasts, raise the duration."
            )


def _is_safe_beyond_a_fold(dataset: Dataset) -> bool:
    """Whether a treatment's limit lies clearly on the risky side of all its folds."""
    if "critical" not in dataset:
        return False
    for row in dataset["critical"].dropna(subset="value").itertuples():
        folds = dataset.of("folds", [row.treatment])["value"]
        first, last = dataset.of("risk", [row.treatment])["high"].iloc[[0, -1]]
        if row.low > folds.max() if first < last else row.high < folds.min():
            return True
    return False
