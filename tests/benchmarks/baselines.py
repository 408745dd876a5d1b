"""The default model as a competent user would write it in Mesa, NumPy and Numba.

Each takes the capacity and a number of replicates, records the population, turbidity and the
trait's mean and sd at every step, and returns them as [replicate, time, variable].
"""

import math

import numba
import numpy as np

from tests.benchmarks.mesa_script import H_M, LEFT, MU, SIGMA, STEPS, C, R, finished

T0 = 2.0


def plain_mesa(capacity, replicates):
    records = (finished(capacity, seed, T0).model_vars for seed in range(replicates))
    return np.array([np.transpose(list(record.values())) for record in records])


def vectorised_numpy(capacity, replicates):
    rng, series = np.random.default_rng(1), np.full((replicates, STEPS + 1, 4), np.nan)
    for replicate in range(replicates):
        z, turbidity = 2 * rng.beta(2, 2, capacity // 5) - 1, 0.5
        for step in range(STEPS + 1):
            series[replicate, step, :2] = len(z), turbidity
            if len(z):
                series[replicate, step, 2:] = z.mean(), z.std()
            if step == STEPS:
                break
            density = len(z) / capacity
            target = T0 * H_M / (H_M + density)
            turbidity = target * turbidity / (turbidity + (target - turbidity) * LEFT)
            growth = R * (1 - density * (1 + turbidity**4 * np.exp(-4 * C * z)))
            birth = np.maximum(0, MU + growth)
            death, draw = birth - growth, rng.random(len(z))
            lives = draw >= death
            parents = z[lives & (draw < death + birth)]
            young = np.clip(parents + rng.normal(0, SIGMA, len(parents)), -2, 2)
            z = np.concatenate([z[lives], young])
    return series


def numba_loop(capacity, replicates):
    return _loop(capacity, replicates, np.random.default_rng(1))


@numba.njit
def _loop(capacity, replicates, rng):
    series = np.full((replicates, STEPS + 1, 4), np.nan)
    z, following = np.empty(4 * capacity), np.empty(4 * capacity)
    for replicate in range(replicates):
        count, turbidity = capacity // 5, 0.5
        for plant in range(count):
            z[plant] = 2 * rng.beta(2, 2) - 1
        for step in range(STEPS + 1):
            row = series[replicate, step]
            row[0], row[1] = count, turbidity
            if count:
                row[2], row[3] = z[:count].mean(), z[:count].std()
            if step == STEPS:
                break
            density = count / capacity
            target = T0 * H_M / (H_M + density)
            turbidity = target * turbidity / (turbidity + (target - turbidity) * LEFT)
            kept = 0
            for plant in range(count):
                growth = R * (1 - density * (1 + (turbidity / math.exp(C * z[plant])) ** 4))
                birth = max(0.0, MU + growth)
                death, draw = birth - growth, rng.random()
                if draw >= death:
                    following[kept] = z[plant]
                    kept += 1
                    if draw < death + birth:
                        following[kept] = min(2.0, max(-2.0, z[plant] + rng.normal(0, SIGMA)))
                        kept += 1
            z, following, count = following, z, kept
    return series
