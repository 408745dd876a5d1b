"""The four pictures of the view. Each draws a snapshot of the lake."""

import io
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from ibmlake.app import hysteresis
from ibmlake.app.choice import BACKGROUND
from ibmlake.app.watched import Snapshot
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.chance import draw
from ibmlake.model.plants import standard
from ibmlake.model.vector import Floats
from ibmlake.report import labels, section
from ibmlake.report.chart import BLUE, COUNTERPARTS, GREY, INK, RED, style
from ibmlake.report.date_axis import show_dates
from ibmlake.report.figures.species import species_colours

MOST_DRAWN = 2000
_WATER = LinearSegmentedColormap.from_list(
    "water", [(0, "#cdeefa"), (0.1, "#bfe6ee"), (0.35, "#a3b062"), (1, "#66582a")]
)
_TRAIT = mpl.colormaps["plasma"]
_CAPACITY = "macrophytes.capacity"
_LEGEND = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4, "borderaxespad": 0}


def _trait_name(now: Snapshot) -> str:
    return (
        "Shade tolerance z" if now.lake.plant is standard.MODEL else f"Trait {now.lake.traits[0]}"
    )


def _bounds(now: Snapshot) -> tuple[float, float]:
    heredities = [species.heredities[now.lake.traits[0]] for species in now.lake.species]
    return min(h.low for h in heredities), max(h.high for h in heredities)


def _scale(axes: Axes, colours: mpl.cm.ScalarMappable, left: float, name: str) -> None:
    bar = axes.figure.add_axes((left, 0.17, 0.025, 0.75))
    axes.figure.colorbar(colours, cax=bar, label=name)


def _water(axes: Axes, now: Snapshot, left: float) -> Any:
    """Its colour, with a scale."""
    turbid = max(hysteresis.span(now.lake)[1], np.ceil(now.turbidity))
    _scale(axes, mpl.cm.ScalarMappable(mpl.colors.Normalize(0, turbid), _WATER), left, "Turbidity")
    return _WATER(now.turbidity / turbid)


def _plant_colours(axes: Axes, now: Snapshot, left: float) -> Any:
    """By their first trait, with a scale, or by species if there are several."""
    if len(now.lake.species) > 1:
        colours = species_colours(now.lake.species_names)
        keys = [Line2D([], [], color=colour, linewidth=4) for colour in colours.values()]
        corner = left - 0.04, 0.94
        axes.figure.legend(keys, colours, loc="upper left", bbox_to_anchor=corner, handlelength=0.4)
        return np.array(list(colours.values()))[now.groups[0, :MOST_DRAWN]]
    scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(*_bounds(now)), _TRAIT)
    _scale(axes, scale, left, _trait_name(now))
    return scale.to_rgba(now.trait[:MOST_DRAWN])


def _spots(now: Snapshot) -> list[Floats]:
    """Two numbers from 0 to 1 for each plant, which it keeps for life."""
    return [np.array([draw(key, which) for key in now.keys[:MOST_DRAWN]]) for which in (1, 2)]


def lake(axes: Axes, now: Snapshot) -> None:
    axes.add_patch(Ellipse((0, 0), 2.1, 2.1, color=_water(axes, now, 0.68), ec=GREY))
    area, turn = _spots(now)
    axes.scatter(
        np.sqrt(area) * np.cos(2 * np.pi * turn),
        np.sqrt(area) * np.sin(2 * np.pi * turn),
        color=_plant_colours(axes, now, 0.83),
        s=np.clip(3000 / now.values[_CAPACITY], 5, 45),
        edgecolors="white",
        linewidths=0.4,
    )
    axes.set(xlim=(-1.07, 1.07), ylim=(-1.07, 1.07), position=(0.01, 0.04, 0.64, 0.92))
    axes.set_axis_off()


def cross_section(axes: Axes, now: Snapshot) -> None:
    depths, shares, (across, tall) = now.lake.depths, now.lake.shares, _spots(now)
    section.basin(axes, depths, shares, depths[-1], _water(axes, now, 0.7))
    section.stems(
        axes,
        depths,
        shares,
        now.groups[1, :MOST_DRAWN],
        across,
        0.4 + 0.6 * tall,
        colors=_plant_colours(axes, now, 0.84),
        linewidths=np.clip(120 / now.values[_CAPACITY], 0.5, 2),
    )
    axes.set(ylabel="Depth (m)", position=(0.11, 0.19, 0.56, 0.73))


