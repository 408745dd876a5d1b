"""What lives in the lake of one treatment, where it lives, and what is recorded of it."""

from functools import cache, cached_property

import numpy as np

from ibmlake.experiment.keys import DAYS_IN_A_YEAR
from ibmlake.experiment.keys.dotted import below
from ibmlake.experiment.kinds import Kind, kind_named
from ibmlake.experiment.models import Models
from ibmlake.experiment.parts.events import Event
from ibmlake.experiment.parts.species import Species
from ibmlake.experiment.treatment.timetable import Timetable
from ibmlake.lake.variables import Variable, variables_of
from ibmlake.model.vector import Floats


class Inhabitants(Timetable):
    @property
    def kind(self) -> Kind:
        kind = kind_named(self["kind"])
        return kind.variant(self) or kind  # type: ignore[arg-type]

    # The plants

    @cached_property
    def species(self) -> list[Species]:
        return [Species(self, name) for name in self.species_names or [None]]  # type: ignore[arg-type]

    @cached_property
    def explicit_keys(self) -> set[str]:
        """The keys that have a value or a course of their own, or along which an analysis runs."""
        axes = kind_named(self["kind"]).axes
        return {
            *self.chosen,
            *self.forcing,
            *(k for event in self.possible_events for k in event.set),
            *self.noises,
            *(key for axis in axes for key in self.keys_named_by(axis)),
        }

    @cached_property
    def varied_by_kind(self) -> list[str]:
        """The keys that the kind follows, searches, samples or fits, in place of their value."""
        kind = kind_named(self["kind"])
        ranges = below(self.given, f"{self['kind']}.ranges")
        named = [key for key, ends in ranges.items() if isinstance(ends, tuple)]
        named += [key.removesuffix(".scale") for key in ranges if key.endswith(".scale")]
        searched = [key for key in kind.keys if key.endswith(".parameter")]
        named += [key for axis in [*kind.axes, *searched] for key in self.keys_named_by(axis)]
        return list(dict.fromkeys(named))

    def species_of(self, event: Event) -> int:
        """The number of the species that an event names, or -1 for all."""
        return self.species_names.index(event.species) if event.species else -1

    @property
    def initial_count(self) -> int:
        return sum(species.initial_count for species in self.species)

    def highest_of_any(self, shared: str) -> float:
        """The highest value that any species has for a key at any time."""
        return max(species.highest(shared) for species in self.species if species.has(shared))

    def reach(self, trait: str) -> tuple[float, float]:
        """The lowest and highest value that a plant of this lake can have."""
        carriers = [species for species in self.species if trait in species.model.all_traits]
        lows, highs = zip(*(species.reach(trait) for species in carriers), strict=True)
        return min(lows), max(highs)

    def varies(self, trait: str) -> bool:
        """Whether plants can differ in this trait."""
        low, high = self.reach(trait)
        return low < high

    # The bed

    @property
    def depths(self) -> tuple[float, ...]:
        """The depths of the zones, from the shallowest."""
        return tuple(sorted(self["bed.depths"] or (1.0,)))

    @property
    def shares(self) -> Floats:
        if not (depths := self["bed.depths"]):
            return np.ones(1)
        shares = np.array(self["bed.shares"] or [1.0] * len(depths))
        ordered: Floats = shares[np.argsort(depths, kind="stable")] / shares.sum()
        return ordered

    # The water

    @property
    def states(self) -> list[str]:
        """The names of the states of the plankton or water model."""
        module = self.models.module
        return [state.name for state in module.states] if module else []

    @property
    def outputs(self) -> list[str]:
        module = self.models.module
        return [output.name for output in module.outputs] if module else []

    @cached_property
    def reads_day_of_year(self) -> bool:
        if not self.models.water:
            return False
        # This imports the compiler, which other lakes do not need in order to be loaded.
        from ibmlake.lake.kernels.water import compiled_water

        return compiled_water(self.models.water, self.models.sums).reads("day_of_year")

    @property
    def periods(self) -> list[float]:
        return [*super().periods, DAYS_IN_A_YEAR] if self.reads_day_of_year else super().periods

    # What is recorded

    @cached_property
    def recorded(self) -> tuple[Variable, ...]:
        """In the order of the engines' columns."""
        species = tuple((each.name, each.traits) for each in self.species if each.name)
        zones, reporters = len(self["bed.depths"] or ()), self["reporters"] or ()
        return _recorded(self.models, self.traits, species, zones, reporters)

    @property
    def variables(self) -> list[str]:
        return [variable.name for variable in self.recorded]


@cache
def _recorded(
    models: Models,
    traits: tuple[str, ...],
    species: tuple[tuple[str, tuple[str, ...]], ...],
    zones: int,
    reporters: tuple[str, ...],
) -> tuple[Variable, ...]:
    module = models.module
    states, outputs = (module.states, module.outputs) if module else ((), ())
    return variables_of(traits, states, outputs, models.sums, species, zones, reporters)
