"""The plants along the bed: a cross-section of the lake, and the depth that they reach."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.depth import INDIVIDUALS
from ibmlake.analysis.ensemble.outcomes import Z95
from ibmlake.experiment.experiment import Experiment
from ibmlake.report.figures.species import species_colours
from ibmlake.report.plotting import layout, section, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    MEAN,
    Chart,
    counterpart_line,
    legend,
    panels,
    wrapped,
)
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_DEPTH, _REACH = "Depth (m)", "Depth that plants reach (m)"
_PLANTS = "#2e7d32"
_STEMS = 60  # across a lake that is full


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "depth_profile" not in dataset:
        return
    experiment = dataset.experiment
    profile, limit = dataset["depth_profile"], dataset["depth_limit"]
    has_lakes = bool((profile["source"] == INDIVIDUALS).any())
    last_day = labels.day(experiment, experiment["duration"])
    treatments, choice = layout.some(profile["treatment"].unique().tolist(), 4)
    caption = (
        f"The lake on {last_day}. The closer the stems, the higher the "
        "density, which is a zone's plants as a share of its capacity."
    )
    if has_lakes:
        caption += (
            " Dots are means over the replicates, with 95 % intervals. A zone's trait is averaged "
            "over the lakes that have plants there."
        )
    if profile["variable"].str.startswith("density_").any():
        if has_lakes and experiment["keep_individuals"] < experiment["replicates"]:
            caption += (
                " The species and their stems are counted in the lakes of keep_individuals only, "
                "so they add up to all plants only if every lake is kept."
            )
    elif len(experiment.species) > 1 and has_lakes:
        caption += " Set keep_individuals to see the species of each zone."
    rank = 21 if layout.is_driven(experiment) or len(experiment) > 4 else 7
    draw = partial(_sections, experiment, profile, treatments)
    yield Chart("cross-section", "The lake in cross-section", caption + choice, draw, rank)

    if has_lakes and (traits := _varying(experiment, treatments)):
        caption = (
            f"The mean of each zone on {last_day}, over the lakes that have plants there. Bars are "
            "95 % intervals." + choice
        )
        draw = partial(_clines, experiment, profile, treatments, traits)
        yield Chart("cline", "The traits along depth", caption, draw, 24)

    floors = limit["treatment"].map(profile.groupby("treatment")["depth"].max())
    if np.allclose(limit["mean"], floors):
        return  # the plants cover the whole bed at all times, so it has no edge to show
    meaning = (
        "The depth of the deepest zone in which the plants hold at least "
        f"{experiment['thresholds'][0]:g} of its capacity, or 0 if there is none. "
        "It moves in steps, from zone to zone."
    )
    if has_lakes:
        meaning += " It is found in each lake, and then averaged."
    courses = limit[limit["time"] < experiment["duration"]]["treatment"].unique().tolist()
    if courses:
        treatments, choice = layout.some(courses, 12)
        draw = partial(_reach_over_time, experiment, limit, treatments)
        title = "The depth that plants reach, over time"
        yield Chart("depth-limit-time", title, meaning + choice, draw, 23)
    if len(experiment) > 1:
        along = Along(experiment, experiment.grid.main_key)
        rows, choice = layout.some(along.rows(), 12, "combinations of the other keys")
        caption = f"{meaning} This is its value on {last_day}.{choice}"
        draw = partial(_reach_along, experiment, limit, along, rows)
        yield Chart("depth-limit", "The depth that plants reach", caption, draw, 22)


def _varying(experiment: Experiment, treatments: list[int]) -> list[str]:
    """The means of the traits that vary in any of these treatments."""
    shown = [experiment.treatment(treatment) for treatment in treatments]
    return [f"{name}_mean" for name in experiment.traits if any(t.varies(name) for t in shown)]


def _clines(
    experiment: Experiment, profile: pd.DataFrame, treatments: list[int], names: list[str]
) -> Canvas:
    height = 2.8 if len(names) == 1 else 1.9
    canvas, grid = panels(len(names), len(treatments), height=height, sharex=True, sharey="row")
    rows = layout.grouped(profile, "treatment", "variable")
    deepest = profile["depth"].max()
    for row, name in zip(grid, names, strict=True):
        row[0].set_ylabel(labels.variable(experiment, name))
        for axes, treatment in zip(row, treatments, strict=True):
            if (treatment, name) in rows:
                _along_depth(axes, rows[treatment, name], deepest, BLUE, "mean of the lakes")
    for axes, treatment in zip(grid[0], treatments, strict=True):
        axes.set_title(labels.treatment(experiment, treatment))
    canvas.supxlabel(_DEPTH)
    legend(canvas)
    return canvas


def _along_depth(axes: Axes, rows: pd.DataFrame, deepest: float, colour: Any, label: str) -> None:
    """One variable in each zone: the lakes in this colour, and their counterparts."""
    for source, line in rows.groupby("source", sort=False):
        if source == INDIVIDUALS:
            _means(axes, line["depth"], line, colour, label, "o")
        elif line["depth"].nunique() > 1:
            axes.plot(line["depth"], line["mean"], **counterpart_line(source))
        else:  # a flat floor
            across = line["depth"].iloc[0] + 0.08 * deepest * np.array([-1, 1])
            axes.plot(across, [line["mean"].iloc[0]] * 2, **counterpart_line(source))
    axes.set_xlim(0, 1.08 * deepest)


def _sections(experiment: Experiment, profile: pd.DataFrame, treatments: list[int]) -> Canvas:
    shown = [experiment.treatment(treatment) for treatment in treatments]
    variables = ["density", *_varying(experiment, treatments)]
    canvas, grid = panels(1 + len(variables), len(shown), height=1.8, width=2.6, sharey="row")
    deepest = max(each.depths[-1] for each in shown)
    for column, each in zip(grid.T, shown, strict=True):
        rows = layout.grouped(profile[profile["treatment"] == each.index], "variable")
        column[0].set_title(labels.treatment(experiment, each.index))
        section.basin(column[0], each.depths, each.shares, deepest)
        species = {
            name: (rows[f"density_{name}"], colour)
            for name, colour in species_colours(experiment.species).items()
            if f"density_{name}" in rows
        }
        _stands(column[0], list(species.values()) or [(rows["density"], _PLANTS)])
        # Species that are counted in fewer lakes than the total do not add up to it.
        unlike = any(own["n"].max() != rows["density"]["n"].max() for own, _ in species.values())
        for name, (counted, colour) in species.items():
            label = labels.plain(name.replace("_", " "))
            if unlike:
                label += _lakes(counted)
            _means(column[1], counted["depth"], counted, colour, label, "s-")
        colour, label = ("0.45", "all plants") if species else (BLUE, "mean of the lakes")
        if unlike:
            label += _lakes(rows["density"])
        for axes, name in zip(column[1:], variables, strict=True):
            if name in rows:
                _along_depth(axes, rows[name], deepest, colour, label)
            axes.set(xlim=(0, 1.08 * deepest), xlabel=_DEPTH)
        column[1].update_datalim([(0, 0), (0, 1)])
    names = [_DEPTH, "Density", *(labels.variable(experiment, name) for name in variables[1:])]
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.set_ylabel(name)
    legend(canvas)
    return canvas


def _lakes(rows: pd.DataFrame) -> str:
    count = rows["n"].max()
    return "" if pd.isna(count) else f" in {count:,.0f} lake{'' if int(count) == 1 else 's'}"


def _stands(axes: Axes, kinds: list[tuple[pd.DataFrame, Any]]) -> None:
    """Evenly spaced stems, as many in each zone as it has plants of each kind."""
    tables = [rows.drop_duplicates("zone") for rows, _ in kinds]  # the individuals come first
    depths, shares = tables[0]["depth"].tolist(), tables[0]["share"].to_numpy()
    amounts = _STEMS * shares * np.array([rows["mean"].clip(upper=3) for rows in tables])
    # Rounding the running total keeps the stems of narrow zones.
    counts = np.diff(amounts.cumsum(axis=1).round(), prepend=0).astype(int)
    for zone, of_kinds in enumerate(counts.T):
        spread = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in of_kinds])
        order = np.repeat(np.arange(len(kinds)), of_kinds)[np.argsort(spread, kind="stable")]
        places = np.arange(len(order))
        section.stems(
            axes,
            depths,
            shares,
            np.full(len(order), zone),
            (places + 0.5) / max(len(order), 1),
            1 - 0.3 * (places * 0.618 % 1),
            colors=[kinds[kind][1] for kind in order],
            linewidths=1.1,
        )


def _means(axes: Axes, x: Any, rows: pd.DataFrame, colour: Any, label: str, form: str) -> None:
    mean, half = rows["mean"].to_numpy(), Z95 * rows["se"].to_numpy()
    axes.plot(x, mean, form, color=colour, markersize=4, zorder=3, label=label)
    axes.vlines(x, mean - half, mean + half, color=colour, linewidth=0.9, zorder=3)


def _reach_over_time(experiment: Experiment, limit: pd.DataFrame, treatments: list[int]) -> Canvas:
    canvas, axes = wrapped(len(treatments), sharex="alike", sharey=True)
    for panel, treatment in zip(axes, treatments, strict=True):
        panel.set_title(labels.treatment(experiment, treatment))
        for source, rows in limit[limit["treatment"] == treatment].groupby("source", sort=False):
            time, low, high = rows["time"], rows["q025"], rows["q975"]
            if source == INDIVIDUALS:
                panel.plot(time, rows["mean"], label="mean of the lakes", **MEAN)
                panel.fill_between(time, low, high, fc=BLUE, alpha=0.18, label="95 % of lakes")
            else:
                panel.plot(time, rows["mean"], **counterpart_line(source))
    floors = [[experiment.treatment(treatment).depths[-1]] for treatment in treatments]
    _downwards(canvas, floors, [None] * len(axes))
    timeline.mark(canvas, experiment, dict(zip(axes, treatments, strict=True)))
    canvas.supxlabel(time_label(experiment, canvas.axes))
    legend(canvas)
    return canvas


def _reach_along(
    experiment: Experiment, limit: pd.DataFrame, along: Along, rows: list[Any]
) -> Canvas:
    canvas, axes = wrapped(len(rows), sharex=True, sharey=True)
    last = limit[limit["time"] == experiment["duration"]]
    for panel, treatments in zip(axes, rows, strict=True):
        panel.set_title(labels.treatment(experiment, treatments[0], without=[along.key]))
        for source, found in last.groupby("source", sort=False):
            line = found.set_index("treatment").reindex(treatments)
            if source == INDIVIDUALS:
                band: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "lw": 7, "zorder": 1}
                _means(panel, along.places, line, BLUE, "mean of the lakes", "o")
                panel.vlines(along.places, *line[["q025", "q975"]].T.to_numpy(), **band)
                panel.plot([], [], label="95 % of lakes", solid_capstyle="butt", **band)
            else:
                panel.plot(along.places, line["mean"], **counterpart_line(source))
        along.mark(panel)
    floors = [[experiment.treatment(int(index)).depths[-1] for index in row] for row in rows]
    _downwards(canvas, floors, [along.places] * len(rows))
    canvas.supxlabel(along.label)
    legend(canvas)
    return canvas


def _downwards(canvas: Canvas, floors: list[list[float]], places: list[Any]) -> None:
    """Depth runs down from the surface. The deepest zone is marked, since none can go beyond."""
    deepest = max(map(max, floors))
    style: dict[str, Any] = {"color": section.SEDIMENT, "lw": 7, "zorder": 0}
    for axes, floor, x in zip(canvas.axes, floors, places, strict=True):
        if len(set(floor)) == 1:
            axes.axhline(floor[0], label="deepest zone", **style)
        else:
            axes.plot(x, floor, label="deepest zone", **style)
        axes.set_ylim(1.08 * deepest, -0.04 * deepest)
    canvas.supylabel(_REACH)
