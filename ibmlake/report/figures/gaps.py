"""Why the ensemble and the ODE differ, and how the gaps close."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ibmlake.analysis.findings import Findings
from ibmlake.analysis.outcomes import Z95
from ibmlake.report import labels, layout
from ibmlake.report.layout import Along
from ibmlake.report.plate import BLUE, GREEN, INK, ORANGE, Plate, colours, legend, panels, wrapped

_CAUSES = {
    "evolution": ("trait variation and evolution", ORANGE),
    "step": ("time step and rule", GREEN),
    "finite_population": ("finite population", BLUE),
}


def plates(findings: Findings) -> Iterator[Plate]:
    if "gap" in findings and len(findings["gap"].query("variable == 'population'").dropna()):
        grid = findings.experiment.grid
        along = Along(findings.experiment, grid.main_key, evenly=True) if grid.keys else None
        rows, choice = layout.some(along.rows() if along else [[0]], 12, "combinations")
        caption = (
            "The ensemble's mean minus the fixed-trait ODE at the last time (diamond), in three "
            "parts: from fixed to distribution, on to stepped, and on to the mean. Only the last "
            "part has sampling error, shown as a 95 % interval if there are several lakes." + choice
        )
        if any(lake.has_plants for lake in findings.experiment.cases()):
            yield Plate(
                "gap", "Why they differ", caption, partial(_split, findings, along, rows), 30
            )
    if "convergence" in findings:
        caption = (
            "The size of each gap in N/K at the last time, with its 95 % interval and a fitted "
            "power law (slope ± standard error). For large K, theory gives slopes of -1 against "
            "the capacity and +1 against dt."
        )
        main = findings["convergence"]["key"].nunique() == 2
        yield Plate(
            "convergence",
            "How the gaps close",
            caption,
            partial(_slopes, findings),
            4 if main else 35,
        )


def _split(findings: Findings, along: Along | None, rows: list[Any]) -> Figure:
    gaps, compared = (findings[t].query("variable == 'population'") for t in ("gap", "comparison"))
    gaps, errors = gaps.set_index("treatment"), compared.groupby("treatment")["se"].first()
    figure, axes = wrapped(len(rows), 3, width=2.9, sharex=True, sharey=True)
    places = along.places if along else np.zeros(1)
    for own, treatments in zip(axes, rows, strict=True):
        parts = gaps.reindex(treatments)[list(_CAUSES)]
        for shift, (cause, (label, colour)) in zip((-0.26, 0, 0.26), _CAUSES.items(), strict=True):
            error = Z95 * errors.reindex(treatments) if cause == "finite_population" else None
            own.bar(
                places + shift,
                parts[cause],
                0.25,
                yerr=error,
                color=colour,
                label=label,
                linewidth=0,
                error_kw={"linewidth": 0.8},
            )
        own.plot(
            places,
            parts.sum(axis=1, skipna=False),
            "D",
            color=INK,
            markersize=3.5,
            label="whole gap",
        )
        own.axhline(0, color=INK, linewidth=0.6)
        if along:
            along.mark(own)
            own.set_title(labels.treatment(findings.experiment, treatments[0], without=[along.key]))
        else:
            own.set(xticks=[], xlim=(-1, 1))
    figure.supylabel("Gap in plants")
    figure.supxlabel(along.label if along else "")
    legend(figure)
    return figure


def _slopes(findings: Findings) -> Figure:
    experiment, table = findings.experiment, findings["convergence"]
    figure, axes = panels(1, table["key"].nunique(), height=3.4, width=3.8)
    for own, (key, rows) in zip(axes[0], table.groupby("key", sort=False), strict=True):
        along = Along(experiment, key)
        lines, _ = layout.some([t for t in along.rows() if t[0] in rows["treatment"].to_numpy()], 6)
        alike = len(lines) > 1 and key == "dt" and rows["slope"].round(3).nunique() == 1
        lines = lines[:1] if alike else lines
        for treatments, colour in zip(lines, colours(len(lines)), strict=True):
            line = rows.set_index("treatment").loc[treatments]
            fit = f"{line['slope'].iloc[0]:.2f} ± {line['slope_se'].iloc[0]:.2f}"
            name = labels.treatment(experiment, treatments[0], without=[key], width=60)
            name = "all treatments" if alike else name
            own.errorbar(
                line["value"],
                line["gap"].abs(),
                Z95 * line["se"],
                fmt="o",
                markersize=4,
                color=colour,
                linewidth=0.9,
            )
            own.plot(
                line["value"],
                line["fitted"].abs(),
                color=colour,
                label=f"{name}: {fit}".lstrip(": "),
            )
        own.set(xscale="log", yscale="log", xlabel=along.label, ylabel="Size of the gap in N/K")
        own.set_title(_CAUSES[rows["cause"].iloc[0]][0].capitalize())
        sizes = np.log10(rows["fitted"].abs())
        own.set_ylim(10 ** np.floor(sizes.min() - 0.1), 10 ** np.ceil(sizes.max()))
        along.mark(own)
        own.legend(title="slope", fontsize=7.5)
    return figure
