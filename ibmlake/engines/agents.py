"""The lake as a Mesa model: the version to read, subclass and watch."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import mesa

from ibmlake.engines.interface import turbidity_error
from ibmlake.errors import InputError, SimulationError
from ibmlake.experiment.checks import check_step
from ibmlake.experiment.events import Event
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import RUN_PARAMETERS, changeable
from ibmlake.experiment.loading import Source, load
from ibmlake.experiment.treatment import Treatment
from ibmlake.model import chance, compiled, heredity, plants, vector, water
from ibmlake.model.chance import derive, lot
from ibmlake.model.declarations import TRAITS
from ibmlake.model.plants import fate_chances, net_growth


class Macrophyte(mesa.Agent):  # type: ignore[misc]
    """One plant. `traits` holds the values it lives with, and `inherited` what it passes on."""

    model: "LakeModel"

    def __init__(
        self,
        model: "LakeModel",
        key: int,
        inherited: dict[str, float],
        traits: dict[str, float],
        parents: Sequence["Macrophyte"] = (),
    ) -> None:
        super().__init__(model)
        self.key, self.inherited, self.traits = key, inherited, traits
        self.id = model.enrol(self)
        self.parents = [parent.id for parent in parents]
        self.born = model.steps_taken
        self.died: int | None = None
        self.express()

    def express(self) -> None:
        """Work out what the traits do, and what they cost."""
        factors, penalty = [1.0] * len(TRAITS), 0.0
        for name, role, trait in self.model.heritable:
            factors[role] = plants.factor(plants.slope(role, trait) * self.traits[name])
            penalty += plants.penalty(trait, self.traits[name])
        self.sensitivity, self.vigour, self.clearing, _ = factors
        self.cost = plants.factor(penalty)

    def growth(self) -> float:
        """This plant's births minus deaths per day, in the lake as it is now."""
        lake = self.model
        rate, stress = lake.p.growth_rate * self.vigour, lake.shading * self.sensitivity
        return net_growth(rate, lake.density, self.cost, stress)

    def step(self) -> None:
        """Die, leave one offspring, or just live on."""
        lake, growth = self.model, self.growth()
        if math.isnan(growth):
            raise SimulationError(f"The growth of plant {self.id} is not a number.")
        dies, breeds = fate_chances(lake.rule, growth, lake.p.death_rate, lake.count, lake.dt)
        draw = lot(self.key, lake.step_key)
        if draw < dies:
            lake.deaths += 1
            lake.capped_deaths += dies == 1.0
            self.die()
        elif draw < dies + breeds:
            self.reproduce()

    def die(self) -> None:
        self.remove()

    def remove(self) -> None:
        self.died = self.model.steps_taken
        super().remove()

    def reproduce(self) -> "Macrophyte":
        """Leave one offspring, which first acts in the next step."""
        lake = self.model
        key = lake.unused_key(derive(self.key, chance.OFFSPRING + lake.steps_taken))
        mate = heredity.second_parent(key, lake.p.sexual_share, lake.count)
        parents = [self] if mate < 0 else [self, lake.adults[mate]]
        inherited, traits = {}, {}
        for name, role, trait in lake.heritable:
            z = self.inherited[name]
            if mate >= 0:
                z = heredity.crossing(trait, role, key, z, parents[1].inherited[name])
            inherited[name] = heredity.mutation(trait, role, key, z)
            traits[name] = heredity.expression(trait, role, key, inherited[name])
        return type(self)(lake, key, inherited, traits, parents)


