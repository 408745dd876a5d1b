"""Sets a user's observations beside the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.experiment.observed import observed_series

_BAND = ["mean", "q025", "q975"]


def observed(dataset: Dataset) -> tuple[Tables, list[str]]:
    """Each point with the model's value there, the fit of each series, and notes.

    The model is interpolated linearly between records, or between the values of a swept key. A
    series along a key is filed under the first treatment that it runs through.
    """
    parts, notes = [], []
    for series in observed_series(dataset.experiment.example):
        if series.variable not in dataset.experiment.variables:  # density, which a note is about
            continue
        variable, along, at, values = series.variable, series.along, series.at, series.values
        for treatment, model in _curves(dataset, variable, along):
            inside = (at >= model[along].iloc[0]) & (at <= model[along].iloc[-1])
            if not inside.all():
                notes.append(
                    f"{(~inside).sum()} of the {len(at)} observations of {variable} lie beyond "
                    f"the range of {along}, and are left out."
                )
            point = {"treatment": treatment, "variable": variable, "along": along, "at": at[inside]}
            band = {name: np.interp(at[inside], model[along], model[name]) for name in _BAND}
            parts.append(pd.DataFrame({**point, "observed": values[inside], **band}))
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
    """The ensemble, or in an ODE experiment its one solution, which has no band."""
    if "summary" in dataset:
        model = dataset["summary"].query("variable == @variable")
    elif along == "time":
        model = dataset["theory"].query("variable == @variable").rename(columns={"value": "mean"})
    else:
        model = dataset["final"].rename(columns={variable: "mean"}).assign(time=0.0)
    model = model.reindex(columns=model.columns.union(_BAND, sort=False))
    if along == "time":
        yield from model.groupby("treatment")
        return
    last = model[model["time"] == model["time"].max()]
    for members in dataset.experiment.grid.slices(along):
        if len(rows := last[last["treatment"].isin(members)]):
            yield int(members[0]), rows.sort_values(along)
