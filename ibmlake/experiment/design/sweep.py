"""Which values the treatments take: all combinations of some lists, or a sample of ranges."""

import importlib
import itertools
import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmlake.errors import InputError, optional, suggest
from ibmlake.experiment import limits
from ibmlake.experiment.keys.dotted import Settings, is_listed
from ibmlake.experiment.keys.frozen import FrozenDict, frozen
from ibmlake.model.parameter import INTERVAL, WHOLE, Parameter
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
_ENDS = Parameter("range", None, form=INTERVAL, at_least=None, meaning="the ends of a range")
MORRIS_LEVELS = 4


@dataclass(frozen=True)
class Grid:
    """All combinations, the last key varying fastest."""

    levels: Mapping[str, tuple[Any, ...]]

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", FrozenDict(self.levels))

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
class Ranges:
    """The two ends of each range, the keys that are counts, and those on a log scale."""

    ends: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    whole: frozenset[str] = frozenset()
    logarithmic: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Sample:
    """The design of a sensitivity analysis, drawn by SALib.

    Versions of SALib draw different points from one seed, so a stored run brings its `points`.
    """

    levels: Mapping[str, tuple[Any, ...]]  # the two ends of each range
    method: str
    samples: int
    seed: int
    whole: frozenset[str]
    logarithmic: frozenset[str] = frozenset()
    points: Floats | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", FrozenDict(self.levels))

    def __reduce__(self) -> tuple[Any, ...]:
        """With the points once they are drawn, since the reader may have another SALib."""
        given = self.levels, self.method, self.samples, self.seed, self.whole, self.logarithmic
        return Sample, (*given, vars(self).get("matrix", self.points))

    @property
    def keys(self) -> list[str]:
        return list(self.levels)

    @property
    def size(self) -> int:
        return self.samples * (len(self.levels) + (2 if self.method == "sobol" else 1))

    @property
    def problem(self) -> dict[str, Any]:
        """The ranges as SALib takes them, on the scale on which they are sampled evenly."""
        bounds = [
            np.log(ends).tolist() if key in self.logarithmic else list(ends)
            for key, ends in self.levels.items()
        ]
        return {"num_vars": len(bounds), "names": self.keys, "bounds": bounds}

    @property
    def library_seed(self) -> int:
        return self.seed % 2**31 + 1  # SALib takes 0 for "no seed"

    @cached_property
    def matrix(self) -> Floats:
        """A row per treatment and a column per key."""
        matrix: Floats = frozen(self._draw() if self.points is None else self.points)
        return matrix

    def _draw(self) -> Floats:
        with optional("sensitivity", "A sensitivity analysis"):
            sampler = importlib.import_module(f"SALib.sample.{self.method}")
        sobol = self.method == "sobol"
        options = {"calc_second_order": False} if sobol else {"num_levels": MORRIS_LEVELS}
        drawn = np.array(
            sampler.sample(self.problem, self.samples, seed=self.library_seed, **options)
        )
        for place, (key, ends) in enumerate(self.levels.items()):
            if key in self.logarithmic:  # rounding must not carry a value past a limit of the key
                drawn[:, place] = np.exp(drawn[:, place]).clip(*ends)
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


class Spread(list[float]):
    """Values that were spread over a range, and not listed one by one."""


def parse(table: Settings) -> dict[str, list[Any]]:
    """The unchecked values of each key of a flattened [sweep]."""
    levels: dict[str, list[Any]] = {}
    example = "[1, 2, 3], or a range, such as { from = 1, to = 3, count = 5 }"
    for key, given in _lists_and_ranges(table, "sweep", example).items():
        if isinstance(given, dict):
            first, last, count, scale = _range(key, given, "sweep", list(_RANGE))
            values = (np.geomspace if scale == "log" else np.linspace)(first, last, count)
            levels[key] = Spread(float(f"{value:.12g}") for value in values)
        else:
            limits.require(len(given), limits.TREATMENTS, "treatments", "Sweep fewer values.")
            levels[key] = list(given)
    return levels


def parse_ranges(table: Settings, name: str) -> dict[str, tuple[float, float, str]]:
    """The low end, the high end and the scale of each key in the flattened table called `name`."""
    ranges = {}
    example = '[2, 5], or a range, such as { from = 0.01, to = 10, scale = "log" }'
    for key, given in _lists_and_ranges(table, name, example).items():
        scale = "linear"
        if isinstance(given, dict):
            *given, scale = _range(key, given, name, ["from", "to", "scale"])
        low, high = _ENDS.check(given, f"{name}.{key}")
        ranges[key] = low, high, scale
    return ranges


def _lists_and_ranges(table: Settings, title: str, example: str) -> dict[str, Any]:
    """By key, its list, or the options of its range as a dict."""
    found: dict[str, Any] = {}
    for name, value in table.items():
        key, _, option = name.rpartition(".")
        listed = is_listed(value)
        if hasattr(value, "columns"):
            raise InputError(f"{title}: {name} is a whole DataFrame. Give one of its columns.")
        if not listed and not any(f"{key}.{known}" in table for known in _RANGE):
            raise InputError(
                f"{title}: {name} = {reprlib.repr(value)} is not a list. "
                f"Give one, such as {example}."
            )
        earlier = found.get(name if listed else key)
        if earlier is not None and isinstance(earlier, dict) == listed:
            raise InputError(f"{title}: {name} is given as a list and as a range. Keep one.")
        if listed:
            found[name] = value
        else:
            found.setdefault(key, {})[option] = value
    return found


def _range(key: str, given: Settings, title: str, names: list[str]) -> list[Any]:
    """The checked values of the options called `names`, of which the last is the scale."""
    for option in given.keys() - names:
        raise InputError(f"{title}: {key} has no option '{option}'. {suggest(option, names)}")
    options = {"scale": "linear", **given}
    for option in [option for option in names if option not in options]:
        needed = f"{', '.join(names[:-2])} and {names[-2]}"
        raise InputError(f"{title}: the range of {key} lacks '{option}'. Give {needed}.")
    values = [_RANGE[name].check(options[name], f"{title}.{key}.{name}") for name in names]
    if values[-1] == "log" and min(values[:2]) <= 0:
        raise InputError(f"{title}: a log scale for {key} needs 'from' and 'to' above 0.")
    return values
