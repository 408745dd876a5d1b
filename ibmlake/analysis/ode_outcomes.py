"""Sorts the treatments of an ODE experiment by how they end."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.end_states import EndStates, start_keys
from ibmlake.experiment.experiment import Experiment
from ibmlake.numerics.settling import NEAR


def has_plants(experiment: Experiment) -> bool:
    return any(treatment.has_plants for treatment in experiment.cases())


def producers(experiment: Experiment) -> list[str]:
    """The plants, and the first of the algae that would shade them."""
    algae = [name for model in experiment.plankton_models for name in model.algae[:1]]
    return list(dict.fromkeys(["population"] * has_plants(experiment) + algae))


def main_variable(experiment: Experiment) -> str:
    """The plants, or in lakes without any the algae, or else the turbidity."""
    return [*producers(experiment), "turbidity"][0]


def collapsed(dataset: Dataset) -> list[int]:
    """The treatments whose plants end below the first of the `thresholds`."""
    experiment, final = dataset.experiment, dataset["final"]
    end, lower = np.array([experiment["duration"]]), experiment["thresholds"][0]
    return [
        index
        for index, plants in zip(final["treatment"], final["population"], strict=True)
        if plants < lower * experiment.treatment(index).capacities(end)[0]
    ]


def alternative(dataset: Dataset) -> list[int]:
    """The treatments that have alternative states: their starts end in different states."""
    return list(dataset["alternatives"].query("verdict == 'alternative'")["treatment"])


def from_some_start(experiment: Experiment, holds: pd.Series) -> list[int]:
    """The treatments for which it holds, with those that differ from them only in their start."""
    sets = experiment.grid.slices(*start_keys(experiment))
    sets = sets.reshape(len(sets), -1)
    return sorted(sets[holds.to_numpy()[sets].any(axis=1)].ravel().tolist())


def with_all_starts(experiment: Experiment, treatments: list[int]) -> list[int]:
    return from_some_start(experiment, pd.Series(np.isin(range(len(experiment)), treatments)))


def persisting(experiment: Experiment, ends: EndStates) -> Iterator[tuple[str, list[int]]]:
    """Each plankton state that is lost somewhere, with the treatments where some start keeps it.

    One that is in no treatment at all, as in a food web without it, is left out.
    """
    states = (state.name for model in experiment.plankton_models for state in model.states)
    for name in dict.fromkeys(states):
        if name in ends.high and (ends.high[name] > 0).any():
            known = ends.high[name].notna()
            kept = from_some_start(experiment, known & ~ends.extinct[name])
            if kept != from_some_start(experiment, known):
                yield name, kept


def lines(experiment: Experiment, key: str) -> list[list[int]]:
    """The treatments along a key, in rising order, from the first of the starts."""
    grid, starts = experiment.grid, [start for start in start_keys(experiment) if start != key]
    found = grid.slices(*starts, key)
    first = found.reshape(len(found), -1, found.shape[-1])[:, 0]
    return [line.tolist() for line in first[:, np.argsort(grid.levels[key])]]


def widest_pair(experiment: Experiment, key: str, values: pd.Series) -> tuple[int, int] | None:
    """The treatment at a key's first value and the one that differs most from it, if any does."""
    lines = experiment.grid.slices(key)
    known = values.reindex(range(len(experiment))).to_numpy()
    changes = np.nan_to_num(np.abs(known[lines] - known[lines[:, :1]]))
    line, level = np.unravel_index((changes >= (1 - NEAR) * changes.max()).argmax(), changes.shape)
    differs = changes[line, level] > NEAR * values.abs().max()
    return (int(lines[line, 0]), int(lines[line, level])) if differs else None


def turning_points(values: pd.Series) -> list[int]:
    """The two ends of a line, and between them a peak or trough that clearly passes both."""
    ends, margin = values.iloc[[0, -1]], 0.05 * values.abs().max()
    inside = {values.idxmax()} if values.max() > ends.max() + margin else set()
    inside |= {values.idxmin()} if values.min() < ends.min() - margin else set()
    return [index for index in values.index if index in inside or index in ends.index]


def extremes(values: pd.Series) -> tuple[int, int]:
    """The treatments with the lowest and the highest value. Of equal ones, the first."""
    rounded = (values / (values.abs().max() or 1)).round(6)
    return int(rounded.idxmin()), int(rounded.idxmax())
