"""Measures text and makes it fit, without drawing it. Lengths are in points."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axis import Axis
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import (
    FixedFormatter,
    FixedLocator,
    LogLocator,
    MaxNLocator,
    NullLocator,
    ScalarFormatter,
)

LINE = 1.25  # the height of a line, in font sizes
_HINTING = 1.04  # on a screen, text is a little wider than its outline
_BREAK = re.compile(r"(?<!=) (?![^(]*\))")  # neither after an equals sign nor within brackets


def width(text: str, font: FontProperties) -> float:
    return max(_line_width(line, font) for line in text.split("\n"))


@lru_cache(maxsize=4096)
def _line_width(line: str, font: FontProperties) -> float:
    if not line:
        return 0.0
    return _HINTING * text_to_path.get_text_width_height_descent(line, font, is_math_text(line))[0]


def thickness(text: Text) -> float:
    """The height of its lines."""
    return len(text.get_text().splitlines()) * LINE * float(text.get_fontsize())


def broken(text: str, font: FontProperties, room: float) -> str:
    """The text, with a further line break wherever a line is longer than the `room`."""
    lines = []
    for given in text.split("\n"):
        if not given.strip() or width(given, font) <= room:
            lines.append(given)
            continue
        pieces = _BREAK.split(given)
        first, *words = (w for p in pieces for w in (p.split() if width(p, font) > room else [p]))
        lines.append(first)
        for word in words:
            if width(f"{lines[-1]} {word}", font) <= room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return "\n".join(lines)


class _Wrapping(NamedTuple):
    """How a text was last broken. It is kept on the text."""

    whole: str
    room: float
    shown: str


def wrap(text: Text, room: float) -> float:
    """Break its lines anew to fit the least room that it has had, and return its thickness."""
    whole, last = text.get_text(), vars(text).get("wrapping")
    if last and last.shown == whole:  # and not given other words since
        whole, room = last.whole, min(room, last.room)
    text.set_text(broken(whole, text.get_fontproperties(), room))
    vars(text)["wrapping"] = _Wrapping(whole, room, text.get_text())
    return thickness(text)


class TickRoom(NamedTuple):
    """What the ticks and their labels need: away from the axis, and beyond each of its ends."""

    depth: float
    before: float = 0.0
    after: float = 0.0


def fit_ticks(axis: Axis, length: float) -> TickRoom:
    """Thin or turn the labels of an axis of this length until they stand apart."""
    if not _is_labelled(axis):
        return TickRoom(0)
    tick: Any = axis.get_major_ticks(1)[0]
    locator = axis.get_major_locator()
    label = tick.label1 if tick.label1.get_visible() else tick.label2
    font, size = label.get_fontproperties(), float(label.get_fontsize())
    horizontal = axis is axis.axes.xaxis
    most = int(np.clip(length / size / (4 if horizontal else 2.4), 2, 6))
    for count in range(most, 0, -1):
        if isinstance(locator, MaxNLocator):
            locator.set_params(
                nbins=count, steps=[1, 2, 2.5, 5, 10] if count < 3 else [1, 2, 5, 10]
            )
        elif isinstance(locator, LogLocator):
            locator.set_params(numticks=count + 2)
        _, shares, texts = _labels(axis)
        places = shares * length
        widths = np.array([width(text, font) for text in texts])
        crowded = horizontal and (np.diff(places) < (widths[1:] + widths[:-1] + size) / 2).any()
        if not crowded or not isinstance(locator, MaxNLocator | LogLocator):
            break
    if not texts:
        return TickRoom(tick.get_tick_padding())
    reach, tall = tick.get_tick_padding() + tick.get_pad(), LINE * size
    if not horizontal:
        return TickRoom(reach + widths.max())
    if crowded:
        axis.set_tick_params(labelrotation=90)
    if crowded or label.get_rotation():
        return TickRoom(reach + widths.max(), tall / 2 - places[0], tall / 2 - length + places[-1])
    lines = max(text.count("\n") + 1 for text in texts)
    ends = (widths / 2 - places).max(), (widths / 2 + places).max() - length
    return TickRoom(reach + lines * tall, *ends)


def _is_labelled(axis: Axis) -> bool:
    sides = ("labelleft", "labelright", "labelbottom", "labeltop")
    return any(map(axis.get_tick_params().get, sides))


def _is_shared(axis: Axis) -> bool:
    axes: Any = axis.axes
    group = axes.get_shared_x_axes() if axis is axes.xaxis else axes.get_shared_y_axes()
    return len(group.get_siblings(axes)) > 1


def freeze_ticks(axis: Axis) -> None:
    """Keep the ticks that are in view, so that drawing neither seeks them nor makes any others."""
    if not _is_labelled(axis) and not _is_shared(axis):
        axis.set_major_locator(NullLocator())
        return
    values, _, texts = _labels(axis)
    axis.set_major_locator(FixedLocator(values))
    axis.set_major_formatter(FixedFormatter(texts))


def _labels(axis: Axis) -> tuple[Any, Any, list[str]]:
    """The ticks in view, in order: their values, their shares of the axis, and their labels."""
    values, formatter = np.asarray(axis.get_majorticklocs()), axis.get_major_formatter()
    texts = formatter.format_ticks(list(values))
    if isinstance(formatter, ScalarFormatter) and formatter.get_offset():
        axis.set_major_formatter("{x:g}")  # a factor in the corner is easily missed
        return _labels(axis)
    scale = axis.get_transform()
    low, high = scale.transform(np.array(axis.get_view_interval()))
    shares = (scale.transform(values) - low) / (high - low)
    shown = [n for n in np.argsort(shares) if -1e-9 <= shares[n] <= 1 + 1e-9]
    return values[shown], shares[shown], [texts[n] for n in shown]
