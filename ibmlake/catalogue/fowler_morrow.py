"""Fowler-Morrow's claims, each judged under each rule by paired 95 % intervals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.catalogue.claims import NotTestableError, Outcome, require, shared, table_of, where

_T0, _SHAPE, _RULE = "turbidity.background", "traits.shade.initial_shape", "macrophytes.rule"


def falls_with_background(dataset: Dataset) -> Iterator[Outcome]:
    """Lower at the highest T0 than at the lowest, and at no step between clearly rising."""
    for case, table in _cases(dataset, _T0):
        fall = _interval(table.iloc[:, -1] - table.iloc[:, 0])
        steps = table.diff(axis=1).iloc[:, 1:]
        rises = any(_interval(steps[step], steps.shape[1]).low > 0 for step in steps)
        means = table.mean()
        computed = f"from {means.iloc[0]:.1f} to {means.iloc[-1]:.1f} plants, {_text(fall)}"
        name = f"{case}, but rising on the way" if rises else case
        yield Outcome(name, computed, not rises and _sign(fall, -1))


def variation_softens(dataset: Dataset, much: float, little: float) -> Iterator[Outcome]:
    """The loss from the lowest T0, averaged over the others, is smaller with more variation."""
    for rule, final in _by(table_of(dataset, "final"), [_RULE]):
        tables = [_pivot(where(final, {_SHAPE: shape}), _T0) for shape in (much, little)]
        losses = [table.iloc[:, 0] - table.iloc[:, 1:].mean(axis=1) for table in tables]
        spared = _interval(losses[1] - losses[0])
        computed = (
            f"mean loss {losses[0].mean():.1f} against {losses[1].mean():.1f}, {_text(spared)}"
        )
        yield Outcome(rule, computed, _sign(spared, 1))


def never_collapses(dataset: Dataset) -> Iterator[Outcome]:
    """The mean at the highest T0 stays above the threshold of collapse."""
    level = dataset.experiment["thresholds"][0] * shared(dataset, "macrophytes.capacity")
    for case, table in _cases(dataset, _T0):
        last = table.iloc[:, -1]
        computed = f"{last.mean():.1f} plants at T0 = {last.name:g}; a collapse is under {level:g}"
        yield Outcome(case, computed, _sign(_interval(last - level), 1))


def no_lasting_effect(dataset: Dataset, key: str) -> Iterator[Outcome]:
    """Every value ends within the verdict's margin of the first."""
    margin = dataset.experiment["tolerance"] * shared(dataset, "macrophytes.capacity")
    for case, table in _cases(dataset, key):
        others = table.columns[1:]
        gaps = [_interval(table[value] - table.iloc[:, 0], len(others)) for value in others]
        inside = all(-margin <= low and high <= margin for _, low, high in gaps)
        outside = any(low > margin or high < -margin for _, low, high in gaps)
        widest = max(gaps, key=lambda gap: abs(gap.value))
        computed = f"largest {_text(widest)}; the margin is {margin:g} plants"
        yield Outcome(case, computed, inside if inside or outside else None)


def fewest_end_lower(dataset: Dataset, key: str) -> Iterator[Outcome]:
    for case, table in _cases(dataset, key):
        few, many = table.iloc[:, 0], table.iloc[:, -1]
        gap = _interval(few - many)
        computed = f"{few.mean():.1f} from {few.name} founders, {many.mean():.1f} from {many.name}"
        yield Outcome(case, f"{computed}, {_text(gap)}", _sign(gap, -1))


def _by(final: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    keys = [key for key in keys if key in final]
    for values, rows in final.groupby(keys, sort=False) if keys else [((), final)]:
        yield ", ".join(v if isinstance(v, str) else f"shape {v:g}" for v in values) or "all", rows


def _cases(dataset: Dataset, key: str) -> Iterator[tuple[str, pd.DataFrame]]:
    return (
        (case, _pivot(rows, key)) for case, rows in _by(table_of(dataset, "final"), [_RULE, _SHAPE])
    )


def _pivot(final: pd.DataFrame, key: str) -> pd.DataFrame:
    """Final populations, with a row per replicate and a column per value of the key."""
    require(final, key)
    if (
        final[key].nunique() < 2
        or final.duplicated(["replicate", key]).any()
        or final["replicate"].max() < 1
    ):
        raise NotTestableError(key)
    return final.pivot(index="replicate", columns=key, values="population")


def _interval(values: pd.Series, tests: int = 1) -> Estimate:
    return estimates.mean(values.dropna().to_numpy(dtype=float), among=tests)


def _sign(interval: Estimate, expected: int) -> bool | None:
    """Whether it has the expected sign, or None if its interval holds 0."""
    return bool(np.sign(interval.value) == expected) if interval.is_clear else None


def _text(interval: Estimate) -> str:
    return "difference {:+.1f} ({:+.1f} to {:+.1f})".format(*interval)
