"""All that an engine or a counterpart has to know of one lake, and nothing of its settings.

The parameters lie in one flat vector, which engines and solvers change in place. It begins with the
`Conditions`. Where any other parameter lies is said by the part of the lake that it belongs to.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ibmlake.lake.clock import Clock
from ibmlake.lake.curves import Curve
from ibmlake.lake.events import RANDOM, RULE, TIMED, Driver, Event, Schedule
from ibmlake.lake.variables import Variable
from ibmlake.model.founders import Founders
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.plants.interface import PlantModel
from ibmlake.model.space import Space
from ibmlake.model.vector import PLACES, Heredity, heredity_at
from ibmlake.model.water.interface import WaterModel
from ibmlake.numerics.jit.packing import Floats, Integers

BY_DENSITY = -1
LIFESPAN = 20  # days for which a newcomer is taken to live, in estimates of size


@dataclass(frozen=True, eq=False)
class Trait:
    """A heritable trait of one population."""

    name: str
    number: int  # among all traits of the plant model, which sets its draws apart
    index: int  # among the traits of the lake
    heredity_at: int
    founders: Founders
    distribution: tuple[float, ...]  # the `numbers` of the founders

    @property
    def places(self) -> Heredity:
        """Where each part of its heredity lies in the vector."""
        return Heredity(*range(self.heredity_at, self.heredity_at + len(Heredity._fields)))


@dataclass(frozen=True, eq=False)
class Population:
    """The plants of one species. A lake without species has one population without a name."""

    name: str | None
    model: PlantModel
    traits: tuple[Trait, ...]  # without the optional ones that this lake lacks
    founders: float  # a whole number, unless the lake is only an ODE
    sexual_share_at: int
    immigration_at: int
    parameters_at: int  # the model's own, and then those of each of its traits
    death_rate_at: int  # for the published step rules, which only the standard plant has
    sums: tuple[int, ...]  # for each sum of its model, which of the lake's sums that is

    def trait(self, name: str) -> Trait | None:
        return next((trait for trait in self.traits if trait.name == name), None)

    @cached_property
    def parameter_names(self) -> list[tuple[str | None, str]]:
        """For each place from `parameters_at` on, the trait if it is a trait's, and the name."""
        model = self.model
        own: list[tuple[str | None, str]] = [(None, each.name) for each in model.parameters]
        return own + [(t, each.name) for t in model.all_traits for each in model.trait_parameters]

    def place_of(self, parameter: str, trait: str | None = None) -> int:
        return self.parameters_at + self.parameter_names.index((trait, parameter))


@dataclass(frozen=True, eq=False)
class Water:
    """The turbidity, and the system of ODEs beside it if there is one."""

    model: PlanktonModel | WaterModel | None
    start: tuple[float, ...]  # the turbidity, and then each state
    parameters_at: int

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.model.states) if self.model else ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(output.name for output in self.model.outputs) if self.model else ()


@dataclass(frozen=True, eq=False)
class Judgement:
    """A lake collapses once `sign * value < lower`, and recovers once `sign * value > upper`."""

    variable: int  # its column, or BY_DENSITY
    sign: float
    lower: float
    upper: float
    looks: Integers  # for time 0 and each step, whether it is judged; the last holds from then on


