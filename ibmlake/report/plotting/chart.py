"""A figure with its words, and the style that all figures share."""

import gc
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ibmlake.report.plotting.canvas import Canvas, Place
from ibmlake.report.plotting.lettering import freeze_ticks
from ibmlake.report.plotting.requested import Selection
from ibmlake.report.words.labels import COUNTERPART_NAMES

# Seaborn's "colorblind" palette. Importing seaborn takes longer than drawing most figures.
_HUES = "0173b2 de8f05 029e73 d55e00 cc78bc ca9161 fbafe4 949494 ece133 56b4e9"
PALETTE = [to_rgb(f"#{hue}") for hue in _HUES.split()]
BLUE, ORANGE, GREEN, RED, PURPLE = PALETTE[:5]
INK, GREY = "0.12", "0.55"

# These lines often coincide, so each is narrower than the one below it, or has gaps.
MEAN: dict[str, Any] = {"color": BLUE, "linewidth": 3.0, "zorder": 2.0}
COUNTERPARTS: dict[str, dict[str, Any]] = {
    "distribution": {"color": ORANGE, "linestyle": "-", "linewidth": 1.6, "zorder": 2.1},
    "lande": {"color": PURPLE, "linestyle": (0, (5, 3)), "linewidth": 1.3, "zorder": 2.2},
    "fixed": {"color": INK, "linestyle": (0, (4, 4)), "linewidth": 0.9, "zorder": 2.4},
    "stepped": {"color": GREEN, "linestyle": (0, (1, 1.7)), "linewidth": 1.3, "zorder": 2.3},
    "corrected": {"color": RED, "linestyle": (0, (3, 1.5)), "linewidth": 1.1, "zorder": 2.35},
    "driven": {"color": RED, "linestyle": (0, (3, 1.5)), "linewidth": 1.1, "zorder": 2.35},
}

_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.formatter.useoffset": False,
    "figure.labelsize": "medium",
    "lines.linewidth": 1.2,
    "lines.solid_capstyle": "round",
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.major.pad": 2.5,
    "ytick.major.pad": 2.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.6,
}
_QUICK_PNG = {"compress_level": 1}
_PLACE: ContextVar[Place] = ContextVar("place")


@dataclass(frozen=True)
class Chart:
    """A figure that can be drawn, with its title and caption.

    Charts of lower `rank` come first, and the first is the main one.

    `draw` begins with `panels` or `wrapped`, draws on their axes and returns their canvas.
    `draw_some` does so for a user's choice of variables and treatments, if the figure allows one.
    """

    name: str
    title: str
    caption: str
    draw: Callable[[], Canvas]
    rank: int
    draw_some: Callable[[Selection], Canvas] | None = None

    def figure(self, place: Place | None = None) -> Figure:
        place = place or Place()
        token = _PLACE.set(place)
        try:
            with style(place.font_size):
                return self.draw().finish()
        finally:
            _PLACE.reset(token)

    def save(self, folder: Path, file_name: str) -> set[str]:
        """Write it as PNG and PDF, and return the letters that the font lacks."""
        unhinted = mpl.rc_context({"text.hinting": "no_hinting"})  # quicker, and as in the PDF
        with unhinted, _without_collecting(), _without_shaping_tables(), _missing_letters() as lost:
            figure = self.figure()
            figure.set_layout_engine(None)  # with an engine, each format is drawn twice
            for axes in figure.axes:
                freeze_ticks(axes.xaxis)
                freeze_ticks(axes.yaxis)
            figure.savefig(image := io.BytesIO(), format="png", dpi=150, pil_kwargs=_QUICK_PNG)
            figure.savefig(folder / f"{file_name}.pdf", dpi=300, metadata={"CreationDate": None})
        (folder / f"{file_name}.png").write_bytes(image.getvalue())
        return lost


def file_names(names: Iterable[str]) -> dict[str, str]:
    """For each chart, a name of its own, also where a file system takes S and s for one letter."""
    found, taken = {}, set[str]()
    for name in names:
        file_name, number = name, 1
        while (folded := unicodedata.normalize("NFKD", file_name).casefold()) in taken:
            number += 1
            file_name = f"{name}-{number}"
        taken.add(folded)
        found[name] = file_name
    return found


