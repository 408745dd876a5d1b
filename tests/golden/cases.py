"""The settings of the golden lakes, and how they are run.

`lakes.npz` holds what release 0.1.0 (commit af24f57) gave for the cases that it could run, and
`lakes-0.2.0.npz` what that release (commit 62550d4) gave for the others. The two engines share
their draws, so only a stored run can show that a draw has changed. Never record a case again.
"""

import numpy as np

import ibmlake
from ibmlake.study.computing.replicates import engine_for
from ibmlake.study.running.tasks import Options
from tests.golden import plants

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
SPECIES = {
    "chara": {"initial_count": 12, "immigration": 0.004, "traits.shade.initial_sd": 0.2},
    "potamogeton": {"initial_count": 8, "growth_rate": 0.15, "sexual_share": 0.5},
    "elodea": {"initial_count": 0, "immigration": 0.006},
}
BED = {"depths": [1.5, 0.5, 1], "shares": [1, 2, 3], "dispersal": 0.3, "exponent": 0.8}
NOISE = {
    "turbidity.background": {"sd": 0.4, "correlation_time": 5},
    "macrophytes.capacity": {"sd": 0.2, "correlation_time": 0},
}
STORMS = [
    {"rate": 0.08, "remove": 0.3, "add": {"turbidity": 0.4}},
    {"rate": 0.05, "plant": 3, "set": {"macrophytes.growth_rate": 0.15}},
    {"rate": 0.1, "once": True, "remove": 0.1},
]
RULES = [
    {"time": 25, "remove": 0.8},
    {"when": {"variable": "population", "below": 9}, "plant": 25},
    {"when": {"variable": "turbidity", "above": 0.8}, "set": {"turbidity.background": 2}},
    {"when": {"variable": "population", "above": 30}, "once": True, "remove": 0.4},
]
SINCE_0_2_0 = {
    "species": {
        "species": SPECIES,
        "events": [
            {"time": 20, "species": "potamogeton", "remove": 0.5, "plant": 6},
            {"time": 40, "remove": 0.2},
        ],
    },
    "bed": {"bed": BED, "macrophytes.immigration": 0.005, "events": [{"time": 9, "plant": 8}]},
    "species-on-a-bed": {"species": SPECIES, "bed": BED, "macrophytes.shared_founders": True},
    "founders-in-rows": {
        f"{SHADE}.founders.rows": [0.5, -0.2, 0.1, 0.9],
        "traits.neutral.founders.rows": [-1, 1, 0.3, 0],
    },
    "noise": {"noise": NOISE},
    "noise-in-short-steps": {"noise": NOISE, "dt": 0.4, "record_every": 2},
    "random-events": {"events": STORMS},
    "repeated-events": {"events": [{"time": 5, "every": 12, "remove": 0.3, "plant": 4}]},
    "seasons": {
        "forcing": {
            "turbidity.background": {"mean": 3, "amplitude": 1.5, "period": 25, "peak": 4},
            "macrophytes.growth_rate": {"points": [[0, 0.1], [10, 0.2]], "repeat": 20},
        }
    },
    "rules": {"events": RULES},
    "stream": {"stream": 3, "noise": NOISE},
    "weather-and-plankton": {
        "plankton": {"model": "omnivorous-fish", "F": 5},
        "turbidity.background": 1.5,
        "noise": {"plankton.F": {"sd": 0.3, "correlation_time": 10}},
        "events": [*STORMS[:2], {"when": {"variable": "population", "above": 20}, "add.Z": 0.1}],
    },
    "own-plant": {"macrophytes.model": plants.GRAZED},
    "own-sums": {
        "macrophytes.model": plants.ROOTED,
        "bed": BED,
        "events": [{"time": 30, "set": {"macrophytes.contrast": 0.2}}],
    },
    "nine-traits": {"macrophytes": {"model": plants.NINE_TRAITS, "sexual_share": 0.5}},
}
CASES = PLAIN | OPTIONS | SINCE_0_2_0
COPIED = ("balanced", "species-on-a-bed", "noise", "random-events")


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
        if column not in ("treatment", "species")
    }


def copies(name, engine):
    """The second halves of two lakes, and of copies of them that have futures of their own."""
    treatment = ibmlake.load(COMMON | CASES[name]).treatment(0)
    runner = engine_for(treatment, Options(engine), np.zeros(1, dtype=bool))
    originals = runner.start(range(2))
    runner.advance(originals, 30)
    series = runner.advance(runner.copy(originals, [0, 0, 1, 1], [None, 0, 0, 7])).series
    return {
        f"copies-of-{name}/series/{variable}": series[:, 31:, column]
        for column, variable in enumerate(treatment.variables)
    }
