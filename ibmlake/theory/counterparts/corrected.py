"""`corrected`: the ensemble's mean to order 1/K and its spread, by van Kampen's expansion.

With F one step of `stepped`, and J and H its derivatives, the covariance S of the state and the
shift b of its mean follow

    S' = J S J' + Q        b' = J b + H : S / 2

where Q is the covariance of one step's births, deaths and arrivals. Both J S J' and H : S come
from central differences along the columns of a root of S.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from ibmlake.errors import SimulationError
from ibmlake.lake.description import Description
from ibmlake.lake.events import Event, Progress, list_timed_and_random
from ibmlake.lake.variables import POPULATION, TRAIT_SD
from ibmlake.model.vector import PLACES, Floats
from ibmlake.theory import covariance
from ibmlake.theory.counterparts import density
from ibmlake.theory.counterparts.accuracy import Prediction
from ibmlake.theory.counterparts.trait_grid import TraitGrid
from ibmlake.theory.faults import CannotRepresentError
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.selected_traits import carriers
from ibmlake.theory.variables import founder_moments, variables
from ibmlake.theory.water import SteppedWater

CELLS, MOST_STATES = 120, 800
DOUBTFUL, FAILED = 1 / 3, 1.0
"""The population's shift as a share of its sd. That ratio is the expansion's small number."""


def predict(lake: Description, trait: str | None) -> Prediction:
    """The shift is found on a coarse grid, and added to `stepped` on its own fine one."""
    _require_smooth(lake, trait)
    every = frozenset(np.linspace(0, len(lake.clock.times) - 1, 50, dtype=int).tolist())
    stepped = density.predict(lake, "stepped", trait, every)
    grid = _coarse_grid(lake, stepped) if trait else None
    field = grid.mean_field() if grid else MeanField(lake)
    if len(field.start) > MOST_STATES:
        raise CannotRepresentError(
            f"it would follow the covariances of {len(field.start):,} states"
        )
    with np.errstate(all="ignore"):
        shifts, sds = _Expansion(field, grid).solve()
    values = {name: stepped.values[name] + shift for name, shift in shifts.items()}
    slack = 1e-6 * lake.parameters[PLACES.capacity]
    ratio = np.abs(shifts["population"]) / (sds["population"] + slack)
    failed = ~(ratio <= FAILED)
    for name in (variable.name for variable in lake.variables if variable.source == POPULATION):
        failed |= values[name] < -slack
        values[name] = np.maximum(values[name], 0.0)
    for series in (*values.values(), *sds.values()):
        series[failed] = np.nan
    doubtful = failed | (ratio > DOUBTFUL) | (sds["population"] > values["population"] / 2 + slack)
    notes = [*stepped.notes]
    if doubtful.any():
        first = lake.clock.times[doubtful][0]
        ending = " It is left empty where it fails outright." if failed.any() else ""
        notes.append(
            f"The counterpart corrected is doubtful from day {first:g} on: the lakes spread too "
            f"widely for its expansion, as they do when some of them tip.{ending}"
        )
    return Prediction(values, notes, sds=sds)


def _require_smooth(lake: Description, trait: str | None) -> None:
    if lake.has_weather:
        raise CannotRepresentError("it has no term for the weather")
    if lake.schedule.rules:
        raise CannotRepresentError("a rule fires at another time in each lake")
    differ = trait and any(own.founders.sd for _, own in carriers(lake, trait))
    if lake.shared_founders and (differ or len(lake.space.shares) > 1):
        raise CannotRepresentError("it averages over founders, and shared_founders is true")


def _coarse_grid(lake: Description, stepped: Prediction) -> TraitGrid:
    """A grid over the values that the plants come to have, and a little beyond."""
    assert stepped.trait
    assert stepped.nodes is not None
    nodes, name = stepped.nodes, stepped.trait
    met = nodes[np.max([*stepped.shares.values(), 0 * nodes], axis=0) > 1e-12]
    means = [lake.heredity(trait).initial_mean for _, trait in carriers(lake, name)]
    low, high = min([*met, *means]), max([*met, *means])
    margin = 0.05 * (high - low) + np.diff(nodes).max()
    low, high = max(low - margin, nodes[0]), min(high + margin, nodes[-1])
    return TraitGrid(lake, name, (low, high), (high - low) / CELLS)


class _Expansion:
    def __init__(self, field: MeanField, grid: TraitGrid | None) -> None:
        self.field, self.grid, self.lake = field, grid, field.lake
        self.parameters = field.parameters(dt=self.lake.clock.dt)
        self.state, self.shift = field.start, np.zeros(len(field.start))
        self.covariance = covariance.of_founders(field)
        self.water = SteppedWater(field) if self.lake.water.states else None
        # The lakes' sd grows as the root of K, so this keeps the differences above round-off.
        self.nudge = 1e-3 * math.sqrt(max(self.lake.expected_peak, 100))

    def solve(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The shift and the sd of each variable at the recorded times."""
        lake, names = self.lake, list(self._variables(self.state[None], 0.0))
        found = np.full((2, len(names), len(lake.clock.times)), np.nan)
        records = {step: place for place, step in enumerate(lake.clock.record_steps.tolist())}
        schedule, progress = replace(lake.schedule, random=()), Progress()
        due = [0] * len(schedule.steps)
        for step in range(lake.clock.steps + 1):
            for number in due[: list_timed_and_random(schedule, progress, 0, step, due)]:
                self._apply(schedule.events[number])
            points = self._points()
            if not np.abs(points - self.state).max() < 1e3 * lake.expected_peak:
                break  # The expansion has run away.
            try:
                if (place := records.get(step)) is not None:
                    found[:, :, place] = self._of_variables(points, lake.clock.times[place])
                if step < lake.clock.steps:
                    self._take_step(points, step)
            except SimulationError:
                break  # `stepped` met no fault, so the points have left the states a lake can have.
        return dict(zip(names, found[0], strict=True)), dict(zip(names, found[1], strict=True))

    def _of_variables(self, points: Floats, time: float) -> tuple[Floats, Floats]:
        """The shift and the sd of each."""
        seen = self._variables(points, time)
        _, shift, root = self._expanded(np.transpose(list(seen.values())))
        return shift, np.linalg.norm(root, axis=0)

    def _take_step(self, points: Floats, step: int) -> None:
        field, parameters = self.field, self.parameters
        parameters[: len(self.lake.parameters)] = self.lake.parameters_in(step)
        points = self._with_water(points, step)
        chances = field.rates(points[0], parameters)[1]
        added = covariance.of_flows(field, points[0], parameters, chances, self.lake.clock.dt)
        self.state, self.shift, root = self._expanded(field.advanced(points, parameters))
        self.covariance = root.T @ root + added

    def _points(self) -> Floats:
        """The state, and then a nudge forth along the shift and each column, and a nudge back."""
        sds = np.sqrt(np.maximum(np.diag(self.covariance), 0.0))
        units = np.where(sds > 1e-150, sds, np.inf)  # so that the rarest plants count as well
        factor, order, rank, _ = lapack.dpstrf(self.covariance / np.outer(units, units), 1e-10)
        root = np.triu(factor)[:rank, np.argsort(order)] * sds
        nudges = self.nudge * np.vstack([self.shift, root])
        return np.vstack([self.state, self.state + nudges, self.state - nudges])

    def _expanded(self, images: Floats) -> tuple[Floats, Floats, Floats]:
        """A function's value, shift and root of the covariance, from its values at `_points`."""
        centre, (forth, back) = images[0], np.split(images[1:], 2)
        slopes = (forth - back) / (2 * self.nudge)
        bends = ((forth - centre) + (back - centre))[1:].sum(axis=0) / self.nudge**2
        return centre, slopes[0] + bends / 2, slopes[1:]

    def _with_water(self, points: Floats, step: int) -> Floats:
        """Each point's water is advanced under that point's own plants."""
        if water := self.water:
            first = self.field.cohorts + 1
            points[:, first:] = np.maximum(points[:, first:], 0.0)
            for point in points:
                water.restart(point)
                point[:] = water.advanced(point, self.parameters, step)
        return points

    def _apply(self, event: Event) -> None:
        factors, added = covariance.of_event(self.field, self.state, event)
        self.covariance = self.covariance * np.outer(factors, factors) + added
        self.state, self.shift = self.field.jump(self.state, event), self.shift * factors

    def _variables(self, states: Floats, time: float) -> dict[str, Floats]:
        """The variables in these states, without the traits' sds, which are not smooth at 0."""
        field, lake = self.field, self.lake
        vectors = lake.parameters_at(np.array([time]))
        traits = founder_moments(field, density.steady_traits(lake), vectors)
        if grid := self.grid:
            amounts = grid.amounts(states)
            means = np.nan_to_num(amounts @ grid.nodes / amounts.sum(axis=2))
            traits[grid.name] = grid.in_all_groups(means), np.zeros(1)
        found = variables(field, states, vectors, traits)
        sds = {variable.name for variable in lake.variables if variable.source == TRAIT_SD}
        return {name: values for name, values in found.items() if name not in sds}
