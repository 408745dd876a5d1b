"""How far each trait moves in the course of a run, and whether it splits in two."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates, pooling
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.outcomes import two_groups
from ibmlake.analysis.summary import RESOLUTION


class Change(NamedTuple):
    """The course of a variable in one treatment, while at least half the lakes have plants."""

    treatment: int
    first: float
    farthest: Estimate
    farthest_day: float
    last: Estimate
    last_day: float
    is_clear: bool

    @property
    def distance(self) -> float:
        return abs(self.farthest.value - self.first)

    @property
    def turns_back(self) -> bool:
        """Whether it clearly gives up over a quarter of the way that it went."""
        apart = self.last.high < self.farthest.low or self.last.low > self.farthest.high
        return apart and abs(self.last.value - self.farthest.value) > self.distance / 4


def changes(dataset: Dataset, variable: str) -> list[Change]:
    """The course of a variable in each treatment, or in each pool of many scenarios.

    A change counts as clear if the farthest stands out among those of all times and treatments, or
    the last among those of all treatments. Each of these two tests has half the chance to err.
    """
    summary = dataset["summary"]
    judged = 2 * summary["n"] >= dataset.experiment["replicates"]
    rows, found = summary[judged & (summary["variable"] == variable)], []
    if pooling.is_pooled(dataset.experiment):
        rows = _pooled(dataset, summary[summary["variable"] == variable])
    columns = rows[["time", "mean", "se", "n"]].to_numpy(dtype=float)
    courses = rows.groupby("treatment").indices
    for index, places in courses.items():
        time, mean, se, count = columns[places].T
        far = int(np.argmax(np.abs(mean - mean[0])))
        steps = (
            estimates.with_error(mean[i] - mean[0], se[i] + se[0], count[i], 2 * among)
            for i, among in ((far, len(rows)), (-1, len(courses)))
        )
        least = RESOLUTION * np.abs(mean).max()
        clear = any(step.is_clear and abs(step.value) > least for step in steps)
        farthest, last = (estimates.with_error(mean[i], se[i], count[i]) for i in (far, -1))
        found.append(Change(int(index), mean[0], farthest, time[far], last, time[-1], clear))
    return found


def _pooled(dataset: Dataset, summary: pd.DataFrame) -> pd.DataFrame:
    """The same for each pool, under its first treatment, with the scenarios as the sample."""
    pools = pooling.pools(dataset.experiment)
    firsts = summary["treatment"].map({index: pool[0] for pool in pools for index in pool})
    means = summary.groupby([firsts, "time"])["mean"]
    rows = means.agg(mean="mean", se="sem", n="count").reset_index()
    return rows[2 * rows["n"] >= len(pools[0])]


def parting(dataset: Dataset, mean: str, sd: str) -> dict[int, tuple[float, float]]:
    """The middle 95 % of the lakes' last means of a trait, in the treatments where lakes part ways.

    They do if that range reaches beyond the founders' mean by more than two of the founders' sds,
    on both sides. The ensemble's mean then hides that single lakes evolve.
    """
    start = dataset["summary"].query("time == 0").set_index(["variable", "treatment"])["mean"]
    ends = dataset["final"].groupby("treatment")[mean]
    low, high = ends.quantile(0.025), ends.quantile(0.975)
    reach = np.minimum(start[mean] - low, high - start[mean])
    apart = reach.gt(2 * start[sd] + RESOLUTION * start[mean].abs())
    return {index: (low[index], high[index]) for index in apart.index[apart]}


def clusters(dataset: Dataset, treatment: int, trait: str) -> tuple[int, pd.DataFrame]:
    """The number of recorded lakes, and the two means of each that ends in two clusters.

    The test is that of `two_groups`, with the trait's range in place of the capacity.
    """
    if "individuals" not in dataset:
        return 0, pd.DataFrame()
    plants, rows = dataset.of("individuals", [treatment]), []
    for _, values in plants[plants["died"].isna()].groupby("replicate")[trait]:
        low, unit = values.min(), np.ptp(values) / 100
        if unit and (groups := two_groups(((values - low) / unit).round().to_numpy(), 100)):
            rows.append([low + unit * mean for mean in groups[1:]])
    return plants["replicate"].nunique(), pd.DataFrame(rows, columns=["lower", "upper"])
