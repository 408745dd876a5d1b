"""Sets recomputed values beside the stored ones."""

import math
import re
from typing import NamedTuple

import numpy as np

# The places in an entry that say what to compute. Every other place must be recomputed.
INPUTS = re.compile(
    r"(about|id|settings|replicates|params|path|window_rtol|rhs\.\d+\.state"
    r"|structure|preset|R_surf|tDOM|probe_state|(.*\.)?start)(\.|$)"
)

# The relative and the absolute tolerance of the first pattern that a place matches. They allow for
# the digits that were stored, and are no wider than those that the files state for the product.
TOLERANCES = {
    r"^population_by_background": (3e-4, 0),  # printed by Fowler-Morrow, and not computed here
    r"^stationary_population_sd": (0, 5e-5),  # four decimals
    r"^leading_eigenvalue": (5e-4, 0),  # four digits
    r"^cycle_mean_algal_peak\.F": (0, 1e-3),  # three decimals of a flat peak's place
    r"^probe_": (1e-9, 1e-14),
    r"^rhs": (1e-10, 1e-14),
    r"": (1e-6, 1e-9),
}
ABSENT = "nothing"


class Pair(NamedTuple):
    """One stored value and what was computed for it, at a place such as `hopf.0.F`."""

    place: str
    stored: object
    computed: object

    @property
    def agrees(self):
        if not (isinstance(self.stored, float) and isinstance(self.computed, float)):
            return self.stored == self.computed
        relative, absolute = next(
            both for pattern, both in TOLERANCES.items() if re.search(pattern, self.place)
        )
        return math.isclose(self.stored, self.computed, rel_tol=relative, abs_tol=absolute)


def by_place(value, *keys):
    """The single values in nested tables and lists, each with its place."""
    if isinstance(value, dict):
        for key, part in value.items():
            yield from by_place(part, *keys, key)
    elif isinstance(value, list | tuple | np.ndarray):
        for index, part in enumerate(value):
            yield from by_place(part, *keys, index)
    else:
        yield ".".join(map(str, keys)), value


def compare(stored, computed):
    """A pair for each result on either side, so that a missing or an extra one disagrees."""
    stored = {place: value for place, value in by_place(stored) if not INPUTS.match(place)}
    computed = dict(by_place(computed))
    return [
        Pair(place, stored.get(place, ABSENT), computed.get(place, ABSENT))
        for place in stored | computed
    ]
