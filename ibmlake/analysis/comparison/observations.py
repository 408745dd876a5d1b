"""Sets a user's observations beside the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.experiment.parts.observed import Observed, observed_series
from ibmlake.experiment.treatment import Treatment
from ibmlake.model.vector import Floats

_BAND = ["mean", "q025", "q975"]
_POINT = ["treatment", "variable", "along", "at", "observed", *_BAND]


def observation_times(treatment: Treatment) -> Floats:
    """The times within the run at which something was observed, in order."""
    times = np.unique(np.concatenate([[], *(series.at for series in _timed(treatment))]))
    return np.asarray(times[(times >= 0) & (times <= treatment["duration"])])


def in_time(treatment: Treatment, model: pd.DataFrame) -> Tables:
    """One treatment's observations in time, beside the `model` at the `observation_times`.

    That has the columns of `summary`. `observed` completes the rows once all treatments are in.
    """
    parts = []
    for series in _timed(treatment):
        band = model[model["variable"] == series.variable].set_index("time").reindex(columns=_BAND)
        inside = np.isin(series.at, band.index)
        points = {"variable": series.variable, "along": "time", "at": series.at[inside]}
        at_points = band.loc[series.at[inside]].to_dict("list")
        parts.append(pd.DataFrame({**points, "observed": series.values[inside], **at_points}))
    return {"observations": pd.concat(parts, ignore_index=True)} if parts else {}


def _timed(treatment: Treatment) -> list[Observed]:
    return [s for s in observed_series(treatment) if s.along == "time" and not s.is_density]


def observed(dataset: Dataset) -> tuple[Tables, list[str]]:
    """Each point with the model's value there, the fit of each series, and notes.

    Along a swept key the model is interpolated linearly, and the series is filed under the first
    treatment that it runs through.
    """
    experiment, parts, notes = dataset.experiment, [], []
    for series in observed_series(experiment.example):
        if series.variable not in experiment.variables:  # density, which a note is about
            continue
        variable, along, at, values = series.variable, series.along, series.at, series.values
        spans = [(0, experiment["duration"])] if along == "time" else []
        if along == "time" and "observations" in dataset:
            parts.append(dataset["observations"].query("variable == @variable")[_POINT])
        for treatment, model in () if along == "time" else _curves(dataset, variable, along):
            spans.append((model[along].iloc[0], model[along].iloc[-1]))
            inside = (at >= spans[-1][0]) & (at <= spans[-1][1])
            point = {"treatment": treatment, "variable": variable, "along": along, "at": at[inside]}
            band = {name: np.interp(at[inside], model[along], model[name]) for name in _BAND}
            parts.append(pd.DataFrame({**point, "observed": values[inside], **band}))
        for first, last in spans:
            if beyond := ((at < first) | (at > last)).sum():
                notes.append(
                    f"{beyond} of the {len(at)} observations of {variable} lie beyond "
                    f"the range of {along}, and are left out."
                )
    if not sum(map(len, parts)):
        return {}, notes
    points = beside_the_band(pd.concat(parts, ignore_index=True))
    series_of = ["treatment", "variable", "along"]
    fit = [
        dict(zip(series_of, names, strict=True)) | errors(rows)
        for names, rows in points.groupby(series_of)
    ]
    return {"observations": points, "fit": pd.DataFrame(fit)}, notes


def beside_the_band(points: pd.DataFrame) -> pd.DataFrame:
    """The points with the model's `error`, and whether each lies `inside` its band."""
    within = points["observed"].between(points["q025"], points["q975"]).astype("boolean")
    error = points["mean"] - points["observed"]
    return points.assign(error=error, inside=within.mask(points["q025"].isna()))


def errors(points: pd.DataFrame) -> dict[str, float]:
    """The columns of the table `fit`, for the points of one series."""
    error, inside = points["error"], points["inside"].astype(float)
    rmse = np.sqrt((error**2).mean())
    return {"n": error.count(), "bias": error.mean(), "rmse": rmse, "inside_share": inside.mean()}


def _curves(dataset: Dataset, variable: str, along: str) -> Iterator[tuple[int, pd.DataFrame]]:
    """The end of the ensemble along a swept key, or that of the ODE, which has no band."""
    if "summary" in dataset:
        model = dataset["summary"].query("variable == @variable")
    else:
        model = dataset["final"].rename(columns={variable: "mean"}).assign(time=0.0)
    model = model.reindex(columns=model.columns.union(_BAND, sort=False))
    last = model[model["time"] == model["time"].max()]
    for members in dataset.experiment.grid.slices(along):
        if len(rows := last[last["treatment"].isin(members)]):
            yield int(members[0]), rows.sort_values(along)
