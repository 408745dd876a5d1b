"""The ensemble over time, beside its counterparts."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.outcomes import clearly_split
from ibmlake.report.plotting import layout, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    MEAN,
    RED,
    Chart,
    colours,
    counterpart_line,
    legend,
    narrowing,
    panels,
    wrapped,
)
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.plotting.main_figure import headline_trait
from ibmlake.report.plotting.requested import Selection
from ibmlake.report.words import labels, wording

_LAKES = "The line is the mean of the lakes, and the band holds the middle 95 % of the kept ones."
_TRAITS = (
    "Traits are averaged over the lakes that still have plants, and the line is thin where those "
    "are under half."
)
_OVERLAID = (
    "Each colour is the mean of a treatment's replicates, and the darker line beside it is the "
    "counterpart that is most like the individuals. summary.csv has the spread, and theory.csv the "
    "other counterparts. Traits are averaged over the lakes that still have plants."
)
_MOST_ALIKE_FIRST = ("driven", "stepped", "distribution", "lande", "fixed")
_MOST_SWINGS = 15
_FAINT: dict[str, Any] = {"linestyle": "-", "linewidth": 0.35, "alpha": 0.55}


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "summary" not in dataset:
        return
    experiment = dataset.experiment
    treatments, columns, choice = _chosen(dataset)
    variables = layout.shown_variables(experiment)
    caption = partial(_caption, dataset, treatments, choice)
    # What is done to a lake shows only over time, so then this figure comes before the final state.
    rank = 9 if layout.is_driven(experiment) else 20
    if len(treatments) == 1:
        draw = partial(_one_treatment, dataset, treatments[0], variables)
        some = partial(selected, dataset, treatments, variables)
        yield Chart("time", "The lake over time", caption(variables), draw, rank, some)
    elif len(treatments) <= 4:
        # As the main figure, all variables together would be too tall to take in at a glance.
        judged = _judged(dataset, variables)
        may_be_main = layout.is_driven(experiment) or judged != variables[:1]
        if len(variables) > 2 and (may_be_main or _is_observed(dataset, variables[0])):
            draw = partial(_few_treatments, dataset, treatments, judged)
            title = f"{labels.variable(experiment, judged[0])} over time"
            yield Chart(f"time-{labels.slug(judged[0])}", title, caption(judged), draw, rank)
        for ending, page in layout.pages(variables, 5):
            draw = partial(_few_treatments, dataset, treatments, page)
            some, place = partial(selected, dataset, treatments, page), 20 if ending else rank
            yield Chart(f"time{ending}", "The lakes over time", caption(page), draw, place, some)
    else:
        crowded = columns and len(treatments) > 8 and "cycles" not in dataset
        for name in variables:
            title, main = f"{labels.variable(experiment, name)} over time", name == variables[0]
            overlaid = crowded and not main and not _is_observed(dataset, name)
            draw = partial(
                _overlaid if overlaid else _one_variable, dataset, treatments, columns, name
            )
            words = _OVERLAID + choice if overlaid else caption([name])
            some, place = partial(selected, dataset, treatments, [name]), rank if main else 20
            yield Chart(f"time-{labels.slug(name)}", title, words, draw, place, some)


def _caption(dataset: Dataset, treatments: list[int], choice: str, names: Sequence[str]) -> str:
    experiment, sentences = dataset.experiment, [_LAKES + choice]
    collapse = experiment.example.collapse
    if collapse.variable in names or (collapse.months and "population" in names):
        sentences.append(wording.collapse(experiment))
    if any(name.startswith(f"{trait}_") for name in names for trait in experiment.traits):
        sentences.append(_TRAITS)
    if any(each.noises or each.random_events or each.rules for each in experiment.cases()):
        sentences.append(
            "Noise, random events and rules differ between the lakes, and are not marked. An ODE "
            "has calm weather unless its name says otherwise."
        )
    if "population" in names and _two_groups(dataset, treatments):
        sentences.append("Where a panel says 'two groups', the mean describes no single lake.")
    return " ".join(sentences)


def selected(
    dataset: Dataset, treatments: Sequence[int], variables: Sequence[str], selection: Selection
) -> Canvas:
    """A user's choice, with these treatments or variables where it names none."""
    names, shown = selection.filled(variables, treatments)
    if len(dataset.experiment) == 1:
        return _one_treatment(dataset, shown[0], names)
    if len(names) == 1 and len(shown) > 1:
        return _one_variable(dataset, shown, 0, names[0])
    return _few_treatments(dataset, shown, names)