@dataclass(frozen=True, eq=False)
class Description:
    populations: tuple[Population, ...]
    space: Space
    water: Water
    clock: Clock
    schedule: Schedule
    drivers: tuple[Driver, ...]
    collapse: Judgement
    variables: tuple[Variable, ...]
    traits: tuple[str, ...]  # that any population has
    sums: tuple[str, ...]
    parameters: Floats  # before anything has changed; copy it to change it
    parameter_names: tuple[str, ...]  # what the user calls each, for messages
    step_rule: int
    seed: int
    shared_founders: bool
    subclass: str | None = None  # the name of a user's class of Mesa plant or lake
    tilted: bool = False  # see `model.tilting`

    @cached_property
    def variable_names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    # What can happen

    @property
    def possible_events(self) -> list[Event]:
        timed = set(self.schedule.numbers.tolist())
        return [e for e in self.schedule.events if e.trigger != TIMED or e.number in timed]

    @property
    def has_weather(self) -> bool:
        """Whether there is noise, or a random event."""
        noisy = any(driver.noise and driver.noise.sd for driver in self.drivers)
        return noisy or any(e.trigger == RANDOM and e.rate for e in self.schedule.events)

    @property
    def is_steady(self) -> bool:
        return not (self.drivers or self.possible_events)

    @cached_property
    def has_plants(self) -> bool:
        """Whether there can be a plant at any time."""
        come = (each.founders or self.highest[each.immigration_at] for each in self.populations)
        return any(come) or any(event.plant for event in self.possible_events)

    @cached_property
    def step_times(self) -> Floats:
        """Time 0 and the end of each step. That of an event is its own, whatever the round-off."""
        times = self.clock.tidy(np.arange(self.clock.steps + 1) * self.clock.dt)
        times[self.schedule.steps] = self.schedule.times
        return times

    # The course of the parameters

    @cached_property
    def curves(self) -> list[Curve | None]:
        """For each driver, its course by forcing and timed events, if they change it."""
        jumps: list[dict[float, float]] = [{} for _ in self.drivers]
        schedule = self.schedule
        for time, number in zip(schedule.times.tolist(), schedule.numbers.tolist(), strict=True):
            event = schedule.events[number]
            for driver, level in zip(event.drivers, event.levels, strict=True):
                jumps[driver][time] = level
        return [
            Curve.of_jumps(self.first_value(driver), own) if own else driver.forcing
            for driver, own in zip(self.drivers, jumps, strict=True)
        ]

    def first_value(self, driver: Driver) -> float:
        return float(self.parameters[driver.places[0]]) if driver.places else np.nan

    def parameters_at(self, times: Floats) -> Floats:
        """The parameters at each of these times, one row each, without weather and rules."""
        rows = np.tile(self.parameters, (len(times), 1))
        for driver, curve in zip(self.drivers, self.curves, strict=True):
            if curve:
                rows[:, driver.places] = curve.at(times)[:, None]
        return rows

    @cached_property
    def step_means(self) -> list[Floats]:
        """For each driver, its mean in each step. One value stands for all if it has no curve."""
        dt, found = self.clock.dt, []
        for driver, curve in zip(self.drivers, self.curves, strict=True):
            if curve and not driver.forcing:  # jumps lie on the edges of steps, but for round-off
                curve = Curve(np.round(curve.times / dt) * dt, curve.values)
            edges = np.arange(self.clock.steps + 1.0 if curve else 0) * dt
            found.append(curve.means(edges) if curve else np.array([self.first_value(driver)]))
        return found

    def parameters_in(self, step: int) -> Floats:
        """The parameters during a step, without weather and rules."""
        vector = self.parameters.copy()
        for driver, means in zip(self.drivers, self.step_means, strict=True):
            vector[list(driver.places)] = means[min(step, len(means) - 1)]
        return vector

    @cached_property
    def _extremes(self) -> Floats:
        met = [[] if c is None else [*c.extremes(self.clock.duration)] for c in self.curves]
        for event in self.schedule.events:
            for number, level in zip(event.drivers, event.levels, strict=True):
                met[number] += [] if event.trigger == TIMED else [level]
        extremes = np.array([self.parameters, self.parameters])
        for driver, curve, values in zip(self.drivers, self.curves, met, strict=True):
            values += [] if curve else [self.first_value(driver)]
            extremes[:, driver.places] = [[min(values)], [max(values)]]
        return extremes

    @property
    def lowest(self) -> Floats:
        """The lowest value that each parameter can take in the run, without its noise."""
        return self._extremes[0]  # type: ignore[no-any-return]

    @property
    def highest(self) -> Floats:
        return self._extremes[1]  # type: ignore[no-any-return]

    @property
    def _capacity_curve(self) -> Curve | None:
        pairs = zip(self.drivers, self.curves, strict=True)
        return next((curve for driver, curve in pairs if PLACES.capacity in driver.places), None)

    def capacities(self, times: Floats) -> Floats:
        """The capacity by which a collapse is judged. Weather and rules play no part in it."""
        curve, steady = self._capacity_curve, self.parameters[PLACES.capacity]
        return np.asarray(curve.at(times)) if curve else np.full(len(times), steady)

    @cached_property
    def step_capacities(self) -> Floats:
        """At the `step_times`. The last value holds from then on."""
        return self.capacities(self.step_times if self._capacity_curve else np.zeros(1))

    # Estimates of its size

    @cached_property
    def expected_peak(self) -> float:
        """About the most plants at one time."""
        capacity = self.highest[PLACES.capacity]
        founders = sum(round(population.founders) for population in self.populations)
        immigration = sum(self.highest[each.immigration_at] for each in self.populations)
        newcomers = capacity * immigration * min(self.clock.duration, LIFESPAN)
        planted = sum(event.plant for event in self.possible_events)
        return float(max(capacity, founders) + planted + newcomers)

    @cached_property
    def turnover(self) -> float:
        """About the deaths per plant and day."""
        return max(
            float(self.highest[each.place_of("death_rate")])
            if (None, "death_rate") in each.parameter_names
            else 0.1
            for each in self.populations
        )

    # The traits

    def heredity(self, trait: Trait) -> Heredity:
        """At time 0."""
        return heredity_at(self.parameters, trait.heredity_at)

    def reach(self, population: Population, trait: Trait) -> tuple[float, float]:
        """The lowest and highest value of the trait that a plant of this population can have."""
        h = self.heredity(trait)
        crossed = self.highest[population.sexual_share_at] and h.segregation_sd
        if crossed or self.highest[int(trait.places.mutation_sd)] or h.environment_sd:
            return h.low, h.high
        first, last = (min(max(end, h.low), h.high) for end in trait.founders.support)
        return first, last

    # Other lakes that follow from it

    def holding(self, name: str, places: Sequence[int], value: float) -> Self:
        """The same lake, with these places held at a value whatever forcing and events say."""
        held, noise, drivers = {*places}, None, []
        for driver in self.drivers:
            noise = driver.noise if held & {*driver.places} and driver.noise else noise
            drivers.append(replace(driver, places=tuple(p for p in driver.places if p not in held)))
        level = Curve(np.zeros(1), np.array([value]))
        return replace(
            self, drivers=(*drivers, Driver(f"{name} held", tuple(places), level, noise))
        )

    def with_rules_timed(self, actions: Sequence[tuple[int, int]]) -> Self:
        """The same lake, in which rules act only at these pairs of step and number."""
        schedule = self.schedule
        steps, numbers = np.array(actions, dtype=np.int64).reshape(-1, 2).T
        events = [replace(e, trigger=TIMED) if e.trigger == RULE else e for e in schedule.events]
        times = np.append(schedule.times, self.step_times[steps])
        numbers = np.append(schedule.numbers, numbers)
        return replace(self, schedule=scheduled(events, times, numbers, self.clock))


def scheduled(
    events: Sequence[Event], times: Floats, numbers: NDArray[np.int64], clock: Clock
) -> Schedule:
    """The schedule in which the events of these `numbers` fall at these `times`."""
    order = np.argsort(times, kind="stable")
    steps = np.rint(np.minimum(times[order] / clock.dt, 1e18)).astype(np.int64)
    random, rules = (tuple(e.number for e in events if e.trigger == by) for by in (RANDOM, RULE))
    return Schedule(tuple(events), times[order], steps, numbers[order], random, rules, clock.dt)
