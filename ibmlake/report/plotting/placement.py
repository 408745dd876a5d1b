"""Computes where panels and their labels go. Lengths are in points.

Matplotlib's constrained layout draws every panel several times to measure it, which took most of
a report's time, and it neither breaks lines nor chooses a figure's height.
"""

import math
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import LayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from ibmlake.model.vector import Floats
from ibmlake.report.plotting.lettering import LINE, broken, fit_ticks, thickness, width, wrap

_EDGE, _GAP, _BAR = 4.0, 7.0, 7.0  # the margin, the space between neighbours, a colour bar's width
_PAD = 3.0  # between a label and what it labels
_SMALLEST, _TALLEST_BAR = 14.0, 170.0


class Placement(LayoutEngine):
    """As a figure's layout engine, it follows changes that the user makes to the size or labels.

    `cells` gives each panel's row and column. `heights` are the rows', and `widths` are ratios.
    """

    adjust_compatible = colorbar_gridspec = False

    def __init__(
        self,
        host: Figure | SubFigure,
        cells: Mapping[Axes, tuple[int, int]],
        heights: Floats,
        widths: Floats,
    ) -> None:
        super().__init__()
        self.host, self.cells, self.heights, self.widths = host, cells, heights, widths
        self.bars: dict[Axes, list[Axes]] = {}  # each with the panels that it belongs to
        self.headings: dict[int, Text] = {}
        self.letters: dict[Axes, Text] = {}
        self.legend: Legend | None = None

    def execute(self, fig: Figure) -> None:
        self.fit()

    def label(self, x: str, y: str, headings: Mapping[int, str]) -> None:
        self.xlabel = self.host.supxlabel(x, y=0, va="bottom")
        self.ylabel = self.host.supylabel(y, x=0, ha="left")
        for row, text in headings.items():
            self.headings[row] = self.host.text(0, 0, text, va="top")

    def set_legend(self, entries: Mapping[str, Any], title: str | None, most: int) -> None:
        """Lay out the legend in the fewest rows that the width allows."""
        if not entries:
            return
        room = self._size[0] - 2 * _EDGE
        font = FontProperties(size=mpl.rcParams["legend.fontsize"])
        size = font.get_size_in_points()
        handle = size * (mpl.rcParams["legend.handlelength"] + mpl.rcParams["legend.handletextpad"])
        spacing = size * mpl.rcParams["legend.columnspacing"]
        texts = [broken(text, font, room - handle) for text in entries]
        needs = np.array([width(text, font) + handle + spacing for text in texts])
        for rows in range(math.ceil(len(texts) / most), len(texts) + 1):
            columns = math.ceil(len(texts) / rows)
            if sum(part.max() for part in np.array_split(needs, columns)) - spacing <= room:
                break
        self.legend = self.host.legend(
            entries.values(),
            texts,
            loc="upper center",
            ncols=columns,
            title=title and broken(title, font, room),
            borderpad=0,
            borderaxespad=0,
        )

    @property
    def _size(self) -> Floats:
        return np.asarray(np.multiply(self.host.bbox.size, 72 / self.host.dpi))

    def fit(self, *, free_height: bool = False) -> bool:
        """Place everything, or nothing if there is no room. The figure may choose its height."""
        across, down = self._size
        title = next(
            (text for text in self.host.texts if text.get_text() == self.host.get_suptitle() != ""),
            None,
        )
        above = _EDGE + (thickness(title) + 0.02 * down if title else 0)
        top = above
        if self.legend in self.host.legends and self.legend is not None:
            top += self.legend.get_window_extent().height * 72 / self.host.dpi + _GAP
        bottom = _EDGE + wrap(self.xlabel, across - 2 * _EDGE)

        # Sizes and labels depend on each other, and each round can only take room away.
        heights = self.heights if free_height else _shares(self.heights, down - top - bottom)
        overhang = np.zeros((2, len(self.widths)))
        for _ in range(2 if free_height else 4):
            left = _EDGE + wrap(self.ylabel, heights.sum() + _GAP * len(heights))
            (lefts, rights), ticks = self._beside(heights)
            lefts, rights = np.maximum([lefts, rights], overhang)
            lefts[0] += left
            rights += [*[_GAP] * (len(rights) - 1), _EDGE]
            widths = _shares(self.widths, across - lefts.sum() - rights.sum())
            if widths.min() < _SMALLEST:
                return False
            xs = np.cumsum(lefts + widths + rights) - widths - rights
            (overs, unders), overhang = self._over_and_under(widths, across - xs[0] - _EDGE)
            overs += [top, *[_GAP] * (len(overs) - 1)]
            unders[-1] += bottom
            if not free_height:
                heights = _shares(self.heights, down - overs.sum() - unders.sum())
            if heights.min() < _SMALLEST:
                return False
        if free_height and isinstance(self.host, Figure):
            down = overs.sum() + heights.sum() + unders.sum()
            self.host.set_figheight(down / 72)
        ys = down - np.cumsum(overs + heights + unders) + unders

        scale = np.array([across, down, across, down])
        for axes, (row, column) in self.cells.items():
            _move(axes, np.array([xs[column], ys[row], widths[column], heights[row]]) / scale)
            axes.yaxis.set_label_coords(-(ticks[column] + _PAD) / widths[column], 0.5)
        for bar in self.bars:
            first, last, column = self._span(bar)
            upper = ys[first] + heights[first]
            tall = min(upper - ys[last], _TALLEST_BAR)
            box = [xs[column] + widths[column] + _GAP, upper - tall, _BAR, tall]
            _move(bar, np.array(box) / scale)
        for row, heading in self.headings.items():
            upper = ys[row] + heights[row] + overs[row] - (_GAP if row else top)
            heading.set_position((xs[0] / across, upper / down))
        self.xlabel.set_position(((xs[0] + xs[-1] + widths[-1]) / 2 / across, _EDGE / down))
        _keep_within(self.xlabel, across)
        self.ylabel.set_position((_EDGE / across, (ys[-1] + ys[0] + heights[0]) / 2 / down))
        if self.legend:
            self.legend.set_bbox_to_anchor((0.5, 1 - above / down), self.host.transSubfigure)
        return True

    def _beside(self, heights: Floats) -> tuple[Floats, Floats]:
        """What each column needs to its left and right, and what its tick labels take of that."""
        ticks, labels, rights = np.zeros((3, len(self.widths)))
        for axes, (row, column) in self.cells.items():
            ticks[column] = max(ticks[column], fit_ticks(axes.yaxis, heights[row]).depth)
            if thick := wrap(axes.yaxis.label, heights[row] + _GAP):
                labels[column] = max(labels[column], thick + _PAD)
        for bar in self.bars:
            first, last, column = self._span(bar)
            tall = min(heights[first : last + 1].sum(), _TALLEST_BAR)
            need = fit_ticks(bar.yaxis, tall).depth + wrap(bar.yaxis.label, tall + _GAP)
            rights[column] = max(rights[column], _GAP + _BAR + need + bar.yaxis.labelpad)
        return np.array([ticks + labels, rights]), ticks

    def _over_and_under(self, widths: Floats, whole: float) -> tuple[Floats, Floats]:
        """What each row needs above and below, and how far tick labels jut out of each column."""
        needs, overhang = np.zeros((2, len(self.heights))), np.zeros((2, len(widths)))
        for axes, (row, column) in self.cells.items():
            ticks = fit_ticks(axes.xaxis, widths[column])
            overhang[:, column] = np.maximum(overhang[:, column], ticks[1:])
            label = wrap(axes.xaxis.label, widths[column] + _EDGE)
            under = ticks.depth + (label and label + _PAD)
            axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + _shift(axes, -ticks.depth - _PAD))
            over = _fit_title(axes, self.letters.get(axes) or Text(), widths[column])
            needs[:, row] = np.maximum(needs[:, row], [over, under])
        for row, heading in self.headings.items():
            needs[0, row] += wrap(heading, whole) + 1
        return needs, overhang

    def _span(self, bar: Axes) -> tuple[int, int, int]:
        """The first and last row and the column of the panels that a colour bar stands beside."""
        rows, columns = zip(*(self.cells[axes] for axes in self.bars[bar]), strict=True)
        last = first = min(rows)
        while last + 1 in rows:
            last += 1
        return first, last, max(columns)


