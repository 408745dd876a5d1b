"""The lake over time: its events, plants, water, plankton and trait, and what drives them."""

import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibmlake.app.choice import BACKGROUND
from ibmlake.app.watched import REMEMBERED_STEPS, WatchedLake
from ibmlake.experiment.parts.collapse import DENSITY
from ibmlake.report.figures.species import species_colours
from ibmlake.report.plotting.chart import BLUE, COUNTERPARTS, GREEN, GREY, INK, RED
from ibmlake.report.plotting.date_axis import time_label
from ibmlake.report.words import labels
from ibmlake.report.words.schedule import event_name

COLLAPSED = "#f1e6d3"
_MOST_SORTS_OF_EVENT = 5
_DOT_AT_THE_END: dict[str, Any] = {"marker": "o", "ms": 3, "markevery": [-1], "clip_on": False}
_THRESHOLD: dict[str, Any] = {"color": RED, "linestyle": ":", "label": "collapse"}
# These are in inches.
_WIDTH, _LEFT, _RIGHT, _BELOW, _TITLE = 4.8, 0.52, 0.2, 0.4, 0.21
_TALL, _SHORT, _STRIP = 0.72, 0.34, 0.08


class Panel(NamedTuple):
    title: str
    height: float
    draw: Callable[[Axes], None]


def panels_of(lake: WatchedLake, trait: str | None) -> list[Panel]:
    experiment, judged = lake.experiment, lake.treatment.collapse.variable

    def variable(name: str, height: float = _SHORT, colour: Any = BLUE) -> Panel:
        title = labels.variable(experiment, name)
        return Panel(title, height, partial(_variable, lake, name, colour))

    panels = {}
    if lake.has_plants:
        panels["population"] = variable("population", _TALL, GREY if lake.endings[1:] else BLUE)
    if lake.endings[1:]:
        for ending, colour in zip(lake.endings, colours(lake).values(), strict=True):
            panels[f"population{ending}"] = variable(f"population{ending}", colour=colour)
    panels["turbidity"] = variable("turbidity", _TALL)
    panels |= {name: variable(name, colour=GREEN) for name in lake.treatment.states}
    if judged not in (DENSITY, *panels):
        panels[judged] = variable(judged)
    listed = [*_events(lake), *panels.values()]
    if trait:
        title = labels.variable(experiment, f"{trait}_mean") + " ± SD"
        listed.append(Panel(title, _TALL, partial(_trait, lake, trait)))
    for key in dict.fromkeys([*lake.treatment.drivers, *lake.choice.sliders]):
        if key != BACKGROUND:  # It is drawn with the turbidity.
            listed.append(
                Panel(labels.axis(experiment, key), _SHORT, partial(_parameter, lake, key))
            )
    return listed


def draw(lake: WatchedLake, panels: list[Panel], figure: Figure) -> None:
    """The time axis spans the whole experiment from the start, so it stands still during play."""
    height = top = _BELOW + sum(_TITLE + panel.height for panel in panels)
    figure.set_size_inches(_WIDTH, height)
    time, collapsed = lake.past("time"), lake.past("collapsed")
    end = max(time[-1], min(lake.treatment["duration"], REMEMBERED_STEPS * lake.dt))
    changes = time[np.flatnonzero(np.diff(collapsed, prepend=0))]
    for panel in panels:
        top -= _TITLE + panel.height
        width = _WIDTH - _LEFT - _RIGHT
        axes = figure.add_axes(
            (_LEFT / _WIDTH, top / height, width / _WIDTH, panel.height / height)
        )
        axes.set_title(panel.title, loc="left", pad=3)
        axes.yaxis.set_major_locator(
            MaxNLocator(4 if panel.height == _TALL else 2, steps=[1, 2, 5, 10])
        )
        panel.draw(axes)
        if lake.has_plants and panel.height != _STRIP:
            for first, last in zip(changes[::2], [*changes[1::2], time[-1]], strict=False):
                axes.axvspan(first, last, color=COLLAPSED, linewidth=0, zorder=0)
        axes.set_xlim(time[0], end)
        if panel is not panels[-1]:
            axes.set_xticks([])
    axes.set_xlabel(time_label(lake.experiment, [axes]))


def _events(lake: WatchedLake) -> Iterator[Panel]:
    """A strip for each sort of event, with a mark wherever it has happened to this lake."""
    sorts: dict[str, set[int]] = {}
    for event in lake.treatment.possible_events:
        name = event_name(lake.experiment, event)
        if name not in sorts and len(sorts) >= _MOST_SORTS_OF_EVENT:
            name = "other events"
        sorts.setdefault(name, set()).add(event.number)
    for name, numbers in sorts.items():
        days = [day for day, event in lake.events if event.number in numbers]
        title = labels.capital(textwrap.shorten(name, 65))
        yield Panel(labels.plain(title), _STRIP, partial(_marks, days))


def _marks(days: list[float], axes: Axes) -> None:
    axes.plot(days, np.full(len(days), 0.6), "v", color=INK, markersize=5, clip_on=False)
    axes.set(ylim=(0, 1), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.spines["bottom"].set_color("0.8")


def _variable(lake: WatchedLake, name: str, colour: Any, axes: Axes) -> None:
    """Beside it stand its ODE and the threshold of collapse, if it has them."""
    time, collapse = lake.past("time"), lake.treatment.collapse
    axes.plot(time, lake.past(name), color=colour, linewidth=1, label="lake", **_DOT_AT_THE_END)
    if len(ode := lake.past(f"ode.{name}")):
        axes.plot(time, ode, label="ODE", **COUNTERPARTS["fixed"])
    if name == "turbidity" and BACKGROUND in lake.treatment.declared:
        axes.plot(time, lake.past(BACKGROUND), color=GREY, label="background", zorder=1)
    if name == collapse.variable:
        axes.axhline(collapse.thresholds[0], **_THRESHOLD)
    elif (name, collapse.variable) == ("population", DENSITY):
        axes.plot(time, collapse.thresholds[0] * lake.past("capacity"), **_THRESHOLD)
    _from_zero(axes, lake.capacity_now if name == "population" else 0)
    if len(axes.lines) > 1:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=4,
            fontsize="small",
            handlelength=1.4,
            borderpad=0,
            borderaxespad=0.2,
        )


def _trait(lake: WatchedLake, trait: str, axes: Axes) -> None:
    time = lake.past("time")
    for ending, colour in zip(lake.endings, colours(lake).values(), strict=True):
        mean, sd = lake.past(f"{trait}_mean{ending}"), lake.past(f"{trait}_sd{ending}")
        if not len(mean):  # This species lacks the trait.
            continue
        axes.fill_between(time, mean - sd, mean + sd, color=colour, alpha=0.25, linewidth=0)
        axes.plot(time, mean, color=colour, **_DOT_AT_THE_END)


def _parameter(lake: WatchedLake, key: str, axes: Axes) -> None:
    axes.plot(lake.past("time"), lake.past(key), color=GREY, **_DOT_AT_THE_END)
    _from_zero(axes, lake.treatment.highest(key))


def colours(lake: WatchedLake) -> dict[str, Any]:
    """The colour of each species, by its name in a legend."""
    names = lake.treatment.species_names or ["lake"]
    return species_colours(labels.plain(name.replace("_", " ")) for name in names)


def _from_zero(axes: Axes, least_top: float) -> None:
    low, high = min(axes.dataLim.ymin, 0), max(axes.dataLim.ymax, least_top) or 1
    axes.set_ylim(low - 0.04 * (high - low), high + 0.06 * (high - low))
