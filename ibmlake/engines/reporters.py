"""What a `LakeModel` records. Reporters are functions, not names, so that it can be pickled."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ibmlake.engines.interface import records_outputs
from ibmlake.errors import InputError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.compiled.plankton import outputs_of
from ibmlake.model.vector import conditions

if TYPE_CHECKING:
    from ibmlake.engines.lake_model import LakeModel

Reporters = Mapping[str, Callable[[Any], float]]


def of(treatment: Treatment, more: Reporters) -> dict[str, Callable[[Any], float]]:
    """The reporters of the treatment's variables, followed by the user's own in `more`.

    The plankton's outputs are left for later, unless the run itself needs them.
    """
    found: dict[str, Any] = {"time": _day, "population": partial(_population, None)}
    found |= {"turbidity": _turbidity} | _of_traits(treatment, "", None)
    found |= {name: partial(_plankton_state, name) for name in treatment.states}
    outputs = treatment.outputs if records_outputs(treatment) else []
    found |= {name: partial(_output, number) for number, name in enumerate(outputs)}
    found |= {name: partial(_sum, number) for number, name in enumerate(treatment.plant.sums)}
    for name, groups in treatment.subsets.items():
        pairs = frozenset(divmod(group, treatment.layout.zones) for group in groups)
        found[f"population_{name}"] = partial(_population, pairs)
        found |= _of_traits(treatment, f"_{name}", pairs)
    for name in more.keys() & {*found, *treatment.outputs}:
        raise InputError(
            f"The reporter {name} has the name of one of the lake's variables. Rename it."
        )
    return found | {name: partial(function) for name, function in more.items()}


def _of_traits(treatment: Treatment, ending: str, groups: Any) -> dict[str, Any]:
    return {
        f"{trait}_{name}{ending}": partial(statistic, trait, groups)
        for trait in treatment.traits
        for name, statistic in (("mean", _mean), ("sd", _sd))
    }


def _day(lake: "LakeModel") -> float:
    return lake.day


def _turbidity(lake: "LakeModel") -> float:
    return lake.turbidity


def _plankton_state(name: str, lake: "LakeModel") -> float:
    return lake.plankton[name]


def _output(number: int, lake: "LakeModel") -> float:
    now, state = lake.vector_now, np.array(list(lake.plankton.values()))
    density = len(lake.plants) / conditions(now).capacity
    return outputs_of(lake.treatment.plankton, state, now, density)[number]


def _sum(number: int, lake: "LakeModel") -> float:
    for plant in lake.plants:
        if plant.traits != plant.expressed:
            plant.refresh()
    capacity = conditions(lake.vector_now).capacity
    return math.fsum(plant.sums[number] for plant in lake.plants) / capacity


def _plants(groups: Any, lake: "LakeModel") -> Any:
    return lake.plants if groups is None else [p for p in lake.plants if p.group in groups]


def _population(groups: Any, lake: "LakeModel") -> float:
    return len(_plants(groups, lake))


def _mean(trait: str, groups: Any, lake: "LakeModel") -> float:
    values = [plant.traits[trait] for plant in _plants(groups, lake)]
    return math.fsum(values) / len(values) if values else math.nan


def _sd(trait: str, groups: Any, lake: "LakeModel") -> float:
    values = [plant.traits[trait] for plant in _plants(groups, lake)]
    if not values:
        return math.nan
    means = [math.fsum(values) / len(values)] * len(values)
    return math.dist(values, means) / math.sqrt(len(values))
