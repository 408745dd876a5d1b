"""How the figures of an ODE experiment share out their variables and treatments."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.end_states import EndStates, start_keys
from ibmlake.experiment.experiment import Experiment
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    colours,
    panels,
    wrapped,
)
from ibmlake.report.words import labels

COLUMNS = 4
_ROWS = 7
MOST_PANELS = 32
MOST_STARTS = 12


def is_ode(dataset: Dataset) -> bool:
    return "window" in dataset


def variables(dataset: Dataset) -> list[str]:
    """The variables that get a panel. The ODE's traits are constant, so they get none."""
    present = set(dataset["window"].query("max > 0")["variable"])
    if "theory" in dataset:
        present |= set(dataset["theory"].query("value > 0")["variable"])
    recorded = set(dataset["window"]["variable"])
    shown = [name for name in layout.shown_variables(dataset.experiment) if name in recorded]
    observed = dataset["observations"]["variable"] if "observations" in dataset else []
    chosen = [name for name in shown if name in present] or shown
    return list(dict.fromkeys([*chosen, *(name for name in observed if name in recorded)]))


def by_start(experiment: Experiment, *axes: str) -> tuple[Any, list[str]]:
    """The treatments as [group, start, axes...], and the keys in which the starts differ."""
    starts = [key for key in start_keys(experiment) if key not in axes]
    treatments = experiment.grid.slices(*starts, *axes)
    return treatments.reshape(len(treatments), -1, *treatments.shape[1 + len(starts) :]), starts


def start_styles(experiment: Experiment, firsts: Any, keys: list[str]) -> dict[int, dict[str, Any]]:
    """A colour and a label for each start that is drawn, given a treatment of each."""
    chosen, _ = layout.some(range(len(firsts)), MOST_STARTS)
    palette = [BLUE, ORANGE, GREEN, PURPLE] if len(chosen) <= 4 else colours(len(chosen))
    others = [key for key in experiment.grid.keys if key not in keys]
    names = (labels.treatment(experiment, firsts[s], without=others, width=200) for s in chosen)
    return {
        start: {"color": colour, "label": name}
        for start, colour, name in zip(chosen, palette, names, strict=False)
    }


@dataclass(frozen=True)
class Sheet:
    """One figure, with a panel for each variable in each group of treatments."""

    ending: str  # of its file name
    variables: Sequence[str]
    groups: Sequence[Any]

    def subject(self, experiment: Experiment, several: str) -> str:
        """What its title is about: the variable if there is one, and otherwise `several`."""
        one = labels.variable(experiment, self.variables[0])
        return one if len(self.variables) == 1 else several

    def frame(
        self, experiment: Experiment, hidden: Sequence[str], *, height: float, width: float = 2.0
    ) -> tuple[Canvas, dict[str, list[Axes]]]:
        """The panels of each variable, titled by the swept keys that are not `hidden`.

        The caller sets the vertical limits.
        """
        count, across = len(self.variables) * len(self.groups), len(self.groups)
        scale = 1.5 if count <= 6 else 1.15 if count <= 12 else 1.0
        options: dict[str, Any] = {
            "height": 3.6 if count == 1 else height * scale,
            "width": width * (1.3 if across == 1 else 1),
            "sharex": "alike",
            "sharey": across > 1 and "labels",
        }
        if 1 < across <= COLUMNS:
            figure, _ = panels(len(self.variables), across, **options)
        else:
            figure, _ = wrapped(count, COLUMNS if across > 1 else 2 if count == 4 else 3, **options)
        axes = figure.axes
        for panel, group in zip(axes, self.groups, strict=False):
            panel.set_title(labels.treatment(experiment, np.ravel(group)[0], without=hidden))
        rows = (axes[first : first + across] for first in range(0, count, across))
        return figure, dict(zip(self.variables, rows, strict=True))


def side_by_side(names: Sequence[str], groups: Sequence[Any]) -> Iterator[Sheet]:
    """A row for each variable and a column for each group.

    The first figure has two rows at most, so that it can be read on a report's first screen.
    """
    leading, most = (2, _ROWS) if len(groups) > 1 else (6, 15)
    pages, others = [names[:leading]], names[leading:]
    if others:
        rows = math.ceil(len(others) / math.ceil(len(others) / most))
        pages += [page for _, page in layout.pages(others, rows)]
    for number, some in layout.pages(groups, COLUMNS):
        yield Sheet(number, pages[0], some)
        for page in pages[1:]:
            yield Sheet(f"{number}-from-{labels.slug(page[0])}", page, some)


def sheets(names: Sequence[str], groups: Sequence[Any]) -> Iterator[Sheet]:
    """A few groups go side by side, and more take a figure for each variable."""
    if len(groups) <= COLUMNS:
        return side_by_side(names, groups)
    return (Sheet(f"-{labels.slug(name)}", [name], groups) for name in names)


def say(axes: Axes, text: str) -> None:
    """Explain an empty panel."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY)


def label_variables(figure: Canvas, dataset: Dataset, rows: dict[str, list[Axes]]) -> None:
    """Give the panels of each variable one vertical scale from zero, and name it."""
    experiment, extinct = dataset.experiment, EndStates.of(dataset).extinct
    for name, row in rows.items():
        tops = [axes.dataLim.y1 for axes in row if 0 < axes.dataLim.y1 < math.inf]
        # The remains of a population that is extinct everywhere are not magnified.
        least = 1e-6 if name in extinct and extinct[name].all() else 0.0
        top = max(*tops, least) if tops else 1.0
        for axes in row:
            axes.set_ylim(-0.05 * top, 1.07 * top)
        if len(row) > COLUMNS:
            figure.supylabel(labels.variable(experiment, name))
        else:
            row[0].set_ylabel(labels.variable(experiment, name))
