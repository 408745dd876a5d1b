"""What the compiled engine packs: a row for each lake, and one task that all of them share."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ibmlake.lake.description import Description, Population
from ibmlake.lake.kernels.plants import BLOCK, CELL, ID, TRAITS, Kernels
from ibmlake.lake.plan import Lake, Plan, Uses, Work, empty_census
from ibmlake.lake.state import Census, State
from ibmlake.numerics.jit.machine import TABLE, Row, SequenceType, Table
from ibmlake.numerics.jit.packed import type_of
from ibmlake.numerics.jit.packing import Blank, Floats, Matrix

CHUNK = 256  # plants whose rates are computed in one call
LOG_ROOM = 4096  # entries, beyond which there is space for those of one more step
LIFE_TABLE = -1  # in place of a species that lacks room


@dataclass(kw_only=True)
class Stand(Census):
    """One population. Its `table` is that of `kernels.plants`, followed by the inherited values."""

    in_cell: list[int]
    varying: int = 0  # see `kernels.plants`
    rows: list[int]  # the first so many of them are `moving` with a plant
    moving: int
    always_moving: int
    room: int  # for plants
    table: Matrix


@dataclass(kw_only=True)
class LakeRow(State):
    has_founders: bool = False
    has_ended_step: bool = False  # whether the present time has had its events and its record
    record: int = 0  # the next one
    record_step: int = 0
    made: int = 0  # plants so far, if there is a life table
    stands: list[Stand]


@dataclass(frozen=True)
class Phases:
    """The addresses of those in `engines.compiled.phases`, or 0."""

    drive: int
    survey_cells: int
    advance_module: int
    apply_events: int
    measure_the_rest: int


@dataclass(kw_only=True)
class Task:
    """One call of the kernel, which takes the lakes from `row` on to `rows`."""

    first: int = 0  # the replicate of row 0
    row: int = 0
    rows: int = 0
    reuses_row: bool = False  # whether all lakes take turns in one row
    until: int = 0  # a step, or -1 to stop before the events of time 0
    below: float = 0.0
    is_recording: bool = False
    lives_room: int = 0
    logged: int = 0
    crowded: int = 0  # the species that lacks room, after NO_ROOM
    record_every: int
    is_plain: bool
    uses: Uses
    plan: Plan
    kernels: list[Kernels]
    phases: Phases
    work: Work
    births: Floats  # room for the rates and the draws of a chunk
    deaths: Floats
    draws: Floats
    log: Matrix  # rows of lake, step and what happened

    @classmethod
    def of(cls, lake: Description, uses: Uses, plan: Plan, phases: Phases) -> "Task":
        work = Work.of(lake, plan)
        entries = LOG_ROOM + len(work.due) + 3 if plan.is_eventful else 0
        return cls(
            record_every=min(lake.clock.step_of(lake.clock.record_every), plan.steps),
            is_plain=uses == Uses(),
            uses=uses,
            plan=plan,
            kernels=[Kernels.of(lake, each, in_blocks=True) for each in lake.populations],
            phases=phases,
            work=work,
            births=np.zeros(CHUNK),
            deaths=np.zeros(CHUNK),
            draws=np.zeros(CHUNK),
            log=np.zeros((entries, 3)),
        )


class Machinery(NamedTuple):
    """What `Lake.engine` is in compiled code."""

    task: Any
    lives: Table
    masks: Row  # for each word of plants, the bits of the dying
    stop: Row


_MACHINERY = type_of(Task), TABLE, types.CPointer(types.int64), types.CPointer(types.uint8)
_LAKE = *map(type_of, (Uses, Plan, LakeRow)), SequenceType(type_of(Stand)), type_of(Work)
LAKE = types.NamedTuple([*_LAKE, types.NamedTuple(_MACHINERY, Machinery)], Lake)
"""The compiler's type of a `Lake`."""


def without_plants(lake: Description, task: Task, state: State, rooms: list[int]) -> LakeRow:
    """A lake in this state, with room for so many plants of each species."""
    parts = zip(lake.populations, task.kernels, rooms, strict=True)
    stands = [_empty_stand(lake, task.uses, *each) for each in parts]
    return LakeRow(**{f.name: getattr(state, f.name) for f in fields(state)}, stands=stands)


def _empty_stand(
    lake: Description, uses: Uses, population: Population, kernels: Kernels, room: int
) -> Stand:
    rows, height = [TRAITS + trait.number for trait in population.traits], kernels.rows
    if uses.cells > 1:
        rows.append(CELL)
    if uses.life_table:
        rows.append(ID)
    if uses.environment:
        rows += [kernels.rows + trait.number for trait in population.traits]
        height += len(population.model.all_traits)
    return Stand(
        **vars(empty_census(lake, population)),
        in_cell=[0] * uses.cells,
        rows=rows + [0] * (kernels.rows - kernels.first_expressed),
        moving=len(rows),
        always_moving=len(rows),
        room=room,
        table=Blank((height, BLOCK + room)),
    )
