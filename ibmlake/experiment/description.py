"""The last step of reading an experiment: one treatment's settings become a lake's description."""

from typing import TYPE_CHECKING

import numpy as np

from ibmlake.experiment.collapse import DENSITY
from ibmlake.experiment.events import described_event
from ibmlake.experiment.species import Species
from ibmlake.lake.description import (
    BY_DENSITY,
    Description,
    Judgement,
    Population,
    Trait,
    Water,
    scheduled,
)
from ibmlake.lake.events import Driver, Noise
from ibmlake.lake.variables import variables_of
from ibmlake.model.space import Space
from ibmlake.model.vector import PLANKTON_START, PLANT_PARAMETERS, block_of

if TYPE_CHECKING:
    from ibmlake.experiment.treatment import Treatment


def described(treatment: "Treatment") -> Description:
    water, cells = treatment.plankton, len(treatment.depths)
    populations = [_population(treatment, *each) for each in enumerate(treatment.species)]
    variables = variables_of(
        treatment.traits,
        water.states if water else (),
        water.outputs if water else (),
        list(treatment.plant.sums),
        [(p.name, [trait.name for trait in p.traits]) for p in populations if p.name],
        cells if treatment["bed.depths"] else 0,
        treatment["reporters"] or (),
    )
    names, collapse = [variable.name for variable in variables], treatment.collapse
    drivers = _drivers(treatment)
    events = [described_event(e, treatment, names, drivers) for e in treatment.listed_events]
    times = np.array([event.time for event in treatment.events], dtype=float)
    numbers = np.array([event.number for event in treatment.events], dtype=np.int64)
    keys = {place: key for key, places in reversed(treatment.places.items()) for place in places}
    return Description(
        populations=tuple(populations),
        space=Space(treatment.depths, tuple(treatment.shares.tolist()), (*range(cells),), cells),
        water=Water(
            water,
            (treatment["turbidity.initial"], *treatment.plankton_start.tolist()),
            PLANKTON_START,
        ),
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
        sums=tuple(treatment.plant.sums),
        parameters=treatment.vector,
        parameter_names=tuple(keys.get(place, "") for place in range(len(treatment.vector))),
        step_rule=treatment.rule,
        seed=treatment["seed"],
        shared_founders=treatment["macrophytes.shared_founders"],
        expected_peak=treatment.expected_peak,
        turnover=treatment.turnover,
        subclass=treatment.subclass,
        tilted=getattr(treatment, "tilted", False),
    )


def _population(treatment: "Treatment", number: int, species: Species) -> Population:
    model, layout = treatment.plant, treatment.layout
    start = block_of(layout, number)

    def place(key: str) -> int:
        return int(start + layout.block_keys.index(key))

    traits = [
        Trait(
            name,
            model.all_traits.index(name),
            index,
            place(f"traits.{name}.mutation_sd"),
            founders := species.founders(name),
            tuple(founders.numbers),
        )
        for index, name in enumerate(treatment.traits)
    ]
    return Population(
        name=species.name,
        model=model,
        traits=tuple(traits),
        founders=treatment.initial_amounts[number],
        sexual_share_at=place("macrophytes.sexual_share"),
        immigration_at=place("macrophytes.immigration"),
        parameters_at=start + PLANT_PARAMETERS,
        death_rate_at=treatment.death_rate_at,
        sums=(*range(len(model.sums)),),
    )


def _drivers(treatment: "Treatment") -> tuple[Driver, ...]:
    noises = treatment.surprises.noises
    return tuple(
        Driver(
            key,
            tuple(treatment.places[key]),
            treatment.forcing.get(key),
            Noise(*noises[key]) if key in noises else None,
        )
        for key in treatment.drivers
    )
