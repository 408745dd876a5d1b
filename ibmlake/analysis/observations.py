"""Sets a user's observations beside the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset, Tables
from ibmlake.experiment.dotted import below

_BAND = ["mean", "q025", "q975"]


def observed(dataset: Dataset) -> tuple[Tables, list[str]]:
    """Each point with the model's value there, the fit of each series, and notes.

    The model is interpolated linearly between records, or between the values of a swept key. A
    series along a key is filed under the first treatment that it runs through.
    """
    given, parts, notes = below(dataset.experiment.given, "observations"), [], []
    for variable in [key.removesuffix(".points") for key in given if key.endswith(".points")]:
        along, (at, values) = given.get(f"{variable}.along", "time"), given[f"{variable}.points"].T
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
    points = pd.concat(parts, ignore_index=True)
    points["error"] = points["mean"] - points["observed"]
    within = points["observed"].between(points["q025"], points["q975"])
    points["inside"] = within.astype("boolean").mask(points["q025"].isna())
    fit = points.groupby(["treatment", "variable", "along"]).agg(
        n=("error", "count"),
        bias=("error", "mean"),
        rmse=("error", lambda errors: np.sqrt((errors**2).mean())),
        inside_share=("inside", lambda inside: inside.astype(float).mean()),
    )
    return {"observations": points, "fit": fit.reset_index()}, notes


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
