"""What is done to a lake, shown on its time axes: the course of each driver, and the events."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.report.plotting.canvas import Canvas
from ibmlake.report.plotting.chart import GREY, INK
from ibmlake.report.words import labels
from ibmlake.report.words.schedule import sorts_of_action

_STRIP, _MARK = 15.0, 7.0  # heights in points
_SHADES = ["#b9a58a", "#8fb3ad", "#b3a2c7"]
_MARKERS = "v^Dso*P"
_MOST_LINES = 20


def mark(canvas: Canvas, experiment: Experiment, shown: Mapping[Axes, int]) -> None:
    """Draw the events and drivers of each panel's treatment, in strips above the panel.

    A panel below one of the same treatment gets only the events' lines. All strips of a driver
    have one scale, which begins at zero, so that a half looks like a half and not like none.
    """
    treatments = {index: experiment.treatment(int(index)) for index in set(shown.values())}
    spans, untimed = _spans(treatments.values()), _untimed(treatments.values())
    markers: dict[str, str] = {}
    for number, axes in enumerate(canvas.axes):
        if axes not in shown:
            continue
        treatment = treatments[shown[axes]]
        times = _event_times(experiment, treatment, untimed)
        if times or spans:
            axes.update_datalim([(0, 0), (treatment["duration"], 0)], updatey=False)
            axes.autoscale_view(scaley=False)
        if 0 < len(every := sorted({t for when in times.values() for t in when})) <= _MOST_LINES:
            upright = axes.get_xaxis_transform()
            axes.vlines(every, 0, 1, GREY, ":", linewidth=0.7, transform=upright, zorder=1.5)
        if (
            number >= canvas.columns
            and shown.get(canvas.axes[number - canvas.columns]) == treatment.index
        ):
            continue
        points = Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans
        corner: Any = axes.transAxes
        above = blended_transform_factory(axes.transData, points + ScaledTranslation(0, 1, corner))
        level = 1.0
        for place, (what, when) in enumerate(times.items()):
            marker = markers.setdefault(what, _MARKERS[len(markers) % len(_MARKERS)])
            earlier = [time for other in list(times.values())[:place] for time in other]
            heights = [1 + _MARK * (earlier.count(time) + 0.5) for time in when]
            marks = Line2D(when, heights, ls="none", marker=marker, ms=4, mew=0, color=INK)
            axes.add_artist(marks).set(transform=above, clip_on=False)
            canvas.last_entries.setdefault(what, marks)
            level = max(level, max(heights) + _MARK / 2)
        for (key, (low, high)), shade in zip(spans.items(), _SHADES, strict=False):
            time, value = _course(treatment, key)
            floor = min(low, 0)
            height = level + 0.3 + (_STRIP - 2) * (value - floor) / (high - floor)
            outline = [(time[0], level), *zip(time, height, strict=True), (time[-1], level)]
            strip = Polygon(outline, color=shade, linewidth=0, transform=above, clip_on=False)
            axes.add_artist(strip)
            span = f"{low:.3g} to {high:.3g} {labels.unit(experiment, key)}".strip()
            canvas.last_entries.setdefault(f"{labels.words(experiment, key)} ({span})", strip)
            level += _STRIP
        canvas.headroom[axes] = level - 1


def is_common(experiment: Experiment, indices: Iterable[int]) -> bool:
    """Whether the same is done to all these treatments, so that one strip can stand for them."""
    treatments = [experiment.treatment(int(index)) for index in indices]
    keys, untimed = list(_spans(treatments)), _untimed(treatments)
    done = (
        (
            _event_times(experiment, treatment, untimed),
            [np.array(_course(treatment, key)).tolist() for key in keys],
        )
        for treatment in treatments
    )
    first = next(done, None)
    return all(other == first for other in done)


def _untimed(treatments: Collection[Treatment]) -> set[str]:
    """The keys that a rule or a random event sets in any of these, which have no one course."""
    return {key for treatment in treatments for key in treatment.set_by_untimed_events}


def _spans(treatments: Collection[Treatment]) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each parameter that gets a strip."""
    untimed = _untimed(treatments)
    changing = (
        key
        for treatment in treatments
        for key in treatment.curves
        if key not in untimed and np.ptp(treatment.extremes(key)) > 0
    )
    ends = {
        key: np.array([treatment.extremes(key) for treatment in treatments])
        for key in dict.fromkeys(changing)
    }
    return {key: (values.min(), values.max()) for key, values in ends.items()}


def _course(treatment: Treatment, key: str) -> tuple[Floats, Floats]:
    end, curve = treatment["duration"], treatment.curves.get(key)
    if curve is None:
        return np.array([0, end]), np.full(2, treatment[key])
    return curve.outline(end)


def _event_times(
    experiment: Experiment, treatment: Treatment, untimed: set[str]
) -> dict[str, list[float]]:
    """The times of each sort of event. Setting a key counts only if that key has no strip.

    An event that has a name is a sort of its own, unless it does nothing in this treatment.
    """
    times: dict[str, list[float]] = {}
    for event in treatment.events:
        set_anew = (f"{labels.words(experiment, key)} set" for key in event.set if key in untimed)
        sorts = [*sorts_of_action(experiment, event), *set_anew]
        if event.name and (sorts or event.set):
            sorts = [labels.plain(event.name)]
        for what in sorts:
            times.setdefault(what, []).append(event.time)
    return times
