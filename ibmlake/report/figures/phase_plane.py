"""Phase planes of lakes in which two variables take part."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmlake.analysis.dataset import Dataset
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import BLUE, GREEN, GREY, INK, ORANGE, Chart, legend, wrapped
from ibmlake.report.words import labels

_EQUILIBRIA: dict[str, dict[str, Any]] = {
    "stable equilibrium": {"mfc": INK, "zorder": 6},
    "saddle": {"mfc": INK, "fillstyle": "left", "markerfacecoloralt": "white"},
    "unstable equilibrium": {"mfc": "white"},
}


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "phase_plane" not in dataset:
        return
    table, experiment = dataset["phase_plane"], dataset.experiment
    treatments, choice = layout.some(table["treatment"].unique().tolist(), 12)
    keys = experiment.example.keys_named_by("bifurcation.parameter")
    name = " = ".join(labels.words(experiment, key) for key in keys)
    title = f"Phase plane at {name} = {table['value'].iloc[0]:g}"
    caption = (
        "A variable stands still on its isocline. The darker trajectory is that from the lake's "
        "own start." + choice
    )
    rank = 7 if len(treatments) > 4 else 14
    yield Chart("phase-plane", title, caption, partial(_planes, dataset, treatments), rank)


def _planes(dataset: Dataset, treatments: Sequence[int]) -> Canvas:
    experiment = dataset.experiment
    figure, grid = wrapped(len(treatments), 3 if len(treatments) % 4 else 4, width=2.3)
    pairs, reaches = [], []
    for axes, treatment in zip(grid, treatments, strict=True):
        rows = dataset.of("phase_plane", [treatment]).dropna(axis="columns", how="all")
        pair = [name for name in experiment.treatment(treatment).variables if name in rows]
        pairs.append([labels.variable(experiment, name) for name in pair])
        own = rows["line"] == rows.loc[rows["type"] == "trajectory", "line"].min()
        states = own | rows["type"].isin([*_EQUILIBRIA, "stable cycle"])
        reaches.append(1.05 * rows.loc[states, pair].max().fillna(0).to_numpy())
        _plane(axes, rows, {name: labels.state(experiment, name) for name in pair})
        axes.set_title(labels.treatment(experiment, treatment))
    if all(pair == pairs[0] for pair in pairs):
        figure.supxlabel(pairs[0][0])
        figure.supylabel(pairs[0][1])
        # One frame for all. It holds every state, but does not follow one far-flung isocline.
        usual = np.median([(axes.get_xlim()[1], axes.get_ylim()[1]) for axes in grid], axis=0)
        for axes in grid:
            _frame(axes, *np.max([usual, *reaches], axis=0))
    else:
        for axes, (x, y) in zip(grid, pairs, strict=True):
            axes.set(xlabel=x, ylabel=y)
    legend(figure)
    return figure


def _plane(axes: Axes, table: pd.DataFrame, names: dict[str, str]) -> None:
    pair = list(names)
    colours = {f"{pair[0]} isocline": GREEN, f"{pair[1]} isocline": ORANGE}
    runs = table[table["type"] == "trajectory"]
    first = runs["line"].min()
    passing = (table["type"] == "trajectory") & (table["line"] != first)
    frame = 1.03 * table.loc[~passing, pair].max().to_numpy()
    for (line, kind), rows in table.groupby(["line", "type"]):
        points = rows[pair].to_numpy()
        if kind in colours:
            label = f"isocline of {names[kind.removesuffix(' isocline')]}"
            axes.plot(*points.T, color=colours[kind], linewidth=1.6, zorder=3, label=label)
        elif kind == "stable cycle":
            axes.plot(*points.T, color=BLUE, linewidth=1.4, zorder=4, label=kind)
        elif kind in _EQUILIBRIA:
            dot: dict[str, Any] = {"color": INK, "mec": INK, "mew": 0.8, "ms": 6, "zorder": 5}
            axes.plot(*points.T, "o", label=kind, **dot | _EQUILIBRIA[kind])
        else:
            colour, width = ("0.3", 0.8) if line == first else (GREY, 0.45)
            axes.plot(*points.T, color=colour, linewidth=width, label=kind)
            if len(points) > 14:
                head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", points[13], points[11], arrowprops=head, size=9)
    _frame(axes, *frame)


def _frame(axes: Axes, right: float, top: float) -> None:
    axes.set(xlim=(-0.03 * right, right), ylim=(-0.03 * top, top))
