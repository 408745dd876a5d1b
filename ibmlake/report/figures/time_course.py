"""The ensemble over time, beside its counterparts."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibmlake.analysis.findings import Findings
from ibmlake.report import labels, layout
from ibmlake.report.plate import BLUE, COUNTERPARTS, RED, Plate, legend, panels, wrapped

_CAPTION = (
    "The line is the mean of the replicates, and the band holds the middle 95 % of the kept ones. "
    "Traits are averaged over the lakes that still have plants."
)


def plates(findings: Findings) -> Iterator[Plate]:
    if "summary" not in findings:
        return
    experiment = findings.experiment
    treatments, columns, choice = _chosen(findings)
    variables, caption = layout.shown_variables(experiment), _CAPTION + choice
    if _two_groups(findings, treatments):
        caption += " Where a panel says 'two groups', the mean describes no single lake."
    if len(treatments) == 1:
        draw = partial(_one_treatment, findings, treatments[0], variables)
        yield Plate("time", "The lake over time", caption, draw, 20)
    elif len(treatments) <= 4:
        for ending, page in layout.pages(variables, 5):
            draw = partial(_few_treatments, findings, treatments, page)
            yield Plate(f"time{ending}", "The lakes over time", caption, draw, 20)
    else:
        for name in variables:
            title = f"{labels.variable(experiment, name, width=200)} over time"
            draw = partial(_one_variable, findings, treatments, columns, name)
            yield Plate(f"time-{labels.slug(name)}", title, caption, draw, 20)


def _chosen(findings: Findings) -> tuple[list[int], int, str]:
    """The treatments to show, their columns, and words for the caption.

    If several keys are swept, the columns run along the main one.
    """
    grid = findings.experiment.grid
    if len(grid.keys) < 2 or grid.size <= 4 or len(grid.levels[grid.main_key]) < 3:
        treatments, choice = layout.some(findings["summary"]["treatment"].unique().tolist(), 24)
        return treatments, 4, choice
    rows = [
        layout.some(row, 7)[0] for row in layout.some(grid.slices(grid.main_key).tolist(), 6)[0]
    ]
    treatments = [treatment for row in rows for treatment in row]
    return treatments, len(rows[0]), layout.some(range(grid.size), len(treatments))[1]


def _one_treatment(findings: Findings, treatment: int, variables: Sequence[str]) -> Figure:
    figure, axes = wrapped(len(variables), 3, sharex=True, width=2.9)
    for own, name in zip(axes, variables, strict=True):
        _course(own, findings, treatment, name)
        own.set_ylabel(labels.variable(findings.experiment, name))
    return _finished(figure)


def _few_treatments(findings: Findings, treatments: list[int], variables: Sequence[str]) -> Figure:
    figure, axes = panels(
        len(variables),
        len(treatments),
        height=1.8,
        sharex=True,
        sharey=all(_alike(findings, name) for name in variables) and "row",
    )
    for row, name in zip(axes, variables, strict=True):
        for own, treatment in zip(row, treatments, strict=True):
            _course(own, findings, treatment, name)
        row[0].set_ylabel(labels.variable(findings.experiment, name, width=22))
    for own, treatment in zip(axes[0], treatments, strict=True):
        own.set_title(labels.treatment(findings.experiment, treatment))
    figure.align_ylabels()
    return _finished(figure)


def _one_variable(findings: Findings, treatments: list[int], columns: int, name: str) -> Figure:
    experiment = findings.experiment
    width = 2.2 if columns <= 4 else 1.45
    figure, axes = wrapped(
        len(treatments),
        columns,
        height=1.8,
        width=width,
        sharex=True,
        sharey=_alike(findings, name),
    )
    for own, treatment in zip(axes, treatments, strict=True):
        _course(own, findings, treatment, name)
        own.set_title(labels.treatment(experiment, treatment, width=int(14 * width)))
    figure.supylabel(labels.variable(experiment, name, width=60))
    return _finished(figure)


def _alike(findings: Findings, name: str) -> bool:
    """Whether the treatments can share a scale for this variable."""
    return name != "population" or "macrophytes.capacity" not in findings.experiment.sweep.keys


def _finished(figure: Figure) -> Figure:
    figure.supxlabel(labels.TIME)
    legend(figure, columns=6)
    return figure


def _course(axes: Axes, findings: Findings, treatment: int, name: str) -> None:
    def rows(table: str) -> pd.DataFrame:
        own = findings.of(table, [treatment])
        return own[own["variable"] == name]

    own, cycling = rows("summary"), "cycles" in findings and len(rows("cycles")) > 0
    band: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "linewidth": 0}
    axes.fill_between(own["time"], own["q025"], own["q975"], label="95 % of lakes", **band)
    axes.plot(own["time"], own["mean"], color=BLUE, linewidth=1.9, label="ensemble mean")
    for counterpart, line in rows("theory").groupby("counterpart", sort=False):
        axes.plot(
            line["time"],
            line["value"],
            linewidth=0.6 if cycling else 1.2,
            label=counterpart,
            **COUNTERPARTS[counterpart],
        )
    if "observations" in findings and len(seen := rows("observations").query("along == 'time'")):
        axes.plot(seen["at"], seen["observed"], "o", color=RED, markersize=2.5, label="observed")
    if name == "population" and _two_groups(findings, [treatment]):
        axes.text(
            0.04, 0.99, "two groups", transform=axes.transAxes, va="top", size=7.5, style="italic"
        )


def _two_groups(findings: Findings, treatments: list[int]) -> bool:
    return "outcomes" in findings and bool(findings.of("outcomes", treatments)["two_groups"].any())
