"""Why the ensemble and the ODE differ, and how the gaps close."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ibmlake.analysis.comparison.verdict import gap_parts, predicted_gaps
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.outcomes import Z95
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Chart,
    colours,
    legend,
    wrapped,
)
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_CAUSES = {
    "evolution": ("trait variation and evolution", ORANGE),
    "step": ("time step and rule", GREEN),
    "finite_population": ("finite population", BLUE),
    "environment": ("weather", PURPLE),
}
_PREDICTED: dict[str, Any] = {"marker": "x", "ls": "none", "label": "predicted", "zorder": 3}
_TOGETHER = "weather and finite population", PURPLE


def charts(dataset: Dataset) -> Iterator[Chart]:
    if (
        "gap" in dataset
        and dataset.experiment.has_individuals
        and len(gap_parts(dataset)[0].dropna())
    ):
        grid = dataset.experiment.grid
        along = Along(dataset.experiment, grid.main_key, evenly=True) if grid.keys else None
        rows, choice = layout.some(along.rows() if along else [[0]], 12, "combinations")
        caption = (
            "The ensemble's mean minus the fixed-trait ODE at the last time (diamond), in parts: "
            "from fixed to distribution, on to stepped, and on to the mean. With weather, driven "
            "splits the last of these in two. A part that has sampling error shows its 95 % "
            "interval, if there are several lakes." + choice
        )
        if any(treatment.lake.has_plants for treatment in dataset.experiment.cases()):
            yield Chart(
                "gap", "Why they differ", caption, partial(_split, dataset, along, rows), 30
            )
    if "convergence" in dataset:
        caption = (
            "The size of each gap in N/K at the last time, with its 95 % interval and a fitted "
            "power law (slope ± standard error). For large K, theory gives slopes of -1 against "
            "the capacity and +1 against dt."
        )
        yield Chart("convergence", "How the gaps close", caption, partial(_slopes, dataset), 35)


def _split(dataset: Dataset, along: Along | None, rows: list[Any]) -> Canvas:
    gaps, errors = gap_parts(dataset)
    predicted = predicted_gaps(dataset["comparison"].query("variable == 'population'"))
    width = 0.78 / gaps.shape[1]
    figure, axes = wrapped(len(rows), 3, width=2.9, sharex=True, sharey=True)
    places = along.places if along else np.zeros(1)
    for panel, treatments in zip(axes, rows, strict=True):
        parts = gaps.reindex(treatments)
        for place, cause in enumerate(parts):
            label, colour = _CAUSES.get(cause, _TOGETHER)
            error = Z95 * errors[cause].reindex(treatments) if cause in errors else None
            centres = places + width * (place + 0.5) - 0.39
            if cause == "finite_population" and predicted.notna().any():
                panel.plot(centres, predicted.reindex(treatments), color=RED, **_PREDICTED)
            panel.bar(
                centres,
                parts[cause],
                0.96 * width,
                yerr=error,
                color=colour,
                label=label,
                linewidth=0,
                error_kw={"linewidth": 0.8},
            )
        panel.plot(
            places,
            parts.sum(axis=1, skipna=False),
            "D",
            color=INK,
            markersize=3.5,
            label="whole gap",
        )
        panel.axhline(0, color=INK, linewidth=0.6)
        if along:
            along.mark(panel)
            panel.set_title(
                labels.treatment(dataset.experiment, treatments[0], without=[along.key])
            )
        else:
            panel.set(xticks=[], xlim=(-1, 1))
    figure.supylabel("Plants, minus the ODE's")
    figure.supxlabel(along.label if along else "")
    legend(figure)
    return figure


def _slopes(dataset: Dataset) -> Canvas:
    experiment, table = dataset.experiment, dataset["convergence"]
    figure, axes = wrapped(table["key"].nunique(), height=3.4, width=3.8)
    for panel, (key, rows) in zip(axes, table.groupby("key", sort=False), strict=True):
        along = Along(experiment, key)
        lines, _ = layout.some([t for t in along.rows() if t[0] in rows["treatment"].to_numpy()], 6)
        others = [other for other in experiment.grid.keys if other != key]
        alike = len(lines) > 1 and key == "dt" and rows["slope"].round(3).nunique() == 1
        lines = lines[:1] if alike else lines
        for treatments, colour in zip(lines, colours(len(lines)), strict=True):
            line = rows.set_index("treatment").loc[treatments]
            fit = f"slope {line['slope'].iloc[0]:.2f} ± {line['slope_se'].iloc[0]:.2f}"
            swept = experiment.grid.values(treatments[0])
            name = ", ".join(labels.level(experiment, other, swept[other]) for other in others)
            name = "all treatments" if alike else name
            panel.errorbar(
                line["value"],
                line["gap"].abs(),
                Z95 * line["se"],
                fmt="o",
                markersize=4,
                color=colour,
                linewidth=0.9,
            )
            if "predicted" in line and line["predicted"].notna().any():
                panel.plot(line["value"], line["predicted"].abs(), color=RED, **_PREDICTED)
            panel.plot(
                line["value"],
                line["fitted"].abs(),
                color=colour,
                label=f"{name}: {fit}".lstrip(": "),
            )
        panel.set(
            xscale="log",
            yscale="log",
            xlabel=along.label,
            ylabel="Gap in plants, as a share of capacity",
        )
        panel.set_title(_CAUSES[rows["cause"].iloc[0]][0].capitalize())
        sizes = np.log10(rows["fitted"].abs())
        panel.set_ylim(10 ** np.floor(sizes.min() - 0.1), 10 ** np.ceil(sizes.max()))
        panel.tick_params(axis="y", which="minor", labelleft=False)
        along.mark(panel)
        named = "" if alike else ", ".join(labels.axis(experiment, other) for other in others)
        panel.legend(title=named)
    return figure
