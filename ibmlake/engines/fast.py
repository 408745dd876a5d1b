"""Runs replicates in compiled code: lays out the arrays, and reads the kernel's status."""

from typing import Any

import numba
import numpy as np

from ibmlake.engines import kernel
from ibmlake.engines.fates import BLOCK, NO_ROOM
from ibmlake.engines.interface import VALUES, Runs, Stop, StoppedError, turbidity_error
from ibmlake.engines.stand import PLAIN_ROWS, PLAIN_USES, ROWS, Stand, Uses
from ibmlake.errors import SimulationError
from ibmlake.experiment import limits
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.compiled import compiled_plankton, new_plankton, plankton_error
from ibmlake.model.vector import ROLES, Floats
from ibmlake.numerics.compiling import Kernel, specialise
from ibmlake.numerics.system import RATES

_kernels: dict[bool, Kernel] = {}  # by whether it is for the plain model


class FastEngine:
    def __init__(self, lake: Treatment, stop: Stop) -> None:
        self.lake, self.stop = lake, stop
        self.setup = _setup(lake)
        options = lake.plankton or lake.curves or lake.events or lake["macrophytes.immigration"]
        self.plain = self.setup.uses == PLAIN_USES and not options
        self.room = int(1.25 * lake.expected_peak) + 8 * BLOCK

    def run(self, replicates: range) -> Runs:
        return self._run(self.setup, replicates)[0]

    def life_table(self, replicate: int) -> Floats:
        setup = self.setup._replace(uses=self.setup.uses._replace(log=True))
        stand = self._run(setup, range(replicate, replicate + 1))[1]
        return stand.lives[: stand.made[0]].copy()

    def _run(self, setup: kernel.Setup, replicates: range) -> tuple[Runs, Stand]:
        lake = self.lake
        compiled = compiled_plankton(lake.plankton)
        plankton = new_plankton(lake.plankton, lake.plankton_start)
        series = np.empty((len(replicates), len(lake.times), len(lake.variables)))
        emptied = np.empty(len(replicates))
        plain = self.plain and not setup.uses.log
        lives = int(self.room * (2 + lake["duration"] * lake.highest("macrophytes.death_rate")))
        while True:
            stand = self._stand(PLAIN_ROWS if plain else ROWS, lives if setup.uses.log else 0)
            tally = np.zeros(4, dtype=np.int64)
            if plain not in _kernels:
                _kernels.setdefault(plain, _kernel(plain, setup, stand, plankton))
            rates = compiled.rates.compiled
            status = _kernels[plain](
                setup, stand, plankton, rates, replicates.start, series, emptied, tally, self.stop
            )
            if status != NO_ROOM:
                break
            # The draws have no state, so starting again with more room gives the same lakes.
            self.room, lives = 2 * self.room, 2 * lives
            if self.room > 4 * limits.PLANTS:
                raise SimulationError(f"The population passed the limit of {limits.PLANTS:,}.")
        if status == kernel.STOPPED:
            raise StoppedError
        if status != kernel.DONE:
            time = tally[kernel.STEP] * setup.dt
            error = plankton_error(status, time) if status > 0 else turbidity_error(time)
            raise SimulationError(f"Replicate {tally[kernel.REPLICATE]}: {error}")
        return Runs(series, emptied, int(tally[kernel.DEATHS]), int(tally[kernel.CAPPED])), stand

    def _stand(self, rows: int, lives: int) -> Stand:
        recipes = [self.lake.founders(name).recipe for name in self.lake.traits]
        padded = np.zeros((ROLES, max(map(len, recipes))))
        for role, recipe in zip(self.lake.roles, recipes, strict=True):
            padded[role, : len(recipe)] = recipe
        room = -(-self.room // BLOCK) * BLOCK
        return Stand(
            keys=_aligned(room).view(np.uint64),
            table=_aligned(rows * room).reshape(rows, room),
            sums=np.zeros((ROLES, 4)),
            lives=np.empty((lives, VALUES + ROLES)),
            made=np.zeros(1, dtype=np.int64),
            values=self.lake.vector.copy(),
            recipes=padded,
        )


def _aligned(size: int) -> Floats:
    """Zeros that begin on a cache line. Memory that is never touched costs nothing."""
    block = np.zeros(size + 8)
    skip = -block.ctypes.data % 64 // 8
    return block[skip : skip + size]


def _setup(lake: Treatment) -> kernel.Setup:
    keys = [f"traits.{name}" for name in lake.traits]
    events = np.zeros((len(lake.events), kernel.ADD_PLANKTON + len(lake.states)))
    for row, event in zip(events, lake.events, strict=True):
        added = [event.add.get(name, 0.0) for name in ("turbidity", *lake.states)]
        row[:] = lake.step_of(event.time), event.number, event.remove, event.plant, *added
    changing, step_means = lake.step_means
    return kernel.Setup(
        uses=Uses(
            roles=sum(1 << role for role in lake.roles),
            reach=max(lake.roles) + 1,
            cost=any(lake.highest(f"{key}.cost") for key in keys),
            environment=any(lake[f"{key}.environment_sd"] for key in keys),
            sex=lake.highest("macrophytes.sexual_share") > 0,
            log=False,
        ),
        seed=lake["seed"],
        shared_founders=lake["macrophytes.shared_founders"],
        founders=lake.initial_count,
        turbidity=lake["turbidity.initial"],
        rule=lake.rule,
        dt=lake["dt"],
        record_steps=lake.record_steps,
        changing=changing,
        step_means=step_means,
        traits_change=any(key.startswith("traits.") for key in lake.curves),
        events=events,
        plankton_start=lake.plankton_start,
    )


def _kernel(plain: bool, *tuples: tuple[Any, ...]) -> Kernel:
    """The types of the first three arguments are read off examples of them."""
    signature = numba.int64(
        *(*map(numba.typeof, tuples), numba.types.FunctionType(RATES), numba.int64),
        *(numba.float64[:, :, ::1], numba.float64[::1], numba.int64[::1], numba.boolean[::1]),
    )
    function = specialise(kernel.run_lakes, "plain" if plain else "full", PLAIN=plain)
    return Kernel(function, signature, _nrt=False, forceinline=True)
