"""A lake's `fixed` ODE as a problem along some keys, and its equilibria as a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmlake.errors import SimulationError
from ibmlake.experiment.collapse import DENSITY
from ibmlake.experiment.plant_checks import equilibria_obstacle
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import water
from ibmlake.model.compiled.plankton import compiled_plankton
from ibmlake.model.vector import IMMIGRATION, Flags, Floats, block_of, conditions
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import Axis, Problem
from ibmlake.numerics.bifurcation.results import Branch, Point
from ibmlake.numerics.integration import integrate
from ibmlake.theory.mean_field import MeanField
from ibmlake.theory.neutrality import neutral_pair

Span = tuple[str | Sequence[str], tuple[float, float]]


def equilibrium_branches(treatment: Treatment, key: str, span: tuple[float, float]) -> pd.DataFrame:
    """The equilibria along one key: branch, value, the `amounts`, and stable."""
    problem, frames = problem_of(treatment, [(key, span)]), []
    columns = ["branch", "value", *amounts(treatment), "stable"]
    for number, branch in enumerate(Equilibria(problem).branches):
        named = variables(treatment, problem, branch.states, vectors(problem, branch.values))
        head = {"branch": number, "value": branch.values, "stable": branch.stable}
        frames.append(pd.DataFrame(named | head, columns=columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def amounts(treatment: Treatment) -> list[str]:
    """The variables that are states of the ODE, or sums of states."""
    subsets = (f"population_{name}" for name in treatment.subsets)
    return ["population", "turbidity", *treatment.states, *subsets]


def collapse_folds(treatment: Treatment, key: str, span: tuple[float, float]) -> list[float]:
    """The values of a key at which the lake tips into a state that counts as collapsed.

    A state may lose its stability at a Hopf point just before its fold, and then tips there.
    """
    problem, collapse = problem_of(treatment, [(key, span)]), treatment.collapse
    found, width = Equilibria(problem), span[1] - span[0]
    folds = np.array([point.value for point in found.points if point.kind == "fold"])

    def are_collapsed(states: Floats, value: float) -> Flags:
        named = variables(treatment, problem, states, vectors(problem, np.full(len(states), value)))
        capacity = value if key == "macrophytes.capacity" else treatment["macrophytes.capacity"]
        named[DENSITY] = named["population"] / capacity
        # The equilibria lack some variables, such as a user's reporters.
        watched = named.get(collapse.variable, np.full(len(states), np.nan))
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


def has_alternative_states(
    treatment: Treatment, key: str, span: tuple[float, float]
) -> bool | None:
    """Whether two equilibria are stable anywhere along a key. None if the search left a doubt.

    What an event plants or adds belongs to the lake, even if it is absent at the start.
    """
    problem, field = problem_of(treatment, [(key, span)]), MeanField(treatment)
    added = (field.jump(0 * problem.start, event) for event in treatment.possible_events)
    found = Equilibria(replace(problem, start=sum(added, problem.start)))
    cuts = np.unique([*span, *(p.value for p in found.points if span[0] < p.value < span[1])])
    if any(found.at(value).stable.sum() > 1 for value in (cuts[1:] + cuts[:-1]) / 2):
        return True
    return None if found.doubts else False


def check_user_models(treatment: Treatment, problem: Problem, keys: Sequence[str]) -> None:
    """Raise a SimulationError if the lake runs from its start into a fault of a user's model.

    The search cannot tell such a fault from a lack of equilibria, since its guesses also fall on
    states that no lake reaches.
    """
    axis, days = problem.axes[0], 200 / problem.pace
    for value in np.linspace(axis.low, axis.high, 19)[1::2] if treatment.user_models else ():
        problem.check_stop()
        run = dict.fromkeys(keys, value) | dict.fromkeys(["duration", "dt", "record_every"], days)
        field = MeanField(replace(treatment, swept={**treatment.swept, **run}))
        try:
            with field.explained():
                integrate(field.system, field.start, field.legs(), np.empty(0), rtol=1e-6)
        except SimulationError as error:
            # A lake may grow without bound, and the analysis has its own note on that.
            if not str(error).startswith("The solver"):
                raise


def state_names(treatment: Treatment) -> list[str]:
    return MeanField(treatment).state_names


def problem_of(treatment: Treatment, spans: Sequence[Span]) -> Problem:
    """Water is never perfectly clear, so states without turbidity are left out."""
    together = [[keys] if isinstance(keys, str) else keys for keys, _ in spans]
    if obstacle := equilibria_obstacle(treatment, [key for keys in together for key in keys]):
        raise SimulationError(obstacle)
    axes = tuple(
        Axis(tuple(place for key in keys for place in treatment.places[key]), *span)
        for keys, (_, span) in zip(together, spans, strict=True)
    )
    field, moved = MeanField(treatment), {place for axis in axes for place in axis.indices}
    closed, parameters, layout = field.closed, field.parameters(), treatment.layout
    arrive = [block_of(layout, species) + IMMIGRATION in moved for species in range(layout.species)]
    closed[: field.cohorts] &= ~np.repeat(arrive, layout.zones)
    if layout.zones > 1 and moved & {*treatment.places["bed.dispersal"]}:
        closed[: field.cohorts] = False
    if treatment.plankton and not (treatment.has_plants or any(arrive)):
        # Turbidity then acts on nothing. Held still, it adds no eigenvalue to the plankton's.
        parameters[treatment.places["turbidity.rate"]] = 0
    system = field.system_with(closed)
    totals = field.outputs if treatment.subsets else None
    problem = Problem(system, field.start, parameters, axes, frozenset([field.cohorts]), totals)
    if layout.species > 1 and (pair := neutral_pair(field, problem)):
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


def variables(
    treatment: Treatment, problem: Problem, states: Floats, parameters: Floats
) -> dict[str, Floats]:
    """All of the lake's variables at these equilibria. Without plants, traits are missing."""
    field = MeanField(treatment)
    field.check(states, parameters[:, : len(treatment.vector)])
    found = field.variables(states, parameters)
    responds = treatment["turbidity.rate"] and treatment["turbidity.initial"]
    if field.cohorts not in problem.present and responds:  # `problem_of` held turbidity still
        links, count = compiled_plankton(treatment.plankton).links, len(treatment.states)
        algae = (water.algae(links, state[field.cohorts + 1 :], count) for state in states)
        found["turbidity"] = np.array(
            [
                water.turbidity_target(conditions(vector), 0.0, amount)
                for vector, amount in zip(parameters, algae, strict=True)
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