class LakeModel(mesa.Model):  # type: ignore[misc]
    """One replicate of one treatment, with the same births and deaths as in `ibmlake.run`.

    `day`, `turbidity`, `plankton` and `agents` are its state, `p` its present parameters, and
    `datacollector` its record. `running` turns false at the duration, but `step` goes on.
    With `keep_individuals`, `everyone` maps each plant, dead or alive, to its traits at birth.
    """

    def __init__(
        self,
        experiment: Source | Treatment,
        *,
        treatment: int = 0,
        replicate: int = 0,
        plant: type[Macrophyte] = Macrophyte,
        keep_individuals: bool = False,
    ) -> None:
        if not isinstance(experiment, Treatment):
            experiment = _as_ensemble(experiment).treatment(treatment)
        lake = self.treatment = experiment
        replicate = RUN_PARAMETERS["keep_series"].check(replicate, "replicate")
        shared = lake["macrophytes.shared_founders"]
        self.key, founders_key = chance.replicate_keys(lake["seed"], replicate, shared)
        super().__init__(rng=self.key)  # for subclasses; the standard plant draws from its key

        self.plant_class, self.rule, self.dt = plant, lake.rule, lake["dt"]
        self.steps_taken = self.plants_made = self.deaths = self.capped_deaths = 0
        self.emptied: int | None = None
        self.everyone: dict[Macrophyte, dict[str, float]] | None = {} if keep_individuals else None
        self.turbidity: float = lake["turbidity.initial"]
        self._held: dict[str, float] = {}
        self._born_now: set[int] = set()
        self._recipes = {name: lake.founders(name).recipe for name in lake.traits}
        self._plankton = compiled.new_plankton(lake.plankton, lake.plankton_start)
        compiled.restart_plankton(self._plankton)
        self._read_parameters()

        self.settle(lake.initial_count, derive(self.key, chance.FOUNDERS), founders_key)
        reporters = {"time": _day, "population": _population, "turbidity": _turbidity}
        for name in lake.traits:
            reporters[f"{name}_mean"] = partial(_trait_mean, name)
            reporters[f"{name}_sd"] = partial(_trait_sd, name)
        reporters |= {name: partial(_plankton_state, name) for name in lake.states}
        self.datacollector = mesa.DataCollector(model_reporters=reporters)
        self._end_of_step()

    @property
    def day(self) -> float:
        return float(self.steps_taken * self.dt)

    @property
    def plankton(self) -> dict[str, float]:
        return dict(zip(self.treatment.states, self._plankton.state.tolist(), strict=True))

    def step(self) -> None:
        """Count the plants; advance the plankton, then the water; settle each plant's fate."""
        if self.treatment.curves:
            self._read_parameters()
        self.adults: list[Macrophyte] = list(self.agents)
        self.count = len(self.adults)
        self.density = self.count / self.p.capacity
        self._advance_plankton()
        self._advance_water()

        self.step_key = derive(derive(self.key, chance.STEPS), self.steps_taken)
        self.steps_taken += 1
        self._born_now.clear()
        for plant in self.adults:
            if plant.died is None:  # a subclass may let one plant kill another
                plant.step()

        if self.p.immigration:
            expected = self.p.immigration * self.p.capacity * self.dt
            arrivals = chance.poisson(derive(self.step_key, chance.ARRIVALS), expected)
            self.settle(arrivals, derive(self.step_key, chance.NEWCOMERS))
        self._end_of_step()

    def hold(self, key: str, value: float) -> None:
        """Give a rate or an environment parameter this value from now on."""
        value = changeable(key, self.treatment.plankton).check(value, key)
        if key.startswith("traits.") and key.split(".")[1] not in self.treatment.traits:
            raise InputError(f"This lake lacks the trait of {key}. Add it to the experiment.")
        steady = self.treatment.unforced()
        check_step(replace(steady, swept={**steady.swept, **self._held, key: value}))
        self._held[key] = value
        self._read_parameters()

    def settle(self, count: int, source: int, traits_source: int | None = None) -> None:
        """Add plants from the founders' distribution."""
        for number in range(count):
            key = derive(source, number)
            draw = key if traits_source is None else derive(traits_source, number)
            inherited, traits = {}, {}
            for name, role, trait in self.heritable:
                inherited[name] = heredity.founding(trait, role, draw, self._recipes[name])
                traits[name] = heredity.expression(trait, role, draw, inherited[name])
            self.plant_class(self, key, inherited, traits)

    def enrol(self, plant: Macrophyte) -> int:
        """The id of a new plant."""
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

    def _read_parameters(self) -> None:
        lake = self.treatment
        self._vector = lake.step_vector(self.steps_taken)
        for key, value in self._held.items():
            self._vector[lake.vector_keys.index(key)] = value
        self.p = vector.conditions(self._vector)
        earlier = getattr(self, "heritable", None)
        self.heritable = [(TRAITS[r], r, vector.trait(self._vector, r)) for r in lake.roles]
        if self.heritable != earlier:
            self.agents.do("express")

    def _advance_plankton(self) -> None:
        if self.treatment.plankton:
            rates = compiled.compiled_plankton(self.treatment.plankton).rates.compiled
            if status := compiled.advance_plankton(
                rates, self._plankton, self.p, self.density, self._vector, self.dt
            ):
                raise compiled.plankton_error(status, self.day)

    def _advance_water(self) -> None:
        p, algae = self.p, float(water.algae(self._plankton.links, self._plankton.state))
        clearing = sum([plant.clearing for plant in self.adults]) / p.capacity
        target = water.turbidity_target(p, clearing, algae)
        left = water.persistence(p, self.dt)
        self.turbidity = water.next_turbidity(self.rule, p, self.turbidity, target, left)
        if not self.turbidity > 0:
            raise turbidity_error(self.day)
        self.shading = plants.shading(self.rule, p, self.turbidity)

    def _end_of_step(self) -> None:
        lake, now = self.treatment, self.steps_taken
        for event in lake.events:
            if lake.step_of(event.time) == now:
                self._apply(event)
        if len(self.agents):
            self.emptied = None
        elif self.emptied is None:
            self.emptied = now
        self.running = now < lake.steps
        if now == lake.steps or now % lake.step_of(lake["record_every"]) == 0:
            self.datacollector.collect(self)

    def _apply(self, event: Event) -> None:
        """What an event sets is part of each later step's parameters."""
        self.turbidity += event.add.get("turbidity", 0.0)
        additions = [event.add.get(name, 0.0) for name in self.treatment.states]
        if any(additions):
            self._plankton.state[:] += additions
            compiled.restart_plankton(self._plankton)
        key = derive(derive(self.key, chance.EVENTS), event.number)
        for plant in list(self.agents):
            if lot(plant.key, key) < event.remove:
                plant.die()
        self.settle(event.plant, derive(key, chance.NEWCOMERS))


