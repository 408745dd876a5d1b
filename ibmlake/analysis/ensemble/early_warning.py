"""Early warnings of a collapse, and how often they would cry wolf."""

import math

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.ensemble.outcomes import wilson
from ibmlake.analysis.ensemble.summary import RESOLUTION
from ibmlake.model.vector import Floats
from ibmlake.schema.events import SKILL, WARNINGS

INDICATORS = ("variance", "autocorrelation")
FALSE_ALARMS = 0.05
_SHORTEST = 10  # records in a window, and windows in a record


def indicators(series: Floats, window: float, bandwidth: float) -> tuple[Floats, Floats] | None:
    """Rolling variance and lag-1 autocorrelation about a Gaussian-weighted local line.

    A local mean would lag behind a falling series at its end, and so feign a warning.
    """
    size = int(window * len(series))
    if min(size, len(series) - size) < _SHORTEST or np.isnan(series).any():
        return None
    residuals = pd.Series(series - trend(series, max(bandwidth * len(series), 2.0)))
    if residuals.abs().max() <= RESOLUTION * np.abs(series).max():  # it does not fluctuate
        return None
    variance = residuals.rolling(size).var()
    autocorrelation = residuals.rolling(size - 1).corr(residuals.shift())
    return variance.to_numpy()[size - 1 :], autocorrelation.to_numpy()[size - 1 :]


def trend(series: Floats, sd: float) -> Floats:
    from scipy.signal import fftconvolve

    offsets = np.arange(-math.ceil(4 * sd), math.ceil(4 * sd) + 1) / sd
    weights, level = np.exp(-(offsets**2) / 2), series[0]
    s0, s1, s2 = (fftconvolve(np.ones(len(series)), weights * offsets**k, "same") for k in range(3))
    t0, t1 = (fftconvolve(series - level, weights * offsets**k, "same") for k in range(2))
    return np.asarray(level + (s2 * t0 - s1 * t1) / (s0 * s2 - s1**2))


def early_warnings(
    forced: Floats, control: Floats, times: Floats, ends: Floats, window: float, bandwidth: float
) -> Tables:
    """Kendall's tau of each indicator with time, from the records before each of the `ends`.

    Row j of `control` is replicate j without forcing, and is cut at the same time.
    """
    from scipy.stats import kendalltau

    taus, courses = [], []
    for replicate, end in enumerate(ends):
        length = int(np.searchsorted(times, end)) if end == end else 0
        found = [
            indicators(rows[replicate, :length], window, bandwidth) for rows in (forced, control)
        ]
        for run, both in zip(("forced", "control"), found, strict=True):
            for name, values in zip(INDICATORS, both, strict=True) if both and all(found) else ():
                tau = kendalltau(np.arange(len(values)), values).statistic
                taus.append((replicate, run, name, times[length - 1], tau))
                grid = np.linspace(0, 1, 41)
                course = np.interp(grid, np.linspace(0, 1, len(values)), values)
                courses += [(run, name, *point) for point in zip(grid, course, strict=True)]
    table = pd.DataFrame(taus, columns=WARNINGS.names()).dropna()
    if table["run"].nunique() < 2:
        return {}
    points = pd.DataFrame(courses, columns=["run", "indicator", "progress", "value"])
    grouped = points.groupby(["run", "indicator", "progress"], sort=False)["value"]
    quartiles = {
        name: grouped.quantile(q) for name, q in [("q250", 0.25), ("q500", 0.5), ("q750", 0.75)]
    }
    return {"warnings": table, "indicators": pd.DataFrame(quartiles).reset_index(), **_skill(table)}


def _skill(taus: pd.DataFrame) -> Tables:
    """Hits against false alarms at every threshold of tau, and at 5 % false alarms."""
    curves, rows = [], []
    for name, group in taus.groupby("indicator", sort=False):
        forced, control = (
            np.sort(group["tau"][group["run"] == run]) for run in ("forced", "control")
        )
        thresholds = np.union1d(group["tau"], [-1.0, 1.0])
        hits, alarms = (
            1 - np.searchsorted(t, thresholds, "right") / len(t) for t in (forced, control)
        )
        columns = {"threshold": thresholds, "hit_rate": hits, "false_alarm_rate": alarms}
        curves.append(pd.DataFrame({"indicator": name, **columns}))
        at = int(np.argmax(alarms <= FALSE_ALARMS + 1e-12))
        area = -np.trapezoid(np.append(1.0, hits), np.append(1.0, alarms))
        interval = wilson(round(hits[at] * len(forced)), len(forced))
        rows.append((name, len(forced), thresholds[at], alarms[at], hits[at], *interval, area))
    return {
        "roc": pd.concat(curves, ignore_index=True),
        "skill": pd.DataFrame(rows, columns=SKILL.names()),
    }
