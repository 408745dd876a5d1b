"""The clock of one treatment, and what is to happen to its lake at which time."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ibmlake.experiment import calendar
from ibmlake.experiment.collapse import Collapse
from ibmlake.experiment.events import Event, events_of, schedule
from ibmlake.experiment.keys import DAYS_IN_A_YEAR, YEAR
from ibmlake.experiment.surprises import Surprises
from ibmlake.experiment.treatment.resolved import Resolved
from ibmlake.lake.clock import Clock
from ibmlake.lake.curves import Curve, Season
from ibmlake.model.vector import Floats


class Timetable(Resolved):
    """All times are in days."""

    # The clock

    @cached_property
    def clock(self) -> Clock:
        return Clock(self["dt"], self["duration"], self["record_every"])

    def step_of(self, time: float) -> int:
        return self.clock.step_of(time)

    @property
    def steps(self) -> int:
        return self.clock.steps

    @property
    def times(self) -> Floats:
        """The recorded times."""
        return self.clock.times

    def tidy(self, times: Floats) -> Floats:
        return self.clock.tidy(times)

    @property
    def record_steps(self) -> NDArray[np.int64]:
        return self.clock.record_steps

    @cached_property
    def step_times(self) -> Floats:
        """Time 0 and the end of each step."""
        times = self.tidy(np.arange(self.steps + 1) * self["dt"])
        for step, events in self.due.items():  # whatever their round-off
            times[step] = events[-1].time
        return times

    @property
    def window(self) -> tuple[float, float]:
        first, last = self["window"] or (self["duration"] / 2, self["duration"])
        return first, last

    # When the lake is judged

    @cached_property
    def collapse(self) -> Collapse:
        return Collapse.of(self)

    @cached_property
    def looked_at(self) -> NDArray[np.bool_]:
        """For time 0 and the end of each step, whether it is judged. One value stands for all."""
        if not self.collapse.months:
            return np.ones(1, dtype=bool)
        times = self.tidy(np.arange(self.steps + 1) * self["dt"])
        return np.isin(calendar.months(self["start"], times), self.collapse.months)

    # What happens

    @cached_property
    def listed_events(self) -> list[Event]:
        return events_of(self.chosen) if self.instead is None else list(self.instead)

    @cached_property
    def events(self) -> list[Event]:
        """The timed ones, for each time at which they fall within the run."""
        return schedule(self.listed_events, self["duration"], self.tidy, self["start"])

    @cached_property
    def due(self) -> dict[int, list[Event]]:
        """The timed events by their step."""
        due: dict[int, list[Event]] = {}
        for event in self.events:
            due.setdefault(self.step_of(event.time), []).append(event)
        return due

    @cached_property
    def surprises(self) -> Surprises:
        return Surprises.of(self.chosen, self.listed_events)

    @property
    def possible_events(self) -> list[Event]:
        return [event for event in self.listed_events if not event.time > self["duration"]]

    @property
    def periods(self) -> list[float]:
        """After how many days each season, repeating curve and timed event comes back.

        What keeps its dates in a calendar comes back exactly only with the next leap year.
        """
        year = calendar.LEAP_CYCLE if self["start"] else DAYS_IN_A_YEAR
        timed = (event for event in self.possible_events if event.trigger == "time")
        periods = [year if event.yearly else event.every for event in timed]
        for key, curve in self.forcing.items():
            if isinstance(curve, Season) and curve.amplitude:
                periods.append(curve.period)
            repeat = self.chosen.get(f"forcing.{key}.repeat")
            periods.append(year if repeat == YEAR else repeat)
        return [period for period in periods if period]

    @property
    def has_seasons(self) -> bool:
        return bool(self.periods)

    @property
    def is_steady(self) -> bool:
        return not (self.curves or self.events or self.surprises)

    # The course of the parameters

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The course of every parameter that changes, by forcing or by timed events."""
        jumps: dict[str, dict[float, float]] = {}
        for event in self.events:
            for key, value in event.set.items():
                jumps.setdefault(key, {})[event.time] = value
        return self.forcing | {key: Curve.of_jumps(self[key], at) for key, at in jumps.items()}

    def extremes(self, key: str) -> tuple[float, float]:
        """The lowest and highest value that a key can take in the run, without its noise."""
        curve = self.curves.get(key)
        met = [event.set[key] for event in self.surprises.events if key in event.set]
        met += curve.extremes(self["duration"]) if curve else [self[key]]
        return min(met), max(met)

    def highest(self, key: str) -> float:
        return self.extremes(key)[1]

    def capacities(self, times: Floats) -> Floats:
        curve = self.curves.get("macrophytes.capacity")
        return np.asarray(curve.at(times) if curve else [self["macrophytes.capacity"]] * len(times))

    @cached_property
    def step_capacities(self) -> Floats:
        """At the `step_times`, without surprises. The last value holds from then on."""
        changes = "macrophytes.capacity" in self.curves
        return self.capacities(self.step_times if changes else np.zeros(1))
