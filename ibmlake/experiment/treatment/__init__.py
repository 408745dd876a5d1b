"""One treatment: a lake with every setting resolved, in the forms that engines and solvers need.

The class is built up in four modules, each of which uses only those before it: `resolved`,
`timetable`, `inhabitants` and `vectors`. Other code needs only `Treatment`.
"""

from functools import cached_property

from ibmlake.experiment.description import described
from ibmlake.experiment.treatment.vectors import Vectors
from ibmlake.lake.description import Description


class Treatment(Vectors):
    """`treatment[key]` is any setting. A forced key gives its value at time 0."""

    @cached_property
    def lake(self) -> Description:
        """What the engines and the counterparts are given."""
        return described(self)

    @property
    def counterparts(self) -> list[str]:
        """A kind that has no choice of them can only be set beside `fixed`."""
        chosen = dict.fromkeys(self["counterparts"])
        return [name for name in chosen if name == "fixed" or "counterparts" in self.kind.uses]
