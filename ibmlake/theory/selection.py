"""Which traits may be under selection: those that vary, unless it is certain that they are idle."""

from ibmlake.experiment.species import Species
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.plants import standard
from ibmlake.model.plants.arguments import arguments


def selected(treatment: Treatment) -> list[str]:
    return [
        name
        for name in treatment.traits
        if any(s.varies(name) and _may_act(treatment, s, name) for s in treatment.species)
    ]


def _may_act(treatment: Treatment, species: Species, name: str) -> bool:
    if treatment.plant is not standard.MODEL:
        return name in arguments(treatment.plant, tuple(treatment.states)).traits_read
    keys = (f"traits.{name}.{parameter}" for parameter in standard.acts_through(name))
    return any(species.extremes(key) != (0, 0) for key in keys)
