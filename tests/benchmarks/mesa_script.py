"""`turbidity-sweep` as a plain Mesa script: all 14,000 lakes, their means, and one figure."""

import math
import sys
import warnings

import mesa
import numpy as np
import pandas as pd
import seaborn as sns

STEPS, R, MU, C, SIGMA, H_M = 99, 0.1, 0.05, 0.5, 0.01, 0.2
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
    def __init__(self, capacity, seed, background, shape=2):
        super().__init__(rng=seed)
        self.capacity, self.turbidity, self.background = capacity, 0.5, background
        for z in self.rng.beta(shape, shape, capacity // 5).tolist():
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
        target = self.background * H_M / (H_M + self.density)
        self.turbidity = (
            target * self.turbidity / (self.turbidity + (target - self.turbidity) * LEFT)
        )
        self.agents.do("step")
        self.datacollector.collect(self)


def finished(*settings):
    lake = Lake(*settings)
    with warnings.catch_warnings(action="ignore"):  # the mean of an empty lake
        for _ in range(STEPS):
            lake.step()
    return lake.datacollector


def main(figure):
    tables = [
        finished(50, seed, background, shape)
        .get_model_vars_dataframe()
        .assign(background=background, shape=shape)
        for background in range(2, 9)
        for shape in (2, 100)
        for seed in range(1000)
    ]
    means = pd.concat(tables).rename_axis("time").groupby(["background", "shape", "time"]).mean()
    final = means.query(f"time == {STEPS}").reset_index()
    print(final)
    sns.lineplot(final, x="background", y="population", hue="shape").figure.savefig(figure)


if __name__ == "__main__":
    main(sys.argv[1])
