"""Events and weather in the compiled engine. It mirrors `diary.Diary` and `LakeModel._apply`."""

import math

import numpy as np

from ibmlake.engines import state
from ibmlake.engines.interface import COLLAPSE, RECOVERY, Stop
from ibmlake.engines.records import as_driven, record
from ibmlake.engines.stand import add_founders, bury, express, has_room, move, moving_rows
from ibmlake.engines.state import DIARY_FULL, DIARY_ROOM, DONE, NO_ROOM, Lake
from ibmlake.model import bed, chance, regime, rules, tilting, weather
from ibmlake.model.chance import derive, draw
from ibmlake.model.compiled.plants import SPECIES
from ibmlake.numerics.compiling import apart, rare
from ibmlake.numerics.machine import Row, Table, call_at, row_of, table_of, vector_of, viewed


@rare
def change_parameters(lake: Lake) -> int:
    """Give the drivers their values for the coming step."""
    plan, anew = lake.plan, False
    means = row_of(lake.data, plan.means_at + lake.s.step * plan.changing)
    for column in range(plan.changing):
        place, value = int(lake.data[plan.changing_at + column]), as_driven(lake, means, column)
        anew |= lake.values[place] != value and lake.data[plan.at_birth_at + column] != 0
        lake.values[place] = value
    bed.set_depths(plan, lake.values, lake.around)
    return express(lake, 0) if anew else DONE


@rare
def happen(lake: Lake, capacity: float, stop: Stop) -> int:
    """All that is due at this time. After NO_ROOM or DIARY_FULL it can be called again."""
    s, plan = lake.s, lake.plan
    schedule = table_of(row_of(lake.data, plan.schedule_at), 2)
    if s.step and not (s.event and schedule[s.event - 1][0] == s.step):
        _look_between_events(lake, capacity)
    while s.event < plan.scheduled and schedule[s.event][0] == s.step:
        number = int(schedule[s.event][1])
        if not has_room(lake, int(_events(lake)[number][state.PLANT])):
            return NO_ROOM
        s.event += 1
        status = _apply(lake, number, stop)
        if status:
            return status
    if plan.noted >= DIARY_ROOM:
        return DIARY_FULL
    if plan.storms + plan.rules and not _has_room_for_surprises(lake):
        return NO_ROOM
    for driver in range(plan.noises):
        noise = row_of(lake.data, plan.noises_at + 4 * driver)
        now = row_of(lake.memory, plan.drivers_at + state.DRIVER_SIZE * int(noise[0]))
        key = weather.noise_key(s.key, int(noise[1]))
        now[state.FACTOR] = weather.factor(now, key, noise[2], noise[3], s.step, plan.dt)
    return _surprise(lake, capacity, stop) if plan.storms + plan.rules else DONE


def look(lake: Lake, capacity: float) -> None:
    """See whether the lake has collapsed or recovered."""
    s, plan = lake.s, lake.plan
    value = s.current = s.count / capacity
    if lake.uses.own_collapse:
        value = _own_value(lake, capacity)
    turbid = s.turbid
    regime.look(s, s.step, value, plan.lower, plan.upper)
    if plan.eventful and s.turbid != turbid and s.step:
        _note(lake, COLLAPSE if s.turbid else RECOVERY)


@apart
def _look_between_events(lake: Lake, capacity: float) -> None:
    look(lake, capacity)


@apart
def _own_value(lake: Lake, capacity: float) -> float:
    """The value by which [collapse] judges the lake, or NaN outside its months."""
    s, plan, seen = lake.s, lake.plan, row_of(lake.data, lake.plan.seen_at)
    if plan.collapse_column >= 0:
        _observe(lake, capacity)
        s.current = seen[plan.collapse_column]
    s.current *= plan.sign
    return s.current if lake.data[plan.looks_at + min(s.step, plan.looks - 1)] else math.nan


@apart
def _observe(lake: Lake, capacity: float) -> None:
    record(lake, row_of(lake.data, lake.plan.seen_at), capacity)


def _events(lake: Lake) -> Table:
    return table_of(row_of(lake.data, lake.plan.events_at), lake.plan.event_size)


def _past(lake: Lake, number: int) -> Row:
    return row_of(lake.memory, lake.plan.past_at + state.PAST_SIZE * number)


@apart
def _has_room_for_surprises(lake: Lake) -> bool:
    """Draws the storms on the way. Every rule might fire."""
    plan, planted, due = lake.plan, 0, row_of(lake.data, lake.plan.due_at)
    for place in range(plan.storms + plan.rules):
        event = _events(lake)[int(lake.data[plan.surprises_at + place])]
        due[place] = 1.0
        if place < plan.storms:
            key = weather.storm_key(lake.s.key, place)
            rate = event[state.RATE]
            if plan.tilted:
                rate = tilting.rate(rate, plan.steps * plan.dt)
            due[place] = weather.storms(key, rate, lake.s.step, plan.dt)
        planted += int(due[place] * event[state.PLANT])
    return has_room(lake, planted)


