"""Every key is given to every kind. It must change the tables, or else be named in a note."""

import itertools
import tomllib
from datetime import date
from functools import cache
from pathlib import Path

import pytest

import ibmlake
from ibmlake.experiment.keys import (
    RUN_PARAMETERS,
    conflicting_keys,
    model_parameters,
    run_parameters,
)
from ibmlake.experiment.keys.dotted import flatten
from ibmlake.experiment.kinds import KINDS
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts.events import OPTIONS
from ibmlake.study.kinds import study_of
from ibmlake.study.running.tasks import Options, perform
from tests.lakes import GRAZED
from tests.marks import slow

T0, SHADE = "turbidity.background", "traits.shade"
SEEN = {"observations.turbidity.points": [[4, 1.0], [8, 1.5]], "observations.turbidity.sd": 0.2}
FITTED = {"kind": "calibration", "calibration.draws": 100, "calibration.ranges": {T0: [2, 5]}}
NOISE = {"noise.turbidity.half_saturation": {"sd": 0.5, "correlation_time": 2}}
RANGES = {T0: [2, 5], "macrophytes.immigration": [0, 0.01]}

# A lake that is small enough to be quick, and stressed enough for every rate to matter.
LAKE = {
    **{"seed": 1, "duration": 8, "macrophytes.capacity": 20, "macrophytes.initial_count": 8},
    **{"turbidity.initial": 1.2, f"{SHADE}.cost": 0.5, f"{SHADE}.optimum": 0.2},
}
STUDIES = {
    "ensemble": {"replicates": 10, "counterparts": ["fixed"]},
    "ode": {"kind": "ode"},
    "ode in weather": {"kind": "ode", "replicates": 10, **NOISE},
    "bifurcation": {"kind": "bifurcation", "bifurcation": {"parameter": T0, "range": [2, 4]}},
    "invasion": {"kind": "invasion"},
    "risk": {"kind": "risk", "risk.precision": 0.3},
    "calibration": FITTED | SEEN,
    "calibration of individuals": FITTED
    | SEEN
    | {"calibration.model": "individuals", "calibration.lakes": 10},
    "sensitivity": {
        "kind": "sensitivity",
        "replicates": 3,
        "sensitivity": {"method": "morris", "samples": 4, "ranges": RANGES},
    },
}

SEX = {"macrophytes.sexual_share": 0.9}
BED = {"bed.depths": [0.8, 1.2]}
FISH = {"plankton.model": "omnivorous-fish", "plankton.F": 1, "plankton.K": 2.5}
FRAIL = {"thresholds": [0.39, 0.5], "turbidity.initial": 1.5}
DATED = {"start": date(2001, 1, 1), "events": [{"time": date(2001, 1, 6), "remove": 0.2}]}
WARNED = {
    **{"duration": 200, "early_warning.lead": 5},
    "forcing.macrophytes.tolerance": {"from": 1.5, "to": 0.2, "rate": 0.01},
}
PLANE = {"bifurcation.second": "macrophytes.tolerance", "bifurcation.second_range": [0.5, 0.6]}
_SEARCH = FRAIL | {"risk.parameter": "macrophytes.tolerance", "risk.accept": 0.5}
SEARCH = _SEARCH | {"risk.range": [0.5, 2]}
SEARCH_TABLE = _SEARCH | {"risk.range": {"from": 0.5, "to": 2}}
WATER = {"water.model": "phosphorus"}
CYCLES = {"duration": 400, "record_every": 2, "plankton.model": "omnivorous-fish"}
PLAIN = {f"{SHADE}.cost": None, f"{SHADE}.optimum": None}
MOWING = {"events": [{"time": 2, "remove": 0.2}]}
STORMS = {"events": [{"rate": 0.5, "remove": 0.2}]}
RULE = {"events": [{"when": {"variable": "population", "below": 12}, "plant": 1}]}
RAMP = {"forcing.macrophytes.tolerance": {"from": 1, "to": 0.7, "rate": 0.01}}

