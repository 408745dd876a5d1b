"""Runs replicates as Mesa models."""

import numpy as np

from ibmlake.engines.agents import LakeModel, Macrophyte, forget
from ibmlake.engines.interface import BORN, DIED, PARENT, VALUES, Runs, Stop, StoppedError
from ibmlake.errors import SimulationError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import ROLES, Floats


class MesaEngine:
    def __init__(self, lake: Treatment, stop: Stop, plant: type[Macrophyte] | None = None) -> None:
        self.lake, self.stop, self.plant = lake, stop, plant or Macrophyte

    def run(self, replicates: range) -> Runs:
        lake = self.lake
        series = np.empty((len(replicates), len(lake.times), len(lake.variables)))
        emptied = np.empty(len(replicates))
        deaths = capped = 0
        for row, replicate in enumerate(replicates):
            model = self._finished(replicate, keep_individuals=False)
            for column, name in enumerate(lake.variables):
                series[row, :, column] = model.datacollector.model_vars.get(name, np.nan)
            emptied[row] = np.nan if model.emptied is None else model.emptied
            deaths, capped = deaths + model.deaths, capped + model.capped_deaths
        return Runs(series, emptied, deaths, capped)

    def life_table(self, replicate: int) -> Floats:
        everyone = self._finished(replicate, keep_individuals=True).everyone or {}
        if any(plant.traits != at_birth for plant, at_birth in everyone.items()):
            raise SimulationError(
                "The subclass changes a plant's traits during its life, and a record of "
                "individuals has one value per plant. Set keep_individuals = 0, or keep the "
                "changing value in an attribute of your own."
            )
        table = np.full((len(everyone), VALUES + ROLES), np.nan)
        columns = [VALUES + role for role in self.lake.roles]
        for row, plant in zip(table, everyone, strict=True):
            row[PARENT : PARENT + len(plant.parents)] = plant.parents
            row[BORN], row[DIED] = plant.born, np.nan if plant.died is None else plant.died
            row[columns] = [plant.traits[name] for name in self.lake.traits]
        return table

    def _finished(self, replicate: int, keep_individuals: bool) -> LakeModel:
        model = LakeModel(
            self.lake, replicate=replicate, plant=self.plant, keep_individuals=keep_individuals
        )
        try:
            while model.running:
                if self.stop[0]:
                    raise StoppedError
                model.step()
        except SimulationError as error:
            raise SimulationError(f"Replicate {replicate}: {error}") from None
        finally:
            forget(model)
        return model
