"""The plant as a Mesa agent: the version to read and to subclass."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mesa

from ibmlake.errors import SimulationError
from ibmlake.model import chance, fate, heredity, space
from ibmlake.model.chance import derive, draw
from ibmlake.model.declarations import BALANCED
from ibmlake.model.plants import standard
from ibmlake.model.vector import PLACES

if TYPE_CHECKING:
    from ibmlake.engines.agents.lake_model import LakeModel


class Macrophyte(mesa.Agent):  # type: ignore[misc]
    """One plant as a Mesa agent. Subclass it for behaviour that a `PlantModel` cannot describe.

    The lake makes its plants, so you never call the class yourself. Pass your subclass to `run`
    or to `LakeModel` as ``plant``.

    Attributes
    ----------
    model : LakeModel
        The lake in which it grows.
    traits : dict of str to float
        The value of each trait with which it lives. You may change these, but such a plant cannot
        be recorded by the key ``keep_individuals``.
    inherited : dict of str to float
        The values that it passes on, which lack the environment's part. You may change these too.
    species : str or None
        The name of its species, in a lake with species.
    zone : int
        Its zone of the bed, from 0 for the shallowest.
    id : int
        Its number within the lake, counted from 0 in the order of birth.
    parents : list of int
        The ids of its one or two parents. Founders and newcomers have none.
    born : int
        The step of its birth. Multiply it by ``model.dt`` to get days.

    Methods
    -------
    step
        Decide its fate in one time step.
    rates
        Give its birth rate and its death rate.
    growth
        Give its net rate of growth.
    express
        Work out what its traits do: its ``clearing``, and for the standard plant its
        ``sensitivity``, ``vigour`` and ``cost``.
    reproduce
        Leave one offspring.
    die
        Leave the lake.

    Examples
    --------
    >>> import ibmlake
    >>> class Annual(ibmlake.Macrophyte):
    ...     def step(self):
    ...         if self.model.day % 365 == 0:
    ...             self.die()
    ...         else:
    ...             super().step()
    >>> lake = ibmlake.LakeModel({"seed": 1, "turbidity.background": 2}, plant=Annual)
    >>> while len(lake.agents):
    ...     lake.step()
    >>> lake.day
    365.0
    """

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
        self.group = model.stand.next_group  # the numbers of its species and its cell
        self.id = model.enrol(self)
        self.parents = [parent.id for parent in parents]
        self.born = model.steps_taken
        self.died: int | None = None
        self.refresh()

    @property
    def species(self) -> str | None:
        return self.model.description.populations[self.group[0]].name

    @property
    def zone(self) -> int:
        return self.model.description.space.zone_of[self.group[1]]

    def express(self) -> None:
        """Work out what the traits do. It is called at birth, and again when that may have changed.

        It sets ``clearing``, the number of plants that this one counts as in clearing the water.
        For the standard plant it also sets ``sensitivity``, ``vigour`` and ``cost``.
        """
        species, z = self.model.species[self.group[0]], self.z
        plant, p = species.population.model, species.p
        if species.is_standard:
            self.sensitivity, self.vigour, self.cost = standard.express(z, p)
        else:
            self.phenotype = species.arguments.try_at_birth(z, p)
        self.clearing = plant.clearing(z, p) if plant.clearing else 1.0
        sums = zip(species.population.sums, plant.sums.values(), strict=True) if plant.sums else ()
        self.sums = {index: function(z, p) for index, function in sums}

    def refresh(self) -> None:
        self.express()
        self.expressed = self.traits.copy()  # shows whether a subclass has changed them since

    @property
    def z(self) -> Any:
        """Its traits, as the plant model's functions take them."""
        named = self.model.species[self.group[0]].arguments.z
        return named._make([self.traits.get(name, 0.0) for name in named._fields])

    def growth(self) -> float:
        """Give this plant's net rate of growth, in the lake as it is now.

        The standard plant's `rates` follow from it. With any other plant model, replace `rates`
        in your subclass instead.

        Returns
        -------
        float
            The birth rate minus the death rate, per day.
        """
        species = self.model.species[self.group[0]]
        if not species.is_standard:
            birth, death = Macrophyte.rates(self)
            return birth - death
        if self.traits != self.expressed:
            self.refresh()
        return standard.growth(self, species.surroundings[self.group[1]], species.p)

    def rates(self) -> tuple[float, float]:
        """Give this plant's birth rate and death rate, in the lake as it is now.

        Returns
        -------
        birth, death : float
            The rates per day, of which neither may be negative. `step` turns them into chances.

        Raises
        ------
        SimulationError
            If the plant model gives a rate that is negative, infinite or not a number.
        """
        species = self.model.species[self.group[0]]
        if species.is_standard:
            if math.isnan(growth := self.growth()):
                raise SimulationError(f"The growth of plant {self.id} is not a number.")
            return standard.birth_and_death(growth, species.p.death_rate)
        if self.traits != self.expressed:
            self.refresh()
        around = species.surroundings[self.group[1]]
        try:
            birth, death = species.population.model.rates(self.phenotype, around, species.p)
            sound = fate.are_possible(birth, death)
        except Exception:
            sound = False
        if not sound:
            species.arguments.try_out(self.z, around, species.p)  # which says what is wrong
        return birth, death

    def step(self) -> None:
        """Die, leave one offspring, or just live on, with chances that follow from `rates`.

        Raises
        ------
        SimulationError
            If a rate is negative, infinite or not a number.
        """
        lake, (birth, death) = self.model, self.rates()
        if not (0.0 <= birth < math.inf and 0.0 <= death < math.inf):
            raise SimulationError(f"Plant {self.id} has the impossible rates {birth} and {death}.")
        if lake.rule != BALANCED:
            birth, death = fate.as_published(birth, death, lake.species[0].p.death_rate, lake.count)
        dies, breeds = fate.chances(birth, death, lake.dt)
        drawn = draw(self.key, lake.stand.step_key)
        if drawn < dies + breeds:
            last_few = fate.are_last_few(lake.count, lake.state.turbid)
            lake.state.capped += fate.is_capped(drawn < dies, birth, death, lake.dt, last_few)
            if drawn < dies:
                lake.state.deaths += 1
                self.die()
            else:
                self.reproduce()

    def die(self) -> None:
        """Leave the lake at once, and note the step of death."""
        self.remove()

    def remove(self) -> None:
        self.died = self.model.steps_taken
        self.model.plants.pop(self, None)
        super().remove()

    def reproduce(self) -> "Macrophyte":
        """Leave one offspring, which inherits the traits with mutation.

        Returns
        -------
        Macrophyte
            The offspring, of the same class. It is in the lake, and first acts in the next step.
        """
        lake, (number, cell) = self.model, self.group
        species, adults = lake.species[number], lake.stand.mates[number]
        key = lake.stand.unused_key(derive(self.key, chance.OFFSPRING + lake.steps_taken))
        mate = heredity.second_parent(key, species.sexual_share, len(adults))
        parents = [self] if mate < 0 else [self, adults[mate]]
        inherited, traits = {}, {}
        for trait, h in species.heredities:
            name, place = trait.name, trait.number
            z = self.inherited[name]
            if mate >= 0:
                z = heredity.crossing(h, place, key, z, parents[1].inherited[name])
            inherited[name] = heredity.mutation(h, place, key, z)
            traits[name] = heredity.expression(h, place, key, inherited[name])
        away = lake.state.values[PLACES.dispersal]
        lake.stand.next_group = number, space.birthplace(lake.description.space, away, key, cell)
        return type(self)(lake, key, inherited, traits, parents)
