"""How well an ensemble or an ODE follows the user's observations."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.pooling import is_pooled
from ibmlake.analysis.key_results import KeyResult, row


def rows(dataset: Dataset) -> Iterator[KeyResult]:
    """For each observed variable, the treatment that fits best, or the median of many scenarios."""
    if "fit" not in dataset:
        return
    for name, fits in dataset["fit"].dropna(subset="rmse").groupby("variable", sort=False):
        best = fits.loc[fits["rmse"].idxmin()]
        points = dataset.of("observations", [best["treatment"]]).query("variable == @name")
        # The best of a sample would flatter it.
        pooled = is_pooled(dataset.experiment)
        index = best["treatment"] if len(fits) > 1 and not pooled else None
        yield row("observations", best["n"], index, of=name)
        yield row("rmse", fits["rmse"].median() if pooled else best["rmse"], index, of=name)
        if len(points) > 2:
            yield row("rmse_of_constant", points["observed"].std(ddof=0), index, of=name)
        if pd.notna(best["inside_share"]) and dataset.experiment["replicates"] > 1 and not pooled:
            yield row("observations_inside", best["inside_share"] * best["n"], index, of=name)
