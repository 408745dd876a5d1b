"""Every key is given to every kind. It must change the tables, or else be named in a note."""

import tomllib
from datetime import date

import pytest

import ibmlake
from ibmlake.experiment.keys import EVENT, model_parameters, run_parameters
from ibmlake.experiment.kind import KINDS
from ibmlake.experiment.models import Models

T0, SHADE = "turbidity.background", "traits.shade"
SEEN = {"observations.turbidity.points": [[4, 1.0], [8, 1.5]], "observations.turbidity.sd": 0.2}
FITTED = {"kind": "calibration", "calibration.draws": 100, "calibration.ranges": {T0: [2, 5]}}
NOISE = {"noise.macrophytes.growth_rate": {"sd": 0.5, "correlation_time": 2}}
RANGES = {T0: [2, 5], "macrophytes.immigration": [0, 0.01]}

# A lake that is small enough to be quick, and stressed enough for every rate to matter.
LAKE = {
    **{"seed": 1, "duration": 8, "macrophytes.capacity": 20, "macrophytes.initial_count": 8},
    **{"turbidity.initial": 1.2, f"{SHADE}.cost": 0.5, "thresholds": [0.3, 0.4]},
}
STUDIES = {
    "ensemble": {"replicates": 10, "counterparts": ["fixed"]},
    "ode": {"kind": "ode"},
    "ode in weather": {"kind": "ode", "replicates": 3, **NOISE},
    "bifurcation": {"kind": "bifurcation", "bifurcation": {"parameter": T0, "range": [2, 3]}},
    "invasion": {"kind": "invasion", "invasion.range": [-0.5, 1]},
    "risk": {"kind": "risk", "risk.precision": 0.3},
    "calibration": FITTED | SEEN,
    "calibration of individuals": FITTED | SEEN | {
        "calibration.model": "individuals", "calibration.lakes": 10
    },
    "sensitivity": {
        "kind": "sensitivity", "replicates": 3,
        "sensitivity": {"method": "morris", "samples": 4, "ranges": RANGES},
    },
}

SEX = {"macrophytes.sexual_share": 0.9}
BED = {"bed.depths": [0.8, 1.2]}
FISH = {"plankton.model": "omnivorous-fish"}
MOWING = {"events": [{"time": 2, "remove": 0.2}]}
STORMS = {"events": [{"rate": 0.5, "remove": 0.2}]}
RULE = {"events": [{"when": {"variable": "population", "below": 8}, "plant": 1}]}
RAMP = {"forcing.macrophytes.tolerance": {"from": 1, "to": 0.7, "rate": 0.01}}

# Each key with another value, and with the settings without which no kind would use it.
CHANGES = [
    ("start", date(2001, 1, 1), {}),
    ("duration", 12, {}),
    ("dt", 0.5, {}),
    ("record_every", 4, {}),
    ("replicates", 4, {}),
    ("stream", 1, {}),
    ("keep_series", 0, {}),
    ("keep_individuals", 1, {}),
    ("counterparts", ["fixed", "stepped"], {}),
    ("tolerance", 1e-6, {}),
    ("thresholds", [0.39, 0.9], {}),
    ("window", [1, 7], {}),
    ("until", "equilibrium", {"duration": 1000}),
    ("collapse.variable", "population", {"collapse.thresholds": [0.39, 7]}),
    ("collapse.thresholds", [0.39, 0.9], {}),
    ("collapse.months", [1], {"start": date(2001, 1, 30)}),
    ("macrophytes.model", "standard", {}),
    ("macrophytes.capacity", 22, {}),
    ("macrophytes.initial_count", 7, {}),
    ("macrophytes.initial_density", 0.5, {}),
    ("macrophytes.rule", "printed", {}),
    ("macrophytes.shared_founders", True, {}),
    ("macrophytes.sexual_share", 0.9, {}),
    ("macrophytes.immigration", 0.02, {}),
    ("macrophytes.growth_rate", 0.15, {}),
    ("macrophytes.death_rate", 0.1, {}),
    ("macrophytes.tolerance", 0.8, {}),
    (f"{SHADE}.initial_range", [-0.5, 0.5], {}),
    (f"{SHADE}.initial_shape", 20, {}),
    (f"{SHADE}.initial_mean", 0.3, {f"{SHADE}.initial_sd": 0}),
    (f"{SHADE}.initial_sd", 0.1, {}),
    (f"{SHADE}.founders.values", [-0.5, 0.5], {}),
    (f"{SHADE}.mutation_sd", 0.5, {}),
    (f"{SHADE}.bounds", [-0.5, 1], {}),
    (f"{SHADE}.environment_sd", 0.5, {}),
    (f"{SHADE}.segregation_sd", 1, SEX),
    (f"{SHADE}.effect", 1, {}),
    (f"{SHADE}.cost", 1, {}),
    (f"{SHADE}.optimum", 0.5, {}),
    (T0, 4, {}),
    ("turbidity.initial", 1.5, {}),
    ("turbidity.rate", 0.3, {}),
    ("turbidity.half_saturation", 0.1, {}),
    ("bed.depths", [0.8, 1.2], {}),
    ("bed.shares", [1, 3], BED),
    ("bed.dispersal", 0.9, BED),
    ("bed.exponent", 2, BED),
    ("plankton.model", "omnivorous-fish", {}),
    ("plankton.F", 3, FISH),
    ("plankton.initial.A", 3, FISH),
    ("coupling.half_saturation", 0.5, FISH),
    ("coupling.algal_shading", 0.2, FISH),
    ("coupling.nutrient_uptake", 0.9, FISH),
    ("coupling.refuge", 0.1, FISH),
]


def tables(experiment):
    result = ibmlake.run(experiment, workers=1, quiet=True)
    return {name: getattr(result, name).to_csv() for name in result.tables}
