"""Which parameters matter to the final state: Morris's screening and Sobol's indices, by SALib."""

import importlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.analysis.ensemble.summary import RESOLUTION
from ibmlake.experiment.design.sweep import MORRIS_LEVELS, Sample
from ibmlake.model.vector import Floats
from ibmlake.schema.sensitivity import CHANCE, SENSITIVITY

_NAMES = {
    "sobol": {"S1": "first_order", "ST": "total"},
    "morris": {"mu_star": "mu_star", "mu": "mu", "sigma": "sigma"},
}


def sensitivity(dataset: Dataset, peaks: Mapping[str, float]) -> tuple[Tables, list[str]]:
    """The indices of each output's mean over the replicates, with 95 % bootstrap intervals.

    `peaks` has the size that each variable reaches during the runs. Beside it, the remains of a
    population that has died out are as little to be explained as round-off is.
    """
    experiment, final, sample = dataset.experiment, dataset["final"], dataset.experiment.sweep
    assert isinstance(sample, Sample)
    if len(final) < len(experiment) * experiment["replicates"]:
        return {}, ["There are no indices, since they need every treatment and some failed."]
    indices, chance, notes = [], [], []
    for output in dict.fromkeys(experiment["sensitivity.outputs"]):
        column = final["population"] == 0 if output == "extinct_share" else final[output]
        values = column.to_numpy(dtype=float).reshape(len(experiment), -1)
        if np.isnan(values).all(axis=1).any():
            notes.append(f"{output} has no indices: in some treatments no lake has plants left.")
            continue
        means = np.nanmean(values, axis=1)
        size = np.fmax(np.abs(means).max(), peaks.get(output, 0.0))
        if np.ptp(means) <= RESOLUTION * size:
            level = means[0] if abs(means[0]) > RESOLUTION * size else 0
            nearly = ", to within a millionth of its largest value" if np.ptp(means) else ""
            notes.append(f"{output} has no indices: it is {level:g} in every treatment{nearly}.")
        else:
            indices += [(output, *row) for row in _indices(sample, means)]
            chance.append((output, *chance_shares(values)))
    tables = {"sensitivity": pd.DataFrame(indices, columns=SENSITIVITY.names())}
    return tables | {"chance": pd.DataFrame(chance, columns=CHANCE.names())}, notes


def _indices(sample: Sample, means: Floats) -> list[tuple[str, str, float, float, float]]:
    analyse = importlib.import_module(f"SALib.analyze.{sample.method}").analyze
    options = {"num_resamples": 1000, "seed": sample.library_seed}
    if sample.method == "sobol":
        with np.errstate(divide="ignore", invalid="ignore"):  # a resample can be constant
            found = analyse(sample.problem, means, calc_second_order=False, **options)
    else:
        found = analyse(sample.problem, sample.matrix, means, num_levels=MORRIS_LEVELS, **options)
    rows = []
    for theirs, ours in _NAMES[sample.method].items():
        halves = found.get(f"{theirs}_conf", np.full(len(sample.keys), np.nan))
        for key, value, half in zip(sample.keys, found[theirs], halves, strict=True):
            low = max(value - half, 0.0) if ours == "mu_star" else value - half
            rows.append((key, ours, float(value), float(low), float(value + half)))
    return rows


def chance_shares(values: Floats) -> tuple[float, float]:
    """The share of the variance that is chance: among single lakes, and among treatments' means.

    `values` has a row per treatment and a column per replicate. A replicate's luck in so far as
    it is the same in all treatments moves all means alike, so the second share leaves it out.
    """
    seen = ~np.isnan(values)
    counts, means = seen.sum(axis=1), np.nanmean(values, axis=1)
    if counts.max() < 2:
        return np.nan, np.nan
    within = np.where(seen, values - means[:, None], 0.0)
    unshared = np.where(seen, within - within.sum(axis=0) / np.maximum(seen.sum(axis=0), 1), 0.0)
    spare = (counts - 1).sum()
    single = (within**2).sum() / spare / np.nanvar(values)
    among_means = (unshared**2).sum() / spare * np.mean(1 / counts) / means.var()
    return min(float(single), 1.0), min(float(among_means), 1.0)
