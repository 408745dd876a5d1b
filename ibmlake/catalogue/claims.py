"""Tests published claims on computed tables.

Each file in data/ lists the claims of one built-in experiment. A claim names its `check`, a
function in this folder, and the rest of its keys are that function's published numbers.
"""

import importlib
import tomllib
from typing import Any, NamedTuple

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.experiment.source import PUBLISHED


class Outcome(NamedTuple):
    """What a check yields, once for each case. `holds` is None if the numbers cannot tell."""

    case: str
    computed: str
    holds: bool | None


def published(name: str) -> dict[str, Any]:
    """The `source` and the `claims`, which may be the `same_as` another experiment's."""
    content = tomllib.loads((PUBLISHED / f"{name}.toml").read_text(encoding="utf-8"))
    return published(content["same_as"]) if "same_as" in content else content


def check_claims(dataset: Dataset) -> pd.DataFrame:
    """A check raises a LookupError if the experiment lacks the treatments that it needs."""
    rows = []
    for claim in published(dataset.experiment["claims"])["claims"]:
        text, (module, function) = claim.pop("text"), claim.pop("check").split(".")
        check = getattr(importlib.import_module(f"{__package__}.{module}"), function)
        try:
            outcomes = list(check(dataset, **claim))
        except LookupError:
            outcomes = []
        for case, computed, holds in outcomes:
            rows.append(
                (text, case, computed, "undecided" if holds is None else "yes" if holds else "no")
            )
        if not outcomes:
            rows.append((text, "all", "this run lacks the treatments for it", "not tested"))
    return pd.DataFrame(rows, columns=["claim", "case", "computed", "holds"])


def where(table: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """The rows with these values in these columns, or a LookupError if there are none."""
    for column, value in settings.items():
        table = table[table[column] == value]
    if table.empty:
        raise LookupError(settings)
    return table
