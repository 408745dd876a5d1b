"""The species over time, beside their ODEs."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ibmlake.analysis.dataset import Dataset
from ibmlake.report.plotting import layout, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    GREY,
    INK,
    PALETTE,
    Chart,
    counterpart_line,
    legend,
    wrapped,
)
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.words import labels

_WITH_LAKES = (
    "A species' line is its mean over all replicates, also those that have lost it, and its band "
    "holds the middle 95 % of the kept ones. The darker lines are the counterparts."
)
_LINES = {"fixed": (0, (4, 3)), "distribution": (0, (1, 1.5)), "lande": (0, (6, 2, 1, 2))}


def charts(dataset: Dataset) -> Iterator[Chart]:
    table = next((name for name in ("summary", "theory") if name in dataset), None)
    if table and len(dataset.experiment.species) > 1:
        treatments, choice = layout.some(dataset[table]["treatment"].unique().tolist(), 12)
        caption = _WITH_LAKES if table == "summary" else "Solutions of the ODE with fixed traits."
        rank = 8 if table == "summary" or len(dataset.experiment) <= 4 else 29
        draw = partial(_courses, dataset, treatments)
        yield Chart("species", "The species over time", caption + choice, draw, rank)


def species_colours(names: Iterable[str]) -> dict[str, Any]:
    return {name: PALETTE[number % len(PALETTE)] for number, name in enumerate(names)}


def _courses(dataset: Dataset, treatments: list[int]) -> Canvas:
    experiment = dataset.experiment
    alike = "macrophytes.capacity" not in experiment.sweep.keys
    canvas, panels = wrapped(len(treatments), sharex="alike", sharey=alike and "alike")
    summary, theory = (
        layout.grouped(dataset.of(table, treatments), "treatment", "variable")
        if table in dataset
        else {}
        for table in ("summary", "theory")
    )
    for axes, treatment in zip(panels, treatments, strict=True):
        axes.set_title(labels.treatment(experiment, treatment))
        for name, colour in species_colours(experiment.species).items():
            key, label = (treatment, f"population_{name}"), labels.plain(name.replace("_", " "))
            if (rows := summary.get(key)) is not None:
                time, low, high = rows["time"], rows["q025"], rows["q975"]
                axes.plot(time, rows["mean"], color=colour, linewidth=2.4, label=label)
                axes.fill_between(time, low, high, color=colour, alpha=0.18, linewidth=0)
            for counterpart, line in theory[key].groupby("counterpart") if key in theory else ():
                if not summary:
                    axes.plot(line["time"], line["value"], color=colour, lw=1.6, label=label)
                elif counterpart in _LINES:
                    style: dict[str, Any] = {"linestyle": _LINES[counterpart], "linewidth": 1.0}
                    axes.plot(line["time"], line["value"], c=0.45 * np.array(colour), **style)
                    (entry,) = axes.plot([], [], color=INK, **style)
                    canvas.last_entries[counterpart_line(counterpart)["label"]] = entry
        axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    timeline.mark(canvas, experiment, dict(zip(panels, treatments, strict=True)))
    canvas.supxlabel(time_label(experiment, canvas.axes))
    canvas.supylabel("Plants")
    legend(canvas)
    return canvas
