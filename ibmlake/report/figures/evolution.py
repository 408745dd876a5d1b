"""What the recorded individuals show: distributions, lineages and the parts of trait change."""

from collections.abc import Iterator
from functools import partial

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from ibmlake.analysis.findings import Findings
from ibmlake.analysis.selection import TERMS
from ibmlake.report import labels, layout
from ibmlake.report.plate import BLUE, GREEN, INK, ORANGE, RED, Plate, legend, panels, wrapped


def plates(findings: Findings) -> Iterator[Plate]:
    if "traits" not in findings:
        return
    recorded = min(findings.experiment["replicates"], findings.experiment["keep_individuals"])
    lakes = f"the {recorded} recorded lakes" if recorded > 1 else "the recorded lake"
    for name, rows in findings["traits"].groupby("trait", sort=False):
        treatments, choice = layout.some(rows["treatment"].unique().tolist(), 4)
        caption = f"The share of the living plants in each bin, pooled over {lakes}." + choice
        draw = partial(_distribution, findings, name, treatments)
        yield Plate(
            f"distribution-{name}", f"The distribution of {name} over time", caption, draw, 50
        )
        caption = (
            f"The Price equation's parts of the change in the mean, summed over time and averaged "
            f"over {lakes}. An empty lake adds nothing." + choice
        )
        draw = partial(_price, findings, name, treatments)
        yield Plate(f"price-{name}", f"Why the mean of {name} moves", caption, draw, 52)
    treatments, choice = layout.some(findings["lineages"]["treatment"].unique().tolist(), 6)
    caption = (
        "Muller plot of replicate 0: each band is the descendants of one founder or newcomer, "
        "through first parents. The smaller lineages are grey." + choice
    )
    draw = partial(_muller, findings, findings["traits"]["trait"].iloc[0], treatments)
    yield Plate("lineages", "Founders' lineages", caption, draw, 51)


def _distribution(findings: Findings, name: str, treatments: list[int]) -> Figure:
    table = findings.of("traits", treatments).query("trait == @name")
    sources = table["source"].unique().tolist()
    figure, axes = panels(
        len(sources), len(treatments), height=2.1, width=2.3, sharex=True, sharey="col"
    )
    for column, treatment in zip(axes.T, treatments, strict=True):
        column[0].set_title(labels.treatment(findings.experiment, treatment))
        times = findings.of("lineages", [treatment])["time"].unique()
        for own, source in zip(column, sources, strict=True):
            rows = table[(table["treatment"] == treatment) & (table["source"] == source)]
            if rows.empty:
                own.text(0.5, 0.5, "left out", transform=own.transAxes, ha="center")
                continue
            shares = rows.pivot(index="value", columns="time", values="share").reindex(
                columns=times
            )
            norm = PowerNorm(0.6, 0, table.query("share > 0")["share"].quantile(0.98))
            mesh = own.pcolormesh(
                times, shares.index, shares, cmap="mako_r", norm=norm, rasterized=True
            )
    for own, source in zip(axes[:, 0], sources, strict=True):
        own.set_ylabel(f"{name.capitalize()} trait\n({source})")
    figure.colorbar(mesh, ax=axes, label="Share of plants", extend="max")
    figure.supxlabel(labels.TIME)
    return figure


def _price(findings: Findings, name: str, treatments: list[int]) -> Figure:
    table = findings.of("price", treatments).query("trait == @name").fillna(0.0)
    figure, axes = wrapped(len(treatments), sharex=True, sharey=True)
    for own, treatment in zip(axes, treatments, strict=True):
        rows = table[table["treatment"] == treatment]
        summed = rows.groupby("time")[[*TERMS, "change"]].mean().cumsum()
        for term, colour in zip(TERMS, (RED, GREEN, ORANGE, BLUE), strict=True):
            if table[term].any():
                own.plot(summed.index, summed[term], color=colour, label=term)
        own.plot(summed.index, summed["change"], "--", color=INK, label="whole change")
        own.axhline(0, color=INK, linewidth=0.5)
        own.set_title(labels.treatment(findings.experiment, treatment))
    figure.supxlabel(labels.TIME)
    figure.supylabel(f"Change in the mean {name} trait")
    legend(figure, columns=5)
    return figure


def _muller(findings: Findings, name: str, treatments: list[int]) -> Figure:
    table = findings.of("lineages", treatments).query("replicate == 0")
    informative = table[name].nunique() > 1
    shades = mpl.colormaps["viridis"].with_extremes(bad="0.85")
    scale = ScalarMappable(Normalize(table[name].min(), table[name].max()), shades)
    figure, axes = wrapped(
        len(treatments), 2 if len(treatments) == 4 else 3, width=2.8, sharex=True, sharey=True
    )
    for own, treatment in zip(axes, treatments, strict=True):
        rows = table[table["treatment"] == treatment]
        own.set_title(labels.treatment(findings.experiment, treatment))
        if len(rows):
            values = rows.groupby("founder")[name].first().sort_values()
            counts = rows.pivot(index="founder", columns="time", values="plants").loc[values.index]
            colours = scale.to_rgba(np.ma.masked_invalid(values.to_numpy()))
            if not informative:
                hues = np.arange((values.index >= 0).sum()) * 0.382 % 1  # neighbours far apart
                colours[values.index >= 0] = sns.color_palette("husl", as_cmap=True)(hues)
            own.stackplot(counts.columns, counts, colors=colours, baseline="sym", linewidth=0.3)
            own.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    if informative:
        figure.colorbar(scale, ax=axes, label=f"Founder's {name} trait")
    figure.supxlabel(labels.TIME)
    figure.supylabel("Plants, on both sides of the middle")
    return figure
