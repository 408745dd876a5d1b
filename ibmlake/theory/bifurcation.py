"""A lake's `fixed` ODE as a problem along some parameters, and its equilibria as a table."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmlake.errors import SimulationError
from ibmlake.lake.clock import Clock
from ibmlake.lake.description import BY_DENSITY, Description, scheduled
from ibmlake.lake.equilibria import equilibria_obstacle
from ibmlake.lake.kernels.water import algae
from ibmlake.model import water
from ibmlake.model.plankton.interface import PlanktonModel
from ibmlake.model.vector import PLACES, Flags, Floats, conditions
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import Axis, Problem
from ibmlake.numerics.bifurcation.results import Branch, Point
from ibmlake.numerics.ode.integration import integrate
from ibmlake.numerics.ode.system import SolverError
from ibmlake.theory import faults
from ibmlake.theory.legs import Legs
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.neutrality import neutral_pair
from ibmlake.theory.variables import amounts, has_subsets, outputs, variables


def equilibrium_branches(lake: Description, axis: Axis) -> pd.DataFrame:
    """The equilibria along one axis: branch, value, the `amounts`, and stable."""
    problem, frames = problem_of(lake, [axis]), []
    columns = ["branch", "value", *amount_names(lake), "stable"]
    for number, branch in enumerate(Equilibria(problem).branches):
        named = at_equilibria(lake, problem, branch.states, vectors(problem, branch.values))
        head = {"branch": number, "value": branch.values, "stable": branch.stable}
        frames.append(pd.DataFrame(named | head, columns=columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def amount_names(lake: Description) -> list[str]:
    """The variables that are states of the ODE, or sums of states."""
    return list(amounts(MeanField(lake)))


def collapse_folds(lake: Description, axis: Axis) -> list[float]:
    """The values on an axis at which the lake tips into a state that counts as collapsed.

    A state may lose its stability at a Hopf point just before its fold, and then tips there.
    """
    problem, collapse = problem_of(lake, [axis]), lake.collapse
    found, width = Equilibria(problem), axis.high - axis.low
    folds = np.array([point.value for point in found.points if point.kind == "fold"])

    def are_collapsed(states: Floats, value: float) -> Flags:
        parameters = vectors(problem, np.full(len(states), value))
        named = at_equilibria(lake, problem, states, parameters)
        if collapse.variable == BY_DENSITY:
            watched = named["population"] / parameters[:, PLACES.capacity]
        else:  # The equilibria lack some variables, such as a user's reporters.
            missing = np.full(len(states), np.nan)
            watched = named.get(lake.variables[collapse.variable].name, missing)
        return collapse.sign * watched < collapse.lower

    def tips(point: Point) -> bool:
        near = (point.value + way * 1e-5 * width for way in (-1, 1))
        beyond = min(map(found.at, near), key=lambda equilibria: equilibria.stable.sum())
        left = beyond.states[beyond.stable]
        if not len(left) or are_collapsed(point.state[None], point.value)[0]:
            return False
        return bool(are_collapsed(left, point.value).all())

    beside = (p for p in found.points if (np.abs(folds - p.value) < 1e-3 * width).any())
    return [p.value for p in beside if p.kind in ("fold", "hopf") and p.attracting and tips(p)]


def has_alternative_states(lake: Description, axis: Axis) -> bool | None:
    """Whether two equilibria are stable anywhere along an axis. None if the search left a doubt.

    What an event plants or adds belongs to the lake, even if it is absent at the start.
    """
    problem, field = problem_of(lake, [axis]), MeanField(lake)
    added = (field.jump(0 * problem.start, event) for event in lake.possible_events)
    found = Equilibria(replace(problem, start=sum(added, problem.start)))
    inside = (point.value for point in found.points if axis.low < point.value < axis.high)
    cuts = np.unique([axis.low, axis.high, *inside])
    if any(found.at(value).stable.sum() > 1 for value in (cuts[1:] + cuts[:-1]) / 2):
        return True
    return None if found.doubts else False


def check_user_models(lake: Description, problem: Problem) -> None:
    """Raise a SimulationError if the lake runs from its start into a fault of a user's model.

    The search cannot tell such a fault from a lack of equilibria, since its guesses also fall on
    states that no lake reaches.
    """
    axis, days = problem.axes[0], 200 / problem.pace
    clock = Clock(days, days, days)
    no_events = scheduled([], np.empty(0), np.empty(0, np.int64), clock)
    steady = replace(lake, clock=clock, schedule=no_events, drivers=())
    for value in np.linspace(axis.low, axis.high, 19)[1::2] if faults.may_fail(lake) else ():
        problem.check_stop()
        parameters = lake.parameters.copy()
        parameters[list(axis.indices)] = value
        field = MeanField(replace(steady, parameters=parameters))
        # A lake may grow without bound, and the analysis has its own note on that.
        with suppress(SolverError), faults.explained(field):
            integrate(field.system, field.start, Legs(field).of_run(), np.empty(0), rtol=1e-6)


def problem_of(lake: Description, axes: Sequence[Axis]) -> Problem:
    """Water is never perfectly clear, so states without turbidity are left out."""
    field, moved = MeanField(lake), {place for axis in axes for place in axis.indices}
    if obstacle := equilibria_obstacle(lake, moved):
        raise SimulationError(obstacle)
    closed, parameters = field.closed.copy(), field.parameters()
    arrive = [population.immigration_at in moved for population in lake.populations]
    closed[: field.cohorts] &= ~np.repeat(arrive, field.cells)
    if field.cells > 1 and PLACES.dispersal in moved:
        closed[: field.cohorts] = False
    if isinstance(lake.water.model, PlanktonModel) and not (lake.has_plants or any(arrive)):
        # Turbidity then acts on nothing. Held still, it adds no eigenvalue to the plankton's.
        parameters[PLACES.turbidity_rate] = 0
    system, totals = field.system_with(closed), outputs(field) if has_subsets(lake) else None
    lasting = frozenset([field.cohorts])
    problem = Problem(system, field.start, parameters, tuple(axes), lasting, totals)
    if len(lake.populations) > 1 and (pair := neutral_pair(field, problem)):
        raise SimulationError(
            f"The species {pair[0]} and {pair[1]} are equal competitors, so any mixture of them "
            "is an equilibrium and there are no branches to follow. Let them differ in more than "
            "their speed, as in tolerance or in the cost of a trait, or give them immigration."
        )
    return problem


def vectors(problem: Problem, *values: Floats) -> Floats:
    """The parameters at each of these values, one row each."""
    rows = np.tile(problem.parameters, (len(values[0]), 1))
    for axis, column in zip(problem.axes, values, strict=False):
        rows[:, axis.indices] = np.asarray(column)[:, None]
    return rows


def at_equilibria(
    lake: Description, problem: Problem, states: Floats, parameters: Floats
) -> dict[str, Floats]:
    """All of the lake's variables at these equilibria. Without plants, traits are missing."""
    field = MeanField(lake)
    faults.check(field, states, parameters[:, : len(lake.parameters)])
    found = variables(field, states, parameters)
    responds = lake.parameters[PLACES.turbidity_rate] and lake.water.start[0]
    is_held = isinstance(lake.water.model, PlanktonModel) and field.cohorts not in problem.present
    if is_held and responds:  # `problem_of` has held turbidity still.
        shading = (algae(field.appendix.water, state[field.cohorts + 1 :]) for state in states)
        found["turbidity"] = np.array(
            [
                water.turbidity_target(conditions(vector), 0.0, amount)
                for vector, amount in zip(parameters, shading, strict=True)
            ]
        )
    return found


def stability(branch: Branch) -> dict[str, np.ndarray]:
    """What the tables say of the eigenvalues. A lake in which nothing changes has none."""
    missing = np.full((len(branch.values), 1), np.nan)
    leading = np.hstack([branch.eigenvalues, missing])[:, 0]
    return {
        "stable": branch.stable,
        "leading_real": leading.real,
        "leading_imaginary": np.abs(leading.imag),
        "invadable": branch.invadable,
    }
