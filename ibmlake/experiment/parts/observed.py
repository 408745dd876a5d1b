"""The series that the user has observed, as the settings hold them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ibmlake.experiment.keys import OBSERVATION
from ibmlake.experiment.keys.dotted import below
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Flags, Floats

DENSITY = "density"
"""N/K, of the whole lake or at some depth. It can be observed, but is no recorded variable."""


@dataclass(frozen=True, eq=False)
class Observed:
    variable: str
    along: str  # "time", or a swept key
    at: Floats
    values: Floats
    depths: Floats  # missing where the whole lake is meant
    is_density: bool  # and no variable of a user's model with that name
    is_lognormal: bool
    sd: float | None

    @property
    def sd_key(self) -> str:
        return f"observations.{self.variable}.sd"

    def only(self, keep: Flags) -> Self:
        return replace(self, at=self.at[keep], values=self.values[keep], depths=self.depths[keep])

    def scaled(self, values: Floats) -> Floats:
        """Values on the scale on which the error is normal."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.is_lognormal else values

    def unscaled(self, values: Floats) -> Floats:
        return np.exp(values) if self.is_lognormal else values


def observed_series(treatment: Treatment) -> list[Observed]:
    given, found = below(treatment.given, "observations"), []
    for variable in [key.removesuffix(".points") for key in given if key.endswith(".points")]:
        own = {name: option.default for name, option in OBSERVATION.items()} | below(
            given, variable
        )
        at, values = own["points"].T
        series = Observed(
            variable=variable,
            along=own.get("along", "time"),
            at=at,
            values=values,
            depths=own.get("depth", np.full(len(at), np.nan)),
            is_density=variable == DENSITY and DENSITY not in treatment.variables,
            is_lognormal=own["error"] == "lognormal",
            sd=own["sd"],
        )
        found.append(series)
    return found
