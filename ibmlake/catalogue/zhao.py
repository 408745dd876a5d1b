"""The claims of Zhao & Zhang about the mean and the CV of producer 1."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.catalogue.claims import NotTestableError, Outcome, require, where
from ibmlake.catalogue.sweeps import cells, span

_MEASURES = {"mean": "P1", "CV": "P1_cv"}
_SCATTER = 0.05  # by this share an irregular cell moves with the solver's step


def _surface(dataset: Dataset) -> pd.DataFrame:
    return where(cells(dataset, "S1", "S2"), {"P1_lost": False})


def _diagonal(dataset: Dataset) -> pd.DataFrame:
    diagonal = _surface(dataset).query("S1 == S2").set_index("S1").sort_index()
    if len(diagonal) < 3:
        raise NotTestableError("equal supplies")
    return diagonal


def one_nutrient(dataset: Dataset, lines: list[dict[str, float | str]]) -> Iterator[Outcome]:
    """Along each line one supply is `held` `at` a value, and the other rises `from` another."""
    for line in lines:
        held, rising = ("S1", "S2") if line["held"] == "S1" else ("S2", "S1")
        transect = where(_surface(dataset), {held: line["at"]})
        transect = transect[transect[rising] >= line["from"]].sort_values(rising)
        if len(transect) < 2:
            raise NotTestableError(line)
        first, last = transect.iloc[0], transect.iloc[-1]
        computed = ", ".join(f"{k} {first[v]:.5g} to {last[v]:.5g}" for k, v in _MEASURES.items())
        level = all(abs(last[v] / first[v] - 1) < _SCATTER for v in _MEASURES.values())
        yield Outcome(
            f"{held} = {line['at']:g}, {rising} = {span(transect[rising])}", computed, level
        )


def both_nutrients(dataset: Dataset, shown: list[float]) -> Iterator[Outcome]:
    """As a trend: each third of the line of equal supplies lies above the one before."""
    diagonal = _diagonal(dataset)
    require(diagonal.index, *shown)
    for case, column in _MEASURES.items():
        values = diagonal[column]
        thirds = [third.mean() for third in np.array_split(values.to_numpy(), 3)]
        listed = ", ".join(f"{values[S]:.3g} at S = {S:g}" for S in shown)
        falls = f"; it falls in {(values.diff() < 0).sum()} of {len(values) - 1} steps"
        yield Outcome(case, listed + falls, bool((np.diff(thirds) > 0).all()))


def levelling(dataset: Dataset, rich: float) -> Iterator[Outcome]:
    cv = _diagonal(dataset)["P1_cv"]
    parts = cv[cv.index <= rich], cv[cv.index >= rich]
    if min(map(len, parts)) < 2:
        raise NotTestableError(rich)
    steep, gentle = (np.polyfit(part.index, part, 1)[0] for part in parts)
    computed = f"slope {steep:.2g} per mmol/L up to S = {rich:g}, and {gentle:.2g} beyond"
    yield Outcome("S1 = S2", computed, steep > 2 * abs(gentle))


def irregular(dataset: Dataset, similar: float, rich: float) -> Iterator[Outcome]:
    """A cell is irregular if its mean is far from that of its four neighbours."""
    mean = _surface(dataset).pivot(index="S1", columns="S2", values="P1")
    around = sum(mean.shift(step, axis=axis) for step in (-1, 1) for axis in (0, 1)) / 4
    gaps = (mean / around - 1).abs().stack().dropna().rename("gap").reset_index()
    odd, scarcer = gaps["gap"] > _SCATTER, gaps[["S1", "S2"]].min(axis=1)
    alike = gaps[["S1", "S2"]].max(axis=1) <= similar * scarcer
    if alike.all() or not alike.any():
        raise NotTestableError(similar)
    computed = (
        f"{odd[alike].mean():.0%} of the cells with supplies within a factor of {similar:g} differ "
        f"from their neighbours by over {_SCATTER:.0%}, against {odd[~alike].mean():.0%} of the "
        f"rest; {(odd & (scarcer > rich)).sum()} of these {odd.sum()} cells lie above S = {rich:g}"
    )
    yield Outcome("mean", computed, odd[alike].mean() > 2 * odd[~alike].mean())
