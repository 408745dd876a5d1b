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

_MOST_GROUPS = 20


def span(lake: Treatment) -> tuple[float, float]:
    return slider_range(lake, BACKGROUND, movable(lake)[BACKGROUND])


def branches(now: Snapshot) -> pd.DataFrame | str:
    """Or the reason why there are none to show."""
    lake, values = now.lake, now.values
    if lake.layout.groups > _MOST_GROUPS:
        return (
            f"With over {_MOST_GROUPS} species times zones, the equilibria take too long to follow "
            'the sliders. Use kind = "bifurcation".'
        )
    first = {key: lake.vector[at[0]] for key, at in lake.places.items() if at}
    keys = [key for key in continuable(lake) if key != BACKGROUND and values[key] != first[key]]
    present: dict[str, float | None] = {key: values[key] for key in keys}
    # What is absent at the start has no equilibria, but an event may have brought it since.
    for name, start in zip(lake.states, lake.plankton_start, strict=True):
        if not start and now.plankton[name]:
            present[f"plankton.initial.{name}"] = 1.0
    for species, amount in zip(lake.species, now.history[-1].species[1], strict=True):
        if not species.initial_count and amount:
            present[f"{species.table}.initial_count"] = 1
            present[f"{species.table}.initial_density"] = None
    return _branches(lake, tuple(present.items()))


@lru_cache(maxsize=16)
def _branches(lake: Treatment, present: tuple[tuple[str, float | None], ...]) -> pd.DataFrame | str:
    steady = lake.unforced()
    given = {key: v for key, v in steady.given.items() if not key.startswith("events.")}
    try:
        return equilibrium_branches(
            replace(steady, given=given | dict(present)), BACKGROUND, span(lake)
        )
    except SimulationError as error:
        return f"The equilibria were not found. {error}"