def forget(lake: LakeModel) -> None:
    """Let a finished lake be freed. Mesa 3.3 keeps every model in a table of id counters."""
    getattr(mesa.Agent, "_ids", {}).pop(lake, None)


def _as_ensemble(experiment: Source) -> Experiment:
    """The experiment, checked as one of individuals whatever its kind."""
    loaded = load(experiment)
    if loaded.has_individuals:
        return loaded
    return load(loaded, {"kind": "ensemble", "replicates": 1, "counterparts": []})


# Reporters are functions, not names, so that a model can be pickled.


def _day(lake: LakeModel) -> float:
    return lake.day


def _population(lake: LakeModel) -> float:
    return len(lake.agents)


def _turbidity(lake: LakeModel) -> float:
    return lake.turbidity


def _plankton_state(name: str, lake: LakeModel) -> float:
    return lake.plankton[name]


def _trait_mean(name: str, lake: LakeModel) -> float:
    values = [plant.traits[name] for plant in lake.agents]
    return math.fsum(values) / len(values) if values else math.nan


def _trait_sd(name: str, lake: LakeModel) -> float:
    values = [plant.traits[name] for plant in lake.agents]
    if not values:
        return math.nan
    return math.dist(values, [math.fsum(values) / len(values)] * len(values)) / math.sqrt(
        len(values)
    )
