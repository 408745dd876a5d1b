"""A calibration's figures: the fitted lake, the posterior, its trade-offs and the residuals."""

import textwrap
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.fit import FITTED, HELD_BACK, zone_depths
from ibmlake.experiment.calibration import Calibration, Prior
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.vector import Floats
from ibmlake.report import labels, layout, wording
from ibmlake.report.answer.calibration import STRONG, names
from ibmlake.report.canvas import Canvas
from ibmlake.report.chart import BLUE, GREY, INK, ORANGE, RED, Chart, legend, wrapped
from ibmlake.report.date_axis import show_dates, time_label

_BINS, _MOST_PAIRS, _MOST_DOTS, _MOST_TREATMENTS = 20, 6, 1000, 4
_MOST_EVENTS = 12
_POINTS = {FITTED: {"color": INK}, HELD_BACK: {"color": RED, "markerfacecolor": "white"}}


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "posterior" not in dataset:
        return
    experiment = dataset.experiment
    treatments, choice = layout.some(dataset["sampling"]["treatment"].tolist(), _MOST_TREATMENTS)
    filtered = (
        " Each lake has been filtered by the fitted observations before that time, so the band "
        "narrows after each of them and then widens again."
    ) * experiment.has_individuals
    figures = {
        "fit": (
            _fit,
            "The fitted lake",
            "The line is the mean of the lakes that fit, and the dark band holds 95 % of them. The "
            "pale band adds the error of an observation, and should hold 95 % of the points."
            + filtered,
        ),
        "posterior": (
            _posterior,
            "What the data have taught",
            "Each panel spans the range of one value. Before the fit all of it was equally likely "
            "(the prior, dashed). The bars are the values that fit (the posterior).",
        ),
        "tradeoffs": (
            _tradeoffs,
            "Values that trade off",
            "The most strongly correlated pairs, with a dot for each draw. Along a narrow ridge "
            "the data fix a combination of the two, and neither of them alone.",
        ),
        "residuals": (
            _residuals,
            "Residuals",
            "How far each observation lies above what was expected, in standard deviations. If the "
            "model is right, about 95 % lie in the band, without long runs on one side.",
        ),
    }
    for number, index in enumerate(treatments):
        calibration, place = Calibration(experiment.treatment(index)), wording.at(experiment, index)
        for rank, (name, (draw, title, caption)) in enumerate(figures.items(), 1):
            if draw is not _tradeoffs or len(_pairs(dataset, index)):
                yield Chart(
                    name + f"-{number + 1}" * (number > 0),
                    wording.spaced(title, place),
                    caption + choice,
                    partial(_named, draw, dataset, calibration),
                    rank,
                )


def _named(
    draw: Callable[[Dataset, Calibration], Canvas], dataset: Dataset, calibration: Calibration
) -> Canvas:
    """Each treatment has figures of its own, which must say whose they are."""
    canvas = draw(dataset, calibration)
    name = labels.treatment(dataset.experiment, calibration.treatment.index, width=200)
    canvas.legend_title = name or None
    for axes in () if canvas.entries else canvas.axes:
        axes.set_title(f"{name}\n{axes.get_title()}".strip())
    return canvas


def _series_panels(
    dataset: Dataset, calibration: Calibration, **options: bool
) -> tuple[Canvas, list[tuple[Axes, pd.DataFrame, pd.DataFrame]]]:
    """A panel for each variable and zone, with its rows of `fitted` and of `observations`."""
    experiment, treatment = dataset.experiment, calibration.treatment
    curves, points = (dataset.of(name, [treatment.index]) for name in ("fitted", "observations"))
    points = points.assign(depth=zone_depths(treatment, points["depth"].to_numpy(dtype=float)))
    curves, points = (
        layout.grouped(table.fillna({"depth": -1}), "variable", "depth")
        for table in (curves, points)
    )
    width = 5.5 if len(curves) == 1 else 2.9 if len(curves) < 7 else 2.2
    columns = 2 if len(curves) < 5 else 3 if len(curves) < 7 else 4
    canvas, axes = wrapped(len(curves), columns, width=width, sharex="labels", **options)
    median = dataset.of("estimates", [treatment.index])["q500"].to_numpy()
    events = sorted({event.time for event in calibration.lake(median).events})
    for panel, (name, depth) in zip(axes, curves, strict=True):
        panel.set_title(labels.variable(experiment, name) + f" at {depth:g} m" * (depth >= 0))
        panel.set_xlim(0, treatment["duration"])
        for time in events if len(events) <= _MOST_EVENTS else ():
            panel.axvline(time, color=GREY, linewidth=0.8, label="event")
        if (until := treatment["calibration.until"]) is not None and until < treatment["duration"]:
            panel.axvline(until, color=GREY, linestyle=":", linewidth=0.9, label="end of the fit")
    canvas.supxlabel(time_label(experiment, axes))
    return canvas, [
        (panel, curves[key], points[key]) for panel, key in zip(axes, curves, strict=True)
    ]


def _dots(panel: Axes, points: pd.DataFrame, column: str) -> None:
    for period, rows in points.groupby("period"):
        style = {"markersize": 3, "label": f"observed, {period}", "clip_on": False}
        panel.plot(rows["at"], rows[column], "o", **style, **_POINTS[period])  # type: ignore[arg-type]


