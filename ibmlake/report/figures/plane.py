"""The bifurcation curves in a plane of two parameters, over the regions of alternative states."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.stable_states import named_points
from ibmlake.report.figures.bifurcation_style import (
    ALTERNATIVE,
    NOTHING_STABLE,
    POINTS,
    axis_label,
    set_range,
)
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import Chart, legend, wrapped
from ibmlake.report.words import labels

# In a plane the region is often a thin wedge, which a pale shade would not show.
_ALTERNATIVE = ALTERNATIVE | {"color": "#f7cd6b"}
_CYCLING: dict[str, Any] = {"color": "#dcebf4", "linewidth": 0, "label": "a stable cycle alone"}


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "regimes" not in dataset:
        return
    done = dataset["regimes"].dropna(subset="second")["treatment"].unique().tolist()
    treatments, choice = layout.some(done, 9)
    caption = (
        "Folds, Hopf points and transcritical points are followed as curves, and dotted where they "
        "concern unstable states only. The shading and the other curves are joined from slices "
        "along the horizontal axis. The panels stop short of the range if nothing happens beyond."
    )
    if treatments:
        draw = partial(_planes, dataset, treatments)
        yield Chart("plane", "The plane of two parameters", caption + choice, draw, 5)


def _planes(dataset: Dataset, treatments: Sequence[int]) -> Canvas:
    experiment = dataset.experiment
    figure, grid = wrapped(len(treatments), 3, height=3.2, width=2.8, sharey=True)
    furthest = dataset.of("curves", treatments)["value"].max()
    for axes, treatment in zip(grid, treatments, strict=True):
        curves = dataset.of("curves", [treatment])
        regimes = dataset.of("regimes", [treatment]).dropna(subset="second")
        count = regimes["equilibria"] + regimes["cycles"]
        for kind, rows in _named(curves, named_points(dataset, [treatment]), regimes[count > 1]):
            name, _, colour = POINTS[kind]
            marker = "." if len(rows) == 1 else None
            axes.plot(rows["value"], rows["second"], ":", color=colour, linewidth=0.9)
            bounding = rows["second"].where(rows["attracting"])
            axes.plot(rows["value"], bounding, color=colour, lw=1.0, marker=marker, label=name)
        _shade(axes, regimes, count > 1, _ALTERNATIVE)
        _shade(axes, regimes, count == 0, NOTHING_STABLE)
        _shade(axes, regimes, (count == 1) & (regimes["cycles"] == 1), _CYCLING)
        settings = experiment.treatment(treatment)
        low, high = settings["bifurcation.range"]
        set_range(axes, (low, high))
        set_range(axes, settings["bifurcation.second_range"], "y")
        if 0 < (reach := furthest - low) < (high - low) / 2:
            axes.set_xlim(low, low + 1.15 * reach)
        axes.set_title(labels.treatment(experiment, treatment))
    figure.supxlabel(axis_label(experiment))
    figure.supylabel(axis_label(experiment, "second"))
    legend(figure)
    return figure


def _named(
    curves: pd.DataFrame, points: pd.DataFrame, spans: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each curve with its type. That of a fold of plants is cut at its cusp.

    If the diagram has one collapse and one recovery, they tell which of the two bounds the `spans`
    of alternative states on the left, and which on the right.
    """
    sides = points[points["type"].isin(["collapse", "recovery"])].sort_values("value")["type"]
    for (_, kind), rows in curves.groupby(["curve", "type"]):
        if kind != "fold" or sorted(sides) != ["collapse", "recovery"] or spans.empty:
            yield kind, rows
            continue
        rises = np.diff(rows["second"]) > 0
        for first, last in pairwise([0, *np.flatnonzero(np.diff(rises)) + 1, len(rows) - 1]):
            piece = rows.iloc[first : last + 1]
            apart = piece["second"].to_numpy()[:, None] - spans["second"].to_numpy()
            middles = spans[["from", "to"]].mean(axis=1).to_numpy()[np.abs(apart).argmin(axis=1)]
            yield sides.iloc[int((piece["value"] > middles).mean() > 0.5)], piece


def _shade(axes: Axes, regimes: pd.DataFrame, chosen: pd.Series, style: dict[str, Any]) -> None:
    """Join the chosen spans of neighbouring slices, or stop halfway if their numbers differ."""
    slices: dict[float, list[list[float]]] = {second: [] for second in regimes["second"]}
    for second, low, high in regimes.loc[chosen, ["second", "from", "to"]].to_numpy():
        spans = slices[second]
        spans.append([spans.pop()[0] if spans and spans[-1][1] == low else low, high])
    # The outline hides the seams between the pieces.
    style = style | {"linewidth": 0.4, "zorder": 0}
    for (a, below), (b, above) in pairwise(slices.items()):
        if len(below) == len(above):
            pieces = [((a, b), *pair) for pair in zip(below, above, strict=True)]
        else:
            pieces = [((a, (a + b) / 2), span, span) for span in below]
            pieces += [(((a + b) / 2, b), span, span) for span in above]
        for heights, start, end in pieces:
            axes.fill_betweenx(heights, [start[0], end[0]], [start[1], end[1]], **style)
