"""The pictures of the view, and the drawing of those that show the plants as they are now."""

import io
import threading
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from ibmlake.app import hysteresis, time_course
from ibmlake.app.choice import BACKGROUND
from ibmlake.app.watched import WatchedLake
from ibmlake.engines.agents.macrophyte import Macrophyte
from ibmlake.model.chance import draw
from ibmlake.model.vector import Floats, Heredity
from ibmlake.report.plotting import section
from ibmlake.report.plotting.chart import BLUE, COUNTERPARTS, GREY, style
from ibmlake.report.words import labels, wording

MOST_DRAWN = 2000
_WATER = LinearSegmentedColormap.from_list(
    "water", [(0, "#cdeefa"), (0.1, "#bfe6ee"), (0.35, "#a3b062"), (1, "#66582a")]
)
_TRAIT = mpl.colormaps["plasma"]
_PLANT = "#14602e"
_TURBID = 8.0  # The scale ends here if the lake has no background turbidity.
_one_at_a_time = threading.Lock()  # Each tab has a thread, but Matplotlib's settings are shared.


class Picture(NamedTuple):
    title: str
    caption: str
    description: str
    draw: Callable[[Figure], None]

    def png(self) -> bytes:
        """The margins are fixed: that is quicker, and the axes stand still while the lake plays."""
        with _one_at_a_time, style():
            self.draw(figure := Figure(figsize=(4.2, 1.9)))
            figure.savefig(image := io.BytesIO(), format="png", dpi=140)
        return image.getvalue()


def pictures_of(lake: WatchedLake, trait: str | None) -> Iterator[Picture]:
    panels = time_course.panels_of(lake, trait)
    caption = "The ODE meets this lake's events and sliders, but its plants do not evolve."
    if lake.has_plants:
        caption = f"{wording.collapse(lake.experiment)} The time between is shaded. {caption}"
    yield Picture(
        "Over time",
        caption,
        f"Over time: {'; '.join(panel.title for panel in panels)}",
        partial(time_course.draw, lake, panels),
    )
    if not lake.has_plants:
        return
    caption = "Each dot is a plant. Where it lies means nothing."
    title, shown = "The lake", _from_above
    if lake.treatment["bed.depths"]:
        caption = "Each stem is a plant. Its height and its spot within a zone mean nothing."
        title, shown = "The lake in cross-section", _cross_section
    if len(lake.plants) > MOST_DRAWN:
        caption += f" Only {MOST_DRAWN:,} plants are drawn."
    yield Picture(title, caption, title, partial(shown, lake, trait))
    found, title = hysteresis.branches(lake), "The hysteresis curve"
    lines = hysteresis.lines(lake, found)
    yield Picture(
        title,
        hysteresis.caption(lake, found),
        f"{title}: {'; '.join([*lines, hysteresis.PATH])}",
        partial(hysteresis.draw, lake, lines),
    )
    if trait:
        title = f"The {trait} trait"
        yield Picture(title, "", title, partial(_histogram, lake, trait))


def _from_above(lake: WatchedLake, trait: str | None, figure: Figure) -> None:
    axes, (area, turn) = figure.add_axes((0.01, 0.02, 0.62, 0.96)), _spots(lake)
    axes.add_patch(Ellipse((0, 0), 2.1, 2.1, color=_water(figure, lake), ec=GREY))
    axes.scatter(
        np.sqrt(area) * np.cos(2 * np.pi * turn),
        np.sqrt(area) * np.sin(2 * np.pi * turn),
        color=_plant_colours(figure, lake, trait),
        s=np.clip(2400 / lake.capacity_now, 4, 36),
        edgecolors="white",
        linewidths=0.4,
    )
    axes.set(xlim=(-1.07, 1.07), ylim=(-1.07, 1.07))
    axes.set_axis_off()


