"""The default model as a competent user would write it in Mesa, NumPy and Numba.

Each takes the capacity and a number of replicates, records the population, turbidity and the
trait's mean and sd at every step, and returns them as [replicate, time, variable].
"""

import math
import warnings

import mesa
import numba
import numpy as np

STEPS, R, MU, C, SIGMA, T0, H_M = 99, 0.1, 0.05, 0.5, 0.01, 2.0, 0.2
LEFT = math.exp(-0.1)


class Plant(mesa.Agent):
    def __init__(self, model, z):
        super().__init__(model)
        self.z = z

    def step(self):
        lake = self.model
        growth = R * (1 - lake.density * (1 + (lake.turbidity / math.exp(C * self.z)) ** 4))
        birth = max(0.0, MU + growth)
        death = birth - growth
        draw = self.random.random()
        if draw < death:
            self.remove()
        elif draw < death + birth:
            Plant(lake, min(2.0, max(-2.0, self.z + self.random.gauss(0, SIGMA))))


class Lake(mesa.Model):
    def __init__(self, capacity, seed):
        super().__init__(rng=seed)
        self.capacity, self.turbidity = capacity, 0.5
        for z in self.rng.beta(2, 2, capacity // 5).tolist():
            Plant(self, 2 * z - 1)
        self.datacollector = mesa.DataCollector(
            {
                "population": lambda lake: len(lake.agents),
                "turbidity": lambda lake: lake.turbidity,
                "mean": lambda lake: lake.agents.agg("z", np.mean),
                "sd": lambda lake: lake.agents.agg("z", np.std),
            }
        )
        self.datacollector.collect(self)

    def step(self):
        self.density = len(self.agents) / self.capacity
        target = T0 * H_M / (H_M + self.density)
        self.turbidity = (
            target * self.turbidity / (self.turbidity + (target - self.turbidity) * LEFT)
        )
        self.agents.do("step")
        self.datacollector.collect(self)


def plain_mesa(capacity, replicates):
    series = []
    for seed in range(replicates):
        lake = Lake(capacity, seed)
        with warnings.catch_warnings(action="ignore"):  # the mean of an empty lake
            for _ in range(STEPS):
                lake.step()
        series.append(np.transpose(list(lake.datacollector.model_vars.values())))
    return np.array(series)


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
