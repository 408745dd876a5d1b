"""A whole lake at one time, which either engine can hand out and take in."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError
from ibmlake.lake.description import Description
from ibmlake.lake.events import Event, Past, Progress
from ibmlake.lake.state import NoiseState, State
from ibmlake.numerics.jit.packing import Floats, Integers


@dataclass(frozen=True, eq=False)
class Plants:
    """One population, with an entry for each plant. Under sex the oldest come first."""

    keys: NDArray[np.uint64]
    cells: Integers
    inherited: dict[str, Floats]  # by trait
    traits: dict[str, Floats]  # the values that they live with


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It is taken after the events of its time, so none of those happens again."""

    lake: Description
    state: State
    plants: tuple[Plants, ...]

    def under(self, other: Description) -> Self:
        """The same lake, to go on with the parameters, forcing and events of another description.

        What an event has set stays set, unless the other forces it. An event or a noise that both
        have keeps its past.
        """
        if other is self.lake:
            return self
        _require_alike(self.lake, other)
        old, state = self.state, copy.deepcopy(self.state)
        levels = self._levels()
        state.values = other.parameters_in(old.step).tolist()
        for place, level in levels.items():
            state.values[place] = level
        pairs = zip(self.lake.drivers, old.noises, strict=True)
        noises: dict[Any, NoiseState] = {driver.noise: now for driver, now in pairs if driver.noise}
        state.noises = [copy.deepcopy(noises.get(d.noise, NoiseState())) for d in other.drivers]
        events = zip(self.lake.schedule.events, state.progress.past, strict=True)
        pasts = {_identity(self.lake, event): past for event, past in events}
        state.progress = Progress(
            past=[pasts.get(_identity(other, event), Past()) for event in other.schedule.events],
            levels=[
                math.nan if d.forcing or not d.places else levels.get(d.places[0], math.nan)
                for d in other.drivers
            ],
        )
        return replace(self, lake=other, state=state)

    def _levels(self) -> dict[int, float]:
        """What events have set, by place, also under an earlier description."""
        lake, values = self.lake, self.state.values
        levels = {at: value for at, value in enumerate(values) if value != lake.parameters[at]}
        for driver, level in zip(lake.drivers, self.state.progress.levels, strict=True):
            levels |= dict.fromkeys(driver.places, level)
        return {place: level for place, level in levels.items() if not math.isnan(level)}


def _identity(lake: Description, event: Event) -> Any:
    """The event by names, in place of the numbers that they have in this description."""
    drivers = tuple(lake.drivers[number].name for number in event.drivers)
    return replace(event, drivers=(), variable=0), drivers, lake.variables[event.variable].name


def _require_alike(first: Description, second: Description) -> None:
    def parts(lake: Description) -> dict[str, Any]:
        return {
            "dt": lake.clock.dt,
            "species": [population.name for population in lake.populations],
            "plant models": [population.model for population in lake.populations],
            "traits": [[trait.name for trait in each.traits] for each in lake.populations],
            "number of cells": len(lake.space.shares),
            "model of the water": lake.water.model,
        }

    if different := [name for name, part in parts(first).items() if part != parts(second)[name]]:
        raise InputError(
            f"A lake cannot go on with another {' and '.join(different)}. Keep those as they "
            "were, and change only parameters, forcing, noise and events."
        )
