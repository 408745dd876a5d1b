"""How many lakes collapse and recover in the course of a run, when, and where along a sweep."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.sweep import Grid
from ibmlake.experiment.treatment import Treatment


@dataclass(frozen=True)
class Transition:
    """A collapse or a recovery, in each treatment that has lakes to which it could happen."""

    event: str
    shares: dict[int, Estimate]
    lakes: tuple[int, int]  # over all treatments, to how many it happened and could have
    times: pd.DataFrame  # treatment, replicate and time, of the lakes to which it did

    @property
    def happens(self) -> bool:
        return any(share.value for share in self.shares.values())

    @property
    def usual(self) -> list[int]:
        """The treatments in which it happens to most lakes."""
        return [index for index, share in self.shares.items() if share.value > 0.5]

    @property
    def in_doubt(self) -> list[int]:
        """Those in which more lakes might put the share on the other side of a half."""
        return [index for index, share in self.shares.items() if share.low <= 0.5 <= share.high]

    @property
    def rarest_and_commonest(self) -> tuple[int, int]:
        return min(self.shares, key=self.shares.__getitem__), max(
            self.shares, key=self.shares.__getitem__
        )

    def day(self, treatment: int) -> Estimate | None:
        """The median among the lakes to which it happens."""
        times = self._of(treatment).to_numpy()
        return estimates.median(times) if len(times) else None

    def delay(self, treatment: int, baseline: int) -> Estimate | None:
        """How much later it comes, in the lakes with the same draws to which it happens in both."""
        delays = (self._of(treatment) - self._of(baseline)).dropna().to_numpy()
        usual = {treatment, baseline} <= {*self.usual}
        return estimates.mean(delays) if usual and len(delays) > 1 else None

    def earliest_and_latest(self) -> list[int]:
        """Of the treatments in which it is usual."""
        days = self.times.groupby("treatment")["time"].median().reindex(self.usual).dropna()
        return list(dict.fromkeys([days.idxmin(), days.idxmax()])) if len(days) else []

    def crossings(self, grid: Grid, key: str) -> list[tuple[int, int]]:
        """In each line along a numeric key, the neighbours between which it becomes usual.

        Each pair has the usual one last. There are none unless every line has just one.
        """
        usual, found = set(self.usual), []
        for line in grid.slices(key)[:, np.argsort(grid.levels[key])].tolist():
            pairs = itertools.pairwise(index for index in line if index in self.shares)
            crossed = [(a, b) for a, b in pairs if (a in usual) != (b in usual)]
            if len(crossed) != 1:
                return []
            found.append(crossed[0] if crossed[0][1] in usual else crossed[0][::-1])
        return found

    def _of(self, treatment: int) -> pd.Series:
        return self.times[self.times["treatment"] == treatment].set_index("replicate")["time"]


def ever_collapsed(dataset: Dataset) -> pd.Series:
    """By treatment, the lakes that waited for a recovery. Every stored result has this count."""
    waited = dataset["waiting"].query("event == 'recovery'").set_index("treatment")["n"]
    return waited.reindex(dataset["outcomes"]["treatment"], fill_value=0)


def transitions(dataset: Dataset) -> tuple[Transition, Transition, dict[int, bool]]:
    """What lakes do first, what they do after that, and where lakes start collapsed.

    The last says of each such treatment whether all its lakes do. The recovery comes first if all
    lakes of the run do. Otherwise such a start counts as a collapse.
    """
    lakes = dataset["transitions"]
    collapse, recovery = lakes["collapse_time"], lakes["recovery_time"]
    falls_first = collapse.notna() & ~(recovery < collapse)
    every, ever = lakes.groupby("treatment").size(), ever_collapsed(dataset)

    def count(flags: pd.Series) -> pd.Series:
        return flags.groupby(lakes["treatment"]).sum()

    def transition(event: str, counts: pd.Series, among: pd.Series, timed: pd.Series) -> Transition:
        shares = {t: estimates.share(counts[t], n) for t, n in among.items() if n}
        times = lakes.loc[timed, ["treatment", "replicate"]].assign(time=lakes[f"{event}_time"])
        return Transition(event, shares, (int(counts.sum()), int(among.sum())), times.dropna())

    recovered, starting = count(recovery.notna()), ever - count(falls_first)
    if (starting == every).all():
        first = transition("recovery", recovered, every, recovery.notna())
        second = transition("collapse", count(collapse.notna()), recovered, collapse.notna())
    else:
        first = transition("collapse", ever, every, falls_first)
        second = transition("recovery", recovered, ever, recovery.notna())
    return first, second, {t: bool(n == every[t]) for t, n in starting.items() if n}


def drivers(treatment: Treatment, day: Estimate) -> dict[str, Estimate]:
    """The value of each forced key on that day, and the span that it covers within the interval."""
    found = {}
    for key, curve in treatment.forcing.items():
        found[key] = Estimate(float(curve.at(day.value)))
        if not math.isnan(day.high - day.low):
            between = curve.values[(curve.times > day.low) & (curve.times < day.high)]
            met = np.append(between, curve.at([day.low, day.high]))
            found[key] = found[key]._replace(low=float(met.min()), high=float(met.max()))
    return found


def ode_transitions(dataset: Dataset, treatment: Treatment) -> list[tuple[str, float]]:
    """The first collapse and the first recovery in an ODE's kept series, at its recorded times."""
    rows = dataset.of("theory", [treatment.index]).query("variable == 'population'")
    times = rows["time"].to_numpy()
    density, (lower, upper) = rows["value"] / treatment.capacities(times), treatment["thresholds"]
    collapsed = pd.Series(np.select([density < lower, density > upper], [1.0, 0.0], np.nan))
    changes = collapsed.ffill().fillna(0.0).diff().to_numpy()
    found = [
        (event, float(times[changes == change][0]))
        for event, change in [("collapse", 1), ("recovery", -1)]
        if (changes == change).any()
    ]
    return sorted(found, key=lambda pair: pair[1])
