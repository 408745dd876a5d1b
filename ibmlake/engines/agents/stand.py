"""The Mesa agents' answer to each function of `lake.plants`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ibmlake.lake.events import Event
from ibmlake.lake.plants import DONE
from ibmlake.lake.snapshot import Plants
from ibmlake.lake.state import census_of
from ibmlake.model import chance, heredity, space
from ibmlake.model.chance import derive, draw

if TYPE_CHECKING:
    from ibmlake.engines.agents.lake_model import LakeModel
    from ibmlake.engines.agents.macrophyte import Macrophyte


class Stand:
    """The plants of one `LakeModel`."""

    def __init__(self, model: "LakeModel") -> None:
        self.model = model
        self.living: dict[Macrophyte, None] = {}  # oldest first
        self.adults: list[Macrophyte] = []  # those that were there at the start of the step
        self.mates: list[list[Macrophyte]] = []  # the same by species
        self.step_key = 0
        self.next_group = 0, 0  # the species and the cell of the plant that is being made
        self.entries: list[tuple[int, int]] = []  # step and what happened, as in `Runs`
        self.latest_events: list[Event] = []
        self._born_now: set[int] = set()

    def count(self) -> int:
        return len(self.living)

    def count_of(self, species: int) -> int:
        return len(self._of(species))

    def begin_step(self, step_key: int) -> int:
        self.step_key, self.latest_events = step_key, []
        self._born_now.clear()
        self.adults = list(self.living)
        self.mates = [self._of(species) for species in range(len(self.model.species))]
        return DONE

    def take_parameters(self, express_anew: bool) -> int:
        self.model.read_parameters()
        for plant in list(self.living) if express_anew else ():
            plant.refresh()
        return DONE

    def total_clearing(self) -> float:
        self._refresh_changed()
        return sum([plant.clearing for plant in self.living])

    def total_of_sum(self, index: int) -> float:
        self._refresh_changed()
        return math.fsum(plant.sums.get(index, 0.0) for plant in self.living)

    def add_up_by_cell(self) -> int:
        around = self.model.running_lake.work.around
        for plant in self.living:
            cell = around[plant.group[1]]
            cell[space.DENSITY] += 1
            for index, value in plant.sums.items():
                cell[space.SUMS + index] += value
        return DONE

    def decide_fates(self, step_key: int) -> int:
        model = self.model
        model.read_surroundings()
        for plant in self.adults:
            if plant.died is None:  # a subclass may let one plant kill another
                plant.step()
        if len(model.agents) > len(self.living):
            model.agents.select(lambda agent: agent not in self.living).do("step")
        return DONE

    def add_founders(self, species: int, number: int, source: int, draws: int) -> int:
        model, lake = self.model, self.model.description
        source, draws = chance.of_species(source, species), chance.of_species(draws, species)
        for founder in range(number):
            key, inherited, traits = derive(draws, founder), {}, {}
            for trait, h in model.species[species].heredities:
                z = inherited[trait.name] = heredity.founding(
                    h, trait.number, key, trait.distribution
                )
                traits[trait.name] = heredity.expression(h, trait.number, key, z)
            self.next_group = species, space.landing(lake.space, key)
            model.plant_class(model, derive(source, founder), inherited, traits)
        return DONE

    def remove(self, species: int, share: float, key: int) -> None:
        for plant in self._of(species):
            if draw(plant.key, key) < share:
                plant.die()

    def take_census(self) -> None:
        lake, census = self.model.description, self.model.running_lake.census
        for species, population in enumerate(lake.populations):
            zones = [self._of(species)]
            if lake.space.zones > 1:
                zones, plants = [[] for _ in range(lake.space.zones)], zones[0]
                for plant in plants:
                    zones[lake.space.zone_of[plant.group[1]]].append(plant)
            names = [trait.name for trait in population.traits]
            groups = [[[plant.traits[name] for plant in own] for name in names] for own in zones]
            census[species] = census_of(groups)

    def run_reporters(self, out: list[float]) -> None:
        for column, reporter in self.model.watched_reporters.items():
            out[column] = reporter(self.model)

    def log(self, what: int) -> None:
        self.entries.append((self.model.steps_taken, what))

    def show_event(self, event: Event) -> None:
        self.latest_events.append(event)

    def unused_key(self, key: int) -> int:
        """Keeps siblings apart, should a subclass have several offspring in one step."""
        while key in self._born_now:
            key = chance.scramble(key)
        self._born_now.add(key)
        return key

    def hand_out(self, species: int) -> Plants:
        own, traits = self._of(species), self.model.description.populations[species].traits
        return Plants(
            np.array([plant.key for plant in own], dtype=np.uint64),
            np.array([plant.group[1] for plant in own], dtype=np.int64),
            {t.name: np.array([plant.inherited[t.name] for plant in own]) for t in traits},
            {t.name: np.array([plant.traits[t.name] for plant in own]) for t in traits},
        )

    def take_in(self, species: int, plants: Plants) -> None:
        for plant in self._of(species):
            plant.remove()
        for place, key in enumerate(plants.keys.tolist()):
            inherited, traits = (
                {name: float(values[place]) for name, values in each.items()}
                for each in (plants.inherited, plants.traits)
            )
            self.next_group = species, int(plants.cells[place])
            self.model.plant_class(self.model, key, inherited, traits)

    def _of(self, species: int) -> list["Macrophyte"]:
        if len(self.model.species) == 1:
            return list(self.living)
        return [plant for plant in self.living if plant.group[0] == species]

    def _refresh_changed(self) -> None:
        """A subclass may have changed a plant's traits."""
        for plant in [plant for plant in self.living if plant.traits != plant.expressed]:
            plant.refresh()
