"""Where along a key something begins, such as cycles, and how the other keys move that."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis import regions
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import wording
from ibmlake.report.wording import FEW, at, listed, number, spaced

_OFTEN = 0.3  # the share of the other keys' combinations in which a level must be the latest


def beginnings(experiment: Experiment, along: str, firsts: pd.Series, *hidden: str) -> str:
    """`firsts` is the value at which it begins, by treatment. Each number said is a real lake's."""
    name, without = wording.key(experiment, along), [along, *hidden]
    if firsts.min() == firsts.max():
        return f"That begins at {name} = {number(firsts.min(), 4)}."
    few = len(firsts) <= FEW
    said = [
        f"{number(firsts[index])} ({at(experiment, index, without=without)})"
        for index in (firsts.index if few else [firsts.idxmin(), firsts.idxmax()])
    ]
    if few:
        return f"That begins at {name} = {listed(said)}."
    moves = listed(_moves(experiment, firsts, without) or [""])
    return spaced(
        f"That begins between {name} = {' and '.join(said)}.",
        f"All else being equal, {moves}." * bool(moves),
    )


def _moves(experiment: Experiment, firsts: pd.Series, without: list[str]) -> list[str]:
    grid = experiment.grid
    return [
        said
        for key in grid.keys
        if key not in without
        for said in _move(experiment, key, regions.lines_of(grid, key, firsts, without))
    ]


def _move(experiment: Experiment, key: str, lines: pd.DataFrame) -> Iterator[str]:
    """`lines` has a column for each level, and a row for each combination of the other keys."""
    lines = lines[lines.count(axis=1) > 1]
    if lines.empty:
        return
    name, most = wording.key(experiment, key), (lines.max(axis=1) - lines.min(axis=1)).max()
    steps = lines.ffill(axis=1).diff(axis=1).fillna(0).to_numpy()
    if not most:
        yield f"{name} does not move it"
    elif key in experiment.grid.numeric and ((steps >= 0).all() or (steps <= 0).all()):
        verb = "delays the onset" if (steps >= 0).all() else "brings the onset forward"
        yield f"a higher {name} {verb} by up to {number(most)}"
    else:
        levels, latest = experiment.grid.levels[key], lines.idxmax(axis=1)
        usual = [place for place in lines if (latest == place).mean() >= _OFTEN]
        values = [wording.level(experiment, key, levels[place]) for place in usual]
        mostly = "mostly " * (not latest.isin(usual).all())
        when = f" (it is {mostly}latest at {listed(values, 'or')})" if values else ""
        yield f"{name} moves it by up to {number(most)}{when}"
