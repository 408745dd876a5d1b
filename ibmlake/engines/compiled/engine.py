"""Runs lakes in compiled code: holds their rows, makes room, and reads the kernel's status."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ibmlake.engines import interface
from ibmlake.engines.compiled.fates import WORD
from ibmlake.engines.compiled.kernel import EXPRESS, SHOW, run_lakes
from ibmlake.engines.compiled.lakes import Lakes, room_for
from ibmlake.engines.compiled.phases import phases_of
from ibmlake.engines.compiled.row import LIFE_TABLE, Task
from ibmlake.engines.interface import BORN, PARENT, SECOND_PARENT, TALLY, VALUES, Keys, Runs, Stop
from ibmlake.errors import SimulationError
from ibmlake.lake import plants
from ibmlake.lake.description import Description
from ibmlake.lake.kernels.plants import BLOCK, CELL, TRAITS, arguments_of
from ibmlake.lake.plan import Plan, Uses
from ibmlake.lake.snapshot import Snapshot
from ibmlake.numerics.jit import packing
from ibmlake.numerics.jit.packing import Columns, Floats, Integers

_NO_LIVES = np.empty((0, 0))


class _PackedTask:
    def __init__(self, lake: Description, life_table: bool) -> None:
        uses, plan = Uses.of(lake, life_table), Plan.of(lake)
        self.task = Task.of(lake, uses, plan, phases_of(uses, plan))
        self.numbers = packing.pack(self.task).head
        self.fields = Columns(Task, self.numbers[None], self.numbers)


class FastEngine:
    """The `Engine` in compiled code."""

    def __init__(self, lake: Description, stop: Stop) -> None:
        self.lake, self.stop = lake, stop
        share = lake.expected_peak / len(lake.populations)
        self.rooms = [room_for(2.3 * max(share, p.founders)) for p in lake.populations]

    @cached_property
    def _usual(self) -> _PackedTask:
        return _PackedTask(self.lake, life_table=False)

    @cached_property
    def _spare(self) -> Lakes:
        """A lake without founders, which keeps the room that its users have made."""
        return Lakes(self.lake, self._usual.task, self.rooms, 1)

    def run(self, replicates: range) -> Runs:
        self._spare.fields.has_founders[:] = False  # also after a failure
        return self._run(self._spare, len(replicates), first=replicates.start, reuses_row=True)[0]

    def life_table(self, replicate: int) -> Floats:
        packed = _PackedTask(self.lake, life_table=True)
        lakes = Lakes(self.lake, packed.task, self.rooms, 1)
        lives = self._run(lakes, 1, packed, first=replicate)[1][: lakes.fields.made[0]]
        return _in_order_of_birth(lives) if len(self.lake.populations) > 1 else lives.copy()

    def start(self, replicates: range) -> Lakes:
        lakes = self._spare.without_founders(len(replicates))
        self._run(lakes, len(lakes), records=0, first=replicates.start, until=-1)
        return lakes

    def advance(self, lakes: Lakes, until: int | None = None, below: float = -math.inf) -> Runs:
        last = self.lake.clock.steps
        until = last if until is None else min(until, last)
        return self._run(lakes, len(lakes), until=until, below=below)[0]

    def look(self, lakes: Lakes, step: int) -> Floats:
        lakes.fields.record[:], lakes.fields.record_step[:] = 0, step
        return self._run(lakes, len(lakes), records=1, until=step)[0].series[:, 0]

    def show(self, lakes: Lakes) -> Floats:
        variables = self._run(lakes, len(lakes), records=1, until=SHOW)[0].series[:, 0]
        noises = zip(self.lake.drivers, lakes.fields.noises, strict=True)
        return np.column_stack([variables, *(now.factor for driver, now in noises if driver.noise)])

    def copy(self, lakes: Lakes, chosen: Sequence[int], keys: Keys = None) -> Lakes:
        if len(chosen) and not 0 <= min(chosen) <= max(chosen) < len(lakes):
            raise IndexError("There is no such lake to copy.")
        copies, listed = lakes.copies(chosen), [] if keys is None else list(keys)
        renewed = [row for row, key in enumerate(listed) if key is not None]
        copies.take_new_keys(renewed, [key for key in listed if key is not None])
        return copies

    def replace(
        self, lakes: Lakes, places: Integers, chosen: Integers, keys: Sequence[int]
    ) -> None:
        for part in lakes.filled():
            part[places] = part[chosen]
        lakes.take_new_keys(places, keys)

    def hand_out(self, lakes: Lakes) -> list[Snapshot]:
        settled = lakes.copies(range(len(lakes)))
        self._run(settled, len(settled), records=0, until=0)
        return [settled.snapshot(row) for row in range(len(settled))]

    def take_in(self, snapshots: Sequence[Snapshot]) -> Lakes:
        snapshots = [snapshot.under(self.lake) for snapshot in snapshots]
        most = np.max([[len(own.keys) for own in each.plants] for each in snapshots], axis=0)
        rooms = np.maximum(self.rooms, [room_for(2.3 * count) for count in most]).tolist()
        lakes = Lakes(self.lake, self._usual.task, rooms, len(snapshots))
        for row, snapshot in enumerate(snapshots):
            lakes.put(row, snapshot)
        self._run(lakes, len(lakes), records=0, until=EXPRESS)
        return lakes

    def _run(
        self,
        lakes: Lakes,
        rows: int,
        packed: _PackedTask | None = None,
        records: int | None = None,
        **asked: Any,
    ) -> tuple[Runs, Floats]:
        """The runs, and the life table if the task keeps one."""
        lake, packed = self.lake, packed or self._usual
        records, task = len(lake.clock.times) if records is None else records, packed.fields
        usual = {"first": 0, "reuses_row": False, "until": lake.clock.steps, "below": -math.inf}
        for name, value in (usual | asked | {"row": 0, "rows": rows}).items():
            getattr(task, name)[0] = value
        task.is_recording[0], shape = records > 0, (rows, records, len(lake.variables))
        series = np.empty(shape) if task.reuses_row[0] else np.full(shape, np.nan)
        tallies, lives, pages = np.empty(rows, TALLY), _NO_LIVES, []
        if packed.task.uses.life_table:
            expected = sum(lakes.rooms) * (1 + lake.clock.duration * lake.turnover / 2)
            lives = np.empty((int(expected), VALUES + len(lake.traits)))
        results = series.reshape(rows, math.prod(shape[1:])), tallies.view(float).reshape(rows, -1)
        while True:
            task.logged[0], task.lives_room[0] = 0, len(lives)
            masks = np.empty(max(lakes.rooms) // WORD + 1, dtype=np.int64)
            given = packed.numbers, lakes.blank, lakes.rows, lives, masks
            status = run_lakes(*given, *results, self.stop)
            pages.append(task.log[0, : task.logged[0]].astype(np.int64))
            if status == plants.DONE:
                return Runs(series, tallies, np.concatenate(pages)), lives
            if status == plants.STOPPED:
                raise interface.StoppedError
            row = 0 if task.reuses_row[0] else int(task.row[0])
            try:
                if status == plants.NO_ROOM:
                    lives = self._make_room(lakes, row, lives, int(task.crowded[0]))
                elif status != plants.LOG_FULL:
                    raise self._error(status, lakes, row, task.work)
            except SimulationError as error:
                raise SimulationError(f"Replicate {task.first[0] + task.row[0]}: {error}") from None

    def _make_room(self, lakes: Lakes, row: int, lives: Floats, crowded: int) -> Floats:
        """Widen the table of the crowded species, or lengthen the life table and return it."""
        count = sum(stand.count[row] for stand in lakes.fields.stands)
        if count > interface.most_plants(self.lake):
            raise interface.growth_error(self.lake)
        try:
            if crowded == LIFE_TABLE:
                return np.concatenate([lives, np.empty_like(lives)])
            lakes.widen(crowded)
        except MemoryError:
            raise SimulationError(
                f"The memory ran out at {count:,} plants. Do the rates have crowding? If they do, "
                "lower the capacity or keep_individuals."
            ) from None
        return lives

    def _error(self, status: int, lakes: Lakes, row: int, work: Columns) -> SimulationError:
        fields, module = lakes.fields, self._usual.task.plan.solver.module
        if status == plants.BAD_PLANT:
            self._try_out_plants(lakes, row, work.around[0])
        given = fields.step[row], fields.water[row].tolist(), work.given[0].tolist()
        return interface.step_error(self.lake, module, status, *given)

    def _try_out_plants(self, lakes: Lakes, row: int, around: Floats) -> None:
        """Run the models on each plant in Python, where a fault can be put into words."""
        for arguments, z, p, _ in self._each_plant(lakes, row):
            arguments.try_at_birth(z, p)
        if around[:, 0].any():  # which is so once a step has counted the plants
            for arguments, z, p, cell in self._each_plant(lakes, row):
                arguments.try_out(z, arguments.surroundings(around[cell].tolist()), p)

    def _each_plant(self, lakes: Lakes, row: int) -> Iterator[tuple[Any, Any, Any, int]]:
        values = lakes.fields.values[row].tolist()
        for population, stand in zip(self.lake.populations, lakes.fields.stands, strict=True):
            arguments = arguments_of(self.lake, population)
            p = arguments.parameters(values[population.parameters_at :])
            for plant in stand.table[row, :, BLOCK : BLOCK + stand.count[row]].T.tolist():
                traits = plant[TRAITS : TRAITS + len(population.model.all_traits)]
                yield arguments, arguments.z(*traits), p, int(plant[CELL])


def _in_order_of_birth(lives: Floats) -> Floats:
    """A step makes its offspring species by species, but they are numbered as their parents are."""
    is_offspring, ids = ~np.isnan(lives[:, PARENT]), np.arange(len(lives))
    is_first = np.r_[True, (np.diff(lives[:, BORN]) != 0) | ~is_offspring[:-1] | ~is_offspring[1:]]
    for rows in np.split(np.arange(len(lives)), np.flatnonzero(is_first)[1:]):
        if len(rows) > 1:
            ids[rows[np.argsort(ids[lives[rows, PARENT].astype(int)])]] = rows
    ordered = lives[np.argsort(ids)]
    parents = ordered[:, PARENT : SECOND_PARENT + 1]
    known = ~np.isnan(parents)
    parents[known] = ids[parents[known].astype(int)]
    return ordered
