"""A stretch of one trait's axis cut into cells, with the founders on it."""

import math

import numpy as np

from ibmlake.experiment.species import Species
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.founders import Measured
from ibmlake.model.vector import Floats
from ibmlake.theory.equations import mutate
from ibmlake.theory.mean_field import MeanField

CELLS, MOST_AT_FIRST = 200, 1000


class TraitGrid:
    """Evenly spaced `nodes`, one of them at the founders' mean, the outer two clipped."""

    def __init__(
        self, treatment: Treatment, name: str, span: tuple[float, float], width: float
    ) -> None:
        self.treatment, self.name, self.span, self.width = treatment, name, span, width
        (low, high), centre = span, treatment.species[0].heredities[name].initial_mean
        below, above = (math.ceil(gap / width - 1e-9) for gap in (centre - low, high - centre))
        self._even = centre + width * np.arange(-below, above + 1)
        self.nodes: Floats = np.clip(self._even, low, high)

    @classmethod
    def first(cls, treatment: Treatment, name: str) -> "TraitGrid":
        """A coarse grid around the founders, from which refinement starts."""
        ends, sds = [], [math.inf]
        for species in treatment.species:
            founders, h = species.founders(name), species.heredities[name]
            ends.append(max(founders.support[0], founders.mean - 8 * founders.sd))
            ends.append(min(founders.support[1], founders.mean + 8 * founders.sd))
            ends += [*founders.support] * isinstance(founders, Measured)
            sds += [h.initial_sd] * (h.initial_sd > 0)
        ends = np.clip(ends, *treatment.reach(name)).tolist()
        margin = max(
            (max(ends) - min(ends)) / 2, 50 * treatment.highest_of_any(f"traits.{name}.mutation_sd")
        )
        low, high = np.clip([min(ends) - margin, max(ends) + margin], *treatment.reach(name))
        width = max(min((high - low) / CELLS, *sds), (high - low) / MOST_AT_FIRST)
        return cls(treatment, name, (low, high), width)

    def finer(self) -> "TraitGrid":
        return TraitGrid(self.treatment, self.name, self.span, self.width / 2)

    def wider(self) -> "TraitGrid":
        low, high = self.span
        first, last = np.clip([2 * low - high, 2 * high - low], *self.treatment.reach(self.name))
        width = max(
            self.width, min((last - first) / CELLS, self.width * (last - first) / (high - low))
        )
        return TraitGrid(self.treatment, self.name, (first, last), width)

    def is_outgrown(self, shares: Floats) -> bool:
        """Whether plants have reached an end that is not one of the trait's own."""
        ends = zip(self.span, self.treatment.reach(self.name), shares[[0, -1]], strict=True)
        return any(end != bound and share > 1e-10 for end, bound, share in ends)

    def mean_field(self) -> MeanField:
        treatment = self.treatment
        means = np.array(
            [species.heredities[self.name].initial_mean for species in treatment.species]
        )
        offsets = np.zeros(
            (treatment.layout.traits, len(means), treatment.layout.zones, len(self.nodes))
        )
        offsets[treatment.plant.all_traits.index(self.name)] = self.nodes - means[:, None, None]
        founders = np.array([self._founders(species) for species in treatment.species])
        return MeanField(
            treatment, founders, offsets.reshape(len(offsets), -1), self.name, self.width
        )

    def _founders(self, species: Species) -> Floats:
        founders, h = species.founders(self.name), species.heredities[self.name]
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
