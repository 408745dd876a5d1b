"""Mean, spread and quantiles of an ensemble, gathered a batch of replicates at a time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numba import types

from ibmlake.model.vector import Floats
from ibmlake.numerics.jit.compiling import kernel

QUANTILES = {"q025": 0.025, "q500": 0.5, "q975": 0.975}
MOMENTS = ["n", "mean", "scatter"]
"""Rows of an array of moments. The scatter is the sum of squares about the mean."""
RESOLUTION = 1e-6
"""Differences under this share of a variable's size may be round-off or the solver's error."""


@kernel(types.void(types.float64[:, ::1], types.float64[:, ::1]))
def add_replicates(moments: Floats, rows: Floats) -> None:
    """Welford's update of `moments` by each of the rows. Missing values do not count."""
    count, mean, scatter = moments[0], moments[1], moments[2]
    for replicate in range(len(rows)):
        row = rows[replicate]
        for column in range(len(row)):  # reads first and writes last, so that it is vectorised
            value, before = row[column], mean[column]
            seen = value == value
            value, now = value if seen else before, count[column] + seen
            after = before + (value - before) / max(now, 1.0)
            count[column], mean[column] = now, after
            scatter[column] += (value - before) * (value - after)


def merge(first: Floats, second: Floats) -> Floats:
    """The moments of two groups together (Chan, Golub & LeVeque 1983)."""
    count, offset = first[0] + second[0], second[1] - first[1]
    share = second[0] / np.maximum(count, 1)
    scatter = first[2] + second[2] + offset**2 * first[0] * share
    return np.array([count, first[1] + offset * share, scatter])


def summarise(
    moments: Floats, kept: Floats, times: Floats, variables: Sequence[str]
) -> pd.DataFrame:
    """The table `summary`. Its quantiles come from `kept`, as [replicate, time, variable]."""
    count, mean, scatter = moments
    sd = np.sqrt(scatter / np.where(count > 1, count - 1, np.nan))
    columns = {
        "time": np.repeat(times, len(variables)),
        "variable": np.tile(variables, len(times)),
        "n": count.astype(np.int64),
        "mean": np.where(count > 0, mean, np.nan),
        "sd": sd,
        "se": sd / np.sqrt(np.maximum(count, 1)),
    }
    return pd.DataFrame(columns | _quantiles(kept.reshape(len(kept), len(count))))


def _quantiles(rows: Floats) -> dict[str, Floats]:
    """The `QUANTILES` of each column. `numpy.nanquantile` gives the same, but far more slowly."""
    ordered = np.sort(rows, axis=0) if len(rows) else np.full((1, rows.shape[1]), np.nan)
    last, columns = np.maximum((ordered == ordered).sum(axis=0) - 1, 0), np.arange(rows.shape[1])
    found = {}
    for name, share in QUANTILES.items():
        below = (share * last).astype(int)
        low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
        found[name] = low + (share * last - below) * (high - low)
    return found


def theory_table(
    counterpart: str, times: Floats, values: Mapping[str, Floats], sds: Mapping[str, Floats]
) -> pd.DataFrame:
    missing = np.full(len(times), np.nan)
    return pd.DataFrame(
        {
            "counterpart": counterpart,
            "time": np.repeat(times, len(values)),
            "variable": np.tile(list(values), len(times)),
            "value": np.column_stack(list(values.values())).ravel(),
            "sd": np.column_stack([sds.get(name, missing) for name in values]).ravel(),
        }
    )


def by_variable(table: pd.DataFrame, column: str) -> dict[str, Floats]:
    """The series in one treatment's summary, or one counterpart's part of its theory."""
    names = table["variable"].unique().tolist()
    return dict(zip(names, table[column].to_numpy().reshape(-1, len(names)).T, strict=True))
