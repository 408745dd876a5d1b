"""A figure with its words, and the style that all figures share."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

PALETTE = sns.color_palette("colorblind")
BLUE, ORANGE, GREEN, RED, PURPLE = PALETTE[:5]
INK, GREY = "0.12", "0.55"

COUNTERPARTS: dict[str, dict[str, Any]] = {
    "fixed": {"color": INK, "linestyle": (0, (4, 2))},
    "distribution": {"color": ORANGE, "linestyle": "-"},
    "stepped": {"color": GREEN, "linestyle": (0, (1, 1.4))},
    "lande": {"color": PURPLE, "linestyle": "-."},
}


@dataclass(frozen=True)
class Chart:
    """`name` is its file name. Charts of lower `rank` come first, and the first is the main one."""

    name: str
    title: str
    caption: str
    draw: Callable[[], Figure]
    rank: int

    def figure(self) -> Figure:
        with style():
            return self.draw()


class _Figure(Figure):
    """Shows itself in a notebook, although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


@contextmanager
def style() -> Iterator[None]:
    overrides = {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 8.5,
        "axes.labelsize": 9,
        "axes.formatter.useoffset": False,
        "figure.labelsize": 9.5,
        "xtick.labelsize": 8,
        "ytick.labelsize": 8,
        "legend.fontsize": 8.5,
        "legend.title_fontsize": 8.5,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # journals want text that can be edited
    }
    settings: Any = {**sns.axes_style("ticks"), **sns.plotting_context("paper"), **overrides}
    with mpl.rc_context(settings):
        yield


def panels(
    rows: int, columns: int, *, height: float = 2.2, width: float = 2.4, **options: Any
) -> tuple[Figure, Any]:
    """A figure at least as wide as a journal's page, and its two-dimensional array of axes."""
    size = max(7.0, width * columns + 0.6), height * rows + 0.9
    figure = _Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def wrapped(count: int, columns: int = 4, **options: Any) -> tuple[Figure, list[Axes]]:
    """`count` panels, in rows of at most `columns`."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figure, grid = panels(rows, columns, **({"height": 3.0} if count == 1 else {}) | options)
    axes = list(grid.flat)
    for place in range(count, len(axes)):
        axes[place].remove()
        axes[place - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def legend(figure: Figure, *, title: str | None = None, columns: int = 4) -> None:
    """One legend above the panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries = entries | {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
    if entries:
        rows = math.ceil(len(entries) / columns)
        ncols = math.ceil(len(entries) / rows)
        figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=ncols, title=title
        )


def colours(count: int) -> list[Any]:
    """For groups that have an order."""
    return [BLUE] if count == 1 else list(mpl.colormaps["viridis"](np.linspace(0, 0.85, count)))


def is_logarithmic(values: Iterable[float]) -> bool:
    """Whether these values are spread more evenly on a log axis."""
    ordered = np.unique(list(values))
    if len(ordered) < 3 or ordered[0] <= 0 or ordered[-1] < 4 * ordered[0]:
        return False
    plain, logs = np.diff(ordered), np.diff(np.log(ordered))
    return bool(logs.std() / logs.mean() < 0.7 * plain.std() / plain.mean())
