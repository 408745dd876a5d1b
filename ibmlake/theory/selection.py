"""Finds out which traits are under selection: those that vary, and on which some rate depends."""

from functools import lru_cache
from typing import Any

import numpy as np

from ibmlake.experiment.treatment import Treatment
from ibmlake.model import bed
from ibmlake.model.plants.arguments import arguments
from ibmlake.model.vector import PLANT_PARAMETERS, block_of

_TRIALS = 200


@lru_cache(maxsize=64)
def selected(treatment: Treatment) -> list[str]:
    species = range(len(treatment.species))
    return [name for name in treatment.traits if any(_acts(treatment, s, name) for s in species)]


def _acts(treatment: Treatment, number: int, name: str) -> bool:
    """Tries pairs of plants that differ in this trait alone, in all kinds of lake."""
    species, layout, model = treatment.species[number], treatment.layout, treatment.plant
    if not species.varies(name):
        return False
    given, random = arguments(model, tuple(treatment.states)), np.random.default_rng(0)
    corners = np.concatenate([[0.0], *(curve.times for curve in treatment.curves.values())])
    vectors = treatment.vectors_at(np.resize(random.permutation(corners), _TRIALS))
    for key in treatment.surprises.steered:
        vectors[:, treatment.places[key]] = random.uniform(*treatment.extremes(key), (_TRIALS, 1))
    start = block_of(layout, number)

    def value(trait: str) -> float:
        (low, high), h = species.reach(trait), species.heredities[trait]
        near = (
            h.initial_mean + (h.initial_sd + h.environment_sd + 5 * h.mutation_sd) * random.normal()
        )
        return float(
            random.uniform(low, high) if random.random() < 0.5 else min(max(near, low), high)
        )

    def effects(z: Any, lake: Any, p: Any) -> Any:
        plant = model.express(z, p) if model.express else z
        others = [f for f in (model.clearing, *model.sums.values()) if f]
        return model.rates(plant, lake, p), [function(z, p) for function in others]

    for vector in vectors:
        p = given.parameters(
            vector[start + PLANT_PARAMETERS : start + layout.heredity_start].tolist()
        )
        row = (10 ** random.uniform(-2, 1, bed.SUMS + layout.sums + layout.states)).tolist()
        row[bed.DEPTH] = float(random.choice(treatment.depths))
        lake, z = given.surroundings(row), given.z(*map(value, model.all_traits))
        try:
            if effects(z, lake, p) != effects(z._replace(**{name: value(name)}), lake, p):
                return True
        except Exception:  # nothing shows that it is idle
            return True
    return False
