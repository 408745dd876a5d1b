"""The lake as a Mesa model: the version to read, subclass and watch."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import mesa
import numpy as np

from ibmlake.engines.agents.careful_model import CarefulModel, check_batch_run
from ibmlake.engines.agents.macrophyte import Macrophyte
from ibmlake.engines.agents.present import SpeciesNow, WaterStates, parameters_now
from ibmlake.engines.agents.stand import Stand
from ibmlake.engines.interface import step_error
from ibmlake.errors import InputError
from ibmlake.experiment.one_lake import OneLake, Source
from ibmlake.lake import step
from ibmlake.lake.events import RULE
from ibmlake.lake.measuring import measure
from ibmlake.lake.plan import Lake, Plan, Uses, Work, empty_census, state_before_founders
from ibmlake.lake.snapshot import Snapshot
from ibmlake.model import chance
from ibmlake.model.plants import standard


class LakeModel(CarefulModel):
    """One lake as a Mesa model, to step through, inspect or subclass.

    It has the same births and deaths as that replicate of that treatment has in `run`.

    Parameters
    ----------
    experiment : str, path, dict or Experiment
        A built-in experiment's name, a TOML file, a dict of settings, or what `load` returned.
    treatment : int, default 0
        The number of the treatment, counted from 0.
    replicate : int, default 0
        The number of the lake within that treatment, counted from 0.
    plant : subclass of Macrophyte, optional
        Your own class for the plants.
    keep_individuals : bool, default False
        Whether to remember every plant that ever lived, in `everyone`.
    rng : int, optional
        A seed in place of the experiment's, as Mesa's ``batch_run`` passes one.

    Attributes
    ----------
    day : float
        The time since the start, in days.
    dt : float
        The length of a step, in days.
    turbidity : float
        The turbidity now. You may change it.
    plankton : dict of str to float
        Each state of the plankton or water model now, in its own unit. You may change these.
    agents : mesa.agent.AgentSet
        The living plants, and any other agents that you add. Those step after the plants, and are
        not counted among them.
    count : int
        N, the number of plants at the start of the latest step.
    density : float
        That number divided by the capacity K.
    p : named tuple
        The present parameters of the lake and of its first species. To change one, use `hold`.
    random : random.Random
        Mesa's generator for draws of your own, seeded for this replicate. So is NumPy's ``rng``.
    datacollector : mesa.DataCollector
        The record of each variable, at the experiment's recorded times.
    everyone : dict or None
        With `keep_individuals`, it maps each plant, dead or alive, to its traits at birth.
    running : bool
        It turns false when the experiment's duration is reached, but `step` can go on.
    reporters : dict of str to callable
        Set it in a subclass to record further variables. Each is a function of the lake that
        returns one number, and reaches the tables of `run` under its name.

    Methods
    -------
    step
        Advance the lake by one time step.
    hold
        Change a parameter from now on.

    Raises
    ------
    InputError
        If the experiment is not possible, or has no such treatment.

    Examples
    --------
    >>> import ibmlake
    >>> lake = ibmlake.LakeModel({"seed": 1, "duration": 30}, replicate=4)
    >>> while lake.running:
    ...     lake.step()
    >>> lake.day, len(lake.datacollector.get_model_vars_dataframe())
    (30.0, 31)
    """

    reporters: ClassVar[Mapping[str, Callable[[Any], float]]] = {}

    def __init__(
        self,
        experiment: Source,
        *,
        treatment: int = 0,
        replicate: int = 0,
        plant: type[Macrophyte] = Macrophyte,
        keep_individuals: bool = False,
        rng: int | None = None,
    ) -> None:
        self.source = OneLake.of(experiment, treatment, replicate, rng)
        lake, self.replicate = self.source.description, self.source.replicate
        check_batch_run(lake.clock, has_own_seed=rng is not None or self.source.seed_was_drawn)
        key = chance.replicate_keys(lake.seed, self.replicate, lake.shared_founders)[0]
        super().__init__(rng=key)  # for subclasses; the plants themselves draw from their keys

        are_standard = all(population.model is standard.MODEL for population in lake.populations)
        if not are_standard and plant.growth is not Macrophyte.growth:
            raise InputError(
                f"{plant.__name__} replaces growth(), which only the standard plant follows. "
                "Replace rates() in its place, and return (birth, death)."
            )
        self.plant_class, self.rule, self.dt = plant, lake.step_rule, lake.clock.dt
        self.stand, self.plants_made = Stand(self), 0
        self.plants = self.stand.living
        self.everyone: dict[Macrophyte, dict[str, float]] | None = {} if keep_individuals else None
        self.records_skipped = self.records_handed_over = 0
        self._measured: list[float] | None = None
        plan = Plan.of(lake)
        self.state, self._work = state_before_founders(lake, plan), Work.of(lake, plan)
        self._assemble(plan)

        step.found(self.running_lake, self.replicate)
        self._look_around()
        self.datacollector = mesa.DataCollector(self._reporters())
        self._end_step()

    def __getstate__(self) -> dict[str, Any]:
        """Without what holds in this process only."""
        derived = "description", "running_lake", "species"
        return {name: part for name, part in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._assemble()

    @property
    def treatment(self) -> Any:
        return self.source.treatment

    @property
    def key(self) -> int:
        return self.state.key

    @property
    def steps_taken(self) -> int:
        return self.state.step

    @property
    def day(self) -> float:
        return float(self.description.clock.tidy(np.asarray(self.state.step * self.dt)))

    @property
    def turbidity(self) -> float:
        return self.state.turbidity

    @turbidity.setter
    def turbidity(self, value: float) -> None:
        self.state.turbidity = value

    @property
    def plankton(self) -> dict[str, float]:
        return WaterStates(self.description.water.states, self.running_lake)

    @plankton.setter
    def plankton(self, states: Mapping[str, float]) -> None:
        self.plankton.update(states)

    @property
    def count(self) -> int:
        return self._work.count

    @property
    def density(self) -> float:
        return self._work.density

    @property
    def p(self) -> Any:
        return parameters_now(self.description, self.state.values)

    @property
    def capacity_now(self) -> float:
        """The capacity by which a collapse is judged now. Weather and rules play no part."""
        course = self.description.step_capacities
        return float(course[min(self.state.step, len(course) - 1)])

    def step(self) -> None:
        """Advance the lake by one time step of `dt` days.

        The plants are counted, and the plankton and then the turbidity are advanced. Each plant
        then dies, reproduces or lives on. Last, immigrants arrive and events are applied.

        Raises
        ------
        SimulationError
            If a rate or the turbidity becomes impossible, or an earlier step was cut short.
        """
        self._require(step.take_step(self.running_lake))
        self._end_step()

    def hold(self, key: str, value: float) -> None:
        """Give a parameter a new value from now on, in place of any forcing or event that sets it.

        Parameters
        ----------
        key : str
            A dotted key that can change during a run, such as ``"turbidity.background"``.
        value : float
            The new value, in the key's own unit.

        Raises
        ------
        InputError
            If the key is unknown or cannot change during a run, or the value is not possible.
        """
        self.source, values = self.source.holding(key, value), self.state.values
        self._go_on_under(Snapshot(self.description, self.state, ()))
        self.state.values = values  # so that the change shows, and plants express it anew
        step.drive(self.running_lake)

    def variables_now(self) -> list[float]:
        """In the order of the description's variables, without a subclass's own reporters."""
        if self._measured is not None:
            return self._measured
        measure(self.running_lake, found := [0.0] * self.running_lake.plan.measured)
        return found

    def hand_out(self) -> Snapshot:
        plants = tuple(map(self.stand.hand_out, range(len(self.species))))
        return Snapshot(self.description, copy.deepcopy(self.state), plants)

    def take_in(self, snapshot: Snapshot) -> None:
        """Become that lake. The record begins with the next recorded time."""
        self._go_on_under(replace(snapshot, state=copy.deepcopy(snapshot.state)))
        for species, plants in enumerate(snapshot.plants):
            self.stand.take_in(species, plants)
        self._look_around()
        self._seed_own_draws()
        self.stand.entries.clear()
        self.datacollector = mesa.DataCollector(self._reporters())
        self.running = self.state.step < self.description.clock.steps
        self.records_skipped = int((self.description.clock.record_steps <= self.state.step).sum())

    def take_new_keys(self, copy: int) -> None:
        """Give this copy of a lake a future of its own."""
        state = self.state
        state.key = chance.of_copy(state.key, copy)
        state.steps_key = chance.derive(state.key, chance.STEPS)
        for plant in self.plants:
            plant.key = chance.mixed(plant.key, state.key)
        self._seed_own_draws()

    def enrol(self, plant: Macrophyte) -> int:
        """Count a new plant among the living, and return its id."""
        self.plants[plant] = None
        if self.everyone is not None:
            self.everyone[plant] = dict(plant.traits)
        self.plants_made += 1
        return self.plants_made - 1

    def read_parameters(self) -> None:
        lake, values = self.description, self.state.values
        self.species = [SpeciesNow.of(lake, population, values) for population in lake.populations]
        self.read_surroundings()

    def read_surroundings(self) -> None:
        for species in self.species:
            species.surroundings = list(map(species.arguments.surroundings, self._work.around))

    def _assemble(self, plan: Plan | None = None) -> None:
        """Make the lake on which the phases of `lake.step` work."""
        lake = self.description = self.source.description
        census = [empty_census(lake, population) for population in lake.populations]
        plan = plan or Plan.of(lake)
        self.running_lake = Lake(Uses.of(lake), plan, self.state, census, self._work, self.stand)
        step.prepare(self.running_lake)
        self.read_parameters()

    def _go_on_under(self, snapshot: Snapshot) -> None:
        self.state = snapshot.under(self.source.description).state
        self._assemble()

    def _look_around(self) -> None:
        """So that a plant can be asked for its rates before any step."""
        self.stand.begin_step(0)
        step.survey(self.running_lake)
        step.show_water(self.running_lake)
        self.read_surroundings()

    def _seed_own_draws(self) -> None:
        self.random.seed(self.state.key)
        self.reset_rng(self.state.key)

    def _reporters(self) -> dict[str, Callable[[Any], float]]:
        """Functions, and not names, so that the lake can be pickled."""
        lake, own = self.description, type(self).reporters
        names = lake.variable_names[: self.running_lake.plan.measured]
        for name in own.keys() & {"time", *names}:
            raise InputError(
                f"The reporter {name} has the name of one of the lake's variables. Rename it."
            )
        watched = [event.variable for event in lake.schedule.events if event.trigger == RULE]
        self.watched_reporters = {
            column: partial(own[name])
            for column, name in enumerate(lake.variable_names)
            if name in own and column in (*watched, lake.collapse.variable)
        }
        found = {name: partial(_variable, column) for column, name in enumerate(names)}
        return {"time": _day, **found, **{name: partial(each) for name, each in own.items()}}

    def _end_step(self) -> None:
        self._require(step.end_step(self.running_lake))
        clock, now = self.description.clock, self.state.step
        self.running = now < clock.steps
        if now == clock.steps or now % clock.step_of(clock.record_every) == 0:
            self._measured = self.variables_now()  # once, for all the reporters
            try:
                self.datacollector.collect(self)
            finally:
                self._measured = None

    def _require(self, status: int) -> None:
        if status:
            module, state = self.running_lake.plan.solver.module, self.state
            given = status, state.step, state.water, self._work.given
            raise step_error(self.description, module, *given)


def _day(lake: LakeModel) -> float:
    return lake.day


def _variable(column: int, lake: LakeModel) -> float:
    return lake.variables_now()[column]
