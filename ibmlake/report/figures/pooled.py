"""Many scenarios together, as bands and distributions. These replace the figures of single ones."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble import pooling
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.report.figures import ode_series, ode_sheets, risk, time_course
from ibmlake.report.plotting import layout, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import BLUE, RED, Chart, colours, legend, panels, wrapped
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.plotting.requested import Selection
from ibmlake.report.words import labels

Pools = list[list[int]]
_BAND = "The line is the median of the scenarios, and the band holds the middle 95 % of them."
_CUMULATIVE = "Cumulative share of scenarios"
_ONE = " To see one scenario alone, run it with --set scenario=NAME."


def charts(dataset: Dataset) -> Iterator[Chart]:
    experiment = dataset.experiment
    if not pooling.is_pooled(experiment):
        return
    everything = pooling.pools(experiment)
    pools, choice = layout.some(everything, 4, "combinations of the swept keys")
    names = layout.shown_variables(experiment)
    if "risk" in dataset:
        yield from _of_a_risk(dataset, pools, names[:5], choice)
        return
    if "summary" not in dataset and "window" not in dataset:
        return
    names = ode_sheets.variables(dataset) if ode_sheets.is_ode(dataset) else names
    if "summary" in dataset or "theory" in dataset:
        for ending, page in layout.pages(names, 6 if len(pools) == 1 else 4):
            draw = partial(_over_time, dataset, pools, list(page))
            some = partial(_selected, dataset, pools, list(page))
            caption = _over_time_caption(dataset, pools[0]) + choice
            yield Chart(f"time{ending}", "All scenarios over time", caption, draw, 1, some)
    pools, choice = layout.some(everything, 7, "combinations of the swept keys")
    caption = (
        "The share of the scenarios that end at or below each value, on "
        f"{labels.day(experiment, experiment['duration'])}."
    )
    if "summary" in dataset:
        caption += " A scenario is the mean of its lakes."
    draw = partial(_final, dataset, pools, names[:6])
    yield Chart("final", "The final state of all scenarios", caption + choice + _ONE, draw, 2)


def _of_a_risk(dataset: Dataset, pools: Pools, names: list[str], choice: str) -> Iterator[Chart]:
    yield risk.of_pools(dataset, pools, choice)
    if "approach" in dataset:
        caption = (
            "Each scenario gives the median of its lakes that collapse, counted back from their "
            f"last record. {_BAND} It goes back as far as half the scenarios do.{choice}"
        )
        draw = partial(_approach, dataset, pools, names)
        yield Chart("approach", "The path to a collapse", caption, draw, 2)


def _over_time_caption(dataset: Dataset, pool: list[int]) -> str:
    if "summary" in dataset:
        caption = f"{_BAND} A scenario is the mean of its lakes."
        if "series" in dataset:
            caption += " The paler band holds 95 % of single lakes, and so includes chance."
        return caption
    kept = len(set(dataset.of("theory", pool)["treatment"]))
    more = f" Only the first {kept} of the {len(pool)} have a series; raise keep_series for all."
    return _BAND + more if kept < len(pool) else _BAND


def _name(dataset: Dataset, pool: list[int], width: int = 0) -> str:
    return labels.treatment(dataset.experiment, pool[0], without=[SCENARIO], width=width)


def _frame(dataset: Dataset, pools: Pools, names: list[str]) -> tuple[Canvas, list[list[Axes]]]:
    """A panel for each variable in each pool, as [pool][variable]."""
    if len(pools) == 1:
        figure, axes = wrapped(len(names), 3, sharex=True, width=2.9)
        columns = [axes]
    else:
        figure, grid = panels(len(names), len(pools), height=1.8, sharex=True, sharey="row")
        columns = grid.T.tolist()
    for panel, name in zip(columns[0], names, strict=True):
        panel.set_ylabel(labels.variable(dataset.experiment, name))
    for column, pool in zip(columns, pools, strict=True):
        column[0].set_title(_name(dataset, pool))
    return figure, columns


def _draw_band(panel: Axes, band: pd.DataFrame) -> None:
    panel.plot(band.index, band["q500"], color=BLUE, linewidth=1.8, label="median scenario")
    _shade(panel, band, 0.3, "95 % of scenarios")


def _shade(panel: Axes, band: pd.DataFrame, alpha: float, label: str) -> None:
    low, high = band["q025"], band["q975"]
    panel.fill_between(band.index, low, high, color=BLUE, alpha=alpha, lw=0, label=label)


def _over_time(dataset: Dataset, pools: Pools, names: list[str]) -> Canvas:
    experiment, marked = dataset.experiment, dict[Axes, int]()
    figure, columns = _frame(dataset, pools, names)
    for column, pool in zip(columns, pools, strict=True):
        courses = layout.grouped(pooling.courses(dataset, pool), "variable")
        lakes = pooling.single_lakes(dataset, pool) if "series" in dataset else pd.DataFrame()
        for panel, name in zip(column, names, strict=True):
            if name in courses:
                _draw_band(panel, pooling.band(courses[name], "value"))
            if name in lakes:
                _shade(panel, pooling.band(lakes, name), 0.12, "95 % of lakes")
            _observations(panel, dataset, pool, name)
        if timeline.is_common(experiment, pool):
            marked |= dict.fromkeys(column, pool[0])
    timeline.mark(figure, experiment, marked)
    figure.supxlabel(time_label(experiment, figure.axes))
    legend(figure)
    return figure


def _selected(dataset: Dataset, pools: Pools, names: list[str], selection: Selection) -> Canvas:
    """Chosen treatments are shown one by one, and not pooled."""
    if not selection.treatments:
        return _over_time(dataset, pools, selection.variables)
    if ode_sheets.is_ode(dataset):
        return ode_series.selected(dataset, ode_sheets.Sheet("", names, []), [], selection)
    return time_course.selected(dataset, [], names, selection)


def _observations(panel: Axes, dataset: Dataset, pool: list[int], name: str) -> None:
    if "observations" in dataset:
        seen = dataset.of("observations", pool)
        seen = seen[(seen["variable"] == name) & (seen["along"] == "time")]
        if len(seen := seen.drop_duplicates(["at", "observed"])):
            panel.plot(seen["at"], seen["observed"], "o", color=RED, ms=2.5, label="observed")


def _cumulative(panel: Axes, values: pd.Series, colour: object, label: str) -> None:
    if len(known := values.dropna()):
        panel.ecdf(known, color=colour, label=label)
    panel.set_ylim(-0.03, 1.03)


def _final(dataset: Dataset, pools: Pools, names: list[str]) -> Canvas:
    figure, axes = wrapped(len(names), 3, sharey=True, width=2.9)
    for panel, name in zip(axes, names, strict=True):
        for pool, colour in zip(pools, colours(len(pools)), strict=True):
            values = pooling.last_values(dataset, pool, name)
            _cumulative(panel, values, colour, _name(dataset, pool, 80))
        panel.set_xlabel(labels.variable(dataset.experiment, name))
    figure.supylabel(_CUMULATIVE)
    legend(figure)
    return figure


def _approach(dataset: Dataset, pools: Pools, names: list[str]) -> Canvas:
    figure, columns = _frame(dataset, pools, names)
    for column, pool in zip(columns, pools, strict=True):
        paths = layout.grouped(dataset.of("approach", pool), "variable")
        for panel, name in zip(column, names, strict=True):
            if (rows := paths.get(name)) is not None:
                reaching = rows.groupby("before")["before"].transform("size")
                rows = rows[2 * reaching >= reaching.max()]
                _draw_band(panel, pooling.band(rows.assign(time=-rows["before"]), "q500"))
    figure.supxlabel("Time from the collapse (d)")
    legend(figure)
    return figure
