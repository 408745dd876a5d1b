"""What the user has said about a table. docs/reference/your-data.md explains each option."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ibmlake.model.parameter import Parameter
from ibmlake.tables.numbers import number_in

Word = str | float | datetime.date


@dataclass(frozen=True)
class Options:
    """`where` is flat: a range has the keys NAME.from and NAME.to.

    `parameter` gives the range that the values must keep. `start_from` says, for a note, where a
    `start` comes from that is not the table's own.
    """

    value: str
    time: Sequence[str] = ()
    at: str | None = None
    depth: str | None = None
    where: Mapping[str, Word | Sequence[Word]] = field(default_factory=dict)
    sheet: str | float | Sequence[str | float] = ()
    months: Sequence[int] = ()
    start: str | datetime.date | None = None
    start_from: str = ""
    date_format: str | None = None
    time_unit: str | None = None
    shift: float | None = None
    decimal: str | None = None
    missing: Sequence[str | float] = ()
    replace: Mapping[str, str | float] = field(default_factory=dict)
    transform: Mapping[str, float] = field(default_factory=dict)
    parameter: Parameter | None = None

    @property
    def measured(self) -> list[str]:
        """The columns that are read, with that of the values last."""
        return [*self.time, *self.quantities]

    @property
    def quantities(self) -> list[str]:
        """The same without the columns of time."""
        return [name for name in (self.at, self.depth, self.value) if name is not None]

    @property
    def missing_elsewhere(self) -> list[str | float]:
        """The codes for other columns than the values: 0 or 999 is a good day or depth."""
        return [code for code in self.missing if (n := number_in(code)) is None or n < 0]


def listed(given: Any) -> list[Any]:
    """An option that takes one thing or several, as a list."""
    return list(given) if isinstance(given, list | tuple) else [given]
