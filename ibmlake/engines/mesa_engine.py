"""Runs replicates as Mesa models."""

import copy
import math
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from ibmlake.engines.agents import Macrophyte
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
    records_outputs,
)
from ibmlake.engines.lake_model import LakeModel
from ibmlake.errors import SimulationError
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats, Integers


class MesaEngine:
    """The `Engine` of Mesa agents. It holds the state of some lakes as a list of models."""

    def __init__(
        self,
        treatment: Treatment,
        stop: Stop,
        plant: type[Macrophyte] | None = None,
        lake: type[LakeModel] | None = None,
    ) -> None:
        self.treatment, self.stop, self.plant, self.lake = treatment, stop, plant, lake or LakeModel

    def run(self, replicates: range) -> Runs:
        runs = [self.advance([self._model(replicate)]) for replicate in replicates]
        for row, run in enumerate(runs):
            run.diary[:, 0] = row
        return Runs(*(np.concatenate(parts) for parts in zip(*runs, strict=True)))

    def life_table(self, replicate: int) -> Floats:
        self.advance([model := self._model(replicate, keep_individuals=True)])
        everyone, traits = model.everyone or {}, self.treatment.traits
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
            row[SPECIES], row[ZONE] = plant.group
            row[VALUES:] = [plant.traits[name] for name in traits]
        return table

    def start(self, replicates: range) -> list[LakeModel]:
        return [self._model(replicate) for replicate in replicates]

    def advance(
        self, lakes: list[LakeModel], until: int | None = None, below: float = -math.inf
    ) -> Runs:
        treatment = self.treatment
        until = treatment.steps if until is None else min(until, treatment.steps)
        series = np.full((len(lakes), len(treatment.times), len(treatment.variables)), np.nan)
        tallies, diary, most = np.empty(len(lakes), TALLY), [], most_plants(treatment)
        for row, model in enumerate(lakes):
            try:
                while model.steps_taken < until and model.regimes.lowest >= below:
                    check_stop(self.stop)
                    if len(model.plants) > most:
                        raise growth_error(treatment)
                    model.step()
                self._hand_over(model, series[row])
            except SimulationError as error:
                raise SimulationError(f"Replicate {model.replicate}: {error}") from None
            counts = model.steps_taken, len(model.plants), model.deaths, model.capped_deaths
            tallies[row] = (*counts, *astuple(model.regimes), model.diary.log_weight)
            diary += [(row, *entry) for entry in model.diary.entries]
            model.diary.entries.clear()
        return Runs(series, tallies, np.array(diary, dtype=np.int64).reshape(-1, 3))

    def look(self, lakes: list[LakeModel], step: int) -> Floats:
        self.advance(lakes, step)
        return self._variables(lakes)

    def show(self, lakes: list[LakeModel]) -> Floats:
        factors = [list(model.diary.factors.values()) for model in lakes]
        return np.column_stack([self._variables(lakes), factors])

    def _variables(self, lakes: list[LakeModel]) -> Floats:
        readers = [model.datacollector.model_reporters for model in lakes]
        return np.array(
            [
                [read[name](model) if name in read else np.nan for name in self.treatment.variables]
                for model, read in zip(lakes, readers, strict=True)
            ],
            dtype=float,
        )

    def copy(
        self, lakes: list[LakeModel], chosen: Sequence[int], keys: Keys = None
    ) -> list[LakeModel]:
        shared = self.treatment
        copies = [copy.deepcopy(lakes[index], {id(shared): shared}) for index in chosen]
        for model, key in zip(copies, () if keys is None else keys, strict=keys is not None):
            if key is not None:
                model.take_new_keys(int(key))
        return copies

    def replace(
        self, lakes: list[LakeModel], places: Integers, chosen: Integers, keys: Sequence[int]
    ) -> None:
        for place, model in zip(places, self.copy(lakes, chosen.tolist(), keys), strict=True):
            lakes[place] = model

    def _model(self, replicate: int, **options: bool) -> LakeModel:
        given = {"plant": self.plant} if self.plant else {}  # a subclass may choose its own
        try:
            return self.lake(self.treatment, replicate=replicate, **given, **options)  # type: ignore[arg-type]
        except SimulationError as error:
            raise SimulationError(f"Replicate {replicate}: {error}") from None

    def _hand_over(self, model: LakeModel, series: Floats) -> None:
        """Fill in what the model has recorded since it was last asked."""
        treatment, recorded = self.treatment, model.datacollector.model_vars
        first, last = model.handed_over, len(recorded.get("time", ()))
        expected = {"time", *treatment.variables} - {
            *([] if records_outputs(treatment) else treatment.outputs)
        }
        if (
            recorded.keys() != expected
            or last != (treatment.record_steps <= model.steps_taken).sum()
        ):
            raise SimulationError(
                "The subclass changes the datacollector. To record more, give the class an "
                'attribute such as reporters = {"tallest": function} in its place.'
            )
        for column, name in enumerate(treatment.variables):
            try:
                series[first:last, column] = recorded[name][first:] if name in recorded else np.nan
            except (TypeError, ValueError):
                raise SimulationError(f"The reporter {name} must give one number.") from None
        model.handed_over = last
