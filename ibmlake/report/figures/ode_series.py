"""The solutions of an ODE experiment over time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibmlake.analysis.findings import Findings
from ibmlake.report import labels, layout
from ibmlake.report.figures import ode_sheets
from ibmlake.report.figures.ode_sheets import Sheet
from ibmlake.report.plate import GREY, INK, Plate, legend

_MOST_EVENTS = 20


def plates(findings: Findings) -> Iterator[Plate]:
    if not ode_sheets.is_ode(findings) or "theory" not in findings:
        return
    experiment, kept = findings.experiment, findings["theory"]["treatment"].unique()
    treatments, starts = ode_sheets.by_start(experiment)
    groups = list(treatments[np.isin(treatments, kept).any(axis=1)])
    groups, choice = layout.some(groups, 16 if len(groups) <= 16 else 8, "kept lakes")
    choice += layout.some(treatments[0], ode_sheets.MOST_STARTS, "starts")[1]
    caption = "The ODE at the recorded times. The grey span is the window of its statistics."
    for sheet in ode_sheets.side_by_side(ode_sheets.variables(findings), groups):
        title = f"{sheet.subject(experiment, 'The lake')} over time"
        draw = partial(_draw, findings, sheet, starts)
        yield Plate(f"series{sheet.ending}", title, caption + choice, draw, 30)


def _draw(findings: Findings, sheet: Sheet, starts: list[str]) -> Figure:
    experiment = findings.experiment
    figure, panels = sheet.frame(experiment, starts, height=1.25)
    styles = ode_sheets.start_styles(experiment, sheet.groups[0], starts)
    series = dict(
        list(findings.of("theory", np.ravel(sheet.groups)).groupby(["treatment", "variable"]))
    )
    for name, own in panels.items():
        for axes, group in zip(own, sheet.groups, strict=True):
            for start, style in styles.items():
                if (line := series.get((group[start], name))) is not None:
                    width = 1.7 if start == 0 and len(styles) > 1 else 1.0
                    axes.plot(line["time"], line["value"], linewidth=width, **style)
            if not axes.lines:
                ode_sheets.say(axes, "no value")
            _observations(axes, findings, group, name)
            _calendar(axes, findings, int(group[0]))
    ode_sheets.label_variables(figure, experiment, panels)
    figure.supxlabel(labels.TIME)
    legend(figure)
    return figure


def _observations(axes: Axes, findings: Findings, group: Any, name: str) -> None:
    if "observations" in findings:
        seen = findings.of("observations", group).query("variable == @name and along == 'time'")
        if len(seen):
            axes.plot(seen["at"], seen["observed"], "o", color=INK, ms=2.5, label="observed")


def _calendar(axes: Axes, findings: Findings, treatment: int) -> None:
    lake = findings.experiment.treatment(treatment)
    axes.axvspan(*lake.window, color="0.94", linewidth=0, zorder=0)
    for event in lake.events if len(lake.events) <= _MOST_EVENTS else ():
        axes.axvline(event.time, color=GREY, linewidth=0.7, linestyle=":", label="event", zorder=1)
    axes.set_xlim(-0.02 * lake["duration"], lake["duration"])
    axes.locator_params(nbins=4)
