"""Says in words where on the map of two swept keys something happens."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from ibmlake.analysis import maps, pooling
from ibmlake.analysis.end_states import axis_keys, start_keys
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.vector import Flags
from ibmlake.report import wording
from ibmlake.report.wording import listed, number, sentence, spaced

_MOST_MAPS = 6  # that are described one by one
_LONGEST_NAME = 20  # letters; a plankton parameter with a longer one goes by its symbol


class MapWords:
    """The words for an experiment whose treatments lie on one map, or on several.

    There is a map for each combination of the other keys. With `starts_apart`, those that change
    only where a run begins count among them; otherwise the first start stands for all.
    """

    def __init__(self, experiment: Experiment, *, starts_apart: bool = False) -> None:
        self.experiment, self.keys = experiment, axis_keys(experiment)
        self.starts = [] if starts_apart else start_keys(experiment)
        self.treatments = maps.maps(experiment.grid, self.keys, self.starts)
        self.names = {key: self._name(key) for key in self.keys}

    @classmethod
    def of(cls, experiment: Experiment, *, starts_apart: bool = False) -> "MapWords | None":
        """None if the sweep spans no map."""
        is_map = len(axis_keys(experiment)) == 2 and not pooling.is_pooled(experiment)
        return cls(experiment, starts_apart=starts_apart) if is_map else None

    def introduction(self) -> str:
        """Explains the symbols that the other sentences use."""
        axes = []
        for key, name in self.names.items():
            words, (first, *_, last) = wording.key(self.experiment, key), self._values(key)
            span = spaced(f"from {first} to {last}", wording.unit(self.experiment, key))
            axes.append(spaced(words, f"({name})" * (name != words), span))
        count = len(self.treatments)
        return f"The {f'{count} maps span' if count > 1 else 'map spans'} {', and '.join(axes)}."

    def symbols(self) -> str:
        """Explains the symbols in brackets, for an answer without the `introduction`."""
        words = {name: wording.key(self.experiment, key) for key, name in self.names.items()}
        said = [f"{name} is the {meaning}" for name, meaning in words.items() if name != meaning]
        return f"({listed(said)})" if said else ""

    def usually_where(self, treatments: Iterable[int], among: Iterable[int]) -> dict[str, str]:
        """Where these treatments lie, on at least half of the maps that hold any of `among`.

        The maps are not pooled across a key with only two values. Each gets an entry, by its words.
        """
        relevant = np.isin(self.treatments, list(among)).any(axis=(1, 2))
        chosen = np.isin(self.treatments, list(treatments))
        groups = {name: group & relevant for name, group in self._halves().items()}
        return {
            name: self._region(2 * chosen[group].sum(axis=0) >= group.sum())
            for name, group in groups.items()
            if group.any()
        }

    def where(self, treatments: Iterable[int]) -> str:
        """Where these treatments lie: map by map if few have any, and otherwise on most of them."""
        chosen = np.isin(self.treatments, list(treatments))
        having = np.flatnonzero(chosen.any(axis=(1, 2))).tolist()
        if len(self.treatments) == 1 or (chosen == chosen[0]).all():
            return self._region(chosen[0])
        some = f"on {len(having)} of the {len(self.treatments)} maps"
        if len(having) > _MOST_MAPS:
            usual = chosen[having].mean(axis=0) >= 0.5
            return some + f", on half or more of them {self._region(usual)}" * bool(usual.any())
        alike: dict[str, list[str]] = {}
        for place in having:
            alike.setdefault(self._region(chosen[place]), []).append(self._map(place))
        return f"{some}: " + "; ".join(
            f"{listed(names)} {region}" for region, names in alike.items()
        )

    def corners(self, quantities: dict[str, pd.Series]) -> Iterator[str]:
        """How each quantity follows the lower of the two keys, or else differs between corners."""
        first, second = self.names.values()
        places = "both are low", f"only {first} is high", f"only {second} is high", "both are high"
        terms = (
            f"Call {first} and {second} low in the lowest third of their values, and high in "
            "the highest."
        )
        alike = self._values(self.keys[0]) == self._values(self.keys[1])
        for (what, values), (index, cells) in product(
            quantities.items(), enumerate(self.treatments)
        ):
            if alike and (limited := maps.by_the_lower(cells, values)):
                yield sentence(self._map(index), self._by_the_lower(what, *limited))
                continue
            medians = zip(maps.corners(cells, values), places, strict=True)
            said = [f"{number(m, 2)} where {place}" for m, place in medians if not np.isnan(m)]
            if said:
                yield spaced(
                    terms, sentence(self._map(index), f"the median of {what} is {listed(said)}")
                )
                terms = ""

    def _by_the_lower(self, what: str, share: float, medians: pd.Series) -> str:
        levels, (first, second) = self._values(self.keys[0]), self.names.values()
        shown = medians.iloc[np.unique(np.linspace(0, len(medians) - 1, 5).round().astype(int))]
        course = (f"{number(median, 2)} at {levels[place]}" for place, median in shown.items())
        return (
            f"{what} follows the lower of {first} and {second}, which alone explains "
            f"{100 * share:.0f} % of its variance on the map: its median is {listed(course)}"
        )

    def _halves(self) -> dict[str, Flags]:
        """The maps at each value of the first key that has only two, or else all maps."""
        grid, corners = self.experiment.grid, self.treatments[:, 0, 0]
        for key in (key for key in grid.keys if key not in (*self.keys, *self.starts)):
            if len(grid.levels[key]) == 2:
                values = [grid.values(index)[key] for index in corners]
                names = np.array([wording.level(self.experiment, key, value) for value in values])
                head = f"at {wording.key(self.experiment, key)} = "
                return {head + name: names == name for name in dict.fromkeys(names.tolist())}
        return {"": np.ones(len(corners), dtype=bool)}

    def _region(self, cells: Flags) -> str:
        if cells.all() or not cells.any():
            return "everywhere" if cells.all() else "nowhere"
        found = maps.region(cells)
        sides = [
            " and ".join(filter(None, map(self._limits, self.keys, r))) for r in found.rectangles
        ]
        inside = ", or where ".join(sides) if all(sides) else ""
        if found.fit == "bounding" or not inside:
            return f"in {_share(cells)} of the map" + f", all where {inside}" * bool(inside)
        rough = found.fit == "rough"
        if found.outside:
            return f"everywhere except {'roughly ' * rough}where {inside}"
        return f"{'roughly ' * rough}where {inside}"

    def _limits(self, key: str, span: tuple[int, int]) -> str:
        name, values, (first, last) = self.names[key], self._values(key), span
        if first == last:
            return f"{name} is {values[first]}"
        if first and last < len(values) - 1:
            return f"{name} is {values[first]} to {values[last]}"
        if first:
            return f"{name} is at least {values[first]}"
        return f"{name} is at most {values[last]}" * (last < len(values) - 1)

    def _values(self, key: str) -> list[str]:
        levels = sorted(self.experiment.grid.levels[key])
        return [wording.level(self.experiment, key, level) for level in levels]

    def _map(self, place: int) -> str:
        hidden = [*self.keys, *self.starts]
        return wording.at(self.experiment, self.treatments[place, 0, 0], without=hidden)

    def _name(self, key: str) -> str:
        words = wording.key(self.experiment, key)
        is_long = len(words) > _LONGEST_NAME and key.startswith("plankton.")
        return key.removeprefix("plankton.") if is_long else words


def _share(cells: Flags) -> str:
    return f"{number(100 * cells.mean(), 2)} %"
