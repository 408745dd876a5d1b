"""The equilibria of the lake's ODE along background turbidity, at its present parameters."""

from dataclasses import replace
from functools import lru_cache

import pandas as pd

from ibmlake.app.choice import BACKGROUND, movable, slider_range
from ibmlake.app.watched import Snapshot
from ibmlake.errors import SimulationError
from ibmlake.experiment.checks import continuable
from ibmlake.experiment.treatment import Treatment
from ibmlake.theory.bifurcation import equilibrium_branches


def span(lake: Treatment) -> tuple[float, float]:
    return slider_range(lake, BACKGROUND, movable(lake)[BACKGROUND])


def branches(now: Snapshot) -> pd.DataFrame | None:
    """None if the equilibria cannot be found."""
    lake, values = now.lake, now.values
    first = {key: lake.vector[at[0]] for key, at in lake.places.items() if at}
    keys = [key for key in continuable(lake) if key != BACKGROUND and values[key] != first[key]]
    present: dict[str, float | None] = {key: values[key] for key in keys}
    # What is absent at the start has no equilibria, but an event may have brought it since.
    for name, start in zip(lake.states, lake.plankton_start, strict=True):
        if not start and now.plankton[name]:
            present[f"plankton.initial.{name}"] = 1.0
    if not lake.initial_count and now.history[-1].ode:
        present |= {"macrophytes.initial_count": 1, "macrophytes.initial_density": None}
    return _branches(lake, tuple(present.items()))


@lru_cache(maxsize=16)
def _branches(
    lake: Treatment, present: tuple[tuple[str, float | None], ...]
) -> pd.DataFrame | None:
    steady = lake.unforced()
    given = {key: v for key, v in steady.given.items() if not key.startswith("events.")}
    try:
        return equilibrium_branches(
            replace(steady, given=given | dict(present)), BACKGROUND, span(lake)
        )
    except SimulationError:
        return None