@contextmanager
def _missing_letters() -> Iterator[set[str]]:
    """Gathers the letters of which Matplotlib would warn one by one, in every figure."""
    letters, show = set[str](), warnings.showwarning

    def gather(message: Warning | str, *details: Any, **options: Any) -> None:
        if glyph := re.match(r"Glyph (\d+)", str(message)):
            letters.add(chr(int(glyph[1])))
        else:
            show(message, *details, **options)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", r"Glyph \d+")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        warnings.showwarning = gather
        yield letters


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A figure is very many small objects, which Python would search for garbage time and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _without_shaping_tables() -> Iterator[None]:
    """A PDF places each glyph itself, so its fonts need no tables of kerning and ligatures.

    Trimming those to the glyphs in use is a quarter of a small figure's time. Matplotlib passes no
    options to fontTools, so this adds to the tables that it drops by default.
    """
    from fontTools.subset import Options  # slow to import, and listing the charts needs none of it

    # The list is private. If a later fontTools has none, the PDF only takes longer to write.
    known, unused = getattr(Options, "_drop_tables_default", None), ["GDEF", "GPOS", "GSUB", "MATH"]
    dropped = known if isinstance(known, list) else []
    dropped.extend(unused)
    try:
        yield
    finally:
        del dropped[-len(unused) :]


@contextmanager
def style(font_size: float | None = 8.5) -> Iterator[None]:
    """Our settings, wherever the user has left Matplotlib's own as they were."""
    ours: Any = _STYLE | ({"font.size": font_size} if font_size else {})
    free = {key: ours[key] for key in ours if mpl.rcParams[key] == mpl.rcParamsDefault[key]}
    placing: Any = {  # the canvas places everything itself
        "axes.titlelocation": "center",
        "axes.titley": 1.0,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
    }
    with mpl.rc_context(free | placing):
        yield


def panels(
    rows: int, columns: int, *, height: float = 2.2, width: float = 2.4, **options: Any
) -> tuple[Canvas, Any]:
    """A canvas and its two-dimensional array of axes. Sizes are a panel's, in inches.

    Columns for which there is no room go below the others. See `Canvas` for the options.
    """
    canvas = Canvas(_PLACE.get(), rows * columns, columns, height, width, **options)
    return canvas, np.array(canvas.axes, dtype=object).reshape(rows, columns)


def wrapped(
    count: int, columns: int = 4, *, height: float | None = None, width: float = 2.4, **options: Any
) -> tuple[Canvas, list[Axes]]:
    """`count` panels, in rows of at most `columns`."""
    columns = math.ceil(count / math.ceil(count / columns))
    height = height or (3.0 if count == 1 else 2.2)
    canvas = Canvas(_PLACE.get(), count, columns, height, width, flowing=True, **options)
    return canvas, canvas.axes


def legend(canvas: Canvas, *, title: str | None = None, columns: int = 8) -> None:
    """One legend above the panels, with each label once, in as many `columns` as fit."""
    for axes in canvas.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            canvas.entries.setdefault(label, handle)
    canvas.legend_title, canvas.legend_columns = title, columns


def counterpart_line(name: str) -> dict[str, Any]:
    """The style of a counterpart's line, with its label."""
    return COUNTERPARTS[name] | {"label": COUNTERPART_NAMES.get(name, name)}


def colours(count: int) -> list[Any]:
    """Colours for so many groups that have an order."""
    palest = 0.85 if count > 3 else 0.7  # Few groups stay apart without the faintest shades.
    return [BLUE] if count == 1 else list(mpl.colormaps["viridis"](np.linspace(0, palest, count)))


def narrowing(count: int) -> list[float]:
    """Widths for lines that may coincide, so that each still shows beside those drawn after it."""
    return [1.2] if count == 1 else np.linspace(min(1.2 + 0.6 * count, 2.8), 0.9, count).tolist()


def is_logarithmic(values: Iterable[float]) -> bool:
    """Whether these values are spread more evenly on a log axis."""
    ordered = np.unique(list(values))
    if len(ordered) < 3 or ordered[0] <= 0 or ordered[-1] < 4 * ordered[0]:
        return False
    plain, logs = np.diff(ordered), np.diff(np.log(ordered))
    return bool(logs.std() / logs.mean() < 0.7 * plain.std() / plain.mean())