def _judged(dataset: Dataset, variables: list[str]) -> list[str]:
    """The headline's trait, or else the main variable with one that is observed or collapses."""
    if (trait_mean := f"{headline_trait(dataset)}_mean") in variables:
        return [trait_mean]
    collapsing = dataset.experiment.example.collapse.variable
    others = [name for name in variables[1:] if name == collapsing or _is_observed(dataset, name)]
    return [variables[0], *others[:1]]


def _is_observed(dataset: Dataset, name: str) -> bool:
    return "observations" in dataset and bool((dataset["observations"]["variable"] == name).any())


def _chosen(dataset: Dataset) -> tuple[list[int], int, str]:
    """The treatments to show, their columns, and words for the caption.

    If several keys are swept, the columns run along the main one. Otherwise there are 0.
    """
    grid = dataset.experiment.grid
    if len(grid.keys) < 2 or grid.size <= 4 or len(grid.levels[grid.main_key]) < 3:
        treatments, choice = layout.some(dataset["summary"]["treatment"].unique().tolist(), 24)
        return treatments, 0, choice
    rows = [
        layout.some(row, 7)[0] for row in layout.some(grid.slices(grid.main_key).tolist(), 6)[0]
    ]
    treatments = [treatment for row in rows for treatment in row]
    return treatments, len(rows[0]), layout.some(range(grid.size), len(treatments))[1]


def _one_treatment(dataset: Dataset, treatment: int, variables: Sequence[str]) -> Canvas:
    figure, axes = wrapped(len(variables), 3, sharex=True, width=2.9)
    for panel, name in zip(axes, variables, strict=True):
        panel.set_ylabel(labels.variable(dataset.experiment, name))
    return _courses(figure, dataset, [(treatment, name) for name in variables])


def _few_treatments(dataset: Dataset, treatments: list[int], variables: Sequence[str]) -> Canvas:
    alike = all(_alike(dataset, name) for name in variables)
    height = 1.8 if len(variables) > 1 else 2.8
    figure, axes = panels(
        len(variables), len(treatments), height=height, sharex=True, sharey=alike and "row"
    )
    for panel, name in zip(axes[:, 0], variables, strict=True):
        panel.set_ylabel(labels.variable(dataset.experiment, name))
    for panel, treatment in zip(axes[0], treatments, strict=True):
        panel.set_title(labels.treatment(dataset.experiment, treatment))
    return _courses(figure, dataset, [(t, name) for name in variables for t in treatments])


