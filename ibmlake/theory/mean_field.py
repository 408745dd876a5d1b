"""A lake as cohorts of endlessly many plants: its equations, its start and its jumps.

With one node, at the founders' means, this is the ODE `fixed`. The other counterparts give it more.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise

import numpy as np

from ibmlake.lake import events
from ibmlake.lake.description import Description
from ibmlake.lake.events import Event
from ibmlake.lake.kernels.plants import TRAITS, Kernels
from ibmlake.lake.kernels.water import Module
from ibmlake.model.space import disperse
from ibmlake.model.vector import PLACES, Flags, Floats
from ibmlake.model.water.interface import WaterModel
from ibmlake.numerics.jit.packing import Blank, Columns, pack
from ibmlake.numerics.ode.system import System
from ibmlake.theory import equations
from ibmlake.theory.equations import ARRIVAL, BIRTH, DEATH, Appendix, Cohorts, Flow, TraitRow

Jump = Callable[[Floats, Event], Floats]

ONE_NODE = np.ones(1)


class MeanField:
    """The deterministic equations of a lake, for plants in cohorts.

    A group is the plants of one population in one cell, and a cohort those of a group at one node:
    one set of trait values. `founders` holds each population's shares of its nodes, and `offsets`
    [trait, cohort] how far the cohorts lie from the founders' means. If the nodes are a grid of the
    trait `followed`, `width` apart, then offspring mutate from one to another.
    """

    def __init__(
        self,
        lake: Description,
        founders: Sequence[Floats] | None = None,
        offsets: Floats | None = None,
        followed: str | None = None,
        width: float = 1.0,
    ) -> None:
        self.lake, self.cells = lake, len(lake.space.shares)
        self.founders = [ONE_NODE] * len(lake.populations) if founders is None else founders
        ends = list(accumulate((self.cells * len(own) for own in self.founders), initial=0))
        self.spans = [slice(*span) for span in pairwise(ends)]
        """The cohorts of each population."""
        self.cohorts, self.groups = ends[-1], len(lake.populations) * self.cells
        """The number of cohorts is also the place of turbidity in the state."""
        self.has_nodes = self.cohorts > self.groups
        self.offsets = np.zeros((len(lake.traits), self.cohorts)) if offsets is None else offsets
        self._followed, self._width = followed, width
        self._dispersal: dict[float, Floats] = {}  # the latest matrix

    # Its equations

    @cached_property
    def appendix(self) -> Appendix:
        lake, water = self.lake, self.lake.water
        populations = tuple(map(self._cohorts_of, range(len(lake.populations))))
        return Appendix(
            populations=populations,
            flows=tuple(
                Flow(process, number)
                for number in range(len(populations))
                for process in (DEATH, BIRTH, ARRIVAL)
            ),
            space=lake.space,
            water=Module.of(lake),
            water_sees_lake=isinstance(water.model, WaterModel),
            cohorts=self.cohorts,
            cells=self.cells,
            states=len(water.start) - 1,
            outputs=len(water.outputs),
            sums=len(lake.sums),
            rows=max(own.kernels.rows for own in populations),
            most_nodes=max(map(len, self.founders)),
            offsets=Blank((len(lake.traits), self.cohorts)),
            width=self._width,
            step_rule=lake.step_rule,
            dt=0.0,
            clipped=self.has_nodes,
        )

    def _cohorts_of(self, number: int) -> Cohorts:
        population, span = self.lake.populations[number], self.spans[number]
        followed = population.trait(self._followed) if self._followed else None
        return Cohorts(
            first=span.start,
            count=span.stop - span.start,
            founders=tuple(self.founders[number].tolist()),
            kernels=Kernels.of(self.lake, population, in_blocks=False),
            traits=tuple(
                TraitRow(TRAITS + trait.number, trait.index, int(trait.places.initial_mean))
                for trait in population.traits
            ),
            sums=population.sums,
            parameters_at=population.parameters_at,
            immigration_at=population.immigration_at,
            death_rate_at=population.death_rate_at,
            mutation_at=int(followed.places.mutation_sd) if followed else 0,
        )

    @cached_property
    def _in_continuous_time(self) -> tuple[Floats, int]:
        return _packed(self.appendix)

    def parameters(self, vector: Floats | None = None, dt: float = 0.0) -> Floats:
        """The parameters for the rates of change or, given `dt`, for one step of that length.

        They begin with `vector`, which is by default the lake's at time 0. The rest holds whole
        numbers in the bits of floats, so it may be copied, but never computed with.
        """
        head = self.lake.parameters if vector is None else vector
        if dt:
            packed = _packed(replace(self.appendix, dt=dt, clipped=False))[0]
        else:
            packed = self._in_continuous_time[0]
        parameters = np.concatenate([head, packed, [len(head)]])
        self.move_cohorts(parameters, self.offsets)
        return parameters

    def move_cohorts(self, parameters: Floats, offsets: Floats) -> None:
        first = len(self.lake.parameters) + self._in_continuous_time[1]
        parameters[first : first + offsets.size] = offsets.ravel()

    def rates(self, state: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The rates of change, and each cohort's BIRTH and DEATH per plant."""
        out = np.empty(len(state) + 2 * self.cohorts)
        equations.change(np.ascontiguousarray(state), parameters, out)
        return out[: len(state)], out[len(state) :].reshape(2, -1)

    def advanced(self, states: Floats, parameters: Floats) -> Floats:
        """`equations.change` of each row."""
        states, out = np.ascontiguousarray(states), np.empty(states.shape)
        equations.for_each(equations.change.address, states, np.empty((1, 0)), parameters, out)
        return out

    def derive(
        self, states: Floats, vectors: Floats, count: int, parameters: Floats | None = None
    ) -> Floats:
        """The first `count` numbers of `equations.derived`, with a row for each state."""
        out = np.empty((len(states), count))
        if out.size:
            given = map(np.ascontiguousarray, (states, vectors))
            parameters = self.parameters() if parameters is None else parameters
            equations.for_each(equations.derived.address, *given, parameters, out)
        return out

    def given(self, state: Floats, parameters: Floats) -> Floats:
        """What the water's model is given in this state."""
        field = self.appendix
        first = field.outputs + field.sums + 1 + len(field.populations) + field.space.zones
        out = np.empty(first + field.water.room_for_given(field.sums))
        equations.derived(np.ascontiguousarray(state), parameters, out)
        return out[first:]

    @cached_property
    def closed(self) -> Flags:
        """Which states are closed, which means that nothing can arrive in them from outside."""
        lake, highest, model = self.lake, self.lake.highest, self.lake.water.model
        mixed = self.has_nodes or (self.cells > 1 and highest[PLACES.dispersal] > 0)
        water = [state.closed for state in model.states] if model else []
        closed = np.array([False] * self.cohorts + [True, *water])
        for population, span in zip(lake.populations, self.spans, strict=True):
            closed[span] = not (mixed or highest[population.immigration_at])
        return closed

    @property
    def system(self) -> System:
        return self.system_with(self.closed)

    def system_with(self, closed: Flags) -> System:
        """Its equations, for a caller who lets plants arrive in more of the cohorts."""
        is_bare = not self.lake.has_plants and closed[: self.cohorts].all()
        if is_bare and not isinstance(self.lake.water.model, WaterModel):
            return System(equations.change_without_plants, closed)
        return System(equations.change, closed)

    def vectors_at(self, times: Floats) -> Floats:
        """The lake's parameters at these times. If nothing changes, one row serves."""
        return self.lake.parameters_at(times if any(self.lake.curves) else times[:1])

    # Its start and its jumps

    @property
    def start(self) -> Floats:
        founders = [population.founders for population in self.lake.populations]
        return np.concatenate([self.landed(founders), self.lake.water.start])

    def landed(self, counts: Sequence[float]) -> Floats:
        """So many founders of each population, by cohort."""
        pairs = zip(counts, self.founders, strict=True)
        return np.concatenate([(n * self.landing[:, None] * nodes).ravel() for n, nodes in pairs])

    @cached_property
    def landing(self) -> Floats:
        """The chance that a founder or a newcomer lands in each cell."""
        landed = [[0.0] for _ in range(self.cells)]
        disperse(self.lake.space, 0.0, landed, [1.0], 1)
        return np.array(landed)[:, 0]

    def dispersal_matrix(self, parameters: Floats) -> Floats:
        """The chance that the offspring of a plant in a column's cell lands in a row's."""
        dispersal = float(parameters[PLACES.dispersal])
        if dispersal not in self._dispersal:
            # One type whose amount is a vector moves the offspring of every cell at once.
            offspring = np.eye(self.cells)[:, None]
            disperse(self.lake.space, dispersal, offspring, np.zeros((1, self.cells)), 1)
            self._dispersal = {dispersal: offspring[:, 0]}
        return self._dispersal[dispersal]

    def removed(self, event: Event) -> Floats:
        """The share of each cohort that an event removes."""
        shares = np.empty(self.cohorts)
        for number, span in enumerate(self.spans):
            shares[span] = events.removed(event, number)
        return shares

    def planted(self, event: Event) -> list[int]:
        return [events.planted(event, number) for number in range(len(self.spans))]

    def jump(self, state: Floats, event: Event) -> Floats:
        after, left = state.copy(), state[: self.cohorts] * (1 - self.removed(event))
        after[: self.cohorts] = left + self.landed(self.planted(event))
        for index in range(len(self.lake.water.start)):
            place = self.cohorts + index
            after[place] = events.changed_water(event, index, state[place])
        return after

    # Its groups

    def by_group(self, states: Floats) -> Floats:
        """The plants as [state, group]."""
        if not self.has_nodes:
            return states[:, : self.cohorts]
        parts = (states[:, span].reshape(len(states), self.cells, -1) for span in self.spans)
        return np.hstack([part.sum(axis=2) for part in parts])


@lru_cache(maxsize=8)
def _packed(appendix: Appendix) -> tuple[Floats, int]:
    """With the place of its offsets. The treatments of a sweep mostly have equal appendices."""
    head, size = pack(appendix)
    offsets = Columns(Appendix, np.arange(size, dtype=float)[None], head).offsets
    return np.pad(head, (0, size - len(head))), int(offsets.flat[0]) if offsets.size else 0
