"""The lake as a Mesa model: the version to read, subclass and watch."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import mesa
import numpy as np

from ibmlake.engines import reporters
from ibmlake.engines.agents import Macrophyte
from ibmlake.engines.diary import Diary
from ibmlake.engines.interface import COLLAPSE, RECOVERY, clearing_error, turbidity_error
from ibmlake.engines.mesa_habits import CarefulModel, seed_for
from ibmlake.engines.present import PlanktonStates, SpeciesNow, parameters_now, species_now
from ibmlake.errors import InputError
from ibmlake.experiment.collapse import DENSITY
from ibmlake.experiment.events import Event
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import RUN_PARAMETERS, changeable, shared_key
from ibmlake.experiment.loading import Source, load
from ibmlake.experiment.plant_checks import check_step
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import bed, chance, heredity, regime, tilting, water
from ibmlake.model.chance import derive, draw
from ibmlake.model.compiled.plankton import Plankton
from ibmlake.model.plants import standard
from ibmlake.model.plants.arguments import arguments
from ibmlake.model.vector import Floats, conditions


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
        Each state of the plankton now, in its model's unit. You may change these.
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
        experiment: Source | Treatment,
        *,
        treatment: int = 0,
        replicate: int = 0,
        plant: type[Macrophyte] = Macrophyte,
        keep_individuals: bool = False,
        rng: int | None = None,
    ) -> None:
        drawn = False
        if not isinstance(experiment, Treatment):
            loaded = _as_ensemble(experiment)
            drawn = loaded.seed_was_drawn and not isinstance(experiment, Experiment)
            experiment = loaded.treatment(treatment)
        chosen = self.treatment = experiment
        count_from_zero = RUN_PARAMETERS["keep_series"]
        self.replicate = count_from_zero.check(replicate, "replicate")
        seed, shared = seed_for(chosen, rng, drawn), chosen["macrophytes.shared_founders"]
        self.key, founders_key = chance.replicate_keys(seed, self.replicate, shared)
        super().__init__(rng=self.key)  # for subclasses; the plants themselves draw from their keys

        self.has_standard_plant = chosen.plant is standard.MODEL
        if not self.has_standard_plant and plant.growth is not Macrophyte.growth:
            raise InputError(
                f"{plant.__name__} replaces growth(), which only the standard plant follows. "
                "Replace rates() in its place, and return (birth, death)."
            )
        self.arguments = arguments(chosen.plant, tuple(chosen.states))
        self.plant_class, self.rule, self.dt = plant, chosen.rule, chosen["dt"]
        self.steps_taken = self.plants_made = self.deaths = self.capped_deaths = 0
        self.handed_over = 0  # records that the runner has taken
        self.regimes, self.diary = regime.History(), Diary(chosen)
        self.plants: dict[Macrophyte, None] = {}  # the living, oldest first
        self.everyone: dict[Macrophyte, dict[str, float]] | None = {} if keep_individuals else None
        self.next_group = 0, 0
        self.turbidity: float = chosen["turbidity.initial"]
        self._held: dict[str, float] = {}
        self._born_now: set[int] = set()
        self._plankton = Plankton(chosen.plankton, chosen.plankton_start)
        self.species: list[SpeciesNow] = []
        self._read_parameters()

        source = derive(self.key, chance.FOUNDERS)
        for number, species in enumerate(chosen.species):
            self.add_founders(number, species.initial_count, source, founders_key)
        self._survey()
        self._show_the_water()
        self._readers = reporters.of(chosen, type(self).reporters)
        self.datacollector = mesa.DataCollector(dict(self._readers))
        self._end_of_step()

    def __getstate__(self) -> dict[str, Any]:
        """Without the named tuples, whose classes are made at run time."""
        return {k: v for k, v in vars(self).items() if k not in ("species", "surroundings")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.species = species_now(self.treatment, self.vector)
        self._show_the_water()

    @property
    def day(self) -> float:
        return float(self.treatment.tidy(self.steps_taken * self.dt))

    @property
    def plankton(self) -> dict[str, float]:
        return PlanktonStates(self.treatment.states, self._plankton)

    @plankton.setter
    def plankton(self, states: Mapping[str, float]) -> None:
        self.plankton.update(states)

    @property
    def p(self) -> Any:
        return parameters_now(self.treatment, self.vector)

    @property
    def capacity_now(self) -> float:
        """The capacity by which a collapse is judged now. Noise, storms and rules play no part."""
        course = self.treatment.step_capacities
        now = course[min(self.steps_taken, len(course) - 1)]
        return float(self._held.get("macrophytes.capacity", now))

    @property
    def vector_now(self) -> list[float]:
        """The parameters at this moment, where `vector` has their means over the last step."""
        time = min(self.day, self.treatment["duration"])
        return self._as_driven(self.treatment.vectors_at(np.array([time]))[0])

    def step(self) -> None:
        """Advance the lake by one time step of `dt` days.

        The plants are counted, and the plankton and then the turbidity are advanced. Each plant
        then dies, reproduces or lives on. Last, immigrants arrive and events are applied.

        Raises
        ------
        SimulationError
            If a rate or the turbidity becomes impossible, or an earlier step was cut short.
        """
        if self.treatment.drivers:
            self._read_parameters()
        self._survey()
        self._advance_water()

        self.step_key = derive(derive(self.key, chance.STEPS), self.steps_taken)
        regime.add_step(self.regimes, self.count)
        self.steps_taken += 1
        self._born_now.clear()
        for plant in self.adults:
            if plant.died is None:  # a subclass may let one plant kill another
                plant.step()
        if len(self.agents) > len(self.plants):
            self.agents.select(lambda agent: agent not in self.plants).do("step")

        for number, species in enumerate(self.species):
            if species.immigration:
                expected = species.immigration * self._conditions.capacity * self.dt
                key = chance.of_species(derive(self.step_key, chance.ARRIVALS), number)
                source = derive(self.step_key, chance.NEWCOMERS)
                self.add_founders(number, chance.poisson(key, expected), source, source)
        self._end_of_step()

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
        treatment = self.treatment
        value = changeable(key, treatment.models).check(value, key)
        table, name, *_ = shared_key(key).split(".")
        if key not in treatment.places or (table == "traits" and name not in treatment.traits):
            raise InputError(
                f"This lake lacks the trait or species of {key}. Add it to the experiment."
            )
        steady = treatment.unforced()
        check_step(replace(steady, swept={**steady.swept, **self._held, key: value}))
        self._held[key] = value
        self._read_parameters()

    def add_founders(self, species: int, count: int, source: int, draws: int) -> None:
        """Add plants without parents. `source` gives their keys, and `draws` traits and zones."""
        source, draws = chance.of_species(source, species), chance.of_species(draws, species)
        founders = self.treatment.species[species].founders
        distributions = {name: founders(name).numbers for name in self.treatment.traits if count}
        for number in range(count):
            key, inherited, traits = derive(draws, number), {}, {}
            for name, place, h in self.species[species].heredities:
                inherited[name] = heredity.founding(h, place, key, distributions[name])
                traits[name] = heredity.expression(h, place, key, inherited[name])
            self.next_group = species, bed.landing(self.treatment.layout, self.vector, key)
            self.plant_class(self, derive(source, number), inherited, traits)

    def enrol(self, plant: Macrophyte) -> int:
        """Count a new plant among the living, and return its id."""
        self.plants[plant] = None
        if self.everyone is not None:
            self.everyone[plant] = dict(plant.traits)
        self.plants_made += 1
        return self.plants_made - 1

    def unused_key(self, key: int) -> int:
        """Keeps siblings apart, should a subclass have several offspring in one step."""
        while key in self._born_now:
            key = chance.scramble(key)
        self._born_now.add(key)
        return key

    def take_new_keys(self, copy: int) -> None:
        """Give this copy of a lake a future of its own."""
        self.key = chance.of_copy(self.key, copy)
        for plant in self.plants:
            plant.key = chance.mixed(plant.key, self.key)
        self.random.seed(self.key)
        self.reset_rng(self.key)

    def _as_driven(self, vector: Floats) -> list[float]:
        """The vector with the values that events have set or that are held, times the noise."""
        places, levels = self.treatment.places, self.diary.levels
        own_last = sorted(self._held.items(), key=lambda held: held[0] != shared_key(held[0]))
        for key, value in [*levels.items(), *own_last]:
            vector[places[key]] = value
        for key, factor in self.diary.factors.items():
            vector[places[key]] *= factor
        return list(vector.tolist())

    def _read_parameters(self) -> None:
        treatment, earlier = self.treatment, self.species
        self.vector = self._as_driven(treatment.step_vector(self.steps_taken))
        self._conditions = conditions(self.vector)
        self.species = species_now(treatment, self.vector)
        if [species.at_birth for species in earlier] != [s.at_birth for s in self.species]:
            for plant in list(self.plants):
                plant.refresh()

    def _survey(self) -> None:
        """Count the plants, in the whole lake and in each zone."""
        layout = self.treatment.layout
        self.adults = list(self.plants)
        self.count = len(self.adults)
        self.density = self.count / self._conditions.capacity
        self.mates = [self.adults]
        if layout.species > 1:
            self.mates = [
                [a for a in self.adults if a.group[0] == n] for n in range(layout.species)
            ]
        self._around = [
            [0.0] * (bed.SUMS + layout.sums + layout.states) for _ in range(layout.zones)
        ]
        for plant in self.adults:
            if plant.traits != plant.expressed:
                plant.refresh()
        if layout.zones == 1 and not layout.sums:
            self._around[0][bed.DENSITY] = self.count
        else:
            for plant in self.adults:
                zone = self._around[plant.group[1]]
                zone[bed.DENSITY] += 1
                for column, value in enumerate(plant.sums if layout.sums else (), bed.SUMS):
                    zone[column] += value
        bed.set_depths(layout, self.vector, self._around)
        bed.set_crowding(layout, self.vector, self._around)

    def _advance_water(self) -> None:
        p, time = self._conditions, self.steps_taken * self.dt
        cleared = sum([plant.clearing for plant in self.adults]) / p.capacity
        if not cleared >= 0:
            raise clearing_error(time)
        self._plankton.advance(self.vector, self.density, time, self.dt)
        target = water.turbidity_target(p, cleared, self._plankton.algae)
        left = water.persistence(p, self.dt)
        self.turbidity = water.next_turbidity(self.rule, p, self.turbidity, target, left)
        if not self.turbidity > 0:
            raise turbidity_error(time)
        self._show_the_water()

    def _show_the_water(self) -> None:
        """Make the `lake` that the plant model's rates get, for each zone."""
        felt = water.felt_turbidity(self.rule, self.turbidity)
        bed.set_water(self.treatment.layout, self._around, felt, self._plankton.state.tolist())
        self.surroundings = [self.arguments.surroundings(zone) for zone in self._around]

    def _end_of_step(self) -> None:
        treatment, now = self.treatment, self.steps_taken
        if now and not treatment.is_steady:
            self._look()
        for event in self.diary.events(self.key, now):
            self._apply(event)
        if treatment.surprises.rules:
            self._look()
            for rule in self.diary.actions(now, lambda name: self._readers[name](self)):
                self._apply(rule)
        self._look()
        regime.note_if_empty(self.regimes, now, len(self.plants))
        self.running = now < treatment.steps
        if now == treatment.steps or now % treatment.step_of(treatment["record_every"]) == 0:
            self.datacollector.collect(self)

    def _look(self) -> None:
        """See whether the lake has collapsed or recovered."""
        treatment, history, now = self.treatment, self.regimes, self.steps_taken
        collapse, turbid = treatment.collapse, history.turbid
        if collapse.variable == DENSITY:
            history.current = collapse.sign * len(self.plants) / self.capacity_now
        else:
            history.current = collapse.sign * self._readers[collapse.variable](self)
        if treatment.looked_at[min(now, len(treatment.looked_at) - 1)]:
            regime.look(history, now, history.current, collapse.lower, collapse.upper)
        if history.turbid != turbid and now and not treatment.is_steady:
            self.diary.entries.append((now, RECOVERY if turbid else COLLAPSE))

    def _apply(self, event: Event) -> None:
        """What an event sets is part of each later step's parameters."""
        self.turbidity += event.add.get("turbidity", 0.0)
        additions = [event.add.get(name, 0.0) for name in self.treatment.states]
        if any(additions):
            self._plankton.state[:] += additions
            self._plankton.restart()
        earlier, species = self.diary.times[event.number], self.treatment.species_of(event)
        key = chance.of_event(self.key, event.number, earlier)
        exposed = [plant for plant in self.plants if species in (-1, plant.group[0])]
        tilted = self.treatment.tilted and event.remove > 0
        share = tilting.share(event.remove, len(exposed), earlier, key) if tilted else event.remove
        removed = [plant for plant in exposed if draw(plant.key, key) < share]
        for plant in removed:
            plant.die()
        if tilted:
            self.diary.log_weight += tilting.log_weight_of_removal(
                len(removed), len(exposed), event.remove, earlier
            )
        source = derive(key, chance.NEWCOMERS)
        self.add_founders(max(species, 0), event.plant, source, source)


def _as_ensemble(experiment: Source) -> Experiment:
    """The experiment, checked as one of individuals whatever its kind."""
    loaded = load(experiment)
    if loaded.has_individuals:
        return loaded
    return load(loaded, {"kind": "ensemble", "replicates": 1, "counterparts": []})