def _one_variable(dataset: Dataset, treatments: list[int], columns: int, name: str) -> Canvas:
    alike = _alike(dataset, name)
    options: dict[str, Any] = {"height": 1.7, "sharex": "alike", "sharey": alike and "alike"}
    if columns:
        width = 2.2 if columns <= 4 else 1.25
        figure, _ = panels(len(treatments) // columns, columns, width=width, **options)
    else:
        figure, _ = wrapped(len(treatments), width=2.2, **options)
    for panel, treatment in zip(figure.axes, treatments, strict=True):
        panel.set_title(labels.treatment(dataset.experiment, treatment))
    figure.supylabel(labels.variable(dataset.experiment, name))
    return _courses(figure, dataset, [(treatment, name) for treatment in treatments])


def _overlaid(dataset: Dataset, treatments: list[int], columns: int, name: str) -> Canvas:
    """A panel for each row of `_one_variable`."""
    experiment, key = dataset.experiment, dataset.experiment.grid.main_key
    summary, theory = (dataset.of(table, treatments) for table in ("summary", "theory"))
    means = layout.grouped(summary[summary["variable"] == name], "treatment")
    lines = layout.grouped(theory[theory["variable"] == name], "treatment", "counterpart")
    rows = [row for _, row in layout.pages(treatments, columns)]
    figure, axes = wrapped(len(rows), 3, height=2.6, width=2.9, sharex="alike", sharey="alike")
    for panel, row in zip(axes, rows, strict=True):
        panel.set_title(labels.treatment(experiment, row[0], without=[key]))
        for treatment, colour, width in zip(
            row, colours(len(row)), narrowing(len(row)), strict=True
        ):
            if (mean := means.get(treatment)) is not None:
                level = labels.level(experiment, key, experiment.grid.values(treatment)[key])
                (line,) = panel.plot(
                    mean["time"], mean["mean"], color=colour, linewidth=width + 0.3
                )
                figure.entries.setdefault(level, line)
            if best := next((c for c in _MOST_ALIKE_FIRST if (treatment, c) in lines), None):
                style = counterpart_line(best)
                style.update(color=0.6 * np.array(colour[:3]), linewidth=1)
                panel.plot(lines[treatment, best]["time"], lines[treatment, best]["value"], **style)
        if timeline.is_common(experiment, row):
            timeline.mark(figure, experiment, {panel: row[0]})
    figure.supxlabel(time_label(dataset.experiment, figure.axes))
    figure.supylabel(labels.variable(experiment, name))
    legend(figure, title=labels.axis(experiment, key))
    return figure


def _alike(dataset: Dataset, name: str) -> bool:
    """Whether the treatments can share a scale for this variable."""
    return name != "population" or "macrophytes.capacity" not in dataset.experiment.varied


def _courses(figure: Canvas, dataset: Dataset, shown: Sequence[tuple[int, str]]) -> Canvas:
    """Draw a treatment's variable in each panel."""
    treatments, names = (list(dict.fromkeys(column)) for column in zip(*shown, strict=True))

    def split(table: str, *more: str) -> dict[Any, pd.DataFrame]:
        if table not in dataset:
            return {}
        rows = dataset.of(table, treatments)
        return layout.grouped(rows[rows["variable"].isin(names)], "treatment", "variable", *more)

    summary, theory = split("summary"), split("theory", "counterpart")
    observations, cycles = split("observations", "along"), split("cycles")
    groups, collapse = _two_groups(dataset, treatments), dataset.experiment.example.collapse
    restless = {key[2] for key, rows in theory.items() if _buries(rows, summary.get(key[:2]))}
    for axes, (treatment, name) in zip(figure.axes, shown, strict=True):
        thin = 0.5 if (treatment, name) in cycles else 1.0
        if (rows := summary.get((treatment, name))) is not None:
            time, mean, low, high = (rows[c].to_numpy() for c in ("time", "mean", "q025", "q975"))
            style: dict[str, Any] = MEAN | {"linewidth": MEAN["linewidth"] * thin}
            most = 2 * rows["n"].to_numpy() >= dataset.experiment["replicates"]
            axes.plot(time, np.where(most, mean, np.nan), label="mean of the lakes", **style)
            band: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "lw": 0, "label": "95 % of lakes"}
            axes.fill_between(time, np.where(most, low, np.nan), high, **band)
            if np.isfinite(mean[~most]).any():
                axes.plot(time, mean, color=BLUE, lw=0.6, label="mean of under half the lakes")
        for counterpart in dataset.experiment["counterparts"]:
            if (rows := theory.get((treatment, name, counterpart))) is not None:
                style = counterpart_line(counterpart)
                style["linewidth"] *= thin
                if counterpart in restless:
                    style |= _FAINT
                axes.plot(rows["time"].to_numpy(), rows["value"].to_numpy(), **style)
        if (seen := observations.get((treatment, name, "time"))) is not None:
            axes.plot(
                seen["at"], seen["observed"], "o", color=RED, ms=2.5, zorder=3, label="observed"
            )
        if name == collapse.variable:
            line: dict[str, Any] = {"color": RED, "linewidth": 0.7, "zorder": 1.9}
            axes.axhline(collapse.thresholds[0], label="threshold of collapse", **line)
        if name == "population" and treatment in groups:
            axes.text(0.04, 1, "two groups", transform=axes.transAxes, va="top")
            axes.update_datalim([(0, 1.15 * axes.dataLim.y1)])  # room for these words
            axes.autoscale_view()
    timeline.mark(
        figure, dataset.experiment, dict(zip(figure.axes, (t for t, _ in shown), strict=True))
    )
    figure.supxlabel(time_label(dataset.experiment, figure.axes))
    legend(figure)
    return figure


def _buries(line: pd.DataFrame, lakes: pd.DataFrame | None) -> bool:
    """Whether a counterpart swings about the lakes' mean so often that its ink would hide it."""
    if lakes is None:
        return False
    gap = line["value"] - np.interp(line["time"], lakes["time"], lakes["mean"])
    size = max(line["value"].abs().max(), lakes["mean"].abs().max())
    swings = min(gap.diff().abs().sum(), line["value"].diff().abs().sum())
    return bool(swings > 2 * _MOST_SWINGS * size)


def _two_groups(dataset: Dataset, treatments: list[int]) -> set[int]:
    return set(clearly_split(dataset, treatments))
