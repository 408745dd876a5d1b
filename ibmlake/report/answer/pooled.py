"""The sentences on many scenarios together."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from ibmlake.analysis import pooling
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.errors import counted
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.scenarios import SCENARIO
from ibmlake.report import wording
from ibmlake.report.wording import FEW, estimate, number, sentence

Pool = list[int]


def explained(experiment: Experiment) -> str:
    if not pooling.is_pooled(experiment):
        return ""
    said = f"The {len(experiment.scenarios):,} scenarios are pooled, and each counts equally."
    if experiment.is_random and not pooling.are_independent(experiment):
        said += (
            " They share their random draws, so their spread hides what chance does, and is too "
            "narrow for a forecast. For that, give them as a table without names or streams, or "
            "give each its own stream."
        )
    return said


def risks(dataset: Dataset) -> Iterator[str]:
    def mean(pool: Pool) -> Estimate:
        done = len(dataset.of("risk", pool))
        return pooling.mean_risk(dataset, pool) if done else Estimate(float("nan"))

    experiment, show = dataset.experiment, partial(number, digits=2)
    for pool, found in _shown(experiment, mean):
        chances, place = dataset.of("risk", pool)["chance"], _place(experiment, pool)
        if not found.value:
            yield sentence(place, f"the mean risk is below {show(found.high)} (no lake collapsed)")
            continue
        yield sentence(place, f"the mean risk is {estimate(found, show)}")
        yield f"The risk is {_across(pooling.spread(chances.fillna(0.0)), show)}."
        if unseen := int(chances.isna().sum()):
            yield f"In {counted(unseen, 'scenario')} no lake collapsed, which counts as 0."


def limits(dataset: Dataset) -> Iterator[str]:
    """The value of the searched key at which the risk is the accepted one."""
    experiment = dataset.experiment
    name, accept = wording.key(experiment, experiment["risk.parameter"]), experiment["risk.accept"]

    def spread(pool: Pool) -> Estimate:
        return pooling.spread(dataset.of("critical", pool)["value"])

    for place, found in _by_pool(experiment, spread):
        said = _across(found, partial(number, digits=4))
        yield sentence(place, f"the risk reaches {accept:g} where {name} is {said}")
    if outside := int(dataset["critical"]["value"].isna().sum()):
        yield (
            f"In {outside:,} of the {len(experiment):,} treatments, the limit of {name} lies "
            "outside the searched range, and they are left out. Widen risk.range to count them."
        )


def _across(found: Estimate, show: Callable[[float], str] = number) -> str:
    low, high = show(found.low), show(found.high)
    middle = low if low == high else f"{low} to {high}"
    return f"{show(found.value)} in the median scenario, and {middle} in the middle 95 % of them"


def _shown(
    experiment: Experiment, measure: Callable[[Pool], Estimate]
) -> list[tuple[Pool, Estimate]]:
    """All of a few pools that have a value, or else the lowest and the highest."""
    found = [(pool, measure(pool)) for pool in pooling.pools(experiment)]
    found = [(pool, value) for pool, value in found if pd.notna(value.value)]
    if len(found) <= FEW:
        return found
    ordered = sorted(found, key=lambda pair: pair[1].value)
    return [ordered[0], ordered[-1]]


def _by_pool(
    experiment: Experiment, measure: Callable[[Pool], Estimate]
) -> list[tuple[str, Estimate]]:
    return [(_place(experiment, pool), value) for pool, value in _shown(experiment, measure)]


def _place(experiment: Experiment, pool: Pool) -> str:
    return wording.at(experiment, pool[0], without=[SCENARIO])
