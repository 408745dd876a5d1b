"""The numbers that answer an experiment. Each kind has a module here that computes its own."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from ibmlake.analysis.estimates import Estimate


class KeyResult(NamedTuple):
    """One row of the table `key_results`."""

    treatment: int | None
    quantity: str
    of: str
    value: float
    low: float
    high: float

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.low, self.high)


_COLUMNS = list(KeyResult._fields)


def row(
    quantity: str, found: float | Estimate, treatment: int | None = None, *, of: str = ""
) -> KeyResult:
    """A number about one treatment, or about the whole experiment if none is given."""
    value, low, high = found if isinstance(found, Estimate) else (found, math.nan, math.nan)
    index = None if treatment is None else int(treatment)
    return KeyResult(index, quantity, of, float(value), float(low), float(high))


def table(rows: Iterable[KeyResult]) -> pd.DataFrame:
    cells = pd.DataFrame(list(rows), columns=_COLUMNS)
    cells["of"] = cells["of"].where(cells["of"] != "")  # as an empty cell is read from a file
    return cells.astype({"treatment": "Int64", "value": float, "low": float, "high": float})


def rows_of(cells: pd.DataFrame) -> list[KeyResult]:
    """The rows of such a table, also once it has been stored and read again."""
    return [
        KeyResult(None if pd.isna(index) else int(index), name, "" if pd.isna(of) else of, *numbers)
        for index, name, of, *numbers in cells[_COLUMNS].itertuples(index=False)
    ]
