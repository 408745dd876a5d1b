"""Cuts a run into legs, within each of which the parameters change smoothly."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise

import numpy as np

from ibmlake.lake.curves import Season
from ibmlake.lake.description import Description
from ibmlake.lake.events import Event
from ibmlake.numerics.ode.integration import Leg, Wave
from ibmlake.theory.mean_field import Jump, MeanField


class Legs:
    """The legs end at every timed event and at every corner of the forcing."""

    def __init__(self, field: MeanField, lake: Description | None = None) -> None:
        """`lake` may be the field's own under other events."""
        self._field, self._lake = field, (lake := lake or field.lake)
        pairs = zip(lake.drivers, lake.curves, strict=True)
        self._curves = [(list(driver.places), curve) for driver, curve in pairs if curve]
        corners = [lake.schedule.times, *(curve.times for _, curve in self._curves)]
        self._corners = np.unique(np.concatenate(corners)) if any(map(len, corners)) else corners[0]

    def of_run(self, jump: Jump | None = None) -> Iterator[Leg]:
        """From start to end, with the jumps of the timed events."""
        duration, schedule = self._lake.clock.duration, self._lake.schedule
        due: dict[float, list[Event]] = {}
        for time, number in zip(schedule.times.tolist(), schedule.numbers.tolist(), strict=True):
            due.setdefault(time, []).append(schedule.events[number])

        def with_jump(leg: Leg) -> Leg:
            if leg.start not in due:
                return leg
            return replace(leg, jump=partial(reduce, jump or self._field.jump, due[leg.start]))

        yield from map(with_jump, self.between(0.0, duration, {}))
        if duration in due:
            yield with_jump(self._leg(duration, duration, {}))

    def between(self, start: float, end: float, levels: Mapping[int, float]) -> Iterator[Leg]:
        """Legs without jumps, in which some drivers have these `levels`."""
        corners = self._corners
        inside = corners[corners.searchsorted(start, "right") : corners.searchsorted(end)]
        return (self._leg(*span, levels) for span in pairwise([start, *inside.tolist(), end]))

    def _leg(self, start: float, end: float, levels: Mapping[int, float]) -> Leg:
        values, waves = self._field.parameters(), []
        slopes = np.zeros(len(values))
        for places, curve in self._curves:
            if isinstance(curve, Season):
                values[places], wave = curve.mean, (curve.frequency, curve.phase(start))
                waves += [Wave(at, curve.amplitude, *wave) for at in places if curve.amplitude]
            else:
                values[places], slopes[places] = curve.at(start), curve.slope(start)
        for driver, level in levels.items():
            values[list(self._lake.drivers[driver].places)] = level
        return Leg(start, end, values, slopes if slopes.any() else None, waves=tuple(waves))
