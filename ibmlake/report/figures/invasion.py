"""Pairwise invasibility plots, and the strategies along a swept key."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ibmlake.analysis.dataset import Dataset
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Chart,
    legend,
    panels,
    wrapped,
)
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "stable": ("evolution comes to rest", {"marker": "o", "color": BLUE}),
    "branching": ("branching point", {"marker": "D", "color": GREEN}),
    "collapse": ("evolution leads to a collapse", {"marker": "v", "color": RED}),
    "recovery": ("evolution leads to a recovery", {"marker": "^", "color": ORANGE}),
    "repeller": ("repeller", {"marker": "o", "color": INK, "mfc": "white"}),
    "garden of Eden": ("garden of Eden", {"marker": "s", "color": INK, "mfc": "white"}),
    "bound": ("the trait's bound", {"marker": "s", "color": GREY}),
    "end of range": ("end of the range", {"marker": "s", "color": GREY}),
    "neutral": ("selection fades out", {"marker": "o", "color": GREY}),
    "cycles": ("cycles begin", {"marker": "P", "color": PURPLE}),
    "change of state": ("a population comes or goes", {"marker": "X", "color": PURPLE}),
}
_GAINS, _LOSES, _NO_RESIDENT = "#9cc7e3", "white", "0.88"


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "invasion" not in dataset:
        return
    experiment = dataset.experiment
    treatments, choice = layout.some(dataset["invasion"]["treatment"].unique().tolist(), 6)
    caption = (
        "A rare mutant invades the resident where the plot is blue. So the trait rises where blue "
        "lies just above the diagonal, and falls where it lies just below. A resident with two "
        "stable states has a panel for each." + choice
    )
    draw = partial(_pairwise, dataset, treatments)
    yield Chart("invasibility", "Which mutants invade", caption, draw, 2)
    if len(experiment) > 1 and "strategies" in dataset:
        along = Along(experiment, experiment.grid.main_key)
        rows, choice = layout.some(along.rows(), 4, "combinations")
        caption = "The values of the trait at which selection vanishes, or to which it leads."
        draw = partial(_strategies, dataset, along, rows)
        yield Chart("strategies", "Where evolution leads", caption + choice, draw, 1)


def _trait(dataset: Dataset) -> str:
    return str(dataset.experiment["invasion.trait"] or dataset.experiment.traits[0])


def _mark(panel: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    for kind, points in rows.groupby("type"):
        label, look = _MARKS[kind]
        panel.plot(points[x], points[y], ls="none", ms=5, label=label, clip_on=False, **look)


def _layers(rows: pd.DataFrame) -> list[list[int]]:
    """One treatment's branches, gathered into as few panels as keep them apart."""
    layers: list[list[int]] = []
    spans = rows.groupby("branch")["resident"].agg(["min", "max"])
    for branch, (low, _) in spans.iterrows():
        free = [layer for layer in layers if spans["max"][layer[-1]] < low]
        if free:
            free[0].append(branch)
        else:
            layers.append([branch])
    return layers


def _pairwise(dataset: Dataset, treatments: list[int]) -> Canvas:
    tables = {index: dataset.of("invasion", [index]) for index in treatments}
    shown = [(index, layer) for index in treatments for layer in _layers(tables[index])]
    figure, axes = wrapped(len(shown), 3, height=2.7, width=2.8, sharex=True, sharey=True)
    for panel, (index, layer) in zip(axes, shown, strict=True):
        ends = tables[index]["mutant"].agg(["min", "max"]).tolist()
        for branch in layer:
            rows = tables[index][tables[index]["branch"] == branch]
            fitness = rows.pivot(index="mutant", columns="resident", values="fitness")
            if fitness.shape[1] > 1:
                # Far from the diagonal a mutant may lose very fast, which would bend the contours.
                height = np.arcsinh(fitness / (np.median(np.abs(fitness)) or 1.0)).round(9)
                levels, shades = [-1e3, 0, 1e3], [_LOSES, _GAINS]
                panel.contourf(fitness.columns, fitness.index, height, levels, colors=shades)
        panel.plot(ends, ends, color=INK, linewidth=0.6)
        strategies = dataset["strategies"].query("treatment == @index and branch in @layer")
        _mark(panel, strategies, "value", "value")
        title = labels.treatment(dataset.experiment, index)
        panel.set(title=title, xlim=ends, ylim=ends, facecolor=_NO_RESIDENT)
    figure.entries["the mutant invades"] = Patch(color=_GAINS)
    figure.entries["no stable resident"] = Patch(color=_NO_RESIDENT)
    figure.supxlabel(f"Resident's {labels.plain(_trait(dataset))} trait")
    figure.supylabel(f"Mutant's {labels.plain(_trait(dataset))} trait")
    legend(figure)
    return figure


def _strategies(dataset: Dataset, along: Along, rows: list[Any]) -> Canvas:
    figure, axes = panels(
        2, len(rows), width=5.5 if len(rows) == 1 else 2.4, sharex=True, sharey="row"
    )
    for (values, plants), treatments in zip(axes.T, rows, strict=True):
        found = dataset.of("strategies", treatments)
        found = found.assign(
            x=found["treatment"].map(dict(zip(treatments, along.places, strict=True)))
        )
        _mark(values, found, "x", "value")
        _mark(plants, found, "x", "population")
        values.set_title(labels.treatment(dataset.experiment, treatments[0], without=[along.key]))
        # The axis spans a part of the trait's range at least, or it would magnify round-off.
        margin, middle = 0.05 * np.ptp(dataset["invasion"]["mutant"]), found["value"].mean()
        values.update_datalim([(along.places[0], middle + way * margin) for way in (-1, 1)])
        values.autoscale_view()
        plants.update_datalim([(along.places[0], 0), (along.places[-1], 0)])
        plants.autoscale_view()
        along.mark(plants)
    axes[0, 0].set_ylabel(f"{labels.capital(labels.plain(_trait(dataset)))} trait")
    axes[1, 0].set_ylabel("Plants")
    figure.supxlabel(along.label)
    legend(figure)
    return figure
