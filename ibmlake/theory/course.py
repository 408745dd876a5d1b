"""Takes a deterministic lake through its events, its rules and one replicate's weather."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numba import types

from ibmlake.errors import SimulationError
from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import chance, rules, weather
from ibmlake.model.vector import Flags, Floats, Integers
from ibmlake.numerics.compiling import kernel
from ibmlake.numerics.integration import Leg
from ibmlake.numerics.machine import VECTOR, row_of
from ibmlake.theory.accuracy import CannotRepresentError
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
    """One passage through a treatment. Without a replicate the weather is calm."""

    def __init__(self, treatment: Treatment, replicate: int | None = None) -> None:
        self.treatment, surprises = treatment, treatment.surprises
        self.happened: list[tuple[int, Event]] = []  # with its step; without the timed events
        self._rules, self._held = surprises.rules, np.zeros(len(surprises.rules), dtype=bool)
        self._last = np.zeros(len(self._rules))  # the step at which each rule last acted
        self._every = np.array([rules.in_steps(r.every, treatment["dt"]) for r in self._rules])
        self._spent: set[int] = set()
        self.watch: Watch | None = None
        self._storms: dict[int, list[Event]] = {}
        # These have a value for each step. A level of NaN leaves the key to its curve.
        self._levels = {key: np.full(treatment.steps + 1, np.nan) for key in surprises.steered}
        self._factors: dict[str, Floats] = {}
        if replicate is not None:
            self._draw(chance.replicate_keys(treatment["seed"], replicate, False)[0])

    def vectors_at(self, times: Floats) -> Floats:
        """The parameters at times that have been reached. One row serves if nothing changes."""
        treatment = self.treatment
        vectors = treatment.vectors_at(times if treatment.drivers else times[:1])
        return self._as_driven(vectors, np.rint(times / treatment["dt"]), treatment.places)

    def watched(self, cohorts: int, observe: Observe) -> Watch:
        """Have the lake judged for collapse on its way. Its first `cohorts` states are plants."""

        def variables(times: Floats, states: Floats) -> Mapping[str, Floats]:
            return observe(states, self.vectors_at(times))

        self.watch = Watch(self.treatment, cohorts, variables)
        return self.watch

    def means(self, first: int, last: int) -> Floats:
        """Some rows of `Treatment.step_means`, as things now stand."""
        places, means = self.treatment.step_means
        rows = means[first:last].copy() if len(places) else np.empty((last - first, 0))
        return self._as_driven(rows, np.arange(first, last), self.treatment.drivers)

    def solved(
        self, field: MeanField, start: Floats, solve: Solve, jump: Jump, observe: Observe
    ) -> Iterable[Floats]:
        """The states of a calm lake in continuous time, at the recorded times."""
        if not self._rules and not self.watch:
            return solve(start, field.legs(jump), self.treatment.times)
        if not self._rules:
            looks = np.union1d(look_times(self.treatment), self.treatment.times)
            return self._records_among(looks, solve(start, field.legs(jump), looks), len(start))
        times = self.treatment.step_times

        def walk(state: Floats, first: int, last: int) -> Floats:
            levels = {k: v[first] for k, v in self._levels.items() if not np.isnan(v[first])}
            legs = field.between(times[first], times[last], levels)
            return np.array(list(solve(state, legs, times[first : last + 1])))

        return self.recorded(start, walk, jump, observe)

    def recorded(self, start: Floats, walk: Walk, jump: Jump, observe: Observe) -> Iterator[Floats]:
        """The state at each recorded time."""
        records = self.treatment.record_steps
        for first, states in self.stretches(start, walk, jump, observe):
            low, high = records.searchsorted([first, first + len(states)])
            yield from states[records[low:high] - first]

    def stretches(
        self, state: Floats, walk: Walk, jump: Jump, observe: Observe
    ) -> Iterator[tuple[int, Floats]]:
        """The states at all steps, some at a time, with the number of the first.

        It walks ahead as if no rule would fire, and gives up what lies beyond the first that does.
        """
        step, last, length = 0, self.treatment.steps, _FIRST_STRETCH
        stops = sorted({*self.treatment.due, *self._storms, last})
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
            quiet = 1 + self._quiet(step + 1, self._holding(step + 1, states[1:-1], observe))
            self._look(step + 1, states[1 : quiet + 1])
            yield step, states[:quiet]
            step, state = step + quiet, states[quiet]
            length = max(min(4 * quiet, _CELLS // len(state)), _FIRST_STRETCH)

    def foreseen(self) -> Treatment:
        """The treatment with a timed event for each time that a rule has fired, and no rules."""
        treatment, times = self.treatment, self.treatment.step_times
        fired = [
            replace(event, trigger="time", time=float(times[step]), every=None)
            for step, event in self.happened
        ]
        timed = [event for event in treatment.listed_events if event.trigger == "time"]
        return replace(treatment, instead=(*timed, *fired))

    def _records_among(
        self, times: Floats, states: Iterable[Floats], size: int
    ) -> Iterator[Floats]:
        """Show the watch the states at all these times, and pass on those that are recorded."""
        assert self.watch
        is_recorded, rows = np.isin(times, self.treatment.times), iter(states)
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
            self.watch.look(self.treatment.step_times[first : first + len(states)], states)

    def _after_events(self, step: int, state: Floats, jump: Jump, observe: Observe) -> Floats:
        """The state after the timed events, the storms and the rules of this step."""
        events = self.treatment.due.get(step, []) + self._storms.get(step, [])
        for event in events:
            state = self._apply(event, step, state, jump)
        if events or step == 0:
            self._look(step, state[None])
        holding = self._holding(step, state[None], observe)[:, 0]
        due, self._held = rules.is_due(holding, self._held, step - self._last, self._every), holding
        if due.any():
            for place in np.flatnonzero(due):
                state = self._apply(self._rules[place], step, state, jump)
            self._last[due] = step
            self._held = holding & self._holding(step, state[None], observe)[:, 0]
            self._look(step, state[None])
        return state

    def _draw(self, key: int) -> None:
        treatment, dt = self.treatment, self.treatment["dt"]
        for name, (number, sd, memory) in treatment.surprises.noises.items():
            self._factors[name] = np.empty(treatment.steps + 1)
            noise = np.zeros(weather.NOISE_SIZE)
            _fill_factors(
                noise, weather.noise_key(key, number), sd, memory, dt, self._factors[name]
            )
        for place, storm in enumerate(treatment.surprises.storms):
            counts = np.empty(treatment.steps + 1, dtype=np.int64)
            _count_storms(weather.storm_key(key, place), storm.rate, dt, counts)
            for step in np.arange(len(counts)).repeat(counts).tolist():
                self._storms.setdefault(step, []).append(storm)

    def _as_driven(self, rows: Floats, steps: Any, columns: Mapping[str, Any]) -> Floats:
        for key, levels in self._levels.items():
            level = levels[steps.astype(int), None]
            rows[:, columns[key]] = np.where(np.isnan(level), rows[:, columns[key]], level)
        for key, factors in self._factors.items():
            rows[:, columns[key]] *= factors[steps.astype(int), None]
        return rows

    def _apply(self, event: Event, step: int, state: Floats, jump: Jump) -> Floats:
        if event.number in self._spent:
            return state
        self._spent |= {event.number} if event.once else set()
        timed = event.trigger == "time"
        for key in event.set.keys() & self._levels.keys():
            self._levels[key][step:] = np.nan if timed else event.set[key]
        self.happened += [] if timed else [(step, event)]
        return jump(state, event)

    def _holding(self, first: int, states: Floats, observe: Observe) -> Flags:
        """Whether the condition holds, by rule and state. Never for one that cannot fire again."""
        holding = np.zeros((len(self._rules), len(states)), dtype=bool)
        if holding.size and any(rule.number not in self._spent for rule in self._rules):
            times = self.treatment.step_times[first : first + len(states)]
            seen = observe(states, self.vectors_at(times))
            for row, rule in zip(holding, self._rules, strict=True):
                if rule.when.variable not in seen:
                    raise CannotRepresentError(
                        f"it does not follow {rule.when.variable}, which a rule watches"
                    )
                if rule.number not in self._spent:
                    variable, above, below = rule.when
                    row[:] = rule.when.holds(at_thresholds(seen[variable], above, below))
        return holding

    def _quiet(self, first: int, holding: Flags) -> int:
        """The number of checks from the step `first` on before a rule acts. The last is kept."""
        checks = np.column_stack([self._held, holding])
        waited = first + np.arange(holding.shape[1]) - self._last[:, None]
        acts = rules.is_due(holding, checks[:, :-1], waited, self._every[:, None]).any(axis=0)
        quiet = int(acts.argmax()) if acts.any() else len(acts)
        self._held = checks[:, quiet]
        return quiet


_NUMBER = types.float64


@kernel(types.void(VECTOR, types.uint64, _NUMBER, _NUMBER, _NUMBER, VECTOR), _nrt=False)
def _fill_factors(
    noise: Floats, key: int, sd: float, memory: float, dt: float, out: Floats
) -> None:
    for step in range(len(out)):
        out[step] = weather.factor(row_of(noise, 0), key, sd, memory, step, dt)


@kernel(types.void(types.uint64, _NUMBER, _NUMBER, types.int64[::1]), _nrt=False)
def _count_storms(key: int, rate: float, dt: float, out: Integers) -> None:
    for step in range(len(out)):
        out[step] = weather.storms(key, rate, step, dt)
