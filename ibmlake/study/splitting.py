"""The chance of a collapse in one batch of lakes: by counting, or by splitting.

Splitting is adaptive and multilevel, in the form that is unbiased with ties (Bréhier, Gazeau,
Goudenège, Lelièvre & Rousset 2016, Annals of Applied Probability 26:3559).
"""

from typing import Any, NamedTuple

import numpy as np

from ibmlake.engines.interface import Engine
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Flags, Floats

_PATHS = 25


class Trial(NamedTuple):
    """The result of one batch of lakes.

    `chance` is an unbiased estimate. If it is 0, the true one lies below about `reached`.
    """

    chance: float
    reached: float  # the chance of getting as low as the last level
    cost: float  # in whole lakes
    paths: Floats  # [lake, record, variable] of some that collapsed, missing after that


def count(engine: Engine[Any], treatment: Treatment, replicates: range) -> Trial:
    lower = treatment["thresholds"][0]
    runs = engine.advance(engine.start(replicates), below=lower)
    collapsed, cost = runs.tallies["lowest"] < lower, runs.tallies["step"].sum() / treatment.steps
    return Trial(collapsed.mean(), 1.0, cost, runs.series[collapsed][:_PATHS])


def split(engine: Engine[Any], treatment: Treatment, replicates: range, floor: float) -> Trial:
    """Estimate the chance by splitting, or stop early once it is below `floor`.

    A lake's score is its lowest N/K.

    Each lake is kept as it was when it first went below the last level. Copies of it run ahead.
    """
    lower, size = treatment["thresholds"][0], len(replicates)
    random = np.random.default_rng([treatment["seed"], replicates.start])
    lakes, new = engine.start(replicates), np.arange(size)
    scores, now = np.empty(size), np.full(size, -1)  # the step at which each is kept
    paths = np.full((size, len(treatment.times), len(treatment.variables)), np.nan)
    weight, steps, copies = 1.0, 0, 0
    while True:
        ahead = engine.advance(engine.copy(lakes, new.tolist()), below=lower)
        scores[new] = ahead.tallies["lowest"]
        steps += (ahead.tallies["step"] - np.maximum(now[new], 0)).sum()
        inherited = treatment.record_steps <= now[new, None]
        paths[new] = np.where(inherited[..., None], paths[new], ahead.series)

        level = np.sort(scores)[size // 2]
        survives = survivors(scores, level)
        if level < lower or not survives.any() or weight < floor:
            collapsed = scores < lower
            chosen = random.permutation(np.flatnonzero(collapsed))[:_PATHS]
            return Trial(weight * collapsed.mean(), weight, steps / treatment.steps, paths[chosen])
        weight *= share_left(survives)
        left, new = np.flatnonzero(survives), np.flatnonzero(~survives)
        lakes = engine.copy(lakes, left.tolist())
        crossed = engine.advance(lakes, below=level).tallies["step"]
        steps += (crossed - np.maximum(now[left], 0)).sum()

        parents = np.empty(size, dtype=int)
        parents[left] = np.arange(len(left))
        parents[new] = random.integers(len(left), size=len(new))
        keys = {lake: key for key, lake in enumerate(new.tolist(), copies)}
        lakes = engine.copy(lakes, parents.tolist(), [keys.get(lake) for lake in range(size)])
        paths[new], now, copies = paths[left[parents[new]]], crossed[parents], copies + size


def survivors(scores: Floats, level: float) -> Flags:
    """Which lakes went below the level. Those that tie with it are dropped with the rest."""
    return scores < level


def share_left(survives: Flags) -> float:
    """The share that survives a level.

    With ties it is less than a half, and taking it for a half errs by orders of magnitude.
    """
    return float(survives.mean())
