"""The covariance that chance adds to a mean field: by its flows, by its founders and by events."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ibmlake.lake.events import Event
from ibmlake.model.vector import Floats
from ibmlake.theory.equations import ARRIVAL, BIRTH, DEATH, Flow, mutate, newcomers
from ibmlake.theory.mean_field import MeanField


def of_flows(
    field: MeanField, state: Floats, parameters: Floats, rates: Floats, dt: float = 0.0
) -> Floats:
    """Per day from the cohorts' `rates`, or in a step of `dt` from their chances.

    Each death, birth or arrival changes one cohort by one plant. They are Poisson, except that in
    a step at most one thing happens to a plant.
    """
    amounts, size = state[: field.cohorts], len(state)
    rates = np.where(amounts > 0, rates, 0.0)
    variances, of_one_plant = np.zeros(size), np.zeros((size, field.cohorts))
    for flow in field.appendix.flows:
        span, own = field.spans[flow.population], field.appendix.populations[flow.population]
        if flow.process == ARRIVAL:
            if arriving := newcomers(own, parameters, dt):
                variances[span] += arriving * np.outer(field.landing, own.founders).ravel()
        else:
            expected = _effect(field, flow, parameters) * rates[flow.process, span]
            variances[span] += np.abs(expected) @ amounts[span]
            of_one_plant[span, span] += expected
    covariance = np.diag(variances)
    return covariance - (of_one_plant * amounts) @ of_one_plant.T if dt else covariance


def _effect(field: MeanField, flow: Flow, parameters: Floats) -> Floats:
    """What a row's cohort is expected to gain when this happens to a plant of a column's."""
    own = field.appendix.populations[flow.population]
    if flow.process == DEATH:
        return -np.eye(own.count)
    assert flow.process == BIRTH
    cells = field.dispersal_matrix(parameters)
    if len(own.founders) == 1:
        return cells
    sd = parameters[own.mutation_at] / field.appendix.width if own.mutation_at else 0.0
    return np.asarray(np.kron(cells, _mutation(len(own.founders), sd)))


@lru_cache(maxsize=16)
def _mutation(nodes: int, sd: float) -> Floats:
    spread, spare = np.eye(nodes), np.empty(5 * nodes)
    for row in spread:
        mutate(row, nodes, sd, spare)
    return spread.T


def of_founders(field: MeanField) -> Floats:
    """At the start, where it is uncertain only in which cohort each founder is."""
    return _of_landing(field, [population.founders for population in field.lake.populations])


def of_event(field: MeanField, state: Floats, event: Event) -> tuple[Floats, Floats]:
    """The factor by which the event scales a deviation in each state, and what it adds."""
    removed, cohorts = field.removed(event), np.arange(field.cohorts)
    added = _of_landing(field, field.planted(event))
    added[cohorts, cohorts] += state[cohorts] * removed * (1 - removed)
    return np.concatenate([1 - removed, event.factors]), added


def _of_landing(field: MeanField, counts: Sequence[float]) -> Floats:
    size = field.cohorts + len(field.lake.water.start)
    covariance = np.zeros((size, size))
    for count, span, nodes in zip(counts, field.spans, field.founders, strict=True):
        shares = np.outer(field.landing, nodes).ravel()
        covariance[span, span] = count * (np.diag(shares) - np.outer(shares, shares))
    return covariance
