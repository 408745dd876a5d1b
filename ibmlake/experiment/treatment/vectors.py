"""The parameters of one treatment as flat vectors, in the layout of `model.vector`."""

from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from ibmlake.experiment.description import Parameters
from ibmlake.experiment.treatment.inhabitants import Inhabitants
from ibmlake.lake.curves import Curve
from ibmlake.model.vector import Floats


class Vectors(Inhabitants):
    """A place is an index into the vector."""

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self)

    @cached_property
    def vector(self) -> Floats:
        """The parameters before anything has changed. Copy it to change it."""
        vector = np.array([*self.parameters.values, *self.depths, *self.shares], dtype=float)
        vector.flags.writeable = False
        return vector

    @property
    def places(self) -> dict[str, list[int]]:
        return self.parameters.places

    @property
    def death_rate_at(self) -> int:
        return self.parameters.populations[0].death_rate_at

    def vectors_at(self, times: Floats) -> Floats:
        """The parameters at each of these times, one row each."""
        vectors = np.tile(self.vector, (len(times), 1))
        for key, curve in self.curves.items():
            vectors[:, self.places[key]] = curve.at(times)[:, None]
        return vectors

    @cached_property
    def drivers(self) -> dict[str, range]:
        """Every key that can change, with its columns in `step_means` and `moments`."""
        keys = dict.fromkeys([*self.curves, *self.surprises.steered, *self.surprises.noises])
        ends = accumulate((len(self.places[key]) for key in keys), initial=0)
        return {key: range(*span) for key, span in zip(keys, pairwise(ends), strict=True)}

    @cached_property
    def step_means(self) -> tuple[NDArray[np.int64], Floats]:
        """The places in the vector that change, and a row of their means for each step."""
        places = [place for key in self.drivers for place in self.places[key]]
        means = np.tile(self.vector[places], (self.steps if places else 0, 1))
        for key, curve in self.curves.items() if places else ():
            if key not in self.forcing:  # jumps lie on the edges of steps, but for round-off
                curve = Curve(np.round(curve.times / self["dt"]) * self["dt"], curve.values)
            edges = np.arange(self.steps + 1.0) * self["dt"]
            means[:, self.drivers[key]] = curve.means(edges)[:, None]
        return np.array(places, dtype=np.int64), means

    def moments(self, times: Floats) -> Floats:
        """The values of the places that change, with a row for each of these times."""
        values = np.tile(self.vector[self.step_means[0]], (len(times), 1))
        for key, curve in self.curves.items():
            values[:, self.drivers[key]] = curve.at(times)[:, None]
        return values

    def step_vector(self, step: int) -> Floats:
        """The parameters during a step. Beyond the last, they stay as they were."""
        vector = self.vector.copy()
        places, means = self.step_means
        if len(places):
            vector[places] = means[min(step, len(means) - 1)]
        return vector