# Each key with another value, and with the settings without which no kind would use it.
CHANGES = [
    ("start", date(2001, 1, 3), DATED),
    ("duration", 12, {}),
    ("dt", 0.5, FRAIL),
    ("record_every", 4, {}),
    ("replicates", 4, {}),
    ("stream", 1, {}),
    ("keep_series", 0, {}),
    ("keep_individuals", 1, {}),
    ("counterparts", ["fixed", "stepped"], {}),
    ("tolerance", 10, {"tolerance": 1e-6}),
    ("thresholds", [0.39, 0.9], {}),
    ("window", [0, 300], CYCLES),
    ("until", "equilibrium", {"duration": 1000}),
    ("collapse.variable", "population", {"collapse.thresholds": [0.39, 7]}),
    ("collapse.thresholds", [0.39, 0.9], {}),
    ("collapse.months", [1], {"start": date(2001, 1, 31), **FRAIL}),
    ("macrophytes.model", GRAZED, PLAIN),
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
    (f"{SHADE}.effect", 1, {f"{SHADE}.initial_range": [0, 1]}),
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
    ("water.model", "phosphorus", {}),
    ("water.load", 3, WATER),
    ("water.initial.pool", 300, WATER),
    ("species.a.model", GRAZED, {"species": {"a": {}}} | PLAIN),
    ("events.0.multiply.turbidity", 2, MOWING),
    ("events.0.time", 3, MOWING),
    ("events.0.every", 2, MOWING),
    ("events.0.remove", 0.5, MOWING),
    ("events.0.plant", 3, MOWING),
    ("events.0.add.turbidity", 0.5, MOWING),
    ("events.0.set.macrophytes.tolerance", 0.7, MOWING),
    ("events.0.species", "b", MOWING | {"species": {"a": {}, "b": {}}}),
    ("events.0.rate", 1, STORMS),
    ("events.0.once", True, STORMS),
    ("events.0.when.variable", "turbidity", RULE | {"events.0.when.above": 5}),
    ("events.0.when.below", 7, RULE),
    ("events.0.when.above", 10, RULE),
    ("events.0.every", 1, RULE),
    ("forcing.macrophytes.tolerance.rate", 0.1, RAMP),
    ("noise.turbidity.half_saturation.sd", 1, NOISE),
    ("observations.population", {"points": [[4, 8], [8, 7]]}, {}),
    ("observations.density", {"points": [[4, 0.4], [8, 0.3]]}, {}),
    ("observations.turbidity.error", "lognormal", SEEN),
    ("observations.turbidity.sd", 0.1, SEEN),
    ("early_warning.variable", "turbidity", WARNED),
    ("early_warning.window", 0.3, WARNED),
    ("early_warning.bandwidth", 0.3, WARNED),
    ("early_warning.lead", 20, WARNED),
    ("bifurcation.parameter", "macrophytes.tolerance", {}),
    ("bifurcation.range", [2, 2.5], {}),
    ("bifurcation.second", "turbidity.half_saturation", PLANE),
    ("bifurcation.second_range", [0.5, 0.8], PLANE),
    ("invasion.trait", "growth", {"traits.growth.cost": 0.5}),
    ("invasion.range", [0, 1], {}),
    ("risk.precision", 0.02, {"thresholds": [0.3, 0.5]}),
    ("risk.parameter", "turbidity.half_saturation", SEARCH),
    ("risk.accept", 0.3, SEARCH),
    ("risk.range", [0.6, 2], SEARCH),
    ("risk.range.from", 0.6, SEARCH_TABLE),
    ("risk.range.to", 3, SEARCH_TABLE),
    ("risk.range.scale", "log", SEARCH_TABLE),
    ("calibration.model", "individuals", {"calibration.model": "fixed"}),
    ("calibration.draws", 110, {}),
    ("calibration.until", 5, {}),
    ("calibration.lakes", 12, {}),
    ("calibration.tipping", "macrophytes.tolerance", RAMP),
    ("sensitivity.method", "morris", {"sensitivity.method": "sobol"}),
    ("sensitivity.samples", 8, {}),
    ("sensitivity.outputs", ["turbidity"], {}),
]


# Keys that only describe or choose a run, or that ibmlake writes itself.
WORDS = {"title", "question", "kind", "scenario", "claims", "events.0.name", "seed"}
WORDS |= {"plant_class", "lake_class", "reporters"}

# To seek equilibria for every draw takes long, and the tests of calibration check what it finds.
TOO_SLOW = "calibration.tipping"

# It enters the equations, but only decides whether a resident is stable.
CANCELS = {("invasion", "turbidity.rate")}


def is_refused(study, key, needs):
    """Only what the kind cannot represent at all, and what every release has refused."""
    changes = any(name.startswith(("events", "forcing", "noise")) for name in [key, *needs])
    if study in ("bifurcation", "invasion") and changes:
        return True
    if study == "invasion":
        return bool({key, *needs} & {"macrophytes.sexual_share", "macrophytes.immigration"})
    return study == "calibration" and needs in (STORMS, NOISE)


