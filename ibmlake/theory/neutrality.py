"""Finds two species of which neither ever gains on the other, so that any mixture can last."""

from itertools import combinations

import numpy as np

from ibmlake.model.vector import Floats
from ibmlake.numerics.bifurcation.problem import Problem
from ibmlake.theory.mean_field import MeanField

_PROBES = 12


def neutral_pair(field: MeanField, problem: Problem) -> tuple[str, str] | None:
    """Two species without immigration whose growth is in one ratio in every state of the lake.

    Where offspring move between depths, their births must be in that ratio too.
    """
    lake, random, zones = field.lake, np.random.default_rng(0), field.cells
    names = [str(population.name) for population in lake.populations]
    mortal = [
        number
        for number in range(len(names))
        if number * zones in problem.present - problem.closure(problem.lasting)
    ]
    mixed = len(set(lake.space.depths)) > 1 and not problem.system.closed[: field.cohorts].any()
    pairs = list(combinations(mortal, 2))
    for _ in range(_PROBES if pairs else 0):
        parameters = problem.parameters_at(random.logistic(size=len(problem.axes)))
        states = problem.sizes * np.exp(random.normal(-1, 1, (_PROBES, len(problem.start))))
        found = np.array([field.rates(state, parameters)[1] for state in states])
        births, deaths = found.reshape(_PROBES, 2, -1, zones).transpose(1, 2, 0, 3)
        rates = np.concatenate([births - deaths, births] if mixed else [births - deaths], axis=1)
        pairs = [(a, b) for a, b in pairs if _in_one_ratio(rates[a].ravel(), rates[b].ravel())]
    return (names[pairs[0][0]], names[pairs[0][1]]) if pairs else None


def _in_one_ratio(first: Floats, second: Floats) -> bool:
    with np.errstate(all="ignore"):
        ratio = np.median(np.abs(first)) / np.median(np.abs(second))
        return bool(
            np.allclose(first, ratio * second, rtol=1e-9, atol=1e-12 * np.median(abs(first)))
        )
