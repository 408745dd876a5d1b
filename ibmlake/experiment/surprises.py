"""What happens to a lake that its settings do not foretell: noise, random events and rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ibmlake.errors import InputError
from ibmlake.experiment.dotted import below
from ibmlake.experiment.events import Event
from ibmlake.model import weather


class Noise(NamedTuple):
    """In the terms of `model.weather`."""

    number: int
    sd: float
    memory: float


@dataclass(frozen=True)
class Surprises:
    """The noises and the storms, which are all random events, make up the weather."""

    noises: dict[str, Noise]
    storms: list[Event]
    rules: list[Event]

    @classmethod
    def of(cls, settings: Mapping[str, Any], events: list[Event]) -> "Surprises":
        noises, given = {}, below(settings, "noise")
        for key in dict.fromkeys(name.rpartition(".")[0] for name in given):
            sd, time = given.get(f"{key}.sd"), given.get(f"{key}.correlation_time")
            if sd is None or time is None:
                raise InputError(
                    f"noise.{key} needs sd and correlation_time, such as {{ sd = 0.25, "
                    "correlation_time = 30 }. A correlation_time of 0 makes each day independent."
                )
            noises[key] = Noise(weather.noise_number(key), sd, weather.memory_of(time))
        storms, rules = ([e for e in events if e.trigger == by] for by in ("rate", "when"))
        return cls(noises, storms, rules)

    def __bool__(self) -> bool:
        return bool(self.noises or self.events)

    @property
    def events(self) -> list[Event]:
        """In the order in which they apply, after the timed ones."""
        return [*self.storms, *self.rules]

    @property
    def has_weather(self) -> bool:
        return any(n.sd for n in self.noises.values()) or any(e.rate for e in self.storms)

    @property
    def steered(self) -> list[str]:
        """The keys that its events set."""
        return list(dict.fromkeys(key for event in self.events for key in event.set))
