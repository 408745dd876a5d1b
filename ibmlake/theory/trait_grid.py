"""The axis of one trait cut into cells, with the founders and mutation on it."""

import math

import numpy as np

from ibmlake.experiment.treatment import Treatment
from ibmlake.model import plants
from ibmlake.model.declarations import TRAITS
from ibmlake.model.founders import Measured, clipped_mean
from ibmlake.model.vector import Floats, trait

CELLS, MOST_CELLS = 400, 2000
FINE, COARSEST = 0.02, 0.1  # change of a trait's exponent from one cell to the next


class TraitGrid:
    """Evenly spaced `nodes`, one of them at the founders' mean, the outer two clipped."""

    def __init__(self, lake: Treatment, name: str) -> None:
        self.name, self.role = name, TRAITS.index(name)
        founders, (low, high) = lake.founders(name), lake.reach(name)
        centre = min(max(clipped_mean(founders, *lake[f"traits.{name}.bounds"]), low), high)
        own = trait(lake.vector, self.role)
        effects = lake.extremes(f"traits.{name}.effect") if name != "neutral" else (0.0,)
        slope = max(abs(plants.slope(self.role, own._replace(effect=c))) for c in effects)
        slope = max(slope, math.sqrt(lake.highest(f"traits.{name}.cost")))
        wanted = min((high - low) / CELLS, FINE / (slope or 1e-300), founders.sd / 2 or math.inf)
        self.width = max(wanted, (high - low) / MOST_CELLS) or 1.0
        self.too_coarse = low < high and self.width * slope > COARSEST

        below, above = (math.ceil(gap / self.width - 1e-9) for gap in (centre - low, high - centre))
        even = centre + self.width * np.arange(-below, above + 1)
        self.nodes: Floats = np.clip(even, low, high)
        self._mutation = (0.0, np.ones(1))
        if isinstance(founders, Measured):
            self.founders = self._shared_out(np.array(founders.values))
        elif founders.sd < self.width or low == high:
            self.founders = self.mutate(np.arange(len(even)) == below, founders.sd)
        else:
            # Cells add width^2/12 to the variance (Sheppard), so the founders are first narrowed.
            narrowing = math.sqrt(1 - (self.width / founders.sd) ** 2 / 12)
            edges = founders.mean + (even[:-1] + self.width / 2 - founders.mean) / narrowing
            under, over = founders.tails(edges)
            rising, falling = (
                np.diff(under, prepend=0, append=1),
                -np.diff(over, prepend=1, append=0),
            )
            self.founders = np.where(even < founders.mean, rising, falling)

    def mutate(self, amounts: Floats, sd: float) -> Floats:
        """Spread each cell's amount by this sd. What would pass an end stays at that end."""
        if sd != self._mutation[0]:
            self._mutation = sd, _spread(min(sd / self.width, 50.0 * len(self.nodes)))
        reach = len(self._mutation[1]) // 2
        spread = np.convolve(amounts, self._mutation[1])
        inside = spread[reach : len(spread) - reach]
        inside[0] += spread[:reach].sum()
        inside[-1] += spread[len(spread) - reach :].sum()
        return inside

    def _shared_out(self, values: Floats) -> Floats:
        """Each value is shared between its two nodes, which keeps the mean."""
        place = np.interp(values, self.nodes, np.arange(len(self.nodes)))
        left, size = place.astype(int), len(self.nodes) + 1
        shares = np.bincount(left, 1 - (place - left), size) + np.bincount(
            left + 1, place - left, size
        )
        return shares[:-1] / len(values)


def _spread(sd: float) -> Floats:
    """Weights on whole cells with this sd. Three points keep a variance too small for a bell."""
    if sd < 0.8:
        return np.array([sd**2 / 2, 1 - sd**2, sd**2 / 2])
    reach = math.ceil(7 * sd)
    weights: Floats = np.exp(-((np.arange(-reach, reach + 1) / sd) ** 2) / 2)
    weights /= weights.sum()
    return weights
