"""Where along a key each of many cases has cycles, alternative states and the like."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import features
from ibmlake.report.answer.common import Findings
from ibmlake.report.answer.features import MOST_CONTRASTED, headings
from ibmlake.report.figures.bifurcation_style import marks, set_range
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    Chart,
    legend,
    wrapped,
)
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_POINTS = {features.COLLAPSE: "collapse", features.RECOVERY: "recovery"}
_COLOURS = {
    features.COLLAPSED: RED,
    features.PASSING: PURPLE,
    features.ALTERNATIVE: ORANGE,
    features.CYCLES: BLUE,
    features.NOTHING_STABLE: INK,
}
_KEPT = [GREEN, PALETTE[5], PALETTE[6], GREY]


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "key_results" not in dataset or not ("window" in dataset or "regimes" in dataset):
        return
    found, grid = Findings(dataset), dataset.experiment.grid
    cases = [row.treatment or 0 for row in found.all("range")]
    if len(cases) <= MOST_CONTRASTED or "span" not in found or "second_range" in found:
        return
    places = dict(zip(grid.keys, np.unravel_index(cases, grid.shape), strict=True))
    keys = [key for key in grid.keys if np.ptp(places[key])]
    up = Along(dataset.experiment, max(keys[::-1], key=lambda k: len(grid.levels[k])), evenly=True)
    rows, choice = layout.some([row for row in up.rows() if {*row} & {*cases}], 8, "combinations")
    caption = "Each grey line is one case, and the bars on it show what the lake does there."
    hidden = [key for key in grid.keys if key not in keys or key == up.key]
    draw = partial(_draw, found, up, rows, hidden)
    yield Chart("spans", "What happens where", caption + choice, draw, 6)


def _draw(found: Findings, up: Along, rows: list[Any], hidden: list[str]) -> Canvas:
    experiment, ranges, named = found.experiment, found.all("range"), headings(found)
    bars = [feature for feature in named if feature not in _POINTS]
    spare = iter(_KEPT)
    colours = {feature: _COLOURS.get(feature) or next(spare) for feature in bars}
    height = 1.6 if len(rows) > 4 else 3.0
    width = 5.0 if len(rows) == 1 else 2.3 if len(rows) < 4 else 1.7
    figure, grid = wrapped(len(rows), 4, height=height, width=width, sharex=True, sharey=True)
    thickness = min(0.22, 0.7 / max(len(bars), 1))
    for axes, cases in zip(grid, rows, strict=True):
        for place, case in zip(up.places, cases, strict=True):
            for whole in found.all("range", case):
                axes.plot([whole.low, whole.high], [place, place], color="0.85", zorder=0)
            for feature, name in named.items():
                for span in found.all("span", case, of=feature):
                    if feature in _POINTS:
                        axes.plot(span.low, place, ls="none", zorder=5, **marks(_POINTS[feature]))
                        continue
                    middle = place + thickness * ((len(bars) - 1) / 2 - bars.index(feature))
                    # The outline shows a span that is only one value wide.
                    style: dict[str, Any] = {"color": colours[feature], "linewidth": 1.2}
                    sides = middle - 0.4 * thickness, middle + 0.4 * thickness
                    axes.fill_between([span.low, span.high], *sides, label=name.lower(), **style)
        up.mark(axes, "y")
        axes.set_ylim(up.places[0] - 0.5, up.places[-1] + 0.5)
        set_range(axes, (min(row.low for row in ranges), max(row.high for row in ranges)))
        axes.set_title(labels.treatment(experiment, cases[0], without=hidden))
    figure.supxlabel(labels.axis(experiment, ranges[0].of))
    figure.supylabel(up.label)
    legend(figure)
    return figure
