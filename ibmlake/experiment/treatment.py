"""One treatment: a lake with every setting resolved, in the forms that engines and solvers need."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmlake.experiment.dotted import Settings, below
from ibmlake.experiment.events import Event, events_of, schedule
from ibmlake.experiment.forcing import Curve, Season
from ibmlake.experiment.keys import (
    FORCING_KEY,
    RUN_PARAMETERS,
    model_parameters,
    of_species,
    shared_key,
)
from ibmlake.experiment.kind import Kind, kind_named, kind_parameter
from ibmlake.experiment.models import Models, UserModel, models_of
from ibmlake.experiment.species import Species
from ibmlake.experiment.surprises import Surprises
from ibmlake.model.declarations import RULES
from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants.interface import PlantModel
from ibmlake.model.vector import CONDITION_KEYS, Floats, Layout

_layout = cache(Layout)


@cache
def defaults(plant: PlantModel) -> Settings:
    """Of every key but the plankton's, whose defaults may follow from each other."""
    declared = RUN_PARAMETERS | model_parameters(Models(plant))
    return {key: parameter.default for key, parameter in declared.items()}


@dataclass(frozen=True, eq=False)
class Treatment:
    """`treatment[key]` is any setting. A forced key gives its value at time 0."""

    index: int
    swept: Mapping[str, Any]
    given: Mapping[str, Any]
    traits: tuple[str, ...]
    species_names: tuple[str, ...]
    user_models: Mapping[str, UserModel]
    among_weather: bool = False  # whether any treatment of its experiment speaks of weather
    instead: tuple[Event, ...] | None = None  # of the events in its settings

    def __getitem__(self, key: str) -> Any:
        settings = self.settings
        if key not in settings and (declared := kind_parameter(key)):
            return declared.default
        return settings[key if key in settings else shared_key(key)]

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
            filled = self.plankton.settings(below(settings, "plankton"))
            settings |= {f"plankton.{name}": value for name, value in filled.items()}
        return defaults(self.plant) | settings

    @property
    def kind(self) -> Kind:
        kind = kind_named(self["kind"])
        return kind.variant(self) or kind

    @property
    def counterparts(self) -> list[str]:
        """A kind that has no choice of them can only be set beside `fixed`."""
        chosen = dict.fromkeys(self["counterparts"])
        return [name for name in chosen if name == "fixed" or "counterparts" in self.kind.honours]

    def unforced(self) -> "Treatment":
        """The same lake with every forced key held at its first value."""

        def steady(settings: Mapping[str, Any]) -> Settings:
            return {key: v for key, v in settings.items() if not key.startswith("forcing.")}

        held = {key: self[key] for key in self.forcing}
        return replace(self, swept=steady(self.swept), given=steady(self.given) | held)

    # What lives in the lake

    @cached_property
    def models(self) -> Models:
        return models_of(self.chosen, self.user_models)

    @property
    def plant(self) -> PlantModel:
        return self.models.plant

    @property
    def plankton(self) -> PlanktonModel | None:
        return self.models.plankton

    @property
    def declared(self) -> dict[str, Parameter]:
        return model_parameters(self.models)

    @cached_property
    def plankton_start(self) -> Floats:
        return np.array(
            self.plankton.start(below(self.settings, "plankton")) if self.plankton else []
        )

    @property
    def subclass(self) -> str | None:
        """The name of a subclass of the Mesa plant or lake that runs in it."""
        name: str | None = self["plant_class"] or self["lake_class"]
        return name

    @property
    def rule(self) -> int:
        return RULES.index(self["macrophytes.rule"])

    @cached_property
    def species(self) -> list[Species]:
        return [Species(self, name) for name in self.species_names or [None]]

    @cached_property
    def set_apart(self) -> set[str]:
        """The keys that have a value or a course of their own, or along which an analysis runs."""
        named = (self.chosen.get(f"bifurcation.{axis}") or () for axis in ("parameter", "second"))
        axes = {key for keys in named for key in ([keys] if isinstance(keys, str) else keys)}
        return {
            *self.chosen,
            *self.forcing,
            *(k for event in self.possible_events for k in event.set),
            *self.surprises.noises,
            *axes,
        }

    @property
    def trait_places(self) -> list[int]:
        """The position of each of its traits among all that the plant model has."""
        return [self.plant.all_traits.index(name) for name in self.traits]

    @property
    def initial_count(self) -> int:
        return sum(species.initial_count for species in self.species)

    def highest_of_any(self, shared: str) -> float:
        """The highest value that any species has for a key at any time."""
        return max(species.highest(shared) for species in self.species)

    @property
    def has_plants(self) -> bool:
        """Whether there can be a plant at any time."""
        arrive = self.highest_of_any("macrophytes.immigration") > 0
        return self.initial_count > 0 or any(e.plant for e in self.possible_events) or arrive

    def reach(self, trait: str) -> tuple[float, float]:
        """The lowest and highest value that a plant of this lake can have."""
        lows, highs = zip(*(species.reach(trait) for species in self.species), strict=True)
        return min(lows), max(highs)

    def varies(self, trait: str) -> bool:
        """Whether plants can differ in this trait."""
        low, high = self.reach(trait)
        return low < high

    def species_of(self, event: Event) -> int:
        """The number of the species that an event names, or -1 for all."""
        return self.species_names.index(event.species) if event.species else -1

    @property
    def depths(self) -> tuple[float, ...]:
        """Of the zones, from the shallowest."""
        return tuple(sorted(self["bed.depths"] or (1.0,)))

    @property
    def shares(self) -> Floats:
        depths = self["bed.depths"] or (1.0,)
        shares = np.array(self["bed.shares"] or [1.0] * len(depths))
        ordered: Floats = shares[np.argsort(depths, kind="stable")] / shares.sum()
        return ordered

    @cached_property
    def subsets(self) -> dict[str, range]:
        """The species and zones that have variables of their own, each with its groups."""
        zones, groups = self.layout.zones, self.layout.groups
        species = {n: range(i * zones, (i + 1) * zones) for i, n in enumerate(self.species_names)}
        bed = {f"zone{zone}": range(zone, groups, zones) for zone in range(zones)}
        return species | (bed if self["bed.depths"] else {})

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
        subsets = [
            f"{name}_{subset}" for subset in self.subsets for name in ("population", *traits)
        ]
        return [
            *("population", "turbidity", *traits, *self.states, *self.outputs),
            *(*self.plant.sums, *subsets, *(self["reporters"] or ())),
        ]

    # Its parameters, in the layout of `model.vector`

    @cached_property
    def layout(self) -> Layout:
        return _layout(*self.models, len(self.species), len(self.depths))

    @cached_property
    def vector(self) -> Floats:
        """The parameters before anything has changed. Copy it to change it."""
        values = [self[key] for key in CONDITION_KEYS]
        if self.plankton:
            values += self.plankton.numbers(below(self.settings, "plankton"))
        for species in self.species:
            values += species.block
        vector = np.array([*values, *self.depths, *self.shares], dtype=float)
        vector.flags.writeable = False
        return vector

    @cached_property
    def places(self) -> dict[str, list[int]]:
        """Where each key lies in the vector. A shared key lies with each species that takes it."""
        parameters = self.plankton.parameters if self.plankton else ()
        head = [*CONDITION_KEYS, *(f"plankton.{parameter.name}" for parameter in parameters)]
        places = {key: [place] for place, key in enumerate(head)}
        for number, species in enumerate(self.species):
            start = len(head) + number * self.layout.species_size
            for place, key in enumerate(self.layout.block_keys, start):
                places.setdefault(key, []).extend([place] * (species.key(key) == key))
                if species.name:
                    places[of_species(species.name, key)] = [place]
        return places

    @property
    def death_rate_at(self) -> int:
        """Its place in the vector, for the published rules, which only the standard plant has."""
        return self.places[self.species[0].key("macrophytes.death_rate")][0] if self.rule else 0

    def vectors_at(self, times: Floats) -> Floats:
        """The parameters at each of these times, one row each."""
        vectors = np.tile(self.vector, (len(times), 1))
        for key, curve in self.curves.items():
            vectors[:, self.places[key]] = curve.at(times)[:, None]
        return vectors

    def capacities(self, times: Floats) -> Floats:
        curve = self.curves.get("macrophytes.capacity")
        return np.asarray(curve.at(times) if curve else [self["macrophytes.capacity"]] * len(times))

    # What changes

    @cached_property
    def forcing(self) -> dict[str, Curve]:
        found = (FORCING_KEY.fullmatch(key) for key in self.chosen if key.startswith("forcing."))
        keys = dict.fromkeys(match[1] for match in found if match)
        duration = self.chosen.get("duration", RUN_PARAMETERS["duration"].default)
        return {key: Curve.of(below(self.chosen, f"forcing.{key}"), duration) for key in keys}

    @cached_property
    def listed_events(self) -> list[Event]:
        return events_of(self.chosen) if self.instead is None else list(self.instead)

    @cached_property
    def events(self) -> list[Event]:
        """The timed ones, for each time at which they fall within the run."""
        return schedule(self.listed_events, self["duration"], self.tidy)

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
    def has_seasons(self) -> bool:
        """Whether some forcing or event keeps coming back."""
        waves = any(isinstance(c, Season) and c.amplitude for c in self.forcing.values())
        return waves or any(key.endswith((".repeat", ".every")) for key in self.chosen)

    @property
    def is_steady(self) -> bool:
        return not (self.curves or self.events or self.surprises)

    @cached_property
    def drivers(self) -> dict[str, range]:
        """Every key that can change, with its columns in `step_means` and `moments`."""
        keys = dict.fromkeys([*self.curves, *self.surprises.steered, *self.surprises.noises])
        ends = accumulate((len(self.places[key]) for key in keys), initial=0)
        return {key: range(*span) for key, span in zip(keys, pairwise(ends), strict=True)}

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The course of every parameter that changes, by forcing or by timed events."""
        jumps: dict[str, dict[float, float]] = {}
        for event in self.events:
            for key, value in event.set.items():
                jumps.setdefault(key, {})[event.time] = value
        return self.forcing | {key: Curve.of_jumps(self[key], at) for key, at in jumps.items()}

    def extremes(self, key: str) -> tuple[float, float]:
        """Noise aside."""
        curve = self.curves.get(key)
        met = [event.set[key] for event in self.surprises.events if key in event.set]
        met += curve.extremes(self["duration"]) if curve else [self[key]]
        return min(met), max(met)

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
        places = [place for key in self.drivers for place in self.places[key]]
        means = np.tile(self.vector[places], (self.steps if places else 0, 1))
        for key, curve in self.curves.items() if places else ():
            if key not in self.forcing:  # jumps lie on the edges of steps, but for round-off
                curve = Curve(np.round(curve.times / self["dt"]) * self["dt"], curve.values)
            edges = np.arange(self.steps + 1.0) * self["dt"]
            means[:, self.drivers[key]] = curve.means(edges)[:, None]
        return np.array(places, dtype=np.int64), means

    def moments(self, times: Floats) -> Floats:
        """The same places at these times."""
        values = np.tile(self.vector[self.step_means[0]], (len(times), 1))
        for key, curve in self.curves.items():
            values[:, self.drivers[key]] = curve.at(times)[:, None]
        return values

    @cached_property
    def step_times(self) -> Floats:
        """Time 0 and the end of each step."""
        times = self.tidy(np.arange(self.steps + 1) * self["dt"])
        for step, events in self.due.items():  # whatever their round-off
            times[step] = events[-1].time
        return times

    @cached_property
    def step_capacities(self) -> Floats:
        """At the `step_times`, without surprises. The last value holds from then on."""
        changes = "macrophytes.capacity" in self.curves
        return self.capacities(self.step_times if changes else np.zeros(1))

    def step_vector(self, step: int) -> Floats:
        """The parameters during a step. Beyond the last, they stay as they were."""
        vector = self.vector.copy()
        places, means = self.step_means
        if len(places):
            vector[places] = means[min(step, len(means) - 1)]
        return vector

    @property
    def turnover(self) -> float:
        """About the deaths per plant and day, for estimates of size."""
        known = "macrophytes.death_rate" in self.declared
        return self.highest_of_any("macrophytes.death_rate") if known else 0.1

    @property
    def expected_peak(self) -> float:
        """About the most plants that the lake will hold at one time."""
        capacity = self.highest("macrophytes.capacity")
        immigration = sum(species.highest("macrophytes.immigration") for species in self.species)
        newcomers = capacity * immigration * min(self["duration"], 20)
        planted = sum(event.plant for event in self.possible_events)
        return float(max(capacity, self.initial_count) + planted + newcomers)
