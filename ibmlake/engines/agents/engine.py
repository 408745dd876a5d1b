"""Runs replicates as Mesa models."""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np

from ibmlake.engines.agents.lake_model import LakeModel
from ibmlake.engines.interface import (
    BORN,
    DIED,
    PARENT,
    SPECIES,
    TALLY,
    VALUES,
    ZONE,
    Keys,
    Runs,
    Stop,
    check_stop,
    growth_error,
    most_plants,
)
from ibmlake.errors import SimulationError
from ibmlake.lake.description import Description
from ibmlake.lake.snapshot import Snapshot
from ibmlake.numerics.jit.packing import Floats, Integers


class MesaEngine:
    """The `Engine` of Mesa agents. It holds the state of some lakes as a list of models.

    `make(replicate=...)` gives a model of this description, which may be of a user's subclass.
    """

    def __init__(self, lake: Description, stop: Stop, make: Callable[..., LakeModel]) -> None:
        self.lake, self.stop, self.make = lake, stop, make

    def run(self, replicates: range) -> Runs:
        runs = [self.advance([self._model(replicate)]) for replicate in replicates]
        for row, run in enumerate(runs):
            run.event_log[:, 0] = row
        return Runs(*(np.concatenate(parts) for parts in zip(*runs, strict=True)))

    def life_table(self, replicate: int) -> Floats:
        self.advance([model := self._model(replicate, keep_individuals=True)])
        everyone, traits = model.everyone or {}, self.lake.traits
        if any(plant.traits != at_birth for plant, at_birth in everyone.items()):
            raise SimulationError(
                "The subclass changes a plant's traits during its life, and a record of "
                "individuals has one value per plant. Set keep_individuals = 0, or keep the "
                "changing value in an attribute of your own."
            )
        table = np.full((len(everyone), VALUES + len(traits)), np.nan)
        for row, plant in zip(table, everyone, strict=True):
            row[PARENT : PARENT + len(plant.parents)] = plant.parents
            row[BORN], row[DIED] = plant.born, np.nan if plant.died is None else plant.died
            row[SPECIES], row[ZONE] = plant.group[0], plant.zone
            row[VALUES:] = [plant.traits.get(name, np.nan) for name in traits]
        return table

    def start(self, replicates: range) -> list[LakeModel]:
        return [self._model(replicate) for replicate in replicates]

    def advance(
        self, lakes: list[LakeModel], until: int | None = None, below: float = -math.inf
    ) -> Runs:
        lake, clock = self.lake, self.lake.clock
        until = clock.steps if until is None else min(until, clock.steps)
        series = np.full((len(lakes), len(clock.times), len(lake.variables)), np.nan)
        tallies, log, most = np.empty(len(lakes), TALLY), [], most_plants(lake)
        for row, model in enumerate(lakes):
            try:
                while model.state.step < until and model.state.lowest >= below:
                    check_stop(self.stop)
                    if len(model.plants) > most:
                        raise growth_error(lake)
                    model.step()
                self._hand_over(model, series[row])
            except SimulationError as error:
                raise SimulationError(f"Replicate {model.replicate}: {error}") from None
            model.state.count = len(model.plants)
            tallies[row] = tuple(getattr(model.state, name) for name in TALLY.names or ())
            log += [(row, *entry) for entry in model.stand.entries]
            model.stand.entries.clear()
        return Runs(series, tallies, np.array(log, dtype=np.int64).reshape(-1, 3))

    def look(self, lakes: list[LakeModel], step: int) -> Floats:
        self.advance(lakes, step)
        return self.show(lakes)[:, : len(self.lake.variables)]

    def show(self, lakes: list[LakeModel]) -> Floats:
        def row(model: LakeModel) -> list[float]:
            values, reporters = model.variables_now(), model.datacollector.model_reporters
            values += [reporters[name](model) for name in self.lake.variable_names[len(values) :]]
            noises = zip(self.lake.drivers, model.state.noises, strict=False)
            return values + [now.factor for driver, now in noises if driver.noise]

        return np.array(list(map(row, lakes)), dtype=float)

    def copy(
        self, lakes: list[LakeModel], chosen: Sequence[int], keys: Keys = None
    ) -> list[LakeModel]:
        copies = [copy.deepcopy(lakes[index]) for index in chosen]
        for model, key in zip(copies, () if keys is None else keys, strict=keys is not None):
            if key is not None:
                model.take_new_keys(int(key))
        return copies

    def replace(
        self, lakes: list[LakeModel], places: Integers, chosen: Integers, keys: Sequence[int]
    ) -> None:
        for place, model in zip(places, self.copy(lakes, chosen.tolist(), keys), strict=True):
            lakes[place] = model

    def hand_out(self, lakes: list[LakeModel]) -> list[Snapshot]:
        return [model.hand_out() for model in lakes]

    def take_in(self, snapshots: Sequence[Snapshot]) -> list[LakeModel]:
        lakes = self.start(range(len(snapshots)))
        for model, snapshot in zip(lakes, snapshots, strict=True):
            model.take_in(snapshot)
        return lakes

    def _model(self, replicate: int, **options: bool) -> LakeModel:
        try:
            return self.make(replicate=replicate, **options)
        except SimulationError as error:
            raise SimulationError(f"Replicate {replicate}: {error}") from None

    def _hand_over(self, model: LakeModel, series: Floats) -> None:
        """Fill in what the model has recorded since it was last asked."""
        names, recorded = self.lake.variable_names, model.datacollector.model_vars
        first, last = model.records_handed_over, len(recorded.get("time", ()))
        expected = (self.lake.clock.record_steps <= model.state.step).sum() - model.records_skipped
        if recorded.keys() != {"time", *names} or last != expected:
            raise SimulationError(
                "The subclass changes the datacollector. To record more, give the class an "
                'attribute such as reporters = {"tallest": function} in its place.'
            )
        for column, name in enumerate(names):
            try:
                series[model.records_skipped :][first:last, column] = recorded[name][first:]
            except (TypeError, ValueError):
                raise SimulationError(f"The reporter {name} must give one number.") from None
        model.records_handed_over = last
