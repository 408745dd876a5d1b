"""What is recorded of a lake. `lake.measuring` works out the values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ibmlake.model.plankton.interface import Output, State

POPULATION, TURBIDITY, TRAIT_MEAN, TRAIT_SD, WATER_STATE, WATER_OUTPUT, SUM, REPORTER = range(8)
"""The sources of a variable. A reporter is a function of a user's subclass of `LakeModel`."""
ALL = -1
"""In place of the number of a species or a zone."""


@dataclass(frozen=True)
class Variable:
    name: str  # its column in the tables
    source: int
    quantity: str  # "population", "turbidity", or the name of the trait, state, output or sum
    index: int = 0  # which of the lake's traits, states, outputs or sums that is
    species: int = ALL
    zone: int = ALL
    unit: str = ""
    meaning: str = ""  # as a model declares it

    @property
    def statistic(self) -> str | None:
        return {TRAIT_MEAN: "mean", TRAIT_SD: "sd"}.get(self.source)

    @property
    def is_of_whole_lake(self) -> bool:
        return self.species == self.zone == ALL


def variables_of(
    traits: Sequence[str],
    states: Sequence[State],
    outputs: Sequence[Output],
    sums: Sequence[str],
    species: Sequence[tuple[str, Sequence[str]]],
    zones: int,
    reporters: Sequence[str],
) -> tuple[Variable, ...]:
    """In the order of the tables' columns. `species` has the name and the traits of each."""

    def of_traits(own: Sequence[str], ending: str = "", **group: int) -> Iterator[Variable]:
        for index, trait in enumerate(traits):
            if trait in own:
                yield Variable(f"{trait}_mean{ending}", TRAIT_MEAN, trait, index, **group)  # type: ignore[arg-type]
                yield Variable(f"{trait}_sd{ending}", TRAIT_SD, trait, index, **group)  # type: ignore[arg-type]

    def of_plants(own: Sequence[str], ending: str = "", **group: int) -> list[Variable]:
        count = Variable(f"population{ending}", POPULATION, "population", unit="plants", **group)  # type: ignore[arg-type]
        return [count, *of_traits(own, ending, **group)]

    found = of_plants(traits)
    found.insert(1, Variable("turbidity", TURBIDITY, "turbidity"))
    of_water: dict[int, Sequence[State | Output]] = {WATER_STATE: states, WATER_OUTPUT: outputs}
    for source, declared in of_water.items():
        for index, each in enumerate(declared):
            found.append(
                Variable(each.name, source, each.name, index, ALL, ALL, each.unit, each.meaning)
            )
    found += [Variable(name, SUM, name, index) for index, name in enumerate(sums)]
    for number, (name, own) in enumerate(species):
        found += of_plants(own, f"_{name}", species=number)
    for zone in range(zones):
        found += of_plants(traits, f"_zone{zone}", zone=zone)
    return (*found, *(Variable(name, REPORTER, name) for name in reporters))
