"""Takes a deterministic lake through its events, its rules and one replicate's weather."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np
from numba import types

from ibmlake.errors import SimulationError
from ibmlake.lake import events
from ibmlake.lake.description import Description
from ibmlake.lake.events import TIMED, Event, Past, Progress, Schedule
from ibmlake.model import chance, weather
from ibmlake.model.vector import Floats, Integers
from ibmlake.numerics.jit.compiling import kernel
from ibmlake.numerics.jit.machine import VECTOR, row_of
from ibmlake.numerics.jit.packed import viewer
from ibmlake.numerics.jit.packing import pack
from ibmlake.numerics.ode.integration import Leg
from ibmlake.theory.faults import CannotRepresentError
from ibmlake.theory.legs import Legs
from ibmlake.theory.mean_field import Jump, MeanField
from ibmlake.theory.watch import Watch, at_thresholds, look_times

Walk = Callable[[Floats, int, int], Floats]
"""From the state at one step, the states at that and each step up to another, without events."""
Solve = Callable[[Floats, Iterable[Leg], Floats], Iterable[Floats]]
"""From a state and through some legs, the states at some times."""
Observe = Callable[[Floats, Floats], Mapping[str, Floats]]
"""The variables, from rows of states and of parameters."""

_FIRST_STRETCH, _CELLS = 32, 2**18


class Course:
    """One passage of a lake through its run. Without a replicate the weather is calm."""

    def __init__(self, lake: Description, replicate: int | None = None) -> None:
        self.lake, steps = lake, lake.clock.steps
        self.happened: list[tuple[int, int]] = []  # step and number, without the timed events
        self.watch: Watch | None = None
        self._schedule = replace(lake.schedule, random=()) if replicate is None else lake.schedule
        listed = lake.schedule.events
        self._rules = [listed[number] for number in lake.schedule.rules]
        self._progress = Progress(0, [Past() for _ in listed], [math.nan] * len(lake.drivers))
        # These have a value for each step, by driver. A level of NaN leaves it to its curve.
        untimed = (event for event in listed if event.trigger != TIMED)
        self._levels = {d: np.full(steps + 1, np.nan) for e in untimed for d in e.drivers}
        self._factors: dict[int, Floats] = {}
        self._key, self._due_counts = 0, Counter(lake.schedule.steps.tolist())
        if replicate is not None:
            self._key = chance.replicate_keys(lake.seed, replicate, False)[0]
            self._draw_weather()

    def vectors_at(self, times: Floats) -> Floats:
        """The parameters at times that have been reached. One row serves if nothing changes."""
        lake = self.lake
        vectors = lake.parameters_at(times if lake.drivers else times[:1])
        for number in {*self._levels, *self._factors}:
            places, steps = list(lake.drivers[number].places), np.rint(times / lake.clock.dt)
            vectors[:, places] = self._as_driven(number, vectors[:, places], steps.astype(int))
        return vectors

    def watched(self, cohorts: int, observe: Observe) -> Watch:
        """Have the lake judged for collapse on its way. Its first `cohorts` states are plants."""

        def variables(times: Floats, states: Floats) -> Mapping[str, Floats]:
            return observe(states, self.vectors_at(times))

        self.watch = Watch(self.lake, cohorts, variables)
        return self.watch

    @property
    def changing(self) -> Integers:
        """The places in the vector that can change."""
        return np.array([at for driver in self.lake.drivers for at in driver.places], np.int64)

    def means(self, first: int, last: int) -> Floats:
        """The means of the `changing` parameters in some steps, as things now stand."""
        steps, columns = np.arange(first, last), [np.empty((last - first, 0))]
        for number, driver in enumerate(self.lake.drivers):
            means = self.lake.step_means[number].take(steps, mode="clip")[:, None]
            columns += [self._as_driven(number, means, steps)] * len(driver.places)
        return np.hstack(columns)

    def solved(
        self, field: MeanField, start: Floats, solve: Solve, jump: Jump, observe: Observe
    ) -> Iterable[Floats]:
        """The states of a calm lake in continuous time, at the recorded times."""
        legs = Legs(field)
        if not self._rules and not self.watch:
            return solve(start, legs.of_run(jump), self.lake.clock.times)
        if not self._rules:
            looks = np.union1d(look_times(self.lake), self.lake.clock.times)
            return self._records_among(looks, solve(start, legs.of_run(jump), looks), len(start))
        times = self.lake.step_times

        def walk(state: Floats, first: int, last: int) -> Floats:
            levels = {k: v[first] for k, v in self._levels.items() if not np.isnan(v[first])}
            between = legs.between(times[first], times[last], levels)
            return np.array(list(solve(state, between, times[first : last + 1])))

        return self.recorded(start, walk, jump, observe)

    def recorded(self, start: Floats, walk: Walk, jump: Jump, observe: Observe) -> Iterator[Floats]:
        """The state at each recorded time."""
        records = self.lake.clock.record_steps
        for first, states in self.stretches(start, walk, jump, observe):
            low, high = records.searchsorted([first, first + len(states)])
            yield from states[records[low:high] - first]

    def stretches(
        self, state: Floats, walk: Walk, jump: Jump, observe: Observe
    ) -> Iterator[tuple[int, Floats]]:
        """The states at all steps, some at a time, with the number of the first.

        It walks ahead as if no rule would fire, and gives up what lies beyond the first that does.
        """
        step, last, length = 0, self.lake.clock.steps, _FIRST_STRETCH
        stops = sorted({*self._due_counts, last})
        while True:
            state = self._after_events(step, state, jump, observe)
            if step == last:
                yield step, state[None]
                return
            until = min(stops[bisect_right(stops, step)], step + length)
            try:
                states = walk(state, step, until)
            except SimulationError:
                if not self._rules or until == step + 1:
                    raise
                states = walk(state, step, step + 1)  # a rule may yet avert the failure
            quiet = 1 + self._quiet(step + 1, states[1:-1], observe)
            self._look(step + 1, states[1 : quiet + 1])
            yield step, states[:quiet]
            step, state = step + quiet, states[quiet]
            length = max(min(4 * quiet, _CELLS // len(state)), _FIRST_STRETCH)

    def _records_among(
        self, times: Floats, states: Iterable[Floats], size: int
    ) -> Iterator[Floats]:
        """Show the watch the states at all these times, and pass on those that are recorded."""
        assert self.watch
        is_recorded, rows = np.isin(times, self.lake.clock.times), iter(states)
        at_once = max(_CELLS // size, 1)
        for first in range(0, len(times), at_once):
            part = slice(first, first + at_once)
            if isinstance(states, np.ndarray):
                batch = states[part]
            else:
                batch = np.array(list(islice(rows, at_once)))
            self.watch.look(times[part], batch)
            yield from batch[is_recorded[part]]

    def _look(self, first: int, states: Floats) -> None:
        if self.watch:
            self.watch.look(self.lake.step_times[first : first + len(states)], states)

    def _after_events(self, step: int, state: Floats, jump: Jump, observe: Observe) -> Floats:
        """The state after the timed events, the random ones and the rules of this step."""
        schedule, progress = self._schedule, self._progress
        due = [0] * (self._due_counts[step] + len(self._rules))

        def after(state: Floats, count: int) -> Floats:
            for event in (schedule.events[number] for number in due[:count]):
                state = self._apply(event, step, state, jump)
            return state

        def seen() -> dict[int, float]:
            found = self._seen(step, state[None], observe)
            return {variable: float(values[0]) for variable, values in found.items()}

        if self._due_counts[step]:
            count = events.list_timed_and_random(schedule, progress, self._key, step, due)
            state = after(state, count)
        if self._due_counts[step] or step == 0:
            self._look(step, state[None])
        if self._live_rules and (count := events.list_rules(schedule, progress, step, seen(), due)):
            state = after(state, count)
            events.make_rules_ready(schedule, progress, seen())
            self._look(step, state[None])
        return state

    def _apply(self, event: Event, step: int, state: Floats, jump: Jump) -> Floats:
        if events.is_spent(event, self._progress):
            return state
        events.happen(event, self._progress, step)
        for driver in self._levels.keys() & event.drivers:
            self._levels[driver][step:] = self._progress.levels[driver]
        if event.trigger != TIMED:
            self.happened.append((step, event.number))
        return jump(state, event)

    # The weather

    def _draw_weather(self) -> None:
        lake, size = self.lake, self.lake.clock.steps + 1
        for number, driver in enumerate(lake.drivers):
            if noise := driver.noise:
                factors = self._factors[number] = np.empty(size)
                key, state = (
                    weather.noise_key(self._key, noise.number),
                    np.zeros(weather.NOISE_SIZE),
                )
                _fill_factors(state, key, noise.sd, noise.memory, lake.clock.dt, factors)
        if lake.schedule.random:
            _count_random(_packed(lake.schedule), self._key, counts := np.zeros(size, np.int64))
            self._due_counts.update(np.arange(size).repeat(counts).tolist())

    def _as_driven(self, driver: int, values: Floats, steps: Integers) -> Floats:
        """A driver's values by its curve, with a row for each step, after events and noise."""
        if driver in self._levels:
            level = self._levels[driver][steps, None]
            values = np.where(np.isnan(level), values, level)
        return values * self._factors[driver][steps, None] if driver in self._factors else values

    # The rules

    @property
    def _live_rules(self) -> list[Event]:
        return [rule for rule in self._rules if not events.is_spent(rule, self._progress)]

    def _seen(self, first: int, states: Floats, observe: Observe) -> dict[int, Floats]:
        """The variables that rules watch, by their column, from the step `first` on."""
        times = self.lake.step_times[first : first + len(states)]
        found, seen = observe(states, self.vectors_at(times)), dict[int, Floats]()
        for rule in self._rules:
            if (name := self.lake.variables[rule.variable].name) not in found:
                raise CannotRepresentError(f"it does not follow {name}, which a rule watches")
            values = seen.get(rule.variable, found[name])
            seen[rule.variable] = at_thresholds(values, rule.above, rule.below)
        return seen

    def _quiet(self, first: int, states: Floats, observe: Observe) -> int:
        """How many of these states, from the step `first` on, are checked before a rule acts."""
        quiet, rules = len(states), self._live_rules
        if not (quiet and rules):
            return quiet
        seen, checks = self._seen(first, states, observe), []
        for rule in rules:
            past, is_met = self._progress.past[rule.number], events.holds(rule, seen[rule.variable])
            checks.append(held := np.append(past.held, is_met))
            acts = events.acts(rule, is_met, held[:-1], first + np.arange(len(states)) - past.last)
            quiet = min(quiet, int(acts.argmax())) if acts.any() else quiet
        for rule, held in zip(rules, checks, strict=True):
            self._progress.past[rule.number].held = bool(held[quiet])
        return quiet


@lru_cache(maxsize=1)
def _packed(schedule: Schedule) -> Floats:
    return pack(schedule).head


_as_schedule = viewer(Schedule)
_NUMBER = types.float64


@kernel(types.void(VECTOR, types.uint64, _NUMBER, _NUMBER, _NUMBER, VECTOR), _nrt=False)
def _fill_factors(
    noise: Floats, key: int, sd: float, memory: float, dt: float, out: Floats
) -> None:
    for step in range(len(out)):
        out[step] = weather.factor(row_of(noise, 0), key, sd, memory, step, dt)


@kernel(types.void(VECTOR, types.uint64, types.int64[::1]), _nrt=False)
def _count_random(packed: Floats, key: int, out: Integers) -> None:
    schedule = _as_schedule(row_of(packed, 0))
    for place in range(len(schedule.random)):
        for step in range(len(out)):
            out[step] += events.random_count(schedule, place, key, step)
