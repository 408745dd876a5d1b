"""How the lakes of a posterior meet the observations, in the fitted and the held-back period."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ibmlake.analysis.comparison.observations import beside_the_band, errors
from ibmlake.analysis.dataset import Tables
from ibmlake.experiment.parts.calibration import Calibration
from ibmlake.experiment.parts.observed import Observed
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats

FITTED, HELD_BACK = "fitted", "held back"
_BAND, _SAMPLES, _FEWEST_PAIRS = (0.025, 0.975), 4000, 5


class Expected(NamedTuple):
    series: Observed
    values: Floats  # [lake, point], without error
    sds: Floats  # of the error, for each lake


def tables(
    calibration: Calibration,
    at_points: Iterable[Expected],
    at_curves: Iterable[Expected],
    random: np.random.Generator,
) -> Tables:
    points, scores = [], []
    for expected in at_points:
        points.append(table := _points(calibration, expected, random))
        scores += _scores(calibration.treatment, expected.series, table)
    curves = [
        {"variable": e.series.variable, "depth": e.series.depths, "time": e.series.at}
        | _bands(e, random)
        for e in at_curves
    ]
    return {
        "observations": pd.concat(points, ignore_index=True),
        "fit": pd.DataFrame(scores),
        "fitted": pd.concat(map(pd.DataFrame, curves), ignore_index=True),
    }


def zone_depths(treatment: Treatment, depths: Floats) -> Floats:
    """That of the nearest zone, for each depth that is not missing."""
    zones = np.array(treatment.depths)
    return np.where(np.isnan(depths), np.nan, zones[abs(depths[:, None] - zones).argmin(axis=1)])


def _bands(expected: Expected, random: np.random.Generator) -> dict[str, Floats]:
    """Each lake is given several errors, which together are spread evenly over their law."""
    series, values, sds = expected
    repeats = math.ceil(_SAMPLES / len(values))
    count = repeats * len(values)
    misses = special.ndtri((random.permutation(count) + 0.5) / count) * np.tile(sds, repeats)
    seen = series.unscaled(np.tile(series.scaled(values), (repeats, 1)) + misses[:, None])
    with warnings.catch_warnings():  # a trait is missing where no lake has plants
        warnings.filterwarnings("ignore", "Mean of empty slice|All-NaN", RuntimeWarning)
        bands = np.nanmean(values, axis=0), *np.nanquantile(seen, _BAND, axis=0)
        bands += tuple(np.nanquantile(values, _BAND, axis=0))
    return dict(zip(("mean", "q025", "q975", "low", "high"), bands, strict=True))


def _points(
    calibration: Calibration, expected: Expected, random: np.random.Generator
) -> pd.DataFrame:
    series, bands = expected.series, _bands(expected, random)
    head = {
        "variable": series.variable,
        "along": "time",
        "at": series.at,
        "observed": series.values,
    }
    table = beside_the_band(pd.DataFrame(head | {n: bands[n] for n in ("mean", "q025", "q975")}))
    return table.assign(
        period=np.where(calibration.is_fitted(series.at), FITTED, HELD_BACK),
        depth=series.depths,
        residual=_residuals(expected),
    )


def _residuals(expected: Expected) -> Floats:
    """The normal score of each observation among what the lakes predict, error included.

    If the model is right, they are about independent, with a mean of 0 and an sd of at most 1.
    """
    series, values, sds = expected
    scores = (series.scaled(series.values) - series.scaled(values)) / sds[:, None]
    known = np.maximum((~np.isnan(scores)).sum(axis=0), 1)
    below, above = (
        special.logsumexp(np.nan_to_num(special.log_ndtr(side * scores), nan=-np.inf), axis=0)
        - np.log(known)
        for side in (1, -1)
    )
    with np.errstate(invalid="ignore"):
        found = np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))
    return np.asarray(found)


def _scores(treatment: Treatment, series: Observed, points: pd.DataFrame) -> list[dict[str, Any]]:
    """The plain mean is that of the fitted observations, zone by zone."""
    observed = pd.Series(series.scaled(series.values))
    zones = np.nan_to_num(zone_depths(treatment, series.depths))
    known = observed.where(points["period"] == FITTED)
    plain = known.groupby(zones).transform("mean").fillna(known.mean())
    points = points.assign(
        zone=zones,
        miss=series.scaled(points["mean"].to_numpy()) - observed,
        plain_miss=plain - observed,
    )
    return [
        {"variable": series.variable, "along": "time", **errors(rows), "period": period}
        | {"score": _size(rows["miss"]), "plain_score": _size(rows["plain_miss"])}
        | _patterns(rows, treatment.kind.has_individuals)
        for period, rows in points.groupby("period")
    ]


def _size(misses: pd.Series) -> float:
    return math.sqrt((misses**2).mean())


def _patterns(rows: pd.DataFrame, has_individuals: bool) -> dict[str, Any]:
    """Each test raises a false alarm in at most about 1 of 20 series.

    A visit is the observations of one zone at one time, whose order means nothing.
    """
    rows = rows[np.isfinite(rows["residual"])]
    visits = [rows["zone"], rows["at"]]
    residuals, squares = rows["residual"], rows["residual"] ** 2
    counts = residuals.groupby(visits).size()
    misses = residuals.groupby(visits).sum() / np.sqrt(counts)
    products = (misses * misses.groupby("zone").shift()).dropna()
    enough = len(products) >= _FEWEST_PAIRS and misses.any()
    correlation = products.sum() / (misses**2).sum() if enough else math.nan
    correlated = correlation * math.sqrt(len(products)) > special.ndtri(0.95)
    if has_individuals:  # the observations of a visit share the lake's own chance, and count as one
        squares = squares.groupby(visits).mean()
    else:  # they should share nothing, so their sum should be no larger than chance makes it
        correlated |= _chance_of(misses[counts > 1] ** 2) < 0.01
    return {
        "autocorrelation": correlation,
        "correlated": bool(correlated),
        "too_far": _chance_of(squares) < 0.025,
    }


def _chance_of(squares: pd.Series) -> float:
    """That the squares of so many standard normal numbers add up to as much."""
    return float(special.chdtrc(len(squares), squares.sum())) if len(squares) else 1.0
