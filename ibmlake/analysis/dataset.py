"""An experiment with its tables: what claims are tested on, and what reports are drawn from."""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ibmlake.errors import InputError
from ibmlake.experiment.experiment import Experiment

Tables = dict[str, pd.DataFrame]
_TAIL = 65_536  # bytes; a Parquet file ends with the size and the extremes of each column


class StoredFile:
    """A file of a result that is read only when needed, and may be another run's by then."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._first_stamp = self._stamp()

    def unchanged(self) -> Path:
        """The path, or an InputError if the file is no longer the same."""
        with suppress(OSError):
            if self._stamp() == self._first_stamp:
                return self.path
        raise InputError(
            f"{self.path} belongs to this result, and has been removed or replaced since. "
            "Open the folder again with load_result, or run the experiment again."
        )

    def _stamp(self) -> tuple[int, int, bytes]:
        status = self.path.stat()
        with self.path.open("rb") as file:
            file.seek(max(status.st_size - _TAIL, 0))
            return status.st_size, status.st_mtime_ns, hashlib.sha256(file.read()).digest()


class Dataset:
    """Large tables may stay in their Parquet files until they are asked for."""

    def __init__(
        self, experiment: Experiment, tables: Mapping[str, pd.DataFrame | StoredFile]
    ) -> None:
        self.experiment, self.stored = experiment, dict(tables)

    def __contains__(self, name: object) -> bool:
        """Whether there is such a table, with rows."""
        table = self.stored.get(str(name))
        return isinstance(table, StoredFile) or (table is not None and not table.empty)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return read(self.stored[name])

    def of(
        self, name: str, treatments: Iterable[int], *, replicates: int | None = None
    ) -> pd.DataFrame:
        """The rows of some treatments, and if asked only of their first so many `replicates`."""
        return read(self.stored[name], [int(treatment) for treatment in treatments], replicates)


def read(
    table: pd.DataFrame | StoredFile,
    treatments: list[int] | None = None,
    replicates: int | None = None,
) -> pd.DataFrame:
    """The whole table, or the rows of some treatments and of the first so many replicates."""
    chosen = {} if treatments is None else {"treatment": treatments}
    chosen |= {} if replicates is None else {"replicate": list(range(replicates))}
    if isinstance(table, StoredFile):
        filters = [(column, "in", values) for column, values in chosen.items()]
        return pd.read_parquet(table.unchanged(), filters=filters or None)
    for column, values in chosen.items():
        table = table[table[column].isin(values)]
    return table
