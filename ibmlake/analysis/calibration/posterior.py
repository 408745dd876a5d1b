"""What a posterior says of each key: its interval, and whether the data determine it."""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.experiment.parts.calibration import Calibration, Prior
from ibmlake.model.vector import Floats
from ibmlake.numerics.sampling.tempering import Posterior

FILLS, LOW_END, HIGH_END, SPLIT, TIED = "fills", "low end", "high end", "split", "tied"
"""Why a key is not determined."""
NONE = "none"
NOISY_FILTER = 1.7
"""With a larger sd of its log likelihood, a filter lets the draws stick at lucky estimates."""
TIPPING_DRAWS = 100
"""So many of the first draws are searched for alternative states."""

_QUANTILES = 0.025, 0.5, 0.975
_MOST_OF_THE_PRIOR, _NEAR_AN_END, _GAP, _MOST_EXPLAINED = 0.5, 0.1, 0.3, 0.75


def tables(calibration: Calibration, draws: Floats) -> Tables:
    priors = calibration.priors
    table = pd.DataFrame(draws, columns=list(priors))
    shares = {key: prior.shares(table[key].to_numpy()) for key, prior in priors.items()}
    reasons = {key: _reason(table[key].to_numpy(), priors[key]) for key in priors}
    ranks = table.rank() - (len(table) + 1) / 2
    while tied := [key for key in calibration.keys if _is_tied(key, ranks, reasons)]:
        reasons |= dict.fromkeys(tied, TIED)
    rows = [
        (
            key,
            *np.quantile(table[key], _QUANTILES, method="nearest" if prior.step else "linear"),
            reasons[key] == NONE,
            reasons[key],
            np.ptp(np.quantile(shares[key], _QUANTILES)),
        )
        for key, prior in priors.items()
    ]
    columns = ["key", "q025", "q500", "q975", "determined", "reason", "prior_share"]
    correlations = ranks.corr()
    pairs = [(a, b, correlations.loc[a, b]) for a, b in combinations(calibration.keys, 2)]
    return {
        "posterior": table.astype(dict.fromkeys(calibration.counts, "int64")),
        "estimates": pd.DataFrame(rows, columns=columns),
        "tradeoffs": pd.DataFrame(pairs, columns=["first", "second", "correlation"]),
    }


def widest_gap(shares: Floats) -> tuple[float, float]:
    """The ends of the widest empty stretch that has over a twentieth of the draws on each side."""
    ordered, outer = np.sort(shares), len(shares) // 20
    inner = ordered[outer : len(ordered) - outer]
    place = int(np.diff(inner).argmax())
    return float(inner[place]), float(inner[place + 1])


def _reason(draws: Floats, prior: Prior) -> str:
    """`NONE` if the key is determined."""
    shares = prior.shares(draws)
    (low, _, high), (before, after) = np.quantile(shares, _QUANTILES), widest_gap(shares)
    neighbours = np.ptp(prior.shares(np.median(draws) + prior.step * np.array([-0.5, 0.5])))
    if after - before - neighbours > _GAP * (high - low):
        return SPLIT
    if high - low > _MOST_OF_THE_PRIOR:
        return FILLS
    first, last = prior.shares(prior.values(np.array([0.0, 1.0])))
    margin = _NEAR_AN_END * (high - low) + 1e-9
    return LOW_END if low - first <= margin else HIGH_END if last - high <= margin else NONE


def _is_tied(key: str, ranks: pd.DataFrame, reasons: dict[str, str]) -> bool:
    """Whether its interval would halve if the undetermined keys were known.

    It is then narrow only because their ranges end, as when two keys act as a product.
    """
    others, own = ranks[[other for other in ranks if reasons[other] != NONE]].to_numpy(), ranks[key]
    if reasons[key] != NONE or not others.size:
        return False
    explained = others @ np.linalg.lstsq(others, own)[0]
    return bool(explained @ explained > _MOST_EXPLAINED * (own @ own))


def sd_of_pairs(scores: Floats) -> float:
    """From two log likelihoods of each draw, one after the other. It is robust to a lost filter."""
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(abs(scores[::2] - scores[1::2]), nan=math.inf, posinf=math.inf)
    return float(np.quantile(gaps, 0.6827, method="nearest") / math.sqrt(2))


def sampling(found: Posterior, runs: int, failed: int, filter_sd: float) -> pd.DataFrame:
    row = {"runs": runs, "failed": failed, "stages": found.stages, "memory": found.memory}
    row |= {"disagreement": found.disagreement, "converged": found.converged}
    return pd.DataFrame([row | {"filter_sd": filter_sd}])
