"""What the recorded individuals show: distributions, lineages and the parts of trait change."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.evolution.selection import RECOLONISATION, TERMS, price
from ibmlake.report.plotting import layout, timeline
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Chart,
    legend,
    narrowing,
    panels,
    wrapped,
)
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.words import labels

_SOURCES = {"individuals": "lakes", "distribution": "ODE"}
_DASHES = ("--", "-", ":", "-.")
_PARTS = dict(zip([*TERMS, RECOLONISATION], (RED, GREEN, ORANGE, BLUE, PURPLE), strict=True))


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "traits" not in dataset:
        return
    recorded = min(dataset.experiment["replicates"], dataset.experiment["keep_individuals"])
    lakes = f"the {recorded} recorded lakes" if recorded > 1 else "the recorded lake"
    for name, rows in dataset["traits"].groupby("trait", sort=False):
        treatments, choice = layout.some(rows["treatment"].unique().tolist(), 4)
        caption = f"The share of the living plants in each bin, over {lakes}." + choice
        draw = partial(_distribution, dataset, name, treatments)
        yield Chart(
            f"distribution-{name}", f"The distribution of {name} over time", caption, draw, 50
        )
        caption = (
            "The Price equation's parts of the change in the mean, summed over time and averaged "
            f"over {lakes}. The band spans their whole changes. An empty lake keeps its last mean, "
            "and recolonisation is the step from that to the mean of its next plants." + choice
        )
        draw = partial(_price, dataset, name, treatments)
        yield Chart(f"price-{name}", f"Why the mean of {name} moves", caption, draw, 52)
    treatments, choice = layout.some(dataset["lineages"]["treatment"].unique().tolist(), 6)
    caption = (
        "Muller plot of replicate 0: each band is the descendants of one founder or newcomer, "
        "through first parents. The smaller lineages are grey." + choice
    )
    draw = partial(_muller, dataset, dataset["traits"]["trait"].iloc[0], treatments)
    yield Chart("lineages", "Founders' lineages", caption, draw, 51)


def _distribution(dataset: Dataset, name: str, treatments: list[int]) -> Canvas:
    import seaborn as sns  # only here, since it is slow to import

    table = dataset.of("traits", treatments).query("trait == @name")
    shades = sns.color_palette("mako_r", as_cmap=True)
    sources = table["source"].unique().tolist()
    types = sorted({row.type for index in treatments for row in _strategies(dataset, index, name)})
    figure, axes = panels(
        len(sources), len(treatments), height=2.1, width=2.3, sharex=True, sharey=True
    )
    for column, treatment in zip(axes.T, treatments, strict=True):
        column[0].set_title(labels.treatment(dataset.experiment, treatment))
        times = dataset.of("lineages", [treatment])["time"].unique()
        for panel, source in zip(column, sources, strict=True):
            rows = table[(table["treatment"] == treatment) & (table["source"] == source)]
            if rows.empty:
                panel.text(0.5, 0.5, "left out", transform=panel.transAxes, ha="center")
                continue
            shares = rows.pivot(index="value", columns="time", values="share").reindex(
                columns=times
            )
            norm = PowerNorm(0.6, 0, table.query("share > 0")["share"].quantile(0.98))
            mesh = panel.pcolormesh(
                times, shares.index, shares, cmap=shades, norm=norm, rasterized=True
            )
            panel.set_facecolor(shades(0.0))  # beyond this treatment's bins
            for row in _strategies(dataset, treatment, name):
                dashes = _DASHES[types.index(row.type) % len(_DASHES)]
                label = f"predicted strategy ({row.type})"
                panel.axhline(row.value, color=RED, linestyle=dashes, linewidth=1.2, label=label)
    for panel, source in zip(axes[:, 0], sources, strict=True):
        panel.set_ylabel(f"{labels.capital(name)} trait in the {_SOURCES[source]}")
    figure.colorbar(mesh, ax=axes, label="Share of plants", extend="max")
    return _over_time(figure, dataset, treatments * len(sources))


def _strategies(dataset: Dataset, treatment: int, trait: str) -> list[Any]:
    if "strategies" not in dataset:
        return []
    return list(dataset.of("strategies", [treatment]).query("trait == @trait").itertuples())


def _price(dataset: Dataset, name: str, treatments: list[int]) -> Canvas:
    import seaborn as sns

    table = pd.concat([_price_table(dataset, treatment, name) for treatment in treatments])
    parts = [part for part in _PARTS if table[part].any()]
    figure, axes = wrapped(len(treatments), sharex=True, sharey=True)
    for panel, treatment in zip(axes, treatments, strict=True):
        rows = table[table["treatment"] == treatment]
        summed = rows.groupby("replicate")[parts].cumsum()
        for part, width in zip(parts, narrowing(len(parts)), strict=True):
            mean = summed[part].groupby(rows["time"]).mean()
            panel.plot(mean.index, mean, color=_PARTS[part], linewidth=0.7 * width, label=part)
        if len(rows):
            whole: dict[str, Any] = {"color": INK, "linestyle": "--", "label": "whole change"}
            spread = {"errorbar": ("pi", 100), "err_kws": {"alpha": 0.12, "linewidth": 0}}
            sns.lineplot(
                x=rows["time"], y=summed.sum(axis=1), ax=panel, legend=False, **whole, **spread
            )
        panel.axhline(0, color=INK, linewidth=0.5, zorder=1)
        panel.set(title=labels.treatment(dataset.experiment, treatment), xlabel="", ylabel="")
    figure.supylabel(f"Change in the mean {name} trait")
    return _over_time(figure, dataset, treatments)


def _price_table(dataset: Dataset, index: int, name: str) -> pd.DataFrame:
    table = dataset.of("price", [index])
    if RECOLONISATION not in table:  # the folders of version 0.1.0
        treatment = dataset.experiment.treatment(index)
        table = table.assign(**{RECOLONISATION: 0.0})
        for replicate, plants in dataset.of("individuals", [index]).groupby("replicate"):
            parts = price(plants, treatment.traits, treatment.times, treatment["dt"])
            rows = table["replicate"] == replicate
            table.loc[rows, RECOLONISATION] = parts[RECOLONISATION].to_numpy()
    return table[table["trait"] == name].fillna(0.0)


def _muller(dataset: Dataset, name: str, treatments: list[int]) -> Canvas:
    import seaborn as sns

    table = dataset.of("lineages", treatments).query("replicate == 0")
    informative = table[name].nunique() > 1
    shades = mpl.colormaps["viridis"].with_extremes(bad="0.85")
    scale = ScalarMappable(Normalize(table[name].min(), table[name].max()), shades)
    figure, axes = wrapped(
        len(treatments), 2 if len(treatments) == 4 else 3, width=2.8, sharex=True, sharey=True
    )
    for panel, treatment in zip(axes, treatments, strict=True):
        rows = table[table["treatment"] == treatment]
        panel.set_title(labels.treatment(dataset.experiment, treatment))
        if len(rows):
            values = rows.groupby("founder")[name].first().sort_values()
            counts = rows.pivot(index="founder", columns="time", values="plants").loc[values.index]
            colours = scale.to_rgba(np.ma.masked_invalid(values.to_numpy()))
            if not informative:
                hues = np.arange((values.index >= 0).sum()) * 0.382 % 1  # neighbours far apart
                colours[values.index >= 0] = sns.color_palette("husl", as_cmap=True)(hues)
            panel.stackplot(
                counts.columns, counts, colors=colours, baseline="sym", lw=0.3, ec="white"
            )
            panel.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    if informative:
        figure.colorbar(scale, ax=axes, label=f"Founder's {name} trait")
    figure.supylabel("Plants, on both sides of the middle")
    return _over_time(figure, dataset, treatments)


def _over_time(figure: Canvas, dataset: Dataset, treatments: list[int]) -> Canvas:
    timeline.mark(figure, dataset.experiment, dict(zip(figure.axes, treatments, strict=True)))
    figure.supxlabel(time_label(dataset.experiment, figure.axes))
    legend(figure)
    return figure
