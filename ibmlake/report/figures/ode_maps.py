"""Heat maps: where the ODE ends, across two swept keys."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.end_states import EndStates, axis_keys, state_variables
from ibmlake.report.figures import ode_sheets
from ibmlake.report.figures.ode_sheets import Sheet
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import INK, RED, Chart
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_FEW_MAPS = 4
_ABSENT, _TINT = "0.86", "#ffd9a0"
_OUTCOMES = {"equilibrium": "#cfe3f0", "cycle": "#3d8fc4", "unsettled": INK, "failed": "white"}
_DOT: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": INK, "mec": "white"}
_MEANS = (
    "A cell is the last state of a run that reaches an equilibrium, and otherwise its mean in the "
    "window. A white cell has no value."
)
_Legend = dict[str, Any]


class _Plane:
    """The two axes of the maps."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset, self.keys = dataset, axis_keys(dataset.experiment)
        self.across, self.up = (Along(dataset.experiment, key) for key in self.keys)

    def maps(self) -> Any:
        """The treatments as [map, row, column]."""
        treatments = self.dataset.experiment.grid.slices(self.up.key, self.across.key)
        return treatments[:, self.up.order][..., self.across.order]

    def paint(self, axes: Axes, colours: Any) -> None:
        """Only a large map is a bitmap in the PDF, where each costs as much as a whole page."""
        large = colours[..., 0].size > 1000
        axes.pcolormesh(self.across.edges(), self.up.edges(), colours, rasterized=large)

    def split(self, cells: Any) -> Any:
        """Which of these treatments have alternative states."""
        if "alternatives" not in self.dataset:
            return np.zeros(cells.shape, dtype=bool)
        return self.dataset["alternatives"]["verdict"].eq("alternative").to_numpy()[cells]

    def outline(self, axes: Axes, cells: Any) -> _Legend:
        """Draw the border of the alternative states, along the edges of their cells."""
        inside = np.pad(self.split(cells), 1)
        x, y = self.across.edges(), self.up.edges()
        upright, level = np.diff(inside[1:-1], axis=1), np.diff(inside[:, 1:-1], axis=0)
        sides = [[(x[j], y[i]), (x[j], y[i + 1])] for i, j in np.argwhere(upright)]
        sides += [[(x[j], y[i]), (x[j + 1], y[i])] for i, j in np.argwhere(level)]
        for colour, width in [("white", 2.4), (RED, 1.2)] if sides else []:
            style: dict[str, Any] = {
                "capstyle": "projecting",
                "clip_on": False,
                "zorder": 4,
                "in_layout": False,
            }
            axes.add_collection(
                LineCollection(sides, colors=colour, linewidths=width, **style), False
            )
        return {"alternative states": Line2D([], [], color=RED)} if sides else {}

    def dots(self, axes: Axes, chosen: Any) -> _Legend:
        rows, columns = np.nonzero(chosen)
        size = float(np.clip(60 / max(chosen.shape), 1.2, 4))
        axes.plot(self.across.places[columns], self.up.places[rows], ms=size, mew=size / 8, **_DOT)
        return {"unsettled": Line2D([], [], ms=4, **_DOT)} if len(rows) else {}

    def finish(self, figure: Canvas, panels: dict[str, list[Axes]], legend: _Legend) -> Canvas:
        for axes in (axes for row in panels.values() for axes in row):
            self.across.mark(axes)
            self.up.mark(axes, "y")
            axes.set(xlim=self.across.edges()[[0, -1]], ylim=self.up.edges()[[0, -1]])
            axes.spines[:].set_visible(True)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_minor_locator(NullLocator())
        figure.supxlabel(self.across.label)
        figure.supylabel(self.up.label)
        figure.entries |= legend
        return figure


def charts(dataset: Dataset) -> Iterator[Chart]:
    if not ode_sheets.is_ode(dataset) or len(axis_keys(dataset.experiment)) != 2:
        return
    experiment, plane = dataset.experiment, _Plane(dataset)
    maps, choice = layout.some(list(plane.maps()), ode_sheets.MOST_PANELS, "maps")
    outcomes, names = dataset["final"]["outcome"], ode_sheets.variables(dataset)

    def chart(name: str, title: str, caption: str, draw: Callable[[], Canvas], rank: int) -> Chart:
        return Chart(name, title, caption + choice, draw, rank)

    yield from _outcome_charts(plane)
    for sheet in ode_sheets.sheets(names, maps):
        title = sheet.subject(experiment, "The mean state")
        yield chart(f"map{sheet.ending}", title, _MEANS, partial(_values, plane, sheet, "mean"), 10)
    for sheet in ode_sheets.sheets(names, maps) if (outcomes == "cycle").mean() > 0.05 else ():
        title = f"{sheet.subject(experiment, 'The state')}: variability"
        caption = "The coefficient of variation, sd over mean, in the window; 0 at an equilibrium."
        yield chart(
            f"cv-map{sheet.ending}", title, caption, partial(_values, plane, sheet, "cv"), 12
        )