def _cross_section(lake: WatchedLake, trait: str | None, figure: Figure) -> None:
    axes, (across, tall) = figure.add_axes((0.12, 0.21, 0.49, 0.72)), _spots(lake)
    depths, shares = lake.treatment.depths, lake.treatment.shares
    section.basin(axes, depths, shares, depths[-1], _water(figure, lake))
    section.stems(
        axes,
        depths,
        shares,
        np.array([plant.group[1] for plant in _drawn(lake)], dtype=np.int64),
        across,
        0.4 + 0.6 * tall,
        colors=_plant_colours(figure, lake, trait),
        linewidths=np.clip(120 / lake.capacity_now, 0.5, 2),
    )
    axes.set(xlabel="Share of the bed (%)", ylabel="Depth (m)")


def _histogram(lake: WatchedLake, trait: str, figure: Figure) -> None:
    axes, bounds = figure.add_axes((0.13, 0.21, 0.84, 0.66)), _bounds(lake, trait)
    values = [plant.traits[trait] for plant in lake.plants if trait in plant.traits]
    counts, edges = np.histogram(values, 41, bounds)
    middles = (edges[:-1] + edges[1:]) / 2
    colours = _TRAIT(mpl.colors.Normalize(*bounds)(middles))
    axes.vlines(middles, 0, counts, colors=colours, linewidth=5, capstyle="butt")
    for heredity in _heredities(lake, trait):
        line = axes.axvline(heredity.initial_mean, **COUNTERPARTS["fixed"])
    line.set_label("mean of the founders")
    if values:
        axes.axvline(float(np.mean(values)), color=BLUE, label="mean now")
    axes.set(xlabel=_trait_name(trait), ylabel="Plants", xlim=edges[[0, -1]])
    axes.set_ylim(0, 1.08 * max(5, counts.max()))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0, fontsize="small")


def _drawn(lake: WatchedLake) -> list[Macrophyte]:
    return list(islice(lake.plants, MOST_DRAWN))


def _spots(lake: WatchedLake) -> list[Floats]:
    """Two numbers from 0 to 1 for each plant, which it keeps for life."""
    return [np.array([draw(plant.key, which) for plant in _drawn(lake)]) for which in (1, 2)]


def _trait_name(trait: str) -> str:
    return labels.plain(labels.capital(f"{trait} trait"))


def _heredities(lake: WatchedLake, trait: str) -> list[Heredity]:
    return [each.heredities[trait] for each in lake.treatment.species if trait in each.traits]


def _bounds(lake: WatchedLake, trait: str) -> tuple[float, float]:
    heredities = _heredities(lake, trait)
    return min(h.low for h in heredities), max(h.high for h in heredities)


def _scale(figure: Figure, colours: mpl.cm.ScalarMappable, left: float, name: str) -> None:
    figure.colorbar(colours, cax=figure.add_axes((left, 0.08, 0.025, 0.84)), label=name)


def _water(figure: Figure, lake: WatchedLake) -> Any:
    """Its colour, with a scale."""
    has_background = BACKGROUND in lake.treatment.declared
    usual = hysteresis.span(lake.treatment, BACKGROUND)[1] if has_background else _TURBID
    turbid = max(usual, np.ceil(lake.turbidity))
    _scale(
        figure, mpl.cm.ScalarMappable(mpl.colors.Normalize(0, turbid), _WATER), 0.66, "Turbidity"
    )
    return _WATER(lake.turbidity / turbid)


def _plant_colours(figure: Figure, lake: WatchedLake, trait: str | None) -> Any:
    """By species if there are several, and else by the trait, with a scale."""
    if len(lake.species) > 1:
        colours = time_course.colours(lake)
        keys = [Line2D([], [], color=colour, linewidth=4) for colour in colours.values()]
        corner = 0.77, 0.96
        figure.legend(
            keys,
            colours,
            loc="upper left",
            bbox_to_anchor=corner,
            handlelength=0.4,
            fontsize="small",
        )
        return np.array(list(colours.values()))[[plant.group[0] for plant in _drawn(lake)]]
    if not trait:
        return _PLANT
    scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(*_bounds(lake, trait)), _TRAIT)
    _scale(figure, scale, 0.83, _trait_name(trait))
    return scale.to_rgba(np.array([plant.traits[trait] for plant in _drawn(lake)]))