def population(axes: Axes, now: Snapshot) -> None:
    day = [moment.day for moment in now.history]
    plants, ode = np.array([moment.species for moment in now.history]).transpose(1, 2, 0)
    names = now.lake.species_names if len(plants) > 1 else ["individuals"]
    for (name, colour), counts in zip(species_colours(names).items(), plants, strict=True):
        axes.plot(day, counts, color=colour, marker="o", markevery=[-1], label=labels.plain(name))
    axes.plot(day, ode.T, **COUNTERPARTS["fixed"])[0].set_label("ODE")
    top = 1.08 * max(now.values[_CAPACITY], plants.max(), ode.max())
    axes.set(xlabel=labels.TIME, ylabel="Plants", ylim=(-0.03 * top, top))
    if start := now.lake["start"]:
        show_dates(axes.xaxis, start)
        axes.set_xlabel("Date")
    axes.set_xlim(day[0], day[0] + max(50, 1.03 * (day[-1] - day[0])))
    axes.legend(**_LEGEND)


def histogram(axes: Axes, now: Snapshot) -> None:
    traits, bounds = now.trait, _bounds(now)
    counts, edges = np.histogram(traits, 40, bounds)
    middles = (edges[:-1] + edges[1:]) / 2
    colours = _TRAIT(mpl.colors.Normalize(*bounds)(middles))
    axes.vlines(middles, 0, counts, colors=colours, linewidth=5.5, capstyle="butt")
    for number, species in enumerate(now.lake.species):
        founders = species.heredities[now.lake.traits[0]].initial_mean
        axes.axvline(founders, label="the ODE's plants" * (not number), **COUNTERPARTS["fixed"])
    if len(traits):
        axes.axvline(traits.mean(), color=BLUE, label="mean of the individuals")
    axes.set(xlabel=_trait_name(now), ylabel="Plants", xlim=edges[[0, -1]])
    axes.set_ylim(0, 1.08 * max(5, counts.max()))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend(**_LEGEND)


def place(axes: Axes, now: Snapshot) -> None:
    found = hysteresis.branches(now)
    if isinstance(found, str):
        axes.text(0.03, 0.05, textwrap.fill(found, 70), size="small", transform=axes.transAxes)
    else:
        for _, branch in found.groupby("branch"):
            stable = branch["stable"].to_numpy(bool)
            axes.plot(branch["value"], branch["population"], color=GREY, linestyle=":")
            axes.plot(branch["value"], branch["population"].where(stable), color=INK)
        axes.plot([], color=INK, label="stable")
        axes.plot([], color=GREY, linestyle=":", label="unstable")
    _, background, plants, ode = np.array([moment[:4] for moment in now.history]).T
    level = now.values[BACKGROUND]
    axes.step([*background, level], [*plants, plants[-1]], color=BLUE, alpha=0.45, where="post")
    axes.plot(level, ode[-1], "o", color=INK, markerfacecolor="white", markersize=8, label="ODE")
    axes.plot(level, plants[-1], "o", color=RED, markersize=6, label="this lake")
    top = 1.08 * max(now.values[_CAPACITY], plants.max())
    axes.set(xlabel="Background turbidity T0", ylabel="Plants")
    axes.set(xlim=(0, 1.03 * hysteresis.span(now.lake)[1]), ylim=(-0.05 * top, top))
    axes.legend(**_LEGEND)


class Picture(NamedTuple):
    title: str
    caption: str
    draw: Callable[[Axes, Snapshot], None]

    def png(self, now: Snapshot) -> bytes:
        """The margins are fixed: that is quicker, and the axes stand still while the lake plays."""
        with style():
            figure = Figure(figsize=(4.8, 2.4))
            self.draw(figure.add_axes((0.12, 0.19, 0.86, 0.7)), now)
            figure.savefig(image := io.BytesIO(), format="png", dpi=130)
        return image.getvalue()


PICTURES = (
    Picture(
        "The lake",
        "Each dot is a plant. The model has no space, so where a dot lies means nothing. "
        f"At most {MOST_DRAWN:,} plants are drawn.",
        lake,
    ),
    Picture(
        "The hysteresis curve",
        "The ODE's equilibria, and the path of this lake. The curve is that of the founders' "
        "mean trait, so evolved plants can lie far from it. Cycles are not drawn.",
        place,
    ),
    Picture(
        "The population and its ODE",
        "The sliders act on the plants and on the ODE alike. The ODE has no chance or evolution, "
        "and is the same under every rule.",
        population,
    ),
    Picture(
        "The trait",
        "The plant model's first trait. A standard plant with a higher z bears more turbidity.",
        histogram,
    ),
)
_CROSS_SECTION = Picture(
    "The lake in cross-section",
    "Each step is a zone, as wide as its share of the area. A plant's height and its spot within "
    f"the zone mean nothing. At most {MOST_DRAWN:,} plants are drawn.",
    cross_section,
)


def pictures_of(treatment: Treatment) -> tuple[Picture, ...]:
    return (_CROSS_SECTION, *PICTURES[1:]) if treatment["bed.depths"] else PICTURES
