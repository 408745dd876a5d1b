"""The panels of a chart: on a figure of its own, or in the user's figure or axes."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from string import ascii_lowercase
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure, SubFigure

from ibmlake.errors import InputError
from ibmlake.report.plotting.lettering import broken
from ibmlake.report.plotting.placement import Placement

Sharing = bool | Literal["row", "col", "alike", "labels"]
_MM = 25.4  # per inch
_NARROW = 130  # mm; below this the type is smaller
_PAGE = 600  # points; the height of a journal's page, less a legend
_NARROWEST = 0.68  # inches; of a panel with type of 7 points
_MOST_LINES = 3  # of a panel's title
_LABELS = 0.55  # inches; about what the labels beside or below a panel take


@dataclass(frozen=True)
class Place:
    """Where a chart is to go. `width` is in mm."""

    ax: Axes | None = None
    figure: Figure | SubFigure | None = None
    width: float | None = None

    def __post_init__(self) -> None:
        given = [name for name, value in vars(self).items() if value is not None]
        if len(given) > 1:
            raise InputError(
                f"Give only one of {' and '.join(given)}. Axes and figures have their own size."
            )
        if not isinstance(self.ax, Axes | None):
            raise InputError(
                f"ax must be one Matplotlib Axes, not {type(self.ax).__name__}. "
                "For several panels, give figure= an empty figure or subfigure."
            )
        if not isinstance(self.figure, Figure | SubFigure | None):
            raise InputError(
                f"figure must be a Matplotlib figure or subfigure, not "
                f"{type(self.figure).__name__}. Give a chart's name first, and axes as ax=."
            )
        if self.figure is not None and self.figure.axes:
            raise InputError(
                "This figure already has axes. Give an empty one, or a part of it from "
                "figure.subfigures()."
            )
        width: Any = self.width
        if width is not None and not (isinstance(width, Real) and 50 <= float(width) <= 1000):
            raise InputError(
                f"width = {width!r} is not possible. Give millimetres from 50 to 1000, "
                "such as 85 for one column of a journal."
            )

    @property
    def font_size(self) -> float | None:
        """The size of our type, or None to match that of the user's own panels beside ours."""
        if self.ax is not None or self.figure is not None:
            return None
        return 7 if self.width and self.width < _NARROW else 8.5


