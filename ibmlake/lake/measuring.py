"""Works out the values of a lake's variables."""

import math

from ibmlake.lake import plants, variables, water_step
from ibmlake.lake.kernels import water
from ibmlake.lake.plan import Lake
from ibmlake.lake.variables import ALL
from ibmlake.model.vector import PLACES
from ibmlake.numerics.jit.compiling import noinline
from ibmlake.numerics.jit.machine import Row


def measure(lake: Lake, out: Row) -> None:
    """Write the variables as they are now. Those that every lake has come first."""
    plants.take_census(lake)
    out[0], out[1] = plants.count(lake), lake.state.turbidity
    done = 2
    if lake.uses.species == lake.uses.cells == 1:  # so that there are no groups to merge
        census = lake.census[0]
        for trait in range(lake.uses.traits):
            out[done], out[done + 1] = _mean_and_sd(census.moments[trait], census.count)
            done += 2
    if lake.plan.measured > done:
        measure_the_rest(lake, done, out)


@noinline
def observe(lake: Lake) -> None:
    """Fill `work.seen`, for a rule or the watch for collapse."""
    measure(lake, lake.work.seen)
    plants.run_reporters(lake, lake.work.seen)


def measure_the_rest(lake: Lake, first: int, out: Row) -> int:
    plan, work = lake.plan, lake.work
    if plan.outputs or lake.uses.sums:
        _measure_the_water(lake)
    for column in range(first, plan.measured):
        variable = plan.variables[column]
        source, index = variable.source, variable.index
        if source == variables.POPULATION:
            out[column] = _population(lake, variable.species, variable.zone)
        elif source == variables.TRAIT_MEAN:  # which its sd follows
            out[column], out[column + 1] = _trait(lake, index, variable.species, variable.zone)
        elif source == variables.WATER_STATE:
            out[column] = lake.state.water[index]
        elif source == variables.WATER_OUTPUT:
            out[column] = work.outputs[index]
        elif source == variables.SUM:
            out[column] = work.given[plan.solver.module.parameters + water.SUMS + index]
    return plants.DONE


def drive(lake: Lake, number: int, scheduled: float) -> float:
    """A driver's value, from that of its curve, after what events have set and with its noise."""
    level = lake.state.progress.levels[number]
    return float(scheduled if math.isnan(level) else level) * lake.state.noises[number].factor


def _measure_the_water(lake: Lake) -> None:
    """The sums and the water's outputs, by the parameters of this moment and not of a step."""
    plan, state, work, module = lake.plan, lake.state, lake.work, lake.plan.solver.module
    for place in range(len(state.values)):
        work.instant[place] = state.values[place]
    for number in range(len(plan.drivers)):
        driver = plan.drivers[number]
        value = drive(lake, number, driver.instants[min(state.step, len(driver.instants) - 1)])
        for each in range(len(driver.places)):
            work.instant[driver.places[each]] = value
    capacity = work.instant[PLACES.capacity]
    for index in range(lake.uses.sums):
        total = plants.total_of_sum(lake, index)
        work.given[module.parameters + water.SUMS + index] = total / capacity
    if plan.outputs:
        density, clearing = plants.count(lake) / capacity, plants.total_clearing(lake) / capacity
        water.give(module, work.instant, density, clearing, state.turbidity, work.given)
        water_step.outputs(module, state.water, work.given, work.outputs, plan.outputs)


def _population(lake: Lake, species: int, zone: int) -> int:
    count = 0
    for each in range(*_span(species, lake.uses.species)):
        census = lake.census[each]
        count += census.count if zone == ALL else census.in_zone[zone]
    return count


def _trait(lake: Lake, index: int, species: int, zone: int) -> tuple[float, float]:
    """Its mean and sd over these plants, merged group by group (Chan, Golub & LeVeque 1983)."""
    count, mean, variance = 0, math.nan, math.nan
    for each in range(*_span(species, lake.uses.species)):
        census, traits = lake.census[each], lake.plan.populations[each].traits
        for place in range(len(traits)):
            if traits[place].index != index:
                continue
            for part in range(*_span(zone, len(census.in_zone))):
                size = census.in_zone[part]
                if not size:
                    continue
                own, spread = _mean_and_variance(census.moments[part * len(traits) + place], size)
                if count:
                    share, gap = size / (count + size), own - mean
                    variance = (1 - share) * (variance + share * gap * gap) + share * spread
                    mean += share * gap
                else:
                    mean, variance = own, spread
                count += size
    return mean, math.sqrt(variance)


def _mean_and_sd(moments: Row, size: int) -> tuple[float, float]:
    mean, variance = _mean_and_variance(moments, size) if size else (math.nan, math.nan)
    return mean, math.sqrt(variance)


def _mean_and_variance(moments: Row, size: int) -> tuple[float, float]:
    each = 1.0 / size
    offset = moments.sum * each
    spread = max(moments.squares * each - offset * offset, 0.0) if size > 1 else 0.0
    return moments.centre + offset, spread


def _span(number: int, count: int) -> tuple[int, int]:
    return (0, count) if number == ALL else (number, number + 1)