def _fit(dataset: Dataset, calibration: Calibration) -> Canvas:
    canvas, panels = _series_panels(dataset, calibration)
    # The line of individuals jumps at each observation, which is no event in the lake.
    mean = "mean" + ", given earlier observations" * dataset.experiment.has_individuals
    for panel, curve, points in panels:
        band = partial(panel.fill_between, curve["time"], color=BLUE, linewidth=0)
        panel.plot(curve["time"], curve["mean"], color=BLUE, label=mean)
        band(curve["low"], curve["high"], alpha=0.35, label="95 % of the fits")
        band(curve["q025"], curve["q975"], alpha=0.12, label="with the observations' error")
        _dots(panel, points, "observed")
        panel.set(ylabel=panel.get_title(), title="")
    by_depth = [panel for panel, curve, _ in panels if curve["depth"].iloc[0] >= 0]
    limits = [panel.get_ylim() for panel in by_depth]
    for panel in by_depth:
        panel.set_ylim(np.min(limits), np.max(limits))
    legend(canvas)
    return canvas


def _residuals(dataset: Dataset, calibration: Calibration) -> Canvas:
    canvas, panels = _series_panels(dataset, calibration, sharey=True)
    for panel, _, points in panels:
        panel.axhspan(-1.96, 1.96, color=BLUE, alpha=0.12, linewidth=0)
        panel.axhline(0, color=GREY, linewidth=0.8)
        _dots(panel, points, "residual")
    canvas.supylabel("Residual (standard deviations)")
    legend(canvas)
    return canvas


def _posterior(dataset: Dataset, calibration: Calibration) -> Canvas:
    index, priors = [calibration.treatment.index], calibration.priors
    draws, estimates = dataset.of("posterior", index), dataset.of("estimates", index)
    canvas, axes = wrapped(len(priors), 3, height=1.9 if len(priors) > 1 else None)
    for panel, row in zip(axes, estimates.itertuples(), strict=True):
        prior = priors[row.key]
        edges = _edges(prior, draws[row.key].to_numpy(dtype=float))
        shares = np.histogram(draws[row.key], edges)[0] / len(draws) / np.diff(prior.shares(edges))
        label = "posterior, " + "not " * (not row.determined) + "determined"
        panel.stairs(
            shares, edges, fill=True, color=BLUE if row.determined else ORANGE, label=label
        )
        panel.axhline(1, color=INK, linestyle="--", linewidth=0.9, label="prior")
        _scale(dataset.experiment, calibration, row.key, panel.xaxis)
        panel.set_xlim(edges[0], edges[-1])
    canvas.supylabel("Density, relative to the prior")
    legend(canvas)
    return canvas


def _edges(prior: Prior, draws: Floats) -> Floats:
    """Of the bars, which are thinner for a narrow posterior. Whole numbers lie between them."""
    count = _BINS / np.clip(np.ptp(prior.shares(draws)), 0.15, 1)
    edges = prior.values(np.linspace(0, 1, round(count) + 1))
    if not prior.step:
        return edges
    return np.append(np.unique(edges[:-1]), edges[-1] + prior.step) - prior.step / 2


def _pairs(dataset: Dataset, treatment: int) -> pd.DataFrame:
    if "tradeoffs" not in dataset:
        return pd.DataFrame()
    pairs = dataset.of("tradeoffs", [treatment]).sort_values("correlation", key=abs)[::-1]
    return pairs[pairs["correlation"].abs() >= STRONG / 2][:_MOST_PAIRS]


def _tradeoffs(dataset: Dataset, calibration: Calibration) -> Canvas:
    index = calibration.treatment.index
    pairs, draws = _pairs(dataset, index), dataset.of("posterior", [index])[:_MOST_DOTS]
    canvas, axes = wrapped(len(pairs), 3, height=2.6, width=2.6)
    for panel, row in zip(axes, pairs.itertuples(), strict=True):
        panel.plot(draws[row.first], draws[row.second], "o", color=BLUE, ms=2, mew=0, alpha=0.5)
        panel.set_title(f"correlation {row.correlation:+.2f}")
        _scale(dataset.experiment, calibration, row.first, panel.xaxis)
        _scale(dataset.experiment, calibration, row.second, panel.yaxis)
    return canvas


def _scale(experiment: Experiment, calibration: Calibration, key: str, axis: Axis) -> None:
    """Label an axis with one of the unknowns, on the scale of its prior."""
    unit = labels.unit(experiment, key) if key in calibration.keys else ""
    name = labels.capital(labels.plain(names(experiment, calibration)[key]))
    axis.set_label_text(textwrap.fill(name + f" ({unit})" * bool(unit), 32))
    if labels.is_dated(experiment, key):
        show_dates(axis, experiment["start"])
    elif calibration.priors[key].is_log:
        low, high = axis.get_data_interval()
        if high > 1.5 * low:
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
            axis.set_major_locator(
                LogLocator(
                    subs=range(1, 10) if high < 4 * low else (1, 2, 5) if high < 50 * low else (1,)
                )
            )
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(NullFormatter())
