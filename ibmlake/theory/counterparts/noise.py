"""The linear-noise prediction of the spread of identical plants around `fixed`.

The covariance S of the state obeys dS/dt = J S + S J' + Q, where Q is diagonal and holds each
group's births, deaths and arrivals per day. At first only the founders' zones are uncertain.
"""

import numpy as np

from ibmlake.lake.description import Description
from ibmlake.lake.events import Event
from ibmlake.model.vector import Floats
from ibmlake.numerics.ode.lsoda import follow
from ibmlake.theory import covariance, variables
from ibmlake.theory.legs import Legs
from ibmlake.theory.mean_field import MeanField

MOST_STATES = 40


def linear_noise(lake: Description) -> dict[str, Floats]:
    """The sd of the populations, turbidity and the water's states at each recorded time."""
    field = MeanField(lake)
    system, start, groups = field.system, field.start, field.cohorts
    size, upper = len(start), np.triu_indices(len(start))
    # A closed state of the water is followed relative to its size, which may vary vastly.
    relative = system.closed & (np.arange(size) >= groups)
    remembered: dict[bytes, tuple[Floats, Floats, Floats]] = {}

    def units(state: Floats) -> Floats:
        return np.where(relative & (state > 0), state, 1.0)

    def unpacked(point: Floats) -> Floats:
        matrix = np.zeros((size, size))
        matrix[upper] = matrix.T[upper] = point[size:]
        return matrix

    def linearised(state: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        (change, per_plant), jacobian = field.rates(state, values), np.zeros((size, size))
        for column in np.flatnonzero((state > 0) | (change != 0)):
            # A vanishing species must still move the others' rates by more than round-off.
            least = 1e-3 * state[:groups].sum() if column < groups else 0.0
            nudge = 1e-5 * (max(state[column], least) or 1e-3)
            low, high = state.copy(), state.copy()
            low[column], high[column] = max(state[column] - nudge, 0.0), state[column] + nudge
            rise = system(high, values) / units(high) - system(low, values) / units(low)
            jacobian[:, column] = rise * (units(state)[column] / (high - low)[column])
        return change, jacobian, covariance.of_flows(field, state, values, per_plant)

    def rates(point: Floats, values: Floats) -> Floats:
        if (known := point[:size].tobytes() + values.tobytes()) not in remembered:
            remembered.clear()
            remembered[known] = linearised(point[:size], values)
        change, jacobian, added = remembered[known]
        drift = jacobian @ unpacked(point)
        return np.concatenate([change, (drift + drift.T + added)[upper]])

    def jump(point: Floats, event: Event) -> Floats:
        before, after = point[:size], field.jump(point[:size], event)
        factors, added = covariance.of_event(field, before, event)
        factors *= units(before) / units(after)
        scaled = unpacked(point) * np.outer(factors, factors)
        return np.concatenate([after, (scaled + added)[upper]])

    first = np.concatenate([start, covariance.of_founders(field)[upper]])
    signed = np.arange(len(first)) >= size
    closed = np.resize(system.closed, len(first)) & ~signed
    course = follow(
        rates,
        first,
        closed,
        Legs(field).of_run(jump),
        lake.clock.times,
        rtol=1e-7,
        atol=1e-13,
        signed=signed,
    )

    places = variables.amounts(field)
    sums = np.array([np.isin(np.arange(size), chosen) for chosen in places.values()], dtype=float)
    sds = []
    for point in course:
        scaled = np.where(point[:size] > 0, sums * units(point[:size]), 0.0)
        largest = np.maximum(scaled.max(axis=1, keepdims=True), 1e-300)
        variances = ((scaled / largest) @ unpacked(point) * (scaled / largest)).sum(axis=1)
        sds.append(
            np.sqrt(np.maximum(variances, 0)) * np.where(scaled.any(axis=1), largest[:, 0], 0)
        )
    return dict(zip(places, np.transpose(sds), strict=True))
