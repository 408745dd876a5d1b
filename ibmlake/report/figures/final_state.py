"""The ensemble's final state along a swept key, and as a map over two."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.outcomes import Z95, clearly_split
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.ode.stable_states import folds
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.report.answer.collapses import measure
from ibmlake.report.answer.common import Findings
from ibmlake.report.figures.bifurcation_style import marks
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREY,
    INK,
    RED,
    Chart,
    colours,
    counterpart_line,
    legend,
    narrowing,
    panels,
    wrapped,
)
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels, wording

_DOTS, _FEW_DOTS = 200, 50
_MOST_LINES = 8
_SHARES = {
    "ever_collapsed": "Share of lakes that collapse",
    "ends_collapsed": "Share of lakes that end collapsed",
    "time_collapsed": "Share of the time collapsed",
}


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "summary" not in dataset or len(dataset.experiment) == 1:
        return
    experiment, grid = dataset.experiment, dataset.experiment.grid
    planes = [key for key in grid.numeric if len(grid.levels[key]) >= 4][:2]
    if len(planes) == 2 and "outcomes" in dataset:
        maps, choice = layout.some(list(grid.slices(planes[1], planes[0])), 12, "maps")
        caption = "The numbers are per cent, and key_results.csv has their intervals. "
        caption += wording.collapse(experiment)
        draw = partial(_map, dataset, planes, maps)
        yield Chart("survival-map", "Where the lakes collapse", caption + choice, draw, 5)

    along = Along(experiment, grid.main_key)
    rows, choice = layout.some(along.rows(), 12, "combinations of the other keys")
    caption = (
        f"Dots are up to {{}} single lakes on {labels.day(experiment, experiment['duration'])}, "
        "and bars are 95 % intervals." + choice
    )
    if clearly_split(dataset):
        caption += " An open circle marks lakes in two groups, whose mean describes no single lake."
    main, *others = layout.shown_variables(experiment)
    brief = caption.format(_DOTS)
    if main == "population":
        brief += f" {wording.collapse(experiment)}"
        if {"stepped", "distribution"} <= set(experiment["counterparts"]):
            brief += " The stepped ODE is drawn only if it parts from the evolving one."
    if "branches" in dataset:
        others = [main, *others]
        caption += " Grey lines are the equilibria of the fixed-trait ODE."
    fastest = [len(levels) for key, levels in grid.levels.items() if key != along.key][-1:]
    together = 4 if len(rows) <= 4 else 2 if fastest[0] == 2 else 3 if len(rows) % 4 else 4
    if len(rows) > together and "outcomes" in dataset and along.key != SCENARIO:
        words = f"Bars are 95 % intervals. {wording.collapse(experiment)}"
        yield from _all_shares(dataset, along, words)
    for ending, page in layout.pages(rows, together):
        draw = partial(_finals, dataset, along, page, [main], detailed=False)
        yield Chart(f"final{ending}", "The final state", brief, draw, 10)
        size = 4 + ("branches" in dataset)  # the first page may begin with the main variable
        for more, variables in enumerate(_pages(others, size), 1):
            draw = partial(_finals, dataset, along, page, variables, detailed=True)
            name = f"final{ending}-others-{more}" if more > 1 else f"final{ending}-others"
            yield Chart(name, "The final state in detail", caption.format(_FEW_DOTS), draw, 40)


def _headline_shares(dataset: Dataset) -> tuple[pd.DataFrame, str]:
    """By treatment, the share of collapsed lakes of which the answer speaks, and its quantity."""
    quantity = measure(Findings(dataset))
    return _key_shares(dataset, quantity), quantity


def _key_shares(dataset: Dataset, quantity: str) -> pd.DataFrame:
    found = dataset["key_results"]
    return found[found["quantity"] == quantity].astype({"treatment": int}).set_index("treatment")


def _all_shares(dataset: Dataset, along: Along, caption: str) -> Iterator[Chart]:
    """Where the final states take several figures, this one shows the whole sweep."""
    grid = dataset.experiment.grid
    key = [key for key in grid.keys if key != along.key and len(grid.levels[key]) > 1][-1]
    groups, choice = layout.some(list(grid.slices(key, along.key)), 8, "panels")
    choice += layout.some(groups[0], _MOST_LINES, "lines")[1]
    draw = partial(_shares_along, dataset, along, key, groups)
    yield Chart("collapsed", "Where the lakes collapse", caption + choice, draw, 10)


def _shares_along(dataset: Dataset, along: Along, key: str, groups: list[Any]) -> Canvas:
    """A panel for each group, and in it a line for each value of the key."""
    experiment, (shares, quantity) = dataset.experiment, _headline_shares(dataset)
    height = 2.8 if len(groups) <= 4 else 2.1
    figure, axes = wrapped(len(groups), height=height, sharex=True, sharey=True)
    for panel, group in zip(axes, groups, strict=True):
        lines, _ = layout.some(list(group[:, along.order]), _MOST_LINES)
        styles = zip(lines, colours(len(lines)), narrowing(len(lines)), strict=True)
        for line, colour, width in styles:
            share, low, high = shares.reindex(line)[["value", "low", "high"]].T.to_numpy()
            name = labels.level(experiment, key, experiment.grid.values(line[0])[key])
            panel.plot(
                along.places, share, "o-", c=colour, lw=width, ms=2 + 1.5 * width, label=name
            )
            panel.vlines(along.places, low, high, color=colour, linewidth=0.8)
        panel.set(ylim=(-0.05, 1.05), yticks=[0, 0.5, 1])
        panel.set_title(labels.treatment(experiment, lines[0][0], without=[along.key, key]))
        along.mark(panel)
    figure.supxlabel(along.label)
    figure.supylabel(_SHARES[quantity])
    legend(figure, title=labels.axis(experiment, key))
    return figure


def _pages(names: Sequence[str], first: int) -> list[Sequence[str]]:
    return [names[:first], *(page for _, page in layout.pages(names[first:], 4))] if names else []


def _finals(
    dataset: Dataset, along: Along, rows: Sequence[Any], variables: Sequence[str], *, detailed: bool
) -> Canvas:
    experiment, shown = dataset.experiment, np.ravel(rows)
    with_shares = not detailed and variables[0] == "population"
    heights = [2.7, 1.2] if with_shares else [1.9] * len(variables)
    options: dict[str, Any] = {"sharex": True, "sharey": "row", "height_ratios": heights}
    figure, axes = panels(
        len(heights), len(rows), height=float(np.mean(heights)), width=2.7, **options
    )
    summary, theory = (dataset.of(table, shown) for table in ("summary", "theory"))
    summary, theory = (t[t["time"] == experiment["duration"]] for t in (summary, theory))
    if not detailed:
        theory = _without_twin(theory[theory["variable"] == variables[0]])
    ends = _key_shares(dataset, "ends_collapsed").reindex(shown) if with_shares else pd.DataFrame()
    second = _second_share(dataset, ends) if with_shares else None
    for column, treatments in zip(axes.T, rows, strict=True):
        column[0].set_title(labels.treatment(experiment, treatments[0], without=[along.key]))
        for panel, name in zip(column, variables, strict=False):
            _lakes(panel, dataset, along, treatments, name, _FEW_DOTS if detailed else _DOTS)
            _means(panel, dataset, along, treatments, summary[summary["variable"] == name])
            for counterpart, line in theory[theory["variable"] == name].groupby("counterpart"):
                values = line.set_index("treatment")["value"].reindex(treatments)
                dots = {"marker": "."} if values.count() == 1 else {}
                if along.key == SCENARIO:  # nothing lies between two of them, so a dash for each
                    dashes = along.places[:, None] + [-0.35, 0.35, np.nan]
                    panel.plot(dashes.ravel(), values.repeat(3), **counterpart_line(counterpart))
                    continue
                panel.plot(along.places, values, **counterpart_line(counterpart), **dots)
            if detailed and "branches" in dataset and along.to_scale:
                _equilibria(panel, dataset, treatments, name)
            _observations(panel, dataset, along, treatments, name)
        if with_shares:
            _shares(column[1], ends.reindex(treatments), along, second)
        along.mark(column[-1])
    for panel, name in zip(axes[:, 0], variables, strict=False):
        panel.set_ylabel(labels.variable(experiment, name))
    if with_shares:
        axes[1, 0].set_ylabel("Share that end collapsed" if second is None else "Share collapsed")
    figure.supxlabel(along.label)
    legend(figure)
    return figure


def _without_twin(theory: pd.DataFrame) -> pd.DataFrame:
    """The theory without `stepped`, if the eye could not tell that from `distribution`."""
    values = theory.pivot(index="treatment", columns="counterpart", values="value")
    if {"stepped", "distribution"} <= set(values):
        apart = (values["stepped"] - values["distribution"]).abs().max(skipna=False)
        if apart <= 0.03 * values.max(axis=None):
            return theory[theory["counterpart"] != "stepped"]
    return theory


def _lakes(
    axes: Axes, dataset: Dataset, along: Along, treatments: Any, name: str, most: int
) -> None:
    lakes = dataset.of("final", treatments)
    lakes = lakes[lakes["replicate"] < most]
    places = lakes["treatment"].map(dict(zip(treatments, along.places, strict=True)))
    jitter = (lakes["replicate"] * 0.6180339887 % 1 - 0.5) * 0.4
    dots: dict[str, Any] = {"color": BLUE, "alpha": 0.3, "mew": 0, "ms": 2.4, "zorder": 1.8}
    axes.plot(along.beside(places, jitter), lakes[name], "o", label="single lakes", **dots)


def _means(axes: Axes, dataset: Dataset, along: Along, treatments: Any, last: pd.DataFrame) -> None:
    last = last.set_index("treatment").reindex(treatments)
    mean, half = last["mean"].to_numpy(), Z95 * last["se"].to_numpy()
    split = np.isin(treatments, clearly_split(dataset, treatments))
    axes.vlines(along.places, mean - half, mean + half, color=INK, linewidth=0.8, zorder=5)
    for chosen, face, label in [
        (~split, BLUE, "their mean"),
        (split, "white", "mean of two groups"),
    ]:
        if chosen.any():
            disc: dict[str, Any] = {"mfc": face, "mec": INK, "mew": 0.7, "ms": 5, "zorder": 6}
            axes.plot(along.places[chosen], mean[chosen], "o", label=label, **disc)


def _second_share(dataset: Dataset, ends: pd.DataFrame) -> pd.Series | None:
    """By treatment, the share of which the answer speaks, if it is not that of the last day."""
    shares, quantity = _headline_shares(dataset)
    apart = (shares["value"] - ends["value"]).abs().max() > 0.03
    name = (
        "share of the time collapsed" if quantity == "time_collapsed" else "collapsed at any time"
    )
    return shares["value"].rename(name) if apart and quantity != "ends_collapsed" else None


def _shares(axes: Axes, ends: pd.DataFrame, along: Along, second: pd.Series | None) -> None:
    share, low, high = (ends[part] for part in ("value", "low", "high"))
    solid, dotted = ("o", "o") if along.key == SCENARIO else ("o-", "o:")
    label = None if second is None else "collapsed at the end"
    axes.plot(along.places, share, solid, c=RED, ms=3.5, label=label)
    axes.vlines(along.places, low, high, color=RED, linewidth=0.8)
    if second is not None:
        shares = second.reindex(ends.index)
        axes.plot(along.places, shares, dotted, c=RED, mfc="none", ms=7, label=second.name)
    axes.set(ylim=(-0.1, 1.1), yticks=[0, 0.5, 1])


def _observations(axes: Axes, dataset: Dataset, along: Along, treatments: Any, name: str) -> None:
    if "observations" in dataset and along.to_scale:
        seen = dataset.of("observations", treatments)
        if len(seen := seen[(seen["variable"] == name) & (seen["along"] == along.key)]):
            axes.plot(seen["at"], seen["observed"], "D", c=RED, ms=3.5, zorder=7, label="observed")


def _equilibria(axes: Axes, dataset: Dataset, treatments: Any, name: str) -> None:
    branches = dataset.of("branches", treatments)
    if name not in branches:
        return
    for _, branch in branches.groupby("branch"):
        stable = branch["stable"].to_numpy(dtype=bool)
        if branch["population"].max() > 0 or stable.any():
            touching = ~stable | np.roll(~stable, 1) | np.roll(~stable, -1)
            x, y = branch["value"], branch[name]
            axes.plot(x, y.where(stable), c="0.78", lw=4.5, zorder=0, label="stable equilibria")
            if not stable.all():
                y = y.where(touching)
                axes.plot(x, y, ":", c=GREY, lw=1, zorder=0, label="unstable equilibria")
    for kind, points in folds(branches).groupby("type"):
        axes.plot(points["value"], points[name], linestyle="none", zorder=7, **marks(kind))


def _map(dataset: Dataset, keys: list[str], maps: list[Any]) -> Canvas:
    experiment = dataset.experiment
    few = maps[0].size * len(maps) <= 100  # then each cell has room for its number
    across, up = (Along(experiment, key, evenly=few) for key in keys)
    collapsed, quantity = _headline_shares(dataset)
    figure, axes = wrapped(
        len(maps), 3, height=3.6 if len(maps) == 1 else 2.6, width=2.9, sharex=True, sharey=True
    )
    for panel, treatments in zip(axes, maps, strict=True):
        cells = treatments[up.order][:, across.order]
        shares = collapsed["value"].reindex(cells.ravel()).to_numpy().reshape(cells.shape)
        mesh = panel.pcolormesh(across.edges(), up.edges(), shares, cmap="Oranges", vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(shares if few else []):
            x, y = float(across.places[column]), float(up.places[row])
            text = (
                "no value"
                if np.isnan(share)
                else wording.percent(Estimate(share)).removesuffix(" %")
            )
            panel.text(x, y, text, ha="center", va="center", color="white" if share > 0.6 else INK)
        across.mark(panel)
        up.mark(panel, "y")
        panel.set_title(labels.treatment(experiment, cells[0, 0], without=keys))
    figure.colorbar(mesh, ax=axes, label=_SHARES[quantity], format=PercentFormatter(1))
    figure.supxlabel(across.label)
    figure.supylabel(up.label)
    return figure
