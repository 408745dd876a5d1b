"""What the recorded individuals show: distributions, lineages and the parts of trait change."""

from collections.abc import Iterator
from functools import partial

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.selection import TERMS
from ibmlake.report import labels, layout
from ibmlake.report.chart import BLUE, GREEN, INK, ORANGE, RED, Chart, legend, panels, wrapped


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "traits" not in dataset:
        return
    recorded = min(dataset.experiment["replicates"], dataset.experiment["keep_individuals"])
    lakes = f"the {recorded} recorded lakes" if recorded > 1 else "the recorded lake"
    for name, rows in dataset["traits"].groupby("trait", sort=False):
        treatments, choice = layout.some(rows["treatment"].unique().tolist(), 4)
        caption = f"The share of the living plants in each bin, pooled over {lakes}." + choice
        draw = partial(_distribution, dataset, name, treatments)
        yield Chart(
            f"distribution-{name}", f"The distribution of {name} over time", caption, draw, 50
        )
        caption = (
            f"The Price equation's parts of the change in the mean, summed over time and averaged "
            f"over {lakes}. An empty lake adds nothing." + choice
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


def _distribution(dataset: Dataset, name: str, treatments: list[int]) -> Figure:
    table = dataset.of("traits", treatments).query("trait == @name")
    sources = table["source"].unique().tolist()
    figure, axes = panels(
        len(sources), len(treatments), height=2.1, width=2.3, sharex=True, sharey="col"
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
                times, shares.index, shares, cmap="mako_r", norm=norm, rasterized=True
            )
    for panel, source in zip(axes[:, 0], sources, strict=True):
        panel.set_ylabel(f"{name.capitalize()} trait\n({source})")
    figure.colorbar(mesh, ax=axes, label="Share of plants", extend="max")
    figure.supxlabel(labels.TIME)
    return figure


def _price(dataset: Dataset, name: str, treatments: list[int]) -> Figure:
    table = dataset.of("price", treatments).query("trait == @name").fillna(0.0)
    figure, axes = wrapped(len(treatments), sharex=True, sharey=True)
    for panel, treatment in zip(axes, treatments, strict=True):
        rows = table[table["treatment"] == treatment]
        summed = rows.groupby("time")[[*TERMS, "change"]].mean().cumsum()
        for term, colour in zip(TERMS, (RED, GREEN, ORANGE, BLUE), strict=True):
            if table[term].any():
                panel.plot(summed.index, summed[term], color=colour, label=term)
        panel.plot(summed.index, summed["change"], "--", color=INK, label="whole change")
        panel.axhline(0, color=INK, linewidth=0.5)
        panel.set_title(labels.treatment(dataset.experiment, treatment))
    figure.supxlabel(labels.TIME)
    figure.supylabel(f"Change in the mean {name} trait")
    legend(figure, columns=5)
    return figure


def _muller(dataset: Dataset, name: str, treatments: list[int]) -> Figure:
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
            panel.stackplot(counts.columns, counts, colors=colours, baseline="sym", linewidth=0.3)
            panel.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    if informative:
        figure.colorbar(scale, ax=axes, label=f"Founder's {name} trait")
    figure.supxlabel(labels.TIME)
    figure.supylabel("Plants, on both sides of the middle")
    return figure
