"""Tests published claims on computed tables.

Each file in data/ lists the claims of one built-in experiment. A claim names its `check`, a
function in this folder, and the rest of its keys are that function's published numbers.
"""

import importlib
import tomllib
import traceback
from collections.abc import Container
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.experiment.source import PUBLISHED
from ibmlake.schema.ensemble import CLAIMS


class Outcome(NamedTuple):
    """What a check yields, once for each case. `holds` is None if the numbers cannot tell."""

    case: str
    computed: str
    holds: bool | None


class NotTestableError(Exception):
    """The run lacks the treatments that a claim is about."""


def published(name: str) -> dict[str, Any]:
    """The `source` and the `claims`, which may be the `same_as` another experiment's."""
    content = tomllib.loads((PUBLISHED / f"{name}.toml").read_text(encoding="utf-8"))
    return published(content["same_as"]) if "same_as" in content else content


def check_claims(dataset: Dataset) -> pd.DataFrame:
    """The table `claims`. A check that fails is reported there, and does not stop the run."""
    rows = []
    for claim in published(dataset.experiment["claims"])["claims"]:
        text, (module, function) = claim.pop("text"), claim.pop("check").split(".")
        check = getattr(importlib.import_module(f"{__package__}.{module}"), function)
        outcomes, reason = [], "this run lacks the treatments for it"
        try:
            outcomes = list(check(dataset, **claim))
        except NotTestableError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [f for f in frames if Path(f.filename).parent == Path(__file__).parent][-1]
            reason = (
                f"the check failed in {Path(last.filename).name}, line {last.lineno}: {error!r}"
            )
        for case, computed, holds in outcomes:
            rows.append(
                (text, case, computed, "undecided" if holds is None else "yes" if holds else "no")
            )
        if not outcomes:
            rows.append((text, "all", reason, "not tested"))
    return pd.DataFrame(rows, columns=CLAIMS.names())


def require(found: Container[Any], *needed: Any) -> None:
    """Raise a NotTestableError unless each of the tables, columns or values is there."""
    if any(item not in found for item in needed):
        raise NotTestableError(needed)


def table_of(dataset: Dataset, name: str) -> pd.DataFrame:
    require(dataset, name)
    return dataset[name]


def shared(dataset: Dataset, key: str) -> Any:
    """A setting that all treatments have in common, or a NotTestableError."""
    try:
        return dataset.experiment[key]
    except KeyError:
        raise NotTestableError(key) from None


def where(table: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """The rows with these values in these columns, or a NotTestableError if there are none."""
    require(table, *settings)
    for column, value in settings.items():
        table = table[table[column] == value]
    if table.empty:
        raise NotTestableError(settings)
    return table
