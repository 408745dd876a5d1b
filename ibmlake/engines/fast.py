"""Runs lakes in compiled code: holds their states, makes room, and reads the kernel's status."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibmlake.engines import state
from ibmlake.engines.interface import (
    TALLY,
    VALUES,
    Keys,
    Runs,
    Stop,
    StoppedError,
    clearing_error,
    growth_error,
    most_plants,
    turbidity_error,
)
from ibmlake.engines.kernel import run_lakes
from ibmlake.engines.plan import aligned, planned
from ibmlake.errors import SimulationError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import chance
from ibmlake.model.compiled.plankton import plankton_error
from ibmlake.model.compiled.plants import BLOCK, KEY, SPECIES, TRAITS, ZONE
from ibmlake.model.plants.arguments import arguments
from ibmlake.model.vector import PLANT_PARAMETERS, Floats, Integers, block_of

_NO_LIVES = np.empty((0, 0))


@dataclass
class Lakes:
    """The whole state of some lakes of one treatment, with a row of `memory` for each."""

    memory: Floats
    plants_at: int
    room: int  # for plants

    @property
    def scalars(self) -> Any:
        return self.memory[:, : state.SCALARS.itemsize // 8].view(state.SCALARS)[:, 0]

    @property
    def plants(self) -> Floats:
        """[lake, row, column], where the first plant is in the column BLOCK."""
        return self.memory[:, self.plants_at :].reshape(len(self.memory), -1, self.room + BLOCK)

    @property
    def used(self) -> Floats:
        """The columns of `plants` that any of the lakes fills."""
        return self.plants[:, :, : BLOCK + self.scalars["count"].max(initial=0)]

    def take_new_keys(self, rows: Sequence[int] | Integers, copies: Sequence[int]) -> None:
        s: Any = self.scalars
        plants: Any = self.used[:, KEY].view(np.uint64)
        numbers: Any = np.array(copies, dtype=np.uint64)
        s["key"][rows] = chance.of_copy(s["key"][rows], numbers)
        s["steps_key"][rows] = chance.derive(s["key"][rows], 0 * numbers + chance.STEPS)
        plants[rows] = chance.mixed(plants[rows], s["key"][rows, None])

    def widen(self, room: int) -> None:
        used, head = self.used, self.memory[:, : self.plants_at]
        self.memory = aligned(len(head), self.plants_at + used.shape[1] * (room + BLOCK))
        self.room, self.memory[:, : self.plants_at] = room, head
        filled = used.view(np.uint64).any(axis=(0, 2))  # rows of zeros need no memory
        for row in np.flatnonzero(filled):
            self.plants[:, row, : used.shape[2]] = used[:, row]


class FastEngine:
    def __init__(self, treatment: Treatment, stop: Stop) -> None:
        self.treatment, self.stop = treatment, stop
        self.room = _room(2.3 * treatment.expected_peak + 2 * BLOCK)
        self._plans: dict[tuple[int, bool], tuple[Any, Floats]] = {}

    def run(self, replicates: range) -> Runs:
        lakes = self._blank(1)
        runs = self._run(lakes, len(replicates), first=replicates.start, reuse=True)[0]
        self.room = lakes.room
        return runs

    def life_table(self, replicate: int) -> Floats:
        lakes = self._blank(1)
        lives = self._run(lakes, 1, first=replicate, log=True)[1]
        return lives[: lakes.scalars["made"][0]].copy()

    def start(self, replicates: range) -> Lakes:
        lakes = self._blank(len(replicates))
        self._run(lakes, len(replicates), first=replicates.start, until=-1, recording=False)
        return lakes

    def advance(self, lakes: Lakes, until: int | None = None, below: float = -math.inf) -> Runs:
        last = self.treatment.steps
        until = last if until is None else min(until, last)
        return self._run(lakes, len(lakes.memory), until=until, below=below)[0]

    def look(self, lakes: Lakes, step: int) -> Floats:
        lakes.scalars["record"], lakes.scalars["record_step"] = 0, step
        return self._run(lakes, len(lakes.memory), records=1, until=step)[0].series[:, 0]

    def show(self, lakes: Lakes) -> Floats:
        variables = self._run(lakes, len(lakes.memory), records=1, until=-1)[0].series[:, 0]
        first = self._plan(lakes.room, False)[0]["drivers_at"][0] + state.FACTOR
        drivers, noises = list(self.treatment.drivers), self.treatment.surprises.noises
        places = [first + state.DRIVER_SIZE * drivers.index(key) for key in noises]
        return np.column_stack([variables, lakes.memory[:, places]])

    def copy(self, lakes: Lakes, chosen: Sequence[int], keys: Keys = None) -> Lakes:
        if len(chosen) and not 0 <= min(chosen) <= max(chosen) < len(lakes.memory):
            raise IndexError("There is no such lake to copy.")
        copies = Lakes(aligned(len(chosen), lakes.memory.shape[1]), lakes.plants_at, lakes.room)
        np.take(lakes.memory, chosen, axis=0, out=copies.memory, mode="clip")  # unbuffered
        listed = [] if keys is None else list(keys)
        renewed = [row for row, key in enumerate(listed) if key is not None]
        copies.take_new_keys(renewed, [key for key in listed if key is not None])
        return copies

    def replace(
        self, lakes: Lakes, places: Integers, chosen: Integers, keys: Sequence[int]
    ) -> None:
        head, plants = lakes.memory[:, : lakes.plants_at], lakes.used
        head[places], plants[places] = head[chosen], plants[chosen]
        lakes.take_new_keys(places, keys)

    def _plan(self, room: int, log: bool) -> tuple[Any, Floats]:
        if (room, log) not in self._plans:
            self._plans[room, log] = planned(self.treatment, room, log)
        return self._plans[room, log]

    def _blank(self, count: int) -> Lakes:
        plan = self._plan(self.room, False)[0][0]
        rows = plan["last_expressed"] + plan["environment"] * plan["traits"]
        memory = aligned(count, plan["plants_at"] + rows * (self.room + BLOCK))
        return Lakes(memory, int(plan["plants_at"]), self.room)

    def _run(self, lakes: Lakes, rows: int, log: bool = False, **task: Any) -> tuple[Runs, Floats]:
        """The runs, and the life table if one is to be logged."""
        treatment, row = self.treatment, 0
        task = {"first": 0, "reuse": False, "until": treatment.steps, "below": -math.inf, **task}
        shape = (
            rows,
            task.pop("records", len(treatment.times)) * task.setdefault("recording", True),
            len(treatment.variables),
        )
        series = np.empty(shape) if task["reuse"] else np.full(shape, np.nan)
        tallies, lives = np.empty(rows, TALLY), _NO_LIVES
        if log:
            expected = lakes.room * (1 + treatment["duration"] * treatment.turnover / 2)
            lives = np.empty((int(expected), VALUES + len(treatment.traits)))
        pages, task["noted"] = [], 0
        while True:
            plan, data = self._plan(lakes.room, log)
            for name, value in (
                task | {"row": row, "rows": rows, "lives_room": len(lives)}
            ).items():
                plan[name] = value
            results = (
                series.reshape(rows, shape[1] * shape[2]),
                tallies.view(float).reshape(rows, -1),
            )
            status = run_lakes(plan.view(float), data, lakes.memory, lives, *results, self.stop)
            row = int(plan["row"][0])
            pages.append(data[plan["diary_at"][0] :][: 3 * plan["noted"][0]].astype(np.int64))
            if status == state.DIARY_FULL:
                continue
            if status != state.NO_ROOM:
                break
            if lakes.scalars["count"].max() > most_plants(treatment):
                break
            try:
                if log and lakes.scalars["made"][0] + lakes.room > len(lives):
                    lives = np.concatenate([lives, np.empty_like(lives)])
                else:
                    lakes.widen(_room(2 * lakes.room))
            except MemoryError:
                raise SimulationError(
                    f"Replicate {task['first'] + row}: The memory ran out at "
                    f"{lakes.scalars['count'].max():,} plants. Do the rates have crowding? If "
                    "they do, lower the capacity or keep_individuals."
                ) from None
        if status == state.STOPPED:
            raise StoppedError
        if status != state.DONE:
            error = self._error(status, lakes, 0 if task["reuse"] else row, plan[0], data)
            raise SimulationError(f"Replicate {task['first'] + row}: {error}")
        return Runs(series, tallies, np.concatenate(pages).reshape(-1, 3)), lives

    def _error(
        self, status: int, lakes: Lakes, row: int, plan: Any, data: Floats
    ) -> SimulationError:
        time = lakes.scalars["step"][row] * self.treatment["dt"]
        if status == state.NO_ROOM:
            return growth_error(self.treatment)
        if status == state.BAD_PLANT:
            return self._bad_plant(lakes, row, plan, data) or clearing_error(time)
        if status > 0:
            return plankton_error(self.treatment.plankton, status, time)
        return turbidity_error(time)

    def _bad_plant(self, lakes: Lakes, row: int, plan: Any, data: Floats) -> SimulationError | None:
        """Runs the model on each plant in Python, where its fault can be put into words."""
        treatment, layout, s = self.treatment, self.treatment.layout, lakes.scalars[row]
        given = arguments(treatment.plant, tuple(treatment.states))
        values = lakes.memory[row, plan["values_at"] :][: len(treatment.vector)].tolist()
        around = data[plan["around_at"] :][: layout.zones * plan["around_size"]]
        plants = lakes.plants[row, : TRAITS + layout.traits, BLOCK : BLOCK + s["count"]].T
        try:
            for in_step in (False, True)[: 1 + bool(s["step"] and not s["observed"])]:
                for plant in plants:
                    start = block_of(layout, int(plant[SPECIES]))
                    p = given.parameters(
                        values[start + PLANT_PARAMETERS : start + layout.heredity_start]
                    )
                    z, zone = given.z(*plant[TRAITS:].tolist()), int(plant[ZONE])
                    if in_step:
                        given.try_out(
                            z,
                            given.surroundings(around.reshape(layout.zones, -1)[zone].tolist()),
                            p,
                        )
                    else:
                        given.try_at_birth(z, p)
        except SimulationError as error:
            return error
        return None


def _room(plants: float) -> int:
    """Whole blocks. With the one for shared values they are an odd number, so that the rows of the
    table do not compete for the same places in the processor's cache."""
    return 2 * BLOCK * (int(plants) // (2 * BLOCK) + 1)
