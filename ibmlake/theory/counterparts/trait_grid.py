"""A stretch of one trait's axis cut into cells, with the founders on it."""

import math
from functools import cached_property

import numpy as np

from ibmlake.lake.description import Description, Trait
from ibmlake.model.founders import Measured
from ibmlake.model.vector import Flags, Floats
from ibmlake.theory.equations import mutate
from ibmlake.theory.mean_field import ONE_NODE, MeanField
from ibmlake.theory.selected_traits import carriers

CELLS, MOST_AT_FIRST = 200, 1000


class TraitGrid:
    """Evenly spaced `nodes`, one of them at the founders' mean, the outer two clipped.

    A population that lacks the trait has one node.
    """

    def __init__(
        self, lake: Description, name: str, span: tuple[float, float], width: float
    ) -> None:
        self.lake, self.name, self.span, self.width = lake, name, span, width
        (low, high), centre = span, lake.heredity(carriers(lake, name)[0][1]).initial_mean
        below, above = (math.ceil(gap / width - 1e-9) for gap in (centre - low, high - centre))
        self._even = centre + width * np.arange(-below, above + 1)
        self.nodes: Floats = np.clip(self._even, low, high)

    @classmethod
    def first(cls, lake: Description, name: str) -> "TraitGrid":
        """A coarse grid around the founders, from which refinement starts."""
        ends, sds, mutation, reach = [], [math.inf], 0.0, _reach(lake, name)
        for _, trait in carriers(lake, name):
            founders = trait.founders
            ends.append(max(founders.support[0], founders.mean - 8 * founders.sd))
            ends.append(min(founders.support[1], founders.mean + 8 * founders.sd))
            if isinstance(founders, Measured):
                ends += founders.support
            if founders.sd > 0:
                sds.append(founders.sd)
            mutation = max(mutation, lake.highest[int(trait.places.mutation_sd)])
        ends = np.clip(ends, *reach).tolist()
        margin = max((max(ends) - min(ends)) / 2, 50 * mutation)
        low, high = np.clip([min(ends) - margin, max(ends) + margin], *reach)
        width = max(min((high - low) / CELLS, *sds), (high - low) / MOST_AT_FIRST)
        return cls(lake, name, (low, high), width)

    def finer(self) -> "TraitGrid":
        return TraitGrid(self.lake, self.name, self.span, self.width / 2)

    def wider(self) -> "TraitGrid":
        low, high = self.span
        first, last = np.clip([2 * low - high, 2 * high - low], *_reach(self.lake, self.name))
        width = max(
            self.width, min((last - first) / CELLS, self.width * (last - first) / (high - low))
        )
        return TraitGrid(self.lake, self.name, (first, last), width)

    def is_outgrown(self, shares: Floats) -> bool:
        """Whether plants have reached an end that is not one of the trait's own."""
        ends = zip(self.span, _reach(self.lake, self.name), shares[[0, -1]], strict=True)
        return any(end != bound and share > 1e-10 for end, bound, share in ends)

    @cached_property
    def groups(self) -> Flags:
        """Which groups of plants lie on the grid."""
        has_it = [bool(population.trait(self.name)) for population in self.lake.populations]
        return np.repeat(has_it, len(self.lake.space.shares))

    def amounts(self, states: Floats) -> Floats:
        """The plants on the grid as [state, group, node], from the states of its `mean_field`."""
        is_on_grid = self.groups.repeat(np.where(self.groups, len(self.nodes), 1))
        cohorts = states[:, : len(is_on_grid)]
        chosen = cohorts if self.groups.all() else cohorts[:, is_on_grid]
        return chosen.reshape(len(states), self.groups.sum(), len(self.nodes))

    def in_all_groups(self, values: Floats) -> Floats:
        """Values as [state, group on the grid], with room for the other groups."""
        spread = np.zeros((len(values), len(self.groups)))
        spread[:, self.groups] = values
        return spread

    def mean_field(self) -> MeanField:
        lake, founders, own = self.lake, [], []
        for population in lake.populations:
            trait = population.trait(self.name)
            founders.append(self._founders(trait) if trait else ONE_NODE)
            offsets = self.nodes - lake.heredity(trait).initial_mean if trait else np.zeros(1)
            own.append(np.tile(offsets, len(lake.space.shares)))
        offsets = np.zeros((len(lake.traits), sum(map(len, own))))
        offsets[lake.traits.index(self.name)] = np.concatenate(own)
        return MeanField(lake, founders, offsets, self.name, self.width)

    def _founders(self, trait: Trait) -> Floats:
        founders, h = trait.founders, self.lake.heredity(trait)
        if isinstance(founders, Measured):
            return self._shared_out(np.array(founders.values))
        if founders.sd < self.width:
            shares = self._shared_out(np.array([h.initial_mean]))
            missing = max(founders.sd**2 - float(shares @ (self.nodes - h.initial_mean) ** 2), 0.0)
            mutate(shares, len(shares), math.sqrt(missing) / self.width, np.empty(5 * len(shares)))
            return shares
        # Cells add width^2/12 to the variance (Sheppard), so the founders are first narrowed.
        narrowing = math.sqrt(1 - (self.width / founders.sd) ** 2 / 12)
        edges = founders.mean + (self._even[:-1] + self.width / 2 - founders.mean) / narrowing
        under, over = founders.tails(edges)
        rising, falling = np.diff(under, prepend=0, append=1), -np.diff(over, prepend=1, append=0)
        return np.where(self._even < founders.mean, rising, falling)

    def _shared_out(self, values: Floats) -> Floats:
        """Each value is shared between its two nodes, which keeps the mean."""
        place = np.interp(values, self.nodes, np.arange(len(self.nodes)))
        left, size = place.astype(int), len(self.nodes) + 1
        shares = np.bincount(left, 1 - (place - left), size) + np.bincount(
            left + 1, place - left, size
        )
        return shares[:-1] / len(values)


def _reach(lake: Description, name: str) -> tuple[float, float]:
    """The lowest and highest value that any plant of the lake can have."""
    lows, highs = zip(*(lake.reach(*pair) for pair in carriers(lake, name)), strict=True)
    return min(lows), max(highs)
