"""The ensemble over time, beside its counterparts."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibmlake.analysis.dataset import Dataset
from ibmlake.report import labels, layout
from ibmlake.report.chart import BLUE, COUNTERPARTS, RED, Chart, legend, panels, wrapped

_CAPTION = (
    "The line is the mean of the replicates, and the band holds the middle 95 % of the kept ones. "
    "Traits are averaged over the lakes that still have plants."
)


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "summary" not in dataset:
        return
    experiment = dataset.experiment
    treatments, columns, choice = _chosen(dataset)
    variables, caption = layout.shown_variables(experiment), _CAPTION + choice
    if _two_groups(dataset, treatments):
        caption += " Where a panel says 'two groups', the mean describes no single lake."
    if len(treatments) == 1:
        draw = partial(_one_treatment, dataset, treatments[0], variables)
        yield Chart("time", "The lake over time", caption, draw, 20)
    elif len(treatments) <= 4:
        for ending, page in layout.pages(variables, 5):
            draw = partial(_few_treatments, dataset, treatments, page)
            yield Chart(f"time{ending}", "The lakes over time", caption, draw, 20)
    else:
        for name in variables:
            title = f"{labels.variable(experiment, name, width=200)} over time"
            draw = partial(_one_variable, dataset, treatments, columns, name)
            yield Chart(f"time-{labels.slug(name)}", title, caption, draw, 20)


def _chosen(dataset: Dataset) -> tuple[list[int], int, str]:
    """The treatments to show, their columns, and words for the caption.

    If several keys are swept, the columns run along the main one.
    """
    grid = dataset.experiment.grid
    if len(grid.keys) < 2 or grid.size <= 4 or len(grid.levels[grid.main_key]) < 3:
        treatments, choice = layout.some(dataset["summary"]["treatment"].unique().tolist(), 24)
        return treatments, 4, choice
    rows = [
        layout.some(row, 7)[0] for row in layout.some(grid.slices(grid.main_key).tolist(), 6)[0]
    ]
    treatments = [treatment for row in rows for treatment in row]
    return treatments, len(rows[0]), layout.some(range(grid.size), len(treatments))[1]


def _one_treatment(dataset: Dataset, treatment: int, variables: Sequence[str]) -> Figure:
    figure, axes = wrapped(len(variables), 3, sharex=True, width=2.9)
    for panel, name in zip(axes, variables, strict=True):
        _course(panel, dataset, treatment, name)
        panel.set_ylabel(labels.variable(dataset.experiment, name))
    return _finished(figure)


def _few_treatments(dataset: Dataset, treatments: list[int], variables: Sequence[str]) -> Figure:
    figure, axes = panels(
        len(variables),
        len(treatments),
        height=1.8,
        sharex=True,
        sharey=all(_alike(dataset, name) for name in variables) and "row",
    )
    for row, name in zip(axes, variables, strict=True):
        for panel, treatment in zip(row, treatments, strict=True):
            _course(panel, dataset, treatment, name)
        row[0].set_ylabel(labels.variable(dataset.experiment, name, width=22))
    for panel, treatment in zip(axes[0], treatments, strict=True):
        panel.set_title(labels.treatment(dataset.experiment, treatment))
    figure.align_ylabels()
    return _finished(figure)


def _one_variable(dataset: Dataset, treatments: list[int], columns: int, name: str) -> Figure:
    experiment = dataset.experiment
    width = 2.2 if columns <= 4 else 1.45
    figure, axes = wrapped(
        len(treatments),
        columns,
        height=1.8,
        width=width,
        sharex=True,
        sharey=_alike(dataset, name),
    )
    for panel, treatment in zip(axes, treatments, strict=True):
        _course(panel, dataset, treatment, name)
        panel.set_title(labels.treatment(experiment, treatment, width=int(14 * width)))
    figure.supylabel(labels.variable(experiment, name, width=60))
    return _finished(figure)


def _alike(dataset: Dataset, name: str) -> bool:
    """Whether the treatments can share a scale for this variable."""
    return name != "population" or "macrophytes.capacity" not in dataset.experiment.sweep.keys


def _finished(figure: Figure) -> Figure:
    figure.supxlabel(labels.TIME)
    legend(figure, columns=6)
    return figure


def _course(axes: Axes, dataset: Dataset, treatment: int, name: str) -> None:
    def rows(table: str) -> pd.DataFrame:
        selected = dataset.of(table, [treatment])
        return selected[selected["variable"] == name]

    selected, cycling = rows("summary"), "cycles" in dataset and len(rows("cycles")) > 0
    band: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "linewidth": 0}
    axes.fill_between(
        selected["time"], selected["q025"], selected["q975"], label="95 % of lakes", **band
    )
    axes.plot(selected["time"], selected["mean"], color=BLUE, linewidth=1.9, label="ensemble mean")
    for counterpart, line in rows("theory").groupby("counterpart", sort=False):
        axes.plot(
            line["time"],
            line["value"],
            linewidth=0.6 if cycling else 1.2,
            label=counterpart,
            **COUNTERPARTS[counterpart],
        )
    if "observations" in dataset and len(seen := rows("observations").query("along == 'time'")):
        axes.plot(seen["at"], seen["observed"], "o", color=RED, markersize=2.5, label="observed")
    if name == "population" and _two_groups(dataset, [treatment]):
        axes.text(
            0.04, 0.99, "two groups", transform=axes.transAxes, va="top", size=7.5, style="italic"
        )


def _two_groups(dataset: Dataset, treatments: list[int]) -> bool:
    return "outcomes" in dataset and bool(dataset.of("outcomes", treatments)["two_groups"].any())
