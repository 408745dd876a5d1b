"""Where the runs of an ODE experiment end, and what the keys of its sweep are for."""

from dataclasses import dataclass

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.keys import shared_key
from ibmlake.lake.variables import POPULATION, WATER_STATE

_STARTS = (
    "macrophytes.initial_count",
    "macrophytes.initial_density",
    "plankton.initial",
    "water.initial",
)
_FEWEST_ON_A_MAP = 5
_EXTINCT_IN_FORMAT_1 = 1e-6  # its table `window` has no column `extinct`


@dataclass(frozen=True)
class EndStates:
    """A row per treatment and a column per variable. A failed treatment's row is empty.

    An equilibrium is given by its last state, and any other run by its window. A population that
    only dips low in the troughs of a cycle is not `extinct`.
    """

    outcome: pd.Series
    low: pd.DataFrame
    mean: pd.DataFrame
    high: pd.DataFrame
    cv: pd.DataFrame
    extinct: pd.DataFrame

    @classmethod
    def of(cls, dataset: Dataset) -> "EndStates":
        treatments = range(len(dataset.experiment))
        final = dataset["final"].set_index("treatment").reindex(treatments)
        window = window_statistics(dataset)
        moving = final["outcome"] != "equilibrium"
        low, mean, high = (
            window[name].where(moving, final[window[name].columns], axis=0)
            for name in ("min", "mean", "max")
        )
        extinct = high < _EXTINCT_IN_FORMAT_1
        if "extinct" in dataset["window"]:
            flags = dataset["window"].pivot(index="treatment", columns="variable", values="extinct")
            extinct = flags.reindex(treatments).eq(True)
        cv = window["cv"].where(moving, 0.0, axis=0)
        return cls(final["outcome"], low, mean, high, cv, extinct)


def window_statistics(dataset: Dataset) -> pd.DataFrame:
    """The table `window` with a row per treatment, and columns by statistic and variable."""
    statistics = ["mean", "min", "max", "cv"]
    wide = dataset["window"].pivot(index="treatment", columns="variable", values=statistics)
    return wide.reindex(range(len(dataset.experiment)))


def state_variables(experiment: Experiment) -> list[str]:
    """The variables that are integrated, and the plants of each species and zone."""
    names = experiment.variables_from(WATER_STATE) + experiment.variables_from(POPULATION)
    return list(dict.fromkeys(["population", "turbidity", *names]))


def start_keys(experiment: Experiment) -> list[str]:
    """The swept keys that change where a run begins, and leave its equations alone."""
    grid = experiment.grid

    def is_start(key: str) -> bool:
        if key == "turbidity.initial":  # at a rate of 0 it is a parameter
            return all(grid.levels.get("turbidity.rate", [experiment.example["turbidity.rate"]]))
        if key == "plankton.start":
            return key not in grid.numeric
        return shared_key(key).startswith(_STARTS)

    return [key for key in grid.keys if is_start(key)]


def axis_keys(experiment: Experiment) -> list[str]:
    """The two keys that span a map, or the one that a diagram runs along, or none."""
    grid, starts = experiment.grid, start_keys(experiment)
    numbers = [key for key in grid.numeric if len(grid.levels[key]) > 2]
    drivers = [key for key in numbers if key not in starts]
    many = [key for key in drivers if len(grid.levels[key]) >= _FEWEST_ON_A_MAP][:2]
    if len(many) == 2:
        return sorted(many, key=grid.keys.index)
    return (drivers or numbers)[:1]
