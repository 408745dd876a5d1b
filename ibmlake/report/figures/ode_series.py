"""The solutions of an ODE experiment over time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ibmlake.analysis.dataset import Dataset
from ibmlake.errors import InputError
from ibmlake.report.figures import ode_sheets
from ibmlake.report.figures.ode_sheets import Sheet
from ibmlake.report.plotting import layout, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import INK, Chart, legend, narrowing
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.plotting.requested import Selection


def charts(dataset: Dataset) -> Iterator[Chart]:
    if not ode_sheets.is_ode(dataset) or "theory" not in dataset:
        return
    experiment, kept = dataset.experiment, dataset["theory"]["treatment"].unique()
    treatments, starts = ode_sheets.by_start(experiment)
    groups = list(treatments[np.isin(treatments, kept).any(axis=1)])
    groups, choice = layout.some(groups, 16 if len(groups) <= 16 else 8, "kept lakes")
    choice += layout.some(treatments[0], ode_sheets.MOST_STARTS, "starts")[1]
    caption = "The ODE at the recorded times. The grey span is the window of its statistics."
    for sheet in ode_sheets.side_by_side(ode_sheets.variables(dataset), groups):
        title = f"{sheet.subject(experiment, 'The lake')} over time"
        draw, some = (partial(way, dataset, sheet, starts) for way in (_draw, selected))
        yield Chart(f"series{sheet.ending}", title, caption + choice, draw, 30, some)


def selected(dataset: Dataset, sheet: Sheet, starts: list[str], selection: Selection) -> Canvas:
    """A user's choice in place of the sheet's. Each chosen treatment gets its own panels."""
    names, _ = selection.filled(sheet.variables, [group[0] for group in sheet.groups])
    for index in {*selection.treatments} - {*dataset["theory"]["treatment"]}:
        raise InputError(f"Treatment {index} has no series. Unless it failed, raise keep_series.")
    if not selection.treatments:
        return _draw(dataset, Sheet("", names, sheet.groups), starts)
    return _draw(dataset, Sheet("", names, [np.array([t]) for t in selection.treatments]), [])


def _draw(dataset: Dataset, sheet: Sheet, starts: list[str]) -> Canvas:
    experiment = dataset.experiment
    figure, panels = sheet.frame(experiment, starts, height=1.25)
    styles = ode_sheets.start_styles(experiment, sheet.groups[0], starts)
    series = layout.grouped(dataset.of("theory", np.ravel(sheet.groups)), "treatment", "variable")
    for name, row in panels.items():
        for axes, group in zip(row, sheet.groups, strict=True):
            for (start, style), width in zip(styles.items(), narrowing(len(styles)), strict=True):
                if (line := series.get((group[start], name))) is not None:
                    axes.plot(line["time"], line["value"], linewidth=0.8 * width, **style)
            if not axes.lines:
                ode_sheets.say(axes, "no value")
            _observations(axes, dataset, group, name)
            _shade_the_window(axes, dataset, int(group[0]))
    ode_sheets.label_variables(figure, dataset, panels)
    firsts = [int(group[0]) for group in sheet.groups] * len(panels)
    timeline.mark(figure, experiment, dict(zip(figure.axes, firsts, strict=True)))
    figure.supxlabel(time_label(dataset.experiment, figure.axes))
    legend(figure)
    return figure


def _observations(axes: Axes, dataset: Dataset, group: Any, name: str) -> None:
    if "observations" in dataset:
        seen = dataset.of("observations", group).query("variable == @name and along == 'time'")
        if len(seen):
            axes.plot(seen["at"], seen["observed"], "o", color=INK, ms=2.5, label="observed")


def _shade_the_window(axes: Axes, dataset: Dataset, treatment: int) -> None:
    settings = dataset.experiment.treatment(treatment)
    axes.axvspan(*settings.window, color="0.94", linewidth=0, zorder=0)
    axes.set_xlim(-0.02 * settings["duration"], settings["duration"])
