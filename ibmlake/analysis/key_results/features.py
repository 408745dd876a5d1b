"""Sums up in which cases an ODE has some feature, such as cycles, and where along a key.

A case is what one row of a diagram's table is about. It goes by the first of its treatments.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ibmlake.analysis.estimates import Estimate
from ibmlake.analysis.key_results import KeyResult, row
from ibmlake.experiment.experiment import Experiment

Span = tuple[float, float]
Having = Mapping[int, Sequence[Span]]
"""The cases that have a feature, each with its spans along the key if there is such a key."""

COLLAPSE, RECOVERY = "a collapse", "a recovery"
COLLAPSED, PASSING = "a collapsed end", "a passing collapse"
ALTERNATIVE, CYCLES, NOTHING_STABLE = "alternative states", "lasting cycles", "no stable state"
# Any other feature is the name of a variable, and means that it persists.
OF_THE_LAKE = COLLAPSE, RECOVERY, COLLAPSED, PASSING, ALTERNATIVE, CYCLES, NOTHING_STABLE


def span(quantity: str, ends: Span, treatment: int | None, of: str) -> KeyResult:
    low, high = ends
    return row(quantity, Estimate(high - low, low, high), treatment, of=of)


def found_in(feature: str, having: Having) -> Iterator[KeyResult]:
    """How many cases have it, their spans, and those in which it begins first and last."""
    yield row("cases_with", len(having), of=feature)
    for case, spans in having.items():
        yield from (span("span", ends, case, feature) for ends in spans)
    if ordered := sorted((spans[0], case) for case, spans in having.items() if spans):
        for quantity, ((low, _), case) in (("earliest", ordered[0]), ("latest", ordered[-1])):
            yield row(quantity, low, case, of=feature)


def by_level(
    experiment: Experiment, cases: Sequence[int], keys: Sequence[str], feature: str, having: Having
) -> Iterator[KeyResult]:
    """For each value of each key, the share of its cases that have it, and where it begins."""
    grid = experiment.grid
    begins = [having[case][0][0] if having.get(case) else np.nan for case in cases]
    found = pd.DataFrame({"case": cases, "has": np.isin(cases, list(having)), "begins": begins})
    for key in keys:
        places = np.unravel_index(cases, grid.shape)[grid.keys.index(key)]
        order = np.array(grid.levels[key])[places] if key in grid.numeric else places
        for _, alike in found.groupby(order):
            first, of = alike["case"].iloc[0], at_level(feature, key)
            yield row("share", alike["has"].mean(), first, of=of)
            if alike["begins"].notna().any():
                spread = Estimate(*alike["begins"].quantile([0.5, 0, 1]))
                yield row("begins", spread, first, of=of)


def at_level(feature: str, key: str) -> str:
    """What the rows of `by_level` are `of`."""
    return f"{feature} by {key}"


def varied_keys(experiment: Experiment, *without: str) -> list[str]:
    levels = experiment.grid.levels
    return [key for key in levels if len(levels[key]) > 1 and key not in without]
