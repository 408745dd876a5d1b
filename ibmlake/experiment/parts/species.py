"""One species of a treatment. What it does not set itself comes from [macrophytes] and [traits]."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ibmlake.experiment.keys import disputed_defaults, of_species, plant_parameters
from ibmlake.experiment.parts.founders import described, founders_of
from ibmlake.model.founders import Founders, clipped_mean
from ibmlake.model.vector import Heredity

if TYPE_CHECKING:
    from ibmlake.experiment.treatment import Treatment


class Species:
    """`species[key]` takes the keys of a lake without species, whose one species has no name."""

    def __init__(self, treatment: "Treatment", name: str | None) -> None:
        self.treatment, self.name = treatment, name
        self.model = treatment.models.plant_of(name)
        self.declared = plant_parameters(self.model)
        self._founders: dict[str, Founders] = {}
        self.traits = tuple(trait for trait in self.model.all_traits if trait in treatment.traits)

    def has(self, shared: str) -> bool:
        """Whether its model has this key of [macrophytes] or [traits]."""
        return shared in self.declared

    @property
    def table(self) -> str:
        """The table of its own settings."""
        return f"species.{self.name}" if self.name else "macrophytes"

    def key(self, shared: str) -> str:
        """The key from which this species takes that setting: its own, or the shared one."""
        if self.name is None:
            return shared
        table, _, last = shared.rpartition(".")
        own_founders = last == "initial_mean" and described(
            self.treatment.chosen, of_species(self.name, table)
        )
        own, given = of_species(self.name, shared), self.treatment.explicit_keys
        own_default = own in disputed_defaults(self.treatment.models) and shared not in given
        return own if own in given or own_founders or own_default else shared

    def __getitem__(self, shared: str) -> Any:
        return self.treatment[self.key(shared)]

    def extremes(self, shared: str) -> tuple[float, float]:
        return self.treatment.extremes(self.key(shared))

    def highest(self, shared: str) -> float:
        return self.extremes(shared)[1]

    @property
    def initial_count(self) -> int:
        return round(self.unrounded_count)

    @property
    def unrounded_count(self) -> float:
        """The founders, of which a density may ask for a fraction."""
        count, density = "macrophytes.initial_count", self["macrophytes.initial_density"]
        if density is None or self.key(count) != count:
            return float(self[count])
        return float(min(density * self.treatment["macrophytes.capacity"], 1e300))

    def founders(self, trait: str) -> Founders:
        if trait not in self._founders:
            table = of_species(self.name, f"traits.{trait}") if self.name else f"traits.{trait}"
            self._founders[trait] = founders_of(self.treatment.chosen, table)
        return self._founders[trait]

    def heredity(self, trait: str) -> Heredity:
        """At time 0."""
        table, founders = f"traits.{trait}", self.founders(trait)
        (low, high), given = self[f"{table}.bounds"], self[f"{table}.segregation_sd"]
        return Heredity(
            mutation_sd=self[f"{table}.mutation_sd"],
            environment_sd=self[f"{table}.environment_sd"],
            segregation_sd=founders.sd / math.sqrt(2) if given is None else given,
            initial_mean=clipped_mean(founders, low, high),
            initial_sd=founders.sd,
            low=low,
            high=high,
        )

    def reach(self, trait: str) -> tuple[float, float]:
        """The lowest and highest value that a plant of this species can have."""
        if trait not in self.traits:
            return 0.0, 0.0
        h = self.heredities[trait]
        first, last = (min(max(end, h.low), h.high) for end in self.founders(trait).support)
        crossed = self.highest("macrophytes.sexual_share") and h.segregation_sd
        if crossed or self.highest(f"traits.{trait}.mutation_sd") or h.environment_sd:
            return h.low, h.high
        return first, last

    def varies(self, trait: str) -> bool:
        low, high = self.reach(trait)
        return low < high

    @cached_property
    def heredities(self) -> dict[str, Heredity]:
        return {trait: self.heredity(trait) for trait in self.traits}
