"""Puts the table `key_results` together, from a kind's own rows and those that all kinds have."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import KeyResult, row, rows_of, table
from ibmlake.catalogue.claims import published
from ibmlake.study.kinds import study_of


def key_results(dataset: Dataset, failures: list[dict[str, Any]]) -> pd.DataFrame:
    """Like other tables it begins with the swept values, which are empty without a treatment."""
    experiment = dataset.experiment
    rows = rows_of(study_of(experiment).key_results(dataset))
    rows.append(row("treatments", len(experiment)))
    if failures:
        rows.append(row("failed_treatments", len({failure["treatment"] for failure in failures})))
    if "claims" in dataset:
        rows += _claims(dataset)
    found = table(rows)
    treatments = found["treatment"].fillna(-1).to_numpy(dtype=int)
    for place, key in enumerate(experiment.sweep.keys, start=1):
        values = pd.Series(experiment.sweep.column(key))
        if values.dtype.kind in "bi":  # NumPy's own flags and integers cannot be empty
            values = values.convert_dtypes()
        found.insert(place, key, values.reindex(treatments).array)
    return found


def _claims(dataset: Dataset) -> Iterator[KeyResult]:
    cases = dataset["claims"]
    if tuned := published(dataset.experiment["claims"]).get("not_counted"):
        cases = cases[~cases["case"].str.contains(tuned, regex=False)]  # they were made to agree
    verdicts = cases.groupby("claim", sort=False)["holds"].agg(frozenset).map(_verdict)
    yield row("claims", len(verdicts))
    for verdict, count in verdicts.value_counts().items():
        yield row("claims", count, of=verdict)


def _verdict(cases: frozenset[str]) -> str:
    if "yes" in cases:
        return "reproduced" if len(cases) == 1 else "reproduced in part"
    return "not reproduced" if "no" in cases else "left open"
