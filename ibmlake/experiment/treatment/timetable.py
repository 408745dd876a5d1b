"""The clock of one treatment, and what is to happen to its lake at which time."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ibmlake.experiment import limits
from ibmlake.experiment.keys import DAYS_IN_A_YEAR, YEAR
from ibmlake.experiment.parts import calendar
from ibmlake.experiment.parts.collapse import Collapse
from ibmlake.experiment.parts.events import Event, events_of, schedule
from ibmlake.experiment.parts.forcing import noises_of
from ibmlake.experiment.treatment.resolved import Resolved
from ibmlake.lake.clock import Clock
from ibmlake.lake.curves import Season
from ibmlake.lake.events import Noise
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
        limits.require(self["duration"] / self["dt"], limits.STEPS, "steps", "Raise dt.")
        times = self.tidy(np.arange(self.steps + 1) * self["dt"])
        return np.isin(calendar.months(self["start"], times), self.collapse.months)

    # What happens

    @cached_property
    def listed_events(self) -> list[Event]:
        return events_of(self.chosen)

    @cached_property
    def events(self) -> list[Event]:
        """The timed ones, for each time at which they fall within the run."""
        return schedule(self.listed_events, self["duration"], self.tidy, self["start"])

    @property
    def random_events(self) -> list[Event]:
        return [event for event in self.listed_events if event.trigger == "rate"]

    @property
    def rules(self) -> list[Event]:
        return [event for event in self.listed_events if event.trigger == "when"]

    @cached_property
    def noises(self) -> dict[str, Noise]:
        return noises_of(self.chosen)

    @property
    def set_by_untimed_events(self) -> list[str]:
        """The keys that a random event or a rule sets, and that therefore have no one course."""
        events = [*self.random_events, *self.rules]
        return list(dict.fromkeys(key for event in events for key in event.set))

    @cached_property
    def drivers(self) -> list[str]:
        """Every key that can change during the run."""
        timed = (key for event in self.events for key in event.set)
        return list(
            dict.fromkeys([*self.forcing, *timed, *self.set_by_untimed_events, *self.noises])
        )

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
