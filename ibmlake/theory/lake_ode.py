"""The lake as a few ODEs: `fixed`, and `lande` with a moving mean for each trait.

The state is [population, turbidity, plankton...]. `lande` adds an entry per role.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import averages, plants, water
from ibmlake.model.compiled import compiled_plankton
from ibmlake.model.declarations import BALANCED, TRAITS
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.vector import ROLES, Floats, Trait, conditions, trait
from ibmlake.model.water import Links
from ibmlake.numerics.compiling import Kernel, specialise
from ibmlake.numerics.integration import Leg, Outputs
from ibmlake.numerics.machine import scratch
from ibmlake.numerics.system import System, rates_kernel

Jump = Callable[[Floats, Event], Floats]


def fixed_system(lake: Treatment) -> System:
    """Its parameters are `lake.vector`, and its states are named by `state_names`."""
    closed = [not lake.highest("macrophytes.immigration"), True]
    plankton = compiled_plankton(lake.plankton).closed
    return System(_lake_kernel(lake.plankton), np.concatenate([closed, plankton]))


def fixed_start(lake: Treatment) -> Floats:
    return np.array([lake.initial_count, lake["turbidity.initial"], *lake.plankton_start], float)


def state_names(lake: Treatment) -> list[str]:
    return ["population", "turbidity", *lake.states]


def outputs(lake: Treatment) -> Outputs | None:
    """The plankton's derived quantities, named by `lake.outputs`, as functions of the state."""
    values = compiled_plankton(lake.plankton).outputs
    return Outputs(values, len(lake.outputs)) if values else None


def additions(lake: Treatment, event: Event) -> Floats:
    """What an event adds to turbidity and to each state of the plankton."""
    return np.array([event.add.get(name, 0.0) for name in state_names(lake)[1:]])


def fixed_jump(lake: Treatment, state: Floats, event: Event) -> Floats:
    after = state.copy()
    after[0] = state[0] * (1 - event.remove) + event.plant
    after[1 : 2 + len(lake.states)] += additions(lake, event)
    return after


def legs(lake: Treatment, jump: Jump) -> Iterator[Leg]:
    """The run, cut at every event and at every corner of the forcing."""
    duration = lake["duration"]
    corners = np.concatenate(
        [[0.0, duration], [e.time for e in lake.events], *(c.times for c in lake.curves.values())]
    )
    cuts = np.unique(corners[(corners >= 0) & (corners <= duration)]).tolist()
    if any(event.time == duration for event in lake.events):
        cuts.append(duration)
    places = [lake.vector_keys.index(key) for key in lake.curves]
    for start, end in pairwise(cuts):
        values, slopes = lake.vector.copy(), np.zeros(len(lake.vector))
        for place, curve in zip(places, lake.curves.values(), strict=True):
            values[place], slopes[place] = curve.at(start), curve.slope(start)
        due = [event for event in lake.events if event.time == start]

        def apply(state: Floats, due: list[Event] = due) -> Floats:
            return reduce(jump, due, state)

        yield Leg(start, end, values, slopes if slopes.any() else None, apply if due else None)


def fixed_problem(lake: Treatment) -> tuple[System, Floats, Iterator[Leg]]:
    return fixed_system(lake), fixed_start(lake), legs(lake, partial(fixed_jump, lake))


# The solver takes positive states only, so `lande` keeps each mean as exp(shift / unit).


def _unit(own: Trait) -> float:
    return 100 * own.initial_sd


def lande_means(lake: Treatment, states: Floats) -> Floats:
    """The mean of each role, from the last entries of the states."""
    units = [_unit(trait(lake.vector, role)) for role in range(ROLES)]
    firsts = [lake.founders(name).mean if name in lake.traits else 0.0 for name in TRAITS]
    means: Floats = np.add(firsts, np.log(states[..., -ROLES:]) * units)
    return means


def lande_problem(lake: Treatment) -> tuple[System, Floats, list[Leg]]:
    def jump(state: Floats, event: Event) -> Floats:
        after = fixed_jump(lake, state, event)
        if event.plant:  # new founders dilute the shift
            after[-ROLES:] **= 1 - event.plant / after[0]
        return after

    fixed = fixed_system(lake)
    system = System(fixed.rates, np.concatenate([fixed.closed, np.ones(ROLES, dtype=bool)]))
    course = list(legs(lake, jump))
    for name in lake.traits:  # the founders' mean before clipping, since it ignores the bounds
        place, mean = (
            lake.vector_keys.index(f"traits.{name}.initial_mean"),
            lake.founders(name).mean,
        )
        for leg in course:
            leg.parameters[place] = mean
    return system, np.concatenate([fixed_start(lake), np.ones(ROLES)]), course


@cache
def _lake_kernel(model: PlanktonModel | None) -> Kernel:
    plankton = compiled_plankton(model)
    names = {"_plankton": plankton.rates_in_lake, "_ALGAE": plankton.links.algae}
    return rates_kernel(
        specialise(_lake_rates, plankton.label, _SIZE=2 + len(plankton.closed), **names)
    )


# A template. `specialise` gives these names their values.
_plankton: Any = None
_ALGAE = np.empty(0, dtype=np.int64)
_SIZE = 2


def _lake_rates(state: Floats, values: Floats, out: Floats) -> None:
    p = conditions(values)
    _plankton(state, values, out[2:])
    out[0] = p.immigration * p.capacity
    out[_SIZE:] = 0.0
    clearing = _plant_rates(state, values, out, _SIZE) if state[0] != 0.0 else 0.0
    algae = water.algae(Links(_ALGAE, _ALGAE, _ALGAE), state[2:])
    out[1] = water.turbidity_change(p, state[1], water.turbidity_target(p, clearing, algae))


def _plant_rates(state: Floats, values: Floats, out: Floats, size: int) -> float:
    """Adds the plants' rates to `out`, and returns their density as the water feels it."""
    p, population, lande = conditions(values), state[0], len(state) > size
    density, shading = population / p.capacity, plants.shading(BALANCED, p, state[1])
    means = scratch(ROLES)
    for role in range(ROLES):
        own = trait(values, role)
        shift = _unit(own) * math.log(state[size + role]) if lande else 0.0
        means[role] = own.initial_mean + shift
    for role in range(ROLES if lande else 0):
        own = trait(values, role)
        if own.initial_sd > 0.0:
            change = averages.response(values, means, role, density, shading)
            change += p.immigration / density * (own.initial_mean - means[role])
            out[size + role] = state[size + role] * change / _unit(own)
    out[0] += population * averages.mean_growth(values, means, lande, density, shading)
    return float(density * averages.mean_clearing(values, means, lande))
