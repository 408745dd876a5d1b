"""The linear-noise prediction of the spread of identical plants around `fixed`.

The covariance S of the state obeys dS/dt = J S + S J' + Q from S = 0, where Q holds the births,
deaths and arrivals per day in the population's place.
"""

import numpy as np

from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import plants
from ibmlake.model.vector import Floats, conditions
from ibmlake.numerics.large import follow
from ibmlake.theory import lake_ode


def linear_noise(lake: Treatment) -> Floats:
    """The sd of each state of `fixed` at each recorded time."""
    system, start = lake_ode.fixed_system(lake), lake_ode.fixed_start(lake)
    size, upper = len(start), np.triu_indices(len(start))
    # Closed plankton is followed relative to its own size, which may span many powers of ten.
    relative = system.closed & (np.arange(size) > 0)
    remembered: dict[bytes, tuple[Floats, Floats]] = {}

    def units(state: Floats) -> Floats:
        return np.where(relative & (state > 0), state, 1.0)

    def unpacked(point: Floats) -> Floats:
        covariance = np.zeros((size, size))
        covariance[upper] = covariance.T[upper] = point[size:]
        return covariance

    def linearised(state: Floats, values: Floats) -> tuple[Floats, Floats]:
        change, jacobian = system(state, values), np.zeros((size, size))
        for column in np.flatnonzero((state > 0) | (change != 0)):
            nudge = 1e-5 * (state[column] or 1e-3)
            low, high = state.copy(), state.copy()
            low[column], high[column] = max(state[column] - nudge, 0.0), state[column] + nudge
            rise = system(high, values) / units(high) - system(low, values) / units(low)
            jacobian[:, column] = rise * (units(state)[column] / (high - low)[column])
        return change, jacobian

    def rates(point: Floats, values: Floats) -> Floats:
        state, p = point[:size], conditions(values)
        if (known := state.tobytes() + values.tobytes()) not in remembered:
            remembered.clear()
            remembered[known] = linearised(state, values)
        change, jacobian = remembered[known]
        arrivals = p.immigration * p.capacity
        growth = (change[0] - arrivals) / state[0] if state[0] else 0.0
        drift = jacobian @ unpacked(point)
        drift += drift.T
        drift[0, 0] += state[0] * sum(plants.birth_and_death(growth, p.death_rate)) + arrivals
        return np.concatenate([change, drift[upper]])

    def jump(point: Floats, event: Event) -> Floats:
        before = point[:size]
        after = lake_ode.fixed_jump(lake, before, event)
        shrink = units(before) / units(after)
        shrink[0] = 1 - event.remove
        covariance = unpacked(point) * np.outer(shrink, shrink)
        covariance[0, 0] += before[0] * event.remove * (1 - event.remove)
        return np.concatenate([after, covariance[upper]])

    first, course = np.concatenate([start, np.zeros(len(upper[0]))]), lake_ode.legs(lake, jump)
    points = follow(rates, first, system.closed, course, lake.times, rtol=1e-7, atol=1e-13)
    return np.array(
        [
            np.sqrt(np.maximum(np.diag(unpacked(point)), 0))
            * units(point[:size])
            * (point[:size] > 0)
            for point in points
        ]
    )
