"""What the checks of ODE experiments share."""

from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.end_states import EndStates
from ibmlake.catalogue.claims import NotTestableError, shared

NEAR = 0.1
"""A value counts as near a published one within this share of it."""


def cells(dataset: Dataset, *keys: str) -> pd.DataFrame:
    """A row per treatment: its `outcome`, any `verdict`, and these keys of the plankton.

    Each variable X has its mean in `X`, and also `X_cv`, `X_range` and `X_lost`. It is a
    NotTestableError if anything else is swept, since a check would then mix different treatments.
    """
    if "window" not in dataset:
        raise NotTestableError("solutions of the ODE")
    experiment, ends = dataset.experiment, EndStates.of(dataset)
    grid, dotted = experiment.grid, {key if "." in key else f"plankton.{key}": key for key in keys}
    if any(len(levels) > 1 and key not in dotted for key, levels in grid.levels.items()):
        raise NotTestableError(grid.keys)
    parts = [ends.mean, ends.cv.add_suffix("_cv"), (ends.high - ends.low).add_suffix("_range")]
    table = pd.concat([*parts, ends.extinct.add_suffix("_lost"), ends.outcome], axis=1)
    for key, name in dotted.items():
        table[name] = grid.column(key) if key in grid.levels else _unswept(dataset, key)
    if "alternatives" in dataset:
        table["verdict"] = dataset["alternatives"]["verdict"]
    return table.dropna(subset="outcome")


def _unswept(dataset: Dataset, key: str) -> Any:
    return "given" if key == "plankton.initial" else shared(dataset, key)


def near(found: float, published: float) -> bool:
    return abs(found - published) <= NEAR * published


def span(values: Any) -> str:
    """Such as "0.18 to 1"."""
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (np.min(values), np.max(values))))
