"""Makes the habits of Mesa's users work on a lake, or refuses them by name."""

import inspect
from typing import Any

import mesa

from ibmlake.errors import InputError, SimulationError
from ibmlake.lake.clock import Clock


class CarefulModel(mesa.Model):  # type: ignore[misc]
    """A Mesa model that is freed when it is dropped, and will not go on from half a step."""

    def __init__(self, rng: int) -> None:
        super().__init__(rng=rng)
        self._agents_made, self._within_step = 0, False
        # Mesa has put its own wrapper here in the same way.
        self.__dict__["step"] = self._whole_step

    def _whole_step(self) -> None:
        if self._within_step:
            raise SimulationError(
                "An earlier step of this lake was cut short, by Ctrl-C or an error, so only some "
                "of its plants have acted. Make the lake again: the same seed gives the same steps."
            )
        self._within_step = True
        self._wrapped_step()
        self._within_step = False

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        self._agents_made += 1
        agent.unique_id = self._agents_made
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # where Mesa 3.3 would keep it for ever


def check_batch_run(clock: Clock, has_own_seed: bool) -> None:
    """Refuse what Mesa's `batch_run` would get wrong, if that is what makes this lake."""
    iteration = _iteration_of_batch_run()
    every_step = clock.record_every == clock.dt
    if iteration is not None and not every_step and not hasattr(mesa.Model, "run_for"):
        raise InputError(
            f"The batch_run of Mesa {mesa.__version__} needs a record at every step. Set "
            f"record_every = {clock.dt:g}, as dt is, or use ibmlake.run."
        )
    if iteration and not has_own_seed:
        raise InputError(
            "The iterations of mesa.batch_run would all be the same lake, since the seed decides "
            'every draw. Vary "replicate" among its parameters, or use ibmlake.run.'
        )


def _iteration_of_batch_run() -> int | None:
    """Mesa does not tell a model which iteration it is, or even that it is one."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__") == "mesa.batchrunner" and "iteration" in frame.f_locals:
            return int(frame.f_locals["iteration"])
        if frame.f_code.co_name not in ("check_batch_run", "__init__"):
            break
    return None
