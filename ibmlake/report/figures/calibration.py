"""A calibration's figures: the fitted lake, the posterior, its trade-offs and the residuals."""

import math
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ibmlake.analysis.calibration.fit import FITTED, HELD_BACK, zone_depths
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.parts.calibration import Calibration, Prior
from ibmlake.model.vector import Floats
from ibmlake.report.answer.calibration import names, shown
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Chart,
    legend,
    wrapped,
)
from ibmlake.report.plotting.date_axis import show_dates, time_label
from ibmlake.report.words import labels, wording

_BINS, _MOST_PAIRS, _MOST_DOTS, _MOST_TREATMENTS = 20, 6, 1000, 4
_MOST_EVENTS, _MOST_NAMED, _LEAST_CORRELATION = 12, 16, 0.3
_VERDICTS: dict[bool, tuple[Any, str]] = {
    True: (BLUE, "determined"),
    False: (ORANGE, "not determined"),
}
_POINTS = {FITTED: {"color": INK}, HELD_BACK: {"color": RED, "markerfacecolor": "white"}}


class _Series(NamedTuple):
    """One variable in one zone, with its rows of `fitted` and of `observations`."""

    label: str
    is_by_depth: bool
    curve: pd.DataFrame
    points: pd.DataFrame


def charts(dataset: Dataset) -> Iterator[Chart]:
    """The first shows what the headline says: the treatments, the tipping or the values."""
    if "posterior" not in dataset:
        return
    experiment = dataset.experiment
    treatments, choice = layout.some(dataset["sampling"]["treatment"].tolist(), _MOST_TREATMENTS)
    if len(experiment) > 1:
        caption = "Each dot is a median, and its line holds 95 % of the values that fit."
        yield Chart("estimates", "The fitted values", caption, partial(_estimates, dataset), 0)
    bands = (
        "The line is the mean of the lakes that fit, and the dark band holds 95 % of them. The "
        "pale band adds the error of an observation, and should hold 95 % of the points."
    )
    if experiment.has_individuals:
        bands += (
            " Each lake has been filtered by the fitted observations before that time, so the band "
            "narrows after each of them and then widens again."
        )
    figures = {
        "tipping": (
            _tipping,
            "The fitted lake, and whether it can tip",
            "The bars divide the lakes that the ranges allow (the prior) and those that fit (the "
            "posterior). Each lake was searched for alternative states only between the lowest and "
            "the highest value of its own run. The figure fit has every observed series.",
        ),
        "posterior": (
            _posterior,
            "What the data have taught",
            "Each panel spans the range of one value. Before the fit all of it was equally likely "
            "(the prior, dashed). The bars are the values that fit (the posterior). Above them "
            "stand the median and the 95 % interval.",
        ),
        "fit": (_fit, "The fitted lake", bands),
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
    for number, index in enumerate(treatments, 1):
        calibration, place = Calibration(experiment.treatment(index)), wording.at(experiment, index)
        is_drawn = {
            "tipping": bool(calibration.treatment["calibration.tipping"]),
            "tradeoffs": len(_pairs(dataset, index)) > 0,
        }
        for rank, (name, (draw, title, caption)) in enumerate(figures.items(), 1):
            if is_drawn.get(name, True):
                yield Chart(
                    f"{name}-{number}" if number > 1 else name,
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


def _series(dataset: Dataset, calibration: Calibration) -> list[_Series]:
    treatment = calibration.treatment
    curves, points = (dataset.of(name, [treatment.index]) for name in ("fitted", "observations"))
    points = points.assign(depth=zone_depths(treatment, points["depth"].to_numpy(dtype=float)))
    curves, points = (
        layout.grouped(table.fillna({"depth": -1}), "variable", "depth")
        for table in (curves, points)
    )
    found = []
    for name, depth in curves:
        label = labels.variable(dataset.experiment, name)
        label = f"{label} at {depth:g} m" if depth >= 0 else label
        found.append(_Series(label, depth >= 0, curves[name, depth], points[name, depth]))
    return found


def _series_panels(
    dataset: Dataset, calibration: Calibration, **options: bool
) -> tuple[Canvas, list[tuple[Axes, _Series]]]:
    series = _series(dataset, calibration)
    width = 5.5 if len(series) == 1 else 2.9 if len(series) < 7 else 2.2
    columns = 2 if len(series) < 5 else 3 if len(series) < 7 else 4
    canvas, axes = wrapped(len(series), columns, width=width, sharex="labels", **options)
    for panel in axes:
        _mark_times(panel, dataset, calibration)
    canvas.supxlabel(time_label(dataset.experiment, axes))
    return canvas, list(zip(axes, series, strict=True))


def _mark_times(panel: Axes, dataset: Dataset, calibration: Calibration) -> None:
    treatment = calibration.treatment
    median = dataset.of("estimates", [treatment.index])["q500"].to_numpy()
    events = {event.time: event.name or "event" for event in calibration.lake(median).events}
    names = set(events.values())  # all are drawn alike, so only one name can stand in the legend
    label = labels.plain(names.pop()) if len(names) == 1 else "event"
    panel.set_xlim(0, treatment["duration"])
    for time in events if len(events) <= _MOST_EVENTS else ():
        panel.axvline(time, color=GREY, linewidth=0.8, label=label)
    if (until := treatment["calibration.until"]) is not None and until < treatment["duration"]:
        panel.axvline(until, color=GREY, linestyle=":", linewidth=0.9, label="end of the fit")


def _dots(panel: Axes, points: pd.DataFrame, column: str) -> None:
    for period, rows in points.groupby("period"):
        style = {"markersize": 3, "label": f"observed, {period}", "clip_on": False}
        panel.plot(rows["at"], rows[column], "o", **style, **_POINTS[period])  # type: ignore[arg-type]


def _draw_fit(panel: Axes, series: _Series, experiment: Experiment) -> None:
    # The line of individuals jumps at each observation, which is no event in the lake.
    mean = "mean, given earlier observations" if experiment.has_individuals else "mean"
    curve = series.curve
    band = partial(panel.fill_between, curve["time"], color=BLUE, linewidth=0)
    panel.plot(curve["time"], curve["mean"], color=BLUE, label=mean)
    band(curve["low"], curve["high"], alpha=0.35, label="95 % of the fits")
    band(curve["q025"], curve["q975"], alpha=0.12, label="with the observations' error")
    _dots(panel, series.points, "observed")
    panel.set_ylabel(series.label)


def _tipping(dataset: Dataset, calibration: Calibration) -> Canvas:
    """The first observed series, beside the shares of the lakes with alternative states."""
    experiment, treatment = dataset.experiment, calibration.treatment
    canvas, (course, shares) = wrapped(2, 2, width=3.2, height=2.5)
    _mark_times(course, dataset, calibration)
    _draw_fit(course, _series(dataset, calibration)[0], experiment)
    course.set_xlabel(time_label(experiment, [course]))

    judged = dataset.of("tipping", [treatment.index])
    some, total = judged["share"].fillna(0) * judged["draws"], judged["draws"] + judged["undecided"]
    parts = {
        "with alternative states": (some, RED),
        "without": (judged["draws"] - some, GREEN),
        "undecided": (judged["undecided"], GREY),
    }
    below = np.zeros(2)
    for label, (counts, colour) in parts.items():
        if (heights := (100 * counts / total).to_numpy()).any():
            bars = shares.bar([0, 1], heights, 0.8, bottom=below, color=colour, label=label)
            texts = [
                f"{height:.0f} % {label.split()[0]}" if height >= 8 else "" for height in heights
            ]
            shares.bar_label(bars, texts, label_type="center", color="white")
            below = below + heights
    shares.set_xticks([0, 1], ["before the fit (prior)", "after it (posterior)"])
    shares.set(ylim=(0, 100), ylabel="Share of the lakes (%)")
    driver = labels.words(experiment, treatment["calibration.tipping"])
    shares.set_title(textwrap.fill(f"Alternative states within the run's {driver}", 36))
    legend(canvas)
    return canvas


def _estimates(dataset: Dataset) -> Canvas:
    """A panel for each fitted key, with a row for each treatment."""
    experiment, calibration = dataset.experiment, Calibration(dataset.experiment.example)
    treatments = dataset["sampling"]["treatment"].tolist()
    table = dataset["estimates"].assign(place=lambda t: t["treatment"].map(treatments.index))
    height = min(1.2 + 0.25 * len(treatments), 5)
    canvas, axes = wrapped(len(calibration.keys), 3, height=height, width=3, sharey=True)
    named = range(0, len(treatments), math.ceil(len(treatments) / _MOST_NAMED))
    for panel, key in zip(axes, calibration.keys, strict=True):
        for determined, rows in table[table["key"] == key].groupby("determined"):
            colour, label = _VERDICTS[determined]
            panel.hlines(rows["place"], rows["q025"], rows["q975"], color=colour)
            panel.plot(rows["q500"], rows["place"], "o", color=colour, markersize=4, label=label)
        panel.set_yticks(named, [labels.treatment(experiment, treatments[i]) for i in named])
        panel.set_ylim(len(treatments) - 0.5, -0.5)
        _scale(experiment, calibration, key, panel.xaxis)
    legend(canvas)
    return canvas


def _fit(dataset: Dataset, calibration: Calibration) -> Canvas:
    canvas, panels = _series_panels(dataset, calibration)
    for panel, series in panels:
        _draw_fit(panel, series, dataset.experiment)
    by_depth = [panel for panel, series in panels if series.is_by_depth]
    limits = [panel.get_ylim() for panel in by_depth]
    for panel in by_depth:
        panel.set_ylim(np.min(limits), np.max(limits))
    legend(canvas)
    return canvas


def _residuals(dataset: Dataset, calibration: Calibration) -> Canvas:
    canvas, panels = _series_panels(dataset, calibration, sharey=True)
    for panel, series in panels:
        panel.set_title(series.label)
        panel.axhspan(-1.96, 1.96, color=BLUE, alpha=0.12, linewidth=0)
        panel.axhline(0, color=GREY, linewidth=0.8)
        _dots(panel, series.points, "residual")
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
        colour, label = _VERDICTS[row.determined]
        if row.key not in calibration.keys:
            colour, label = GREY, "error of the observations"
        value = shown(dataset.experiment, row.key, Estimate(row.q500, row.q025, row.q975))
        panel.set_title(textwrap.fill(value, 30) if row.determined else "not determined")
        panel.stairs(shares, edges, fill=True, color=colour, label=label)
        panel.axhline(1, color=INK, linestyle="--", linewidth=0.9, label="prior")
        _scale(dataset.experiment, calibration, row.key, panel.xaxis)
        panel.set_xlim(edges[0], edges[-1])
    canvas.supylabel("Posterior / prior")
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
    return pairs[pairs["correlation"].abs() >= _LEAST_CORRELATION][:_MOST_PAIRS]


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
    axis.set_label_text(textwrap.fill(f"{name} ({unit})" if unit else name, 32))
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
