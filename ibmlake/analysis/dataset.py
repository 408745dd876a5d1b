"""An experiment with its tables: what claims are tested on, and what reports are drawn from."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from ibmlake.experiment.experiment import Experiment

Tables = dict[str, pd.DataFrame]


class Dataset:
    """Large tables may stay in their Parquet files until they are asked for."""

    def __init__(self, experiment: Experiment, tables: Mapping[str, pd.DataFrame | Path]) -> None:
        self.experiment, self.stored = experiment, dict(tables)

    def __contains__(self, name: str) -> bool:
        """Whether there is such a table, with rows."""
        table = self.stored.get(name)
        return isinstance(table, Path) or (table is not None and not table.empty)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return read(self.stored[name])

    def of(self, name: str, treatments: Iterable[int]) -> pd.DataFrame:
        """The rows of some treatments."""
        return read(self.stored[name], [int(treatment) for treatment in treatments])


def read(table: pd.DataFrame | Path, treatments: list[int] | None = None) -> pd.DataFrame:
    if isinstance(table, Path):
        chosen = None if treatments is None else [("treatment", "in", treatments)]
        return pd.read_parquet(table, filters=chosen)
    return table if treatments is None else table[table["treatment"].isin(treatments)]
