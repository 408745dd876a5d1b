"""Min/max diagrams and transects: where the ODE ends, along one swept key."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.end_states import EndStates, axis_keys, state_variables
from ibmlake.catalogue.muniz_onset import PARTED
from ibmlake.report.figures import ode_sheets
from ibmlake.report.figures.ode_sheets import Sheet
from ibmlake.report.plotting import layout
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import GREY, INK, RED, Chart, legend
from ibmlake.report.plotting.layout import Along
from ibmlake.report.words import labels

_CAPTION = (
    "An equilibrium is the last state of its run. Other runs are shown by their minimum and "
    "maximum in the window, and a cycle also by its mean."
)


def charts(dataset: Dataset) -> Iterator[Chart]:
    if not ode_sheets.is_ode(dataset) or len(keys := _keys(dataset)) != 1:
        return
    experiment, along = dataset.experiment, Along(dataset.experiment, keys[0])
    treatments, starts = ode_sheets.by_start(experiment, along.key)
    groups, choice = layout.some(
        list(treatments[..., along.order]), ode_sheets.MOST_PANELS, "diagrams"
    )
    choice += layout.some(treatments[0], ode_sheets.MOST_STARTS, "starts")[1]
    if "onset" in dataset:
        choice += f" b_h is the last value before the extremes part by more than {PARTED:g}."
    for sheet in ode_sheets.sheets(ode_sheets.variables(dataset), groups):
        subject = sheet.subject(experiment, "The end state")
        title = f"{subject} along {labels.words(experiment, along.key)}"
        draw = partial(_draw, dataset, sheet, along, starts)
        yield Chart(f"diagram{sheet.ending}", title, _CAPTION + choice, draw, 10)


def _keys(dataset: Dataset) -> list[str]:
    """The keys of the axes. If no series was kept, a key with words or two values serves too."""
    keys, levels = axis_keys(dataset.experiment), dataset.experiment.grid.levels
    if keys or "theory" in dataset:
        return keys
    return [key for key in levels if len(levels[key]) > 1][:1]


def _draw(dataset: Dataset, sheet: Sheet, along: Along, starts: list[str]) -> Canvas:
    experiment, ends = dataset.experiment, EndStates.of(dataset)
    figure, panels = sheet.frame(experiment, [along.key, *starts], height=1.35)
    styles = ode_sheets.start_styles(experiment, sheet.groups[0][:, 0], starts)
    edges, states = along.edges(), state_variables(experiment)
    for style in styles.values() if starts else ():
        figure.axes[0].plot([], [], linewidth=3, **style)
    for name, row in panels.items():
        for axes, group in zip(row, sheet.groups, strict=True):
            for order, (start, style) in enumerate(styles.items()):
                size = 1.5 if order == 0 and len(styles) > 1 else 1.0
                lost = ends.extinct[name].to_numpy()[group[start]] & (name in states)
                _ends(axes, ends, name, along, group[start], lost, style["color"], size)
            if ends.high[name].iloc[group.ravel()].isna().all():
                ode_sheets.say(axes, "no value")
            _annotate(axes, dataset, along, group, name)
            along.mark(axes)
            axes.set_xlim(edges[0], edges[-1])
    ode_sheets.label_variables(figure, dataset, panels)
    figure.supxlabel(along.label)
    legend(figure)
    return figure


def _ends(
    axes: Axes,
    ends: EndStates,
    name: str,
    along: Along,
    line: Any,
    lost: Any,
    colour: Any,
    size: float,
) -> None:
    """Points are not joined, since a line across a jump would show states that do not exist."""
    x, outcome = along.places, ends.outcome.to_numpy(dtype=object, na_value="failed")[line]
    low, high = ends.low[name].to_numpy()[line], ends.high[name].to_numpy()[line]
    size *= float(np.clip(18 / len(x) ** 0.5, 1.4, 4.5))
    settled = np.isin(outcome, ["equilibrium", "cycle"])
    cycle = (outcome == "cycle") & ~lost
    marks: dict[str, tuple[Any, dict[str, Any]]] = {
        "equilibrium": ((outcome == "equilibrium") & ~lost, {"marker": "o", "mew": 0}),
        "cycle: min and max": (cycle, {"marker": "_", "mew": 0.45 * max(size, 2.5)}),
        "absent": (settled & lost, {"marker": "s", "mew": 0, "color": "0.7"}),
        "unsettled": (
            outcome == "unsettled",
            {"marker": "x", "color": INK, "mew": 0.7, "zorder": 4},
        ),
    }
    for label, (chosen, mark) in marks.items():
        if chosen.any():
            points = np.tile(x[chosen], 2), np.concatenate([low[chosen], high[chosen]])
            style = {"color": colour, "linestyle": "none", **mark}
            axes.plot(*points, ms=max(size, 3.5) if label == "unsettled" else size, **style)
            axes.plot([], [], label=label, ms=5, **style | {"color": mark.get("color", "0.3")})
    if cycle.any():
        dots: dict[str, Any] = {"marker": "D", "linestyle": "none", "mew": 0}
        dark, mean = 0.55 * np.array(to_rgb(colour)), ends.mean[name].to_numpy()[line]
        axes.plot(x[cycle], mean[cycle], color=dark, ms=0.7 * size, **dots)
        axes.plot([], [], color=INK, ms=3, label="cycle: mean", **dots)
    if cycle.any() and len(x) < 30:
        axes.vlines(x[cycle], low[cycle], high[cycle], color=colour, alpha=0.2, linewidth=size)
    elif cycle.any():
        steps = along.edges().repeat(2)[1:-1]
        bottom, top = (np.where(cycle, side, np.nan).repeat(2) for side in (low, high))
        axes.fill_between(steps, bottom, top, color=colour, alpha=0.2, linewidth=0)
    if (failed := outcome == "failed").any():
        floor = axes.get_xaxis_transform()
        axes.plot(
            x[failed],
            np.full(failed.sum(), 0.96),
            "v",
            color=RED,
            ms=4,
            label="failed",
            transform=floor,
        )


def _annotate(axes: Axes, dataset: Dataset, along: Along, group: Any, name: str) -> None:
    """What the other tables say of this diagram."""
    if "alternatives" in dataset and len(group) > 1:
        split = dataset["alternatives"]["verdict"].to_numpy()[group[0]] == "alternative"
        changes = np.flatnonzero(np.diff(split, prepend=False, append=False))
        for first, last in along.edges()[changes].reshape(-1, 2):
            axes.axvspan(
                first, last, color="#f3e9b5", linewidth=0, zorder=0, label="alternative states"
            )
    if "onset" in dataset:
        for treatment, b_h in dataset.of("onset", group[0])[["treatment", "b_h"]].to_numpy():
            place = along.places[group[0] == treatment][0]
            axes.axvline(place, color=GREY, linewidth=0.7, linestyle="--", zorder=1)
            left = place > np.median(along.places) * 0.6
            axes.annotate(
                f" $b_h$ = {b_h:.4g} ",
                (place, 0.97),
                xycoords=axes.get_xaxis_transform(),
                ha="right" if left else "left",
                va="top",
            ).set_in_layout(False)
    if "observations" in dataset:
        seen = dataset.of("observations", group.ravel())
        if len(seen := seen.query("variable == @name and along == @along.key")):
            at = np.interp(seen["at"], np.sort(along.levels), along.places)
            at = seen["at"] if along.to_scale else at
            axes.plot(
                at,
                seen["observed"],
                "D",
                color=INK,
                mfc="white",
                ms=3.5,
                zorder=7,
                label="observed",
            )
