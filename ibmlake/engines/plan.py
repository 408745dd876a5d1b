"""Lays out a treatment for the compiled engine: the `plan` and the `data` of `state`."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ibmlake.engines import state
from ibmlake.engines.fates import WORD
from ibmlake.engines.interface import records_outputs
from ibmlake.engines.state import CHUNK, MOMENTS, PLAIN, PLAN, SCALARS, USES
from ibmlake.experiment import limits
from ibmlake.experiment.collapse import DENSITY
from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import bed, rules
from ibmlake.model.compiled.plankton import compiled_plankton
from ibmlake.model.compiled.plants import ID, SPECIES, TRAITS, ZONE
from ibmlake.model.compiled.wiring import plant_of, wiring
from ibmlake.model.plants import standard
from ibmlake.model.plants.arguments import arguments
from ibmlake.model.regime import History
from ibmlake.model.vector import Floats
from ibmlake.numerics import stepping

LINE = 8  # numbers in a line of the processor's cache


def aligned(*shape: int) -> Floats:
    """Zeros that begin on a cache line. Memory that is never touched costs nothing."""
    size = int(np.prod(shape))
    block = np.zeros(size + LINE)
    skip = -block.ctypes.data % (8 * LINE) // 8
    return block[skip : skip + size].reshape(shape)


def planned(treatment: Treatment, room: int, log: bool) -> tuple[Any, Floats]:
    """The plan, as an array of one record, and the data, for lakes with `room` for plants."""
    layout, plankton = treatment.layout, compiled_plankton(treatment.plankton)
    bare = len(treatment.traits) == len(treatment.plant.traits)
    fields: dict[str, Any] = wiring(layout, in_blocks=True, bare=bare)
    fields |= _options(treatment) | {"log": log, "room": room}
    places = np.array(treatment.trait_places)
    stored = [*TRAITS + places, *[SPECIES, ZONE] * fields["labelled"], *[ID] * log]
    stored += [*fields["last_expressed"] + places] * fields["environment"]
    start, offsets = _packed(_start(treatment, stored, fields["last_expressed"]))
    fields |= offsets | {
        "always_stored": len(stored),
        "head_size": len(start),
        "plants_at": len(start),
    }

    changing, means = treatment.step_means
    numbers = [s.founders(name).numbers for s in treatment.species for name in treatment.traits]
    distributions = np.zeros((len(numbers), max(map(len, numbers))))
    for row, listed in zip(distributions, numbers, strict=True):
        row[: len(listed)] = listed
    fields["around_size"] = bed.SUMS + layout.sums + layout.states
    subsets = [[groups.start, groups.stop, groups.step] for groups in treatment.subsets.values()]
    data, offsets = _packed(
        {
            "start": start,
            "present": places.astype(np.int64).view(float),
            "founders": [species.initial_count for species in treatment.species],
            "distributions": distributions,
            **_happenings(treatment),
            "changing": changing,
            "at_birth": _read_at_birth(treatment),
            "means": means,
            "capacities": treatment.step_capacities,
            "looks": treatment.looked_at,
            "subsets": np.array(subsets, dtype=np.int64).view(float),
            "links": plankton.links,
            "closed": np.resize(plankton.closed, 8 * layout.states).view(float),
            "around": np.zeros((layout.zones, fields["around_size"])),
            "births": np.zeros(3 * CHUNK),  # and then the deaths and the draws
            "masks": np.zeros(room // WORD + 1),
            "sheltered": np.zeros(layout.plankton_parameters),
            "mates": np.zeros(layout.species + 2),
            "diary": np.zeros((_diary_size(treatment), 3)),  # last, as Python reads it
        }
    )
    fields |= offsets | {
        "distribution_size": distributions.shape[1],
        "links_size": plankton.links.shape[1],
        "changing": len(changing),
        "work_size": len(stepping.workspace(layout.states)),
    }
    if treatment.plankton:
        fields["plankton_rates"] = plankton.rates.address
        fields["advance_plankton"] = stepping.advance.address
        fields["restart_plankton"] = stepping.restart.address
        fields["plankton_outputs"] = plankton.outputs.address if plankton.outputs else 0
    fields["rates_of_each"] = fields["rates"]
    if treatment.plant is not standard.MODEL:  # which cannot fail, and so is spared the compiling
        fields["rates_of_each"] = plant_of(layout).rates_of_each.address
    fields["plain"] = [fields[name] for name in USES.names or ()] == PLAIN.tolist()
    plan = np.zeros(1, PLAN)
    for name, value in fields.items():
        if name != "scalars_at":
            plan[name] = value
    return plan, data


def _options(treatment: Treatment) -> dict[str, Any]:
    highest, collapse = treatment.highest_of_any, treatment.collapse
    column = -1 if collapse.variable == DENSITY else treatment.variables.index(collapse.variable)
    return {
        "seed": treatment["seed"],
        "shared_founders": treatment["macrophytes.shared_founders"],
        "tilted": treatment.tilted,
        "rule": treatment.rule,
        "death_rate_at": treatment.death_rate_at,
        "dt": treatment["dt"],
        "steps": treatment.steps,
        "record_every": min(treatment.step_of(treatment["record_every"]), treatment.steps),
        "own_collapse": column >= 0 or collapse.sign < 0 or bool(collapse.months),
        "collapse_column": column,
        "looks": len(treatment.looked_at),
        "sign": collapse.sign,
        "lower": collapse.lower,
        "upper": collapse.upper,
        "labelled": treatment.layout.groups > 1,
        "environment": any(highest(f"traits.{name}.environment_sd") for name in treatment.traits),
        "sex": highest("macrophytes.sexual_share") > 0,
        "immigration": highest("macrophytes.immigration") > 0,
        "present": len(treatment.traits),
        "eventful": not treatment.is_steady,
        "records_outputs": records_outputs(treatment),
        "scheduled": len(treatment.events),
        "storms": len(treatment.surprises.storms),
        "rules": len(treatment.surprises.rules),
        "noises": len(treatment.surprises.noises),
        "drivers": len(treatment.drivers),
        "event_size": state.ADD_PLANKTON + len(treatment.states) + len(treatment.drivers),
        "capacities": len(treatment.step_capacities),
        "subsets": len(treatment.subsets),
        "outputs": len(treatment.outputs),
        "variables": len(treatment.variables),
    }


def _start(treatment: Treatment, stored: list[int], rows: int) -> dict[str, Any]:
    """A lake before its founders come, without its table of plants."""
    scalars, layout = np.zeros(1, SCALARS), treatment.layout
    first = {"turbidity": treatment["turbidity.initial"], "started": 1, "stored": len(stored)}
    for name, value in (asdict(History()) | first).items():
        scalars[name] = value
    work = stepping.workspace(layout.states)
    if treatment.plankton:
        closed = compiled_plankton(treatment.plankton).closed
        stepping.restart(work, treatment.plankton_start, closed)
    drivers = np.zeros((len(treatment.drivers), state.DRIVER_SIZE))
    drivers[:, state.LEVEL], drivers[:, state.FACTOR] = np.nan, 1.0
    return {
        "scalars": scalars.view(float),
        "values": treatment.step_vector(0),
        "plankton": treatment.plankton_start,
        "work": work,
        "drivers": drivers,
        "past": np.zeros((len(treatment.listed_events), state.PAST_SIZE)),
        "sums": np.zeros((layout.groups, len(treatment.traits), MOMENTS)),
        "counts": np.zeros(layout.groups),
        "stored": np.array([*stored, *[0] * rows], dtype=np.int64).view(float),
    }


def _happenings(treatment: Treatment) -> dict[str, Any]:
    surprises, drivers = treatment.surprises, treatment.drivers
    recorded = records_outputs(treatment) and (treatment.outputs or treatment.layout.sums)
    times = treatment.step_times if recorded else np.empty(0)
    return {
        "events": [_event(treatment, event) for event in treatment.listed_events],
        "schedule": [(treatment.step_of(event.time), event.number) for event in treatment.events],
        "surprises": [event.number for event in surprises.events],
        "noises": [(list(drivers).index(key), *noise) for key, noise in surprises.noises.items()],
        "driver_of": [number for number, columns in enumerate(drivers.values()) for _ in columns],
        "moments": treatment.moments(times),
        "due": np.zeros(len(surprises.events)),
        "seen": np.zeros(len(treatment.variables)),
        "now": np.zeros(len(treatment.vector)),
    }


def _event(treatment: Treatment, event: Event) -> list[float]:
    variable, *bounds = event.when
    watched = treatment.variables.index(variable) if variable else 0
    added = [event.add.get(name, 0.0) for name in ("turbidity", *treatment.states)]
    # What a timed event sets is part of the key's curve, to which it returns the key.
    levels = dict.fromkeys(event.set, math.nan) if event.trigger == "time" else event.set
    return [
        *(event.remove, event.plant, treatment.species_of(event), event.rate, watched, *bounds),
        *(rules.in_steps(event.every, treatment["dt"]), event.once),
        *(*added, *(levels.get(key, math.inf) for key in treatment.drivers)),
    ]


def _diary_size(treatment: Treatment) -> int:
    """The diary's rows, with room for one more step of four times the most events expected."""
    one_step = 4 * limits.STORMS_PER_STEP + len(treatment.surprises.rules) + 3
    return 0 if treatment.is_steady else state.DIARY_ROOM + one_step


def _read_at_birth(treatment: Treatment) -> list[bool]:
    """For each parameter that changes, whether `express`, `clearing` or a sum may read it."""
    names = arguments(treatment.plant, tuple(treatment.states)).read_at_birth
    return [
        key.rpartition(".")[2] in names for key in treatment.drivers for _ in treatment.places[key]
    ]


def _packed(parts: dict[str, Any]) -> tuple[Floats, dict[str, int]]:
    """The parts one after the other, each on a cache line, and where each begins."""
    flat = {name: np.asarray(part, dtype=float).ravel() for name, part in parts.items()}
    starts = np.cumsum([0, *(-(-len(part) // LINE) * LINE for part in flat.values())])
    packed = aligned(starts[-1])
    for start, part in zip(starts, flat.values(), strict=False):
        packed[start : start + len(part)] = part
    return packed, {f"{name}_at": int(at) for name, at in zip(flat, starts, strict=False)}
