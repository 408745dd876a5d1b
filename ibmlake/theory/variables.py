"""From the states of a counterpart to the variables that the tables name."""

from collections.abc import Iterable

import numpy as np

from ibmlake.experiment.treatment import Treatment
from ibmlake.model.compiled import compiled_plankton
from ibmlake.model.vector import Floats
from ibmlake.theory.lake_ode import state_names

Moments = dict[str, tuple[Floats | float, Floats | float]]
"""The mean and sd of each trait."""


def unchanged(lake: Treatment, traits: Iterable[str], vectors: Floats | None = None) -> Moments:
    """Every plant has the founders' mean: that of the lake, or that in each of the `vectors`."""
    values = lake.vector if vectors is None else vectors.T
    return {
        name: (values[lake.vector_keys.index(f"traits.{name}.initial_mean")], 0.0)
        for name in traits
    }


def over_time(lake: Treatment, states: Floats, times: Floats, traits: Moments) -> dict[str, Floats]:
    """For a state at each of these times."""
    return named(lake, states, lake.vectors_at(times if lake.outputs else times[:0]), traits)


def named(lake: Treatment, states: Floats, vectors: Floats, traits: Moments) -> dict[str, Floats]:
    """In the order of `lake.variables`. The plankton's outputs need each state's parameters.

    Without plants, traits are missing.
    """
    names = state_names(lake)
    table = np.zeros((1, len(states), len(names) + len(lake.outputs)))
    table[0, :, : len(names)] = states[:, : len(names)]
    compiled_plankton(lake.plankton).fill_outputs(table, vectors)
    values = dict(zip(names + lake.outputs, table[0].T, strict=True))
    for name, moments in traits.items():
        for statistic, series in zip(("mean", "sd"), moments, strict=True):
            values[f"{name}_{statistic}"] = np.where(states[:, 0] > 0, series, np.nan)
    return {name: values[name] for name in lake.variables if name in values}
