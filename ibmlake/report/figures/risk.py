"""The risk of collapse along a key, and the typical path to a collapse."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results.risk import limits_of_scenarios
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.parts.collapse import DENSITY
from ibmlake.report.answer.common import Findings
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import GREY, INK, Chart, colours, legend, wrapped
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_RISK = (
    "The chance of a collapse within the run, with its 95 % interval. Where it was not estimated, "
    "a triangle gives an upper bound."
)


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "risk" not in dataset:
        return
    experiment = dataset.experiment
    if "critical" in dataset:
        treatments, choice = layout.some(dataset["critical"]["treatment"].tolist(), 6)
        caption = f"{_RISK} The search tried these values, and the band is the limit's interval."
        draw = partial(_search, dataset, treatments)
        yield Chart("risk", "The safe limit", caption + choice, draw, 1)
    else:
        along = Along(experiment, experiment.grid.main_key) if experiment.grid.keys else None
        rows, choice = layout.some(along.rows() if along else [[0]], 6, "combinations")
        draw = partial(_swept, dataset, along, rows)
        yield Chart("risk", "The risk of collapse", _RISK + choice, draw, 1 if along else 3)
    if "approach" in dataset:
        treatments, choice = layout.some(dataset["approach"]["treatment"].unique().tolist(), 3)
        caption = (
            "The median and the middle 80 % of the lakes that collapse, counted back from their "
            "last record."
        )
        if "critical" in dataset:
            caption += " They are those near the limit."
        draw = partial(_approach, dataset, treatments)
        yield Chart("approach", "The path to a collapse", caption + choice, draw, 2)


def of_pools(dataset: Dataset, pools: list[list[int]], choice: str) -> Chart:
    """The main figure of many scenarios."""
    if "critical" in dataset:
        caption = "The share of the scenarios that are safe at each value of the searched range."
        draw = partial(_pooled_limits, dataset, pools)
        return Chart("risk", "The safe limit", caption + choice, draw, 1)
    caption = (
        "The share of the scenarios whose risk is at or below each value. One with only an upper "
        "bound is drawn at that bound. The band is the 95 % interval of the mean risk."
    )
    draw = partial(_pooled_risks, dataset, pools)
    return Chart("risk", "The risk of collapse", caption + choice, draw, 1)


def _pool_name(dataset: Dataset, pool: list[int]) -> str:
    return labels.treatment(dataset.experiment, pool[0], without=[SCENARIO], width=80)


def _pooled_risks(dataset: Dataset, pools: list[list[int]]) -> Canvas:
    figure, (panel,) = wrapped(1, width=4.4)
    means = Findings(dataset)
    for pool, colour in zip(pools, colours(len(pools)), strict=True):
        if mean := means.first("mean_risk", pool[0]):
            rows = dataset.of("risk", pool)
            chances = rows["chance"].fillna(rows["high"])
            panel.ecdf(chances, color=colour, label=_pool_name(dataset, pool))
            panel.axvspan(mean.low or chances.min(), mean.high, color=colour, alpha=0.2, lw=0)
            panel.axvline(mean.value, color=colour, linestyle="--", linewidth=0.9)
            figure.last_entries["mean risk (band)"] = Patch(color=GREY, alpha=0.4)
    panel.set(xscale="log", ylim=(-0.03, 1.03))
    panel.set(xlabel="Risk of collapse", ylabel="Cumulative share of scenarios")
    legend(figure)
    return figure


def _pooled_limits(dataset: Dataset, pools: list[list[int]]) -> Canvas:
    experiment, (figure, (panel,)) = dataset.experiment, wrapped(1, width=4.4)
    (limits, rises), tried = limits_of_scenarios(dataset), dataset["risk"]["value"]
    for pool, colour in zip(pools, colours(len(pools)), strict=True):
        if len(own := limits[limits.index.isin(pool)].to_numpy()):
            x = np.unique([tried.min(), *own[np.isfinite(own)], tried.max()])[:, None]
            safe = (own > x if rises else own <= x).mean(axis=1)
            panel.step(x, safe, where="post", color=colour, label=_pool_name(dataset, pool))
    panel.set(xscale=experiment["risk.range.scale"] or "linear", ylim=(-0.03, 1.03))
    panel.set_xlabel(labels.axis(experiment, experiment["risk.parameter"]))
    panel.set_ylabel("Share of scenarios that are safe")
    legend(figure)
    return figure


def _points(figure: Canvas, x: pd.Series, rows: pd.DataFrame, colour: object, label: str) -> None:
    panel = figure.axes[0]
    bars = (rows["chance"] - rows["low"]).clip(0), (rows["high"] - rows["chance"]).clip(0)
    style = {"color": colour, "markersize": 4, "linewidth": 1}
    panel.errorbar(x, rows["chance"], bars, fmt="o", label=label, **style)  # type: ignore[arg-type]
    if (bound := rows["chance"].isna()).any():
        panel.plot(x[bound], rows["high"][bound], "v", mfc="white", **style)  # type: ignore[arg-type]
        mark = Line2D([], [], color=GREY, marker="v", markersize=4, mfc="white", linestyle="")
        figure.last_entries["upper bound"] = mark
    panel.set(yscale="log", ylabel="Risk of collapse")


def _folds(panel: Axes, dataset: Dataset) -> None:
    for value in dataset["folds"]["value"].round(6).unique()[:6] if "folds" in dataset else ():
        panel.axvline(value, color=INK, linestyle="--", linewidth=0.9, label="the ODE collapses")


def _swept(dataset: Dataset, along: Along | None, rows: list[list[int]]) -> Canvas:
    figure, (panel,) = wrapped(1, width=4.4)
    table, hidden = dataset["risk"].set_index("treatment"), [along.key] if along else []
    for treatments, colour in zip(rows, colours(len(rows)), strict=True):
        line = table.reindex(treatments)
        x = pd.Series(along.places if along else 0.0, line.index)
        name = labels.treatment(dataset.experiment, treatments[0], without=hidden, width=80)
        _points(figure, x, line, colour, name)
        if along and along.numeric:
            panel.plot(x, line["chance"], color=colour, linewidth=0.8)
    if along:
        if along.to_scale:
            _folds(panel, dataset)
        along.mark(panel)
        panel.set_xlabel(along.label)
    else:
        panel.set_xticks([])
    legend(figure)
    return figure


def _search(dataset: Dataset, treatments: list[int]) -> Canvas:
    experiment, (figure, (panel,)) = dataset.experiment, wrapped(1, width=4.4)
    for index, colour in zip(treatments, colours(len(treatments)), strict=True):
        rows, limit = dataset.of("risk", [index]), dataset.of("critical", [index]).dropna()
        _points(figure, rows["value"], rows, colour, labels.treatment(experiment, index, width=80))
        for low, high in limit[["low", "high"]].to_numpy():
            panel.axvspan(low, high, color=colour, alpha=0.3, linewidth=0.8)
            figure.last_entries["safe limit (band)"] = Patch(color=GREY, alpha=0.4)
    panel.axhline(experiment["risk.accept"], color=GREY, linewidth=0.9, label="accepted risk")
    _folds(panel, dataset)
    panel.set_xscale(experiment["risk.range.scale"] or "linear")
    panel.set_xlabel(labels.axis(experiment, experiment["risk.parameter"]))
    legend(figure)
    return figure


def _approach(dataset: Dataset, treatments: list[int]) -> Canvas:
    experiment, table = dataset.experiment, dataset.of("approach", treatments)
    collapse = experiment.example.collapse
    watched = "population" if collapse.variable == DENSITY else collapse.variable
    names = dict.fromkeys([watched, *layout.shown_variables(experiment)])
    shown = [name for name in names if name in {*table["variable"]}][:6]
    figure, axes = wrapped(len(shown), 3, width=2.9, sharex=True)
    for panel, name in zip(axes, shown, strict=True):
        for index, colour in zip(treatments, colours(len(treatments)), strict=True):
            rows = table[(table["treatment"] == index) & (table["variable"] == name)]
            time, label = -rows["before"], labels.treatment(experiment, index, width=80)
            panel.fill_between(time, rows["q100"], rows["q900"], color=colour, alpha=0.15, lw=0)
            panel.plot(time, rows["q500"], color=colour, label=label)
        if name == collapse.variable:
            panel.axhline(collapse.thresholds[0], color=GREY, linewidth=0.9, label="collapse")
        panel.set_ylabel(labels.variable(experiment, name))
    figure.supxlabel("Time from the collapse (d)")
    legend(figure)
    return figure
