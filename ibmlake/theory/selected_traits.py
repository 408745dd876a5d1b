"""Which traits may be under selection: those that vary, unless it is certain that they are idle."""

from ibmlake.lake.description import Description, Population, Trait
from ibmlake.lake.kernels.plants import arguments_of
from ibmlake.model.plants import standard


def carriers(lake: Description, name: str) -> list[tuple[Population, Trait]]:
    """The populations that have this trait, each with its own record of it."""
    return [(each, trait) for each in lake.populations if (trait := each.trait(name))]


def varying(lake: Description, name: str) -> list[tuple[Population, Trait]]:
    """The `carriers` whose plants can differ from each other in it."""
    return [pair for pair in carriers(lake, name) if len({*lake.reach(*pair)}) > 1]


def selected(lake: Description) -> list[str]:
    return [
        name
        for name in lake.traits
        if any(_may_act(lake, population, name) for population, _ in varying(lake, name))
    ]


def _may_act(lake: Description, population: Population, name: str) -> bool:
    if population.model is not standard.MODEL:
        return name in arguments_of(lake, population).traits_read
    places = (population.place_of(parameter, name) for parameter in standard.acts_through(name))
    return any(lake.lowest[place] or lake.highest[place] for place in places)
