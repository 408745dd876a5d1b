"""The key results on scenarios: a few are ranked, and many are pooled."""

import math
from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble import pooling
from ibmlake.analysis.key_results import KeyResult, row, turns
from ibmlake.analysis.ode.outcomes import main_variable
from ibmlake.experiment.design.scenarios import SCENARIO
from ibmlake.experiment.parts.collapse import DENSITY


def ranks(dataset: Dataset) -> Iterator[KeyResult]:
    """Ranks the scenarios by their time collapsed, or by their plants if that tells none apart.

    Each combination of the swept keys has a ranking of its own.
    """
    scores = _scores(dataset)
    averages = [score.mean() for score in scores.values()]
    for line in dataset.experiment.grid.slices(SCENARIO).tolist():
        contest = [index for index in line if index in averages[0]]
        if len(contest) < 2:
            continue
        for measure in scores:
            best = _leaders(scores[measure][contest])
            if len(best) < len(contest):
                break
        keys = [scores[measure].mean(), *averages]
        order = sorted(contest, key=lambda index: [-mean[index] for mean in keys])
        for rank, index in enumerate(order, start=1):
            yield row("rank", rank, index, of=measure)
            if index in best:
                yield row("best", 1, index, of=measure)


def _scores(dataset: Dataset) -> dict[str, pd.DataFrame]:
    """By measure, a row for each replicate and a column for each treatment. More is better."""
    experiment, lakes = dataset.experiment, dataset["transitions"]
    final = dataset["final"].pivot(index="replicate", columns="treatment", values="population")

    def of_lakes(column: str, without_plants: float) -> pd.DataFrame:
        table = lakes.pivot(index="replicate", columns="treatment", values=column)
        if experiment.example.collapse.variable != DENSITY:
            return table
        return table.reindex(columns=final.columns, fill_value=without_plants)

    scores = {}
    if "turbid_share" in lakes:
        scores["time_collapsed"] = -of_lakes("turbid_share", 1.0)
    if "mean_population" in lakes and not all(t.lake.is_steady for t in experiment.cases()):
        return scores | {"mean_plants": of_lakes("mean_population", 0.0)}
    return scores | {"final_plants": final}


def _leaders(scores: pd.DataFrame) -> list[int]:
    """The treatments that are not clearly behind the best, in lakes with the same draws."""
    best, pairs = scores.mean().idxmax(), math.comb(len(scores.columns), 2)
    leads = ((scores[best] - scores[index]).to_numpy(dtype=float) for index in scores)
    return [
        index
        for index, lead in zip(scores, leads, strict=True)
        if not estimates.mean(lead, among=pairs).low > 0
    ]


def pooled(dataset: Dataset) -> Iterator[KeyResult]:
    """The rows of each pool stand under its first treatment."""
    experiment, name = dataset.experiment, main_variable(dataset.experiment)
    independent = pooling.are_independent(experiment)
    counts = turns.of_lakes(dataset) if "outcomes" in dataset else pd.DataFrame()
    yield row("scenarios", len(experiment.scenarios))
    if experiment.is_random and not independent:
        yield row("shared_draws", 1)
    for pool in pooling.pools(experiment):
        if len(values := pooling.last_values(dataset, pool, name)):
            yield row("median_scenario", pooling.spread(values), pool[0], of=name)
        lakes = counts[counts.index.isin(pool)]
        for column in ("starts", "ever", "ends") if len(lakes) else ():
            share = pooling.mean_share(lakes[column], lakes["n"], independent=independent)
            yield row(f"{column}_collapsed", share, pool[0])
