"""Plants along the bed: how deep they grow, and what grows at each depth."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Tables
from ibmlake.analysis.ensemble.summary import QUANTILES, by_variable
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats

INDIVIDUALS = "individuals"
"""The `source` of what comes from the replicates. Any other is a counterpart."""


def of_ensemble(
    treatment: Treatment,
    kept: Floats,
    final: pd.DataFrame,
    theory: pd.DataFrame | None,
    plants: pd.DataFrame | None,
) -> Tables:
    """The tables `depth_limit` and `depth_profile` of one treatment's lakes and counterparts.

    `kept` holds series[replicate, time, variable], and `plants` the records of individuals.
    """
    if not treatment["bed.depths"]:
        return {}
    times = treatment.times
    series = dict(zip(treatment.variables, kept[:, :-1].T, strict=True))
    last = {name: final[name].to_numpy(dtype=float)[None] for name in treatment.variables}
    limits = [_limit_rows(treatment, INDIVIDUALS, times[:-1], series)] if len(kept) else []
    limits.append(_limit_rows(treatment, INDIVIDUALS, times[-1:], last))
    profiles = [_profile(treatment, INDIVIDUALS, last)]
    if plants is not None and len(treatment.species) > 1:
        profiles += _species_profiles(treatment, plants)
    for name, rows in () if theory is None else theory.groupby("counterpart", sort=False):
        predicted = of_solution(treatment, name, times, by_variable(rows, "value"))
        limits.append(predicted["depth_limit"])
        profiles.append(predicted["depth_profile"])
    return {"depth_limit": pd.concat(limits), "depth_profile": pd.concat(profiles)}


def of_solution(
    treatment: Treatment, counterpart: str, times: Floats, series: Mapping[str, Floats]
) -> Tables:
    if not treatment["bed.depths"]:
        return {}
    one_lake = {name: values[:, None] for name, values in series.items()}
    return {
        "depth_limit": _limit_rows(treatment, counterpart, times, one_lake),
        "depth_profile": _profile(treatment, counterpart, one_lake),
    }


def final_limits(treatment: Treatment, final: pd.DataFrame) -> Floats:
    """The depth limit of each lake in the treatment's rows of `final`."""
    last = {name: final[name].to_numpy(dtype=float)[None] for name in treatment.variables}
    return np.asarray(_limits(treatment, treatment.times[-1:], last)[0])


def _limits(treatment: Treatment, times: Floats, series: Mapping[str, Floats]) -> Floats:
    """The depth of the deepest vegetated zone, or 0 if there is none, as [time, lake].

    A zone is vegetated from the density below which a whole lake counts as collapsed.
    """
    counts = np.stack([series[f"population_zone{z}"] for z in range(len(treatment.depths))], -1)
    densities = counts / treatment.shares / treatment.lake.capacities(times)[:, None, None]
    vegetated = densities >= treatment["thresholds"][0] * (1 - 1e-12)
    return np.asarray((vegetated * np.array(treatment.depths)).max(axis=-1))


def _limit_rows(
    treatment: Treatment, source: str, times: Floats, series: Mapping[str, Floats]
) -> pd.DataFrame:
    """Rows of `depth_limit`. The limit is found in each lake, and only then averaged."""
    depths = _limits(treatment, times, series)
    columns = {"source": source, "time": times} | _statistics(depths.T, source)
    for name, share in QUANTILES.items():
        quantile = np.quantile(depths, share, axis=1, method="inverted_cdf")
        columns[name] = quantile if source == INDIVIDUALS else np.nan
    return pd.DataFrame(columns)


def _profile(treatment: Treatment, source: str, series: Mapping[str, Floats]) -> pd.DataFrame:
    """Rows of `depth_profile`, from the last time of series that are laid out as [time, lake]."""

    def along_bed(name: str) -> Floats:
        return np.column_stack(
            [series[f"{name}_zone{zone}"][-1] for zone in range(len(treatment.depths))]
        )

    values = {"density": along_bed("population") / _room(treatment)}
    for name in (f"{trait}_{part}" for trait in treatment.traits for part in ("mean", "sd")):
        if f"{name}_zone0" in series:
            values[name] = along_bed(name)
    return _by_zone(treatment, source, values)


def _species_profiles(treatment: Treatment, plants: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """No variable counts a species within a zone, so this comes from the recorded plants."""
    lakes = min(treatment["replicates"], treatment["keep_individuals"])
    for name in treatment.species_names:
        living = plants[plants["died"].isna() & (plants["species"] == name)]
        counts = np.zeros((lakes, len(treatment.depths)))
        np.add.at(counts, (living["replicate"].to_numpy(), living["zone"].to_numpy()), 1)
        yield _by_zone(treatment, INDIVIDUALS, {f"density_{name}": counts / _room(treatment)})


def _room(treatment: Treatment) -> Floats:
    """Each zone's capacity at the last time."""
    return np.asarray(treatment.shares * treatment.lake.capacities(treatment.times[-1:]))


def _by_zone(treatment: Treatment, source: str, values: Mapping[str, Floats]) -> pd.DataFrame:
    """Rows of `depth_profile`, from each variable's values as [lake, zone]."""
    zones, count = len(treatment.depths), len(values)
    columns = {
        "source": source,
        "variable": np.repeat(list(values), zones),
        "zone": np.tile(np.arange(zones), count),
        "depth": np.tile(treatment.depths, count),
        "share": np.tile(treatment.shares, count),
    }
    return pd.DataFrame(columns | _statistics(np.hstack(list(values.values())), source))


def _statistics(values: Floats, source: str) -> dict[str, Any]:
    """The count, mean and se of each column over the lakes. A counterpart has a mean alone."""
    if source != INDIVIDUALS:
        return {"n": pd.array([None] * values.shape[1], "Int64"), "mean": values[0], "se": np.nan}
    lakes = pd.DataFrame(values)
    return {"n": lakes.count().astype("Int64"), "mean": lakes.mean(), "se": lakes.sem()}
