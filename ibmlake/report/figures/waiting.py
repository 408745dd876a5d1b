"""Survival curves, and paired differences between treatments."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.survival import curves_from_the_start, stored_curves
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.report.plotting import layout, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import INK, Chart, colours, legend, narrowing, panels, wrapped
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels, wording

_EVENTS = {
    "collapse": ("Time since vegetated (d)", "Share not yet collapsed"),
    "recovery": ("Time since collapse (d)", "Share not yet recovered"),
    "extinction": (labels.TIME, "Share not extinct for good"),
}


def charts(dataset: Dataset) -> Iterator[Chart]:
    experiment = dataset.experiment
    often = 0.05 * experiment["replicates"]

    if "waiting" in dataset and (happened := _common(dataset["waiting"], often)):
        events = [event for event in _EVENTS if event in happened]
        along = Along(experiment, experiment.grid.main_key) if experiment.grid.keys else None
        rows, choice = layout.some(along.rows() if along else [[0]], 6, "combinations")
        caption = (
            f"Kaplan-Meier curves with 95 % bands. {wording.collapse(experiment)} Those still "
            "waiting at the end are censored. An event is shown if 5 % of the lakes of some "
            "treatment have it."
        )
        if layout.is_driven(experiment):
            caption += (
                " Conditions change during the run, so time counts from its start, and not from "
                "each lake's own collapse as in survival.csv."
            )
        draw = partial(_survival, dataset, along, rows, events, choice.strip())
        yield Chart("survival", "Time to collapse and recovery", caption + choice, draw, 45)
    if "differences" in dataset and "outcomes" in dataset and len(experiment) > 2:
        grid = experiment.grid
        key = min(
            (k for k in reversed(grid.keys) if len(grid.levels[k]) > 1),
            key=lambda k: (k != SCENARIO, len(grid.levels[k])),
        )
        caption = (
            "Final plants minus those of the same replicate at the first value of "
            f"{wording.key(experiment, key)}, with 95 % intervals. differences.csv has every key "
            "and variable."
        )
        yield Chart(
            "differences", "Paired differences", caption, partial(_differences, dataset, key), 46
        )


def _common(waiting: pd.DataFrame, often: float) -> set[str]:
    return set(waiting["event"][waiting["events"] >= often])


def _survival(
    dataset: Dataset, along: Along | None, rows: list[Any], events: list[str], omission: str
) -> Canvas:
    experiment, driven = dataset.experiment, layout.is_driven(dataset.experiment)
    height = 2.6 if len(rows) == 1 else 1.8
    figure, axes = panels(len(rows), len(events), height=height, sharey="alike", sharex="alike")
    for row, treatments in zip(axes, rows, strict=True):
        shown, _ = layout.some(list(treatments), 7)
        curves = curves_from_the_start(dataset, shown) if driven else stored_curves(dataset, shown)
        for treatment, colour, width in zip(
            shown, colours(len(shown)), narrowing(len(shown)), strict=True
        ):
            name = along and labels.level(
                experiment, along.key, experiment.grid.values(treatment)[along.key]
            )
            for panel, event in zip(row, events, strict=True):
                if (curve := curves.get((treatment, event))) is not None:
                    time = np.append(0, curve["time"])
                    share, low, high = (np.append(1, curve[c]) for c in ("survival", "low", "high"))
                    panel.step(time, share, where="post", color=colour, lw=width, label=name)
                    panel.fill_between(time, low, high, step="post", color=colour, alpha=0.2, lw=0)
        for panel, event in zip(row, events, strict=True):
            panel.set(ylabel=_EVENTS[event][1], ylim=(-0.03, 1.03))
            if along:
                room = 100 if len(events) == 1 else 0  # a panel of the full width takes one line
                title = labels.treatment(experiment, shown[0], without=[along.key], width=room)
                panel.set_title(title)
        if timeline.is_common(experiment, shown):
            timeline.mark(figure, experiment, dict.fromkeys(row, shown[0]))
    for column, event in zip(axes.T, events, strict=True):
        is_wait = not driven and _EVENTS[event][0] != labels.TIME
        column[-1].set_xlabel(_EVENTS[event][0] if is_wait else time_label(experiment, column))
    figure.supxlabel(omission)
    legend(figure, title=along.label if along else None)
    return figure


def _differences(dataset: Dataset, key: str) -> Canvas:
    experiment, grid = dataset.experiment, dataset.experiment.grid
    table = (
        dataset["differences"]
        .query("key == @key and variable == 'population'")
        .set_index("treatment")
    )
    others = [k for k in [*grid.numeric, *grid.keys] if k != key]
    along = Along(experiment, others[0] if others else key, evenly=True)
    cells = grid.slices(key, along.key)[:, 1:] if others else grid.slices(key)[:, None]
    facets, _ = layout.some(list(cells[..., along.order]), 9)
    figure, axes = wrapped(len(facets), 3, sharex=True, sharey=True, width=2.8)
    for panel, facet in zip(axes, facets, strict=True):
        lines, _ = layout.some(list(facet), 6)
        for place, (line, colour) in enumerate(zip(lines, colours(len(lines)), strict=True)):
            rows = table.reindex(line)
            name = labels.settings(experiment, {key: grid.values(line[0])[key]}) if others else None
            places = along.places + 0.1 * (place - (len(lines) - 1) / 2)
            half = rows["high"] - rows["difference"]
            panel.errorbar(
                places, rows["difference"], half, fmt="o", markersize=4, color=colour, label=name
            )
        panel.axhline(0, color=INK, linewidth=0.6)
        panel.set_title(labels.treatment(experiment, lines[0][0], without=[key, along.key]))
        along.mark(panel)
    figure.supxlabel(along.label)
    first = grid.levels[key][0]
    whose = "of scenario" if key == SCENARIO else "with"
    figure.supylabel(f"Plants, minus those {whose} {labels.setting(experiment, key, first)}")
    legend(figure)
    return figure
