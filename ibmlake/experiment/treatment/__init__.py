"""One treatment: a lake with every setting resolved, which ends in the lake's description.

The class is built up in three modules, each of which uses only those before it: `resolved`,
`timetable` and `inhabitants`. Here the description is added, with what follows from it by key.
"""

from functools import cached_property

from ibmlake.experiment.description import Parameters, described
from ibmlake.experiment.treatment.inhabitants import Inhabitants
from ibmlake.lake.curves import Curve
from ibmlake.lake.description import Description


class Treatment(Inhabitants):
    """`treatment[key]` is any setting. A forced key gives its value at time 0."""

    @cached_property
    def lake(self) -> Description:
        """What the engines and the counterparts are given."""
        return described(self)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self)

    @property
    def places(self) -> dict[str, list[int]]:
        """Where each key lies in the vector. A shared key lies with each species that takes it."""
        return self.parameters.places

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The course of every key that changes by forcing or by timed events."""
        curves = zip(self.drivers, self.lake.curves, strict=False)  # The day of the year is no key.
        return {key: curve for key, curve in curves if curve}

    def extremes(self, key: str) -> tuple[float, float]:
        """The lowest and highest value that a key can take in the run, without its noise."""
        if not (self.drivers and self.places.get(key)):
            return self[key], self[key]
        place = self.places[key][0]
        return float(self.lake.lowest[place]), float(self.lake.highest[place])

    def highest(self, key: str) -> float:
        return self.extremes(key)[1]

    @property
    def counterparts(self) -> list[str]:
        """A kind that has no choice of them can only be set beside `fixed`."""
        chosen = dict.fromkeys(self["counterparts"])
        return [name for name in chosen if name == "fixed" or "counterparts" in self.kind.uses]