def load(study, *changes):
    """The changes go into the same file, since as settings they would free a key of its range."""
    settings = flatten(LAKE | STUDIES[study])
    for change in map(flatten, changes):
        settings = {
            key: value for key, value in settings.items() if not conflicting_keys(key, change)
        }
        settings |= change
    if "water.model" in settings:  # Keys of the water stand in for those that it replaces.
        for key, value in list(settings.items()):
            del settings[key]
            is_along = isinstance(value, str) and value == T0
            renamed = key.replace(T0, "water.stirred").replace(
                "turbidity.half_saturation", "water.algal"
            )
            settings[renamed] = "water.stirred" if is_along else value
    return ibmlake.load({key: value for key, value in settings.items() if value is not None})


def cases(study):
    return [case for case in CHANGES if not is_refused(study, case[0], case[2])]


def is_noted(key, experiment):
    return any(key in note and "no effect" in note for note in experiment.notes)


def written(tables):
    """To six digits, so that round-off does not pass for an effect."""
    assert "failures" not in tables
    return {name: table.to_csv(float_format="%.6g") for name, table in tables.items()}


@cache
def result(text):
    found = ibmlake.run(tomllib.loads(text), workers=1)
    return written({name: getattr(found, name) for name in found.tables})


@cache
def first_answers(text):
    """What the first piece of work finds: one round of tasks, or else the first two tasks."""
    experiment = ibmlake.load(tomllib.loads(text))
    study = study_of(experiment)
    if study.rounds:
        tasks = next(next(iter(study.rounds(experiment, Options()))))
    else:
        tasks = study.tasks(experiment, Options())
    answers = (perform(task, None) for task in itertools.islice(tasks, 2))
    return [written({n: table for n, table in each.items() if n != "notes"}) for each in answers]


def has_an_effect(key, before, after):
    """A key of the run must reach the result. For one of the lake, the first work is enough."""
    texts = [
        each.to_toml().replace("grazed.py", Path(GRAZED).as_posix()) for each in (before, after)
    ]
    if key not in RUN_PARAMETERS and first_answers(texts[0]) != first_answers(texts[1]):
        return True
    return result(texts[0]) != result(texts[1])


def test_no_key_and_no_kind_is_left_out():
    of_the_lake = {key for key in model_parameters(Models()) if not key.startswith("traits.")}
    of_a_trait = {key for key in model_parameters(Models()) if key.startswith(SHADE)}
    every = {*run_parameters(), *of_the_lake, *of_a_trait, *(f"events.0.{key}" for key in OPTIONS)}
    assert every - WORDS <= {key for key, _, _ in CHANGES}
    assert {load(study)["kind"] for study in STUDIES} == set(KINDS)


@pytest.mark.parametrize("study", STUDIES)
def test_a_key_at_its_default_gets_no_note(study):
    plain = ibmlake.load(STUDIES[study])
    declared = run_parameters() | plain.example.declared
    defaults = {
        key: parameter.default
        for key, parameter in declared.items()
        if parameter.default is not None and key not in plain.given
        if not key.startswith(("early_warning.", "traits.")) or key.startswith(SHADE)
    }
    assert not ibmlake.load(defaults | STUDIES[study]).notes


@pytest.mark.parametrize(
    "study", [name if name in ("ode", "sensitivity") else slow(name) for name in STUDIES]
)
def test_the_keys_that_are_noted_change_nothing(study):
    alone = {key: value for key, value, needs in cases(study) if not needs}
    noted = {key: value for key, value in alone.items() if is_noted(key, load(study, {key: value}))}
    for conflicting in ("initial_range", "initial_shape", "founders.values"):
        noted.pop(f"{SHADE}.{conflicting}", None)
    noted.pop("macrophytes.initial_count", None)
    assert noted
    before, after = (dict(result(each.to_toml())) for each in (load(study), load(study, noted)))
    if study == "bifurcation":
        # The start moves no equilibrium, but a trajectory and the search for branches begin there.
        for tables in (before, after):
            del tables["branches"], tables["phase_plane"]
    assert after == before


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_every_key_is_used_or_noted(study):
    silent = []
    for key, value, needs in cases(study):
        if key == TOO_SLOW and study.startswith("calibration"):
            continue
        before = load(study, needs)
        after = load(study, needs, {key: value})
        if not is_noted(key, after) and not has_an_effect(key, before, after):
            silent.append((study, key))
    assert set(silent) <= CANCELS
