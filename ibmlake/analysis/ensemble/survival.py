"""When lakes collapse, recover and lose their last plant, with those that never do as censored."""

from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.ensemble.outcomes import Z95
from ibmlake.model.vector import Flags, Floats
from ibmlake.schema.events import WAITING

TRANSITIONS = ["collapse_time", "recovery_time"]


def survival(times: pd.DataFrame, starts_turbid: Flags, duration: float) -> Tables:
    """Survival curves and median waits, from each replicate's three times.

    The wait for a collapse begins when the lake has plants, and that for a recovery when it
    has collapsed: at time 0, or at the transition before.
    """
    collapse, recovery = (times[column].to_numpy() for column in TRANSITIONS)
    clocks = {
        "collapse": (np.where(starts_turbid, recovery, 0.0), collapse),
        "recovery": (np.where(starts_turbid, 0.0, collapse), recovery),
        "extinction": (np.zeros(len(times)), times["extinction_time"].to_numpy()),
    }
    curves, waits = [], []
    for event, (begin, end) in clocks.items():
        begin, end = begin[begin == begin], end[begin == begin]
        if len(begin):
            happened = end == end
            curve = kaplan_meier(np.where(happened, end, duration) - begin, happened)
            medians = [first_half(curve, column) for column in ("survival", "low", "high")]
            waits.append((event, len(begin), happened.sum(), (~happened).sum(), *medians))
            curves.append({"event": np.full(len(curve["time"]), event), **curve})
    joined = {name: np.concatenate([curve[name] for curve in curves]) for name in curves[0]}
    return {
        "survival": pd.DataFrame(joined),
        "waiting": pd.DataFrame(waits, columns=WAITING.names()),
    }


def stored_curves(dataset: Dataset, treatments: list[int]) -> dict[tuple[int, str], Any]:
    """The curves of the table `survival`, by treatment and event."""
    return dict(iter(dataset.of("survival", treatments).groupby(["treatment", "event"])))


def curves_from_the_start(dataset: Dataset, treatments: list[int]) -> dict[tuple[int, str], Any]:
    """The same curves with all waits counted from time 0.

    Under a driver, a lake that collapses late waits less for the same day of recovery. Its shorter
    wait would look like a faster recovery.
    """
    curves, duration = stored_curves(dataset, treatments), dataset.experiment["duration"]
    for row in dataset.of("waiting", treatments).query("event != 'extinction'").itertuples():
        days = dataset.of("transitions", [row.treatment])[f"{row.event}_time"].dropna().to_numpy()
        waits = np.append(days, [duration] * (row.n - len(days)))
        curves[row.treatment, row.event] = kaplan_meier(waits, np.arange(row.n) < len(days))
    return curves


def kaplan_meier(waits: Floats, happened: Flags) -> dict[str, Floats]:
    """The share still waiting, with Greenwood's 95 % interval on the log(-log) scale.

    Before the first event and after the last lake, where that has no width, it is the exact
    binomial interval. `scipy.stats.ecdf` has neither that nor the numbers at risk.
    """
    time, place = np.unique(np.round(waits, 9), return_inverse=True)
    leaving, events = np.bincount(place), np.bincount(place, happened)
    at_risk = len(waits) - np.cumsum(leaving) + leaving
    share = np.cumprod(1 - events / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(np.cumsum(events / (at_risk * (at_risk - events)))) / -np.log(share)
        low, high = share ** np.exp(Z95 * spread), share ** np.exp(-Z95 * spread)
    unseen = 0.025 ** (1 / (len(waits) - np.cumsum(leaving - events) + leaving - events))
    low = np.select([share == 1, share == 0], [unseen, 0.0], low)
    high = np.select([share == 1, share == 0], [1.0, 1 - unseen], high)
    counts = {"at_risk": at_risk, "events": events.astype(np.int64)}
    return {"time": time, **counts, "survival": share, "low": low, "high": high}


def first_half(curve: dict[str, Floats], column: str) -> float:
    reached = curve["time"][curve[column] <= 0.5]
    return float(reached[0]) if len(reached) else np.nan
