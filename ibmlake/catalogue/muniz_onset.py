"""Where along a sweep the minimum and the maximum part: Muniz Junior's b_h."""

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ode.end_states import axis_keys, state_variables, window_statistics
from ibmlake.schema.ode import ONSET

PARTED = 0.01
"""The range in the window, in the state's unit, above which its extremes have parted."""


def onset(dataset: Dataset) -> pd.DataFrame:
    """The last value at rest before the first cycle, in each diagram that has both.

    This is not the Hopf point. A slowly fading oscillation counts as parted, and so does a cycle
    that coexists with a stable equilibrium.
    """
    experiment, keys = dataset.experiment, axis_keys(dataset.experiment)
    if len(keys) != 1:
        return pd.DataFrame()
    window, levels = window_statistics(dataset), np.array(experiment.grid.levels[keys[0]])
    ranges = (window["max"] - window["min"]).filter(state_variables(experiment))
    widest = ranges.max(axis=1).to_numpy()
    cycles = dataset["final"].query("outcome == 'cycle'")["treatment"]
    parted = widest > PARTED
    cycling = parted & np.isin(np.arange(len(experiment)), cycles)
    rows = []
    for line in experiment.grid.slices(keys[0])[:, np.argsort(levels)]:
        before = np.flatnonzero(~parted[line[: cycling[line].argmax()]])
        if len(before) and np.isfinite(widest[line[before[-1]]]):
            rows.append((line[before[-1]], keys[0], float(np.sort(levels)[before[-1]])))
    return pd.DataFrame(rows, columns=["treatment", *ONSET.names()])
