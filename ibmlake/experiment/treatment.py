"""One treatment: a lake with every setting resolved, in the forms that engines and solvers need."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmlake.experiment.dotted import Settings, below
from ibmlake.experiment.events import Event, events_of
from ibmlake.experiment.forcing import Curve
from ibmlake.experiment.keys import FORCING_KEY, RUN_PARAMETERS
from ibmlake.experiment.plankton_models import find_model
from ibmlake.model.declarations import LAKE_PARAMETERS, RULES, TRAITS
from ibmlake.model.founders import Beta, Founders, Measured, Normal, clipped_mean
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.vector import CONDITION_KEYS, LAKE_KEYS, TRAIT_SIZE, Floats, Trait

DEFAULTS = {key: p.default for key, p in (RUN_PARAMETERS | LAKE_PARAMETERS).items()}


@dataclass(frozen=True, eq=False)
class Treatment:
    """`treatment[key]` is any setting. A forced key gives its value at time 0."""

    index: int
    swept: Mapping[str, Any]
    given: Mapping[str, Any]
    traits: tuple[str, ...]
    model_files: Mapping[str, str]

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return Treatment, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def chosen(self) -> Settings:
        """What the user set."""
        chosen = {**self.given, **self.swept}
        starts = chosen.pop("plankton.initial", {})
        return chosen | {f"plankton.initial.{name}": value for name, value in starts.items()}

    @cached_property
    def settings(self) -> Settings:
        settings = self.chosen | {key: float(c.at(0.0)) for key, c in self.forcing.items()}
        if self.plankton:
            own = self.plankton.settings(below(settings, "plankton"))
            settings |= {f"plankton.{name}": value for name, value in own.items()}
        return DEFAULTS | settings

    def unforced(self) -> "Treatment":
        """The same lake with every forced key held at its first value."""

        def steady(settings: Mapping[str, Any]) -> Settings:
            return {key: v for key, v in settings.items() if not key.startswith("forcing.")}

        held = {key: self[key] for key in self.forcing}
        return replace(self, swept=steady(self.swept), given=steady(self.given) | held)

    # What lives in the lake

    @cached_property
    def plankton(self) -> PlanktonModel | None:
        return find_model(self.chosen.get("plankton.model"), self.model_files)

    @cached_property
    def plankton_start(self) -> Floats:
        return np.array(
            self.plankton.start(below(self.settings, "plankton")) if self.plankton else []
        )

    @property
    def rule(self) -> int:
        return RULES.index(self["macrophytes.rule"])

    @property
    def roles(self) -> list[int]:
        return [TRAITS.index(name) for name in self.traits]

    @property
    def initial_count(self) -> int:
        density = self["macrophytes.initial_density"]
        if density is None:
            return int(self["macrophytes.initial_count"])
        return round(float(min(density * self["macrophytes.capacity"], 1e300)))

    @property
    def has_plants(self) -> bool:
        """Whether there can be a plant at any time."""
        planted = any(event.plant for event in self.events)
        return self.initial_count > 0 or planted or self.highest("macrophytes.immigration") > 0

    def founders(self, trait: str) -> Founders:
        key = f"traits.{trait}"
        for form in ("values", "rows"):
            if f"{key}.founders.{form}" in self.settings:
                return Measured(self[f"{key}.founders.{form}"])
        if self[f"{key}.initial_sd"] is not None:
            return Normal(self[f"{key}.initial_mean"] or 0.0, self[f"{key}.initial_sd"])
        shape = self[f"{key}.initial_shape"]
        a, b = shape if isinstance(shape, tuple) else (shape, shape)
        low, high = self[f"{key}.initial_range"]
        return Beta(low, high, a, b)

    def segregation_sd(self, trait: str) -> float:
        given = self[f"traits.{trait}.segregation_sd"]
        return self.founders(trait).sd / math.sqrt(2) if given is None else float(given)

    def reach(self, trait: str) -> tuple[float, float]:
        """The lowest and highest value that a plant of this lake can have."""
        key = f"traits.{trait}"
        low, high = self[f"{key}.bounds"]
        crossed = self.highest("macrophytes.sexual_share") and self.segregation_sd(trait)
        if crossed or self.highest(f"{key}.mutation_sd") or self[f"{key}.environment_sd"]:
            return low, high
        first, last = self.founders(trait).support
        return min(max(first, low), high), min(max(last, low), high)

    def varies(self, trait: str) -> bool:
        """Whether plants can differ in this trait."""
        low, high = self.reach(trait)
        return low < high

    def acts(self, trait: str) -> bool:
        """Whether this trait's value matters to any rate."""
        effect = trait != "neutral" and any(self.extremes(f"traits.{trait}.effect"))
        return effect or self.highest(f"traits.{trait}.cost") > 0

    @property
    def states(self) -> list[str]:
        """The names of the plankton's states."""
        return [state.name for state in self.plankton.states] if self.plankton else []

    @property
    def outputs(self) -> list[str]:
        return [output.name for output in self.plankton.outputs] if self.plankton else []

    @property
    def variables(self) -> list[str]:
        """What is recorded, in the order of the engines' columns."""
        traits = [f"{name}_{statistic}" for name in self.traits for statistic in ("mean", "sd")]
        return ["population", "turbidity", *traits, *self.states, *self.outputs]

    # Its parameters, in the layout of `model.vector`

    @cached_property
    def vector_keys(self) -> tuple[str, ...]:
        own = self.plankton.parameters if self.plankton else ()
        return (*LAKE_KEYS, *(f"plankton.{parameter.name}" for parameter in own))

    @cached_property
    def vector(self) -> Floats:
        """The parameters before anything has changed. Copy it to change it."""
        values = [self[key] for key in CONDITION_KEYS]
        for name in TRAITS:
            values += self._trait(name) if name in self.traits else [0.0] * TRAIT_SIZE
        if self.plankton:
            values += self.plankton.numbers(below(self.settings, "plankton"))
        return np.array(values, dtype=float)

    def _trait(self, name: str) -> Trait:
        key, founders = f"traits.{name}", self.founders(name)
        low, high = self[f"{key}.bounds"]
        return Trait(
            effect=self[f"{key}.effect"],
            cost=self[f"{key}.cost"],
            optimum=self[f"{key}.optimum"],
            mutation_sd=self[f"{key}.mutation_sd"],
            environment_sd=self[f"{key}.environment_sd"],
            segregation_sd=self.segregation_sd(name),
            initial_mean=clipped_mean(founders, low, high),
            initial_sd=founders.sd,
            low=low,
            high=high,
        )

    def vectors_at(self, times: Floats) -> Floats:
        """The parameters at each of these times, one row each."""
        vectors = np.tile(self.vector, (len(times), 1))
        for key, curve in self.curves.items():
            vectors[:, self.vector_keys.index(key)] = curve.at(times)
        return vectors

    # What changes

    @cached_property
    def forcing(self) -> dict[str, Curve]:
        found = (FORCING_KEY.fullmatch(key) for key in self.chosen if key.startswith("forcing."))
        keys = dict.fromkeys(match[1] for match in found if match)
        return {key: Curve.of(below(self.chosen, f"forcing.{key}")) for key in keys}

    @cached_property
    def events(self) -> list[Event]:
        """Those that fall within the run."""
        return [event for event in events_of(self.chosen) if event.time <= self["duration"]]

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The course of every parameter that changes, by forcing or by events."""
        jumps: dict[str, dict[float, float]] = {}
        for event in self.events:
            for key, value in event.set.items():
                jumps.setdefault(key, {})[event.time] = value
        return self.forcing | {key: Curve.of_jumps(self[key], at) for key, at in jumps.items()}

    def extremes(self, key: str) -> tuple[float, float]:
        curve = self.curves.get(key)
        return curve.extremes(self["duration"]) if curve else (self[key], self[key])

    def highest(self, key: str) -> float:
        return self.extremes(key)[1]

    # Time

    def step_of(self, time: float) -> int:
        return round(float(time / self["dt"]))

    @property
    def steps(self) -> int:
        return self.step_of(self["duration"])

    @cached_property
    def times(self) -> Floats:
        """The recorded times."""
        count = math.ceil(self["duration"] / self["record_every"] * (1 - 1e-12))
        return np.append(self.tidy(np.arange(count) * self["record_every"]), self["duration"])

    def tidy(self, times: Floats) -> Floats:
        """Times without the round-off of a product: 0.3, and not 0.30000000000000004."""
        return np.round(times, min(11 - math.floor(math.log10(self["duration"])), 300))

    @cached_property
    def record_steps(self) -> NDArray[np.int64]:
        return np.asarray(np.round(self.times / self["dt"]), dtype=np.int64)

    @property
    def window(self) -> tuple[float, float]:
        first, last = self["window"] or (self["duration"] / 2, self["duration"])
        return first, last

    @cached_property
    def step_means(self) -> tuple[NDArray[np.int64], Floats]:
        """The places in the vector that change, and a row of their means for each step."""
        places = np.array([self.vector_keys.index(key) for key in self.curves], dtype=np.int64)
        means = np.empty((self.steps if self.curves else 0, len(places)))
        for column, (key, curve) in enumerate(self.curves.items()):
            if key not in self.forcing:  # jumps lie on the edges of steps, but for round-off
                curve = Curve(np.round(curve.times / self["dt"]) * self["dt"], curve.values)
            means[:, column] = curve.means(np.arange(self.steps + 1.0) * self["dt"])
        return places, means

    def step_vector(self, step: int) -> Floats:
        """The parameters during a step. Beyond the last, they stay as they were."""
        vector = self.vector.copy()
        places, means = self.step_means
        if len(places):
            vector[places] = means[min(step, len(means) - 1)]
        return vector

    @property
    def expected_peak(self) -> float:
        """About the most plants that the lake will hold at one time."""
        capacity = self.highest("macrophytes.capacity")
        newcomers = capacity * self.highest("macrophytes.immigration") * min(self["duration"], 20)
        planted = sum(event.plant for event in self.events)
        return float(max(capacity, self.initial_count) + planted + newcomers)
