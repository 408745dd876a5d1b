"""The last step of reading an experiment: one treatment's settings become a lake's description."""

from typing import TYPE_CHECKING

import numpy as np

from ibmlake.experiment.keys import model_parameters, of_species
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts import calendar
from ibmlake.experiment.parts.collapse import DENSITY
from ibmlake.experiment.parts.events import described_event
from ibmlake.experiment.parts.forcing import day_of_year
from ibmlake.experiment.parts.species import Species
from ibmlake.lake.description import (
    BY_DENSITY,
    Description,
    Judgement,
    Population,
    Trait,
    Water,
    scheduled,
)
from ibmlake.lake.events import Driver
from ibmlake.model.space import Space
from ibmlake.model.vector import PLACES, Conditions

if TYPE_CHECKING:
    from ibmlake.experiment.treatment import Treatment


_KEY_OF_CONDITION = {
    "capacity": "macrophytes.capacity",
    "background": "turbidity.background",
    "turbidity_rate": "turbidity.rate",
    "half_saturation": "turbidity.half_saturation",
    "half_cover": "coupling.half_saturation",
    "algal_shading": "coupling.algal_shading",
    "nutrient_uptake": "coupling.nutrient_uptake",
    "refuge": "coupling.refuge",
    "dispersal": "bed.dispersal",
    "exponent": "bed.exponent",
}


class Parameters:
    """The vector of parameters, and the parts of the lake that say where theirs lie in it.

    `places` has those of each key. A shared key has one for each species that takes it.
    """

    def __init__(self, treatment: "Treatment") -> None:
        self.values: list[float] = []
        self.names: list[str] = []
        self.places: dict[str, list[int]] = {}
        declared = treatment.declared
        for condition in Conditions._fields:
            key = _KEY_OF_CONDITION.get(condition, condition)
            if key in declared:
                self._add(key, treatment[key])
                continue
            self.names.append(key)
            if key == "day_of_year":
                self.values.append(calendar.day_of_year(treatment["start"]))
            else:  # The water model has replaced it, so its value plays no part.
                self.values.append(model_parameters(Models())[key].default)
        self.water = self._water(treatment)
        self.populations = tuple(self._population(species) for species in treatment.species)

    def _add(self, key: str, value: float) -> int:
        place = len(self.values)
        self.values.append(value)
        self.names.append(key)
        self.places.setdefault(key, []).append(place)
        return place

    def _add_for(self, species: Species, shared: str, value: float | None = None) -> int:
        """The place goes by the key from which the species takes it, and by its own key."""
        key = species.key(shared) if species.name else shared
        if value is None:
            value = species.declared[shared].as_number(species.treatment[key])
        place = self._add(key, value)
        if species.name:
            self.places.setdefault(shared, [])
            self.places[of_species(species.name, shared)] = [place]
        return place

    def _water(self, treatment: "Treatment") -> Water:
        model, table, first = (
            treatment.models.module,
            treatment.models.module_table,
            len(self.values),
        )
        for parameter in model.parameters if model else ():
            key = f"{table}.{parameter.name}"
            self._add(key, parameter.as_number(treatment[key]))
        states = (float(treatment[f"{table}.initial.{name}"]) for name in treatment.states)
        return Water(model, (treatment["turbidity.initial"], *states), first)

    def _population(self, species: Species) -> Population:
        treatment, model = species.treatment, species.model
        sexual_share_at = self._add_for(species, "macrophytes.sexual_share")
        immigration_at = self._add_for(species, "macrophytes.immigration")
        parameters_at = len(self.values)
        own = {p.name: self._add_for(species, f"macrophytes.{p.name}") for p in model.parameters}
        for name in model.all_traits:
            for parameter in model.trait_parameters:
                self._add_for(species, f"traits.{name}.{parameter.name}")
        traits = []
        for name, heredity in species.heredities.items():
            heredity_at = len(self.values)
            for field, value in zip(heredity._fields, heredity, strict=True):
                self._add_for(species, f"traits.{name}.{field}", value)
            number, index = model.all_traits.index(name), treatment.traits.index(name)
            founders = species.founders(name)
            traits.append(Trait(name, number, index, heredity_at, founders, (*founders.numbers,)))
        is_whole = treatment.kind.has_individuals
        return Population(
            name=species.name,
            model=model,
            traits=tuple(traits),
            founders=species.initial_count if is_whole else species.unrounded_count,
            sexual_share_at=sexual_share_at,
            immigration_at=immigration_at,
            parameters_at=parameters_at,
            death_rate_at=own.get("death_rate", 0) if treatment.rule else 0,
            sums=tuple(treatment.models.sums.index(name) for name in model.sums),
        )


def described(treatment: "Treatment") -> Description:
    parameters, variables, cells = treatment.parameters, treatment.recorded, len(treatment.depths)
    names, collapse = [variable.name for variable in variables], treatment.collapse
    drivers = _drivers(treatment)
    events = [described_event(e, treatment, names, drivers) for e in treatment.listed_events]
    times = np.array([event.time for event in treatment.events], dtype=float)
    numbers = np.array([event.number for event in treatment.events], dtype=np.int64)
    vector = np.array(parameters.values, dtype=float)
    vector.flags.writeable = False
    return Description(
        populations=parameters.populations,
        space=Space(treatment.depths, tuple(treatment.shares.tolist()), (*range(cells),), cells),
        water=parameters.water,
        clock=treatment.clock,
        schedule=scheduled(events, times, numbers, treatment.clock),
        drivers=drivers,
        collapse=Judgement(
            BY_DENSITY if collapse.variable == DENSITY else names.index(collapse.variable),
            collapse.sign,
            collapse.lower,
            collapse.upper,
            treatment.looked_at.astype(np.int64),
        ),
        variables=variables,
        traits=treatment.traits,
        sums=treatment.models.sums,
        parameters=vector,
        parameter_names=tuple(parameters.names),
        step_rule=treatment.rule,
        seed=treatment["seed"],
        shared_founders=treatment["macrophytes.shared_founders"],
        subclass=treatment.subclass,
        tilted=treatment.tilted,
    )


def _drivers(treatment: "Treatment") -> tuple[Driver, ...]:
    drivers = tuple(
        Driver(
            key, tuple(treatment.places[key]), treatment.forcing.get(key), treatment.noises.get(key)
        )
        for key in treatment.drivers
    )
    if treatment.reads_day_of_year:
        days = day_of_year(treatment["duration"], treatment["start"])
        return (*drivers, Driver("day_of_year", (PLACES.day_of_year,), days))
    return drivers
