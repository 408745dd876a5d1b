"""Writes the compiled engine's record of one moment, in the order of `Treatment.variables`."""

import math

import numpy as np

from ibmlake.engines import state
from ibmlake.engines.stand import add_to_sums, group_of, total, trait_at
from ibmlake.engines.state import CENTRE, CHURN, SQUARES, SUM, Lake
from ibmlake.model import water
from ibmlake.model.compiled.plants import TRAITS
from ibmlake.model.vector import conditions
from ibmlake.numerics.compiling import rare
from ibmlake.numerics.machine import Row, call_at, row_of, table_of, vector_of, viewed


def record(lake: Lake, out: Row, capacity: float) -> None:
    """The plankton's outputs are left for later, unless the run itself needs them."""
    plan, groups = lake.plan, lake.uses.species * lake.uses.zones
    out[0], out[1] = lake.s.count, lake.s.turbidity
    for place in range(lake.uses.present):
        _keep_accurate(lake, place)
        _, out[2 + 2 * place], out[3 + 2 * place] = _statistics(lake, place, 0, groups, 1)
    if plan.variables > 2 + 2 * lake.uses.present:
        _record_the_rest(lake, row_of(out, 2 + 2 * lake.uses.present), capacity)


@rare
def _record_the_rest(lake: Lake, out: Row, capacity: float) -> None:
    plan = lake.plan
    for index in range(lake.uses.states):
        out[index] = lake.memory[plan.plankton_at + index]
    if plan.records_outputs and plan.outputs + lake.uses.sums:
        now = _parameters_now(lake)
        capacity = conditions(now).capacity
        if plan.outputs:
            _record_outputs(lake, now, row_of(out, lake.uses.states))
    out = row_of(out, lake.uses.states + plan.outputs)
    for number in range(lake.uses.sums):
        out[number] = total(lake, plan.first_sum + number) / capacity
    out = row_of(out, lake.uses.sums)
    for subset in range(plan.subsets):
        groups = viewed(row_of(lake.data, plan.subsets_at + 3 * subset), np.int64)
        for place in range(lake.uses.present):
            found = _statistics(lake, place, groups[0], groups[1], groups[2])
            out[0], out[1 + 2 * place], out[2 + 2 * place] = found
        out = row_of(out, 1 + 2 * lake.uses.present)


def as_driven(lake: Lake, foreseen: Row, column: int) -> float:
    """The value of one of the changing places, after what events have set and with its noise."""
    plan = lake.plan
    number = int(lake.data[plan.driver_of_at + column])
    driver = row_of(lake.memory, plan.drivers_at + state.DRIVER_SIZE * number)
    level = foreseen[column] if math.isnan(driver[state.LEVEL]) else driver[state.LEVEL]
    return float(level * driver[state.FACTOR])


def _parameters_now(lake: Lake) -> Row:
    """Those of the lake and its plankton at this moment, where `values` has a step's means."""
    plan, now = lake.plan, row_of(lake.data, lake.plan.now_at)
    for place in range(plan.species_start):
        now[place] = lake.values[place]
    foreseen = row_of(lake.data, plan.moments_at + lake.s.step * plan.changing)
    for column in range(plan.changing):
        now[int(lake.data[plan.changing_at + column])] = as_driven(lake, foreseen, column)
    return now


def _record_outputs(lake: Lake, now: Row, out: Row) -> None:
    plan, sheltered = lake.plan, row_of(lake.data, lake.plan.sheltered_at)
    links = table_of(row_of(lake.data, plan.links_at), plan.links_size)
    density = lake.s.count / conditions(now).capacity
    water.shelter(links, now, density, sheltered, plan.plankton_parameters)
    plankton = vector_of(row_of(lake.memory, plan.plankton_at), lake.uses.states)
    given = plankton, vector_of(sheltered, plan.plankton_parameters), vector_of(out, plan.outputs)
    if call_at(plan.plankton_outputs, given):
        out[0] = math.nan


def _keep_accurate(lake: Lake, place: int) -> None:
    """Where so little spread is left that round-off could show, sum anew about a living plant."""
    for group in range(lake.uses.species * lake.uses.zones):
        sums, count = lake.sums[group * lake.uses.present + place], lake.counts[group]
        if count > 1 and sums[SQUARES] * count - sums[SUM] ** 2 < 1e-5 * sums[CHURN] * count:
            _sum_anew(lake, place, group)


@rare
def _sum_anew(lake: Lake, place: int, group: int) -> None:
    sums, values = (
        lake.sums[group * lake.uses.present + place],
        lake.plants[TRAITS + trait_at(lake, place)],
    )
    anew = True
    for plant in range(lake.s.count):
        if group_of(lake, plant) == group:
            add_to_sums(sums, values[plant], anew)
            anew = False


def _statistics(
    lake: Lake, place: int, group: int, stop: int, stride: int
) -> tuple[int, float, float]:
    """The count, mean and sd of one trait in a range of groups (Chan, Golub & LeVeque 1983)."""
    count, mean, variance = 0, math.nan, math.nan
    while group < stop:
        sums, size = lake.sums[group * lake.uses.present + place], lake.counts[group]
        group += stride
        if size:
            each = 1.0 / size
            offset = sums[SUM] * each
            spread = max(sums[SQUARES] * each - offset * offset, 0.0) if size > 1 else 0.0
            if count:
                share, gap = size / (count + size), sums[CENTRE] + offset - mean
                variance = (1 - share) * (variance + share * gap * gap) + share * spread
                mean += share * gap
            else:
                mean, variance = sums[CENTRE] + offset, spread
            count += size
    return count, mean, math.sqrt(variance)