@apart
def _surprise(lake: Lake, capacity: float, stop: Stop) -> int:
    """The storms, and then the rules, which all judge the lake as the storms have left it."""
    plan, acted = lake.plan, False
    for place in range(plan.storms + plan.rules):
        number = int(lake.data[plan.surprises_at + place])
        event, past = _events(lake)[number], _past(lake, number)
        due = int(lake.data[plan.due_at + place])
        if plan.tilted and lake.s.step and place < plan.storms:
            rate, duration = event[state.RATE], plan.steps * plan.dt
            lake.s.log_weight += tilting.log_weight_of_count(due, rate, duration, plan.dt)
        if place == plan.storms:
            _look_between_events(lake, capacity)
            _observe(lake, capacity)
        if place >= plan.storms:
            holds, waited = _holds(lake, event), lake.s.step - past[state.LAST]
            due = int(rules.is_due(holds, past[state.HELD], waited, event[state.EVERY]))
            past[state.HELD] = holds
        for _ in range(due):
            if not (event[state.ONCE] and past[state.TIMES]):
                _note(lake, number)
                acted |= place >= plan.storms
                status = _apply(lake, number, stop)
                if status:
                    return status
    if acted:  # a rule whose condition is now false is ready again
        _observe(lake, capacity)
        for place in range(plan.storms, plan.storms + plan.rules):
            number = int(lake.data[plan.surprises_at + place])
            if not _holds(lake, _events(lake)[number]):
                _past(lake, number)[state.HELD] = False
    return DONE


def _holds(lake: Lake, rule: Row) -> bool:
    """Whether its condition held when the lake was last observed."""
    value = lake.data[lake.plan.seen_at + int(rule[state.WATCHED])]
    return bool(rule[state.ABOVE] < value < rule[state.BELOW])


@rare
def _note(lake: Lake, what: int) -> None:
    plan = lake.plan
    entry = row_of(lake.data, plan.diary_at + 3 * plan.noted)
    entry[0], entry[1], entry[2] = plan.row, lake.s.step, what
    plan.noted += 1


@apart
def _apply(lake: Lake, number: int, stop: Stop) -> int:
    s, plan, event, past = lake.s, lake.plan, _events(lake)[number], _past(lake, number)
    for driver in range(plan.drivers):
        level = event[state.ADD_PLANKTON + lake.uses.states + driver]
        if level != math.inf:
            lake.memory[plan.drivers_at + state.DRIVER_SIZE * driver + state.LEVEL] = level
    s.turbidity += event[state.ADD_TURBIDITY]
    _add_plankton(lake, row_of(event, state.ADD_PLANKTON))
    earlier = int(past[state.TIMES])
    key = chance.of_event(s.key, number, earlier)
    past[state.TIMES], past[state.LAST] = past[state.TIMES] + 1.0, s.step
    species, source = int(event[state.OF_SPECIES]), derive(key, chance.NEWCOMERS)
    if event[state.REMOVE]:
        _remove(lake, species, event[state.REMOVE], key, earlier)
    return add_founders(lake, max(species, 0), int(event[state.PLANT]), source, source, stop)


def _add_plankton(lake: Lake, amounts: Row) -> None:
    plan, added = lake.plan, False
    plankton = row_of(lake.memory, plan.plankton_at)
    for index in range(lake.uses.states):
        plankton[index] += amounts[index]
        added |= amounts[index] > 0.0
    if added:
        work = vector_of(row_of(lake.memory, plan.work_at), plan.work_size)
        closed = vector_of(viewed(row_of(lake.data, plan.closed_at), np.bool_), lake.uses.states)
        call_at(plan.restart_plankton, (work, vector_of(plankton, lake.uses.states), closed))


def _remove(lake: Lake, species: int, real: float, key: int, earlier: int) -> None:
    kept, rows, share, exposed = 0, moving_rows(lake), real, 0
    if lake.plan.tilted:
        for plant in range(lake.s.count):
            exposed += species < 0 or lake.plants[SPECIES][plant] == species
        share = tilting.share(real, exposed, earlier, key)
    for plant in range(lake.s.count):
        meant = species < 0 or lake.plants[SPECIES][plant] == species
        if meant and draw(lake.keys[plant], key) < share:
            bury(lake, plant)
        else:
            move(lake, rows, plant, kept)
            kept += 1
    if lake.plan.tilted:
        removed = lake.s.count - kept
        lake.s.log_weight += tilting.log_weight_of_removal(removed, exposed, real, earlier)
    lake.s.count = kept
