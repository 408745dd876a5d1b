"""The answer of a sensitivity analysis."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.experiment import Experiment
from ibmlake.report import wording
from ibmlake.report.wording import BRACKETS, listed, number, spaced

_MOST_LISTED = 6
_MEASURES = {
    "total": "A parameter's share is the part of the variance among the treatments that it has a "
    "hand in, alone or with others, so the shares can add up to over 100 %.",
    "mu_star": "A parameter's effect is the mean size of the change that it makes, scaled to its "
    "whole range.",
}


def answer(dataset: Dataset) -> Iterator[str]:
    experiment = dataset.experiment
    if "sensitivity" not in dataset:
        yield "No output could be traced to the parameters. The notes say why."
        return
    indices = dataset["sensitivity"][dataset["sensitivity"]["index"].isin(_MEASURES)]
    measure = indices["index"].iloc[0]
    yield spaced(wording.explained(experiment, experiment.sweep.keys), _MEASURES[measure], BRACKETS)
    chance = dataset["chance"].set_index("output")["of_single_lakes"]
    for output in dict.fromkeys(experiment["sensitivity.outputs"]):
        rows = indices[indices["output"] == output].sort_values("value", ascending=False)
        name = (
            "number of plants" if output == "population" else wording.variable(experiment, output)
        )
        if rows.empty:
            yield f"The final {name} could not be traced to the parameters. The notes say why."
            continue
        luck = f"Chance makes {100 * chance[output]:.0f} % of the variance among single lakes."
        yield spaced(*_ranking(experiment, name, rows), luck * bool(pd.notna(chance[output])))


def _ranking(experiment: Experiment, name: str, rows: pd.DataFrame) -> Iterator[str]:
    def said(row: pd.Series) -> str:
        found = Estimate(row["value"], row["low"], row["high"]).within(0)
        size = (
            wording.estimate(found, lambda share: number(100 * share, 2), " %")
            if row["index"] == "total"
            else wording.estimate(found)
        )
        return f"{wording.key(experiment, row['key'])} ({size})"

    clear, unclear = rows[rows["low"] > 0], rows[~(rows["low"] > 0)]
    ranked = [said(row) for _, row in clear.head(_MOST_LISTED).iterrows()]
    if ranked:
        then = f", then on {listed(ranked[1:])}" if ranked[1:] else ""
        yield f"The final {name} depends most on {ranked[0]}{then}."
        if len(unclear):
            keys = (wording.key(experiment, key) for key in unclear["key"])
            yield f"There is no clear effect of {listed(keys, 'or')}."
    else:
        yield f"No parameter has a clear effect on the final {name}."


def overview(dataset: Dataset) -> pd.DataFrame:
    return headline(dataset)


def headline(dataset: Dataset) -> pd.DataFrame:
    return dataset["sensitivity"] if "sensitivity" in dataset else pd.DataFrame()
