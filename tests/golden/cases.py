"""The settings of the golden lakes, and how they are run.

`lakes.npz` holds what release 0.1.0 (commit af24f57) gave for each. The two engines share their
draws, so only a stored run can show that a draw has changed. Never record a case again.
"""

import numpy as np

import ibmlake

COMMON = {"seed": 20, "replicates": 3, "duration": 60, "keep_individuals": 1, "counterparts": []}
SHADE = "traits.shade"
RAMP = {"from": 2, "to": 5, "rate": 0.06}

# These run on the kernel without options.
PLAIN = {
    "balanced": {},
    "printed": {"macrophytes.rule": "printed"},
    "script": {"macrophytes.rule": "script", "turbidity.background": 6},
    "large": {"macrophytes.capacity": 400, "macrophytes.initial_density": 0.7, "duration": 15},
    "dark": {"turbidity.background": 8, "macrophytes.initial_count": 50},
    "short-steps": {"dt": 0.25, "record_every": 7},
    "large-seed": {"seed": 2**63 - 1},
    "still-water": {"turbidity.rate": 0},
    "skewed-founders": {f"{SHADE}.initial_shape": [0.4, 3]},
    "alike-founders": {f"{SHADE}.initial_range": [0.2, 0.2], f"{SHADE}.mutation_sd": 0},
    "normal-founders": {f"{SHADE}.initial_mean": 0.3, f"{SHADE}.initial_sd": 0.4},
    "measured-founders": {f"{SHADE}.founders.values": [-0.5, 0.1, 0.9]},
    "shared-founders": {"macrophytes.shared_founders": True},
    "narrow-bounds": {f"{SHADE}.bounds": [-0.3, 0.3], f"{SHADE}.mutation_sd": 0.2},
}
OPTIONS = {
    "cost": {f"{SHADE}.cost": 0.4, f"{SHADE}.optimum": 0.2},
    "environment": {f"{SHADE}.environment_sd": 0.3},
    "sex": {"macrophytes.sexual_share": 0.6},
    "segregation": {"macrophytes.sexual_share": 1, f"{SHADE}.segregation_sd": 0.05},
    "immigration": {"macrophytes.immigration": 0.01, "macrophytes.initial_count": 0},
    "growth": {"traits.growth.cost": 0.1},
    "clearing": {"traits.clearing.cost": 0.1},
    "neutral": {"traits.neutral.mutation_sd": 0.1},
    "two-measured": {
        f"{SHADE}.founders.values": [1, -1],
        "traits.neutral.founders.values": [-1, 1],
    },
    "printed-options": {
        "macrophytes.rule": "printed",
        "traits.growth.cost": 0.1,
        "macrophytes.immigration": 0.004,
    },
    "ramp": {"forcing": {"turbidity.background": RAMP}},
    "points": {
        "forcing": {
            "macrophytes.capacity": {"points": [[0, 50], [30.5, 90]]},
            f"{SHADE}.effect": {"points": [[10, 0.5], [40, 0.1]]},
        }
    },
    "events": {
        "events": [
            {"time": 0, "plant": 5},
            {"time": 20, "remove": 0.5, "plant": 7, "add": {"turbidity": 0.5}},
            {"time": 40, "set": {"macrophytes.growth_rate": 0.2, f"{SHADE}.cost": 0.3}},
            {"time": 60, "remove": 0.2},
        ]
    },
    "everything": {
        "dt": 0.5,
        "macrophytes": {"sexual_share": 0.5, "immigration": 0.005, "shared_founders": True},
        "traits": {
            name: {"cost": 0.05, "environment_sd": 0.1, "mutation_sd": 0.05}
            for name in ("shade", "growth", "clearing", "neutral")
        },
        "forcing": {"turbidity.background": RAMP},
        "events": [{"time": 30, "remove": 0.3, "plant": 4}],
    },
    **{
        plankton["model"]: {
            "plankton": plankton,
            "turbidity.background": 1.5,
            "events": [{"time": 30, "add": {state: 0.1}}],
        }
        for plankton, state in [
            ({"model": "habitat-coupling", "K": 5}, "Z"),
            ({"model": "omnivorous-fish", "F": 5}, "Z"),
            ({"model": "two-nutrients", "S1": 5, "S2": 5}, "N1"),
            ({"model": "benthic-pelagic", "structure": "X5"}, "Pp"),
        ]
    },
}
CASES = PLAIN | OPTIONS


class Grazed(ibmlake.Macrophyte):
    def step(self):
        lake = self.model
        if self.traits["shade"] > 0.3 and lake.random.random() < 0.05 * lake.dt:
            self.die()
        else:
            super().step()


class Sluggish(ibmlake.Macrophyte):
    def growth(self):
        lake = self.model
        return super().growth() - 0.02 * lake.density * lake.p.growth_rate / lake.p.death_rate


class Hardy(ibmlake.Macrophyte):
    def express(self):
        super().express()
        self.sensitivity /= 2
        self.vigour, self.clearing, self.cost = 1.2 * self.vigour, 0.8, 1.1 * self.cost


class Twinning(ibmlake.Macrophyte):
    def reproduce(self):
        super().reproduce()
        return super().reproduce()


SUBCLASSES = {plant.__name__: plant for plant in (Grazed, Sluggish, Hardy, Twinning)}


def lakes(name, engine):
    """The series of three lakes, their last states, and every plant of the first, by column."""
    settings = COMMON | CASES.get(name, {})
    result = ibmlake.run(settings, engine=engine, plant=SUBCLASSES.get(name), workers=1)
    return {
        f"{name}/{table}/{column}": values.to_numpy(dtype=float, na_value=np.nan)
        for table in ("series", "final", "individuals")
        for column, values in getattr(result, table).items()
        if column != "treatment"
    }
