"""The state of one lake, but for its single plants, which each engine keeps in its own way.

The agents hold these dataclasses as they are. The compiled engine holds them packed into one row
together with the plants, so that copying the row copies the lake.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ibmlake.lake.events import Progress
from ibmlake.model import weather
from ibmlake.model.regime import History
from ibmlake.numerics.jit.packing import Floats, Unsigned


@dataclass
class Tally(History):
    """Where a lake stands, and what it has been through."""

    step: int = 0
    count: int = 0  # its plants, at the end of that step
    deaths: int = 0
    capped: int = 0  # deaths and births whose chance was lower than their rate asks for
    log_weight: float = 0.0  # see `model.tilting`


@dataclass
class NoiseState:
    memory: list[float] = field(default_factory=lambda: [0.0] * weather.NOISE_SIZE)
    factor: float = 1.0  # for the coming step


@dataclass(kw_only=True)
class State(Tally):
    key: Unsigned = 0  # from which all its draws follow
    steps_key: Unsigned = 0
    turbidity: float
    water: list[float]  # the states of its plankton or water model
    solver: Floats  # what their stepper remembers
    values: list[float]  # the parameters during the latest step
    noises: list[NoiseState]  # for each driver
    progress: Progress

    def __post_init__(self) -> None:
        self.solver = np.array(self.solver, dtype=float)


@dataclass
class Moments:
    """One trait in one zone, as sums about a centre, so that round-off cannot hide its spread."""

    centre: float = math.nan
    sum: float = 0.0
    squares: float = 0.0
    churn: float = 0.0  # every square that was ever added, which bounds the round-off


@dataclass(kw_only=True)
class Census:
    """What is known of a population without looking at its single plants."""

    count: int = 0
    in_zone: list[int]
    moments: list[Moments]  # by zone, and then by the population's traits


def census_of(zones: list[list[list[float]]]) -> Census:
    """From the values that the plants have, by zone and then by trait."""
    moments = []
    for values in (values for traits in zones for values in traits):
        centre = math.fsum(values) / len(values) if values else math.nan
        squares = math.dist(values, [centre] * len(values)) ** 2
        moments.append(Moments(centre, 0.0, squares, squares))
    in_zone = [len(traits[0]) for traits in zones]
    return Census(count=sum(in_zone), in_zone=in_zone, moments=moments)
