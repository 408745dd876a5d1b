"""A series, or a set of values, from a user's table."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibmlake.model.parameter import Parameter


@dataclass(frozen=True)
class Series:
    x: NDArray[np.float64]
    values: NDArray[np.float64]
    notes: tuple[str, ...]
    start: str | None


def read_series(
    path: Path,
    *,
    x: str,
    value: str,
    where: Mapping[str, str | float] = {},
    sheet: str | None = None,
    start: str | datetime.date | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    transform: Mapping[str, float] = {},
    parameter: Parameter | None = None,
    cover: tuple[float, float] | None = None,
) -> Series:
    raise NotImplementedError


def read_values(
    path: Path,
    *,
    value: str,
    where: Mapping[str, str | float] = {},
    sheet: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    transform: Mapping[str, float] = {},
    parameter: Parameter | None = None,
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    raise NotImplementedError