def _fit_title(axes: Axes, letter: Text, room: float) -> float:
    """Set the title after the panel's letter, and return the height that they take."""
    name, title = letter.get_text(), axes.title
    indent = width(name, letter.get_fontproperties()) + 4 if name else 0
    longest = width("\n".join(title.get_text().split()), title.get_fontproperties())
    below = bool(name) and longest > room - indent + _EDGE  # then the title goes below the letter
    if below:
        indent = 0
    title.set_x(indent / room)
    wrap(title, room - indent + _EDGE)
    if name:  # level with the title's first line, or above it
        rise = (title.get_text().count("\n") + below) * LINE * float(title.get_fontsize())
        letter.set_transform(title.get_transform() + _shift(axes, rise))
    lift = (title.get_transform().transform((0, 1))[1] - axes.bbox.y1) * 72 / axes.figure.dpi
    if below:
        return float(lift + thickness(title) + thickness(letter))
    return float(lift + max(thickness(title), thickness(letter)))


def _shift(axes: Axes, points: float) -> ScaledTranslation:
    return ScaledTranslation(0, points / 72, axes.figure.dpi_scale_trans)


def _keep_within(text: Text, across: float) -> None:
    """Shift centred text that would reach beyond the figure's sides."""
    half = (width(text.get_text(), text.get_fontproperties()) / 2 + _EDGE) / across
    text.set_x(min(max(text.get_position()[0], half), 1 - half))


def _move(axes: Axes, box: Any) -> None:
    axes.set_position(tuple(box))
    axes.set_in_layout(True)  # or savefig(bbox_inches="tight") would leave it out


def _shares(ratios: Floats, total: float) -> Floats:
    return np.asarray(ratios / ratios.sum() * total)
