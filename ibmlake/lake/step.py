"""The phases of a step, in their order. The agents run them as Python, and the engine compiled.

Each returns a status of `lake.plants`, which is 0 if all went well.
"""

import math

from ibmlake.lake import events, measuring, plants, water_step
from ibmlake.lake.description import BY_DENSITY
from ibmlake.lake.events import TIMED, Event
from ibmlake.lake.kernels import water as module_of_water
from ibmlake.lake.plan import Lake
from ibmlake.lake.plants import BAD_PLANT, COLLAPSE, DONE, NO_TURBIDITY, RECOVERY
from ibmlake.model import chance, regime, space, tilting, water, weather
from ibmlake.model.chance import derive
from ibmlake.model.vector import PLACES, conditions
from ibmlake.numerics.jit.compiling import noinline


def take_step(lake: Lake) -> int:
    """From one time to the next, up to its events."""
    step_key = derive(lake.state.steps_key, lake.state.step)
    status = drive(lake) if len(lake.plan.drivers) else DONE
    status = status or plants.begin_step(lake, step_key)
    status = status or survey(lake)
    status = status or advance_water(lake)
    if status:
        return status
    regime.add_step(lake.state, lake.work.count)
    lake.state.step += 1
    status = plants.decide_fates(lake, step_key)
    return status or (arrive(lake, step_key) if lake.uses.immigration else DONE)


def end_step(lake: Lake) -> int:
    """The events of this time, and the watch for a collapse. The lake can then be recorded."""
    status = apply_events(lake) if lake.plan.is_eventful else DONE
    if status == DONE:
        watch(lake)
        lake.state.count = plants.count(lake)
        regime.note_if_empty(lake.state, lake.state.step, lake.state.count)
    return status


@noinline
def found(lake: Lake, replicate: int) -> int:
    """Give the lake its keys and its founders."""
    plan, state = lake.plan, lake.state
    key, draws = chance.replicate_keys(plan.seed, replicate, plan.shared_founders != 0)
    state.key, state.steps_key = key, derive(key, chance.STEPS)
    for species in range(lake.uses.species):
        number = int(plan.populations[species].founders + 0.5)
        status = plants.add_founders(lake, species, number, derive(key, chance.FOUNDERS), draws)
        if status:
            return status
    return DONE


def prepare(lake: Lake) -> None:
    """Work out what follows from the parameters alone."""
    p = conditions(lake.state.values)
    space.set_depths(lake.plan.space, p.exponent, lake.work.around)
    lake.work.persistence = water.persistence(p, lake.plan.dt)


def drive(lake: Lake) -> int:
    """Give the drivers their values for the coming step."""
    values, express_anew = lake.state.values, False
    for number in range(len(lake.plan.drivers)):
        driver = lake.plan.drivers[number]
        mean = driver.means[min(lake.state.step, len(driver.means) - 1)]
        value = measuring.drive(lake, number, mean)
        for each in range(len(driver.places)):
            express_anew |= driver.is_read_at_birth != 0 and values[driver.places[each]] != value
            values[driver.places[each]] = value
    prepare(lake)
    return plants.take_parameters(lake, express_anew)


def survey(lake: Lake) -> int:
    """Count the plants, in the whole lake and in each cell."""
    work, capacity = lake.work, lake.state.values[PLACES.capacity]
    work.count = plants.count(lake)
    work.density = work.count / capacity
    work.clearing = plants.total_clearing(lake) / capacity
    if lake.uses.cells > 1 or lake.uses.sums:
        if survey_cells(lake):
            return BAD_PLANT
    else:
        work.around[0][space.DENSITY] = work.density
    return DONE if work.clearing >= 0.0 else BAD_PLANT


def survey_cells(lake: Lake) -> int:
    capacity = lake.state.values[PLACES.capacity]
    uses, around, given = lake.uses, lake.work.around, lake.work.given
    for cell in range(uses.cells):
        around[cell][space.DENSITY] = 0.0
        for index in range(uses.sums):
            around[cell][space.SUMS + index] = 0.0
    status = plants.add_up_by_cell(lake)
    for index in range(uses.sums):
        total = 0.0
        for cell in range(uses.cells):
            total += around[cell][space.SUMS + index]
        given[lake.plan.solver.module.parameters + module_of_water.SUMS + index] = total / capacity
    space.set_crowding(lake.plan.space, capacity, uses.sums, around)
    return status


def advance_water(lake: Lake) -> int:
    """The states of the plankton or the water model, and then the turbidity."""
    uses, state, work, p = lake.uses, lake.state, lake.work, conditions(lake.state.values)
    if uses.water_model:
        status = advance_module(lake)
        if status:
            return status
        target = work.target
    else:
        target = water.turbidity_target(p, work.clearing, 0.0)
    reached = water.next_turbidity(uses.step_rule, p, state.turbidity, target, work.persistence)
    state.turbidity = reached
    if not reached > 0.0:
        return NO_TURBIDITY
    show_water(lake)
    return DONE


def show_water(lake: Lake) -> None:
    felt = water.felt_turbidity(lake.uses.step_rule, lake.state.turbidity)
    space.set_water(lake.uses, felt, lake.state.water, lake.work.around)


def advance_module(lake: Lake) -> int:
    state, work, solver = lake.state, lake.work, lake.plan.solver
    module, given = solver.module, work.given
    module_of_water.give(module, state.values, work.density, work.clearing, state.turbidity, given)
    if lake.uses.states:
        status = water_step.advance(solver, state.solver, given, lake.plan.dt, state.water)
        if status:
            return status
    work.target = water_step.target(module, state.values, work.clearing, state.water, given)
    return DONE if 0.0 < work.target < math.inf else NO_TURBIDITY