class _Figure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context({"pdf.fonttype": 42}):  # journals want text that can be edited
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Shows itself in a notebook, although pyplot does not know it."""
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


class Canvas:
    """`count` panels in rows of `columns`, with the labels, legend and colour bars around them.

    If the place is too narrow, `flowing` panels take shorter rows, and others are cut into bands
    of columns, one below the other. `sharex` and `sharey` are Matplotlib's, with two more values:
    "alike" gives all panels the same limits without linking them, which is quicker to draw, and
    "labels" only hides the inner tick labels.

    Each line of a panel's title is a part, and parts that a row or column shares are said once.
    """

    def __init__(
        self,
        place: Place,
        count: int,
        columns: int,
        height: float,
        width: float,
        *,
        flowing: bool = False,
        sharex: Sharing = False,
        sharey: Sharing = False,
        height_ratios: Sequence[float] | None = None,
        width_ratios: Sequence[float] | None = None,
    ) -> None:
        self.place, self.columns, self.flowing = place, columns, flowing
        self._alike = [name for name, how in (("x", sharex), ("y", sharey)) if how == "alike"]
        self.xlabel = self.ylabel = ""
        self.entries: dict[str, Any] = {}  # of the legend: each label with its handle
        self.last_entries: dict[str, Any] = {}
        self.legend_title: str | None = None
        self.legend_columns = 8
        self.headroom: dict[Axes, float] = {}  # points between a panel and its title
        self._bars: list[tuple[ScalarMappable, list[Axes], dict[str, Any]]] = []
        if place.ax is not None:
            if count > 1:
                raise InputError(
                    f"This figure has {count} panels, and ax= holds one. "
                    "Give figure= an empty figure or subfigure instead."
                )
            self.axes = [place.ax]
            return

        inches = place.width / _MM if place.width else max(7.0, width * columns + 0.6)
        self.host = _Figure(figsize=(inches, 1)) if place.figure is None else place.figure
        if place.figure is None:
            FigureCanvasAgg(self.host)  # type: ignore[arg-type]
        room = self.host.bbox.width / self.host.dpi - _LABELS
        scaled = room * 7 / mpl.rcParams["font.size"]
        fitting = max(1, int(scaled / max(0.42 * width, _NARROWEST)))
        squeezed = sharey and columns == 3 and scaled > 3 * _NARROWEST  # or a gap would be left
        fitting = columns if width_ratios or squeezed or place == Place() else fitting
        across = math.ceil(columns / math.ceil(columns / fitting))
        if flowing and across < columns:
            across = self.columns = math.ceil(count / math.ceil(count / fitting))
        rows = math.ceil(count / self.columns)
        self._title_room = 72 * room / across - 3 * mpl.rcParams["font.size"]

        self.axes, self.cells = [], {}
        for number in range(count):
            row, column = divmod(number, self.columns)
            partners = {True: 0, "row": number - column, "col": column}
            shared: dict[str, Any] = {
                name: self.axes[partner]
                for name, how in (("sharex", sharex), ("sharey", sharey))
                if (partner := partners.get(how, number)) != number
            }
            axes = self.host.add_axes((0, 0, 1, 1), **shared)
            if sharex not in (False, "row") and number + self.columns < count:
                axes.xaxis.set_tick_params(which="both", labelbottom=False, bottom=False)
            if sharey not in (False, "col") and column % across:
                axes.yaxis.set_tick_params(which="both", labelleft=False, left=False)
            self.axes.append(axes)
            self.cells[axes] = row + rows * (column // across), column % across

        ratios = np.array(height_ratios or [1.0] * rows)
        squeeze = min(room / across / width, 1) ** 0.6 * max(mpl.rcParams["font.size"] / 10, 1)
        heights = 72 * squeeze * (height - 0.3) * ratios / ratios.mean()
        heights = np.tile(heights, math.ceil(self.columns / across))
        if place.width:  # keep to one page if the panels can bear it
            heights *= min(_PAGE / (heights.sum() + 40 * len(heights)), 1) ** 1.5
        self._heights = np.maximum(heights, 40)
        self._widths = np.array(width_ratios or [1.0] * across)

    def supxlabel(self, text: str) -> None:
        self.xlabel = text

    def supylabel(self, text: str) -> None:
        self.ylabel = text

    def colorbar(self, scale: ScalarMappable, ax: Any, **options: Any) -> None:
        """A colour bar to the right of these panels."""
        self._bars.append((scale, list(np.ravel(ax)), options))

    def finish(self) -> Figure:
        self.entries |= self.last_entries
        if len(self.axes) == 1:
            (axes,) = self.axes
            axes.set_xlabel(self.xlabel or axes.get_xlabel())
            axes.set_ylabel(self.ylabel or axes.get_ylabel())
            self.xlabel = self.ylabel = ""
        if self.place.ax is not None:
            return self._finish_axes(self.place.ax)

        for name in self._alike:
            self._equalise(name)
        placement = Placement(self.host, self.cells, self._heights, self._widths)
        placement.label(self.xlabel, self.ylabel, self._headings())
        placement.set_legend(self.entries, self.legend_title, self.legend_columns)
        for scale, beside, options in self._bars:
            bar = self.host.colorbar(scale, cax=self.host.add_axes((0, 0, 1, 1)), **options)
            placement.bars[bar.ax] = beside
        for number, axes in enumerate(sorted(self.axes, key=self.cells.__getitem__)):
            in_row = (a for a in self.headroom if self.cells[a][0] == self.cells[axes][0])
            pad = 4 + max(map(self.headroom.__getitem__, in_row), default=0)
            if len(self.axes) > 1:
                # Not bold, since each further font makes a PDF slower to write.
                placement.letters[axes] = axes.set_title(
                    f"({_letter(number)})", loc="left", pad=pad
                )
            axes.set_title(axes.get_title(), ha="left", pad=pad)
        self._label_bands()
        while not placement.fit(free_height=self.place.figure is None):
            if (
                self.place == Place()
                and isinstance(self.host, Figure)
                and self.host.bbox.width < 1e4
            ):
                self.host.set_figwidth(1.3 * self.host.get_figwidth())
                continue
            self.host.clear()
            raise InputError(
                f"There is no room for this figure's {len(self.axes)} panels and their labels. "
                "Make it larger, or lower font.size in Matplotlib's rcParams."
            )
        if isinstance(self.host, Figure):
            self.host.set_layout_engine(placement)
        return _root(self.host)

    def _finish_axes(self, axes: Axes) -> Figure:
        if axes in self.headroom:
            axes.set_title(axes.get_title(), pad=4 + self.headroom[axes])
        for scale, _, options in self._bars:
            axes.figure.colorbar(scale, ax=axes, **options)
        if self.entries:
            axes.legend(self.entries.values(), self.entries, title=self.legend_title)
        return _root(axes.figure)

    def _equalise(self, name: str) -> None:
        drawn = [axes for axes in self.axes if np.isfinite(axes.dataLim.extents).all()]
        limits = [getattr(axes, f"get_{name}lim")() for axes in drawn]
        for axes in self.axes if limits else ():
            getattr(axes, f"set_{name}lim")(np.min(limits), np.max(limits))

    def _label_bands(self) -> None:
        """Repeat a row's label where the row goes on in another band."""
        for number, axes in enumerate(self.axes):
            if self.cells[axes][1] == 0 and not axes.get_ylabel():
                axes.set_ylabel(self.axes[number - number % self.columns].get_ylabel())

    def _headings(self) -> dict[int, str]:
        """Take from the titles what a whole row shares, and what stands above in the column."""
        parts = [axes.get_title().splitlines() for axes in self.axes]
        columns = self.columns
        if columns == 1 or len(parts) % columns:
            return {}
        in_row = [
            _common(parts[first : first + columns]) for first in range(0, len(parts), columns)
        ]
        in_column = [_common(parts[first::columns]) for first in range(columns)]
        for shared in (in_row, in_column) if self.flowing else ():
            if len(set(map(len, shared))) > 1:  # what some of them share is mere chance
                shared[:] = [[]] * len(shared)
        headings = {}
        for number, axes in enumerate(self.axes):
            row, column = divmod(number, columns)
            said = in_row[row] + in_column[column] if row > 0 else in_row[row]
            axes.set_title("\n".join(part for part in parts[number] if part not in said))
            if in_row[row]:
                headings[self.cells[axes][0]] = ", ".join(in_row[row])
        for row in {row for row, _ in self.cells.values()}:
            if names := self._shorten([axes for axes in self.axes if self.cells[axes][0] == row]):
                headings[row] = "\n".join(filter(None, [headings.get(row), names]))
        return headings

    def _shorten(self, row: list[Axes]) -> str:
        """Leave only the values in titles that would take many lines, and return what they are."""
        parts = [[part.split(" = ") for part in axes.get_title().splitlines()] for axes in row]
        names = {tuple(part[0] for part in title) for title in parts}
        font = row[0].title.get_fontproperties()
        lines = max(len(broken(a.get_title(), font, self._title_room).splitlines()) for a in row)
        settings = all(len(part) == 2 for title in parts for part in title)
        if lines <= _MOST_LINES or len(names) > 1 or not settings:
            return ""
        for axes, title in zip(row, parts, strict=True):
            axes.set_title("\n".join(value for _, value in title))
        return f"Above each panel: {', then '.join(names.pop())}"


def _common(titles: list[list[str]]) -> list[str]:
    return [part for part in titles[0] if all(part in other for other in titles)]


def _letter(number: int) -> str:
    rounds, place = divmod(number, len(ascii_lowercase))
    return (_letter(rounds - 1) if rounds else "") + ascii_lowercase[place]


def _root(figure: Figure | SubFigure) -> Figure:
    return figure.canvas.figure  # The meaning of `figure.figure` differs between versions.
