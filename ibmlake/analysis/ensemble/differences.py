"""Differences between treatments, replicate by replicate.

Replicate j has the same draws in every treatment, so part of the chance cancels.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibmlake.analysis.estimates import t_quantile
from ibmlake.experiment.design.sweep import Grid
from ibmlake.model.vector import Floats
from ibmlake.schema.ensemble import DIFFERENCES

_COLUMNS = ["treatment", *DIFFERENCES.names()]


def paired(
    final: pd.DataFrame, variables: Sequence[str], pairs: Sequence[tuple[int, int]]
) -> pd.DataFrame:
    """The mean of (treatment - baseline) at the last time with its 95 % t interval, for each pair.

    A trait is compared in the replicates that have plants in both. `final` is in its own order.
    """
    treatment = final["treatment"].to_numpy()
    columns = {name: final[name].to_numpy() for name in variables}
    columns["extinct_share"] = columns["population"] == 0
    rows = []
    for pair in pairs:
        treated, base = (slice(*np.searchsorted(treatment, [t, t + 1])) for t in pair)
        if treated.start < treated.stop and base.start < base.stop:  # neither failed
            for name, values in columns.items():
                rows.append((*pair, name, *_difference(values[treated] + 0.0, values[base] + 0.0)))
    columns_of_a_pair = [name for name in _COLUMNS if name != "key"]
    table = pd.DataFrame(rows, columns=[c for c in columns_of_a_pair if c not in ("low", "high")])
    count, mean, se = (table[name].to_numpy(dtype=float) for name in ("n", "difference", "se"))
    half = se * t_quantile(np.maximum(count, 2))
    return table.assign(low=mean - half, high=mean + half)[columns_of_a_pair]


def _difference(treated: Floats, base: Floats) -> tuple[int, float, float, float]:
    both = ~np.isnan(treated - base)
    treated, base, count = treated[both], base[both], int(both.sum())
    if count < 2:
        return count, float((treated - base)[0]) if count else np.nan, np.nan, np.nan
    unpaired = np.sqrt((treated.var(ddof=1) + base.var(ddof=1)) / count)
    return (
        count,
        float(np.mean(treated - base)),
        np.std(treated - base, ddof=1) / count**0.5,
        unpaired,
    )


def along_each_key(final: pd.DataFrame, variables: Sequence[str], grid: Grid) -> pd.DataFrame:
    """Each treatment against the one that differs only in having a key's first value.

    The scenarios are one such key, whose first value is the baseline.
    """
    parts = []
    for key in grid.keys:
        pairs = [(other, row[0]) for row in grid.slices(key).tolist() for other in row[1:]]
        parts.append(paired(final, variables, pairs).assign(key=key))
    table = pd.concat([part for part in parts if len(part)] or parts)
    ordered = table.sort_values("treatment", kind="stable", ignore_index=True)
    return ordered[_COLUMNS]
