"""The key results of a sensitivity analysis."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import KeyResult, row, table


def key_results(dataset: Dataset) -> pd.DataFrame:
    return table(_rows(dataset) if "sensitivity" in dataset else [])


def _rows(dataset: Dataset) -> Iterator[KeyResult]:
    """For each output, its keys from the one that matters most."""
    indices = dataset["sensitivity"]
    indices = indices[indices["index"].isin(["total", "mu_star"])]
    chance = dataset["chance"].set_index("output")
    for output, of_output in indices.groupby("output", sort=False):
        ranked = of_output.sort_values("value", ascending=False, kind="stable")
        for index, key, *numbers in ranked[["index", "key", "value", "low", "high"]].to_numpy():
            yield row(index, Estimate(*numbers).within(0), of=f"{output}: {key}")
        if pd.notna(chance["of_means"][output]):
            yield row("chance_of_lakes", chance["of_single_lakes"][output], of=output)
            yield row("chance_of_means", chance["of_means"][output], of=output)
