"""The equilibria of the lake's ODE along one key, and the lake's path among them."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ibmlake.app.choice import movable, slider_range, tipping_key
from ibmlake.app.watched import WatchedLake
from ibmlake.errors import SimulationError
from ibmlake.experiment.checks import continuable
from ibmlake.experiment.parts.collapse import DENSITY
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.equilibria import calendar_obstacle
from ibmlake.model.vector import Floats
from ibmlake.report.plotting.chart import BLUE, GREEN, GREY, INK, RED
from ibmlake.report.words import labels
from ibmlake.study.computing.predictions import axis_of
from ibmlake.theory.bifurcation import equilibrium_branches

PATH = "the lake's path"
_MOST_GROUPS = 20
_LINES: dict[str, dict[str, Any]] = {
    "stable": {"color": INK},
    "stable, not collapsed": {"color": GREEN, "linewidth": 2},
    "stable, collapsed": {"color": "#7a5c22", "linewidth": 2},
    "unstable": {"color": GREY, "linestyle": ":"},
}


def span(lake: Treatment, key: str) -> tuple[float, float]:
    return slider_range(lake, key, movable(lake)[key])


def caption(lake: WatchedLake, found: pd.DataFrame | str) -> str:
    if isinstance(found, str):
        return found
    text = "The ODE's equilibria at the present settings, for the founders' mean traits."
    if lake.treatment.plankton:
        text += " With plankton, a lake can cycle about an unstable one."
    if np.diff(lake.past("collapsed")).any():
        text += " ▼ marks a collapse, and ▲ a recovery."
    return text


def lines(lake: WatchedLake, found: pd.DataFrame | str) -> dict[str, Floats]:
    """The points of each sort of branch, with gaps. The experiment's collapse tells them apart."""
    if isinstance(found, str):
        return {}
    collapse, stable = lake.treatment.collapse, found["stable"].to_numpy(bool)
    table = found.assign(**{DENSITY: found["population"] / lake.capacity_now})
    sorts = {"stable": stable}
    if collapse.variable in table:
        collapsed = collapse.sign * table[collapse.variable].to_numpy() < collapse.lower
        sorts = {
            "stable, not collapsed": stable & ~collapsed,
            "stable, collapsed": stable & collapsed,
        }
    points = found[["value", "population"]].to_numpy(float)
    starts = np.flatnonzero(np.diff(found["branch"])) + 1
    drawn = {}
    for sort, own in (sorts | {"unstable": ~stable}).items():
        if own.any():
            joined = own | np.r_[False, own[:-1]]  # One more point leaves no gap to the next part.
            joined[starts] = own[starts]
            drawn[sort] = np.insert(np.where(joined[:, None], points, np.nan), starts, np.nan, 0)
    return drawn


def draw(lake: WatchedLake, lines: dict[str, Floats], figure: Figure) -> None:
    if not (along := tipping_key(lake.treatment)):
        return
    axes = figure.add_axes((0.13, 0.21, 0.85, 0.58))
    for sort, points in lines.items():
        axes.plot(*points.T, label=sort, **_LINES[sort])
    level, plants = lake.value(along), lake.past("population")
    path = [*lake.past(along), level], [*plants, plants[-1]]
    axes.step(*path, color=BLUE, alpha=0.5, linewidth=0.7, where="post", label=PATH)
    for change, marker in ((1, "v"), (-1, "^")):
        steps = np.flatnonzero(np.diff(lake.past("collapsed")) == change) + 1
        axes.plot(lake.past(along)[steps], plants[steps], marker, color=BLUE, markersize=5)
    ode = lake.past("ode.population")[-1]
    axes.plot(level, plants[-1], "o", color=RED, markersize=5, label="the lake now", zorder=4)
    axes.plot(level, ode, "o", color=INK, markerfacecolor="white", ms=8, label="the ODE now")
    top = 1.08 * max(lake.capacity_now, axes.dataLim.ymax)
    axes.set(xlabel=labels.axis(lake.experiment, along), ylabel="Plants")
    axes.set(xlim=(0, 1.03 * span(lake.treatment, along)[1]), ylim=(-0.05 * top, top))
    axes.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=3, fontsize="small")


def branches(watched: WatchedLake) -> pd.DataFrame | str:
    """The equilibria at the present parameters, or the reason why there are none to show."""
    lake = watched.treatment
    if not (along := tipping_key(lake)):
        return "The water model has no parameter along which equilibria could be drawn."
    if obstacle := calendar_obstacle(lake.lake):
        return obstacle
    if len(lake.species) * len(lake.depths) > _MOST_GROUPS:
        return (
            f"With over {_MOST_GROUPS} species times zones, the equilibria take too long to follow "
            'the sliders. Use kind = "bifurcation".'
        )
    present: dict[str, float | None] = {
        key: watched.value(key)
        for key in continuable(lake)
        if key != along and watched.value(key) != lake.lake.parameters[lake.places[key][0]]
    }
    # What is absent at the start has no equilibria, but an event may have brought it since.
    for name, start in zip(lake.states, lake.lake.water.start[1:], strict=True):
        if not start and watched.past(name)[-1]:
            present[f"{lake.models.module_table}.initial.{name}"] = 1.0
    for species, ending in zip(lake.species, watched.endings, strict=True):
        if not species.initial_count and watched.past(f"ode.population{ending}")[-1]:
            present[f"{species.table}.initial_count"] = 1
            present[f"{species.table}.initial_density"] = None
    return _branches(lake, along, tuple(present.items()))


@lru_cache(maxsize=16)
def _branches(
    lake: Treatment, along: str, present: tuple[tuple[str, float | None], ...]
) -> pd.DataFrame | str:
    steady = lake.unforced()
    given = {key: v for key, v in steady.given.items() if not key.startswith("events.")}
    steady = replace(steady, given=given | dict(present))
    try:
        return equilibrium_branches(steady.lake, axis_of(steady, [along], span(lake, along)))
    except SimulationError as error:
        return f"The equilibria were not found. {error}"
