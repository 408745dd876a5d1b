"""How many lakes collapse and recover in the course of a run, when, and where along a sweep."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates, plantings
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.sweep import Grid
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats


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
        """The treatments in which more lakes might put the share on the other side of a half."""
        return [index for index, share in self.shares.items() if share.low <= 0.5 <= share.high]

    @property
    def rarest_and_commonest(self) -> tuple[int, int]:
        return min(self.shares, key=self.shares.__getitem__), max(
            self.shares, key=self.shares.__getitem__
        )

    def through_the_peak(self, grid: Grid, key: str) -> list[int]:
        """The treatments along a numeric key, in rising order, among which it is commonest."""
        peak = self.rarest_and_commonest[1]
        line = next(row for row in grid.slices(key) if peak in row)[np.argsort(grid.levels[key])]
        return [index for index in line.tolist() if index in self.shares]

    def count(self, treatment: int) -> int:
        """The number of lakes that have a day for it."""
        return len(self._of(treatment))

    def day(self, treatment: int) -> Estimate | None:
        """The median among the lakes to which it happens."""
        times = self._of(treatment).to_numpy()
        return estimates.median(times) if len(times) else None

    def delay(self, treatment: int, baseline: int) -> Estimate | None:
        """How much later it comes, in the lakes with the same draws to which it happens in both."""
        delays = (self._of(treatment) - self._of(baseline)).dropna().to_numpy()
        usual = {treatment, baseline} <= {*self.usual}
        return estimates.mean(delays) if usual and len(delays) > 1 else None

    def moves_one_way(self, last: int) -> bool:
        """Whether its mean delay only grows, or only shrinks, from treatment 0 to the `last`."""
        delays = (self.delay(index, 0) for index in range(1, last + 1))
        steps = np.diff([0, *(delay.value if delay else math.nan for delay in delays)])
        return bool((steps >= 0).all() or (steps <= 0).all())

    def earliest_and_latest(self) -> list[int]:
        """Of the treatments in which it is usual, the two with the first and last median day."""
        days = self.times.groupby("treatment")["time"].median().reindex(self.usual).dropna()
        return list(dict.fromkeys([days.idxmin(), days.idxmax()])) if len(days) else []

    def crossings(self, grid: Grid, key: str, throughout: bool = True) -> list[tuple[int, int]]:
        """In each line along a numeric key, the neighbours between which it becomes usual.

        Each pair has the usual one last. There are none if a line has several, or if it has none
        and they are wanted `throughout`.
        """
        usual, found = set(self.usual), []
        for line in grid.slices(key)[:, np.argsort(grid.levels[key])].tolist():
            pairs = itertools.pairwise(index for index in line if index in self.shares)
            crossed = [(a, b) for a, b in pairs if (a in usual) != (b in usual)]
            if len(crossed) > 1 or (throughout and not crossed):
                return []
            found += [(a, b) if b in usual else (b, a) for a, b in crossed]
        return found

    def _of(self, treatment: int) -> pd.Series:
        return self.times[self.times["treatment"] == treatment].set_index("replicate")["time"]


def ever_collapsed(dataset: Dataset) -> pd.Series:
    """The number of lakes that were ever collapsed, by treatment.

    These are the lakes that waited for a recovery, a count that every stored result has.
    """
    waited = dataset["waiting"].query("event == 'recovery'").set_index("treatment")["n"]
    return waited.reindex(dataset["outcomes"]["treatment"], fill_value=0)


class Story(NamedTuple):
    """What the lakes of an ensemble go through.

    The recovery is `first` if every lake of the run starts collapsed. Otherwise the collapse is,
    and such a start counts as one.
    """

    first: Transition
    second: Transition
    start_collapsed: dict[int, bool]  # for the treatments in which some lakes do, whether all do
    failed_plantings: dict[int, Estimate]  # the share of the lakes that have one, where any has


def story(dataset: Dataset) -> Story:
    """The collapses and recoveries of an ensemble's lakes.

    A failed planting is no recovery. Only the kept lakes show whether one failed, so a treatment
    that has any is judged by these lakes alone.
    """
    lakes, ever, failed = dataset["transitions"], ever_collapsed(dataset), {}
    for index, turns in plantings.turns_of_kept_lakes(dataset).items():
        of_treatment = lakes["treatment"] == index
        kept = lakes[of_treatment & (lakes["replicate"] < dataset.experiment["keep_series"])]
        lakes = pd.concat(
            [lakes[~of_treatment], _with_times_of(plantings.without_failed(turns), kept)]
        )
        ever[index] = ((kept["turbid_share"] > 0) | (kept["collapses"] > 0)).sum()
        struck = turns["replicate"][plantings.failed(turns)]
        failed[index] = estimates.share(struck.nunique(), len(kept))
    collapse, recovery = lakes["collapse_time"], lakes["recovery_time"]
    falls_first = collapse.notna() & ~(recovery < collapse)
    every = lakes.groupby("treatment").size()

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
    return Story(first, second, {t: bool(n == every[t]) for t, n in starting.items() if n}, failed)


def _with_times_of(turns: pd.DataFrame, lakes: pd.DataFrame) -> pd.DataFrame:
    """Rows of `transitions`, with the first collapse and recovery among these turns."""
    for event in ("collapse", "recovery"):
        firsts = turns[turns["what"] == event].groupby("replicate")["time"].min()
        lakes = lakes.assign(**{f"{event}_time": firsts.reindex(lakes["replicate"]).to_numpy()})
    return lakes


def drivers(treatment: Treatment, day: Estimate) -> dict[str, Estimate]:
    """The value of each forced key on that day, and the span that it covers within the interval.

    A key is left out if that is its whole range, as when the interval takes in every season.
    """
    found = {}
    for key, curve in treatment.forcing.items():
        found[key] = Estimate(float(curve.at(day.value)))
        if not math.isnan(day.high - day.low):
            between = curve.values[(curve.times > day.low) & (curve.times < day.high)]
            met = np.append(between, curve.at([day.low, day.high]))
            found[key] = found[key]._replace(low=float(met.min()), high=float(met.max()))
            if np.ptp(met) > 0.99 * np.ptp(curve.values) > 0:
                del found[key]
    return found


def ode_transitions(
    dataset: Dataset, counterpart: str = "fixed"
) -> dict[int, list[tuple[str, float]]]:
    """The first collapse and recovery in each kept series of an ODE, at its recorded times.

    A timed planting that fails is no recovery.
    """
    if "theory" not in dataset:
        return {}
    theory = dataset["theory"].query("variable == 'population' and counterpart == @counterpart")
    found = {}
    series = theory[["time", "value"]].to_numpy()
    for index, rows in theory.groupby("treatment").indices.items():
        firsts: dict[str, float] = {}
        for event, time in _ode_turns(dataset.experiment.treatment(int(index)), *series[rows].T):
            firsts.setdefault(event, time)
        found[int(index)] = list(firsts.items())
    return found


def ode_turning(dataset: Dataset, counterpart: str, event: str) -> list[int]:
    """The treatments in which an ODE has this event. As for lakes, a collapsed start counts."""
    experiment, found = dataset.experiment, []
    for index, turns in ode_transitions(dataset, counterpart).items():
        lake = experiment.treatment(index)
        happens = event in dict(turns) or (event == "collapse" and starts_collapsed(lake))
        found += [index] * (happens and lake.has_plants)
    return found


def starts_collapsed(treatment: Treatment) -> bool:
    """Whether its founders are too few, and no planting at time 0 adds to them."""
    capacity = treatment.capacities(np.zeros(1))[0]
    unplanted = not any(event.plant and not event.time for event in treatment.events)
    return bool(unplanted and treatment.initial_count < treatment["thresholds"][0] * capacity)


def _ode_turns(treatment: Treatment, times: Floats, plants: Floats) -> list[tuple[str, float]]:
    density, (lower, upper) = plants / treatment.capacities(times), treatment["thresholds"]
    decided = np.union1d(0, np.flatnonzero((density < lower) | (density > upper)))
    collapsed = density[decided] < lower
    records = decided[1:][collapsed[1:] != collapsed[:-1]]
    words = np.where(density[records] < lower, "collapse", "recovery")
    if not plantings.has_plantings(treatment):
        return list(zip(words.tolist(), times[records].tolist(), strict=True))
    turns = pd.DataFrame({"replicate": 0, "time": times[records], "what": words})
    for column, action in [("planted", "plant"), ("removed", "remove")]:
        moments = [event.time for event in treatment.events if getattr(event, action)]
        turns[column] = np.isin(records, np.searchsorted(times, moments))
    turns = plantings.without_failed(turns)
    return list(zip(turns["what"], turns["time"], strict=True))
