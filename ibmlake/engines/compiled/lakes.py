"""The packed rows of some lakes, as Python sees them."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from ibmlake.engines.compiled.row import LakeRow, Stand, Task, without_plants
from ibmlake.lake.description import Description, Population
from ibmlake.lake.kernels.plants import BLOCK, CELL, KEY, TRAITS
from ibmlake.lake.plan import state_before_founders
from ibmlake.lake.snapshot import Plants, Snapshot
from ibmlake.lake.state import State, census_of
from ibmlake.model import chance
from ibmlake.numerics.jit import packing
from ibmlake.numerics.jit.packing import Columns, Floats, Integers


class Lakes:
    """So many lakes without founders, with `rooms` for the plants of each species."""

    def __init__(self, lake: Description, task: Task, rooms: list[int], count: int) -> None:
        self.lake, self.task, self.rooms = lake, task, rooms
        self.blank, self._size = packing.pack(self._row(state_before_founders(lake, task.plan)))
        self.rows: Floats = self.without_founders(count).rows

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def fields(self) -> Any:
        return Columns(LakeRow, self.rows, self.blank)

    def filled(self) -> list[Floats]:
        """The head of the rows, and the columns of each table that any of the lakes fills."""
        return [self.rows[:, : len(self.blank)], *map(_filled, self.fields.stands)]

    def without_founders(self, count: int) -> Self:
        """So many new lakes with the same room."""
        lakes = self._unfilled(count)
        lakes.rows[:, : len(self.blank)] = self.blank
        return lakes

    def copies(self, chosen: Sequence[int]) -> Self:
        copies = self._unfilled(len(chosen))
        np.take(self.rows, chosen, axis=0, out=copies.rows, mode="clip")  # which is unbuffered
        return copies

    def _unfilled(self, count: int) -> Self:
        lakes = copy.copy(self)
        vars(lakes).pop("fields", None)
        lakes.rows = packing.aligned(count, self._size)
        return lakes

    def take_new_keys(self, rows: Sequence[int] | Integers, copies: Sequence[int]) -> None:
        """Give these copies futures of their own."""
        if len(rows):
            fields, numbers = self.fields, np.array(copies, dtype=np.uint64)
            keys = fields.key[rows] = chance.of_copy(fields.key[rows], numbers)  # type: ignore[arg-type]
            fields.steps_key[rows] = chance.derive(keys, 0 * numbers + chance.STEPS)  # type: ignore[arg-type]
            for stand in fields.stands:
                plants: Any = _filled(stand)[:, KEY].view(np.uint64)
                plants[rows] = chance.mixed(plants[rows], keys[:, None])  # type: ignore[index]

    def widen(self, species: int) -> None:
        """Double the room for one species."""
        rooms = [*self.rooms]
        rooms[species] = room_for(2 * rooms[species])
        wider, (head, *tables) = Lakes(self.lake, self.task, rooms, len(self)), self.filled()
        is_kept = self.blank.view(np.int64) == wider.blank.view(np.int64)  # all but the offsets
        wider.rows[:, : len(self.blank)][:, is_kept] = head[:, is_kept]
        for table, stand in zip(tables, wider.fields.stands, strict=True):
            for row in np.flatnonzero(table.view(np.uint64).any(axis=(0, 2))):  # zeros are free
                stand.table[:, row, : table.shape[2]] = table[:, row]
        vars(self).update(vars(wider))

    def snapshot(self, row: int) -> Snapshot:
        state = packing.unpack(Columns(State, self.rows, self.blank), row)
        found = []
        for species, stand in enumerate(self.fields.stands):
            table = stand.table[row, :, BLOCK : BLOCK + stand.count[row]].copy()
            inherited, traits = (
                {n: table[r] for n, r in rows.items()} for rows in self._rows(species)
            )
            found.append(
                Plants(table[KEY].view(np.uint64), table[CELL].astype(int), inherited, traits)
            )
        return Snapshot(self.lake, state, tuple(found))

    def put(self, row: int, snapshot: Snapshot) -> None:
        """Make one row that lake. What its plants express is still to be worked out."""
        clock, packed = self.lake.clock, self._row(snapshot.state)
        packed.has_founders = packed.has_ended_step = True
        packed.record = int(clock.record_steps.searchsorted(packed.step, "right"))
        packed.record_step = int(np.append(clock.record_steps, -1)[packed.record])
        for parts in zip(self.lake.populations, packed.stands, snapshot.plants, strict=True):
            self._count(*parts)
        self.rows[row, : len(self.blank)] = packing.pack(packed).head
        for species, plants in enumerate(snapshot.plants):
            table = self.fields.stands[species].table[row, :, BLOCK : BLOCK + len(plants.keys)]
            table[KEY], table[CELL] = plants.keys.view(float), plants.cells
            for rows, values in zip(
                self._rows(species), (plants.inherited, plants.traits), strict=True
            ):
                for name, number in rows.items():
                    table[number] = values[name]

    def _count(self, population: Population, stand: Stand, plants: Plants) -> None:
        space = self.lake.space
        zones, traits = np.take(space.zone_of, plants.cells), population.traits
        groups = [
            [plants.traits[trait.name][zones == zone].tolist() for trait in traits]
            for zone in range(space.zones)
        ]
        vars(stand).update(vars(census_of(groups)))
        stand.in_cell = np.bincount(plants.cells, minlength=len(space.shares)).tolist()

    def _rows(self, species: int) -> tuple[dict[str, int], dict[str, int]]:
        """The rows of a table that hold each trait as it is inherited, and as it is lived with."""
        traits = self.lake.populations[species].traits
        first = self.task.kernels[species].rows if self.task.uses.environment else TRAITS
        return {t.name: first + t.number for t in traits}, {
            t.name: TRAITS + t.number for t in traits
        }

    def _row(self, state: State) -> LakeRow:
        return without_plants(self.lake, self.task, state, self.rooms)


def _filled(stand: Columns) -> Floats:
    return stand.table[:, :, : BLOCK + stand.count.max(initial=0)]  # type: ignore[no-any-return]


def room_for(plants: float) -> int:
    """Whole blocks. With the one for shared values they are an odd number, so that the rows of the
    table do not compete for the same places in the processor's cache."""
    return 2 * BLOCK * (int(plants) // (2 * BLOCK) + 2)
