"""The ensemble's final state along a swept key, and as a map over two."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.outcomes import Z95
from ibmlake.report import labels, layout
from ibmlake.report.chart import BLUE, COUNTERPARTS, GREY, INK, RED, Chart, legend, panels, wrapped
from ibmlake.report.layout import Along

_DOTS = 200


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "summary" not in dataset or len(dataset.experiment) == 1:
        return
    experiment, grid = dataset.experiment, dataset.experiment.grid
    planes = [key for key in grid.numeric if len(grid.levels[key]) >= 4][:2]
    if len(planes) == 2 and "outcomes" in dataset:
        maps, choice = layout.some(list(grid.slices(planes[1], planes[0])), 12, "maps")
        caption = (
            "Each cell is the share of its replicates that end with at least "
            f"{experiment['thresholds'][0]:g} of the capacity. outcomes.csv has the intervals."
        )
        draw = partial(_map, dataset, planes, maps)
        yield Chart("survival-map", "Where the vegetation survives", caption + choice, draw, 5)

    along = Along(experiment, grid.main_key)
    rows, choice = layout.some(along.rows(), 12, "combinations of the other keys")
    caption = (
        f"Dots are up to {_DOTS} single lakes at time {experiment['duration']:g}. Bars are 95 % "
        "intervals of the mean and of the share." + choice
    )
    if "outcomes" in dataset and dataset["outcomes"]["two_groups"].any():
        caption += " An open circle marks lakes in two groups, whose mean describes no single lake."
    if "branches" in dataset:
        caption += " Grey lines are the equilibria of the fixed-trait ODE."
    main, *others = layout.shown_variables(experiment)
    fastest = [len(levels) for key, levels in grid.levels.items() if key != along.key][-1:]
    together = 4 if len(rows) <= 4 else 2 if fastest[0] == 2 else 3 if len(rows) % 4 else 4
    for ending, page in layout.pages(rows, together):
        draw = partial(_finals, dataset, along, page, [main], main == "population")
        yield Chart(f"final{ending}", "The final state", caption, draw, 10)
        for more, variables in layout.pages(others, 4):
            draw = partial(_finals, dataset, along, page, variables, False)
            name = f"final{ending}-others{more}"
            yield Chart(name, "The final state of the other variables", caption, draw, 40)


def _finals(
    dataset: Dataset, along: Along, rows: Sequence[Any], variables: Sequence[str], extinct: bool
) -> Figure:
    experiment, heights = dataset.experiment, [2.9, 1.1] if extinct else [1.9] * len(variables)
    share = {"sharex": True, "sharey": "row", "height_ratios": heights}
    figure, axes = panels(
        len(heights), len(rows), height=float(np.mean(heights)), width=2.7, **share
    )
    for column, treatments in zip(axes.T, rows, strict=True):
        column[0].set_title(labels.treatment(experiment, treatments[0], without=[along.key]))
        for panel, name in zip(column, variables, strict=False):
            _final(panel, dataset, along, treatments, name)
        if extinct:
            ends = dataset["outcomes"].set_index("treatment").reindex(treatments)
            share_lost = ends["extinct_share"]
            errors = np.abs([share_lost - ends["extinct_low"], ends["extinct_high"] - share_lost])
            column[1].errorbar(
                along.places, share_lost, errors, fmt="o-", color=RED, markersize=3.5
            )
            column[1].set_ylim(-0.06, 1.06)
        along.mark(column[-1])
    for panel, name in zip(axes[:, 0], [*variables, "extinct_share"], strict=False):
        panel.set_ylabel(labels.variable(experiment, name, width=24))
    figure.supxlabel(along.label)
    figure.align_ylabels()
    legend(figure)
    return figure


def _final(axes: Axes, dataset: Dataset, along: Along, treatments: Any, name: str) -> None:
    def last(table: str) -> Any:
        rows = dataset.of(table, treatments)
        return rows[(rows["variable"] == name) & (rows["time"] == dataset.experiment["duration"])]

    if "branches" in dataset and along.to_scale:
        _equilibria(axes, dataset.of("branches", treatments), name)
    lakes = dataset.of("final", treatments).query("replicate < @_DOTS")
    places = lakes["treatment"].map(dict(zip(treatments, along.places, strict=True)))
    jitter = (lakes["replicate"] * 0.6180339887 % 1 - 0.5) * 0.4
    dots: dict[str, Any] = {"color": BLUE, "alpha": 0.25, "linewidths": 0, "rasterized": True}
    axes.scatter(along.beside(places, jitter), lakes[name], 5, **dots)
    for counterpart, rows in last("theory").groupby("counterpart", sort=False):
        values = rows.set_index("treatment")["value"].reindex(treatments)
        axes.plot(
            along.places,
            values,
            marker=".",
            markersize=4,
            label=counterpart,
            **COUNTERPARTS[counterpart],
        )
    rows = last("summary").set_index("treatment").reindex(treatments)
    marks: dict[str, Any] = {"marker": "o", "markersize": 5.5, "linestyle": "none"}
    axes.errorbar(
        along.places,
        rows["mean"],
        Z95 * rows["se"],
        color=BLUE,
        mec=INK,
        mew=0.5,
        label="ensemble mean",
        zorder=5,
        **marks,
    )
    if "outcomes" in dataset:
        split = np.isin(treatments, dataset["outcomes"].query("two_groups")["treatment"])
        if split.any():
            axes.plot(
                along.places[split],
                rows["mean"][split],
                color=BLUE,
                mfc="white",
                mew=1.3,
                label="mean of two groups",
                zorder=6,
                **marks,
            )
    if "observations" in dataset and along.to_scale:
        seen = dataset.of("observations", treatments).query(
            "variable == @name and along == @along.key"
        )
        if len(seen):
            axes.plot(
                seen["at"],
                seen["observed"],
                "D",
                color=RED,
                markersize=3.5,
                zorder=7,
                label="observed",
            )


def _equilibria(axes: Axes, branches: Any, name: str) -> None:
    for _, branch in branches.groupby("branch") if name in branches else ():
        if branch["population"].max() > 0 or branch["stable"].any():
            stable = branch["stable"].to_numpy(dtype=bool)
            touching = ~stable | np.roll(~stable, 1) | np.roll(~stable, -1)
            x, y = branch["value"], branch[name]
            axes.plot(
                x, y.where(stable), color="0.72", linewidth=3.5, zorder=0, label="stable equilibria"
            )
            if not stable.all():
                axes.plot(
                    x,
                    y.where(touching),
                    ":",
                    color=GREY,
                    linewidth=1,
                    zorder=0,
                    label="unstable equilibria",
                )


def _map(dataset: Dataset, keys: list[str], maps: list[Any]) -> Figure:
    experiment = dataset.experiment
    few = maps[0].size * len(maps) <= 100  # then each cell has room for its number
    across, up = (Along(experiment, key, evenly=few) for key in keys)
    surviving = 1 - dataset["outcomes"].set_index("treatment")["collapsed_share"]
    figure, axes = wrapped(
        len(maps), 3, height=3.6 if len(maps) == 1 else 2.6, width=2.9, sharex=True, sharey=True
    )
    for panel, treatments in zip(axes, maps, strict=True):
        cells = treatments[up.order][:, across.order]
        shares = surviving.reindex(cells.ravel()).to_numpy().reshape(cells.shape)
        mesh = panel.pcolormesh(across.edges(), up.edges(), shares, cmap="viridis", vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(shares if few else []):
            text, colour = (
                "failed" if np.isnan(share) else f"{share:.2f}",
                "white" if share < 0.6 else INK,
            )
            panel.text(
                float(across.places[column]),
                float(up.places[row]),
                text,
                ha="center",
                va="center",
                size=7.5,
                color=colour,
            )
        across.mark(panel)
        up.mark(panel, "y")
        panel.set_title(labels.treatment(experiment, cells[0, 0], without=keys))
    figure.colorbar(mesh, ax=axes, label="Share of lakes that end vegetated")
    figure.supxlabel(across.label)
    figure.supylabel(up.label)
    return figure
