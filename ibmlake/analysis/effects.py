"""What each swept key changes in the number of plants, averaged over the whole run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.model.vector import Floats

_CAPACITY = "macrophytes.capacity"


class Effect(NamedTuple):
    """The largest difference that one key makes, against its first value."""

    key: str
    baseline: int
    treatment: int
    before: float
    after: float
    difference: Estimate


def per_capacity(dataset: Dataset) -> bool:
    """Whether effects are in percent of the capacity, as they are when that is swept."""
    return _CAPACITY in dataset.experiment.sweep.keys


def over_the_run(dataset: Dataset) -> bool:
    """Whether effects are averaged over the run, which needs the series of at least two lakes."""
    return bool(dataset.experiment["keep_series"] >= min(dataset.experiment["replicates"], 2))


def effects(dataset: Dataset) -> list[Effect]:
    """The effect of each swept key, the largest first. Lakes with the same draws are paired."""
    return sorted(_effects(dataset), key=lambda effect: -abs(effect.difference.value))


def _effects(dataset: Dataset) -> Iterator[Effect]:
    grid, summary = dataset.experiment.grid, dataset["summary"].query("variable == 'population'")
    courses = summary.pivot(index="treatment", columns="time", values="mean")
    scale = 100 / grid.column(_CAPACITY) if per_capacity(dataset) else np.ones(grid.size)
    courses = courses.reindex(range(grid.size))
    means = scale * (_average(courses) if over_the_run(dataset) else courses.iloc[:, -1].to_numpy())
    for key in grid.keys:
        lines = grid.slices(key)
        sizes = np.abs(means[lines[:, 1:]] - means[lines[:, :1]])
        if pairs := int(np.isfinite(sizes).sum()):
            line, level = np.unravel_index(np.nanargmax(sizes), sizes.shape)
            pair = int(lines[line, 0]), int(lines[line, level + 1])
            before, after = (scale[index] * _lakes(dataset, index) for index in pair)
            difference = estimates.mean(after - before, among=pairs)
            yield Effect(key, *pair, before.mean(), after.mean(), difference)


def _lakes(dataset: Dataset, treatment: int) -> Floats:
    if not over_the_run(dataset):
        return np.asarray(dataset.of("final", [treatment])["population"], dtype=float)
    series = dataset.of("series", [treatment])
    return _average(series.pivot(index="replicate", columns="time", values="population"))


def _average(courses: pd.DataFrame) -> Floats:
    """The time average of each row. The columns are headed by their times."""
    times = courses.columns.to_numpy(dtype=float)
    return np.asarray(np.trapezoid(courses.to_numpy(dtype=float), times) / times[-1])
