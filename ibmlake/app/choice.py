"""Which lake of an experiment is watched, and what can be changed about it."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from ibmlake.errors import InputError
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.kind import KINDS
from ibmlake.experiment.loading import load
from ibmlake.experiment.models import PLANKTON, PLANT
from ibmlake.experiment.scenarios import SCENARIO
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.parameter import Parameter
from ibmlake.model.plants import standard

BACKGROUND = "turbidity.background"
NO_PLANKTON = "none"
_CANDIDATES = 200
_OF_A_STUDY = (*KINDS, "sweep", "early_warning", "observations", "claims", "window", "until")


def clearest(experiment: Experiment) -> int:
    """The treatment that is likeliest to start clear and to tip near where its ODE does."""

    def rank(lake: Treatment) -> tuple[bool, float, float]:
        return not lake.has_plants, lake[BACKGROUND], lake.species[0].founders(lake.traits[0]).sd

    return min(islice(experiment.treatments(), _CANDIDATES), key=rank).index


def single(experiment: Experiment, treatment: int) -> Experiment:
    """One treatment of any kind of experiment, as an experiment with individuals of its own."""
    lake = experiment.treatment(treatment)
    if lake.subclass:
        raise InputError(
            f"The view cannot show the subclass {lake.subclass}. Remove plant_class, lake_class "
            "and reporters from the file to watch this lake without it."
        )
    swept = {
        k: lake.user_models.get(v, v) if k in (PLANT, PLANKTON) else v
        for k, v in experiment.sweep.values(treatment).items()
    }
    swept |= {key: lake[key] for key in experiment.stand_ins}
    if SCENARIO in swept:
        experiment = load(experiment, {SCENARIO: swept.pop(SCENARIO)})
    alone = {"kind": "ensemble", "replicates": 1, "keep_individuals": 0, "counterparts": []}
    alone["record_every"] = lake["duration"]  # the view keeps its own record
    return load(experiment, {**dict.fromkeys(_OF_A_STUDY), **swept, **alone})


def plankton_name(lake: Treatment) -> str:
    return str(lake.chosen.get("plankton.model", NO_PLANKTON))


def with_plankton(name: str) -> Mapping[str, Any]:
    """The settings that replace a lake's plankton by this model, at its defaults."""
    model = None if name == NO_PLANKTON else name
    return {"plankton": None, "forcing.plankton": None, "plankton.model": model}


def movable(lake: Treatment) -> dict[str, Parameter]:
    """The parameters that get a slider: those that declare a span and can change during a run.

    A species that has a value of its own has a slider of its own.
    """
    present = tuple(f"traits.{name}." for name in lake.traits)
    return {
        own: parameter
        for key, parameter in lake.declared.items()
        if _span(lake, parameter) and parameter.is_number and not parameter.constant
        if key.startswith(present) or not key.startswith("traits.")
        if lake["bed.depths"] or not key.startswith("bed.")
        for own in (species.key(key) for species in lake.species)
    }


def _span(lake: Treatment, parameter: Parameter) -> tuple[float, ...]:
    """A user's plant parameter that declares none can be moved up to three times its default."""
    if parameter.span or lake.plant is standard.MODEL or parameter not in lake.plant.parameters:
        return parameter.span or ()
    if not parameter.is_number:
        return ()
    tried = 0.0, parameter.default / 10, parameter.default, 3 * parameter.default
    ends = [value for value in tried if parameter.admits(value)]
    return (min(ends), max(ends)) if len(set(ends)) > 1 else ()


def slider_range(lake: Treatment, key: str, parameter: Parameter) -> tuple[float, float]:
    """The declared span, widened to hold every value that the experiment gives the key."""
    ends = [*_span(lake, parameter), *lake.extremes(key)]
    return min(ends), max(ends)
