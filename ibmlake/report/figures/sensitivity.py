"""The sensitivity indices of each output."""

import textwrap
from collections.abc import Iterator
from functools import partial

import numpy as np

from ibmlake.analysis.dataset import Dataset
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import BLUE, INK, ORANGE, Chart, legend, wrapped
from ibmlake.report.words import labels

_METHODS = {
    "sobol": (
        {"first_order": "alone (first order)", "total": "with its interactions (total)"},
        "Share of the variance",
        "Sobol indices of the mean over the replicates, with 95 % bootstrap intervals.",
    ),
    "morris": (
        {"mu_star": "mean size of the effect (mu*)", "sigma": "its sd (curvature, interactions)"},
        "Effect over the parameter's whole range",
        "Morris's elementary effects on the mean over the replicates, with 95 % intervals of mu*.",
    ),
}


def charts(dataset: Dataset) -> Iterator[Chart]:
    if "sensitivity" in dataset:
        caption = _METHODS[dataset.experiment["sensitivity.method"]][2] + (
            " Above each panel is the share of the variance that is mere chance: among single "
            "lakes, and among the means that the indices rest on."
        )
        yield Chart("sensitivity", "Which parameters matter", caption, partial(_bars, dataset), 1)


def _bars(dataset: Dataset) -> Canvas:
    experiment, table = dataset.experiment, dataset["sensitivity"]
    names, axis, _ = _METHODS[experiment["sensitivity.method"]]
    keys = table.groupby(["output", "key"], sort=False)["value"].max()[table["output"].iloc[0]]
    keys, places = keys.sort_values().index, np.arange(len(keys))
    figure, axes = wrapped(
        len(dataset["chance"]), 3, height=0.4 * len(keys) + 0.8, width=3.6, sharey=True
    )
    for panel, chance in zip(axes, dataset["chance"].itertuples(), strict=True):
        for shift, (index, label), colour in zip(
            (0.19, -0.19), names.items(), (BLUE, ORANGE), strict=True
        ):
            rows = (
                table[(table["output"] == chance.output) & (table["index"] == index)]
                .set_index("key")
                .loc[keys]
            )
            half = np.nan_to_num([rows["value"] - rows["low"], rows["high"] - rows["value"]])
            panel.barh(
                places + shift,
                rows["value"],
                0.36,
                xerr=half,
                color=colour,
                label=label,
                error_kw={"linewidth": 0.8},
            )
        panel.axvline(0, color=INK, linewidth=0.6)
        panel.set_yticks(places, [textwrap.fill(labels.words(experiment, key), 26) for key in keys])
        title = labels.variable(experiment, chance.output)
        if experiment["replicates"] > 1:
            title += (
                f"\nvariance due to chance: {chance.of_single_lakes:.0%} among lakes, "
                f"{chance.of_means:.1%} among means"
            )
        panel.set_title(title)
        panel.set_xlabel(axis)
    legend(figure)
    return figure
