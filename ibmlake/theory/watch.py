"""Judges a deterministic lake for collapse and recovery, as the lakes of individuals are judged."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ibmlake.lake.description import BY_DENSITY, Description
from ibmlake.model import regime
from ibmlake.model.vector import Floats

_MOST_LOOKS = 200_000
_ROUND_OFF = 1e-9


class Watch:
    """Takes the states of one solution in the order of time, and keeps its `history` in days.

    The plants are the first so many `cohorts` of a state. `observe(times, states)` gives the
    variables, and is called only if the lake is judged by another one than its density.
    """

    def __init__(
        self,
        lake: Description,
        cohorts: int,
        observe: Callable[[Floats, Floats], Mapping[str, Floats]],
    ) -> None:
        self.lake, self._cohorts, self._observe = lake, cohorts, observe
        self.history = regime.History()
        self.turns: list[tuple[float, bool]] = []  # each time, and whether it is then collapsed
        self._follows_variable = True

    @property
    def verdict(self) -> regime.History | None:
        """The history, unless the solution lacks the variable by which a collapse is judged."""
        return self.history if self._follows_variable else None

    def look(self, times: Floats, states: Floats) -> None:
        collapse, history = self.lake.collapse, self.history
        if not len(times):
            return
        values = at_thresholds(
            collapse.sign * self._values(times, states), collapse.lower, collapse.upper
        )
        history.current, months = values[-1], collapse.looks
        steps = np.minimum(np.rint(times / self.lake.clock.dt), len(months) - 1).astype(int)
        seen = (months[steps] != 0) & ~np.isnan(values)
        times, values = times[seen], values[seen]
        if not len(values):
            return
        # Only a value on another side of the thresholds than the one before can change anything.
        sides = (values > collapse.upper).astype(int) - (values < collapse.lower)
        for place in np.flatnonzero(np.diff(sides, prepend=2)):
            turbid = history.turbid
            regime.look(history, times[place], values[place], collapse.lower, collapse.upper)
            if history.turbid != turbid:
                self.turns.append((float(times[place]), bool(history.turbid)))
        history.lowest, history.latest = min(history.lowest, values.min()), values[-1]

    def _values(self, times: Floats, states: Floats) -> Floats:
        if self.lake.collapse.variable == BY_DENSITY:
            plants = states[:, : self._cohorts].sum(axis=1)
            return np.asarray(plants / self.lake.capacities(times))
        variable = self.lake.variables[self.lake.collapse.variable].name
        found = self._observe(times, states)
        self._follows_variable = variable in found
        return found.get(variable, np.full(len(times), np.nan))


def look_times(lake: Description) -> Floats:
    """When a solution in continuous time is looked at: at each step, and on both sides of an event.

    A run of very many steps is looked at in evenly longer ones.
    """
    duration, dt = lake.clock.duration, lake.clock.dt
    stride = dt * math.ceil(duration / dt / _MOST_LOOKS)
    steps = lake.clock.tidy(stride * np.arange(math.ceil(duration / stride), dtype=float))
    events = lake.schedule.times
    return np.unique(np.r_[steps[steps < duration], duration, events, np.nextafter(events, 0)])


def at_thresholds(values: Floats, *thresholds: float) -> Floats:
    """The values, of which any that round-off alone has moved off a threshold is put back on it."""
    for threshold in filter(math.isfinite, thresholds):
        is_near = np.abs(values - threshold) <= _ROUND_OFF * abs(threshold)
        values = np.where(is_near, threshold, values)
    return values
