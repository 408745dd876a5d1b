"""A lake's `fixed` ODE as a family along some keys, and its equilibria as a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmlake.experiment.treatment import Treatment
from ibmlake.model import water
from ibmlake.model.compiled import compiled_plankton
from ibmlake.model.vector import Floats, conditions
from ibmlake.numerics.bifurcation.equilibria import Equilibria
from ibmlake.numerics.bifurcation.problem import Axis, Problem
from ibmlake.numerics.bifurcation.results import Branch
from ibmlake.theory import lake_ode
from ibmlake.theory.variables import named, unchanged

TURBIDITY = 1  # its place in the state
Span = tuple[str | Sequence[str], tuple[float, float]]


def equilibrium_branches(lake: Treatment, key: str, span: tuple[float, float]) -> pd.DataFrame:
    """The equilibria along one key: branch, value, a column per state, and stable."""
    family = lake_family(lake, [(key, span)])
    frames = [
        pd.DataFrame(
            {"branch": number, "value": branch.values}
            | states_by_name(lake, family, branch.states, vectors(family, branch.values))
            | {"stable": branch.stable}
        )
        for number, branch in enumerate(Equilibria(family).branches)
    ]
    columns = ["branch", "value", *lake_ode.state_names(lake), "stable"]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def lake_family(lake: Treatment, spans: Sequence[Span]) -> Problem:
    """Water is never perfectly clear, so states without turbidity are left out."""
    axes = tuple(
        Axis(tuple(map(lake.vector_keys.index, [keys] if isinstance(keys, str) else keys)), *span)
        for keys, span in spans
    )
    system, parameters = lake_ode.fixed_system(lake), lake.vector.copy()
    if any(lake.vector_keys.index("macrophytes.immigration") in axis.indices for axis in axes):
        system = replace(system, closed=np.append(False, system.closed[1:]))
    elif lake.plankton and not lake.has_plants:
        # Turbidity then acts on nothing. Held still, it adds no eigenvalue to the plankton's.
        parameters[lake.vector_keys.index("turbidity.rate")] = 0
    return Problem(system, lake_ode.fixed_start(lake), parameters, axes, frozenset([TURBIDITY]))


def vectors(family: Problem, *values: Floats) -> Floats:
    """The parameters at each of these values, one row each."""
    rows = np.tile(family.parameters, (len(values[0]), 1))
    for axis, column in zip(family.axes, values, strict=False):
        rows[:, axis.indices] = np.asarray(column)[:, None]
    return rows


def states_by_name(
    lake: Treatment, family: Problem, states: Floats, parameters: Floats
) -> dict[str, Floats]:
    """Equilibria by state, with the turbidity that follows from the algae if it was held still."""
    columns = dict(zip(lake_ode.state_names(lake), states.T, strict=True))
    if TURBIDITY not in family.present and lake["turbidity.rate"] and lake["turbidity.initial"]:
        links = compiled_plankton(lake.plankton).links
        columns["turbidity"] = np.array(
            [
                water.turbidity_target(conditions(vector), 0.0, water.algae(links, state[2:]))
                for state, vector in zip(states, parameters, strict=True)
            ]
        )
    return columns


def variables(
    lake: Treatment, family: Problem, states: Floats, parameters: Floats
) -> dict[str, Floats]:
    """All of the lake's variables at these equilibria. Without plants, traits are missing."""
    found = named(lake, states, parameters, unchanged(lake, lake.traits, parameters))
    return found | states_by_name(lake, family, states, parameters)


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
