"""The compiled engine's loop over lakes and steps. The step itself is `lake.step`."""

from typing import Any

import numpy as np
from numba import types

from ibmlake.engines.compiled import phases, twins  # noqa: F401 (the step calls the phases)
from ibmlake.engines.compiled.row import LakeRow, Machinery, Task
from ibmlake.engines.interface import VALUES, Stop
from ibmlake.lake import step
from ibmlake.lake.measuring import measure, observe
from ibmlake.lake.plan import Lake, Uses
from ibmlake.lake.plants import DONE, STOPPED
from ibmlake.lake.state import Tally
from ibmlake.numerics.jit import packing
from ibmlake.numerics.jit.compiling import kernel, noinline
from ibmlake.numerics.jit.machine import VECTOR, Row, prefetch, row_of, table_of, viewed
from ibmlake.numerics.jit.packed import viewer
from ibmlake.numerics.jit.packing import Floats, Integers

SHOW, EXPRESS = -2, -3
"""In place of a step to go `until`: only measure the lakes, or only express their plants."""

_as_task, _as_row, _as_uses = viewer(Task), viewer(LakeRow), viewer(Uses)
_PLAIN, _TALLY_SIZE = np.array(packing.pack(Uses(is_plain=True)).head), packing.size(Tally)
_TABLE = types.float64[:, ::1]


@kernel(
    types.int64(
        VECTOR, VECTOR, _TABLE, _TABLE, types.int64[::1], _TABLE, _TABLE, types.boolean[::1]
    ),
    _nrt=False,
    forceinline=True,
    no_cfunc_wrapper=True,
)
def run_lakes(
    packed: Floats,
    blank: Floats,
    rows: Floats,
    lives: Floats,
    masks: Integers,
    series: Floats,
    tallies: Floats,
    stop: Stop,
) -> int:
    """Do the packed task, and return a status. A lake that has no founders begins as `blank`."""
    task = _as_task(row_of(packed, 0))
    life_table = table_of(row_of(lives, 0), VALUES + task.uses.traits)
    machinery = Machinery(task, life_table, row_of(masks, 0), viewed(row_of(stop, 0), np.uint8))
    while task.row < task.rows:
        memory = row_of(rows, 0 if task.reuses_row else task.row * rows.shape[1])
        row = _as_row(memory)
        for index in range(0 if row.has_founders else len(blank)):
            memory[index] = blank[index]
        lake = Lake(task.uses, task.plan, row, row.stands, task.work, machinery)
        status = _run_one(lake, row_of(series, task.row * series.shape[1]))
        if status:
            return status
        for index in range(_TALLY_SIZE):
            row_of(tallies, task.row * _TALLY_SIZE)[index] = memory[index]
        row.has_founders = not task.reuses_row
        task.row += 1
    return DONE


@noinline
def _run_one(lake: Lake, series: Row) -> int:
    row: Any = lake.state
    task = lake.engine.task
    status = DONE if row.has_founders else step.found(lake, task.first + task.row)
    row.has_founders = True
    if status:
        return status
    if task.until >= 0:
        step.prepare(lake)
        return _advance_plain(lake, series) if task.is_plain else _advance(lake, series)
    if task.until == SHOW:
        observe(lake)
        for column in range(len(lake.work.seen)):
            series[column] = lake.work.seen[column]
    return twins.express_all(lake) if task.until == EXPRESS else DONE


@noinline
def _advance_plain(lake: Lake, series: Row) -> int:
    """A second copy, in which the compiler knows that the options are off and drops them."""
    return _advance(Lake(_as_uses(row_of(_PLAIN, 0)), *lake[1:]), series)


def _advance(lake: Lake, series: Row) -> int:
    row: Any = lake.state
    task, width = lake.engine.task, len(lake.plan.variables)
    while True:
        if not row.has_ended_step:
            status = step.end_step(lake)
            if status:
                return status
            if row.step == row.record_step:
                if task.is_recording:
                    measure(lake, row_of(series, row.record * width))
                    prefetch(series, row.record * width + 32)
                row.record += 1
                row.record_step = min(row.step + task.record_every, lake.plan.steps)
            row.has_ended_step = True
        if row.step >= task.until or row.lowest < task.below:
            return DONE
        if lake.engine.stop[0]:
            return STOPPED
        status = step.take_step(lake)
        if status:
            return status
        row.has_ended_step = False
