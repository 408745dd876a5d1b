"""The key results of an invasion analysis. Each treatment is a case."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import KeyResult, features, row, table

NO_RESIDENT, NO_SELECTION, SEVERAL_ENDS = "no resident", "no selection", "several ends"


def key_results(dataset: Dataset) -> pd.DataFrame:
    return table(_rows(dataset))


def _rows(dataset: Dataset) -> Iterator[KeyResult]:
    experiment, strategies = dataset.experiment, dataset["strategies"]
    cases, keys = list(range(len(experiment))), features.varied_keys(experiment)
    yield row("cases", len(cases))
    ends = strategies[strategies["attracting"].astype(bool)].sort_values(["treatment", "value"])
    for end in ends.itertuples():
        yield row("end", end.value, end.treatment, of=end.type)
        yield row("plants", end.population, end.treatment, of=end.type)
    for kind, values in ends.groupby("type")["value"]:
        yield features.span("ends", (values.min(), values.max()), None, kind)

    found = {kind: set(own["treatment"]) for kind, own in ends.groupby("type")}
    # A lake that tips evolves on in its other state, so that is not where it stays.
    lasting = ends.loc[~ends["type"].isin(["collapse", "recovery"]), "treatment"]
    found[SEVERAL_ENDS] = set(lasting[lasting.duplicated()])
    settled = set(dataset["invasion"]["treatment"])
    found[NO_SELECTION] = settled - set(strategies["treatment"])
    found[NO_RESIDENT] = set(cases) - settled
    for feature, treatments in found.items():
        if having := dict.fromkeys(sorted(treatments), ()):
            yield from features.found_in(feature, having)
            yield from features.by_level(experiment, cases, keys, feature, having)
