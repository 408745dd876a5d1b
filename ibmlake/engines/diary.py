"""The weather of a `LakeModel`, which events are due in it, and which have happened."""

from collections import Counter
from collections.abc import Callable, Iterator

from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import weather


class Diary:
    def __init__(self, treatment: Treatment) -> None:
        self.treatment, self.surprises = treatment, treatment.surprises
        self.levels: dict[str, float] = {}  # that replace a key's curve
        self.factors: dict[str, float] = {}  # of the noise, for the coming step
        self.times: Counter[int] = Counter()  # that each event has happened
        self.latest: list[Event] = []  # those of the present moment
        self.entries: list[tuple[int, int]] = []  # step and what happened, as in `Runs`
        self._noises = {key: [0.0] * weather.NOISE_SIZE for key in self.surprises.noises}
        self._held: dict[int, bool] = {}

    def events(self, key: int, step: int, observe: Callable[[str], float]) -> Iterator[Event]:
        """The events that are due in the lake with this key. Apply each before taking the next."""
        self.latest = []
        for event in self._due(key, step, observe):
            if event.once and self.times[event.number]:
                continue
            if event.trigger == "time":  # what it sets is part of the key's curve
                self.levels = {k: v for k, v in self.levels.items() if k not in event.set}
            else:
                self.levels |= event.set
                self.entries.append((step, event.number))
            yield event
            self.times[event.number] += 1
            self.latest.append(event)

    def _due(self, key: int, step: int, observe: Callable[[str], float]) -> Iterator[Event]:
        dt = self.treatment["dt"]
        yield from self.treatment.due.get(step, ())
        for name, (number, sd, memory) in self.surprises.noises.items():
            draws = weather.noise_key(key, number)
            self.factors[name] = weather.factor(self._noises[name], draws, sd, memory, step, dt)
        for place, storm in enumerate(self.surprises.storms):
            yield from [storm] * weather.storms(weather.storm_key(key, place), storm.rate, step, dt)
        rules, held = self.surprises.rules, self._held
        self._held = {rule.number: rule.when.holds(observe(rule.when.variable)) for rule in rules}
        yield from (rule for rule in rules if self._held[rule.number] and not held.get(rule.number))
