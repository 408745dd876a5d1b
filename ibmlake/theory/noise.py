"""The linear-noise prediction of the spread of identical plants around `fixed`.

The covariance S of the state obeys dS/dt = J S + S J' + Q, where Q is diagonal and holds each
group's births, deaths and arrivals per day. At first only the founders' zones are uncertain.
"""

import numpy as np

from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats
from ibmlake.numerics.lsoda import follow
from ibmlake.theory.mean_field import MeanField

MOST_STATES = 40


def linear_noise(treatment: Treatment) -> dict[str, Floats]:
    """The sd of the populations, turbidity and the plankton's states at each recorded time."""
    field = MeanField(treatment)
    system, start, groups = field.system, field.start, field.cohorts
    size, upper = len(start), np.triu_indices(len(start))
    # Closed plankton is followed relative to its own size, which may span many powers of ten.
    relative = system.closed & (np.arange(size) >= groups)
    remembered: dict[bytes, tuple[Floats, Floats, Floats]] = {}

    def units(state: Floats) -> Floats:
        return np.where(relative & (state > 0), state, 1.0)

    def unpacked(point: Floats) -> Floats:
        covariance = np.zeros((size, size))
        covariance[upper] = covariance.T[upper] = point[size:]
        return covariance

    def of_landing(counts: Floats) -> Floats:
        return np.pad(field.landing_covariance(counts), (0, size - groups))

    def linearised(state: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        (change, (gains, _, deaths)), jacobian = field.flows(state, values), np.zeros((size, size))
        for column in np.flatnonzero((state > 0) | (change != 0)):
            # A vanishing species must still move the others' rates by more than round-off.
            least = 1e-3 * state[:groups].sum() if column < groups else 0.0
            nudge = 1e-5 * (max(state[column], least) or 1e-3)
            low, high = state.copy(), state.copy()
            low[column], high[column] = max(state[column] - nudge, 0.0), state[column] + nudge
            rise = system(high, values) / units(high) - system(low, values) / units(low)
            jacobian[:, column] = rise * (units(state)[column] / (high - low)[column])
        events = gains + np.where(state[:groups] > 0, deaths, 0.0) * state[:groups]
        return change, jacobian, np.diag(np.pad(events, (0, size - groups)))

    def rates(point: Floats, values: Floats) -> Floats:
        if (known := point[:size].tobytes() + values.tobytes()) not in remembered:
            remembered.clear()
            remembered[known] = linearised(point[:size], values)
        change, jacobian, events = remembered[known]
        drift = jacobian @ unpacked(point)
        return np.concatenate([change, (drift + drift.T + events)[upper]])

    def jump(point: Floats, event: Event) -> Floats:
        before, (removed, planted) = point[:size], field.removed_and_planted(event)
        after = field.jump(before, event)
        shrink = units(before) / units(after)
        shrink[:groups] = 1 - removed
        covariance = unpacked(point) * np.outer(shrink, shrink) + of_landing(planted)
        covariance[:groups, :groups] += np.diag(before[:groups] * removed * (1 - removed))
        return np.concatenate([after, covariance[upper]])

    founders = np.array([species.initial_count for species in treatment.species])
    first = np.concatenate([start, of_landing(founders)[upper]])
    signed = np.arange(len(first)) >= size
    closed = np.resize(system.closed, len(first)) & ~signed
    course = follow(
        rates,
        first,
        closed,
        field.legs(jump),
        treatment.times,
        rtol=1e-7,
        atol=1e-13,
        signed=signed,
    )

    places = {"population": range(groups)} | {
        f"population_{n}": g for n, g in treatment.subsets.items()
    }
    places |= {
        name: range(at, at + 1) for at, name in enumerate(["turbidity", *treatment.states], groups)
    }
    sums = np.array([np.isin(np.arange(size), chosen) for chosen in places.values()], dtype=float)
    sds = []
    for point in course:
        scaled = sums * units(point[:size]) * (point[:size] > 0)
        largest = np.maximum(scaled.max(axis=1, keepdims=True), 1e-300)
        variances = ((scaled / largest) @ unpacked(point) * (scaled / largest)).sum(axis=1)
        sds.append(
            np.sqrt(np.maximum(variances, 0)) * np.where(scaled.any(axis=1), largest[:, 0], 0)
        )
    return dict(zip(places, np.transpose(sds), strict=True))