@noinline
def arrive(lake: Lake, step_key: int) -> int:
    source = derive(step_key, chance.NEWCOMERS)
    for species in range(lake.uses.species):
        status = plants.add_founders(
            lake, species, newcomers(lake, step_key, species), source, source
        )
        if status:
            return status
    return DONE


@noinline
def newcomers(lake: Lake, step_key: int, species: int) -> int:
    values, key = lake.state.values, chance.of_species(derive(step_key, chance.ARRIVALS), species)
    rate = values[lake.plan.populations[species].immigration_at]
    return chance.poisson(key, rate * values[PLACES.capacity] * lake.plan.dt)


def apply_events(lake: Lake) -> int:
    """The timed and the random events, and then the rules, which all judge the same lake.

    The lake is watched before each group, so that no planting can hide a collapse.
    """
    schedule, state, work = lake.plan.schedule, lake.state, lake.work
    due = events.list_timed_and_random(schedule, state.progress, state.key, state.step, work.due)
    status = plants.begin_events(lake, due)
    if status:
        return status
    if state.step and (due or len(schedule.rules)):
        _watch_between_events(lake)
    _draw_noise(lake)
    if lake.plan.tilted and state.step:
        _weigh_random_events(lake)
    status = _jump_all(lake, due) if due else DONE
    if status or not len(schedule.rules):
        return status
    _watch_between_events(lake)
    measuring.observe(lake)
    due = events.list_rules(schedule, state.progress, state.step, work.seen, work.due)
    status = _jump_all(lake, due) if due else DONE
    if due and not status:
        measuring.observe(lake)
        events.make_rules_ready(schedule, state.progress, work.seen)
    return status


def _draw_noise(lake: Lake) -> None:
    plan, state = lake.plan, lake.state
    for number in range(len(plan.drivers)):
        if plan.drivers[number].is_noisy:
            noise, now = plan.drivers[number].noise, state.noises[number]
            key = weather.noise_key(state.key, noise.number)
            now.factor = weather.factor(
                now.memory, key, noise.sd, noise.memory, state.step, plan.dt
            )


def _weigh_random_events(lake: Lake) -> None:
    schedule, state = lake.plan.schedule, lake.state
    for place in range(len(schedule.random)):
        event = schedule.events[schedule.random[place]]
        count = events.random_count(schedule, place, state.key, state.step)
        state.log_weight += tilting.log_weight_of_count(
            count, event.rate, lake.plan.steps * schedule.dt, schedule.dt
        )


@noinline
def _jump_all(lake: Lake, due: int) -> int:
    for place in range(due):
        event = lake.plan.schedule.events[lake.work.due[place]]
        status = DONE if events.is_spent(event, lake.state.progress) else _jump(lake, event)
        if status:
            return status
    return DONE


def _jump(lake: Lake, event: Event) -> int:
    state = lake.state
    earlier = state.progress.past[event.number].times
    key = chance.of_event(state.key, event.number, earlier)
    events.happen(event, state.progress, state.step)
    plants.show_event(lake, event)
    if event.trigger != TIMED:
        plants.log(lake, event.number)
    _change_water(lake, event)
    if event.remove:
        _remove(lake, event, key, earlier)
    source = derive(key, chance.NEWCOMERS)
    for species in range(lake.uses.species):
        status = plants.add_founders(lake, species, events.planted(event, species), source, source)
        if status:
            return status
    return DONE


def _change_water(lake: Lake, event: Event) -> None:
    state, is_changed = lake.state, False
    state.turbidity = events.changed_water(event, 0, state.turbidity)
    for index in range(lake.uses.states):
        after = events.changed_water(event, 1 + index, state.water[index])
        is_changed |= after != state.water[index]
        state.water[index] = after
    if is_changed:
        water_step.restart(lake.plan.solver, state.solver, state.water)


def _remove(lake: Lake, event: Event, key: int, earlier: int) -> None:
    before, exposed, share = plants.count(lake), 0, event.remove
    if lake.plan.tilted:
        for species in range(lake.uses.species):
            exposed += plants.count_of(lake, species) if events.removed(event, species) else 0
        share = tilting.share(event.remove, exposed, earlier, key)
    for species in range(lake.uses.species):
        if events.removed(event, species):
            plants.remove(lake, species, share, key)
    if lake.plan.tilted:
        taken = before - plants.count(lake)
        lake.state.log_weight += tilting.log_weight_of_removal(
            taken, exposed, event.remove, earlier
        )


def watch(lake: Lake) -> None:
    """See whether the lake has collapsed or recovered."""
    plan, state = lake.plan, lake.state
    capacity = plan.capacities[min(state.step, len(plan.capacities) - 1)]
    value = state.current = plants.count(lake) / float(capacity)
    if lake.uses.own_collapse:
        value = _judged_value(lake)
    was_turbid = state.turbid
    regime.look(state, state.step, value, plan.collapse.lower, plan.collapse.upper)
    if state.turbid != was_turbid and plan.is_eventful and state.step:
        plants.log(lake, COLLAPSE if state.turbid else RECOVERY)


@noinline
def _watch_between_events(lake: Lake) -> None:
    watch(lake)


@noinline
def _judged_value(lake: Lake) -> float:
    """The value by which the lake is judged, or NaN at a time when it is not."""
    collapse, state = lake.plan.collapse, lake.state
    if collapse.variable != BY_DENSITY:
        measuring.observe(lake)
        state.current = lake.work.seen[collapse.variable]
    state.current *= collapse.sign
    return state.current if collapse.looks[min(state.step, len(collapse.looks) - 1)] else math.nan
