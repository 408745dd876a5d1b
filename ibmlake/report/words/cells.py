"""A table as a reader sees it, on the page or in the terminal."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ibmlake.experiment.experiment import Experiment
from ibmlake.report.words import labels, wording
from ibmlake.report.words.terminal import printable


@dataclass(frozen=True)
class Cells:
    """The first rows of a table as text. `total` counts all of its rows."""

    columns: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    total: int
    caption: str = ""  # what the cells hold, if the headings are only the values of a key

    @classmethod
    def of(cls, experiment: Experiment, table: pd.DataFrame, most: int) -> "Cells":
        """A column that is named after a key takes the words that [labels] has for that key."""
        names, numeric, columns = [], [], []
        for name, values in table.head(most).items():
            label = labels.label(experiment, str(name))
            words = [None if pd.isna(value) else label.word(value) for value in values]
            names.append(wording.key(experiment, str(name)) if label.name else printable(str(name)))
            numeric.append(pd.api.types.is_numeric_dtype(values) and not any(words))
            columns.append([_text(word or cell) for word, cell in zip(words, values, strict=True)])
        rows = [list(row) for row in zip(*columns, strict=True)]
        return cls(names, numeric, rows, len(table), printable(str(table.columns.name or "")))


def _text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return printable(str(value))
