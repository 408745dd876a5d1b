"""Compares cycling lakes one by one.

Replicates drift out of phase, so the mean of an ensemble flattens although each lake cycles.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.ensemble.summary import RESOLUTION, by_variable
from ibmlake.model.vector import Flags, Floats
from ibmlake.schema.ensemble import CYCLES

_STATISTICS: dict[str, Callable[..., Any]] = {"mean": np.mean, "amplitude": np.ptp}


def cycles(
    kept: Floats,
    variables: Sequence[str],
    summary: pd.DataFrame,
    theory: pd.DataFrame,
    inside: Flags,
) -> pd.DataFrame:
    """Each kept replicate's own mean and amplitude (max - min) over the records `inside` the
    window, beside the same of each counterpart, for the variables that cycle in it."""
    rows, count, means = [], len(kept), by_variable(summary, "mean")
    for counterpart, prediction in theory.groupby("counterpart", sort=False):
        for name, predicted in by_variable(prediction, "value").items():
            series, expected = kept[:, inside, variables.index(name)], predicted[inside]
            if count == 0 or not oscillates(expected) or np.isnan(series).any():
                continue
            if np.ptp(expected) < RESOLUTION * np.nanmax(np.abs(predicted)):
                continue  # The remains of an extinct population may swing, but they are no cycle.
            for statistic, of in _STATISTICS.items():
                each = of(series, axis=1)
                se = each.std(ddof=1) / count**0.5 if count > 1 else np.nan
                numbers = each.mean(), se, of(expected), each.mean() - of(expected)
                rows.append(
                    (name, counterpart, statistic, count, *numbers, of(means[name][inside]))
                )
    return pd.DataFrame(rows, columns=CYCLES.names())


def clearest(table: pd.DataFrame) -> pd.DataFrame:
    """For each treatment, the amplitude of the variable that swings most beside its mean.

    It is that of the counterpart listed last, which is the most like the individuals.
    """
    last = table[
        table["counterpart"] == table.groupby("treatment")["counterpart"].transform("last")
    ]
    means, swings = (last[last["statistic"] == name] for name in _STATISTICS)
    relative = swings["predicted"] / means["predicted"].abs().to_numpy()
    return swings.loc[relative.groupby(swings["treatment"]).idxmax()]


def oscillates(series: Floats) -> bool:
    """Whether it swings three times by over 1 % of its peak, without dying away."""
    rising = np.diff(series) > 0
    swings = np.abs(np.diff(series[np.flatnonzero(rising[1:] != rising[:-1]) + 1]))
    if len(swings) < 2:
        return False
    late = swings[len(swings) // 2 :].max()
    return bool(late > 0.01 * np.abs(series).max() and late > 0.5 * swings.max())
