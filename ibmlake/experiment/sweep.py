"""Which values the treatments take: all combinations of some lists, or a sample of ranges."""

import importlib
import itertools
import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError, optional, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.dotted import Settings
from ibmlake.model.parameter import WHOLE, Parameter
from ibmlake.model.vector import Floats

# fmt: off
_RANGE = {
    "from": Parameter("from", None, at_least=None, meaning="first value"),
    "to": Parameter("to", None, at_least=None, meaning="last value"),
    "count": Parameter("count", None, form=WHOLE, at_least=2, at_most=limits.TREATMENTS,
                       meaning="number of values"),
    "scale": Parameter("scale", "linear", choices=("linear", "log"), meaning="their spacing"),
}
# fmt: on
MORRIS_LEVELS = 4


@dataclass(frozen=True)
class Grid:
    """All combinations, the last key varying fastest."""

    levels: Mapping[str, tuple[Any, ...]]

    @property
    def keys(self) -> list[str]:
        return list(self.levels)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def numeric(self) -> list[str]:
        """The keys whose values are all numbers, those with more values first."""
        keys = [k for k, levels in self.levels.items() if {*map(type, levels)} <= {int, float}]
        return sorted(keys, key=lambda key: -len(self.levels[key]))

    @property
    def main_key(self) -> str:
        """The key that figures run along."""
        return [*self.numeric, *self.keys][0]

    def slices(self, *keys: str) -> NDArray[np.int64]:
        """The treatments, with a row per combination of the other keys and an axis per key."""
        places = [self.keys.index(key) for key in keys]
        numbers = np.arange(self.size).reshape(self.shape)
        moved = np.moveaxis(numbers, places, range(-len(keys), 0))
        return moved.reshape(-1, *(self.shape[place] for place in places))

    def values(self, treatment: int) -> Settings:
        places = np.unravel_index(treatment, self.shape) if self.levels else ()
        return {key: self.levels[key][place] for key, place in zip(self.keys, places, strict=True)}

    def column(self, key: str) -> Any:
        """The value of a key in each treatment, as it stands in a table."""
        places = np.unravel_index(np.arange(self.size), self.shape)[self.keys.index(key)]
        cells = [cell(level) for level in self.levels[key]]
        if any(isinstance(item, str) for item in cells):
            cells = [item if isinstance(item, str) else f"{item:g}" for item in cells]
        return np.array(cells)[places]

    def cases(self, matters: Callable[[str], bool]) -> Iterator[Settings]:
        """Every combination of the keys that matter, with the others at their first value."""
        lists = [levels if matters(key) else levels[:1] for key, levels in self.levels.items()]
        return (dict(zip(self.keys, case, strict=True)) for case in itertools.product(*lists))


@dataclass(frozen=True)
class Sample:
    """The design of a sensitivity analysis, drawn by SALib."""

    levels: Mapping[str, tuple[Any, ...]]  # the two ends of each range
    method: str
    samples: int
    seed: int
    whole: frozenset[str]

    @property
    def keys(self) -> list[str]:
        return list(self.levels)

    @property
    def size(self) -> int:
        return self.samples * (len(self.levels) + (2 if self.method == "sobol" else 1))

    @property
    def problem(self) -> dict[str, Any]:
        bounds = [list(ends) for ends in self.levels.values()]
        return {"num_vars": len(bounds), "names": self.keys, "bounds": bounds}

    @property
    def library_seed(self) -> int:
        return self.seed % 2**31 + 1  # SALib takes 0 for "no seed"

    @cached_property
    def matrix(self) -> Floats:
        with optional("sensitivity", "A sensitivity analysis"):
            sampler = importlib.import_module(f"SALib.sample.{self.method}")
        sobol = self.method == "sobol"
        options = {"calc_second_order": False} if sobol else {"num_levels": MORRIS_LEVELS}
        drawn = np.array(
            sampler.sample(self.problem, self.samples, seed=self.library_seed, **options)
        )
        return np.where([key in self.whole for key in self.keys], drawn.round(), drawn)

    def values(self, treatment: int) -> Settings:
        row = zip(self.keys, self.matrix[treatment].tolist(), strict=True)
        return {key: int(value) if key in self.whole else value for key, value in row}

    def column(self, key: str) -> Any:
        return self.matrix[:, self.keys.index(key)].astype(int if key in self.whole else float)

    def cases(self, matters: Callable[[str], bool]) -> Iterator[Settings]:
        """The corners of the ranges."""
        return Grid(self.levels).cases(matters)


def cell(value: Any) -> Any:
    """A swept value as one cell of a table."""
    if isinstance(value, tuple):
        return f"[{', '.join(f'{part:.12g}' for part in value)}]"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {part:.12g}" for name, part in value.items())
    return value


def parse(table: Settings) -> dict[str, list[Any]]:
    """The unchecked values of each key of a flattened [sweep]."""
    found: dict[str, Any] = {}
    for name, value in table.items():
        key, _, option = name.rpartition(".")
        listed = isinstance(value, list | tuple | range | np.ndarray)
        if not listed and not any(f"{key}.{known}" in table for known in _RANGE):
            raise InputError(
                f"sweep: {name} = {reprlib.repr(value)} is not a list. Give one, such as "
                "[1, 2, 3], or a range, such as { from = 1, to = 3, count = 5 }."
            )
        if isinstance(found.get(name if listed else key), dict if listed else list):
            raise InputError(f"sweep: {name} is given as a list and as a range. Keep one.")
        if listed:
            limits.require(len(value), limits.TREATMENTS, "treatments", "Sweep fewer values.")
            found[name] = list(value)
        else:
            found.setdefault(key, {})[option] = value
    return {
        key: _spread(key, given) if isinstance(given, dict) else given
        for key, given in found.items()
    }


def _spread(key: str, given: Settings) -> list[float]:
    for option in given.keys() - _RANGE.keys():
        raise InputError(f"sweep: {key} has no option '{option}'. {suggest(option, _RANGE)}")
    options = {"scale": "linear", **given}
    for option in [option for option in _RANGE if option not in options]:
        raise InputError(f"sweep: the range of {key} lacks '{option}'. Give from, to and count.")
    first, last, count, scale = (
        parameter.check(options[name], f"sweep.{key}.{name}") for name, parameter in _RANGE.items()
    )
    if scale == "log" and min(first, last) <= 0:
        raise InputError(f"sweep: a log scale for {key} needs 'from' and 'to' above 0.")
    values = (np.geomspace if scale == "log" else np.linspace)(first, last, count)
    return [float(f"{value:.12g}") for value in values]