def _outcome_charts(plane: _Plane) -> Iterator[Chart]:
    experiment = plane.dataset.experiment
    treatments, starts = ode_sheets.by_start(experiment, plane.up.key, plane.across.key)
    treatments = treatments[:, :, plane.up.order][..., plane.across.order]
    outcomes = EndStates.of(plane.dataset).outcome.fillna("failed").to_numpy()[treatments]
    split = plane.split(treatments)
    eventful = (split | (outcomes == "cycle")).any(axis=(1, 2, 3))
    if not split.any() and len({*outcomes.ravel()}) == 1:
        return
    caption = "How each run ends."
    if starts:
        caption = "How the runs end. A cell is at equilibrium if all its starts come to rest."
    if split.any():
        caption += " Within the outline the starts end differently."
    if len(treatments) > _FEW_MAPS and 0 < eventful.sum() < len(treatments):
        caption += f" The other {(~eventful).sum()} maps have no alternative states and no cycles."
        treatments = treatments[eventful]
    maps, choice = layout.some(list(treatments), ode_sheets.MOST_PANELS, "maps")
    draw = partial(_outcomes, plane, Sheet("", ["outcome"], maps), starts)
    yield Chart("map-of-outcomes", "Outcomes", caption + choice, draw, 5 if eventful.any() else 14)


def _outcomes(plane: _Plane, sheet: Sheet, starts: list[str]) -> Canvas:
    """Each group of the sheet is [start, row, column]. A cell shows its least settled start."""
    figure, panels = sheet.frame(plane.dataset.experiment, [*plane.keys, *starts], height=1.5)
    names, colours = list(_OUTCOMES), to_rgba_array(list(_OUTCOMES.values()))
    ranks = EndStates.of(plane.dataset).outcome.fillna("failed").map(names.index).to_numpy()
    shown = [ranks[cells].max(axis=0) for cells in sheet.groups]
    legend: _Legend = {
        names[rank]: Patch(facecolor=colours[rank], edgecolor="0.5") for rank in np.unique(shown)
    }
    for axes, cells, outcomes in zip(panels["outcome"], sheet.groups, shown, strict=True):
        painted = colours[outcomes]
        painted[plane.split(cells[0])] *= to_rgba(_TINT)
        plane.paint(axes, painted)
        for name in plane.outline(axes, cells[0]):
            legend[name] = Patch(facecolor=colours[0] * to_rgba(_TINT), edgecolor=RED)
    return plane.finish(figure, panels, legend)


def _values(plane: _Plane, sheet: Sheet, statistic: str) -> Canvas:
    experiment, ends = plane.dataset.experiment, EndStates.of(plane.dataset)
    width = 2.5 if len(sheet.groups) == 1 else 2.2
    figure, panels = sheet.frame(experiment, plane.keys, height=1.5, width=width)
    unsettled, legend = (ends.outcome == "unsettled").to_numpy(), _Legend()
    for name, row in panels.items():
        lost = ends.extinct[name].to_numpy() & (name in state_variables(experiment))
        values = getattr(ends, statistic)[name].mask(lost).to_numpy()
        norm, extend = _scale(values[np.ravel(sheet.groups)], logarithmic=statistic == "mean")
        scale = ScalarMappable(norm, "viridis" if statistic == "mean" else "magma")
        colours = scale.to_rgba(np.maximum(values, norm.vmin))
        colours[lost] = to_rgba(_ABSENT)
        for axes, cells in zip(row, sheet.groups, strict=True):
            if (ends.high[name].to_numpy()[cells] == 0).all():
                ode_sheets.say(axes, "absent")
            else:
                plane.paint(axes, colours[cells])
                legend |= {"absent": Patch(color=_ABSENT)} if lost[cells].any() else {}
                legend |= plane.dots(axes, unsettled[cells]) | plane.outline(axes, cells)
        label = labels.variable(experiment, name)
        if statistic == "cv":
            label = f"CV of {labels.state(experiment, name)}"
        figure.colorbar(scale, ax=row, extend=extend, label=label)
    return plane.finish(figure, panels, legend)


def _scale(values: Any, *, logarithmic: bool) -> tuple[Any, str]:
    """A log scale of at most four decades, where a linear one would hide a quarter of the cells."""
    values = values[np.isfinite(values)]
    if not len(values) or values.max() <= 0:
        return Normalize(0, 1), "neither"
    low, top = values.min(), values.max()
    if logarithmic and np.quantile(values, 0.25) < top / 15:
        return LogNorm(max(low, top / 1e4), top), "min" if low < top / 1e4 else "neither"
    return Normalize(min(low, 0), top), "neither"
