"""The weather of a `LakeModel`, which events are due in it, and which have happened."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import rules, tilting, weather


class Diary:
    def __init__(self, treatment: Treatment) -> None:
        self.treatment, self.surprises = treatment, treatment.surprises
        self.levels: dict[str, float] = {}  # that replace a key's curve
        self.factors: dict[str, float] = {}  # of the noise, for the coming step
        self.times: Counter[int] = Counter()  # that each event has happened
        self.latest: list[Event] = []  # those of the present moment
        self.entries: list[tuple[int, int]] = []  # step and what happened, as in `Runs`
        self.log_weight = 0.0  # see `model.tilting`
        self._noises = {key: [0.0] * weather.NOISE_SIZE for key in self.surprises.noises}
        self._held: set[int] = set()  # the rules whose condition held at the last check
        self._last: dict[int, int] = {}  # the step at which each event last happened

    def events(self, key: int, step: int) -> Iterator[Event]:
        """The timed and random events that are due in the lake with this key."""
        self.latest, dt = [], self.treatment["dt"]
        yield from self._noted(self.treatment.due.get(step, ()), step)
        for name, (number, sd, memory) in self.surprises.noises.items():
            draws = weather.noise_key(key, number)
            self.factors[name] = weather.factor(self._noises[name], draws, sd, memory, step, dt)
        for place, storm in enumerate(self.surprises.storms):
            tilted, duration = self.treatment.tilted, self.treatment.steps * dt
            rate = tilting.rate(storm.rate, duration) if tilted else storm.rate
            count = weather.storms(weather.storm_key(key, place), rate, step, dt)
            if tilted and step:
                self.log_weight += tilting.log_weight_of_count(count, storm.rate, duration, dt)
            yield from self._noted([storm] * count, step)

    def actions(self, step: int, observe: Callable[[str], float]) -> Iterator[Event]:
        """The rules that act now. All judge the lake as the other events have left it."""
        due, earlier = [], len(self.latest)
        for rule in self.surprises.rules:
            holds, held = rule.when.holds(observe(rule.when.variable)), rule.number in self._held
            every = rules.in_steps(rule.every, self.treatment["dt"])
            if rules.is_due(holds, held, step - self._last.get(rule.number, 0), every):
                due.append(rule)
            (self._held.add if holds else self._held.discard)(rule.number)
        yield from self._noted(due, step)
        if len(self.latest) > earlier:  # a rule whose condition is now false is ready again
            for rule in self.surprises.rules:
                if not rule.when.holds(observe(rule.when.variable)):
                    self._held.discard(rule.number)

    def _noted(self, due: Iterable[Event], step: int) -> Iterator[Event]:
        """Those that happen. Apply each before taking the next."""
        for event in due:
            if event.once and self.times[event.number]:
                continue
            if event.trigger == "time":  # what it sets is part of the key's curve
                self.levels = {k: v for k, v in self.levels.items() if k not in event.set}
            else:
                self.levels |= event.set
                self.entries.append((step, event.number))
            yield event
            self.times[event.number] += 1
            self._last[event.number] = step
            self.latest.append(event)
