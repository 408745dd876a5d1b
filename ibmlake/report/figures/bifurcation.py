"""Bifurcation diagrams, and how their points move along a swept key."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.stable_states import named_points
from ibmlake.lake.variables import WATER_OUTPUT, WATER_STATE
from ibmlake.report.figures.bifurcation_style import (
    ALTERNATIVE,
    NOTHING_STABLE,
    axis_label,
    marks,
    set_range,
)
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import BLUE, GREY, INK, Chart, legend, panels, wrapped
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_FEW_BRANCHES = 2
_PERIOD = "Period (d)"
_STABLE: dict[str, Any] = {"color": INK, "lw": 1.6, "zorder": 4, "label": "stable equilibrium"}
_UNSTABLE: dict[str, Any] = {"color": GREY, "lw": 1, "ls": "--", "label": "unstable equilibrium"}


def charts(dataset: Dataset) -> Iterator[Chart]:
    experiment = dataset.experiment
    if "branches" not in dataset or "regimes" not in dataset.stored:  # an ensemble has no regimes
        return
    done = dataset["branches"]["treatment"].unique().tolist()
    treatments, choice = layout.some(done, 8)
    caption = (
        "Equilibria and stable cycles of the ODE. Marked are the points at which a stable state "
        f"begins or ends. Of a lake with more than {_FEW_BRANCHES} branches, only those equilibria "
        "are drawn that no extinct population can invade. The panels stop short of the range if "
        "nothing changes beyond." + choice
    )
    rows = _variables(dataset) + ([_PERIOD] if "limit_cycles" in dataset else [])
    # The first figure is low enough to be read on a report's first screen.
    leading = 3 if rows[2:] == [_PERIOD] else 2
    others = {f"-others{more}": names for more, names in layout.pages(rows[leading:], 4)}
    for ending, page in layout.pages(treatments, 3 if len(treatments) % 4 else 4):
        for more, names in ({"": rows[:leading]} | others).items():
            draw = partial(_diagrams, dataset, page, names, treatments)
            yield Chart(f"bifurcation{ending}{more}", "Bifurcation diagram", caption, draw, 10)

    if len(done) > 3 and "points" in dataset and dataset["points"]["attracting"].any():
        along = Along(experiment, experiment.grid.main_key)
        lines, choice = layout.some(along.rows(), 12, "combinations of the other keys")
        caption = "The points at which a stable state begins or ends." + choice
        if "onset" in dataset:
            caption += " Oscillation can set in before the Hopf point, at a fold of cycles."
        draw = partial(_points_along, dataset, along, lines)
        yield Chart("points", "How the points move", caption, draw, 8 if len(done) > 12 else 12)


def _variables(dataset: Dataset) -> list[str]:
    """The variables that are ever above zero, without turbidity if it only follows the plankton."""
    experiment, branches = dataset.experiment, dataset["branches"]
    plankton = experiment.variables_from(WATER_STATE)
    shown = [n for n in dict.fromkeys(plankton) if n in branches and branches[n].max() > 0]
    if branches["population"].max() > 0:
        species = [f"population_{name}" for name in experiment.species if experiment.species[1:]]
        if len(experiment.example.plants) > 1:  # The total of unlike plants says little.
            return [*species, "population", "turbidity", *shown]
        outputs = experiment.variables_from(WATER_OUTPUT) if experiment.example.models.water else []
        return ["population", *outputs, "turbidity", *species, *shown]
    return shown or ["turbidity"]


def _diagrams(
    dataset: Dataset, treatments: Sequence[int], rows: Sequence[str], compared: Sequence[int]
) -> Canvas:
    """The `compared` treatments, on whichever page, stop short alike or not at all."""
    ends = [_early_end(dataset, treatment) for treatment in compared]
    experiment, heights = dataset.experiment, [1.1 if row == _PERIOD else 2.0 for row in rows]
    share = {"sharex": "col", "sharey": "row", "height_ratios": heights}
    width = {1: 4.5, 4: 2.0}.get(len(treatments), 2.7)
    figure, grid = panels(
        len(rows), len(treatments), height=float(np.mean(heights)), width=width, **share
    )
    for column, treatment in zip(grid.T, treatments, strict=True):
        column[0].set_title(labels.treatment(experiment, treatment))
        branches, cycles, regimes = (
            dataset.of(table, [treatment]) for table in ("branches", "limit_cycles", "regimes")
        )
        named = named_points(dataset, [treatment])
        for axes, name in zip(column, rows, strict=True):
            if name == _PERIOD:
                _periods(axes, cycles)
            else:
                _equilibria(axes, branches, name)
                _cycles(axes, cycles[cycles["variable"] == name])
                for kind, of_kind in named.groupby("type"):
                    axes.plot(
                        of_kind["value"], of_kind[name], linestyle="none", zorder=5, **marks(kind)
                    )
            for _, regime in regimes[regimes["second"].isna()].iterrows():
                if (count := regime["equilibria"] + regime["cycles"]) != 1:
                    shade = ALTERNATIVE if count else NOTHING_STABLE
                    axes.axvspan(regime["from"], regime["to"], zorder=0, **shade)
        low, high = experiment.treatment(treatment)["bifurcation.range"]
        set_range(column[0], (low, high))
        if low < max(ends) < high:
            column[0].set_xlim(low, max(ends))
    for axes, name in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(name if name == _PERIOD else labels.variable(experiment, name))
        if name != _PERIOD:
            _cut_off_poles(axes, dataset, treatments, name)
    figure.supxlabel(axis_label(experiment))
    legend(figure)
    return figure


def _early_end(dataset: Dataset, treatment: int) -> float:
    """A value in the first half of the range beyond which nothing changes, or else infinity."""
    branches, points, cycles = (
        dataset.of(table, [treatment]) for table in ("branches", "points", "limit_cycles")
    )
    if points.empty or len(cycles[cycles["value"] > points["value"].max()]):
        return np.inf
    low, high = dataset.experiment.treatment(treatment)["bifurcation.range"]
    end = float(low + 1.15 * (points["value"].max() - low))
    beyond = branches[branches["value"] > end].groupby("branch")[_variables(dataset)]
    still = np.allclose(beyond.min(), beyond.max(), atol=0)
    return end if still and end < (low + high) / 2 else np.inf


def _equilibria(axes: Axes, branches: pd.DataFrame, name: str) -> None:
    few = branches["branch"].nunique() <= _FEW_BRANCHES
    for _, branch in branches.groupby("branch"):
        stable = branch["stable"].astype(bool)
        solid = stable | stable.shift(1, fill_value=False) | stable.shift(-1, fill_value=False)
        dashed = ~stable & (few | ~branch["invadable"].astype(bool))
        for shown, style in ((solid, _STABLE), (dashed, _UNSTABLE)):
            if (shown & shown.shift(1, fill_value=False)).any():
                axes.plot(branch["value"], branch[name].where(shown), **style)


def _cut_off_poles(axes: Axes, dataset: Dataset, treatments: Sequence[int], name: str) -> None:
    """Let a branch that grows without bound leave the panel, or all else would look like zero."""
    branches, cycles = (dataset.of(table, treatments) for table in ("branches", "limit_cycles"))
    heights, margin = branches[name].copy(), 0.03 * np.ptp(branches["value"])
    for _, branch in branches[~branches["finished"].astype(bool)].groupby(["treatment", "branch"]):
        pole = branch["value"][branch[name].idxmax()]
        heights[branch.index[(branch["value"] - pole).abs() < margin]] = 0
    top = max([heights.max(), *cycles.loc[cycles["variable"] == name, "max"]])
    if 0 < 100 * top < branches[name].max():
        axes.set_ylim(-0.05 * top, 1.1 * top)


def _cycles(axes: Axes, cycles: pd.DataFrame) -> None:
    for _, branch in cycles.groupby("branch"):
        value = branch["value"]
        axes.fill_between(value, branch["min"], branch["max"], color=BLUE, alpha=0.14, linewidth=0)
        axes.plot(
            value, branch[["min", "max"]], color=BLUE, linewidth=1.1, label="cycle's extremes"
        )
        axes.plot(value, branch["mean"], ":", color=BLUE, linewidth=1.2, label="cycle's mean")


def _periods(axes: Axes, cycles: pd.DataFrame) -> None:
    for _, branch in cycles.drop_duplicates(["branch", "value"]).groupby("branch"):
        axes.plot(branch["value"], branch["period"], color=BLUE, linewidth=1.1)
    if len(cycles) and cycles["period"].max() > 10 * cycles["period"].min():
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(NullLocator())


def _points_along(dataset: Dataset, along: Along, lines: Sequence[Any]) -> Canvas:
    experiment = dataset.experiment
    figure, grid = wrapped(len(lines), 4, width=2.0, sharex=True, sharey=True)
    for axes, treatments in zip(grid, lines, strict=True):
        points = named_points(dataset, treatments)
        for kind, of_kind in points.groupby("type"):
            # A line joins the first points of a type, another the second, and so on.
            order = of_kind.groupby("treatment").cumcount()
            table = of_kind.pivot_table("value", "treatment", order).reindex(treatments)
            axes.plot(along.places, table, linewidth=0.9, **marks(kind))
        onsets = dataset.of("onset", treatments)
        first = onsets[onsets["oscillation"] == "begins"].groupby("treatment")["value"].min()
        if len(first):
            ring: dict[str, Any] = {"color": INK, "mfc": "none", "ms": 10, "mew": 0.7}
            axes.plot(
                along.places, first.reindex(treatments), "o", label="onset of oscillation", **ring
            )
        axes.margins(x=0.08, y=0.08)
        along.mark(axes)
        axes.set_title(labels.treatment(experiment, treatments[0], without=[along.key]))
    figure.supxlabel(along.label)
    figure.supylabel(axis_label(experiment))
    legend(figure)
    return figure
