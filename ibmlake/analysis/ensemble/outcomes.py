"""How the replicates end: extinct or not, collapsed or not, and in one group or two."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.model.vector import Flags, Floats

Z95 = 1.959963984540054


def wilson(successes: float, trials: float) -> tuple[float, float]:
    """Wilson's 95 % score interval of a share.

    `scipy.stats.binomtest` gives the same, but importing it would add a second to every run.
    """
    centre = (successes + Z95**2 / 2) / (trials + Z95**2)
    half = Z95 * math.sqrt(successes * (1 - successes / trials) + Z95**2 / 4) / (trials + Z95**2)
    return max(centre - half, 0.0), min(centre + half, 1.0)


def outcomes(
    population: Floats, capacity: float, collapsed: Flags, ever_collapsed: Flags
) -> pd.DataFrame:
    """One treatment's row of the table `outcomes`, from its lakes' final populations."""
    row: dict[str, float] = {"n": len(population)}
    row |= _share("extinct", population == 0)
    row |= _share("collapsed", collapsed)
    groups = two_groups(population, capacity)
    row["two_groups"] = groups is not None
    row["lower_share"], row["lower_mean"], row["upper_mean"] = groups or (math.nan,) * 3
    return pd.DataFrame([row | _share("ever_collapsed", ever_collapsed)])


def _share(name: str, happened: Flags) -> dict[str, float]:
    low, high = wilson(happened.sum(), len(happened))
    return {f"{name}_share": happened.mean(), f"{name}_low": low, f"{name}_high": high}


def clearly_split(dataset: Dataset, among: Iterable[int] | None = None) -> list[int]:
    """The treatments with `two_groups` whose lakes one broad hump would not give by chance.

    A flat hump has a quarter of its lakes in the middle half between the two means, and a bell has
    more. Here, the whole 95 % interval of that share lies below a quarter.
    """
    if "outcomes" not in dataset:
        return []
    rows = dataset["outcomes"] if among is None else dataset.of("outcomes", among)
    means = rows[rows["two_groups"]].set_index("treatment")[["lower_mean", "upper_mean"]]
    if means.empty:
        return []
    lakes = dataset.of("final", means.index)[["treatment", "population"]].join(means, "treatment")
    way = (lakes["population"] - lakes["lower_mean"]) / (lakes["upper_mean"] - lakes["lower_mean"])
    middle = way.between(0.25, 0.75, inclusive="neither").groupby(lakes["treatment"])
    return [index for index, flags in middle if wilson(flags.sum(), len(flags))[1] < 0.25]


def two_groups(population: Floats, capacity: float) -> tuple[float, float, float] | None:
    """The share and mean of the lower group and the mean of the upper, if there are two.

    The cut is the one that leaves the least variance within the groups (Otsu 1979). It counts if
    each side holds 5 % of the lakes, the means lie a fifth of the capacity apart, and between them
    is a stretch with clearly under half the lakes of the busiest equal stretch of either group.
    """
    values = np.sort(population)
    total, lower = len(values), np.arange(1, len(values))
    if total < 10:
        return None
    sums = np.cumsum(values)[:-1]
    low, high = sums / lower, (values.sum() - sums) / (total - lower)
    cut = int(np.argmax(lower * (total - lower) * (high - low) ** 2))
    share, distance = lower[cut] / total, high[cut] - low[cut]
    if min(share, 1 - share) < 0.05 or distance < max(0.2 * capacity, 4):
        return None
    width = math.ceil(distance / 4)
    starts = np.unique(np.linspace(values[0], values[-1], 200).round())
    held = np.searchsorted(values, starts + width) - np.searchsorted(values, starts)
    between = np.flatnonzero((starts > low[cut]) & (starts + width <= high[cut] + 1))
    valley = between[np.argmin(held[between])]
    peak, trough = min(held[:valley].max(), held[valley + 1 :].max()), held[valley]
    if 2 * trough < peak and peak - trough > 2 * math.sqrt(peak + trough):
        return float(share), float(low[cut]), float(high[cut])
    return None
