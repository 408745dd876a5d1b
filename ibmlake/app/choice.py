"""Which lake of an experiment is watched, and what can be changed about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ibmlake.errors import InputError
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.design.sweep import Grid
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import plant_parameters
from ibmlake.experiment.kinds import KINDS
from ibmlake.experiment.loading import load
from ibmlake.experiment.models import PLANKTON, is_model_key
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.description import Description, Population
from ibmlake.model.parameter import WHOLE, Parameter
from ibmlake.model.plants.arguments import arguments

BACKGROUND = "turbidity.background"
NO_PLANKTON = "none"
_CANDIDATES = 200
_MANY_PLANTS = 1000  # More make the agents slow to watch.
_OF_A_STUDY = (*KINDS, "sweep", "early_warning", "observations", "claims", "window", "until")
_TREATMENT = Parameter("treatment", 0, form=WHOLE, meaning="the number of the treatment")
_FOUNDERS = Parameter("founders", 0, form=WHOLE, at_most=100_000, meaning="plants to watch")


@dataclass(frozen=True)
class Choice:
    """A lake of the experiment, and what the visitor has changed. None leaves a setting alone."""

    experiment: Experiment
    treatment: int = 0
    replicate: int = 0
    seed: int | None = None
    rule: str | None = None
    plankton: str | None = None
    founders: int | None = None  # of the first species
    sliders: Mapping[str, float] = field(default_factory=dict)

    def load(self) -> Experiment:
        """The experiment of this lake alone, checked as any other is."""
        return load(single(self.experiment, _TREATMENT.check(self.treatment)), self.changes())

    def changes(self) -> dict[str, Any]:
        """The settings that replace the treatment's own."""
        lake = self.experiment.treatment(self.treatment)
        given = {"seed": self.seed, "macrophytes.rule": self.rule}
        changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        if self.founders is not None:
            changes[f"{lake.species[0].table}.initial_count"] = _FOUNDERS.check(self.founders)
        if self.plankton not in (None, plankton_name(lake)):
            model = None if self.plankton == NO_PLANKTON else self.plankton
            changes |= {"plankton": None, "forcing.plankton": None, PLANKTON: model}
        return {**changes, **self.sliders}


def opening_treatment(experiment: Experiment) -> int:
    """The treatment that is likeliest to start clear, and to show what the experiment is about.

    Among equals it takes the middle value of a swept number, and the last of other values, because
    the ends of a range and the first scenario are usually the controls.
    """
    sweep = experiment.sweep
    wanted = {}
    if isinstance(sweep, Grid):
        for key, levels in sweep.levels.items():
            wanted[key] = levels[len(levels) // 2 if key in sweep.numeric else -1]

    def rank(lake: Treatment) -> tuple[float, ...]:
        return (
            not lake.lake.has_plants,
            max(lake.lake.expected_peak, _MANY_PLANTS),
            -len(lake.depths),
            lake[BACKGROUND] if BACKGROUND in lake.declared else 0.0,
            lake.species[0].founders(lake.species[0].traits[0]).sd,
            sum(lake.swept[key] != value for key, value in wanted.items()),
        )

    return min(islice(experiment.treatments(), _CANDIDATES), key=rank).index


def varying_traits(lake: Treatment) -> list[str]:
    """The traits in which the plants of one species can differ."""
    return [trait for trait in lake.traits if any(each.varies(trait) for each in lake.species)]


def single(experiment: Experiment, treatment: int) -> Experiment:
    """One treatment of any kind of experiment, as an experiment with individuals of its own."""
    lake = experiment.treatment(treatment)
    if lake.subclass:
        raise InputError(
            f"The view cannot show the subclass {lake.subclass}. Remove plant_class, lake_class "
            "and reporters from the file to watch this lake without it."
        )
    swept = {
        k: lake.user_models.get(v, v) if is_model_key(k) else v
        for k, v in experiment.sweep.values(treatment).items()
    }
    swept |= {key: lake[key] for key in experiment.placeholders}
    if SCENARIO in swept:
        experiment = load(experiment, {SCENARIO: swept.pop(SCENARIO)})
    alone = {"kind": "ensemble", "replicates": 1, "keep_individuals": 0, "counterparts": []}
    alone["record_every"] = lake["duration"]  # the view keeps its own record
    # The name in "vegetation: evolving" goes with its words, and would mislead beside a number.
    worded = [f"labels.{key}" for key, label in experiment.labels.items() if label.values]
    return load(experiment, {**dict.fromkeys([*_OF_A_STUDY, *worded]), **swept, **alone})


def plankton_name(lake: Treatment) -> str:
    return str(lake.chosen.get("plankton.model", NO_PLANKTON))


def movable(lake: Treatment) -> dict[str, Parameter]:
    """The parameters that get a slider: those that declare a span and can change during a run.

    A species that has a value of its own has a slider of its own.
    """
    declared = {
        key: parameter
        for key, parameter in lake.declared.items()
        if not any(species.has(key) for species in lake.species)
        if lake["bed.depths"] or not key.startswith("bed.")
    }
    of_plants: dict[str, Parameter] = {}
    for species in lake.species:
        present = ("macrophytes.", *(f"traits.{name}." for name in species.traits))
        for key, parameter in plant_parameters(species.model).items():
            if key.startswith(present):
                of_plants.setdefault(species.key(key), parameter)
    return {
        key: parameter
        for key, parameter in (of_plants | declared).items()
        if _span(lake, parameter) and parameter.is_number and not parameter.constant
    }


def tipping_key(lake: Treatment) -> str | None:
    """The key along which the equilibria are drawn.

    It is the background turbidity, unless a water model has replaced that, or no plant feels the
    water. Then it is the first slider of that model.
    """
    if BACKGROUND not in lake.declared:
        return next((key for key in movable(lake) if key.startswith("water.")), None)
    described = lake.lake
    if any(_feels_the_water(described, population) for population in described.populations):
        return BACKGROUND
    own = (
        each.key(f"macrophytes.{p.name}") for each in lake.species for p in each.model.parameters
    )
    return next((key for key in own if key in movable(lake)), BACKGROUND)


def _feels_the_water(lake: Description, population: Population) -> bool:
    functions = arguments(population.model, lake.water.states, lake.sums).functions
    named = {name for function in functions for name in function.__code__.co_names}
    return not named.isdisjoint({"turbidity", *lake.water.states})


def _span(lake: Treatment, parameter: Parameter) -> tuple[float, ...]:
    """A user's parameter that declares none can be moved up to three times its default."""
    models = [user.model for user in lake.user_models.values()]
    in_use = [model for model in (*lake.plants, lake.models.water) if model in models]
    if parameter.span or not any(model and parameter in model.parameters for model in in_use):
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
