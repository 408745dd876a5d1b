"""An endless population as a density over one trait: `distribution`, and `stepped`.

The state is [turbidity, plankton..., plants in each cell...].
"""

from collections.abc import Iterator

import numpy as np
from numba import types

from ibmlake.errors import SimulationError
from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import averages, compiled, plants, water
from ibmlake.model.declarations import BALANCED
from ibmlake.model.vector import ROLES, Floats, conditions, trait
from ibmlake.numerics.compiling import kernel
from ibmlake.numerics.large import follow
from ibmlake.numerics.system import VECTOR
from ibmlake.theory import lake_ode
from ibmlake.theory.trait_grid import TraitGrid


class Density:
    def __init__(self, lake: Treatment, grid: TraitGrid) -> None:
        self.lake, self.grid = lake, grid
        self.plankton = compiled.compiled_plankton(lake.plankton)
        self.head = 1 + len(lake.states)
        start = lake_ode.fixed_start(lake)
        self.start = np.concatenate([start[1:], start[0] * grid.founders])

    def distribution(self) -> Iterator[Floats]:
        """dx/dt = mutate(birth x) - death x + immigration, at each recorded time."""
        lake, head, fixed = self.lake, self.head, lake_ode.fixed_system(self.lake)

        def rates(state: Floats, values: Floats) -> Floats:
            cells = np.maximum(state[head:], 0.0)
            deaths, births = self._fates(state, values, 0.0)
            change = np.empty(len(state))
            if lake.plankton:
                change[:head] = fixed(np.concatenate([[cells.sum()], state[:head]]), values)[1:]
            target = self._target(state, values)
            change[0] = water.turbidity_change(conditions(values), state[0], target)
            change[head:] = self._gains(cells * births, values, 1.0) - deaths * state[head:]
            return change

        def diagonal(state: Floats, values: Floats) -> Floats:
            deaths, births = self._fates(state, values, 0.0)
            return np.minimum(births - deaths, 0.0)

        course, closed = lake_ode.legs(lake, self._jump), fixed.closed[1:]
        # Selection can raise a cell from almost nothing, so even tiny ones must be accurate.
        atol = min(1e-16 * lake["macrophytes.capacity"], 1e-12)
        return follow(
            rates, self.start, closed, course, lake.times, rtol=1e-7, atol=atol, diagonal=diagonal
        )

    def stepped(self) -> Iterator[Floats]:
        """The expected outcome of the rule's own steps, at each recorded time."""
        lake, head, dt = self.lake, self.head, self.lake["dt"]
        plankton = compiled.new_plankton(lake.plankton, lake.plankton_start)
        compiled.restart_plankton(plankton)
        state, recorded = self.start.copy(), set(lake.record_steps.tolist())
        for step in range(lake.steps + 1):
            for event in lake.events:
                if lake.step_of(event.time) == step:
                    state = self._jump(state, event)
                    if lake_ode.additions(lake, event)[1:].any():
                        plankton.state[:] = state[1:head]
                        compiled.restart_plankton(plankton)
            if step in recorded:
                yield state.copy()
            if step == lake.steps:
                break
            values = lake.step_vector(step)
            p, cells = conditions(values), state[head:]
            if lake.plankton:
                rates, density = self.plankton.rates.compiled, cells.sum() / p.capacity
                if status := compiled.advance_plankton(rates, plankton, p, density, values, dt):
                    raise compiled.plankton_error(status, step * dt)
                state[1:head] = plankton.state
            target, left = self._target(state, values), water.persistence(p, dt)
            state[0] = water.next_turbidity(lake.rule, p, state[0], target, left)
            if not state[0] > 0:
                raise SimulationError(f"After time {step * dt:g}, {water.NOT_POSITIVE}.")
            dies, breeds = self._fates(state, values, dt)
            state[head:] = cells * (1 - dies) + self._gains(cells * breeds, values, dt)

    def _fates(self, state: Floats, values: Floats, dt: float) -> tuple[Floats, Floats]:
        """Death and birth in each cell: chances in a step of dt, or rates if dt is 0."""
        grid, population = self.grid, np.maximum(state[self.head :], 0.0).sum()
        deaths, births = np.empty((2, len(grid.nodes)))
        rule = self.lake.rule if dt else BALANCED
        _cell_fates(values, grid.role, grid.nodes, rule, dt, population, state[0], deaths, births)
        return deaths, births

    def _gains(self, offspring: Floats, values: Floats, dt: float) -> Floats:
        p, grid = conditions(values), self.grid
        mutated = grid.mutate(offspring, trait(values, grid.role).mutation_sd)
        return mutated + p.immigration * p.capacity * dt * grid.founders

    def _target(self, state: Floats, values: Floats) -> float:
        p, cells = conditions(values), np.maximum(state[self.head :], 0.0)
        clearing = cells.sum()
        if "clearing" in self.lake.traits:
            clearing = _cell_clearing(values, self.grid.role, self.grid.nodes, cells)
        algae = water.algae(self.plankton.links, state[1:])
        return water.turbidity_target(p, clearing / p.capacity, algae)

    def _jump(self, state: Floats, event: Event) -> Floats:
        cells = state[self.head :] * (1 - event.remove) + event.plant * self.grid.founders
        return np.concatenate([state[: self.head] + lake_ode.additions(self.lake, event), cells])


def _founder_means(values: Floats) -> Floats:
    means = np.empty(ROLES)
    for role in range(ROLES):
        means[role] = trait(values, role).initial_mean
    return means


_NUMBER, _WHOLE = types.float64, types.int64


@kernel(types.void(VECTOR, _WHOLE, VECTOR, _WHOLE, _NUMBER, _NUMBER, _NUMBER, VECTOR, VECTOR))
def _cell_fates(
    values: Floats,
    role: int,
    nodes: Floats,
    rule: int,
    dt: float,
    population: float,
    turbidity: float,
    deaths: Floats,
    births: Floats,
) -> None:
    p, means = conditions(values), _founder_means(values)
    density, shading = population / p.capacity, plants.shading(rule, p, turbidity)
    for cell in range(len(nodes)):
        means[role] = nodes[cell]
        growth = averages.mean_growth(values, means, False, density, shading)
        if dt:
            deaths[cell], births[cell] = plants.fate_chances(
                rule, growth, p.death_rate, population, dt
            )
        else:
            births[cell], deaths[cell] = plants.birth_and_death(growth, p.death_rate)


@kernel(_NUMBER(VECTOR, _WHOLE, VECTOR, VECTOR))
def _cell_clearing(values: Floats, role: int, nodes: Floats, cells: Floats) -> float:
    means, total = _founder_means(values), 0.0
    for cell in range(len(nodes)):
        means[role] = nodes[cell]
        total += cells[cell] * averages.mean_clearing(values, means, False)
    return total
