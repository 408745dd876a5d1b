"""Arranges the treatments of a sweep on axes, panels and pages."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedFormatter, FixedLocator, NullFormatter, ScalarFormatter

from ibmlake.experiment.design.sweep import cell
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.vector import Floats
from ibmlake.report.plotting.chart import is_logarithmic
from ibmlake.report.plotting.date_axis import show_dates
from ibmlake.report.words import labels

Item = TypeVar("Item")


def some(items: Sequence[Item], most: int, what: str = "treatments") -> tuple[list[Item], str]:
    """An even choice of at most so many, and a sentence for the caption if any are left out."""
    if len(items) <= most:
        return list(items), ""
    places = np.linspace(0, len(items) - 1, most).round().astype(int)
    return [items[place] for place in places], f" Shown are {most} of the {len(items)} {what}."


def pages(items: Sequence[Item], size: int) -> Iterator[tuple[str, Sequence[Item]]]:
    """The items a page at a time, each with the ending for its chart's name."""
    for first in range(0, len(items), size):
        yield f"-{first // size + 1}" if first > 0 else "", items[first : first + size]


def grouped(table: pd.DataFrame, *columns: str) -> dict[Any, pd.DataFrame]:
    """The table split by the values in these columns, which is quicker than a query per panel."""
    return dict(iter(table.groupby(list(columns) if columns[1:] else columns[0], sort=False)))


def is_driven(experiment: Experiment) -> bool:
    """Whether anything is done to the lakes during the run."""
    return not all(treatment.lake.is_steady for treatment in experiment.cases())


def shown_variables(experiment: Experiment) -> list[str]:
    """The variables that get a panel.

    Left out are the traits' sds, the single zones, and all about plants in a lake without any.
    """
    treatments = list(experiment.cases())
    plants = any(treatment.lake.has_plants for treatment in treatments)
    traits = [
        f"{name}_mean"
        for name in experiment.traits
        if any(treatment.varies(name) for treatment in treatments)
    ]
    sums = [name for model in experiment.plant_models for name in model.sums]
    species = [f"population_{name}" for name in experiment.species]
    basic = ["population", *(species if species[1:] else ()), "turbidity", *traits, *sums]
    plankton = [
        name for treatment in treatments for name in (*treatment.states, *treatment.outputs)
    ]
    shown = basic + plankton if plants else plankton or ["turbidity"]
    if (collapsing := experiment.example.collapse.variable) in experiment.variables:
        shown.append(collapsing)
    return list(dict.fromkeys([*shown, *(experiment["reporters"] or ())]))


class Along:
    """A swept key on an axis: at its values if they are numbers, and evenly spaced if not."""

    def __init__(self, experiment: Experiment, key: str, *, evenly: bool = False) -> None:
        self.experiment, self.key, self.levels = experiment, key, experiment.grid.levels[key]
        self.numeric = key in experiment.grid.numeric
        dated = labels.is_dated(experiment, key)
        self.log = self.numeric and not dated and is_logarithmic(self.levels)
        if self.numeric and len(self.levels) > 2 and not self.log:
            gaps = np.diff(np.sort(self.levels))
            evenly |= gaps.min() < 0.03 * gaps.sum() and len(self.levels) < 12
        self.to_scale = self.numeric and not evenly and not labels.is_in_words(experiment, key)
        self.order = np.argsort(self.levels) if self.numeric else np.arange(len(self.levels))
        values = np.array(self.levels, dtype=float) if self.to_scale else np.argsort(self.order)
        self.places: Floats = values[self.order].astype(float)

    def rows(self) -> list[Any]:
        """The treatments along the axis, for each combination of the other keys."""
        return list(self.experiment.grid.slices(self.key)[:, self.order])

    def beside(self, places: Any, share: Any) -> Floats:
        """Places moved by a share of the smallest gap between two values."""
        logged = self.log and self.to_scale
        gaps = np.diff(np.log(self.places) if logged else self.places)
        shift = share * (gaps.min() if len(gaps) else 1.0)
        return np.asarray(places * np.exp(shift) if logged else places + shift)

    def edges(self) -> Floats:
        """The edges of the cells of a heat map."""
        logged = self.log and self.to_scale
        centres = np.log(self.places) if logged else self.places
        middles = (centres[:-1] + centres[1:]) / 2
        edges = np.concatenate(
            [[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]
        )
        return np.exp(edges) if logged else edges

    def mark(self, axes: Axes, which: str = "x") -> None:
        """Set the scale and the ticks."""
        axis = axes.xaxis if which == "x" else axes.yaxis
        if self.log and self.to_scale:
            (axes.set_xscale if which == "x" else axes.set_yscale)("log")
            axis.set_minor_formatter(NullFormatter())
            if self.places[-1] < 100 * self.places[0]:
                axis.set_major_formatter(ScalarFormatter())
        if labels.is_dated(self.experiment, self.key):
            show_dates(axis, self.experiment["start"])
        regular = len(self.levels) <= 4 or np.allclose(np.diff(self.places, 2), 0)
        has_words = any(map(labels.label(self.experiment, self.key).word, self.levels))
        if has_words or not self.to_scale or (len(self.levels) <= 8 and (self.log or regular)):
            step = math.ceil(len(self.levels) / (10 if self.numeric and not has_words else 30))
            names = [
                labels.level(self.experiment, self.key, cell(self.levels[place]))
                for place in self.order
            ]
            axis.set_major_locator(FixedLocator(self.places[::step].tolist()))
            axis.set_major_formatter(FixedFormatter(names[::step]))
            axis.set_ticks([], minor=True)

    @property
    def label(self) -> str:
        return labels.axis(self.experiment, self.key)
