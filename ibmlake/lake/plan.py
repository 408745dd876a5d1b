"""What the phases of a step work on: the plan of a run, one lake's state, and room for notes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ibmlake.lake import water_step
from ibmlake.lake.description import BY_DENSITY, Description, Judgement, Population
from ibmlake.lake.events import Noise, Past, Progress, Schedule
from ibmlake.lake.kernels.plants import arguments_of
from ibmlake.lake.kernels.water import Module
from ibmlake.lake.state import Census, Moments, NoiseState, State
from ibmlake.lake.variables import REPORTER, Variable
from ibmlake.lake.water_step import Solver
from ibmlake.model.declarations import BALANCED
from ibmlake.model.space import SUMS, Space
from ibmlake.numerics.jit.packing import Floats, Matrix

_NO_NOISE = Noise(0, 0.0, 0.0)


@dataclass(frozen=True)
class Uses:
    """The sizes and options that decide what a step has to do. Most lakes have these defaults.

    The compiled engine has a second copy of the step for such a plain lake, from which the
    compiler drops all the rest.
    """

    species: int = 1
    cells: int = 1
    traits: int = 1
    sums: int = 0
    states: int = 0
    water_model: bool = False
    step_rule: int = BALANCED
    environment: bool = False
    sex: bool = False
    immigration: bool = False
    own_collapse: bool = False
    life_table: bool = False
    is_plain: bool = False  # true only in that copy

    @classmethod
    def of(cls, lake: Description, life_table: bool = False) -> "Uses":
        populations, collapse = lake.populations, lake.collapse
        return cls(
            species=len(populations),
            cells=len(lake.space.shares),
            traits=len(lake.traits),
            sums=len(lake.sums),
            states=len(lake.water.states),
            water_model=lake.water.model is not None,
            step_rule=lake.step_rule,
            environment=any(lake.heredity(t).environment_sd for p in populations for t in p.traits),
            sex=any(lake.highest[population.sexual_share_at] for population in populations),
            immigration=any(lake.highest[population.immigration_at] for population in populations),
            own_collapse=(collapse.variable, collapse.sign, *collapse.looks[:2])
            != (BY_DENSITY, 1, 1),
            life_table=life_table,
        )


@dataclass(frozen=True, eq=False)
class Course:
    """How one driver changes its parameters. The last of its values holds from then on."""

    places: tuple[int, ...]
    means: Floats  # in each step
    instants: Floats  # at time 0 and the end of each step, if any variable needs them
    is_read_at_birth: bool  # so that what the plants express has to be worked out anew
    is_noisy: bool
    noise: Noise


@dataclass(frozen=True, eq=False)
class Plan:
    """All that the lakes of one description share."""

    dt: float
    steps: int
    seed: int
    shared_founders: bool
    tilted: bool
    is_eventful: bool
    populations: tuple[Population, ...]
    space: Space
    solver: Solver
    outputs: int
    schedule: Schedule
    drivers: tuple[Course, ...]
    collapse: Judgement
    capacities: Floats  # by which a collapse is judged at each step
    variables: tuple[Variable, ...]
    measured: int  # the variables that are not a user's reporters

    @classmethod
    def of(cls, lake: Description) -> "Plan":
        return cls(
            dt=lake.clock.dt,
            steps=lake.clock.steps,
            seed=lake.seed,
            shared_founders=lake.shared_founders,
            tilted=lake.tilted,
            is_eventful=not lake.is_steady,
            populations=lake.populations,
            space=lake.space,
            solver=Solver.of(Module.of(lake)),
            outputs=len(lake.water.outputs),
            schedule=lake.schedule,
            drivers=_courses(lake),
            collapse=lake.collapse,
            capacities=lake.step_capacities,
            variables=lake.variables,
            measured=sum(variable.source != REPORTER for variable in lake.variables),
        )


def _courses(lake: Description) -> tuple[Course, ...]:
    at_birth = {
        place
        for population in (lake.populations if lake.drivers else ())
        for place, (_, name) in enumerate(population.parameter_names, population.parameters_at)
        if name in arguments_of(lake, population).read_at_birth
    }
    needs_instants = lake.water.outputs or lake.sums
    return tuple(
        Course(
            driver.places,
            means,
            curve.at(lake.step_times) if curve and needs_instants else means[:1],
            not at_birth.isdisjoint(driver.places),
            driver.noise is not None,
            driver.noise or _NO_NOISE,
        )
        for driver, curve, means in zip(lake.drivers, lake.curves, lake.step_means, strict=True)
    )


@dataclass(kw_only=True)
class Work:
    """What one phase of a step leaves for the next. None of it is part of the state."""

    count: int = 0  # the plants at the start of the step
    density: float = 0.0
    clearing: float = 0.0  # the density with each plant counted by how much it clears the water
    persistence: float = 0.0  # see `model.water`
    target: float = 0.0  # the turbidity that a plankton or water model lets the water tend to
    around: Matrix  # see `model.space`
    given: list[float]  # see `kernels.water`
    outputs: list[float]
    instant: list[float]  # the parameters at this moment, where the state has a step's means
    seen: list[float]  # the variables, as a rule or the watch for collapse sees them
    due: list[int]  # the numbers of events

    @classmethod
    def of(cls, lake: Description, plan: Plan) -> "Work":
        columns = SUMS + len(lake.sums) + len(lake.water.states)
        return cls(
            around=[[0.0] * columns for _ in lake.space.shares],
            given=[0.0] * plan.solver.module.room_for_given(len(lake.sums)),
            outputs=[0.0] * plan.outputs,
            instant=[0.0] * len(lake.parameters),
            seen=[math.nan] * len(lake.variables),
            due=[0] * most_due(lake.schedule),
        )


def most_due(schedule: Schedule) -> int:
    """The most events at one step. More random ones would lie over twenty sd above their mean."""
    timed = np.unique(schedule.steps, return_counts=True)[1].max(initial=0)
    expected = sum(event.drawn_rate for event in schedule.events) * max(schedule.dt, 1)
    return int(timed + (4 * expected + 100 if expected else 0)) + len(schedule.rules)


def state_before_founders(lake: Description, plan: Plan) -> State:
    turbidity, *water = lake.water.start
    return State(
        turbidity=turbidity,
        water=water,
        solver=water_step.new_memory(plan.solver, water),
        values=lake.parameters_in(0).tolist(),
        noises=[NoiseState() for _ in lake.drivers],
        progress=Progress(
            0, [Past() for _ in lake.schedule.events], [math.nan] * len(lake.drivers)
        ),
    )


def empty_census(lake: Description, population: Population) -> Census:
    zones = lake.space.zones
    moments = [Moments() for _ in range(zones * len(population.traits))]
    return Census(in_zone=[0] * zones, moments=moments)


class Lake(NamedTuple):
    """One lake while it runs. `engine` holds its single plants: see `lake.plants`."""

    uses: Uses
    plan: Plan
    state: State
    census: Any  # a `Census` for each population
    work: Work
    engine: Any
